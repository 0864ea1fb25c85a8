"""A long table whose rows have times, held by columns so that each distinct cell is read only once."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from dslnet import units
from dslnet.arrays import Bools, Ints
from dslnet.errors import InputError, Place
from dslnet.formats.cell import Cell, is_blank
from dslnet.formats.cells import tidy
from dslnet.formats.figures import Figures
from dslnet.formats.sheet import Heading, Sheet
from dslnet.formats.stamps import CLOCK
from dslnet.formats.text import DataFile

Value = TypeVar("Value")

# Each column's headings. Where a table has several of them, the first here counts.
LINE = ("line", "line_id", "line_name", "circuit", "circuit_id", "modem", "name", "port")
ON = ("on", "switched_on", "online", "start", "up", "from", "connected", "login")
OFF = ("off", "switched_off", "offline", "end", "stop", "down", "to", "disconnected", "logout")
TIME = ("time", "timestamp", "datetime", "date_time", "at", "when", "date", "utc", "unix", "epoch")

TIMES = {"on": ON, "off": OFF, "time": TIME}  # the columns that hold times


class Column(NamedTuple):
    """One column of a table. Its texts are yet to be made `tidy`."""

    heading: str
    texts: list[str]
    unit: str = ""


@dataclass
class TimedTable:
    """A table by columns. Rows are counted from 0, and `numbers` has their lines in the file."""

    source: str
    numbers: list[int]
    columns: dict[str, Column]
    separator: str | None = None
    quantities: Collection[str] = ()  # the columns that hold figures

    def place(self, row: int) -> Place:
        return Place(self.source, self.numbers[row])

    def cell(self, row: int, name: str) -> Cell:
        return tidy(self.columns[name].texts[row])

    def fault(self, row: int, name: str, cause: object) -> InputError:
        return InputError(f"{self.columns[name].heading}: {cause}", self.place(row))

    def read(self, name: str, rows: Ints, parse: Callable[[Cell], Value]) -> list[Value]:
        """What `parse` makes of a column's cell in each of `rows`. The first cell that it refuses is named."""
        texts = self.columns[name].texts
        wanted = [texts[row] for row in rows.tolist()]
        values = {}
        for text in dict.fromkeys(wanted):
            try:
                values[text] = parse(tidy(text))
            except InputError as error:
                raise self.fault(rows[wanted.index(text)], name, error) from None
        return [values[text] for text in wanted]

    def figure(self, cell: Cell, name: str) -> tuple[str, str] | None:
        """A cell's number, in Python's spelling, and its unit or its column's. None if it says that it has no value."""
        if is_blank(cell) or (cell == "#N/A" and name not in TIMES):  # a gap, as spreadsheets' charts take it
            return None
        if cell.fault:
            raise InputError(cell.fault)
        number, unit = self._figures.read(cell)
        return number, unit or self.columns[name].unit

    def line_numbers(self, names: Column, needed: Bools, number_of: Callable[[str, Place], int], other: int) -> Ints:
        """For each row that is `needed`, the number that is given to its line, and for the rest `other`."""
        numbers: dict[str, int] = {}
        for row, (text, is_needed) in enumerate(zip(names.texts, needed.tolist(), strict=True)):
            if is_needed and text not in numbers:
                name = tidy(text)
                if name.fault or not name:
                    raise InputError(f"{names.heading}: {name.fault or 'this cell is empty'}", self.place(row))
                numbers[text] = number_of(name, self.place(row))
        return np.where(needed, [numbers.get(text, other) for text in names.texts], other)

    @cached_property
    def _figures(self) -> Figures:
        columns = self.columns.items()
        numeric = (each for name, each in columns if name in self.quantities or units.TIME.factor(each.unit))
        texts = (text for each in numeric for text in set(each.texts) if not text.isdecimal())
        return Figures(map(tidy, texts), self.separator)


def timed_sheet(
    file: DataFile,
    layouts: Sequence[Sequence[Sequence[str]]],
    quantities: Sequence[str],
    special: Callable[[str], Heading | None] = lambda title: None,
    optional: Sequence[str] = (),
) -> Sheet:
    """The sheet that has one of `layouts`, each of which lists its columns' headings, and perhaps `optional`."""

    def is_header(found: set[str]) -> bool:
        return any(all(found.intersection(column) for column in layout) for layout in layouts)

    headings = {name: name for layout in layouts for column in (*layout, optional) for name in column}
    expected = ", or ".join(", ".join(column[0] for column in layout) for layout in layouts)
    return Sheet(
        file.content, file.path, headings, is_header, expected, (*ON, *OFF, *TIME, *quantities), special=special
    )


def first_heading(sheet: Sheet, headings: Sequence[str]) -> str | None:
    return next((heading for heading in headings if heading in sheet.positions), None)


def read_table(sheet: Sheet, headings: Mapping[str, Sequence[str]], quantities: Collection[str] = ()) -> TimedTable:
    """Those of the columns that a sheet has, each under the first of its `headings`.

    Clock times get their dates from a column such as `on_date`, or else from `date`.
    """
    used = {name: found for name, own in headings.items() if (found := first_heading(sheet, own))}
    numbers, texts = sheet.texts(list(used.values()))
    columns = {
        name: Column(heading, own, re.sub("^(?:time|at)(?:/|$)", "", sheet.units.get(heading, "")))  # `Start time (s)`
        for (name, heading), own in zip(used.items(), texts, strict=True)
    }
    dates = {name: columns.pop(name) for name in list(columns) if name.endswith("date")}
    for name in TIMES.keys() & columns.keys():
        own = dates.get(f"{name}_date") or dates.get("date") or dates.get("on_date")
        if own and own.heading != columns[name].heading:
            columns[name] = _with_dates(columns[name], own.texts)
    return TimedTable(sheet.header_place.source, numbers, columns, sheet.separator, quantities)


def _with_dates(times: Column, dates: list[str]) -> Column:
    """A column of clock times, with those of a column of dates before them."""
    days = {text: tidy(text).removesuffix(" 00:00:00") for text in set(dates)}
    undated = Cell.failed("no date", "its row has no date")
    texts = [
        (f"{days[date]} {time}" if days[date] else undated) if _is_clock(time) else time
        for date, time in zip(dates, times.texts, strict=True)
    ]
    return times._replace(texts=texts)


def _is_clock(text: str) -> bool:
    return bool(CLOCK.fullmatch(text) or re.fullmatch(r"[0-9:]+:[0-9]{2}\S*( ?[AaPp][Mm])?", tidy(text)))
