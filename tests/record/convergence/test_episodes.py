"""`converge_s` against fine samples, and its statistics against SciPy's."""

import math

import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy import stats

import dslnet
from dslnet.record.convergence.rate_curves import RateCurves
from dslnet.results.statistics import kaplan_meier, mean_and_interval
from tests.helpers import log, pair

PERIOD_S = 10
VISITED = {
    "duration": "24 min",
    "sample": "1 s",
    "events": [{"at": "10 min", "for": "8 min", "join": "visitor"}],
}


def visited(overrides):
    return dslnet.run(dslnet.load("convergence", VISITED | overrides))


def from_samples_s(run, episode, level_is_mean):
    lines = len(run.summary["lines"])
    after_s = run.samples["time_s"].to_numpy()[::lines] - episode["start_s"]
    during = (after_s >= 0) & (after_s < episode["observed_s"])
    rates_mbps = run.samples["supported_mbps"].to_numpy().reshape(-1, lines)[during]
    levels_mbps = rates_mbps[-len(rates_mbps) // 3 :].mean(axis=0) if level_is_mean else rates_mbps[-1]
    outside = (abs(rates_mbps - levels_mbps) > run.scenario.record.tolerance * levels_mbps).any(axis=1)
    return after_s[during][outside].max(initial=0)


@pytest.mark.parametrize(
    "overrides",
    [
        {"modems.algorithm": "iwf"},
        {"modems.algorithm": "fm-iwf"},
        {"modems.algorithm": "ipp"},
        {"modems.algorithm": "scale"},
        {"smc": {"algorithm": "osb", "lines": ["far-1", "visitor"]}},
        {"profile.bits": "integer"},
        {"modems.far.algorithm": "static", "record.tolerance": "3 %"},
    ],
    ids=str,
)
def test_converge_s_agrees_with_samples_of_every_second(overrides):
    run = visited(overrides)
    assert run.episodes.num_rows == 3
    for episode in run.episodes.to_pylist():
        assert episode["outcome"] != "oscillating"
        assert episode["converge_s"] == pytest.approx(from_samples_s(run, episode, False), abs=PERIOD_S)


def test_under_an_error_the_times_that_are_given_agree_with_the_samples():
    """Some draws leave a time in doubt, and then there is none."""
    runs = [visited({"modems.measurement_error": "0.2 dB", "seed": seed}) for seed in (2, 3, 4)]
    episodes = [(run, episode) for run in runs for episode in run.episodes.to_pylist()]
    assert all(episode["outcome"] != "oscillating" for _, episode in episodes)
    timed = [(run, episode) for run, episode in episodes if episode["converge_s"] is not None]
    assert len(timed) > len(episodes) / 3
    for run, episode in timed:
        assert episode["converge_s"] == pytest.approx(from_samples_s(run, episode, True), abs=PERIOD_S)


class Creeping(dslnet.Algorithm):
    """Its power rises for ever, by less and less."""

    steps = 0

    def update(self, noise_w):
        self.settled = False
        self.steps += 1
        return np.full(len(noise_w), 1e-4 * (1 - 1 / (self.steps + 1)))


class Wandering(dslnet.Algorithm):
    """It never repeats itself, and never gets anywhere."""

    steps = 0

    def update(self, noise_w):
        self.settled = False
        self.steps += 1
        return np.full(len(noise_w), 1e-6 * (1.1 + math.sin(2.0 * self.steps)))


def test_a_steady_climb_converges_and_a_restless_swing_oscillates():
    dslnet.register_algorithm("creeping", Creeping)
    dslnet.register_algorithm("wandering", Wandering)
    climb = dslnet.run(pair({"lines": "near", "algorithm": "creeping"}, duration="2 h", sample="1 h"))
    (episode,) = climb.episodes.to_pylist()
    assert (episode["outcome"], episode["settle_s"], log(climb, kinds="cycling not-converging")) == (
        "unfinished",
        None,
        [],
    )
    assert 0 < episode["converge_s"] < 1800
    swing = dslnet.run(pair({"lines": "near", "algorithm": "wandering"}, sample="1 h"))
    assert swing.episodes.select(["outcome", "converge_s"]).to_pylist() == [
        {"outcome": "oscillating", "converge_s": None}
    ]
    assert [kind for _, kind in log(swing, kinds="cycling not-converging")] == ["not-converging"]
    assert "raise record.tolerance" in " ".join(dslnet.describe(swing).findings)


@pytest.mark.parametrize(
    ("keys", "observed_s"),
    [
        ({"modems": {"phase": "0 s", "jitter": 0}}, 1),  # far has yet to answer
        ({"smc": {"algorithm": "osb", "delay": "5 min"}}, 200),  # the rates lie still, but a plan is on its way
    ],
)
def test_an_episode_that_ends_too_soon_has_no_time(keys, observed_s):
    events = [{"at": "601 s", "leave": "near"}, {"at": f"{601 + observed_s} s", "noise": {"level": "-130 dBm/Hz"}}]
    episode = dslnet.run(pair(events=events) | keys).episodes.to_pylist()[1]
    assert (episode["converge_s"], episode["observed_s"]) == (None, observed_s)


def test_a_short_episode_that_moves_no_rate_has_converged_at_once():
    faint = [{"at": f"{time_s} s", "noise": {"level": "-170 dBm/Hz"}} for time_s in (601, 602)]
    run = dslnet.run(pair({"phase": "0 s", "jitter": 0, "measurement_error": "0.1 dB"}, events=faint))
    assert run.episodes.select(["converge_s", "observed_s"]).to_pylist()[1] == {"converge_s": 0, "observed_s": 1}


def scipy_percentile(waits, percent):
    ended = [length for length, _ in waits if length is not None]
    curve = stats.ecdf(stats.CensoredData(ended, right=[seen for length, seen in waits if length is None])).cdf
    return min(curve.quantiles[curve.probabilities >= percent / 100 - 1e-9], default=None)


@pytest.mark.parametrize("seed", range(20))
def test_kaplan_meier_matches_scipy_with_ties(seed):
    lengths, watched = np.random.default_rng(seed).integers(0, 12, (2, 3 + 5 * seed)).tolist()
    waits = [(length if length <= seen else None, seen) for length, seen in zip(lengths, watched, strict=True)]
    for percent in (25, 50, 90, 100):
        assert kaplan_meier(*zip(*waits, strict=True)).percentile(percent) == scipy_percentile(waits, percent)


def test_the_percentiles_of_a_day_count_the_episodes_that_were_cut_short():
    run = dslnet.run(dslnet.load("day-night", {"duration": "8 h", "sample": "8 h", "wci": "off"}))
    summary = run.summary["episodes"]
    episodes = [episode for episode in run.episodes.to_pylist() if episode["cause"] != "start"]
    for column in ("converge_s", "settle_s"):
        waits = [(episode[column], episode["observed_s"]) for episode in episodes]
        for name, percent in (("median", 50), ("p90", 90), ("p99", 99)):
            assert summary[f"{name}_{column}"] == scipy_percentile(waits, percent)
    settled_s = [episode["settle_s"] for episode in episodes if episode["settled"]]
    assert summary["p90_settle_s"] > 1.5 * np.percentile(settled_s, 90)
    assert summary["converged"] + summary["censored"] == len(episodes)


def test_a_handful_of_episodes_is_listed_and_the_cold_start_kept_apart():
    run = dslnet.run("smc-restores")
    summary = run.summary["episodes"]
    (join,) = summary["listed"]
    assert 125 < join["converge_s"] == summary["median_converge_s"] < 140  # hold-off, delay, latency and a tick
    assert "after the join of near at 10 min 30 s." in " ".join(dslnet.describe(run).findings)


def test_an_interval_stops_at_the_least_possible_value():
    assert mean_and_interval([0.0, 0.0, 9.0], least=0.0)[:2] == (3.0, 0.0)


def test_a_long_course_keeps_its_answer_in_bounded_memory():
    times_s = np.arange(100_000.0)
    rates_mbps = 10 - 5 * np.exp(-times_s / 3000) + np.random.default_rng(1).uniform(-0.02, 0.02, len(times_s))
    curves = RateCurves(0.0, lines=1)
    curves.before_mbps[0] = 0.0
    for part in np.array_split(np.arange(len(times_s)), 100):
        curves.add(np.zeros(len(part), dtype=int), times_s[part], rates_mbps[part])
    assert len(curves._steps) < 10_000
    assert curves.levels_mbps(100_000, fluctuates=True) == pytest.approx([10], rel=2e-4)
    assert curves.time_to_stay_s(np.array([10.0]), 0.01) == pytest.approx(
        times_s[abs(rates_mbps - 10) > 0.1].max(), rel=0.01
    )


def test_the_episodes_of_several_groups_and_batches_are_in_time_order():
    nodes = [f"c{number}" for number in range(3)]
    topology = {
        "nodes": dict.fromkeys(nodes, "co"),
        "binders": [{"from": node, "to": f"{node}-end", "length": "3 km"} for node in nodes],
        "lines": [{"name": node, "from": node, "to": f"{node}-end", "count": 26} for node in nodes],
        "crosstalk": {"model": "statistical"},
    }
    churn = {"online": 0.1, "mean_session": "10 min"}
    dslnet.run(pair(topology=topology, churn=churn, sample="1 h", wci="off"), out="run")
    episodes = pq.read_table("run/episodes.parquet")
    assert len(episodes["group"].unique()) == 3
    assert episodes["start_s"].to_pylist() == sorted(episodes["start_s"].to_pylist())
