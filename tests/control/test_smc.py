"""The SMC as a process: OSB's plans, and SCALE's messages."""

import numpy as np
import pytest

import dslnet
from tests.helpers import at, binder, case, log, pair, rates

ON_THE_TENS = {"phase": "0 s", "jitter": 0}
AWAY = {"lines": "near", "online": False}
SCALE = {"algorithm": "scale", "adaptation": "instant"}
FAR = {"lines": "far", "target": "3 Mbps"}


def finals(run):
    return {row["line"]: row["supported_mbps"] for row in run.samples.to_pylist()}


def test_the_smc_restores_a_long_line_after_its_delay():
    run = dslnet.run(dslnet.load("smc-restores", {"modems.phase": "0 s", "modems.jitter": 0}))
    assert log(run, kinds="smc-start smc-applied")[2:] == [
        (635, "smc-start"),
        (760, "smc-applied"),
        (760, "smc-applied"),
    ]
    assert [at(run, "far", time_s)["rate_mbps"] >= 3.5 for time_s in (600, 700, 755, 780)] == [True, False, False, True]
    record = run.optimisations.to_pylist()[1]
    assert (
        record.items()
        >= {"start_s": 635, "cause": "join", "lines": ["far", "near"], "method": "osb", "applied_s": 760}.items()
    )
    assert sum(finals(run).values()) == pytest.approx(record["objective_mbps"], rel=1e-4)
    assert record["objective_mbps"] <= record["upper_bound_mbps"]


def test_live_whole_bits_keep_every_bit_of_the_plan():
    run = dslnet.run(case("co-rt-osb", {"duration": "5 min"}))
    assert sum(finals(run).values()) / 2 == pytest.approx(run.optimisations["objective_mbps"][0].as_py())


def test_the_hold_off_gathers_a_burst_and_the_timer_adds_more():
    events = [{"at": "600 s", "set": FAR}, {"at": "610 s", "noise": {"level": "-138 dBm/Hz"}}]
    run = dslnet.run(pair(smc={"hold_off": "20 s", "every": "20 min"}, events=events))
    assert [(row["start_s"], row["cause"]) for row in run.optimisations.to_pylist()] == [
        (50, "start"),
        (620, "set, noise"),
        (1220, "timer"),
    ]


def test_a_result_is_stale_for_a_line_that_has_changed():
    run = dslnet.run(
        pair(ON_THE_TENS, smc={"delay": "2 min"}, events=[{"at": "1 min", "for": "10 s", "leave": "near"}])
    )
    assert run.optimisations["stale"].to_pylist() == [["near"], []]
    assert log(run, "far", "smc-applied") == [(160, "smc-applied"), (290, "smc-applied")]
    assert log(run, "near", "smc-applied") == [(290, "smc-applied")]


def pushed_out(delay_s, *events):
    """The near line comes up at 630 s, and the far one retrains for its margin from 690 to 720 s."""
    modems = {"lines": "far", "adaptation": "fixed"}, {"lines": "near", "online": False}
    events = [{"at": "10 min", "join": "near"}, *events]
    return pair(*modems, smc={"algorithm": "osb", "delay": f"{delay_s} s"}, events=events)


@pytest.mark.parametrize("delay_s", [30, 70, 80])
def test_a_line_that_retrains_by_itself_is_planned_for_and_comes_back_on_the_plan(delay_s):
    run = dslnet.run(scenario := pushed_out(delay_s))
    planned_mbps = rates(scenario)["far"]
    assert log(run, "far", "retrain") == [(690, "retrain")]
    assert finals(run)["far"] == pytest.approx(planned_mbps, rel=2e-3)
    assert all((row["lines"], row["stale"]) == (["far", "near"], []) for row in run.optimisations.to_pylist()[1:])
    applied = [row for row in run.events.to_pylist() if (row["kind"], row["line"]) == ("smc-applied", "far")]
    assert all(row["rate_mbps"] == pytest.approx(planned_mbps, rel=2e-3) for row in applied if row["time_s"] >= 720)


@pytest.mark.parametrize(
    "event", [{"leave": "far"}, {"set": {"lines": "far", "min_rate": "9 Mbps"}}], ids=["it leaves", "it cannot return"]
)
@pytest.mark.filterwarnings("ignore::dslnet.InputWarning")
def test_the_room_of_a_line_that_does_not_return_is_given_back(event):
    run = dslnet.run(pushed_out(30, {"at": "700 s"} | event))
    last = at(run, "near", 1800)
    assert last["supported_mbps"] == pytest.approx(last["attainable_mbps"], rel=1e-3)
    assert run.episodes["settled"][-1].as_py()


def test_lost_spectra_are_sent_again():
    run = dslnet.run(pair(FAR, smc={"loss": 0.8}))
    assert run.summary["smc"]["messages"] > 2
    assert finals(run) == pytest.approx(rates(pair(FAR, smc="osb")), rel=2e-3)


