"""Lines whose trainings end at one instant are judged beside each other, whichever is listed first."""

import pytest

import dslnet
from tests.helpers import log, pair, rates

pytestmark = [
    pytest.mark.filterwarnings("ignore::dslnet.InputWarning"),
    pytest.mark.parametrize("order", [("far", "near"), ("near", "far")], ids="-".join),
]
FLOOR = {"lines": "far", "min_rate": "3 Mbps"}  # it has 7 Mbit/s alone, and 1.4 beside the near line


def scenario(order, *modems, **keys):
    topology = {
        "crosstalk": {"model": "worst-case"},
        "nodes": {"co": "co", "rt": "rt"},
        "binders": [{"from": "co", "to": "rt", "length": "3000 m"}, {"from": "rt", "to": "end", "length": "1200 m"}],
        "lines": [{"name": name, "from": "co" if name == "far" else "rt", "to": "end"} for name in order],
    }
    return pair(*modems, topology=topology, duration="3 min", **keys)


@pytest.mark.parametrize("keys", [{}, {"profile": "adsl", "direction": "both"}], ids=["down", "both"])
@pytest.mark.parametrize("near", [{}, {"min_rate": "1 Mbps"}])
def test_a_line_does_not_come_up_at_a_minimum_that_the_others_take_away(order, near, keys):
    far = {"lines": "far", "down": {"min_rate": "5 Mbps"}}
    run = dslnet.run(scenario(order, far, {"lines": "near", "down": near}, **keys))
    assert log(run, "far", "showtime retrain train-failed") == [(30, "train-failed")]
    assert run.summary["lines"]["far"]["least_margin_db"] is None
    assert log(run, "near", "showtime")[0] == (30, "showtime")


def test_a_line_that_stays_down_holds_nobody_back(order):
    run = dslnet.run(scenario(order, FLOOR, {"lines": "near", "min_rate": "50 Mbps"}))
    assert log(run, "far", "showtime retrain") == [(30, "showtime")]


def test_of_two_lines_that_exclude_each_other_the_first_comes_up(order):
    run = dslnet.run(scenario(order, FLOOR, {"lines": "near", "min_rate": "20.3 Mbps"}))
    assert [log(run, line, "showtime retrain") for line in order] == [[(30, "showtime")], []]


def test_a_line_that_sends_just_enough_begins_with_its_margin(order):
    run = dslnet.run(scenario(order, {"lines": "far", "algorithm": "fm-iwf", "target": "0.5 Mbps"}))
    far = run.summary["lines"]["far"]
    assert (far["least_margin_db"], far["verdict_s"]["stale"]) == (pytest.approx(6, abs=0.1), 0)
    assert far["errored_s"] < 0.01


def test_a_rate_is_chosen_on_the_spectrum_that_a_shared_training_ends_with(order):
    both = scenario(order, {"algorithm": "scale"}, {"lines": "far", "adaptation": "fixed"})
    events = dslnet.run(both).events.to_pylist()
    first_mbps = {event["line"]: event["rate_mbps"] for event in events if event["kind"] == "showtime"}
    assert first_mbps == pytest.approx(rates(both), rel=0.01)
