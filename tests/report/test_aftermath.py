"""An answer says what is left when an event has ended, unless the lines simply recover."""

import re

import pytest

import dslnet
from tests.helpers import binder, pair

NOISE = {"at": "10 min", "for": "20 min", "noise": {"lines": "l0", "level": "-105 dBm/Hz"}}


def run(adaptation, *events, **keys):
    scenario = {"topology": binder([2000, 2500], "worst-case"), "duration": "1 h", "events": list(events)}
    result = dslnet.run(scenario | {"modems": [{"lines": "l0", "adaptation": adaptation}]} | keys)
    return result.summary["lines"]["l0"], dslnet.describe(result).answer


@pytest.mark.parametrize("churn", [[], [{"lines": "l1", "online": 1.0}]], ids=["quiet", "under churn"])
def test_a_fixed_rate_that_stays_low_after_the_noise_is_told(churn):
    line, answer = run("fixed", NOISE, churn=churn)
    assert answer.endswith(f"ends at 30 min, l0 fails to recover, and has {line['final_rate_mbps']:.2f} Mbit/s.")
    assert "after the noise changes" not in answer


def test_a_line_that_recovers_gets_no_second_sentence():
    assert "recover" not in run("sra", NOISE)[1]


def test_a_loss_that_another_event_keeps_up_is_no_failure_to_recover():
    cap = {"at": "20 min", "set": {"lines": "l0", "power": "0 dBm"}}
    assert "recover" not in run("sra", NOISE, cap)[1]


def test_a_power_cut_with_a_smooth_restart_tells_the_restart():
    result = dslnet.run(dslnet.load("power-cut", {"modems.adaptation": "sra"}))
    rates_mbps = [line["final_rate_mbps"] for line in result.summary["lines"].values()]
    described = dslnet.describe(result)
    assert f"all 24 lines come up and end at {sum(rates_mbps) / 24:.2f} Mbit/s" in described.answer
    assert not any("retrains" in remark for remark in described.remarks)


CUT = {"at": "20 min", "for": "20 min", "cut": "feeder"}


@pytest.mark.parametrize("churn", [[], [{"lines": "near", "online": 1.0}]], ids=["quiet", "under churn"])
def test_an_outage_is_told_with_the_return_of_its_own_lines(churn):
    failure = {"at": "20 min", "for": "20 min", "power_failure": "rt"}
    answer = dslnet.describe(dslnet.run(pair(duration="1 h", events=[failure], churn=churn))).answer
    first, second = answer.split(". ")
    assert first.endswith("near goes out of service")
    assert ("near recovers within 30 s" if churn else "near comes up at") in second
    assert "far" not in answer  # it only gives back what it had gained


def test_a_long_outage_outranks_a_short_dip_and_has_no_columns_of_one_step():
    dip = {"at": "5 min", "for": "20 s", "noise": {"lines": "near", "level": "-100 dBm/Hz"}}
    described = dslnet.describe(dslnet.run(pair(duration="1 h", events=[dip, CUT])))
    assert described.answer.startswith("After the cut of feeder at 20 min, far goes out of service.")
    assert "Before" not in str(described)


def test_a_trade_is_told_from_both_sides():
    result = dslnet.run(pair(events=[{"at": "10 min", "set": {"lines": "near", "power": "-10 dBm"}}]))
    far_mbps = result.summary["lines"]["far"]["final_rate_mbps"]
    assert re.search(rf"near falls .*, far rises from [\d.]+ to {far_mbps:.2f}", dslnet.describe(result).answer)


def test_a_target_that_is_met_only_after_a_later_step_names_that_step():
    assert ", following the return of the SMC at " in dslnet.describe(dslnet.run("smc-outage")).answer
