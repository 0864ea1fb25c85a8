"""Targets and minimum rates just over and just under what a line can carry."""

import pytest

import dslnet
from tests.helpers import at, binder, log, pair, rates

pytestmark = pytest.mark.filterwarnings("ignore::dslnet.InputWarning")
WAYS = pytest.mark.parametrize(
    ("algorithm", "adaptation", "bits", "length_m", "smc"),
    [
        ("iwf", "sra", "continuous", 300, {}),
        ("iwf", "fixed", "integer", 3000, {}),
        ("iwf", "instant", "continuous", 3000, {}),
        ("iwf", "sra", "continuous", 300, {"smc": "osb"}),
        ("fm-iwf", "fixed", "continuous", 300, {}),
        ("fm-iwf", "sra", "integer", 3000, {}),
        ("flat-pbo", "sra", "continuous", 5000, {}),
        ("scawf", "sra", "integer", 3000, {}),
        ("scale", "fixed", "continuous", 3000, {}),
    ],
)


def lone_line(algorithm, adaptation, bits, length_m, smc):
    """A function from the line's keys to its scenario, and the most that the line can carry."""

    def scenario(**keys):
        modems = [{"algorithm": algorithm, "adaptation": adaptation, "target": "50 Mbps"} | keys]
        profile = {"base": "adsl", "bits": bits}
        return {"topology": binder([length_m]), "profile": profile, "duration": "5 min", "modems": modems} | smc

    return scenario, rates(scenario())["l0"]


@WAYS
def test_a_target_just_over_reach_is_not_given(algorithm, adaptation, bits, length_m, smc):
    scenario, reach_mbps = lone_line(algorithm, adaptation, bits, length_m, smc)
    run = dslnet.run(scenario(target=f"{1.007 * reach_mbps} Mbps"))
    line = run.summary["lines"]["l0"]
    assert 0.99 * reach_mbps < line["final_rate_mbps"] <= reach_mbps * (1 + 1e-4)
    assert not log(run, kinds="retrain")


@WAYS
def test_a_line_comes_up_only_if_it_can_carry_its_minimum_rate(algorithm, adaptation, bits, length_m, smc):
    scenario, reach_mbps = lone_line(algorithm, adaptation, bits, length_m, smc)
    over, under = (dslnet.run(scenario(min_rate=f"{share * reach_mbps} Mbps")) for share in (1.007, 0.99))
    assert not log(over, kinds="showtime")
    assert log(under, kinds="showtime retrain") == [(30, "showtime")]


def test_a_line_is_not_held_to_the_rate_at_which_a_neighbours_return_dropped_it():
    far = {"lines": "far", "adaptation": "fixed", "min_rate": "3 Mbps", "online": False}
    events = [{"at": "2 min", "for": "3 min", "power_failure": "rt"}, {"at": "280 s", "join": "far"}]
    run = dslnet.run(pair(far, smc={"algorithm": "osb", "delay": "2 min"}, events=events))
    assert [kind for _, kind in log(run, "far", "showtime retrain")] == ["showtime", "retrain", "showtime"]
    assert run.summary["lines"]["far"]["final_rate_mbps"] >= 3


def test_a_line_that_drops_before_the_first_plan_comes_up_once_the_smc_has_made_room():
    far = {"lines": "far", "min_rate": "3 Mbps", "retrain_after_ses": 10}
    run = dslnet.run(pair(far, {"lines": "near", "training": "31 s"}, smc="osb", duration="10 min"))
    assert [kind for _, kind in log(run, "far", "showtime retrain")] == ["showtime", "retrain", "showtime"]
    assert run.summary["lines"]["far"]["final_rate_mbps"] >= 3


@pytest.mark.parametrize("algorithm", ["scawf", "scale"])
def test_whole_bits_at_their_cap_outlast_a_noise_within_the_deadband(algorithm):
    faint = {"at": "3 min", "noise": {"level": "-170 dBm/Hz"}}
    plant = {"topology": binder([300]), "profile": {"base": "adsl", "bits": "integer"}}
    run = dslnet.run(pair({"algorithm": algorithm, "adaptation": "instant"}, **plant, duration="3 min", events=[faint]))
    assert at(run, "l0", 180)["rate_mbps"] == pytest.approx(223 * 15 * 4000 * 0.92 / 1e6)
