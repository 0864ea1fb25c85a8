"""Every result opens with a short answer that is true."""

import json
import math
import re
from pathlib import Path

import pytest

import dslnet
from tests.helpers import assert_short, binder, pair

HUM = {"repeat": "100 Hz", "length": "100 us"}
PROTECTED = {"protection": {"inp": 4, "delay": "8 ms"}}


def home(*modems, **keys):
    scenario = {"topology": binder([2000], "worst-case"), "duration": "1 h", "modems": list(modems)} | keys
    run = dslnet.run(scenario)
    return run.summary["lines"]["l0"], dslnet.describe(run)


def test_errors_that_come_after_a_later_join_are_told_with_their_cause():
    events = [{"at": "0 s", "impulse": {"length": "1 ms", "mean_interval": "5 s"}}, {"at": "10 min", "join": "l0"}]
    line, told = home({"online": False}, events=events)
    assert line["impulse_errored_s"] == pytest.approx(2970 * (1 - math.exp(-1 / 5)))
    assert told.answer.endswith("l0 has 538 errored seconds from impulse noise.")
    assert not any("outage" in finding.lower() for finding in told.findings)


def test_harmless_impulses_are_not_blamed():
    events = [{"at": "10 min", "impulse": HUM}, {"at": "10 min", "noise": {"level": "-100 dBm/Hz"}}]
    line, told = home(PROTECTED | {"adaptation": "fixed"}, events=events)
    assert (line["impulse_errored_s"], line["margin_errored_s"], line["uas_s"]) == (0, 60, 90)
    assert "from a low margin and outages" in told.answer
    assert not any("impulse noise" in finding for finding in told.findings)


def test_a_step_that_makes_a_line_unavailable_is_no_gain():
    events = [{"at": "1 min", "impulse": HUM}, {"at": "30 min", "set": {"protection": "none"}}]
    line, told = home(PROTECTED, events=events)
    assert line["uas_s"] == 1800
    assert "l0 is up but unavailable, with most seconds severely errored from impulse noise" in told.answer
    assert not any("rises" in finding for finding in told.findings)


def test_a_curve_of_noise_from_time_zero_tells_its_dip():
    curve = {"18:00": "-140 dBm/Hz", "21:00": "-100 dBm/Hz", "23:00": "-140 dBm/Hz"}
    _, told = home(start="12:00", duration="1 d", events=[{"at": "0 s", "noise": {"level": curve}}])
    worst_mbps = re.search(r"l0 falls from 12.21 to ([\d.]+) Mbit/s .* at worst, at 20:5", told.answer)[1]
    assert float(worst_mbps) == pytest.approx(4.55, rel=0.02)


def test_a_week_tells_weekdays_against_the_weekend():
    office = [{"lines": "near", "online": 1.0}, {"lines": "near", "days": "weekend", "online": 0.0}]
    run = dslnet.run(pair(start="2026-03-06 00:00", duration="2 d", sample="10 min", churn=office))
    friday, saturday = (run.samples.to_pandas().query(f"line == 'far' and time_s == {t}") for t in (43_200, 129_600))
    words = dslnet.describe(run).answer.split()
    assert " ".join(words[:10]) == "From the weekend (1 line on) to weekdays (2 on),"
    stated = [float(words[words.index("Mbit/s") + offset]) for offset in (-3, -1)]
    assert stated == pytest.approx([saturday.rate_mbps.item(), friday.rate_mbps.item()], rel=0.01)


def test_disturbances_that_move_no_rate_are_no_median():
    ticks = [{"at": "1 min", "every": "2 min", "for": "1 min", "noise": {"level": "-170 dBm/Hz"}}]
    assert not any("median 0 s" in finding for finding in home(events=ticks)[1].findings)


def test_trials_give_the_final_rates_beside_the_times():
    trials = dslnet.converge("near-far", lines="near", cause="join", trials=1, workers=1)
    total_mbps = sum(line.rate_mbps for line in dslnet.solve("near-far").lines.values())
    assert trials.trials["final_mbps"].to_pylist() == pytest.approx([total_mbps], rel=0.01)
    assert f"{total_mbps:.1f} Mbit/s in all" in dslnet.describe(trials).answer


