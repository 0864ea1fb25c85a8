"""An answer says what is left when an event has ended, unless the lines simply recover."""

import pytest

import dslnet
from tests.helpers import binder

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
