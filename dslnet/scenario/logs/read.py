"""A log of modems going on and off, or of lines losing their sync, as each line's changes in order of time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dslnet.arrays import Floats
from dslnet.scenario.logs.events import event_changes
from dslnet.scenario.logs.log import NO_LINE, Changes, Log
from dslnet.scenario.logs.rows import Replay, read_rows
from dslnet.scenario.logs.sessions import session_changes


class Switches(NamedTuple):
    """The times at which one line goes on and off in turn. Infinite ones stand for the open ends of sessions."""

    times_s: Floats
    first_on: bool

    def from_time_zero(self, duration_s: float) -> Iterator[tuple[float, bool]]:
        """(time, on), beginning with the state at time zero. Before its first switch, a line is in the other state."""
        first, end = np.searchsorted(self.times_s, [0.0, duration_s], "right").tolist()
        for number, time_s in enumerate([0.0, *self.times_s[first:end].tolist()], first - 1):
            yield time_s, self.first_on == (number % 2 == 0)

    def gaps(self, duration_s: float) -> list[tuple[float, float]]:
        """From each going off to the next going on, for those that touch the run."""
        times_s = [*self.times_s[int(self.first_on) :].tolist(), np.inf]
        spans = zip(times_s[::2], times_s[1::2], strict=False)
        return [(max(off_s, 0.0), on_s) for off_s, on_s in spans if off_s <= duration_s and on_s > 0]


def read_log(replay: Replay) -> tuple[bool, dict[str, Switches]]:
    """Whether a rule's log is one of sync, and the switches of each of the rule's lines that it tells of."""
    log = Log(replay, read_rows(replay))
    if (log.line == NO_LINE).all():
        return log.is_of_sync, {}
    changes = session_changes(log) if log.rows.has_spans else event_changes(log)
    if log.is_of_sync:
        _warn_of_lasting_losses(log, changes)
    firsts = np.flatnonzero(~log.follows(changes.row))
    own = map(Switches, np.split(changes.time_s, firsts)[1:], changes.on[firsts].tolist())
    if not log.names:
        return log.is_of_sync, dict.fromkeys(replay.chosen, next(own))
    names = (replay.chosen[number] for number in log.line[changes.row[firsts]])
    return log.is_of_sync, dict(zip(names, own, strict=True))


def _warn_of_lasting_losses(log: Log, changes: Changes) -> None:
    told = changes.only(changes.time_s < np.inf)
    is_last = ~np.roll(log.follows(told.row), -1)
    lasting = is_last & ~told.on & (told.time_s <= log.replay.duration_s)
    log.warn(told.row[lasting], "outage", "had no end in the log, and so lasted until the end of the run")