@pytest.mark.parametrize(
    "command",
    [
        "solve take-up --set direction=both",
        "wci take-up --set direction=both",
        "check take-up",
        "run power-cut --set direction=both --set duration=25min --no-report",
        "compare near-far --algorithms iwf,fm-iwf,ipp,static --set direction=both --no-report",
        "sweep near-far --vary modems.period=5s,10s,20s,30s --vary modems.near.target=1Mbps,2Mbps,3Mbps,4Mbps"
        " --set modems.near.algorithm=fm-iwf --workers 1 --no-report",
        "qualify take-up --products 20,40/10,80/20,100,150 --draws 2",
    ],
    ids=lambda command: command.split()[0],
)
def test_a_command_is_short_on_a_narrow_terminal_and_has_details(command, cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    status, out, _ = cli(*command.split())
    assert status == 0
    assert_short(out)
    detailed = cli(*command.split(), "--details")[1]
    assert detailed.splitlines()[0] == out.splitlines()[0]
    assert len(detailed) >= len(out) - len("More: --details\n")


def test_a_line_with_the_same_trouble_is_not_said_to_have_less():
    run = dslnet.run(pair(events=[{"at": at, "for": "5 min", "impulse": HUM} for at in ("5 min", "20 min")]))
    assert [line["uas_s"] for line in run.summary["lines"].values()] == [600, 600]
    assert dslnet.describe(run).answer.endswith("1 other line had as much trouble.")


def test_steps_of_one_instant_are_named_alike():
    noise = {"at": "10 min", "noise": {"lines": "far", "level": "-100 dBm/Hz"}}
    told = dslnet.describe(dslnet.run(pair(events=[{"at": "10 min", "leave": "near"}, noise]))).answer
    assert told.startswith("After the leave of near and the start of the noise at 10 min, far falls")
    assert dslnet.describe(dslnet.run(pair(events=[noise, noise]))).answer.startswith(
        "After the noise begins at 10 min"
    )


def test_lines_that_leave_are_not_said_to_keep_their_rates():
    told = dslnet.describe(dslnet.run(pair(events=[{"at": "10 min", "leave": "*"}]))).answer
    assert told.endswith("no line that stays on changes its rate by more than 1 %.")


def test_line_management_that_moves_to_the_end_is_not_said_to_have_ended_the_drops():
    limits = {"first": "5 min", "every": "5 min", "most_errored": "10 s", "most_retrains": 0, "good_periods": 1}
    events = [{"at": "1 min", "impulse": HUM}]
    _, told = home(events=events, duration="32 min", line_management=limits | {"ladder": [PROTECTED]})
    assert told.answer.startswith("Line management moves l0 6 times, the last time after 30 min, too late to show")


def test_a_run_that_is_stopped_before_it_has_any_figures_says_no_more_than_that():
    def stop(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        dslnet.run(pair(), out="out", progress=stop)
    assert "showtime" not in dslnet.describe(dslnet.open_run("out")).answer


def test_a_line_that_only_spends_its_margin_is_not_said_to_stay_under_target():
    plant = {"topology": binder([4000]), "profile": "adsl", "duration": "5 min"}
    target = f"{0.995 * dslnet.solve(plant).lines['l0'].rate_mbps} Mbps"
    noise = {"at": "2 min", "noise": {"level": "-147 dBm/Hz"}}
    run = dslnet.run(plant | {"modems": [{"target": target}], "events": [noise]})
    assert "target-missed" in run.events["kind"].to_pylist()
    assert run.summary["lines"]["l0"]["under_target_s"] == 0
    assert "under target" not in dslnet.describe(run).answer


def test_a_comparison_says_that_its_runs_differ_in_length():
    runs = [dslnet.run(pair(duration=duration)) for duration in ("5 min", "10 min")]
    with pytest.warns(dslnet.InputWarning, match="differ in seed or length"):
        assert "The runs cover different times, from 5 min to 10 min" in str(dslnet.compare_runs(runs))


@pytest.mark.parametrize("direction", ["down", "up"])
def test_the_direction_that_suffers_is_told_first(direction):
    _, told = home(
        profile="adsl", direction="both", events=[{"at": "10 min", "impulse": HUM | {"direction": direction}}]
    )
    assert told.answer.startswith(f"{direction.title()}stream: After the impulses begin at 10 min, l0 is up but")


def test_trials_compare_algorithms_at_one_value_of_a_varied_key():
    vary = {"modems.period": ["2 s", "10 s"]}
    trials = dslnet.converge("convergence", ["iwf", "fm-iwf"], 1, vary, lines="visitor", cause="join", workers=1)
    times_s = trials.trials.to_pandas().set_index(["modems.period", "algorithm"]).converge_s["10 s"]
    answer = dslnet.describe(trials).answer
    stated = re.search(r"= 10 s, .* in ([\d.]+) s under fm-iwf, and in ([\d.]+) s under iwf", answer).groups()
    assert list(map(float, stated)) == pytest.approx([times_s["fm-iwf"], times_s["iwf"]], abs=0.06)


def test_a_sweep_with_several_seeds_prints_its_intervals():
    scenario = pair(duration="2 h", churn=[{"lines": "near", "online": 0.5, "mean_session": "20 min"}])
    sweep = dslnet.sweep(scenario, {"profile.power": ["10 dBm", "20 dBm"]}, seeds=3, workers=1)
    means = sweep.means.to_pandas().query("line.isna() and figure == 'usable_mbps'")
    for mean, high in zip(means["mean"], means.high_95, strict=True):
        assert f"{mean:.2f} \N{PLUS-MINUS SIGN}{high - mean:.2f}" in str(dslnet.describe(sweep))


def test_what_both_directions_share_is_said_once():
    cut = {"at": "5 min", "for": "5 min", "cut": "feeder"}
    answer = dslnet.describe(dslnet.run(pair(profile="adsl", direction="both", events=[cut]))).answer
    assert answer.startswith("After the cut of feeder at 5 min, far goes out of service. ")
    assert answer.count("out of service") == 1
    assert "After the repair" in answer


def test_a_direction_that_does_not_change_leaves_room_for_who_pays_in_the_other():
    plain = {"topology": "scale-up", "profile": "vdsl2-17a", "direction": "both", "duration": "5 min", "wci": "off"}
    Path("plain.json").write_text(json.dumps(plain | {"tone_group": 8}))
    backed_off = {"extends": "plain.json", "baseline": "plain.json", "modems": [{"upbo": "on"}]}
    answer = dslnet.describe(dslnet.run(backed_off)).answer
    assert "Downstream" not in answer
    assert re.search(r"near-\d loses most", answer)


def test_a_what_if_that_costs_nobody_tells_the_demand_that_it_serves():
    traffic = {"lines": "far", "streams": {"rate": "1 Mbps", "active": 2}}
    Path("plain.json").write_text(json.dumps(pair(traffic=[traffic])))
    run = dslnet.run({"extends": "plain.json", "baseline": "plain.json", "profile": {"gap": "9 dB"}})
    before, after = (100 * each.summary["lines"]["far"]["unserved_share"] for each in (run.baseline, run))
    assert dslnet.describe(run).answer.endswith(f"The unserved demand goes from {before:.2f} % to {after:.2f} %.")