def test_nothing_is_planned_while_the_smc_is_down():
    run = dslnet.run("smc-outage")
    assert log(run, kinds="smc-start smc-off smc-on") == [
        (35, "smc-start"),
        (300, "smc-off"),
        (1500, "smc-on"),
        (1505, "smc-start"),
    ]
    assert at(run, "far", 1400)["rate_mbps"] < 2 < 3.5 <= at(run, "far", 1800)["rate_mbps"]


def test_a_failure_loses_the_computation_in_hand():
    run = dslnet.run(pair(smc="osb", events=[{"at": "50 s", "smc": "off"}]))
    assert run.optimisations["applied_s"].to_pylist() == [None]


def test_wrong_crosstalk_knowledge_costs_rate_and_the_bound():
    exact, wrong = (dslnet.solve(pair(smc={"crosstalk_error": error})) for error in ("0 dB", "15 dB"))
    assert wrong.objective_mbps < exact.objective_mbps
    assert wrong.upper_bound_mbps is None


def test_lines_outside_the_smc_count_as_noise():
    run = dslnet.run(pair(smc={"lines": "far"}))
    assert log(run, "near", "smc-applied") == []
    assert finals(run) == pytest.approx(rates(pair()), rel=2e-3)


def test_infeasible_targets_are_named_and_approached():
    with pytest.warns(dslnet.InputWarning, match="targets of far"):
        solution = dslnet.solve(pair({"lines": "far", "target": "9 Mbps"}, smc="osb"))
    assert solution.lines["far"].target_met is False
    assert solution.lines["far"].rate_mbps > 4.4


def test_a_large_group_gets_isb_once_said_or_a_refusal():
    changes = {"duration": "30 min", "smc": "osb", "modems.target": "none", "modems.algorithm": "iwf"}
    with pytest.warns(dslnet.InputWarning, match="too large for OSB") as said:
        run = dslnet.run(dslnet.load("day-night", changes))
    assert len(said) == 1 < run.optimisations.num_rows == run.summary["smc"]["isb_fallbacks"]
    assert set(run.optimisations["method"].to_pylist()) == {"isb"}
    with pytest.raises(dslnet.InputError, match="50 coupled lines are too many for OSB"):
        dslnet.load("day-night", changes | {"smc.too_large": "refuse"})


def test_a_refusal_comes_before_the_run_when_identical_lines_may_not_share():
    changes = {"smc.algorithm": "osb", "smc.too_large": "refuse"}
    assert dslnet.check(dslnet.load("osb-vdsl", changes))["valid"]
    with pytest.raises(dslnet.InputError, match="8 coupled lines are too many for OSB"):
        dslnet.load("osb-vdsl", changes | {"smc.share_identical": False})


def test_a_plan_kept_through_a_retrain_obeys_a_budget_lowered_meanwhile():
    events = [{"at": "300 s", "noise": {"level": "-90 dBm/Hz"}}, {"at": "320 s", "set": {"power": "0 dBm"}}]
    modems = {"adaptation": "fixed", "retrain_time": "10 s"}
    run = dslnet.run(
        {"topology": "co-rt", "duration": "6 min", "sample": "10 s", "smc": "isb", "modems": modems, "events": events}
    )
    for line in ("far", "near"):
        assert [at(run, line, time_s)["state"] for time_s in (320, 350)] == ["training", "showtime"]
        assert at(run, line, 350)["power_dbm"] <= 1e-6


def test_siw_starts_again_when_the_lines_change():
    run = dslnet.run(pair(FAR, AWAY, smc="siw", events=[{"at": "10 min", "join": "near"}]))
    assert run.optimisations["method"].to_pylist() == ["siw", "siw"]
    assert finals(run) == pytest.approx(rates(pair(FAR, smc="siw")), rel=1e-3)


@pytest.mark.parametrize("loss", [0, 0.1])
@pytest.mark.parametrize(
    ("name", "changes"), [("co-rt-scale", {}), ("upstream-scale", {}), ("co-rt-scale", {"modems.far.target": "2 Mbps"})]
)
def test_live_scale_reaches_what_solve_finds(name, changes, loss):
    scenario = case(name, changes | {"duration": "1 h", "smc.loss": loss})
    live, solved = finals(dslnet.run(scenario)), rates(scenario)
    assert sum(live.values()) == pytest.approx(sum(solved.values()), rel=1e-3)
    assert live == pytest.approx(solved, rel=0.01, abs=0.07)  # a tone or two may end with another line


def test_scale_falls_back_to_iwf_without_its_smc():
    run = dslnet.run(pair(SCALE, events=[{"at": "15 min", "smc": "off"}]))
    assert at(run, "far", 890)["supported_mbps"] > 1.4
    assert finals(run) == pytest.approx(rates(pair()), rel=2e-3)
    assert rates(pair(SCALE, smc="off")) == pytest.approx(rates(pair()), rel=1e-3)


def test_scale_takes_abandoned_tones_back():
    simulation = dslnet.Simulation(pair(SCALE, {"lines": "near", "weight": 3}))
    simulation.run_until("20 min")
    assert np.count_nonzero(simulation.line("far").bits > 0.01) < 80
    simulation.act({"leave": "near"})
    simulation.run_until("25 min")
    line = simulation.line("far")
    assert np.count_nonzero(line.bits > 0.01) > 140
    assert line.supported_mbps == pytest.approx(line.attainable_mbps, rel=1e-3)


