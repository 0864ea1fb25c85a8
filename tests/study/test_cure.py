"""`cure` finds the cheapest settings that end a line's trouble, and its YAML does what it says."""

import json
from pathlib import Path

import pytest
import yaml

import dslnet
from tests.helpers import assert_short, binder, pair

FIXED = {"lines": "far", "adaptation": "fixed"}
NOISE = {"at": "10 min", "for": "10 min", "noise": {"lines": "far", "level": "-118 dBm/Hz"}}
HUM = {"at": "22 min", "for": "5 min", "impulse": {"lines": "far", "repeat": "100 Hz", "length": "100 us"}}
AWAY = {"lines": "near", "online": False}


def pasted(scenario, cures):
    added = yaml.safe_load(cures.summary["yaml"])
    return dslnet.run(scenario | {key: scenario[key] + more for key, more in added.items()}).summary["lines"]


@pytest.mark.parametrize(
    ("events", "best"), [([NOISE], "SRA"), ([HUM], "protection"), ([NOISE, HUM], "with protection")]
)
def test_each_trouble_gets_its_own_cure_and_the_yaml_gives_what_was_told(events, best):
    scenario = pair(FIXED, AWAY, events=events)
    cures = dslnet.cure(scenario, workers=1)
    assert cures.summary["lines"] == ["far"]
    assert cures.summary["best"].endswith(best)
    curing = [tried["usable_mbps"] for tried in cures.summary["tried"] if tried["ends_trouble"]]
    far = pasted(scenario, cures)["far"]
    assert (far["retrains"], round(far["uas_s"])) == (0, 0)
    assert far["usable_mbps"] == pytest.approx(max(curing), rel=1e-3)


def test_it_says_what_the_neighbours_pay():
    scenario = pair({"algorithm": "fm-iwf", "target": "2 Mbps"}, {"lines": "far", "algorithm": "iwf"})
    scenario["events"] = [HUM | {"impulse": HUM["impulse"] | {"lines": "near"}}]
    cures = dslnet.cure(scenario, lines="near", workers=1)
    before, after = dslnet.run(scenario).summary["lines"]["far"], pasted(scenario, cures)["far"]
    paid_mbps = after["usable_mbps"] - before["usable_mbps"]
    assert cures.summary["tried"][0]["neighbours_change_mbps"] == pytest.approx(paid_mbps)
    assert paid_mbps < -0.03
    assert "far pays most" in dslnet.describe(cures).answer


def test_a_sound_line_needs_no_cure_and_a_hopeless_one_gets_none():
    sound = dslnet.cure(pair(), workers=1)
    assert (sound.summary["best"], sound.summary["tried"]) == (None, [])
    assert dslnet.describe(sound).answer.startswith("No cure is needed")
    hopeless = dslnet.cure(pair(AWAY, require=[{"lines": "far", "at_least": {"usable_mbps": 20}}]), workers=1)
    assert (hopeless.summary["best"], hopeless.summary["yaml"]) == (None, None)
    assert dslnet.describe(hopeless).answer.startswith("None of the")


def test_trouble_in_one_direction_is_cured_in_that_direction():
    upstream = HUM | {"impulse": HUM["impulse"] | {"direction": "up"}}
    cures = dslnet.cure(pair(events=[upstream], profile="adsl", direction="both"), workers=1)
    (rule,) = yaml.safe_load(cures.summary["yaml"])["modems"]
    assert list(rule) == ["lines", "up"]
    assert "protection" in rule["up"]


def test_the_command_on_workers(cli):
    Path("s.yaml").write_text(json.dumps(pair(FIXED, events=[HUM])))
    status, out, _ = cli("cure", "s.yaml", "--lines", "far", "--workers", 2, "--out", "out")
    summary = json.loads(Path("out/study.json").read_text())
    assert status == 0
    assert_short(out)
    assert out.startswith(f"The cheapest cure for far is {summary['best']}")
    assert summary["yaml"].strip() in out
    assert summary["tried"] == dslnet.cure("s.yaml", workers=1).summary["tried"]
    assert Path("out/report.html").exists()
    assert cli("cure", "s.yaml", "--lines", "fra", "--out", "other")[0] == 2
    assert not Path("other").exists()


