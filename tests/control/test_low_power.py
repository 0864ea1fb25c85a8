"""Low power: its timers, the line's return, and what it does to the neighbours."""

import math
from pathlib import Path

import numpy as np
import pytest

import dslnet
from dslnet.dsm.algorithms import BUILT_IN
from tests.helpers import at, binder, log, pair

pytestmark = pytest.mark.filterwarnings("ignore:.*will come to rest and never wake")

RESTS = {"low_power": "on", "training": "0 s"}
QUICK = {"record": {"spectra_tones": 0}}


def with_usage(rows, *rules, **keys):
    """The near-far pair, which wants nothing but what these rows say."""
    Path("usage.csv").write_text("line,start,end,rate\nfar,0 s,0 s,0\nnear,0 s,0 s,0\n" + rows)
    return pair(RESTS, *rules, **{"traffic": {"log": "usage.csv"}} | QUICK | keys)


def cuts_db(run, line, times_s):
    return [round(at(run, line, 120)["power_dbm"] - at(run, line, time_s)["power_dbm"], 4) for time_s in times_s]


def line(run, name):
    return run.summary["lines"][name]


def ten_lines(length_m, *rules, **keys):
    """The setting of the check values."""
    scenario = {"topology": binder([length_m] * 10, "worst-case"), "profile": "adsl2+", "wci": "off", "sample": "10 s"}
    return scenario | QUICK | {"modems": [{"algorithm": "static", "adaptation": "fixed"}, *rules]} | keys


def test_the_full_cut_comes_after_1270_quiet_seconds_and_traffic_ends_it_at_once():
    rows = "near,200 s,2000 s,128 kbps\nnear,1500 s,1510 s,1 kbps\n"
    run = dslnet.run(with_usage(rows, {"algorithm": "static"}, {"lines": "far", "online": False}, sample="1 s"))
    assert cuts_db(run, "near", [126, 127, 253, 254, 1269, 1270, 1499, 1500, 1636, 1637]) == [
        *(0, 1, 1, 2, 9, 10, 10, 0, 0, 1)
    ]
    assert log(run, "near", "low-power wake") == [(127, "low-power"), (1500, "wake"), (1637, "low-power")]
    assert line(run, "near")["low_power_s"] == 1500 - 127 + 1800 - 1637


def test_the_shares_of_idle_time_have_their_check_values():
    """The gaps between the bursts are the quantiles of an exponential time with a mean of 600 s."""
    ends_s = np.cumsum(-600 * np.log((np.arange(500) + 0.5) / 500))
    rows = "".join(f"near,{end_s:.3f} s,{end_s + 0.001:.3f} s,1 Mbps\n" for end_s in ends_s)
    rules = {"algorithm": "static"}, {"lines": "far", "online": False}
    run = dslnet.run(with_usage(rows, *rules, duration=f"{ends_s[-1]} s", sample="1 min", wci="off"))
    power_dbm = run.samples["power_dbm"].drop_null().to_numpy()
    assert line(run, "near")["low_power_s"] / ends_s[-1] == pytest.approx(0.809, abs=0.001)
    assert (power_dbm < power_dbm.max() - 9.5).mean() == pytest.approx(0.120, abs=0.002)


def test_the_port_s_energy_follows_the_steps():
    run = dslnet.run(ten_lines(1000, RESTS, duration="1500 s"))
    full_w = 10 ** (at(run, "l0", 0)["power_dbm"] / 10) / 1000
    spans_s = [127] * 10 + [1500 - 1270]
    energy_j = sum(span_s * (0.46 + 2.23 * math.sqrt(full_w / 10 ** (db / 10))) for db, span_s in enumerate(spans_s))
    assert line(run, "l0")["port_energy_j"] == pytest.approx(energy_j)


