"""SCALE and the lines' minimum and maximum rates, live and in `solve`."""

import numpy as np
import pytest

import dslnet
from tests.helpers import PLAIN_ADSL, at, binder, pair, rates

pytestmark = pytest.mark.filterwarnings("ignore::dslnet.InputWarning")
SCALE = {"algorithm": "scale"}


def finals(scenario):
    lines = dslnet.run(scenario).summary["lines"]
    assert not any(line["retrains"] for line in lines.values())
    return {name: line["final_rate_mbps"] for name, line in lines.items()}


@pytest.mark.parametrize("bits", ["continuous", "integer"])
@pytest.mark.parametrize(
    ("line", "limit", "rate_mbps"),
    [
        ("near", {"max_rate": "3 Mbps"}, 3),
        ("near", {"max_rate": "3 Mbps", "target": "9 Mbps"}, 3),
        ("far", {"min_rate": "3.5 Mbps"}, 3.5),
    ],
    ids=["cap", "target over cap", "floor"],
)
def test_a_limit_does_what_a_target_would(line, limit, rate_mbps, bits):
    profile = PLAIN_ADSL | {"bits": bits}
    for outcome in (rates, finals):
        wanted = outcome(pair(SCALE, {"lines": line, "target": f"{rate_mbps} Mbps"}, profile=profile))
        reached = outcome(pair(SCALE, {"lines": line} | limit, profile=profile))
        assert rate_mbps <= reached[line] <= 1.015 * rate_mbps
        assert sum(reached.values()) >= 0.95 * sum(wanted.values())  # they start apart, and optima are local


@pytest.mark.parametrize(
    "rule",
    [{"lines": "far", "max_rate": "3 Mbps"}, {"min_rate": "0.5 Mbps"}, {"lines": "far", "min_rate": "9 Mbps"}],
    ids=["cap never reached", "floor met anyway", "floor out of reach"],
)
def test_a_limit_that_does_not_bind_changes_nothing(rule):
    assert rates(pair(SCALE, rule)) == pytest.approx(rates(pair(SCALE)), rel=1e-3)


def test_a_minimum_comes_before_the_targets():
    reached = rates(pair(SCALE, {"lines": "near", "min_rate": "9 Mbps"}, {"lines": "far", "target": "4.4 Mbps"}))
    assert reached["near"] == pytest.approx(9.05, abs=0.05)
    assert reached["far"] > 3


def test_a_line_does_not_outweigh_a_newcomer_to_keep_its_cap():
    run = dslnet.run(pair(SCALE, {"lines": "far", "max_rate": "4 Mbps"}, {"lines": "near", "training": "5 min"}))
    assert at(run, "far", 290)["supported_mbps"] == pytest.approx(4, rel=0.01)
    assert at(run, "near", 1800)["supported_mbps"] == pytest.approx(rates(pair(SCALE))["near"], rel=0.05)


@pytest.mark.parametrize("cap_mbps", [0.3, 0.6, 1.0])
def test_a_capped_line_is_not_driven_out_by_its_equal(cap_mbps):
    scenario = {
        "topology": binder([800, 810], "worst-case"),
        "direction": "up",
        "profile": {"tones": [[400, 450]]},
        "modems": [SCALE, {"lines": "l1", "max_rate": f"{cap_mbps} Mbps"}],
        "solver": {"max_iterations": 150},
    }
    assert rates(scenario)["l1"] == pytest.approx(cap_mbps, rel=0.05)


def test_a_line_that_is_left_alone_soon_comes_down_to_its_target():
    run = dslnet.run(pair(SCALE, {"lines": "far", "target": "2 Mbps"}, events=[{"at": "10 min", "leave": "near"}]))
    assert at(run, "far", 690)["supported_mbps"] == pytest.approx(2, rel=0.02)


