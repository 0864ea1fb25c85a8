"""`require` gives a run a yes or a no, and a comparison or a sweep its best."""

import json
import re
from itertools import count
from pathlib import Path

import pytest

import dslnet
from dslnet.study.sweep.kept import run_and_keep
from tests.helpers import assert_short, pair

POLITE = {"lines": "near", "algorithm": "fm-iwf", "target": "4 Mbps"}


def needing(mbps, *modems, **keys):
    return pair(*modems, require=[{"lines": "far", "at_least": {"usable_mbps": mbps}}], **keys)


def test_a_run_says_yes_or_no_and_why():
    usable_mbps = dslnet.run(pair()).summary["lines"]["far"]["usable_mbps"]
    met, missed = (dslnet.run(needing(share * usable_mbps)) for share in (0.99, 1.01))
    assert met.summary["requirements"]["met"]
    assert dslnet.describe(met).answer.startswith("Yes.")
    (failed,) = missed.summary["requirements"]["failed"]
    assert (failed["line"], failed["figure"], failed["value"]) == ("far", "usable_mbps", usable_mbps)
    assert failed["limit"] == 1.01 * usable_mbps
    assert dslnet.describe(missed).answer.startswith(f"No. The usable rate of far is {usable_mbps:.2f} Mbit/s (limit")


def test_a_stored_run_keeps_its_verdict_and_its_requirements():
    run = dslnet.run(pair(require=[{"at_most": {"uas_s": "1 min", "retrains": 0}}]), out="out")
    assert dslnet.open_run("out").summary["requirements"] == run.summary["requirements"]
    assert dslnet.run("out").summary["requirements"] == run.summary["requirements"]
    assert "requirements" not in dslnet.run(pair()).summary


def test_a_rate_is_required_downstream_and_trouble_in_both_directions():
    hum = {"at": "10 min", "for": "5 min", "impulse": {"repeat": "100 Hz", "length": "100 us", "direction": "up"}}
    rules = [{"lines": "near", "at_least": {"usable_mbps": 5}, "at_most": {"uas_s": 60}}]
    run = dslnet.run(pair(profile="adsl", direction="both", events=[hum], require=rules))
    failed = run.summary["requirements"]["failed"]
    assert [(each["figure"], each["direction"], each["value"]) for each in failed] == [("uas_s", "up", 300)]


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("{at_most: {retrain: 0}}", "did you mean 'retrains'"),
        ("{lines: nobody, at_most: {retrains: 0}}", "nobody"),
        ("{at_most: {uas_s: 3 Mbps}}", "3 Mbps"),
        ("{at_least: {usable_mbps: -1}}", "cannot be"),
        ("{at_least: {usable_mbps: .nan}}", "nan"),
        ("{at_least: {usable_mbps: [1]}}", "not a number"),
        ("{lines: far}", "needs `at_most`"),
        ("{direction: up, at_most: {retrains: 0}}", "upstream is not simulated"),
    ],
)
def test_a_bad_requirement_is_refused_with_its_place(rule, cause, cli):
    Path("bad.yaml").write_text(f"extends: near-far\nrequire:\n  - {rule}\n")
    status, _, error = cli("run", "bad.yaml", "--out", "out")
    assert (status, Path("out").exists()) == (2, False)
    assert "bad.yaml:3" in error
    assert cause in error


def test_a_comparison_names_the_fastest_run_that_meets_them():
    comparison = dslnet.compare(needing(2, POLITE), ["iwf", "fm-iwf", "osb"])
    far_mbps = {run: figures["usable_mbps"] for run, figures in comparison.summary["lines"]["far"].items()}
    assert far_mbps["iwf"] < 2
    meeting = [run for run, rate_mbps in far_mbps.items() if rate_mbps >= 2]
    lines = comparison.summary["lines"].values()
    best = max(meeting, key=lambda run: sum(line[run]["usable_mbps"] for line in lines))
    assert comparison.summary["best"] == best
    assert dslnet.describe(comparison).answer.startswith(best)
    assert dslnet.compare(needing(20, POLITE), ["iwf", "fm-iwf"]).summary["best"] is None


