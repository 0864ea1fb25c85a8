"""A table of the rates that customers have asked of their lines."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from dslnet import limits, units
from dslnet.directions import DIRECTIONS, Direction
from dslnet.errors import InputError, Place, shorten, unknown
from dslnet.formats.dates import Order
from dslnet.formats.sheet import Row
from dslnet.formats.text import DataFile
from dslnet.scenario.keys.fields import Quantity
from dslnet.scenario.keys.times import Start
from dslnet.scenario.tables.timed_sheet import LINE, OFF, ON, TIME, TimedSheet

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
    file: DataFile,
    start: Start,
    order: Order | None,
    direction: Direction,
    line_named: Callable[[str, Place], str | None],
) -> dict[str, list[Use]]:
    """Each line's uses, which add up where they overlap. Other lines' and directions' rows are passed over."""
    table = TimedSheet(
        file, [(LINE, ON, OFF, _RATE), (TIME, LINE, _RATE)], order, quantities=_RATE, optional=_DIRECTION
    )
    rows: dict[str, list[Row]] = defaultdict(list)
    for row in table.sheet.rows:
        is_other_way = table.has(_DIRECTION) and _direction(table, row) != direction
        if not is_other_way and (line := line_named(table.text(row, LINE), row.place)):
            rows[line].append(row)
    read = _from_sessions if table.has(ON, OFF) else _from_readings
    return {line: list(read(table, own, start)) for line, own in rows.items()}


def _direction(table: TimedSheet, row: Row) -> Direction:
    if (word := table.text(row, _DIRECTION).lower()) not in _WAYS:
        raise InputError(unknown("direction", word, DIRECTIONS), row.place)
    return _WAYS[word]


def _from_sessions(table: TimedSheet, rows: list[Row], start: Start) -> Iterator[Use]:
    """A session with no end goes on."""
    for row in rows:
        use = Use(_time_s(table, row, ON, start), _time_s(table, row, OFF, start, math.inf), _rate_bps(table, row))
        if use.until_s < use.from_s:
            raise InputError("this row runs backward: it ends before it starts", row.place)
        yield use


def _from_readings(table: TimedSheet, rows: list[Row], start: Start) -> Iterator[Use]:
    """A rate holds until the line's next row. A row with no rate is a gap in the readings, which that bridges."""
    rated = (row for row in rows if table.sheet.figure(row, table.heading(_RATE)))
    readings = sorted(((_time_s(table, row, TIME, start), row) for row in rated), key=lambda reading: reading[0])
    for (from_s, row), (until_s, later) in pairwise([*readings, (math.inf, rows[-1])]):
        if from_s == until_s:
            cause = f"{shorten(table.text(row, LINE))} has a rate for this time already, in line {row.place.line}"
            raise InputError(f"{cause}; a table of several days needs dates", later.place)
        yield Use(from_s, until_s, _rate_bps(table, row))


def _time_s(table: TimedSheet, row: Row, column: Sequence[str], start: Start, if_empty: float | None = None) -> float:
    moment = table.moment(row, column)
    if moment is None:
        if if_empty is None:
            raise InputError(f"{table.heading(column)}: this cell has no time", row.place)
        return if_empty
    try:
        return start.time_s(moment)
    except InputError as error:
        raise InputError(str(error), row.place) from None


def _rate_bps(table: TimedSheet, row: Row) -> float:
    heading = table.heading(_RATE)
    number, unit = table.sheet.figure(row, heading) or (table.text(row, _RATE), "")
    try:
        return 0.0 if number.strip("0.") == "" else _DEMAND.parse(f"{number} {unit}".strip())
    except InputError as error:
        raise InputError(f"{heading}: {error}", row.place) from None
