"""The SMC and the lines' minimum and maximum rates, live and in `solve`."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dslnet
from tests.helpers import log, pair, plants, rates

pytestmark = pytest.mark.filterwarnings("ignore::dslnet.InputWarning")
every_algorithm = pytest.mark.parametrize("smc", ["osb", "isb", "siw"])
LATE = {"lines": "far", "training": "5 min"}


def finals(scenario):
    lines = dslnet.run(scenario).summary["lines"]
    assert not any(line["retrains"] for line in lines.values())
    return {name: line["final_rate_mbps"] for name, line in lines.items()}


@every_algorithm
@pytest.mark.parametrize(
    ("limit", "same_target"),
    [
        ({"lines": "near", "max_rate": "3 Mbps"}, {"lines": "near", "target": "3 Mbps", "weight": 0}),
        (
            {"lines": "near", "max_rate": "3 Mbps", "target": "9 Mbps"},
            {"lines": "near", "target": "3 Mbps", "weight": 0},
        ),
        ({"lines": "far", "min_rate": "3 Mbps"}, {"lines": "far", "target": "3 Mbps"}),
        (LATE | {"min_rate": "3 Mbps"}, {"lines": "far", "target": "3 Mbps"}),
    ],
    ids=["cap", "target over cap", "floor", "floor of a line that is shut out"],
)
def test_a_limit_does_what_a_target_would(smc, limit, same_target):
    wanted = rates(pair(same_target, smc=smc))
    if "max_rate" in limit:
        wanted["near"] = 3  # SIW takes a line beyond its target where that harms nobody
    expected = pytest.approx(wanted, rel=0.01)
    assert rates(pair(limit, smc=smc)) == expected
    assert finals(pair(limit, smc=smc)) == expected


@every_algorithm
def test_a_minimum_that_is_met_anyway_changes_nothing(smc):
    assert rates(pair({"min_rate": "0.5 Mbps"}, smc=smc)) == pytest.approx(rates(pair(smc=smc)), rel=0.01)


@every_algorithm
@pytest.mark.parametrize("target", [{}, {"target": "20 Mbps"}])
def test_a_minimum_comes_before_the_targets(smc, target):
    rules = {"lines": "near", "min_rate": "9 Mbps"} | target, {"lines": "far", "target": "4 Mbps"}
    with pytest.warns(dslnet.InputWarning, match="cannot meet the targets of far"):
        assert rates(pair(*rules, smc=smc))["near"] >= 9
    assert finals(pair(*rules, smc=smc))["near"] >= 9


@every_algorithm
def test_no_line_suffers_for_a_minimum_that_is_out_of_reach(smc):
    hopeless = LATE | {"min_rate": "9 Mbps"}
    assert rates(pair(hopeless, smc=smc)) == pytest.approx(rates(pair(smc=smc)))
    assert finals(pair(hopeless, smc=smc)) == pytest.approx(finals(pair(LATE | {"online": False}, smc=smc)))


def test_a_newcomer_does_not_push_a_line_under_its_minimum():
    run = dslnet.run(pair(LATE | {"min_rate": "4 Mbps"}, {"lines": "near", "min_rate": "11 Mbps"}, smc="osb"))
    assert [kind for _, kind in log(run, kinds="showtime retrain")] == ["showtime"]
    assert run.optimisations.num_rows == 2


@pytest.mark.parametrize("algorithm", ["static", "flat-pbo"])
def test_a_line_whose_own_algorithm_cannot_use_its_room_comes_up_on_the_plan(algorithm):
    far = {"lines": "far", "algorithm": algorithm, "target": "3.5 Mbps", "min_rate": "3.5 Mbps", "online": False}
    scenario = pair(far, smc="osb", events=[{"at": "5 min", "join": "far"}])
    solved = {name: line.rate_mbps for name, line in dslnet.solve(scenario).lines.items()}
    assert finals(scenario) == pytest.approx(solved, rel=0.01)


def test_room_that_a_line_does_not_take_up_is_given_back():
    alone = finals(pair(LATE | {"online": False}, smc="osb"))
    waiting = LATE | {"min_rate": "3 Mbps"}
    assert finals(pair(waiting, smc="osb", events=[{"at": "8 min", "leave": "far"}])) == pytest.approx(alone)


@settings(max_examples=20)
@given(plants(), st.sampled_from(["osb", "isb"]), st.integers(0, 1000))
def test_a_plan_is_never_worse_than_iwf(plant, smc, seed):
    random = np.random.default_rng(seed)
    rules = [
        {
            "lines": line["name"],
            "weight": random.uniform(0.1, 1),
            "max_rate": f"{random.uniform(0.3, 4):.2f} Mbps",
            "profile": {"bits": str(random.choice(["integer", "continuous"]))},
        }
        for line in plant["lines"]
    ]
    scenario = {"topology": plant, "profile": {"tones": [[33, 96]]}, "modems": rules}
    flat = [*rules, {"algorithm": "static"}]  # so that the SMC does not start from IWF
    planned = dslnet.solve(scenario | {"smc": smc, "modems": flat})
    assert planned.objective_mbps >= dslnet.solve(scenario).objective_mbps * (1 - 1e-3)
    assert planned.objective_mbps <= (planned.upper_bound_mbps or np.inf) * (1 + 1e-9)
