"""A log that is being read: whose rows they are, and what they say."""

import re
from typing import NamedTuple

import numpy as np

from dslnet import units
from dslnet.arrays import Bools, Floats, Ints
from dslnet.errors import InputError, Place, shorten
from dslnet.formats.cell import Cell, is_blank
from dslnet.formats.cells import tidy
from dslnet.scenario.logs.messages import ACCOUNTING_CODES, Says, meaning_of, senders
from dslnet.scenario.logs.rows import LogRows, Replay
from dslnet.scenario.tables.timed_table import Column
from dslnet.scenario.tables.times import TableTimes, Timing
from dslnet.wording import count, name_some

NO_LINE = -1  # of a row that is passed over

_DURATION = re.compile(r"(?:([0-9]{1,5}) ?d(?:ays?)?,? ?)?([0-9]{1,6}):([0-5][0-9]):([0-5][0-9](?:\.[0-9]{1,9})?)")
_TITLE_OF_DATES = re.compile(r"(?:date|day|datum|tag)\b", re.IGNORECASE)


class Changes(NamedTuple):
    """The changes of all lines, by line and then by time, each with the row that tells of it."""

    row: Ints
    time_s: Floats
    on: Bools

    def only(self, kept: Bools | Ints) -> "Changes":
        return Changes(self.row[kept], self.time_s[kept], self.on[kept])


