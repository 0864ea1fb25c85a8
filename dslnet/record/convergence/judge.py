"""What may still move a group's rates, and so whether their curves have shown a time to converge."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dslnet.arrays import Floats
from dslnet.live.transceiver import Transceiver
from dslnet.record.convergence.rate_curves import RateCurves
from dslnet.record.reading import read_attainable_mbps, read_line

_PLATEAU_PERIODS = 20  # for so long, rates may lie still while a line is on its way to somewhere else
_AT_ITS_AIM = 0.1  # of the tolerance
_SAME_TIME = 0.1  # times that differ by this share, or by a period, count as the same


class Convergence(NamedTuple):
    """The judgement on a response: its time to converge, if that is known, and the levels that the rates end at."""

    converge_s: float | None
    levels_mbps: Floats
    ripple: float | None  # only under noise or a cycle
    at_rest: bool


@dataclass(frozen=True)
class ConvergenceJudge:
    """The judge of whether the rates of some transceivers have converged."""

    transceivers: Sequence[Transceiver]
    at_rest: Callable[[], bool]
    awaits_change: Callable[[], bool]  # then rates may lie still for any time, and move after all

    def period_s(self) -> float:
        return max((each.equipment.settings.period_s for each in self.transceivers if each.sending), default=0.0)

    def is_noisy(self) -> bool:
        return any(each.is_noisy for each in self.transceivers)

    def note_final_rates(self, curves: RateCurves, last_change_s: float, tolerance: float) -> None:
        """Look again at the lines that have moved enough to matter, since their last noted rates may be old."""
        moved = curves.moved_before(last_change_s, tolerance / 2)
        if lines := [line for line in moved if self.transceivers[line].service.running]:
            rates_mbps = [self.transceivers[line].service.rates_now().supported_mbps for line in lines]
            curves.add(np.array(lines), np.full(len(lines), last_change_s), np.array(rates_mbps))

    def assess(
        self, curves: RateCurves, now_s: float, tolerance: float, oscillating: bool, began_converged: bool = False
    ) -> Convergence:
        """Judge the curves as they stand. They get a time only if watching them for longer would not change it."""
        at_rest = self.at_rest()
        fluctuates = not at_rest and (oscillating or self.is_noisy())
        levels_mbps = curves.levels_mbps(now_s, fluctuates)
        converge_s = curves.time_to_stay_s(levels_mbps, tolerance)
        if at_rest:
            return Convergence(converge_s, levels_mbps, None, at_rest)
        period_s = self.period_s()
        ripple = curves.ripple(levels_mbps, now_s, period_s) if fluctuates else None

        def outlasts_doubt() -> bool:
            """Whether the time would stay the same if the levels moved again by as much as they have lately."""
            doubt = curves.doubt(levels_mbps, now_s, period_s, ripples=ripple is not None)
            times_s = (curves.time_to_stay_s(levels_mbps, band) for band in (tolerance - doubt, tolerance + doubt))
            return all(abs(time_s - converge_s) <= max(period_s, _SAME_TIME * converge_s) for time_s in times_s)

        held_s = now_s - curves.start_s - converge_s
        is_final = (
            (curves.has_held(converge_s, now_s, period_s) or (began_converged and converge_s == 0))
            and 2 * (ripple or 0.0) <= tolerance  # or a chance swing may leave the band at any time
            and not self.awaits_change()
            and not any(_is_working_its_way_up(each, tolerance) for each in self.transceivers)
            and outlasts_doubt()
            and (held_s >= _PLATEAU_PERIODS * period_s or self._are_at_their_aims(tolerance))
        )
        return Convergence(converge_s if is_final else None, levels_mbps, ripple, at_rest)

    def _are_at_their_aims(self, tolerance: float) -> bool:
        return all(_has_no_reason_to_move(each, _AT_ITS_AIM * tolerance) for each in self.transceivers)


def _is_working_its_way_up(transceiver: Transceiver, tolerance: float) -> bool:
    """Whether a line is short of its target or its minimum rate, and its algorithm has not given up.

    It may raise its claim for any time before the others give way.
    """
    if not transceiver.sending or transceiver.follows_plan or transceiver.algorithm.settled:
        return False
    equipment = transceiver.equipment
    needed_mbps = equipment.aim_mbps if transceiver.aims_at_target else equipment.min_rate_mbps
    return read_line(transceiver).supported_mbps < (1 - tolerance) * needed_mbps


def _has_no_reason_to_move(transceiver: Transceiver, tolerance: float) -> bool:
    """Whether a line rests, or is within the tolerance of what it aims at: its target, or the most that it can get."""
    if transceiver.exchanges_messages and transceiver.sending:
        return False
    if transceiver.at_rest():
        return True
    if not transceiver.algorithm.settled:
        return False
    equipment = transceiver.equipment
    aim_mbps = read_attainable_mbps(transceiver)
    if transceiver.aims_at_target and equipment.target_mbps:
        aim_mbps = min(aim_mbps, equipment.target_mbps)
    return abs(read_line(transceiver).supported_mbps - aim_mbps) <= tolerance * aim_mbps