def test_the_answer_gives_the_rate_in_the_direction_that_is_cured():
    upstream = HUM | {"impulse": HUM["impulse"] | {"direction": "up"}}
    scenario = pair(events=[upstream], profile="adsl", direction="both")
    cures = dslnet.cure(scenario, workers=1)
    before, after = dslnet.run(scenario).summary["lines"]["far"]["up"], pasted(scenario, cures)["far"]["up"]
    told = f"{after['usable_mbps']:.2f} Mbit/s upstream in place of {before['usable_mbps']:.2f}"
    assert told in dslnet.describe(cures).answer


def test_a_named_line_is_cured_although_the_requirements_name_only_another():
    scenario = pair(events=[HUM], require=[{"lines": "near", "at_most": {"uas_s": 10}}])
    assert dslnet.cure(scenario, lines="*", workers=1).summary["best"] == "protection"


def test_a_cure_may_not_break_the_limit_of_a_neighbour():
    scenario = pair({"algorithm": "fm-iwf", "target": "2 Mbps"}, {"lines": "far", "algorithm": "iwf"})
    scenario["events"] = [HUM | {"impulse": HUM["impulse"] | {"lines": "near"}}]
    far_mbps = dslnet.run(scenario).summary["lines"]["far"]["usable_mbps"]
    scenario["require"] = [{"lines": "far", "at_least": {"usable_mbps": far_mbps - 0.01}}]
    scenario["require"] += [{"lines": "near", "at_most": {"uas_s": 10}}]
    cures = dslnet.cure(scenario, lines="near", workers=1)
    assert cures.summary["best"] is None
    told = "without breaking a neighbour's limit. With the nearest, protection, the usable rate of far is"
    assert told in dslnet.describe(cures).answer


def test_where_no_cure_helps_none_is_called_the_nearest():
    failure = [{"at": "10 min", "for": "5 min", "power_failure": "rt"}]
    cures = dslnet.cure(pair(events=failure, require=[{"at_most": {"uas_s": 10}}]), workers=1)
    assert dslnet.describe(cures).answer.endswith(
        "helps near. As it is, near is unavailable for 5 min 30 s (limit 10 s)."
    )
    untrained = dslnet.cure(pair({"lines": "far", "min_rate": "9 Mbps"}), workers=1)
    assert "failed trainings" in dslnet.describe(untrained).answer
    ordered = dslnet.cure(pair(events=failure), workers=1)
    assert dslnet.describe(ordered).answer.endswith("apart from 1 retrain that the scenario orders.")


def test_the_rules_can_be_pasted_under_those_of_a_file():
    rules = dslnet.cure(pair(FIXED, events=[HUM]), workers=1).summary["yaml"].removeprefix("modems:\n")
    modems = yaml.safe_load(f"modems:\n  - {{lines: far, adaptation: fixed}}\n{rules}")["modems"]
    assert [list(rule) for rule in modems] == [["lines", "adaptation"], ["lines", "protection"]]


WEAK = {"protection": {"inp": 1, "delay": "2 ms"}}


@pytest.mark.parametrize(
    ("change", "timing", "trouble", "best"),
    [
        ({"adaptation": "fixed"}, {}, [NOISE], "SRA"),
        ({"down": {"adaptation": "fixed"}}, {"for": "12 min", "every": "13 min"}, [NOISE], "SRA"),
        (WEAK, {}, [HUM], "protection"),
        (WEAK | {"adaptation": "fixed"}, {}, [NOISE, HUM], "SRA with protection"),
    ],
)
def test_a_cure_holds_through_what_the_script_sets(change, timing, trouble, best):
    own = {"at": "2 min", "set": {"lines": "far"} | change} | timing
    elsewhere = {"at": "3 min", "set": {"lines": "near", "adaptation": "fixed"}}
    scenario = pair(AWAY, events=[own, elsewhere, *trouble])
    cures = dslnet.cure(scenario, workers=1)
    assert cures.summary["best"] == best
    assert len(yaml.safe_load(cures.summary["yaml"])["events"]) == 1
    assert "`events`:" in str(cures)
    far = pasted(scenario, cures)["far"]
    assert (far["drops"], far["usable_mbps"]) == (0, pytest.approx(cures.summary["tried"][0]["usable_mbps"]))


