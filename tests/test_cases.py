"""The reference cases: what an independent NumPy and CVXPY implementation gets."""

import pytest

import dslnet
from tests.helpers import EXPECTED, case


def having(key):
    return [name for name, expected in EXPECTED.items() if key in expected]


def assert_agrees(expected, rate_mbps, power_dbm):
    assert rate_mbps == pytest.approx(expected["rate_mbps"], rel=0.002, abs=0.001)
    assert power_dbm == pytest.approx(expected["power_dbm"], abs=0.05)


@pytest.mark.parametrize("order", ["sequential", "simultaneous", "random"])
@pytest.mark.parametrize("name", having("lines"))
def test_solve(name, order):
    solution = dslnet.solve(case(name, {"solver.order": order}))
    assert solution.converged
    assert len(solution.trace) == solution.iterations
    for line, expected in EXPECTED[name]["lines"].items():
        assert_agrees(expected, solution.lines[line].rate_mbps, solution.lines[line].power_dbm)


@pytest.mark.parametrize("name", having("lines"))
def test_the_end_of_a_live_run(name):
    run = dslnet.run(case(name, {"duration": "10 min", "modems.deadband": "0.01 dB"}))
    last = {row["line"]: row for row in run.samples.to_pylist()}
    for line, expected in EXPECTED[name]["lines"].items():
        assert_agrees(expected, last[line]["supported_mbps"], last[line]["power_dbm"])
    assert run.summary["wci"]["violations"] == 0


@pytest.mark.parametrize("name", having("objective_mbps_at_least"))
def test_objective(name):
    solution, expected = dslnet.solve(case(name)), EXPECTED[name]
    assert solution.converged
    assert expected["objective_mbps_at_least"] <= solution.objective_mbps <= expected.get("objective_mbps_at_most", 1e9)


@pytest.mark.parametrize("name", having("wci_mbps"))
def test_guarantees(name):
    lines = dslnet.wci(case(name)).lines
    for line, (low, high) in EXPECTED[name]["wci_mbps"].items():
        found = lines[line]
        assert found.lower_mbps <= high
        assert found.upper_mbps >= low
        assert found.upper_mbps - found.lower_mbps <= 0.001 * found.upper_mbps
        assert found.lower_mbps <= found.iwf_mbps
