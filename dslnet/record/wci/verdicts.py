"""Holds a group's rates to their worst-case-interference bounds, whenever either moves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from dslnet.arrays import Floats
from dslnet.dsm.line import Level
from dslnet.live.clock import Clock, Rank
from dslnet.live.signals import DirectionSignals, Notice
from dslnet.live.transceiver import Transceiver
from dslnet.record.log import GroupLog
from dslnet.record.rate_feed import RateFeed
from dslnet.record.reading import read_attainable_mbps
from dslnet.record.wci.bounds import Bounds
from dslnet.results.run.line_figures import LineFigures
from dslnet.results.storage.tables import VERDICTS
from dslnet.vocabulary import EventKind, WciVerdict
from dslnet.wording import told_apart

HOLDS, STALE, BY_CHOICE, VIOLATION, NOT_COVERED = range(len(VERDICTS))
NO_VERDICT = -1
_LOGGED_AS = {VIOLATION: EventKind.VIOLATION, NOT_COVERED: EventKind.UNCOVERED_DIP}
_ROUNDING = 2e-6  # of a sample's rates


def by_own_bit_rule_mbps(transceiver: Transceiver, supported_mbps: float, attainable_mbps: float) -> float:
    """The attainable rate that a guarantee speaks of. With whole bits it is less than the continuous one given."""
    equipment = transceiver.equipment
    if not equipment.line.integer:
        return attainable_mbps
    floor_w = equipment.line.floor_w(transceiver.port.real_noise_w())
    return max(equipment.supported_mbps(equipment.line.waterfill(floor_w), floor_w), supported_mbps)


def verdict(transceiver: Transceiver, supported_mbps: float, attainable_mbps: float, bound_mbps: float) -> int:
    """How a line's rates stand to its bound, as a position in `VERDICTS`."""
    due_mbps = bound_mbps * (1 - _ROUNDING)
    if supported_mbps >= due_mbps:
        return HOLDS
    if attainable_mbps < due_mbps:
        return NOT_COVERED if transceiver.port.has_passing_noise else VIOLATION
    if transceiver.is_resting:
        return HOLDS
    content = transceiver.aims_at_target and transceiver.equipment.meets_target(supported_mbps)
    return BY_CHOICE if transceiver.follows_plan or content or transceiver.at_rest() else STALE


@dataclass
class _Record:
    verdict: int = NO_VERDICT
    since_s: float = 0.0
    verdict_s: list[float] = field(default_factory=lambda: [0.0] * (len(VERDICTS) + 1))  # the last is for no verdict
    supported_mbps: float = 0.0
    least_headroom_mbps: float = math.inf
    clear_mbps: float = math.inf  # a supported rate from which there is nothing new to judge
    reported: int = NO_VERDICT  # the verdict at the end of the last instant
    level: Level = field(default_factory=Level)