def test_margin_and_caps_go_by_what_the_script_has_set():
    change = {"at": "2 min", "set": {"lines": "far", "target_margin": "8 dB", "max_rate": "1 Mbps"}}
    cures = dslnet.cure(pair(FIXED, AWAY, events=[change, HUM]), workers=1)
    tried = {each["name"]: each for each in cures.summary["tried"]}
    more = tried["3 dB more margin"]
    assert (more["modems"][0]["target_margin"], more["events"][0]["set"]["target_margin"]) == ("9 dB", "11 dB")
    assert not tried["a cap at 90 %"]["events"]  # 90 % of its mean rate would raise the script's cap


def test_the_rules_of_many_lines_are_left_to_the_details(cli):
    events = [{"at": "3 min", "noise": {"level": "-105 dBm/Hz"}}]
    scenario = {"topology": binder(range(1500, 2700, 100)), "profile": "adsl", "duration": "6 min", "events": events}
    scenario["modems"] = [{"downshift_time": "10 min"}]
    Path("s.yaml").write_text(json.dumps(scenario))
    _, out, _ = cli("cure", "s.yaml", "--workers", 1, "--no-report", "--out", "out")
    rules = json.loads(Path("out/study.json").read_text())["yaml"]
    assert_short(out)
    assert rules.count("max_rate") == 12
    assert "--details prints them" in out
    assert rules in cli("cure", "s.yaml", "--workers", 1, "--no-report", "--details", "--out", "whole")[1]


@pytest.mark.parametrize(
    ("profile", "rule", "event", "cure", "tried"),
    [
        ("adsl", {}, HUM, "protection", set()),
        ("adsl2", {}, HUM | {"impulse": {"mean_interval": "5 s", "length": "10 ms"}}, "retransmission", set()),
        ("adsl2", FIXED | {"min_margin": "4 dB"}, {"at": "1 min", "join": "near"}, "virtual noise", set()),
        ("vdsl2-8b", {"downshift_time": "30 s", "retrain_after_ses": 10}, NOISE, "SOS", {"SOS"}),
    ],
)
def test_the_cures_that_the_profile_has_are_tried(profile, rule, event, cure, tried):
    scenario = pair(rule, AWAY, events=[event], profile={"base": profile, "tones": [[33, 127]]}, sample="30 min")
    cures = dslnet.cure(scenario, lines="far", workers=1)
    ends_trouble = {each["name"]: each["ends_trouble"] for each in cures.summary["tried"]}
    assert ends_trouble[cure]
    newer = tried | ({"retransmission", "virtual noise"} if profile != "adsl" else set())
    assert ends_trouble.keys() & {"retransmission", "virtual noise", "SOS"} == newer
    assert pasted(scenario, cures)["far"]["retrains"] == 0


def test_a_cure_replaces_a_lines_own_retransmission_whole():
    weak = {"lines": "far", "retransmission": {"inp": 2, "delay": "2 ms", "reserve": 0.1, "rein_repeat": "120 Hz"}}
    strikes = HUM | {"impulse": {"lines": "far", "mean_interval": "5 s", "length": "10 ms"}}
    scenario = pair(weak, AWAY, events=[strikes], profile="adsl2")
    cures = dslnet.cure(scenario, workers=1)
    assert cures.summary["best"] == "retransmission"
    far, before = pasted(scenario, cures)["far"], dslnet.run(scenario).summary["lines"]["far"]
    assert far["errored_s"] == 0
    assert far["mean_rate_mbps"] == pytest.approx(before["mean_rate_mbps"] / 0.9, rel=1e-3)


def test_no_cure_may_make_a_sound_neighbour_drop():
    near = {"lines": "near", "algorithm": "fm-iwf", "target": "2 Mbps", "online": False}
    events = [{"at": "5 min", "join": "near"}, HUM | {"impulse": HUM["impulse"] | {"lines": "near"}}]
    scenario = pair(near, FIXED | {"min_margin": "4.5 dB"}, events=events)
    cures = dslnet.cure(scenario, lines="near", workers=1)
    protected = next(tried for tried in cures.summary["tried"] if tried["name"] == "protection")
    lines = dslnet.run(scenario | {"modems": scenario["modems"] + protected["modems"]}).summary["lines"]
    assert (lines["near"]["uas_s"], lines["far"]["drops"]) == (0, 1)
    assert (cures.summary["best"], protected["troubled_neighbours"]) == (None, ["far"])
    assert dslnet.describe(cures).answer.endswith("brings drops or errors to far.")