@pytest.mark.parametrize(
    ("length_m", "cut_db", "rate_mbps", "margin_db"),
    [
        *((1000, 0, 13.40, 6.0), (1000, 3, 15.15, 3.0), (1000, 6, 16.89, 0.0), (1000, 10, 19.17, -4.0)),
        *((3000, 0, 7.71, 6.0), (3000, 3, 8.58, 4.0), (3000, 6, 9.37, 2.1), (3000, 10, 10.29, 0.1)),
    ],
)
def test_a_line_that_trains_among_resting_neighbours_loses_margin_when_they_wake(
    length_m, cut_db, rate_mbps, margin_db
):
    rests = {"lines": "l[1-9]", "low_power": {"step": "10 dB", "deepest": f"{cut_db} dB"} if cut_db else "off"}
    events = [{"at": "200 s", "join": "l0"}, {"at": "300 s", "set": {"lines": "l[1-9]", "low_power": "off"}}]
    run = dslnet.run(ten_lines(length_m, rests, {"lines": "l0", "online": False}, events=events, duration="310 s"))
    woken = at(run, "l0", 310)
    assert (woken["rate_mbps"], woken["margin_db"]) == (
        pytest.approx(rate_mbps, abs=0.006),
        pytest.approx(margin_db, abs=0.06),
    )


SETUPS = {name: ({"algorithm": name}, {}) for name in BUILT_IN} | {
    "fixed": ({"adaptation": "fixed"}, {}),
    "instant": ({"adaptation": "instant"}, {}),
    "osb": ({}, {"smc": "osb"}),
    "whole bits": ({}, {"profile": {"base": "adsl2", "bits": "integer"}}),
    "both": ({}, {"profile": "adsl2", "direction": "both"}),
}


@pytest.mark.parametrize("setup", SETUPS)
def test_a_line_is_back_with_the_spectrum_that_it_left_and_has_no_trouble(setup):
    rule, keys = SETUPS[setup]
    rows = "".join(f"{name},0 s,5 min,1 Mbps\n{name},29 min,1 h,1 Mbps\n" for name in ("far", "near"))
    scenario = with_usage(
        rows, rule, {"lines": "near", "target": "4 Mbps"}, {"lines": "far", "target": "0.3 Mbps"}, **keys
    )
    run, early = dslnet.run(scenario), dslnet.run(scenario | {"duration": "5 min"})
    for name, figures in run.summary["lines"].items():
        before, resting, after = (at(run, name, time_s) for time_s in (420, 1730, 1740))
        assert resting["power_dbm"] < before["power_dbm"] - 2
        assert after["power_dbm"] == pytest.approx(before["power_dbm"], abs=0.1)
        assert (figures["retrains"], figures["low_power_s"]) == (0, 1740 - 427)
        assert figures["errored_s"] == line(early, name)["errored_s"]
        assert resting["wci_verdict"] == "holds"
    assert run.optimisations.num_rows == ("smc" in keys)


def test_many_rests_do_not_wear_the_spectrum_down():
    rows = "".join(f"near,{time_s} s,{time_s + 1} s,1 Mbps\n" for time_s in range(100, 1801, 20))
    run = dslnet.run(with_usage(rows, {"low_power": {"after": "10 s"}}, {"lines": "far", "online": False}))
    assert at(run, "near", 1800)["power_dbm"] == at(run, "near", 0)["power_dbm"]


def test_a_resting_line_is_not_short_of_its_target():
    assert line(dslnet.run(with_usage("", {"target": "50 Mbps"})), "near")["under_target_s"] == 127


def test_a_plan_that_comes_during_rest_is_made_for_full_power_and_wakes_nobody():
    keys = {"smc": "osb", "events": [{"at": "25 min", "join": "far"}], "duration": "40 min"}
    scenario = with_usage(
        "far,0 s,1 h,1 Mbps\nnear,35 min,1 h,1 Mbps\n", {"lines": "far", "online": False, "target": "2 Mbps"}, **keys
    )
    run = dslnet.run(scenario)
    assert log(run, "near", "wake") == [(2100, "wake")]
    for name, solved in dslnet.solve(scenario).lines.items():
        assert at(run, name, 2400)["supported_mbps"] == pytest.approx(solved.rate_mbps, rel=0.02)
    assert line(run, "near")["errored_s"] == 0


def test_the_others_go_on_paying_a_resting_line_s_prices():
    scenario = with_usage(
        "near,0 s,1 h,1 Mbps\nfar,0 s,10 min,1 Mbps\n", {"algorithm": "scale"}, {"lines": "far", "weight": 4}
    )
    run = dslnet.run(scenario)
    assert at(run, "near", 1800)["power_dbm"] == pytest.approx(at(run, "near", 600)["power_dbm"], abs=0.3)


