"""A table of the rates that customers have asked of their lines."""

from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

import numpy as np

from dslnet import limits, units
from dslnet.arrays import Floats, Ints
from dslnet.directions import DIRECTIONS, Direction
from dslnet.errors import InputError, Place, shorten, unknown
from dslnet.formats.cell import Cell
from dslnet.formats.text import DataFile
from dslnet.scenario.keys.fields import Quantity
from dslnet.scenario.tables.timed_table import LINE, OFF, ON, TIME, TimedTable, first_heading, read_table, timed_sheet
from dslnet.scenario.tables.times import TableTimes, Timing
from dslnet.wording import count

_RATE = ("rate", "demand", "usage", "traffic", "throughput")
_DIRECTION = ("direction",)
_WAYS = {word: way for way in DIRECTIONS for word in (way, f"{way}stream", f"{way}load", f"{way[0]}s")}
_DEMAND = Quantity(units.RATE, 0, limits.DEMAND_BPS)


class Use(NamedTuple):
    """A steady rate that is wanted for some time."""

    from_s: float
    until_s: float
    rate_bps: float


def read_usage(
    file: DataFile, timing: Timing, direction: Direction, line_named: Callable[[str, Place], str | None]
) -> dict[str, list[Use]]:
    """Each line's uses, which add up where they overlap. Other lines' and directions' rows are passed over."""
    sheet = timed_sheet(file, [(LINE, ON, OFF, _RATE), (TIME, LINE, _RATE)], _RATE, optional=_DIRECTION)
    has_sessions = first_heading(sheet, ON) and first_heading(sheet, OFF)
    times = {"on": ON, "off": OFF} if has_sessions else {"time": TIME}
    table = read_table(
        sheet, {"line": LINE, "rate": _RATE, "direction": _DIRECTION, "date": ("date",), **times}, ["rate"]
    )
    numbers: dict[str, int] = {}

    def number_of(written: str, place: Place) -> int:
        name = line_named(written, place)
        return numbers.setdefault(name, len(numbers)) if name else -1

    is_this_way = np.full(len(table.numbers), True)
    if "direction" in table.columns:
        is_this_way[:] = table.read("direction", np.arange(len(is_this_way)), lambda cell: _way(cell) == direction)
    line = table.line_numbers(table.columns["line"], is_this_way, number_of, -1)
    rows = np.flatnonzero(line >= 0)
    rate_bps = np.full(len(line), np.nan)
    rate_bps[rows] = table.read("rate", rows, lambda cell: _rate_bps(table, cell))
    if not has_sessions and len(gaps := rows[np.isnan(rate_bps[rows])]):
        where = f"{count(len(gaps), 'row')} with no rate (from line {table.numbers[gaps[0]]})"
        timing.warn(f"it has {where}; there, a line's last rate goes on")
    rows, from_s, until_s = (_sessions if has_sessions else _readings)(table, TableTimes(table, timing), line, rate_bps)
    uses = map(Use, from_s.tolist(), until_s.tolist(), rate_bps[rows].tolist())
    sizes = np.bincount(line[rows], minlength=len(numbers)).tolist()
    return {name: list(islice(uses, size)) for name, size in zip(numbers, sizes, strict=True)}


def _sessions(table: TimedTable, times: TableTimes, line: Ints, rate_bps: Floats) -> tuple[Ints, Floats, Floats]:
    """The rows by line, and when each begins and ends. A session with no end goes on."""
    needed = line >= 0
    from_s, until_s = times.required_s("on", needed), times.times_s("off", needed)
    for row in np.flatnonzero(needed & np.isnan(rate_bps))[:1]:
        raise table.fault(row, "rate", "this cell is empty")
    for row in np.flatnonzero(needed & (until_s < from_s))[:1]:
        raise InputError("this row runs backward: it ends before it starts", table.place(row))
    rows = np.flatnonzero(needed)
    rows = rows[np.argsort(line[rows], kind="stable")]
    return rows, from_s[rows], np.where(np.isnan(until_s), np.inf, until_s)[rows]


def _readings(table: TimedTable, times: TableTimes, line: Ints, rate_bps: Floats) -> tuple[Ints, Floats, Floats]:
    """The same where a rate holds until the line's next. A row with no rate is a gap, which that bridges."""
    rated = ~np.isnan(rate_bps)
    times_s = times.required_s("time", rated)
    rows = np.flatnonzero(rated)
    rows = rows[np.lexsort((times_s[rows], line[rows]))]
    from_s = times_s[rows]
    until_s = np.where(np.diff(line[rows], append=-1) == 0, np.roll(from_s, -1), np.inf)
    for at in np.flatnonzero(from_s == until_s)[:1]:
        name, number = shorten(table.cell(rows[at], "line")), table.numbers[rows[at]]
        cause = f"{name} has a rate for this time already, in line {number}; a table of several days needs dates"
        raise InputError(cause, table.place(rows[at + 1]))
    return rows, from_s, until_s


def _way(cell: Cell) -> Direction:
    if cell.lower() not in _WAYS:
        raise InputError(cell.fault or unknown("direction", cell.lower(), DIRECTIONS))
    return _WAYS[cell.lower()]


def _rate_bps(table: TimedTable, cell: Cell) -> float:
    """NaN for a cell with no value."""
    if not (figure := table.figure(cell, "rate")):
        return np.nan
    return 0.0 if figure[0].strip("0.") == "" else _DEMAND.parse(" ".join(figure).strip())
