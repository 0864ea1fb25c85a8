"""The changes of a log whose rows have a beginning and an end: sessions, or outages."""

import numpy as np

from dslnet.arrays import Floats, Ints
from dslnet.errors import InputError, shorten
from dslnet.scenario.logs.log import NO_LINE, Changes, Log
from dslnet.scenario.tables.timed_table import TIMES

# These headings do not say whether the line is up or down meanwhile.
_BEGINNINGS, _ENDS = {"start", "from", "started", "on_date"}, {"end", "stop", "to", "ended", "off_date"}
_OF_SESSIONS = {"acctsessiontime", "session_time", "acctstoptime", "session_start", "session_end", "login", "logout"}


def session_changes(log: Log) -> Changes:
    """A row with no beginning began before the log, and one with no end lasts."""
    needed = log.line != NO_LINE
    rows = np.flatnonzero(needed)
    times_s = {name: log.times.times_s(name, needed)[rows] for name in TIMES if name in log.rows.columns}
    if len(times_s) == 2:
        begins, ends, is_on = _what_rows_span(log, times_s["on"], times_s["off"])
    else:
        (given,) = times_s
        begins, ends, is_on = _what_durations_span(log, given)
        times_s["duration"] = log.times.required_s(given, needed)[rows]
        times_s["duration"] += log.durations_s(rows) * (1 if ends == "duration" else -1)
    begin_s = np.where(np.isnan(times_s[begins]), -np.inf, times_s[begins])
    end_s = np.where(np.isnan(times_s[ends]), np.inf, times_s[ends])
    for row in rows[end_s < begin_s][:1]:
        first, last = (shorten(log.rows.cell(row, name)) for name in (begins, ends))
        hint = "" if log.is_of_sync else "; if its rows are outages, give its rule `records: sync`"
        cause = f"this row runs backward: that of {log.name(row)} ends at {last}, before it begins at {first}"
        raise InputError(cause + hint, log.rows.place(row))
    kept = _in_order_and_once(log, rows, begin_s, end_s)
    rows, begin_s, end_s = rows[kept], begin_s[kept], end_s[kept]
    if is_on and ends == "off":
        _end_by_durations(log, rows, begin_s, end_s)
    overlapping = np.flatnonzero(log.follows(rows) & (begin_s < np.roll(end_s, 1)))
    has_rough_ends = log.rows.is_accounting or "duration" in times_s
    is_stale = (np.isinf(end_s[overlapping - 1]) | has_rough_ends) & np.isfinite(begin_s[overlapping])
    for at in overlapping[~(is_stale & is_on)][:1]:
        what = f"this {'session' if is_on else 'outage'} of {log.name(rows[at])}"
        cause = f"{what} overlaps the one in line {log.rows.numbers[rows[at - 1]]}"
        raise InputError(cause, log.rows.place(rows[at]))
    log.warn_of_stale(rows[overlapping - 1])
    end_s[overlapping - 1] = begin_s[overlapping]
    return Changes(rows.repeat(2), np.c_[begin_s, end_s].ravel(), np.tile([is_on, not is_on], len(rows)))


def _end_by_durations(log: Log, rows: Ints, begin_s: Floats, end_s: Floats) -> None:
    """Give a session whose stop was lost the end of its duration. That of a line's last is only its time so far."""
    unended = np.flatnonzero(np.isinf(end_s) & np.isfinite(begin_s))
    told_s = begin_s[unended] + log.durations_s(rows[unended])
    is_told, is_followed = told_s > begin_s[unended], np.roll(log.follows(rows), -1)[unended]
    end_s[unended[is_told & is_followed]] = told_s[is_told & is_followed]
    lasting = unended[is_told & ~is_followed & (told_s < log.replay.duration_s)]
    log.warn(rows[lasting], "session", "had a duration but no stop, and so counted as still going on")


def _in_order_and_once(log: Log, rows: Ints, begin_s: Floats, end_s: Floats) -> Ints:
    """Positions by line and time, less those of rows that repeat another, with the same end or with none."""
    order = np.lexsort((end_s, begin_s, log.line[rows]))
    begin_s, end_s = begin_s[order], end_s[order]
    begins_again = log.follows(rows[order]) & (begin_s == np.roll(begin_s, 1)) & (begin_s < np.roll(end_s, 1))
    repeats = begins_again & np.isfinite(begin_s) & ((end_s == np.roll(end_s, 1)) | np.isinf(end_s))
    return np.delete(order, repeats)


def _what_rows_span(log: Log, on_s: Floats, off_s: Floats) -> tuple[str, str, bool]:
    """The column that begins a row, the one that ends it, and whether the line is on between them."""
    if not log.is_of_sync:
        return "on", "off", True
    if log.rows.columns["on"].heading in _BEGINNINGS and log.rows.columns["off"].heading in _ENDS:
        return _as_outages(log, "on", "off")
    are_outages = np.sign(np.nan_to_num(on_s - off_s)).sum() > 0
    return ("off", "on", False) if are_outages else ("on", "off", True)


def _what_durations_span(log: Log, given: str) -> tuple[str, str, bool]:
    """The same for rows that have a duration, and only the one time that is `given`."""
    headings = {log.rows.columns[name].heading for name in (given, "duration")}
    if not log.is_of_sync or (headings & _OF_SESSIONS and given != "time"):
        return ("on", "duration", True) if given == "on" else ("duration", "off", True)
    if headings & _ENDS:
        return _as_outages(log, "duration", given)
    if given == "time" or headings & _BEGINNINGS:
        return _as_outages(log, given, "duration")
    return given, "duration", given == "on"


def _as_outages(log: Log, begins: str, ends: str) -> tuple[str, str, bool]:
    first, last = (log.rows.columns[name].heading for name in (begins, ends))
    log.replay.warn(
        f"each row is taken for an outage, by its `{first}` and `{last}`. `columns` can say at which time the line "
        "goes `off`, and at which `on`"
    )
    return begins, ends, False