@pytest.mark.parametrize(
    ("action", "then"),
    [
        ({"cut": "feeder", "for": "1 min"}, [(600, "retrain"), (660, "showtime"), (787, "low-power")]),
        ({"set": {"lines": "far", "power": "18 dBm"}}, [(600, "wake"), (727, "low-power")]),
        ({"set": {"lines": "far", "low_power": "off"}}, [(600, "wake")]),
        ({"noise": {"lines": "far", "level": "-70 dBm/Hz"}}, [(600, "wake")]),
        ({"noise": {"lines": "far", "level": "-130 dBm/Hz"}}, []),
    ],
)
def test_what_ends_a_rest_starts_the_timers_over(action, then):
    run = dslnet.run(with_usage("", {"lines": "near", "online": False}, events=[{"at": "10 min", **action}]))
    assert log(run, "far", "low-power wake retrain showtime")[2:] == then


def test_a_step_is_not_taken_if_the_line_could_not_carry_its_quiet_traffic():
    deep = {"low_power": {"step": "5 dB", "deepest": "30 dB"}}
    run = dslnet.run(with_usage("near,0 s,1 h,1 Mbps\n", deep, {"algorithm": "static"}))
    assert 0 < cuts_db(run, "far", [1800])[0] < 30
    assert log(run, "far", "wake retrain") == []


def test_low_power_can_be_switched_on_from_python_and_a_fork_repeats_it():
    simulation = dslnet.Simulation(pair(traffic={"streams": "residential"}, duration="2 h", **QUICK))
    simulation.run_until("10 min")
    simulation.act({"set": {"low_power": "on"}})
    simulation.run_until("1 h")
    forked, run = simulation.fork().finish(), simulation.finish()
    assert forked.summary == run.summary
    assert line(run, "near")["low_power_s"] > 0


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (pair(RESTS, profile="vdsl2-17a"), "the profile vdsl2-17a has no `low_power`; these have: adsl"),
        (pair(profile="adsl", events=[{"at": "1 s", "set": RESTS}]), "the profile adsl has no `low_power`"),
        (pair({"up": {"low_power": "on"}}), "lowers only the downstream"),
        (pair({"low_power": {"step": "-1 dB"}}), "must not be negative"),
        (pair({"low_power": {"deepest": "60 dB"}}), "over the limit of 31 dB"),
    ],
)
def test_bad_keys_are_refused(scenario, message):
    with pytest.raises(dslnet.InputError, match=message):
        dslnet.load(scenario)


def test_a_line_with_no_traffic_gets_a_warning():
    with pytest.warns(dslnet.InputWarning, match="far, near will come to rest and never wake"):
        dslnet.run(pair(RESTS, duration="1 min"))


def test_an_event_is_named_as_it_was_written():
    event = {"at": "1 s", "set": {"low_power": "on", "vectored": False}}
    assert dslnet.load(pair(events=[event], vectoring={})).events[0].describe() == "set: vectored false, low_power on"


def test_a_line_comes_to_rest_step_by_step_once_the_noise_that_kept_it_awake_has_gone():
    noise = {"at": "1 min", "for": "24 min", "noise": {"lines": "far", "level": "-50 dBm/Hz"}}
    rule = {"lines": "far", "algorithm": "static", "low_power": {"after": "100 s", "every": "100 s"}}
    run = dslnet.run(pair(rule, events=[noise], traffic={"streams": "none"}))
    assert log(run, "far", "low-power") == [(1530, "low-power")]
    cuts_db = [at(run, "far", 1520)["power_dbm"] - at(run, "far", time_s)["power_dbm"] for time_s in (1540, 1740)]
    assert cuts_db == pytest.approx([1, 3], abs=1e-4)


def test_a_line_that_wakes_into_a_noise_blames_that_and_not_its_own_wake():
    Path("usage.csv").write_text("line,start,end,rate\nnear,10 min,20 min,1 Mbps\n")
    noise = {"at": "5 min", "noise": {"lines": "near", "level": "-90 dBm/Hz"}}
    rule = {"lines": "near", "adaptation": "fixed", "low_power": "on"}
    run = dslnet.run(pair(rule, events=[noise], traffic={"log": "usage.csv"}))
    assert log(run, "near", "wake retrain") == [(600, "wake"), (660, "retrain")]
    assert [row["cause"] for row in run.events.to_pylist() if row["kind"] == "retrain"] == ["noise"]
