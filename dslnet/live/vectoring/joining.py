"""The queue to join a vectoring group. One batch of lines joins at a time, and latecomers wait for the next."""

from dataclasses import dataclass, field

import simpy

from dslnet.live.clock import Clock, Process, Rank
from dslnet.live.signals import LineSignals, Notice
from dslnet.scenario.keys.vectoring import Vectoring
from dslnet.vocabulary import EventKind


@dataclass
class _Batch:
    start_s: float
    called_early: simpy.Event  # when all the lines of the batch before it have left
    lines: set[int] = field(default_factory=set)


class JoinQueue:
    """The way into one vectoring group, for both directions. It takes the place of its lines' training."""

    def __init__(self, clock: Clock, signals: LineSignals, rule: Vectoring) -> None:
        self.rule = rule
        self._clock = clock
        self._signals = signals
        self._batches: list[_Batch] = []  # the one that is joining, and the next

    def join(self, line: int) -> Process:
        """Shake hands, wait for a batch, and go through that batch's stages."""
        clock = self._clock
        yield clock.at(clock.now + self.rule.handshake_s, Rank.MODEMS + line)
        batch = self._open_batch()
        batch.lines.add(line)
        try:
            if batch.start_s > clock.now:
                yield from self._wait(line, batch)
            yield clock.at(batch.start_s + self.rule.batch_s, Rank.TRAINED)
        except simpy.Interrupt:
            self._leave(line, batch)
            raise
        self._leave(line, batch)

    def _wait(self, line: int, batch: _Batch) -> Process:
        announce = self._signals.noticed.announce
        announce(Notice(EventKind.QUEUED, line, "another batch is joining its group"))
        try:
            yield self._clock.at(batch.start_s, Rank.MODEMS + line) | batch.called_early
        except simpy.Interrupt:
            announce(Notice(EventKind.LEFT_QUEUE, line, "its join was broken off"))
            raise
        announce(Notice(EventKind.ADMITTED, line, "its own batch begins to join"))

    def _open_batch(self) -> _Batch:
        """The batch that a line can still get into."""
        now_s, batches = self._clock.now, self._batches
        if not batches or batches[-1].start_s < now_s:
            start_s = batches[-1].start_s + self.rule.batch_s if batches else now_s
            batches.append(_Batch(start_s, self._clock.event()))
        return batches[-1]

    def _leave(self, line: int, batch: _Batch) -> None:
        """A batch that all its lines have left holds nobody up."""
        batch.lines.discard(line)
        self._batches = [each for each in self._batches if each.lines]
        if self._batches and (first := self._batches[0]).start_s > self._clock.now:
            first.start_s = self._clock.now
            first.called_early.succeed()