class Log:
    """The rows of a log, with the line that each is of, what it says, and its times."""

    def __init__(self, replay: Replay, rows: LogRows) -> None:
        self.replay, self.rows = replay, rows
        self.says, self.has_messages = self._what_rows_say()
        self.is_of_sync = replay.rule.records == "sync" or (self.has_messages and not replay.rule.records)
        self.names = rows.columns.get("line") or self._senders()
        self.line = self._line_numbers(self.names) if self.names else self._all_of_one_line()
        self.times = TableTimes(rows, Timing(replay.start, replay.duration_s, replay.rule.dates, replay.warn))
        self._warn_of_unread_dates()

    def durations_s(self, rows: Ints) -> Floats:
        """Those of some rows. NaN stands for an empty cell, and for a log that has none."""
        if "duration" not in self.rows.columns:
            return np.full(len(rows), np.nan)
        return np.array(self.rows.read("duration", rows, self._duration_s))

    def name(self, row: int) -> str:
        """That of a row's line, for a message."""
        return shorten(self.replay.chosen[self.line[row]]) if self.names else "the line"

    def follows(self, rows: Ints) -> Bools:
        """For each of `rows`, whether the one before it is of the same line."""
        return np.asarray(np.diff(self.line[rows], prepend=NO_LINE) == 0)

    def warn(self, rows: Ints, noun: str, what: str) -> None:
        if len(rows):
            first = "in" if len(rows) == 1 else "the first in"
            self.replay.warn(f"{count(len(rows), noun)} ({first} line {self.rows.numbers[rows.min()]}) {what}")

    def warn_of_stale(self, rows: Ints) -> None:
        self.warn(rows, "session", "had not ended when the line's next began, and so ended then")

    def _warn_of_unread_dates(self) -> None:
        if not self.times.has_dates and (title := next(filter(_TITLE_OF_DATES.search, self.rows.unread), None)):
            cause = "its times have no dates, so all rows count as of one day"
            self.replay.warn(f"{cause}; if {shorten(title)} has the dates, say so in `columns: {{date: ...}}`")

    def _duration_s(self, cell: Cell) -> float:
        """RADIUS counts seconds, and any other figure needs a unit. `1:30` could be of hours or of minutes."""
        if written := _DURATION.fullmatch(cell):
            days, hours, minutes, seconds = (float(part or 0) for part in written.groups())
            return days * units.DAY_S + hours * 3600 + minutes * 60 + seconds
        if is_blank(cell):
            return np.nan
        if ":" in cell:
            raise InputError(f"{shorten(cell)} is not a duration; write it like '0:10:00' or '10 min'")
        if cell.fault or not re.search("[A-Za-z] ?[0-9]", cell):  # all but sums such as `1h30m`
            number, unit = self.rows.figure(cell, "duration") or (cell, "")
            cell = Cell.of(f"{number} {unit or 's' * self.rows.is_accounting}")
        if (duration_s := units.TIME.parse(cell)) < 0:
            raise InputError(f"a duration cannot be {shorten(cell)}")
        return duration_s

    def _senders(self) -> Column | None:
        if not self.has_messages:
            return None
        told = np.flatnonzero(self.says < Says.NOTHING).tolist()
        columns = (self.rows.columns.get(name) for name in ("event", "sender"))
        messages, hosts = ([column.texts[row] for row in told] if column else [] for column in columns)
        names = senders(messages, hosts, self.replay.all_lines, Place(self.rows.source))
        by_row = dict(zip(told, names or (), strict=False))
        return Column("line", [by_row.get(row, "") for row in range(len(self.says))]) if names else None

    def _line_numbers(self, names: Column) -> Ints:
        """Each row's place among the rule's lines."""
        positions: dict[str | None, int] = {name: at for at, name in enumerate(self.replay.chosen)}

        def number_of(name: str, place: Place) -> int:
            return positions.get(self.replay.line_named(name, place), NO_LINE)

        return self.rows.line_numbers(names, self.says != Says.NOTHING, number_of, NO_LINE)

    def _all_of_one_line(self) -> Ints:
        chosen, unread = self.replay.chosen, name_some(shorten(title, 30) for title in self.rows.unread)
        hint = f"; if one of {unread} does, say so in `columns: {{line: ...}}`" if unread else ""
        if len(chosen) > 1 and self.replay.rule.lines == ("*",):
            cause = f"it names no line, so its rule must, as in `lines: {chosen[0]}`{hint}"
            raise InputError(cause, Place(self.rows.source))
        if len(chosen) > 1 or (unread and not self.has_messages):
            whom = f"each of {count(len(chosen), 'line')}" if len(chosen) > 1 else chosen[0]
            self.replay.warn(f"it names no line, so all of it is replayed on {whom}{hint}")
        return np.where(self.says == Says.NOTHING, NO_LINE, 0)

    def _what_rows_say(self) -> tuple[Ints, bool]:
        """Each row's `Says`, and whether they are a modem's messages, which also tell of other matters."""
        rows = self.rows
        if "event" not in rows.columns:
            return np.full(len(rows.numbers), Says.RETRAIN), False
        texts = rows.columns["event"].texts
        meanings = {text: meaning_of(text, rows.is_free_text) for text in set(texts)}
        if rows.columns["event"].heading == "acctstatustype":
            meanings |= {code: (says, False) for code, says in ACCOUNTING_CODES.items()}
        has_messages = any(is_of_sync for _, is_of_sync in meanings.values())
        if has_messages:
            others = {text: tidy(text) for text, (says, _) in meanings.items() if says is Says.UNKNOWN}
            meanings |= {text: (Says.NOTHING, False) for text, cell in others.items() if not cell.fault}
            tells_of_more = "line" not in rows.columns and not rows.is_free_text  # a modem's log as a table
            slips = sorted(
                {shorten(cell) for cell in others.values() if not tells_of_more or 0 < len(cell.split()) < 3}
            )
            if slips:
                self.replay.warn(f"these events mean neither up nor down, and are passed over: {name_some(slips)}")
        elif not self.replay.rule.records and any("down" in text.lower() for text in meanings):
            self.replay.warn(
                "'down' is taken for a modem that is switched off. If it is a loss of sync, give the rule "
                "`records: sync`; `records: switching` keeps this"
            )
        # The end of an alarm stands for a line's return only in a log that tells of no returns.
        cleared = Says.NOTHING if any(says is Says.ON for says, _ in meanings.values()) else Says.ON
        numbers = {text: int(cleared if says is Says.CLEARED else says) for text, (says, _) in meanings.items()}
        return np.array([numbers[text] for text in texts]), has_messages
