"""The charts of traffic, against tables of usage whose answers are known and against what the run counted."""

from pathlib import Path

import numpy as np
import pytest

import dslnet
from dslnet.report.kinds import presenter_of
from tests.helpers import pair

pytestmark = pytest.mark.filterwarnings("ignore::dslnet.InputWarning")

STEADY = {"algorithm": "static", "adaptation": "fixed", "training": "0 s"}
USAGE = "line,start,end,rate\nfar,605 s,725 s,50 Mbps\nfar,0 s,100 s,10 kbps\nnear,0 s,60 s,1 Mbps\n"


def with_usage(*rules, **keys):
    Path("usage.csv").write_text(USAGE)
    return pair(STEADY, *rules, traffic={"log": "usage.csv"}, wci="off", **keys)


def steps(trace):
    """The times of a curve in seconds, and what it adds up to."""
    moments = np.array(trace.x, dtype="datetime64[ms]")
    times_s = (moments - moments[0]).astype(float) / 1000
    return times_s, np.diff(times_s) @ trace.y[:-1]


def test_the_page_leads_with_who_is_unserved_and_then_shows_when():
    run = dslnet.run(with_usage())
    far = run.summary["lines"]["far"]
    figures = dslnet.figures(run)
    assert list(figures)[:2] == ["unserved", "demand"]
    bars = figures["unserved"].data[0]
    assert (bars.y, bars.x) == (("far", "near"), pytest.approx((100 * far["unserved_share"], 0)))
    demand, within, _, excess = figures["demand"].data
    assert list(zip(steps(demand)[0], demand.y, strict=True)) == [(0, 0.01), (100, 0), (605, 50), (725, 0), (1800, 0)]
    over_mbit = 120 * (50 - far["final_rate_mbps"])
    assert (steps(demand)[1] - steps(within)[1], steps(excess)[1]) == pytest.approx((over_mbit, over_mbit), rel=1e-4)
    assert dslnet.figures(run, line="near")["demand"].data[0].name == "Demand of near"
    presenter = presenter_of(run)
    tiles = {label: value for value, label in presenter.view(presenter.first).tiles}
    assert all(tiles[label] in presenter.answer for label in ("of demand unserved", "energy at the ports"))


def test_random_demand_is_drawn_as_the_run_drew_it_in_each_direction_and_with_rests_and_absence():
    streams = {"rate": "3 Mbps", "mean_length": "3 min", "active": 1}
    traffic = [{"direction": way, "streams": streams} for way in ("down", "up")]
    events = [{"at": "10 min", "leave": "far"}, {"at": "15 min", "join": "far"}]
    keys = {"profile": "adsl2", "direction": "both", "duration": "1 h", "sample": "2 s", "wci": "off", "seed": 7}
    run = dslnet.run(pair(STEADY | {"low_power": "on"}, traffic=traffic, events=events, **keys))
    figures = dslnet.figures(run)
    for side, name in zip(run.sides.values(), ("demand", "demand-up"), strict=True):
        unserved_mbit = sum(3600 * line.demand_mbps * line.unserved_share for line in side.lines.values())
        assert steps(figures[name].data[-1])[1] == pytest.approx(unserved_mbit, rel=0.01)


def test_demand_is_shown_only_if_it_is_that_of_the_run():
    dslnet.run(with_usage(), out="logged")
    Path("usage.csv").unlink()
    assert "demand" in dslnet.figures("logged")
    dslnet.run(pair(STEADY, traffic={"streams": {"rate": "1 Mbps", "active": 3}}, wci="off", seed=7), out="random")
    assert "demand" in dslnet.figures("random")
    stored = Path("random/scenario.yaml")
    stored.write_text(stored.read_text().replace("seed: 7", "seed: 8"))
    assert {"unserved", "demand"} & set(dslnet.figures("random")) == {"unserved"}


def test_resting_lines_add_up_to_the_time_in_low_power_although_a_power_failure_ends_a_rest():
    events = [{"at": "20 min", "for": "2 min", "power_failure": "co"}]
    run = dslnet.run(with_usage({"low_power": "on"}, events=events, sample="1 s"))
    resting, up = (steps(trace)[1] for trace in dslnet.figures(run)["resting"].data)
    lines = run.sides.first.lines.values()
    assert resting == pytest.approx(sum(line.low_power_s for line in lines), abs=1)
    assert up == pytest.approx(sum(line.showtime_s for line in lines), abs=1)