def test_without_them_a_comparison_names_a_winner_only_if_it_is_no_worse_on_any_count():
    trade = dslnet.compare(pair(POLITE), ["iwf", "fm-iwf"])
    assert trade.summary["best"] is None
    assert dslnet.describe(trade).answer.startswith("No run is the best on every count. iwf has more usable rate")
    noisy = pair(name="noisy", events=[{"at": "1 min", "noise": {"level": "-110 dBm/Hz"}}])
    assert dslnet.compare(noisy, pair(name="quiet")).summary["best"] == "quiet"
    assert dslnet.compare(pair(name="one"), pair(name="other")).summary["best"] is None


def test_a_rate_at_which_nothing_gets_through_wins_nothing():
    burst = [{"at": "10 min", "for": "50 s", "noise": {"level": "-100 dBm/Hz"}}]
    alone = {"lines": "far", "online": False}
    runs = [dslnet.run(pair(alone, {"adaptation": how}, name=how, events=burst)) for how in ("sra", "fixed")]
    comparison = dslnet.compare_runs(runs)
    assert comparison.summary["best"] == "sra"
    told = " ".join(dslnet.describe(comparison).findings)
    assert "0.00 under fixed, since nothing gets through" in told
    assert "prevents" not in told


def test_a_sweep_names_its_best_point_and_where_the_limit_lies(cli):
    Path("s.yaml").write_text(json.dumps(needing(2.2, POLITE)))
    targets = "modems.near.target=8Mbps,2Mbps,4Mbps,6Mbps"
    status, out, _ = cli("sweep", "s.yaml", "--vary", targets, "--workers", 1, "--out", "out")
    far_mbps = {
        target: dslnet.run(pair(POLITE | {"target": f"{target} Mbps"})).summary["lines"]["far"]["usable_mbps"]
        for target in (2, 4, 6, 8)
    }
    last = max(target for target, rate_mbps in far_mbps.items() if rate_mbps >= 2.2)
    assert status == 0
    assert_short(out)
    assert json.loads(Path("out/study.json").read_text())["best"] == {"modems.near.target": f"{last}Mbps"}
    assert f"lies between {last}Mbps and {last + 2}Mbps" in " ".join(out.split())
    assert f"{far_mbps[8]:.2f}" in out


def test_new_requirements_judge_a_stored_sweep_without_running_it_again():
    vary = {"modems.near.target": ["2 Mbps", "8 Mbps"]}
    dslnet.sweep(pair(POLITE), vary, workers=1, out="out")
    judged = dslnet.sweep(needing(2.2, POLITE), vary, workers=1, out="out").summary
    assert (judged["reused"], judged["best"]) == (2, {"modems.near.target": "2 Mbps"})


def answer(*rules, **keys):
    return dslnet.describe(dslnet.run(pair(require=list(rules), **keys))).answer


def test_a_drop_is_not_told_as_a_retrain():
    failure = [{"at": "10 min", "for": "5 min", "power_failure": "rt"}]
    assert answer({"at_most": {"drops": 0}}, events=failure) == "Yes. Every limit is kept: no line drops."
    assert answer({"lines": "far", "at_most": {"retrains": 0}}, events=failure).endswith("far never retrains.")


def test_a_narrow_miss_has_the_digits_that_show_it():
    usable_mbps = dslnet.run(pair()).summary["lines"]["near"]["usable_mbps"]
    told = answer({"lines": "near", "at_least": {"usable_mbps": usable_mbps + 1e-4}})
    value, limit = map(float, re.findall(r"([\d.]+) Mbit/s", told))
    assert value < limit == pytest.approx(usable_mbps, abs=1e-3)


def test_every_figure_has_a_noun():
    assert "The time in showtime of far is 29 min 30 s" in answer({"lines": "far", "at_least": {"showtime_s": "1 h"}})
    assert answer({"lines": "far", "at_least": {"failed_trainings": 1}}).startswith("No. far has 0 failed trainings")


def test_the_errors_behind_a_missed_rate_are_told():
    hum = {"at": "10 min", "for": "5 min", "impulse": {"lines": "far", "repeat": "100 Hz", "length": "100 us"}}
    assert "far has 5 min unavailable, from impulse noise" in str(dslnet.run(needing(20, events=[hum])))