class Verdicts:
    """The recorder of each line's verdicts in one direction of a group: their times, and any violation."""

    def __init__(
        self,
        clock: Clock,
        signals: DirectionSignals,
        log: GroupLog,
        transceivers: Sequence[Transceiver],
        feed: RateFeed,
        bounds: Bounds,
    ) -> None:
        self.violations = 0
        self._clock = clock
        self._signals = signals
        self._log = log
        self._transceivers = transceivers
        self._feed = feed
        self._bounds = bounds
        self._records = [_Record() for _ in transceivers]
        self._lowest_mbps: Floats = np.full(len(transceivers), np.nan)
        bounds.renewed.listen(self._judge_all)
        feed.supported_noted.listen(self._note_rate)
        signals.crosstalk_changed.listen(self._note_crosstalk)
        signals.service_stopped.listen(lambda line: self._enter(line, NO_VERDICT))

    def _judge_all(self) -> None:
        self._lowest_mbps = np.fmin(self._lowest_mbps, self._bounds.mbps)
        if self._bounds.can_be_violated:
            self._feed.note_every_change()
        for line, transceiver in enumerate(self._transceivers):
            if transceiver.service.running:
                self._judge(line)

    def _note_rate(self, line: int, supported_mbps: float) -> None:
        record = self._records[line]
        record.supported_mbps = supported_mbps
        if supported_mbps < record.clear_mbps and not self._bounds.outdated:
            self._judge(line)

    def _note_answer(self, line: int, answered_w: Floats | None) -> None:
        if self._records[line].verdict == STALE:
            self._feed.note(line)

    def _note_crosstalk(self) -> None:
        for line, record in enumerate(self._records):
            transceiver = self._transceivers[line]
            if record.verdict == NOT_COVERED and not transceiver.port.has_passing_noise:
                self._note_rate(line, transceiver.service.rates_now().supported_mbps)

    def _judge(self, line: int) -> None:
        record = self._records[line]
        bound_mbps = self._bounds.mbps.item(line)
        if math.isnan(bound_mbps):
            record.clear_mbps = -math.inf
        elif record.supported_mbps - bound_mbps >= max(record.least_headroom_mbps, 0.0):
            self._enter(line, HOLDS)  # the attainable rate is higher still, so it need not be worked out
            record.clear_mbps = bound_mbps + max(record.least_headroom_mbps, 0.0)
        else:
            attainable_mbps = self._attainable_mbps(line)
            found = verdict(self._transceivers[line], record.supported_mbps, attainable_mbps, bound_mbps)
            if found != NOT_COVERED:
                record.least_headroom_mbps = min(record.least_headroom_mbps, attainable_mbps - bound_mbps)
            self._enter(line, found)

    def _attainable_mbps(self, line: int) -> float:
        transceiver, record = self._transceivers[line], self._records[line]
        return by_own_bit_rule_mbps(
            transceiver, record.supported_mbps, read_attainable_mbps(transceiver, hint=record.level)
        )

    def _enter(self, line: int, new: int) -> None:
        record = self._records[line]
        record.clear_mbps = math.inf
        if new == record.verdict:
            return
        if new == STALE:
            self._signals.tick_ended.listen(self._note_answer)
        if new in _LOGGED_AS or record.verdict in _LOGGED_AS:
            self._clock.call_at(self._clock.now, Rank.RECORD, lambda: self._report_if_new(line))
        record.verdict_s[record.verdict] += self._clock.now - record.since_s
        record.verdict = new
        record.since_s = self._clock.now

    def _report_if_new(self, line: int) -> None:
        """Log a violation or an uncovered dip that has just begun. Only what stands at an instant's end counts."""
        record = self._records[line]
        before, record.reported = record.reported, record.verdict
        if record.verdict != before and (kind := _LOGGED_AS.get(record.verdict)):
            self.violations += kind is EventKind.VIOLATION
            attainable_mbps = self._attainable_mbps(line)
            bound_mbps = self._bounds.mbps.item(line)
            attainable, bound = told_apart(attainable_mbps, bound_mbps, "{:.4g}".format)
            detail = f"attainable {attainable} Mbit/s is under the guarantee of {bound} Mbit/s"
            self._log.event(Notice(kind, line, detail, attainable_mbps, bound_mbps - attainable_mbps))

    def fill_in(self, figures: LineFigures, line: int) -> None:
        record = self._records[line]
        verdict_s = record.verdict_s.copy()
        verdict_s[record.verdict] += self._clock.now - record.since_s
        lowest_mbps = float(self._lowest_mbps[line])
        figures.guaranteed_mbps = None if math.isnan(lowest_mbps) else lowest_mbps
        figures.least_headroom_mbps = None if math.isinf(record.least_headroom_mbps) else record.least_headroom_mbps
        figures.verdict_s = dict(zip(WciVerdict, verdict_s, strict=False))
        if not verdict_s[NOT_COVERED]:  # so that a run with no such dip has the released keys alone
            del figures.verdict_s[WciVerdict.NOT_COVERED]