def test_scale_counts_its_messages_and_can_save_on_them():
    def run(**options):
        return dslnet.run(pair(SCALE | ON_THE_TENS | {"options": options}, duration="1025 s"))

    full, part = run(), run(band=["400 kHz", "2 MHz"], tighten_every=3)
    assert full.summary["smc"]["messages"] == 2 * (100 + 99)
    assert full.summary["smc"]["message_bytes"] == 398 * 223 * 4
    assert part.summary["smc"]["message_bytes"] == 398 * 163 * 4
    assert sum(rates(pair()).values()) * 0.999 < sum(finals(part).values()) < sum(finals(full).values())


def test_a_fixed_line_retrains_once_onto_its_plan():
    run = dslnet.run(pair({"adaptation": "fixed"}, FAR, smc="osb", duration="1 h"))
    near = run.summary["lines"]["near"]
    assert near["retrains"] == 1
    assert near["final_rate_mbps"] == pytest.approx(rates(pair(FAR, smc="osb"))["near"], rel=0.02)


def test_an_sra_line_takes_up_a_plan_without_losing_margin():
    run = dslnet.run(pair(AWAY, {"lines": "far", "target": "1 Mbps"}, smc="siw"))
    assert run.summary["lines"]["far"]["final_rate_mbps"] == pytest.approx(1)
    assert run.summary["lines"]["far"]["least_margin_db"] == pytest.approx(6, abs=0.01)


def test_scale_lines_come_to_rest_under_a_plan():
    run = dslnet.run(pair(SCALE, smc="osb", events=[{"at": "20 min", "leave": "near"}]))
    assert run.episodes["outcome"].to_pylist() == ["settled", "settled"]


def test_a_fixed_line_that_was_planned_silent_gets_a_rate_when_the_plan_changes():
    events = [{"at": "0 s", "for": "15 min", "set": {"lines": "far", "weight": 0}}]
    run = dslnet.run(pair({"adaptation": "fixed"}, smc="osb", events=events))
    assert at(run, "far", 800)["rate_mbps"] == 0 < at(run, "far", 1800)["rate_mbps"]


def test_the_smc_plans_again_only_once_the_noise_has_crept_out_of_the_deadband():
    levels = ["-170 dBm/Hz", "-161 dBm/Hz", "-161 dBm/Hz"]  # they add 0.1 %, 0.8 % and 0.8 % to the floor
    events = [{"at": f"{5 * (n + 1)} min", "noise": {"level": level}} for n, level in enumerate(levels)]
    run = dslnet.run(pair(smc="siw", events=events))
    assert [time_s for time_s, _ in log(run, kinds="smc-start")] == [35, 905]
    assert run.episodes["start_s"].to_pylist() == [30, 300, 600, 900]


def test_isb_does_not_stay_under_a_target_that_a_cold_start_would_meet():
    noise = {"lines": "near", "level": "-112 dBm/Hz", "band": ["450 kHz", "1.1 MHz"]}
    scenario = {"topology": "co-rt", "smc": "isb", "duration": "4 min", "modems": [{"target": "3 Mbps"}]}
    run = dslnet.run(scenario | {"events": [{"at": "2 min", "noise": noise}]})
    assert run.optimisations["missed"].to_pylist() == [[], []]
    assert min(finals(run).values()) >= 3 * (1 - 1e-6)


def annex_m_beside_annex_a(*modems, **keys):
    """The upstream of l1 hears the downstream of l0, and the other way round."""
    keys |= {"topology": binder([4500, 4500], "worst-case"), "profile": "adsl2+", "direction": "both", "tone_group": 2}
    return pair({"lines": "l1", "profile": "adsl2+-annex-m"}, *modems, smc="osb", wci="off", **keys)


def test_the_smc_plans_again_when_the_other_direction_changes_its_near_end_crosstalk():
    held = {"lines": "l1", "up": {"target": "1.6 Mbps", "weight": 0}}
    quiet_at_first = {"at": "0 s", "for": "10 min", "set": {"lines": "l0", "down": {"power": "-10 dBm"}}}
    run = dslnet.run(annex_m_beside_annex_a(held, events=[quiet_at_first])).one_way("up")
    assert 1.6 <= at(run, "l1", 1800)["supported_mbps"] * 1.001 < 1.65
    assert run.episodes["settled"][-1].as_py()


def test_a_target_that_only_the_other_direction_could_make_room_for_is_not_called_impossible():
    wanted = {"lines": "l1", "up": {"target": "2.9 Mbps"}}
    with pytest.warns(dslnet.InputWarning, match="less downstream power may make room"):
        dslnet.solve(annex_m_beside_annex_a(wanted))
    helped = dslnet.solve(annex_m_beside_annex_a(wanted, {"lines": "l0", "down": {"power": "-10 dBm"}}))
    assert helped.up.lines["l1"].target_met
