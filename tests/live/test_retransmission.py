"""Retransmission: what it costs, and what it corrects."""

import numpy as np
import pytest

import dslnet
from dslnet.scenario.keys.features.protection import Retransmission, hum_overhead
from tests.helpers import log, pair, rates
from tests.live.test_error_counters import HUM, INTERLEAVED, counts, far

USUAL = {"retransmission": {"inp": 40, "rein_inp": 2, "reserve": 0.01, "delay": "16 ms"}}
BOTH = {"direction": "both", "profile": {"tones": [[33, 255]], "up": {"tones": [[6, 31]]}}}


def test_its_cost_has_the_check_values():
    assert 100 * rates(pair(USUAL))["far"] / rates(pair())["far"] == pytest.approx(91.49)
    assert hum_overhead(11, 100, 48_000) == pytest.approx(0.025)
    assert Retransmission(inp=40).cost == pytest.approx(1e-4)


@pytest.mark.parametrize(
    ("keys", "impulse", "errored_s"),
    [
        ({"inp": 40}, {"mean_interval": "20 s", "length": "9 ms"}, 0),
        ({"inp": 40}, {"mean_interval": "20 s", "length": "11 ms"}, 600 * (1 - np.exp(-1 / 20))),
        ({"inp": 40}, {"repeat": "1 Hz", "length": "9 ms"}, 0),
        ({"inp": 40}, HUM, 600),
        ({"rein_inp": 2}, HUM, 0),
        ({"rein_inp": 2}, HUM | {"repeat": "120 Hz"}, 600),
        ({"rein_inp": 2, "rein_repeat": "120 Hz"}, HUM | {"repeat": "120 Hz"}, 0),
        ({"rein_inp": 7}, {"mean_interval": "20 s", "length": "100 us"}, 600 * (1 - np.exp(-1 / 20))),
    ],
)
def test_single_impulses_and_hum_each_have_their_own_protection(keys, impulse, errored_s):
    line = far({"retransmission": keys}, impulse=impulse).summary["lines"]["far"]
    assert line["impulse_errored_s"] == pytest.approx(errored_s)


def test_a_block_is_lost_only_if_every_try_is_spoilt():
    spoilt = np.random.default_rng(1).poisson(0.5, (400_000, 3)) > 0  # 2,000 errors a second, and 8 ms for three tries
    left_per_s = Retransmission(delay="8 ms").errors_left_per_s(15 * 2000)
    assert left_per_s == pytest.approx(4000 * spoilt.all(axis=1).mean(), rel=0.02)


def test_it_corrects_the_errors_of_a_thin_margin():
    thin = {"target_margin": "0.5 dB"}
    assert counts(far(thin))[0] > 5
    assert counts(far(thin | USUAL))[0] == 0


def test_one_kind_of_protection_replaces_the_other_with_a_retrain():
    run = far(INTERLEAVED, events=[{"at": "5 min", "for": "5 min", "set": USUAL}], duration="8 min")
    assert log(run, "far", "retrain") == [(300, "retrain")]
    assert run.summary["lines"]["far"]["delay_s"] == 0.016
    assert dslnet.network(pair(USUAL, INTERLEAVED)).settings["far"].retransmission is None
    assert dslnet.load(run.scenario.to_mapping()) == run.scenario


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (pair(USUAL, profile="adsl"), "the profile adsl has no `retransmission`"),
        (pair(USUAL | INTERLEAVED), "not both"),
        (pair({"retransmission": {"inp": 40, "delay": "8 ms"}}), "the delay must be longer"),
        (pair(USUAL, {"retransmission": {"delay": "8 ms"}}), "modems.1.retransmission.delay: impulses of 10 ms"),
        (pair({"retransmission": {"reserve": 0.5}}), "over the limit of 0.1"),
        (pair({"retransmission": {"inp": -1}}), "inp"),
    ],
)
def test_bad_keys_are_refused(scenario, message):
    with pytest.raises(dslnet.InputError, match=message):
        dslnet.load(scenario)


def test_resending_beyond_the_reserve_comes_out_of_the_usable_rate():
    impulse = {"repeat": "10 Hz", "length": "9.75 ms"}  # with the symbol that it reaches into, a tenth of the time
    run = far({"retransmission": {"inp": 40, "reserve": 0.02}, "training": "0 s"}, impulse=impulse, lasting="15 min")
    line = run.summary["lines"]["far"]
    assert line["errored_s"] == 0
    assert line["usable_mbps"] / line["delivered_mbps"] == pytest.approx((1 + 0.9 / 0.9799) / 2)


def test_a_later_rule_changes_only_the_keys_of_a_feature_that_it_gives():
    first = {
        "retransmission": "on",
        "low_power": {"after": "20 s"},
        "sos": {"most": 3},
        "port_power": {"base": "1 W"},
        "up": {"retransmission": {"reserve": 0.05}, "low_power": "off"},
    }
    noise = {"lines": "far", "up": {"virtual_noise": {"levels": "-120 dBm/Hz", "referred_to": "receiver"}}}
    later = {
        "modems.retransmission.delay": "20 ms",
        "modems.low_power.deepest": "3 dB",
        "modems.sos.after": "1 s",
        "modems.port_power.driver": "2 W",
        "modems.far.up.virtual_noise.levels": "-110 dBm/Hz",
    }
    scenario = dslnet.load(pair(first, noise, **BOTH), later)
    for each in (scenario, dslnet.load(scenario.to_mapping())):
        down, up = (one_way.settings["far"] for one_way in dslnet.network(each).directions)
        assert [(own.inp, own.reserve, own.delay_s) for own in (down.retransmission, up.retransmission)] == [
            (40, 0.01, 0.02),
            (40, 0.05, 0.02),
        ]
        assert (down.low_power.after_s, down.low_power.deepest_db, down.sos.most, down.sos.after_s) == (20, 3, 3, 1)
        assert (down.port_power.base_w, down.port_power.driver_w) == (1, 2)
        assert (up.virtual_noise.referred_to, up.virtual_noise.levels[0][1]) == ("receiver", -110)
    levels, full = ({"virtual_noise": value} for value in ("-90 dBm/Hz", "full-binder"))
    assert dslnet.network(pair(levels, full)).settings["far"].virtual_noise.is_full_binder


def test_keys_that_a_line_has_already_bring_no_retrain():
    run = far({"retransmission": "on"}, events=[{"at": "5 min", "set": USUAL}], duration="6 min")
    assert not log(run, "far", "retrain")


def test_one_direction_can_have_the_other_kind():
    down, up = dslnet.network(pair(INTERLEAVED | {"up": USUAL}, **BOTH)).directions
    assert (down.settings["far"].retransmission, up.settings["far"].protection) == (None, None)
    assert down.settings["far"].protection
    assert up.settings["far"].retransmission


@pytest.mark.parametrize(("every_ms", "lost"), [(100, "-10 %"), (12.5, "-80 %")])
def test_the_answer_tells_what_resending_takes(every_ms, lost):
    impulse = {"lines": "far", "mean_interval": f"{every_ms} ms", "length": "9.75 ms"}
    run = dslnet.run(pair({"retransmission": {"inp": 40}}, events=[{"at": "5 min", "impulse": impulse}]))
    answer = dslnet.describe(run).answer
    assert "far loses rate to retransmission" in answer
    assert answer.endswith(f"({lost}).")
