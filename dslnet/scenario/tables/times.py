"""The times of a table's rows. Each day is parsed once, however long the table."""

import contextlib
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import NamedTuple

import numpy as np

from dslnet import units
from dslnet.arrays import Bools, Floats, Ints
from dslnet.errors import InputError, shorten
from dslnet.formats.cell import is_blank
from dslnet.formats.cells import tidy
from dslnet.formats.dates import ORDERS, AmbiguousDate, NoYear, Order, format_date, parse_date, settle_order
from dslnet.formats.stamps import split_days
from dslnet.scenario.keys.times import Kind, Start, kind_of, parse_moment
from dslnet.scenario.tables.timed_table import TIMES, Column, TimedTable

_Read = datetime | str | InputError | None  # a date, another moment in its standard spelling, a refusal, or no value

_NO_TIME = ("NaT", "0000-00-00 00:00:00")  # of pandas and of MySQL
_REMEDIES = {
    AmbiguousDate: ", or give its rule `dates: day-first` or `month-first`",
    NoYear: ", or give the scenario a `start` with a date",
}


class Timing(NamedTuple):
    """The run that a rule's table is read against, the `order` that the rule gives its dates, and how to warn."""

    start: Start
    duration_s: float
    order: Order | None
    warn: Callable[[str], None]


class _Parted(NamedTuple):
    """A column of times as its distinct days, and for each row its day and the seconds since that began."""

    column: Column
    days: list[str]
    day: Ints
    seconds: Floats


