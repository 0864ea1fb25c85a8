"""A time to converge, once given, is not changed by what comes later."""

import numpy as np
import pytest

import dslnet
from dslnet.engine.trial import Trial
from dslnet.plant.network import Network
from dslnet.record.convergence.rate_curves import RateCurves
from dslnet.vocabulary import Cause
from tests.helpers import binder, log, pair

PERIOD_S = 10
NEEDS_ROOM = {"lines": "far", "min_rate": "3 Mbps", "online": False}
TIMES = ["start_s", "cause", "converge_s", "settle_s", "updates", "rate_dip_mbps"]


def times(scenario, direction="down"):
    return dslnet.run(scenario).one_way(direction).episodes.select(TIMES).to_pylist()


@pytest.mark.parametrize(
    ("join", "causes"),
    [({}, ["train-failed", "join"]), ({"for": "50 s"}, ["train-failed", "leave"])],
    ids=["it comes up", "it gives up waiting"],
)
def test_making_room_for_a_line_is_an_episode_of_its_own(join, causes):
    plain = pair(NEEDS_ROOM, smc={"algorithm": "osb", "delay": "5 s"})
    cold_start, *later = times(plain | {"events": [{"at": "20 min", "join": "far"} | join]})
    assert [cold_start] == times(plain)
    assert [episode["cause"] for episode in later] == causes
    assert later[0]["start_s"] == 1230
    assert later[0]["rate_dip_mbps"] > 1


@pytest.mark.parametrize(
    "event",
    [
        {"noise": {"lines": "l0", "direction": "down", "level": "-90 dBm/Hz", "band": ["130 kHz", "280 kHz"]}},
        {"set": {"lines": "l0", "down": {"power": "10 dBm"}}},
    ],
    ids=["noise", "set"],
)
def test_what_comes_through_near_end_crosstalk_is_an_episode_of_its_own(event):
    annex_m = {"lines": "l1", "profile": "adsl2+-annex-m"}
    plain = pair(annex_m, topology=binder([3000, 3000], "worst-case"), profile="adsl2+", direction="both")
    run = dslnet.run(plain | {"events": [{"at": "20 min"} | event]}).one_way("up")
    cold_start, answer = run.episodes.select(TIMES).to_pylist()
    assert [cold_start] == times(plain, "up")
    assert (answer["start_s"], answer["cause"]) == (1200, *event)
    rates_mbps = [row["supported_mbps"] for row in run.samples.to_pylist() if row["line"] == "l1"]
    assert rates_mbps[-1] > 1.01 * rates_mbps[119]
    assert answer["converge_s"] < 3 * PERIOD_S


def test_the_timer_begins_an_episode_among_lines_that_never_rest():
    noisy = {"lines": "near", "measurement_error": "0.1 dB"}
    smc = {"algorithm": "siw", "lines": "far", "every": "12 min"}
    assert [episode["start_s"] for episode in times(pair(noisy, smc=smc))] == [30, 720, 1440]


@pytest.mark.parametrize("algorithm", ["two-stage-iwf", "iwf", "scale"])
def test_an_episode_that_is_cut_short_has_its_final_time_or_none(algorithm):
    topology = {
        "crosstalk": {"model": "worst-case"},
        "nodes": {"co": "co", "rt": "rt"},
        "binders": [{"from": "co", "to": "rt", "length": "900 m"}, {"from": "rt", "to": "end", "length": "500 m"}],
        "lines": [{"name": "far", "from": "co", "to": "end"}, {"name": "near", "from": "rt", "to": "end", "count": 3}],
    }
    modems = {"lines": "near", "algorithm": algorithm, "target": "9 Mbps"}, {"lines": "near-1", "online": False}
    scenario = pair(*modems, topology=topology, events=[{"at": "10 min", "join": "near-1"}], sample="1 h", wci="off")
    *early, final_s = (
        times(scenario | {"duration": f"{630 + watched_s} s"})[1]["converge_s"]
        for watched_s in (5, 15, 30, 60, 120, 400, 1200)
    )
    given_s = [time_s for time_s in early if time_s is not None]
    assert given_s
    assert given_s == pytest.approx([final_s] * len(given_s), abs=PERIOD_S)


def test_rates_that_lie_still_while_a_line_raises_its_claim_have_not_converged():
    topology = binder([986, 2123], "worst-case") | {"cable": "awg24"}
    modems = {"algorithm": "scale"}, {"lines": "l0", "target": "8.548 Mbps", "period": "20 s", "online": False}
    noise = {"floor": "-135 dBm/Hz", "alien": "ansi-a"}
    scenario = pair(*modems, topology=topology, profile="adsl", noise=noise, events=[{"at": "2 min", "join": "l0"}])
    early_s, final_s = (times(scenario | {"duration": each})[1]["converge_s"] for each in ("570 s", "30 min"))
    assert early_s is None or early_s == pytest.approx(final_s, rel=0.1)


@pytest.mark.parametrize("ripples", [False, True])
def test_a_slow_drift_leaves_the_same_doubt_under_a_measurement_error(ripples):
    curves, times_s = RateCurves(0.0, 1), np.arange(1.0, 900.0)
    curves.before_mbps[0] = 10.0
    curves.add(np.zeros(len(times_s), dtype=np.int64), times_s, 10 + 1e-4 * times_s)
    in_the_last_third = 300 * 1e-4 / 10
    doubt = curves.doubt(curves.levels_mbps(900, ripples), 900, PERIOD_S, ripples)
    assert doubt == pytest.approx(in_the_last_third, rel=0.02)


def trial(scenario, limit_s=None):
    return Trial(Network(dslnet.load(scenario)), "far", Cause.JOIN, limit_s).run()


def test_a_trial_waits_for_the_smc_to_let_its_line_in():
    scenario = pair(NEEDS_ROOM, smc={"algorithm": "osb", "delay": "4 min"})
    run = dslnet.run(scenario | {"events": [{"at": "10 min", "join": "far"}]})
    (failed_s, _), (up_s, _) = log(run, "far", "train-failed showtime")
    result = trial(scenario)
    assert result.happened
    assert result.converge_s >= up_s - failed_s > 240
    final_mbps = {row["line"]: row["supported_mbps"] for row in run.samples.to_pylist()}
    assert result.final_mbps == {"down": pytest.approx(final_mbps, rel=0.01)}
    assert not trial(scenario, limit_s=200).happened


def test_a_trial_gives_up_on_a_line_that_nobody_makes_room_for():
    result = trial(pair(NEEDS_ROOM))
    assert (result.happened, result.final_mbps["down"]["far"]) == (False, 0)
