"""The latest disturbance of a group, for a retrain to name."""

from collections.abc import Sequence
from typing import NamedTuple

from dslnet.live.clock import Clock
from dslnet.live.signals import DirectionSignals
from dslnet.vocabulary import Cause, Reason, Why


class _Disturbance(NamedTuple):
    cause: Cause | None = None
    time_s: float | None = None
    line: int | None = None  # None if several lines were disturbed at that time

    def is_wake_of(self, line: int | None) -> bool:
        return self.cause is Cause.WAKE and self.line == line


class LastDisturbance:
    """The memory of what last disturbed one direction of a group."""

    def __init__(self, clock: Clock, signals: DirectionSignals, names: Sequence[str]) -> None:
        self._clock = clock
        self._names = names
        self._last = self._before_wake = _Disturbance()
        signals.disturbing.listen(self._note)
        signals.stirring.listen(self._note_wake)

    def why_margin_is_low(self, victim: int) -> Why:
        """Noise belongs to no line, although a line hears it. A line's own wake only shows what had come before."""
        cause, _, line = self._before_wake if self._last.is_wake_of(victim) else self._last
        if line is None or cause is Cause.NOISE:
            return Why(Reason.LOW_MARGIN, cause)
        return Why(Reason.LOW_MARGIN, cause, self._names[line])

    def _note(self, cause: Cause, line: int | None) -> None:
        several = self._last.time_s == self._clock.now and line != self._last.line
        self._last = _Disturbance(cause, self._clock.now, None if several else line)

    def _note_wake(self, cause: Cause, line: int | None) -> None:
        if cause is Cause.WAKE:
            if not self._last.is_wake_of(line):
                self._before_wake = self._last
            self._note(cause, line)
