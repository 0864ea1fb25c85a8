"""The changes of a log whose rows are events, each at one time."""

import numpy as np

from dslnet.arrays import Floats, Ints
from dslnet.errors import InputError, shorten
from dslnet.scenario.logs.log import NO_LINE, Changes, Log
from dslnet.scenario.logs.messages import Says

_ONE_REPORT_S = 60.0  # a modem may tell of one return several times


def event_changes(log: Log) -> Changes:
    """Rows that go backward in time are refused, unless the whole log does."""
    needed = log.line != NO_LINE
    times_s = log.times.required_s("time", needed)
    for row in np.flatnonzero(needed & (log.says == Says.UNKNOWN))[:1]:
        word = log.rows.cell(row, "event")
        cause = word.fault or (f"{shorten(word)} is neither 'on' nor 'off'" if word else "this cell is empty")
        raise log.rows.fault(row, "event", cause)
    rows = _oldest_first(log, times_s)
    if log.rows.is_accounting and log.times.has_dates:  # a server writes its records as they reach it
        rows = rows[np.argsort(times_s[rows], kind="stable")]
    if log.has_messages and "line" not in log.rows.columns:
        times_s[rows] = _with_the_clock_set(log, rows, times_s[rows])
    rows = _by_line(log, rows)
    for at in np.flatnonzero(log.follows(rows) & (np.diff(times_s[rows], prepend=0) < 0))[:1]:
        earlier = log.rows.numbers[rows[at - 1]]
        cause = f"this row of {log.name(rows[at])} goes backward in time from the one in line {earlier}"
        raise InputError(cause, log.rows.place(rows[at]))
    if not log.rows.is_accounting:
        return _in_turn(log, _changes(log, rows, times_s))
    return _in_turn(log, _with_lost_starts(log, _changes(log, _without_late_stops(log, rows, times_s), times_s)))


def _without_late_stops(log: Log, rows: Ints, times_s: Floats) -> Ints:
    """After two starts, the first of two stops is that of the stale session."""
    is_on, follows = log.says[rows] == Says.ON, log.follows(rows)
    repeats = follows & (is_on == np.roll(is_on, 1)) & (times_s[rows] > np.roll(times_s[rows], 1))
    return np.delete(rows, follows & ~is_on & np.roll(repeats & is_on, 1) & np.roll(repeats, -1))


def _with_lost_starts(log: Log, changes: Changes) -> Changes:
    """A stop with no start before it says by its duration when its session began."""
    follows = log.follows(changes.row)
    before_s = np.where(follows, np.roll(changes.time_s, 1), -np.inf)
    alone = np.flatnonzero(~changes.on & ~(follows & np.roll(changes.on, 1)) & (changes.time_s > before_s))
    start_s = changes.time_s[alone] - log.durations_s(changes.row[alone])
    is_new = start_s > before_s[alone] - _ONE_REPORT_S  # and no repeat of the stop before it
    alone, start_s = alone[is_new], np.maximum(start_s, before_s[alone])[is_new]
    row, time_s, on = changes
    return Changes(np.insert(row, alone, row[alone]), np.insert(time_s, alone, start_s), np.insert(on, alone, True))


def _by_line(log: Log, rows: Ints) -> Ints:
    own: Ints = rows[log.line[rows] != NO_LINE]
    return own[np.argsort(log.line[own], kind="stable")]


def _oldest_first(log: Log, times_s: Floats) -> Ints:
    """Some logs put the newest row first, of all or of each line. Two clock times may only have passed midnight."""
    rows = np.flatnonzero(~np.isnan(times_s))
    steps = np.sign(np.diff(times_s[rows]))
    by_line = _by_line(log, rows)
    own_steps = np.sign(np.diff(times_s[by_line], prepend=0))[log.follows(by_line)]
    if log.has_messages and not log.names:
        is_reversed = steps.sum() < 0
    else:
        is_reversed = (steps <= 0).all() and steps.sum() < (0 if log.times.has_dates else -1)
        is_reversed |= (own_steps <= 0).all() and own_steps.sum() < -1
    return rows[::-1] if is_reversed else rows


def _with_the_clock_set(log: Log, rows: Ints, times_s: Floats) -> Floats:
    """After a restart, a modem's clock is days or years off for a while. Those rows take the next sound time."""
    stage = (times_s >= 0).astype(int) + (times_s > log.replay.duration_s)  # before, in or after the run
    inside, before = np.flatnonzero(stage == 1), np.flatnonzero(stage == 0)
    first = inside[0] if len(inside) else before.max(initial=-1) + 1
    position = np.arange(len(rows))
    sound = np.flatnonzero(stage == (position >= first).astype(int) + (position > inside.max(initial=first - 1)))
    mended_s = times_s[sound[np.searchsorted(sound, position).clip(max=len(sound) - 1)]]
    is_outside = (mended_s < 0) | (mended_s > log.replay.duration_s)
    moved = (mended_s != times_s) & ~is_outside & (log.line[rows] != NO_LINE)
    log.warn(rows[moved], "message", "came before the modem's clock was set, and so took the next sound time")
    return np.where(is_outside, np.maximum.accumulate(mended_s), mended_s)


def _changes(log: Log, rows: Ints, times_s: Floats) -> Changes:
    """A retrain whose end is not told, and a start with no stop before it, each go off and on in one instant."""
    says = log.says[rows]
    if log.is_of_sync and not log.rows.is_free_text and np.isin(log.says, [Says.OFF, Says.NOTHING]).all():
        says[:] = Says.RETRAIN
    is_on, follows = says == Says.ON, log.follows(rows)
    is_instant = (says == Says.RETRAIN) & ~np.roll(follows & is_on, -1)
    log.warn(rows[is_instant], "drop", "had no end in the log, and so lasted for the time of a training")
    if log.rows.is_accounting:
        is_stale = follows & is_on & np.roll(is_on, 1) & (times_s[rows] > np.roll(times_s[rows], 1))
        log.warn_of_stale(np.roll(rows, 1)[is_stale])
        is_instant |= is_stale
    repeats = 1 + is_instant
    on = (is_on | is_instant).repeat(repeats)
    on[np.cumsum(repeats)[is_instant] - 2] = False
    return Changes(rows.repeat(repeats), times_s[rows].repeat(repeats), on)


def _in_turn(log: Log, changes: Changes) -> Changes:
    """Modems and accounting servers repeat themselves. In any other table, that is a slip."""
    again = log.follows(changes.row) & (changes.on == np.roll(changes.on, 1))
    if not (log.is_of_sync or log.has_messages or log.rows.is_accounting):
        for at in np.flatnonzero(again)[:1]:
            row, since = changes.row[at], log.rows.numbers[changes.row[at - 1]]
            state = "on" if changes.on[at] else "off"
            cause = f"the rows overlap: {log.name(row)} is {state} already, since line {since}"
            raise InputError(cause, log.rows.place(row))
    is_late = (changes.time_s > np.roll(changes.time_s, 1) + _ONE_REPORT_S) & (changes.time_s >= 0)
    doubtful = again & is_late & (changes.time_s <= log.replay.duration_s) & (changes.on | (not log.has_messages))
    log.warn(changes.row[doubtful], "row", "told no change; if the line did change before, that is not replayed")
    return changes.only(~again)