class TableTimes:
    """The times of a table. A cell that cannot be read is refused only if its row is asked for.

    Without `timing` they can be had only as `moments`.
    """

    def __init__(self, table: TimedTable, timing: Timing | None = None) -> None:
        self._table, self._timing = table, timing
        self._near = timing.start.date_at(timing.duration_s / 2).date() if timing and timing.start.date else None
        self._parted = {name: _part(column) for name, column in table.columns.items() if name in TIMES}
        self._order = (timing.order if timing else None) or self._proven_order() or self._order_by_the_run()
        self._days = {name: [self._read(day, name) for day in each.days] for name, each in self._parted.items()}
        self._zone = self._earliest_zone()

    @property
    def has_dates(self) -> bool:
        return any(isinstance(day, datetime) for days in self._days.values() for day in days)

    def times_s(self, name: str, needed: Bools) -> Floats:
        """A column's seconds since the start. NaN stands for an empty cell, and for a bad one that is not `needed`."""
        _, _, day, seconds = self._parted[name]
        begins = [self._time_s(each) for each in self._days[name]]
        is_bad = np.array([isinstance(each, InputError) for each in begins])
        for row in np.flatnonzero(is_bad[day] & needed)[:1]:
            raise self._refusal(row, name, begins[day[row]])
        times_s: Floats = np.array([np.nan if isinstance(each, InputError) else each for each in begins])[day] + seconds
        is_clock = np.array([isinstance(each, str) and kind_of(each) is Kind.CLOCK for each in self._days[name]])
        times_s[is_clock[day]] %= units.DAY_S
        return times_s

    def required_s(self, name: str, needed: Bools) -> Floats:
        """The same, but no cell that is `needed` may be empty."""
        times_s = self.times_s(name, needed)
        for row in np.flatnonzero(needed & np.isnan(times_s))[:1]:
            raise self._refusal(row, name, None)
        return times_s

    def moments(self, name: str, rows: list[int]) -> list[str]:
        """The times of some rows, each in its standard spelling. None of them may be empty."""
        _, _, day, seconds = self._parted[name]
        moments = []
        for row, index, since_s in zip(rows, day[rows].tolist(), seconds[rows].tolist(), strict=True):
            begin = self._days[name][index]
            if isinstance(begin, datetime):
                moments.append(self._spelt(begin + timedelta(seconds=since_s)))
            elif not isinstance(begin, str):
                raise self._refusal(row, name, begin)
            elif since_s:  # then its day is midnight, or no time at all
                moments.append(units.format_clock(since_s) if ":" in begin else units.TIME.format(since_s))
            else:
                moments.append(begin)
        return moments

    def _refusal(self, row: int, name: str, of_its_day: object) -> InputError:
        as_written = self._read(self._table.columns[name].texts[row], name)
        error = as_written if isinstance(as_written, InputError) else of_its_day or "this cell has no time"
        remedy = next((text for kind, text in _REMEDIES.items() if isinstance(error, kind) and self._timing), "")
        return self._table.fault(row, name, f"{error}{remedy}")

    def _read(self, text: str, name: str) -> _Read:
        cell, unit = tidy(text), self._table.columns[name].unit
        try:
            if cell.fault:
                raise InputError(cell.fault)
            if is_blank(cell) or cell in _NO_TIME:
                return None
            if units.TIME.factor(unit) and (figure := self._table.figure(cell, name)):
                return parse_moment(" ".join(figure))
            is_number = cell.replace(",", ".").replace(".", "", 1).isdecimal()  # as spreadsheets and Unix count time
            if not is_number and kind_of(cell) is not Kind.DATE:
                return parse_moment(cell)
            when = parse_date(cell, self._order, self._near)
            return when.replace(tzinfo=UTC) if unit in ("utc", "gmt") and not when.tzinfo else when
        except InputError as error:
            return error.with_traceback(None)

    def _spelt(self, when: datetime) -> str:
        return format_date(when.astimezone(self._zone) if when.tzinfo else when)

    def _time_s(self, when: _Read) -> float | InputError:
        assert self._timing
        if when is None or isinstance(when, InputError):
            return when or np.nan
        try:
            return self._timing.start.time_s(self._spelt(when) if isinstance(when, datetime) else when)
        except InputError as error:
            return error

    def _proven_order(self) -> Order | None:
        firsts = sorted(
            (row, each.column.texts[row])
            for each in self._parted.values()
            for row in np.unique(each.day, return_index=True)[1].tolist()
        )
        return settle_order((tidy(text), self._table.place(row)) for row, text in firsts)

    def _order_by_the_run(self) -> Order | None:
        """The order that puts a doubtful date on a day of the run, if only one does."""
        if not (self._timing and self._timing.start.date):
            return None
        first, last = (self._timing.start.date_at(time_s).date() for time_s in (0.0, self._timing.duration_s))
        fitting: dict[Order, str] = {}
        for each in self._parted.values():
            for day in each.days:
                for order, meant in _both_readings(tidy(day)):
                    if first <= meant <= last:
                        fitting.setdefault(order, f"{shorten(day.replace('00:00:00', '').strip())} is {meant}")
        if len(fitting) != 1:
            return None
        ((order, example),) = fitting.items()
        self._timing.warn(f"its dates are read {order}, as the run suggests: {example}. `dates: {order}` confirms it")
        return order

    def _earliest_zone(self) -> tzinfo | None:
        """Dates with an offset from UTC are put on the clock of the earliest, so that summer time adds no hour."""
        firsts = []
        for name, (_, days, day, seconds) in self._parted.items():
            least_s = np.full(len(days), np.inf)
            np.minimum.at(least_s, day, seconds)
            firsts += [
                (when.timestamp() + since_s, when.utcoffset(), when)
                for when, since_s in zip(self._days[name], least_s.tolist(), strict=True)
                if isinstance(when, datetime) and when.tzinfo
            ]
        return min(firsts)[2].tzinfo if firsts else None


def _part(column: Column) -> _Parted:
    if factor := units.TIME.factor(column.unit):  # times since the start, whose one day is 0
        days = {"0": 0}
        is_whole = [len(text) < 16 and text.isdecimal() for text in column.texts]
        pairs = list(zip(column.texts, is_whole, strict=True))
        day = [0 if whole else days.setdefault(text, len(days)) for text, whole in pairs]
        seconds = np.array([int(text) if whole else 0 for text, whole in pairs]) * float(factor)
        return _Parted(column, list(days), np.array(day), seconds)
    distinct, day, since_s = split_days(column.texts)
    return _Parted(column, distinct, np.array(day), np.array(since_s, dtype=float))


def _both_readings(text: str) -> list[tuple[Order, date]]:
    """Those of a date that has two."""
    with contextlib.suppress(InputError):
        try:
            parse_date(text)
        except AmbiguousDate:
            return [(order, parse_date(text, order).date()) for order in ORDERS]
    return []
