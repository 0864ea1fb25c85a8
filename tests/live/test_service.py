"""Rates, margins and retrains, and the masks and vectoring that shape them."""

import numpy as np
import pytest

import dslnet
from tests.helpers import at, case, log, pair, rates

VISIT = [{"at": "10 min", "for": "10 min", "join": "near"}]
AWAY = {"lines": "near", "online": False}


def far(**keys):
    return {"lines": "far"} | keys


def test_a_fixed_line_loses_margin_then_retrains_and_keeps_the_lower_rate():
    run = dslnet.run(pair(AWAY, far(adaptation="fixed"), events=VISIT))
    assert log(run, "far") == [(0, "join"), (30, "showtime"), (690, "retrain"), (720, "showtime")]
    before, hit, low, after = (at(run, "far", time_s) for time_s in (600, 660, 900, 1800))
    assert before["margin_db"] == pytest.approx(6, abs=0.01)
    assert (hit["rate_mbps"], hit["margin_db"] < 0) == (before["rate_mbps"], True)
    assert low["rate_mbps"] == after["rate_mbps"] == pytest.approx(rates(pair())["far"], rel=1e-3)
    assert after["margin_db"] > 20
    line = run.summary["lines"]["far"]
    assert (line["retrains"], line["unavailable_s"]) == (1, 30)
    assert line["least_margin_db"] <= hit["margin_db"]
    assert "low margin after join of near" in run.events["detail"].to_pylist()


def test_an_sra_line_shifts_after_its_times_and_recovers_by_itself():
    run = dslnet.run(pair(AWAY, far(target="2 Mbps"), events=VISIT))
    shifts = log(run, "far", "downshift upshift retrain")
    assert shifts[0] == (632, "downshift")
    assert (1208, "upshift") in shifts
    assert at(run, "far", 1800)["rate_mbps"] == pytest.approx(at(run, "far", 600)["rate_mbps"], rel=0.05)
    assert run.summary["lines"]["far"]["retrains"] == 0
    assert run.summary["lines"]["far"]["under_target_s"] == pytest.approx(1208 - 632)


def test_a_dip_shorter_than_the_downshift_time_is_ridden_out():
    burst = [{"at": "10 min", "for": "4 s", "noise": {"level": "-120 dBm/Hz"}}]
    run = dslnet.run(pair(AWAY, far(downshift_time="5 s", algorithm="static"), events=burst))
    assert log(run, "far", "downshift upshift") == []
    assert run.summary["lines"]["far"]["least_margin_db"] == pytest.approx(6 - 10 * np.log10(101), abs=0.01)


def test_an_instant_line_always_has_its_supported_rate():
    samples = dslnet.run(pair({"adaptation": "instant"}, AWAY, events=VISIT)).samples
    assert samples["rate_mbps"].equals(samples["supported_mbps"])


def test_a_line_that_cannot_reach_its_minimum_rate_keeps_trying():
    run = dslnet.run(pair(AWAY, far(min_rate="2 Mbps"), events=VISIT))
    assert log(run, "far", "retrain train-failed showtime") == [
        (30, "showtime"),
        (690, "retrain"),
        (720, "train-failed"),
        (1200, "showtime"),
    ]
    assert (run.summary["lines"]["far"]["failed_trainings"], run.summary["lines"]["far"]["unavailable_s"]) == (16, 510)


def test_a_service_cap_turns_rate_into_margin():
    sample = at(dslnet.run(pair({"lines": "near", "max_rate": "8 Mbps"})), "near", 600)
    assert sample["rate_mbps"] == 8
    assert sample["margin_db"] == pytest.approx(6 + 3.0103 * (sample["supported_mbps"] - 8) / 0.004 / 223, abs=0.1)


def test_upstream_back_off_is_the_stated_mask_and_helps_long_lines():
    scenario = case("upstream-iwf", {"modems.upbo": "on"})
    lines, channel = dslnet.solve(scenario).lines, dslnet.network(scenario).channel()
    received = lines["near-1"].psd_dbm_hz + 10 * np.log10(channel.direct[4])
    root_mhz = np.sqrt(channel.frequency_hz / 1e6)
    reference = np.where(root_mhz < 2.5, -47.3 - 28.01 * root_mhz, -54 - 19.22 * root_mhz)
    assert (received - reference).max() == pytest.approx(0, abs=1e-6)
    assert (received - reference).min() > -1
    assert lines["far-1"].rate_mbps > 5 * rates(case("upstream-iwf"))["far-1"]


def test_shaping_lets_a_cabinet_disturb_no_more_than_the_exchange_would():
    plain, shaped = rates("new-rt"), dslnet.solve("new-rt-shaped").lines
    assert shaped["old-1"].rate_mbps > 1.3 * plain["old-1"]
    assert 0.9 * plain["new-1"] < shaped["new-1"].rate_mbps < plain["new-1"]
    at_300_khz = np.searchsorted(shaped["new-1"].frequency_hz, 3e5)
    assert shaped["new-1"].psd_dbm_hz[at_300_khz] == pytest.approx(-40 - 3 * 11.08, abs=0.5)
    assert shaped["old-1"].bits[shaped["old-1"].frequency_hz > 2.21e6].sum() == 0