def cabinet(seed):
    """l0 from the exchange, and one or two lines from a cabinet on its way."""
    draws = np.random.default_rng(seed)
    feeder_m, street_m = draws.integers(2000, 3300), draws.integers(800, 1700)
    topology = {
        "crosstalk": {"model": "worst-case"},
        "nodes": {"co": "co", "rt": "rt"},
        "binders": [
            {"from": "co", "to": "rt", "length": f"{feeder_m} m"},
            {"from": "rt", "to": "street", "length": f"{street_m} m"},
        ],
        "lines": [{"name": f"l{n}", "from": "rt" if n else "co", "to": "street"} for n in range(2 + seed % 2)],
    }
    return {"topology": topology, "duration": "8 min", "wci": "off"}


def near_the_limit_mbps(scenario):
    alone = scenario["topology"] | {"lines": scenario["topology"]["lines"][:1]}
    return 0.97 * rates(scenario | {"topology": alone})["l0"]


def joining_late(scenario):
    return dslnet.run(scenario | {"events": [{"at": "0 s", "for": "3 min", "leave": "l0"}]}).summary["lines"]["l0"]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("key", ["min_rate", "target"])
def test_a_rate_near_the_limit_costs_the_others_little_more_than_under_osb(key, seed):
    rate_mbps = near_the_limit_mbps(scenario := cabinet(seed))
    rule = {"lines": "l0", key: f"{rate_mbps} Mbps"}
    reached = rates(scenario | {"modems": [SCALE, rule]})
    best = rates(scenario | {"modems": [rule], "smc": "osb"})
    assert rate_mbps * (1 - 1e-4) <= reached["l0"] <= 1.003 * rate_mbps
    assert sum(reached.values()) > 0.96 * sum(best.values())


@pytest.mark.parametrize(("seed", "bits"), [(0, "continuous"), (1, "continuous"), (2, "integer")])
def test_a_late_line_with_a_tight_minimum_comes_up_and_keeps_its_margin(seed, bits):
    scenario = cabinet(seed) | {"profile": {"base": "adsl", "bits": bits}}
    rate_mbps = near_the_limit_mbps(scenario | {"modems": [SCALE]})
    line = joining_late(scenario | {"modems": [SCALE, {"lines": "l0", "min_rate": f"{rate_mbps} Mbps"}]})
    assert (line["failed_trainings"], line["retrains"]) == (0, 0)
    assert line["final_rate_mbps"] >= rate_mbps
    assert line["least_margin_db"] > 5


@pytest.mark.parametrize("seed", range(3))
def test_a_late_fixed_line_gets_the_rate_of_the_steady_state(seed):
    scenario = cabinet(seed) | {"modems": [SCALE | {"adaptation": "fixed"}]}
    line = joining_late(scenario)
    assert line["final_rate_mbps"] == pytest.approx(rates(scenario)["l0"], rel=0.01)
    assert (line["retrains"], line["least_margin_db"] > 5) == (0, True)


def test_a_late_line_shifts_all_the_way_up_to_its_cap():
    scenario = {"topology": binder([700, 750, 800], "worst-case"), "direction": "up", "duration": "8 min"}
    scenario |= {"profile": {"tones": [[400, 500]]}}
    cap_mbps = round(0.99 * rates(scenario | {"modems": [SCALE]})["l0"], 3)
    line = joining_late(scenario | {"modems": [SCALE, {"lines": "l0", "max_rate": f"{cap_mbps} Mbps"}]})
    assert line["final_rate_mbps"] == pytest.approx(cap_mbps)


@pytest.mark.parametrize(("seed", "cap_mbps"), [(15, 2.366), (85, 4.432)])
def test_a_capped_line_that_undershoots_comes_to_rest_at_its_cap(seed, cap_mbps):
    modems = [SCALE, {"lines": "l0", "max_rate": f"{cap_mbps} Mbps"}]
    solution = dslnet.solve(cabinet(seed) | {"profile": "adsl", "tone_group": 4, "modems": modems})
    assert solution.converged
    assert cap_mbps <= solution.lines["l0"].rate_mbps <= 1.003 * cap_mbps