def test_runs_that_tie_are_told_as_a_tie():
    tied = dslnet.compare(needing(0.5, name="a"), needing(0.5, name="b"))
    assert dslnet.describe(tied).answer.startswith("a and b tie as the best")
    noisy = pair(name="noisy", events=[{"at": "1 min", "noise": {"level": "-110 dBm/Hz"}}])
    three = dslnet.compare_runs([dslnet.run(each) for each in (noisy, pair(name="a"), pair(name="b"))])
    assert dslnet.describe(three).answer.startswith("a and b tie as the best")


def test_a_sweep_shows_a_downstream_limit_in_the_downstream_rows_alone():
    scenario = needing(2.5, POLITE | {"target": "1 Mbps"}, profile="adsl", direction="both")
    sweep = dslnet.sweep(scenario, {"modems.near.down.target": ["2 Mbps", "8 Mbps"]}, workers=1)
    rows = [row.split()[2:] for row in str(sweep).splitlines() if row.startswith("2 Mbps")]
    lines = sweep.results.to_pylist()
    at_2 = {(row["line"], row["direction"]): row["usable_mbps"] for row in lines if "2 Mbps" in row.values()}
    assert [row[:3] for row in rows] == [["down", "yes", f"{at_2['far', 'down']:.2f}"], ["up", "yes", "-"]]
    assert f"and {(at_2['far', 'up'] + at_2['near', 'up']) / 2:.2f} upstream" in dslnet.describe(sweep).answer


def test_a_value_that_fails_beside_the_best_point_is_not_said_to_fail_everywhere():
    vary = {"modems.near.target": ["2 Mbps", "8 Mbps"], "modems.near.algorithm": ["fm-iwf", "ipp"]}
    told = dslnet.describe(dslnet.sweep(needing(2.2, POLITE), vary, workers=1)).answer
    assert told.endswith("At modems.near.target = 8 Mbps, they are not met with modems.near.algorithm = fm-iwf.")


def test_a_run_that_failed_shows_no_limit(monkeypatch):
    runs = count()

    def second_fails(*job):
        if next(runs) == 1:
            raise RuntimeError("no room")
        return run_and_keep(*job)

    monkeypatch.setattr("dslnet.study.sweep.command.run_and_keep", second_fails)
    sweep = dslnet.sweep(needing(2.2, POLITE), {"modems.near.target": ["2 Mbps", "4 Mbps", "8 Mbps"]}, workers=1)
    assert len(sweep.summary["failed"]) == 1
    assert "lies between 2 Mbps and 8 Mbps" in dslnet.describe(sweep).answer


def test_a_sweep_whose_runs_all_failed_gives_no_verdict(monkeypatch):
    def fail(*_):
        raise RuntimeError("no room")

    monkeypatch.setattr("dslnet.study.sweep.command.run_and_keep", fail)
    sweep = dslnet.sweep(needing(2.2), {"modems.period": ["2 s", "4 s"]}, workers=1)
    assert dslnet.describe(sweep).answer == "No run gave a rate."


def test_a_sweep_over_directions_has_rows_only_for_those_simulated():
    sweep = dslnet.sweep(needing(2.2, profile="adsl"), {"direction": ["down", "both"]}, workers=1)
    rows = [row.split()[:2] for row in str(sweep).splitlines() if row.startswith(("down", "both"))]
    assert rows == [["down", "down"], ["both", "down"], ["both", "up"]]


def test_a_limit_along_one_key_names_the_values_of_the_others():
    require = [{"lines": "far", "at_least": {"usable_mbps": 2}}, {"lines": "near", "at_least": {"usable_mbps": 3}}]
    vary = {"modems.near.power": ["-20 dBm", "-5 dBm", "20 dBm"], "modems.far.power": ["10 dBm", "20 dBm"]}
    sweep = dslnet.sweep(pair(require=require, duration="10 min"), vary, workers=1)
    far_power = sweep.summary["best"]["modems.far.power"]
    assert f"At modems.far.power = {far_power}, the limit of modems.near.power lies" in dslnet.describe(sweep).answer