def test_vectoring_cancels_within_one_node_only():
    lines = [{"name": "in", "from": "rt", "to": "b", "count": 2}, {"name": "out", "from": "rt", "to": "b"}]
    base = {"topology": {"extends": "co-rt", "lines": lines}}
    plain = dslnet.network(base).channel().coupling
    vectored = dslnet.network(base | {"vectoring": [{"lines": ["in", "far"], "depth": "20 dB"}]}).channel().coupling
    plain[[2, 3], [3, 2]] /= 100
    assert vectored == pytest.approx(plain)


def test_the_guarantee_follows_budgets_noise_and_plant():
    events = [
        {"at": "5 min", "for": "2 min", "set": {"lines": "near", "power": "0 dBm"}},
        {"at": "10 min", "for": "2 min", "noise": {"lines": "far", "level": "-100 dBm/Hz"}},
        {"at": "15 min", "for": "2 min", "cut": "a-b"},
        {"at": "20 min", "leave": "near"},
    ]
    run, online = (dslnet.run(pair(events=events, wci=mode)) for mode in ("provisioned", "online"))
    usual, backed_off, noisy, cut, left = (at(run, "far", time_s)["wci_mbps"] for time_s in (60, 300, 600, 900, 1500))
    assert noisy < usual == left < backed_off < cut == at(online, "far", 1500)["wci_mbps"]
    assert run.summary["lines"]["far"]["guaranteed_mbps"] == noisy
    assert run.summary["wci"]["violations"] == online.summary["wci"]["violations"] == 0


def test_verdicts_tell_a_slow_modem_from_a_choice():
    slow = far(period="5 min", phase="0 s", jitter=0, adaptation="instant")
    jammed = {
        "at": "0 s",
        "for": "340 s",
        "noise": {"lines": "far", "level": "-60 dBm/Hz", "band": ["0 Hz", "300 kHz"]},
    }
    run = dslnet.run(pair(slow, AWAY, events=[jammed], wci="online"))
    assert [at(run, "far", time_s)["wci_verdict"] for time_s in (0, 400, 600)] == [None, "stale", "holds"]
    assert run.summary["lines"]["far"]["verdict_s"] == {"holds": 1510, "stale": 260, "by-choice": 0, "violation": 0}
    chosen = dslnet.run(pair({"lines": "near", "algorithm": "fm-iwf", "target": "3 Mbps"}))
    assert at(chosen, "near", 600)["wci_verdict"] == "by-choice"


def test_a_disturber_over_its_declared_budget_is_caught():
    run = dslnet.run(pair(AWAY | {"declared_power": "-10 dBm"}, events=VISIT))
    (event,) = (event for event in run.events.to_pylist() if event["kind"] == "violation")
    sample = at(run, "far", 630)
    assert (event["line"], event["time_s"], sample["wci_verdict"]) == ("far", 630, "violation")
    assert event["shortfall_mbps"] == pytest.approx(sample["wci_mbps"] - sample["attainable_mbps"])
    assert run.summary["lines"]["far"]["least_headroom_mbps"] < -1


def test_next_and_echo_lower_the_guarantee_only_where_the_directions_overlap():
    def near_mbps(profile, **more):
        return dslnet.wci(pair(profile=profile), **more).lines["near"].lower_mbps

    overlapping = {"tones": [[33, 255]]}
    assert (
        near_mbps(overlapping, next_db=-50, echo_db=-70) < near_mbps(overlapping, echo_db=-70) < near_mbps(overlapping)
    )
    assert near_mbps("adsl", next_db=-50, echo_db=-70) == pytest.approx(near_mbps("adsl"), rel=1e-3)


def test_stale_ends_with_the_modems_answer_even_if_that_changes_nothing():
    quiet = {"algorithm": "static", "adaptation": "instant", "options": {"level": "-60 dBm/Hz"}}
    run = dslnet.run(pair(quiet, events=[{"at": "2 min", "noise": {"lines": "far", "level": "-120 dBm/Hz"}}]))
    assert [at(run, "far", time_s)["wci_verdict"] for time_s in (120, 140)] == ["stale", "by-choice"]


def test_the_mean_rate_of_whole_bits_agrees_with_dense_samples():
    twins = {"extends": "co-rt", "lines": [{"name": "far", "from": "rt", "to": "b"}]}
    profile = {"base": "adsl", "bits": "integer"}
    run = dslnet.run(pair({"adaptation": "instant"}, topology=twins, profile=profile, sample="1 s", duration="10 min"))
    sampled = [
        row["rate_mbps"] for row in run.samples.to_pylist() if (row["line"], row["state"]) == ("far", "showtime")
    ]
    assert run.summary["lines"]["far"]["mean_rate_mbps"] == pytest.approx(np.mean(sampled), rel=0.003)


def test_a_missed_target_is_reported_by_an_algorithm_that_never_settles():
    run = dslnet.run(pair({"algorithm": "scale", "measurement_error": "0.3 dB"}, far(target="20 Mbps")))
    assert len(log(run, "far", "target-missed")) == 1
    assert run.summary["lines"]["far"]["target_met"] is False


def test_a_fixed_line_retrains_for_a_new_service_rate_and_back():
    cap = [{"at": "10 min", "for": "5 min", "set": {"lines": "near", "max_rate": "1 Mbps"}}]
    run = dslnet.run(pair({"adaptation": "fixed"}, events=cap))
    assert [at(run, "near", time_s)["rate_mbps"] for time_s in (500, 700, 1000)] == pytest.approx(
        [12.2, 1, 12.2], rel=0.01
    )