def test_a_top_rate_acts_as_a_maximum_rate_does():
    scenario = cabinet(0) | {"modems": [SCALE]}
    topped = rates(scenario | {"profile": {"base": "adsl", "top_rate": "7 Mbps"}})
    capped = rates(scenario | {"modems": [SCALE | {"max_rate": "7 Mbps"}]})
    assert topped["l0"] == pytest.approx(capped["l0"], rel=0.003)
    assert topped["l0"] > 1.02 * rates(scenario)["l0"]


def test_a_target_is_met_beside_a_strongly_coupled_equal():
    scenario = {"topology": binder([800, 810], "worst-case"), "direction": "up", "profile": {"tones": [[400, 450]]}}
    modems = [SCALE, {"lines": "l1", "target": "3.5 Mbps"}]
    assert rates(scenario | {"modems": modems})["l1"] == pytest.approx(3.5, rel=0.01)


def test_a_minimum_does_not_hold_back_a_line_that_is_left_alone():
    run = dslnet.run(pair(SCALE, {"lines": "far", "min_rate": "4.2 Mbps"}, events=[{"at": "10 min", "leave": "near"}]))
    assert at(run, "far", 590)["supported_mbps"] == pytest.approx(4.2, rel=0.01)
    assert at(run, "far", 630)["supported_mbps"] == pytest.approx(at(run, "far", 630)["attainable_mbps"], rel=0.005)


@pytest.mark.parametrize(("lengths_m", "cap_mbps"), [([900, 2600], 7.5), ([600, 2000], 10.5)])
def test_a_line_has_its_cap_if_a_neighbour_at_the_bit_cap_loses_nothing_by_it(lengths_m, cap_mbps):
    scenario = {"topology": binder(lengths_m, "worst-case"), "profile": "adsl2+"}
    cap = {"lines": "l1", "max_rate": f"{cap_mbps} Mbps"}
    best = rates(scenario | {"modems": [cap], "smc": "isb"})
    assert rates(scenario | {"modems": [SCALE, cap]}) == pytest.approx(best, rel=0.005)


@pytest.mark.parametrize("weight", [1, 0.3])
@pytest.mark.parametrize("lengths_m", [[700, 2200], [1000, 2400], [500, 800, 2600]])
def test_a_line_gets_all_that_costs_neighbours_at_the_bit_cap_nothing(lengths_m, weight):
    scenario = {"topology": binder(lengths_m, "worst-case"), "profile": "adsl2+", "tone_group": 4}
    long = f"l{len(lengths_m) - 1}"
    best = rates(scenario | {"modems": [{"lines": long, "weight": 0.05}], "smc": "isb"})
    cap = {"lines": long, "weight": weight, "max_rate": f"{best[long]} Mbps"}
    solution = dslnet.solve(scenario | {"modems": [SCALE, cap]})
    assert solution.converged
    assert solution.lines[long].rate_mbps >= 0.995 * best[long]
    assert sum(line.rate_mbps for line in solution.lines.values()) >= 0.995 * sum(best.values())


def test_a_late_line_comes_up_although_its_whole_bits_stand_still_while_its_price_rises():
    binders = [("co", "rt", 1258), ("rt", "a", 420), ("a", "b", 859)]
    scenario = {
        "topology": {
            "cable": "awg26",
            "crosstalk": {"model": "statistical", "seed": 88},
            "nodes": {"co": "co", "rt": "rt"},
            "binders": [{"from": start, "to": end, "length": f"{metres} m"} for start, end, metres in binders],
            "lines": [{"name": "l0", "from": "co", "to": "a"}, {"name": "l1", "from": "rt", "to": "b"}],
        },
        "profile": {"base": "adsl2+", "bits": "integer"},
        "duration": "5 min",
        "modems": [
            {"algorithm": "scale"},
            {"lines": "l0", "target": "13.5641 Mbps", "min_rate": "14.1389 Mbps", "online": False},
        ],
        "events": [{"at": "1 min", "join": "l0"}],
    }
    assert dslnet.solve(scenario).lines["l0"].rate_mbps >= 14.1389
    assert dslnet.run(scenario).summary["lines"]["l0"]["final_rate_mbps"] >= 14.1389
