"""Lines get what they can carry, and are promised no more. These laws hold under every algorithm."""

import copy
import itertools

import dslnet
from tests.fuzz.case import LONG_S, by_line, last_samples
from tests.fuzz.scenarios import DURATION_S, solved_mbps, within_top_rate_mbps

_ROUNDING = 1e-5
_KEPT_TABLE = 0.01
_DEADBANDS_WORTH = 0.005  # 0.05 dB is 0.017 bits on each tone, of which a weak line has three or four
_GROUPED_TONES = 0.05  # a line alone has other groups of tones, and whole bits move a group at a time


def _most_mbps(case, line, direction):
    return case.alone_mbps[line, direction] * (1 + (_GROUPED_TONES if "tone_group" in case.scenario else _ROUNDING))


def no_guarantee_is_violated(case):
    assert case.usual.summary["wci"]["violations"] == 0
    assert "violation" not in case.fine.samples["wci_verdict"].to_pylist()


def no_guarantee_is_over_what_the_line_attains(case):
    """Under IWF a line with whole bits keeps its table, and so rests a few bits under what it could load."""
    iwf_factor = 1 + (_KEPT_TABLE if "bits" in case.scenario["profile"] else _ROUNDING)
    first = case.quiet.scenario.directions[0]
    for name, both in dslnet.wci(case.scenario).lines.items():
        for direction, line in [(first, both), *([("up", both.up)] if both.up else [])]:
            assert line.lower_mbps <= _most_mbps(case, name, direction)
            assert line.lower_mbps <= line.iwf_mbps * iwf_factor
            assert not line.target_guaranteed or line.target_mbps <= line.lower_mbps
            if case.rules[name]["algorithm"] == "iwf" and "smc" not in case.scenario and case.solution.converged:
                assert line.lower_mbps <= case.solved_mbps[name, direction] * iwf_factor
    for row in case.quiet.samples.to_pylist():
        assert (row["wci_mbps"] or 0) <= _most_mbps(case, row["line"], row["direction"])
    for row in case.fine.samples.select(["wci_mbps", "attainable_mbps", "wci_verdict"]).drop_null().to_pylist():
        assert row["wci_verdict"] == "not-covered" or row["wci_mbps"] <= row["attainable_mbps"] * (1 + _ROUNDING)


def no_line_is_given_a_rate_that_it_cannot_carry(case):
    for row in case.quiet.events.to_pylist():
        if row["kind"] in ("showtime", "upshift"):
            assert row["rate_mbps"] <= _most_mbps(case, row["line"], row["direction"]), row
    for place, row in last_samples(case.calmed).items():
        if row["state"] == "showtime" and row["margin_db"] is not None and "line_management" not in case.scenario:
            assert row["margin_db"] >= 0, place


def retrains_end_once_it_is_quiet(case):
    """SCALE can still be on its way after a thousand seconds, so a late retrain gets a run four times as long."""
    if _late_retrains_s(case.calmed):
        assert _late_retrains_s(case.run(**case.calm, duration=f"{4 * LONG_S} s")) == []


def _late_retrains_s(run):
    """Those of the last quarter, but for what follows a step of line management, which may go on trying for ever."""
    events = run.events.to_pylist()
    steps_s = [row["time_s"] for row in events if row["kind"] in ("step-down", "step-up")]
    from_s = 0.75 * run.scenario.duration_s
    late_s = [row["time_s"] for row in events if row["kind"] == "retrain" and row["time_s"] > from_s]
    return [time_s for time_s in late_s if not any(0 <= time_s - step_s <= DURATION_S / 2 for step_s in steps_s)]


def a_line_that_solve_serves_comes_up(case):
    """If `solve` gives every line its minimum rate, all come up: from a cold start, late, and after any trouble.

    `solve` has next to no deadband, while a live modem may rest under its best by what that is worth. So a line may
    stay down if minimum rates higher by that much could not be served. `full-binder` leaves a line no more than `solve`
    gives it, which under an SMC may be exactly its minimum, so such a line has nothing to spare whatever that is.
    """
    if "smc" in case.scenario and any(rule.get("virtual_noise") == "full-binder" for rule in case.scenario["modems"]):
        return
    for run, since_s in ((case.quiet, 0), (case.calmed, LONG_S - DURATION_S)):
        for name, rows in by_line(run.samples).items():
            comes_up = any(row["state"] == "showtime" for row in rows if row["time_s"] >= since_s)
            assert comes_up or not (_solve_serves(case, 1) and _solve_serves(case, 1 + _DEADBANDS_WORTH)), (
                name,
                since_s,
            )


def _solve_serves(case, factor):
    """Whether `solve` gives every line its minimum rate, if those and the caps are multiplied by `factor`."""
    made = copy.deepcopy(case.scenario)
    floors_mbps = {}
    for rule, direction in itertools.product(made["modems"], case.quiet.scenario.directions):
        if floor_mbps := factor * case.floor_mbps(rule["lines"], direction):
            floors_mbps[rule["lines"], direction] = floor_mbps = within_top_rate_mbps(floor_mbps, made)
            rates = rule[direction]
            rates["min_rate"] = f"{floor_mbps} Mbps"
            if "max_rate" in rates:
                rates["max_rate"] = f"{factor * float(rates['max_rate'].split()[0])} Mbps"
    solution = dslnet.solve(made)
    rates_mbps = solved_mbps(solution, made).items()
    return solution.converged and all(
        mbps > floors_mbps.get(place, 0.01) * (1 - _ROUNDING) for place, mbps in rates_mbps
    )


LAWS = [
    no_guarantee_is_violated,
    no_guarantee_is_over_what_the_line_attains,
    no_line_is_given_a_rate_that_it_cannot_carry,
    retrains_end_once_it_is_quiet,
    a_line_that_solve_serves_comes_up,
]
