"""A table whose rows have times."""

import contextlib
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, tzinfo
from functools import cached_property

from dslnet import units
from dslnet.errors import InputError
from dslnet.formats.dates import AmbiguousDate, Order, format_date, parse_date, settle_order
from dslnet.formats.sheet import Heading, Row, Sheet, is_blank
from dslnet.formats.text import DataFile
from dslnet.scenario.keys.times import Kind, kind_of, parse_moment

# Each column's headings. Where a table has several of them, the first here counts.
LINE = ("line", "line_id", "line_name", "circuit", "circuit_id", "modem", "name", "port")
ON = ("on", "switched_on", "online", "start", "up", "from", "connected", "login")
OFF = ("off", "switched_off", "offline", "end", "stop", "down", "to", "disconnected", "logout")
TIME = ("time", "timestamp", "datetime", "date_time", "at", "when", "date", "utc", "unix", "epoch")
LEVEL = ("level", "noise_level", "noise", "psd")

_NO_TIME = ("NaT", "0000-00-00 00:00:00")  # of pandas and of MySQL


class TimedSheet:
    """A table that has one of `layouts`, and whose times are read together."""

    def __init__(
        self,
        file: DataFile,
        layouts: Sequence[Sequence[Sequence[str]]],
        order: Order | None = None,
        quantities: Sequence[str] = LEVEL,
        special: Callable[[str], Heading | None] = lambda title: None,
        optional: Sequence[str] = (),
    ) -> None:
        self._layouts = layouts
        headings = {name: name for layout in layouts for column in (*layout, optional) for name in column}
        expected = ", or ".join(", ".join(column[0] for column in layout) for layout in layouts)
        with_units = (*ON, *OFF, *TIME, *quantities)
        self.sheet = Sheet(
            file.content,
            file.path,
            headings,
            self._is_header,
            expected,
            with_units,
            special=special,
            measured=quantities,
        )
        self._found = set(self.sheet.positions)
        times = [name for name in (*ON, *OFF, *TIME) if name in self._found]
        cells = ((row.cells.get(name, ""), row.place) for row in self.sheet.rows for name in times)
        self._order = order or settle_order(cells)

    def _is_header(self, found: set[str]) -> bool:
        return any(all(found.intersection(column) for column in layout) for layout in self._layouts)

    def has(self, *columns: Sequence[str]) -> bool:
        return all(self._found.intersection(column) for column in columns)

    def heading(self, column: Sequence[str]) -> str:
        return next(name for name in column if name in self._found)

    def text(self, row: Row, column: Sequence[str]) -> str:
        if (heading := self.heading(column)) not in row.cells:
            raise InputError(f"{heading}: this cell is empty", row.place)
        return str(row.cells[heading])

    def moment(self, row: Row, column: Sequence[str]) -> str | None:
        """A cell's time in its standard spelling, or None if it has none.

        Dates with an offset from UTC are put on the clock of the earliest, so that summer time adds no hour.
        """
        when = self._read(row, column)
        if not isinstance(when, datetime):
            return when
        return format_date(when.astimezone(self._zone) if when.tzinfo else when)

    @cached_property
    def _zone(self) -> tzinfo | None:
        """That of the earliest date that has one, in whichever row it stands."""
        layout = next(layout for layout in self._layouts if self.has(*layout))
        dates = []
        for row in self.sheet.rows:
            for column in (column for column in (ON, OFF, TIME) if column in layout):
                with contextlib.suppress(InputError):  # a bad cell is refused if and when its row is used
                    if isinstance(when := self._read(row, column), datetime) and when.tzinfo:
                        dates.append(when)
        return min(dates, key=lambda when: (when, when.utcoffset())).tzinfo

    def _read(self, row: Row, column: Sequence[str]) -> datetime | str | None:
        heading = self.heading(column)
        cell = str(row.cells.get(heading, ""))
        unit = self.sheet.units.get(heading, "")
        if kind_of(cell) is Kind.CLOCK and heading != "date" and "date" in self._found:
            cell = f"{self.text(row, ['date']).removesuffix(' 00:00:00')} {cell}"
        elif units.TIME.factor(unit) and (figure := self.sheet.figure(row, heading)):
            cell = " ".join(figure)
        try:
            return read_time(cell, unit, self._order)
        except InputError as error:
            can_be_told = isinstance(error, AmbiguousDate) and self.has(LINE)
            remedy = ", or give its rule `dates: day-first` or `month-first`" if can_be_told else ""
            raise InputError(f"{heading}: {error}{remedy}", row.place) from None


def read_time(cell: str, unit: str = "", order: Order | None = None, near: date | None = None) -> datetime | str | None:
    """A cell's date, or another moment in its standard spelling, or None if it has no value."""
    if is_blank(cell) or cell in _NO_TIME:
        return None
    is_number = cell.replace(",", ".").replace(".", "", 1).isdecimal()  # as spreadsheets and Unix count time
    if not is_number and kind_of(cell) is not Kind.DATE:
        return parse_moment(cell)
    when = parse_date(cell, order, near)
    return when.replace(tzinfo=UTC) if unit == "utc" and not when.tzinfo else when
