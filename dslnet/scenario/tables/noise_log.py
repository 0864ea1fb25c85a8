"""A table of a noise's levels over time, or a modem's log of the margin or attainable rate that the noise left it."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from dslnet.directions import DIRECTIONS, Direction
from dslnet.errors import InputError, Place, shorten, warn
from dslnet.formats.cells import tidy
from dslnet.formats.located_yaml import Block
from dslnet.formats.sheet import Heading, Sheet
from dslnet.formats.text import DataFile
from dslnet.scenario.measured.status.amounts import (
    RATE_UNITS,
    is_tenths,
    mbps_per,
    possible_units,
    unit_in,
    without_units,
)
from dslnet.scenario.measured.status.meanings import Figure, meaning_of, sides_in, spaced
from dslnet.scenario.tables.timed_table import TIME, TimedTable, first_heading, read_table, timed_sheet
from dslnet.scenario.tables.times import TableTimes
from dslnet.wording import count, name_some

LOGGED_KEYS = ("attainable", "margin")
CURVE_KEYS = ("level", *LOGGED_KEYS)  # a table that is given as a `level` supplies the first that it has

_LEVEL = ("level", "noise_level", "noise", "psd")
_NAMES = {Figure.ATTAINABLE: "attainable", Figure.MARGIN: "margin", Figure.RATE: "rate"}
_LOGGED = {name: (name, *(f"{name}_{direction}" for direction in DIRECTIONS)) for name in _NAMES.values()}
_RATES = ("rate", "attainable")
_LINE = "logged_line"
_MOST_MARGIN_DB = 50.0  # a log of whole numbers beyond this is in tenths
_LEAST_MARGIN_DB = -30.0  # under this is a modem's "not measured"
_STEADY_RATE = 1.05  # a sync rate that moves by less than this ratio hardly moves the margin
_ASSUMED = {
    "margin": "a margin: the noise rises alike on every tone, until the margin has fallen as far as in the log",
    "attainable": "an attainable rate: the noise rises alike on every tone, until the line attains no more",
}


class Curve(NamedTuple):
    """A table as a noise's keys: `points` under `key`, and the `direction` that was logged, if it is known."""

    key: str
    points: Block
    direction: Direction | None


class _Point(NamedTuple):
    row: int
    number: float
    unit: str


def read_curve(file: DataFile, keys: Sequence[str], direction: object) -> Curve:
    """The first of `keys` that a table has. Of a log of both directions, `direction` or else down is read."""
    layouts = [(TIME, _LOGGED.get(name, _LEVEL)) for name in keys]
    sheet = timed_sheet(file, layouts, [*_LEVEL, *chain(*_LOGGED.values())], _heading)
    place = sheet.header_place
    name = next(name for name in keys if first_heading(sheet, _LOGGED.get(name, _LEVEL)))
    if name == "level":
        table = _table(sheet, {"figure": _LEVEL})
        points = _points(table, "level", place)
        values = [f"{point.number} {point.unit or 'dBm/Hz'}" for point in points]
        return Curve(name, _curve(table, points, values, place), None)
    column, side = _logged_column(sheet, name, direction)
    table = _table(sheet, {"figure": [column], **{rate: [column.replace(name, rate)] for rate in _RATES}})
    title = shorten(sheet.header[sheet.positions[column]])
    if "level" in keys:
        warn(f"{title} is read as {_ASSUMED[name]}. Write `{name}:` for `level:` to say so", place)
    points = _points(table, "margin" if name == "margin" else "attainable rate", place)
    if name == "margin":
        _warn_if_resynchronised(table, points, place)
    values = _margins(table, points, title, place) if name == "margin" else _rates(points, title, place)
    return Curve(name, _curve(table, points, values, place), side)


def _heading(title: str) -> Heading | None:
    """The column of a modem's log that a title names, such as `SNR margin DS (dB)`."""
    if title.lower() in ("line", "circuit", "port"):
        return _LINE, ""
    label = spaced(without_units(title))
    meaning, sides = meaning_of(label), sides_in(label)
    if not meaning or meaning.figure not in _NAMES:
        return ("", "") if label.lower().startswith(tuple(_LOGGED)) else None  # such as `margin target`
    if len(sides) > 1 or any(side.band is not None for side in sides):
        return "", ""
    return "_".join([_NAMES[meaning.figure], *(side.direction for side in sides)]), unit_in(title)


def _table(sheet: Sheet, quantities: dict[str, Sequence[str]]) -> TimedTable:
    """It must be of one line."""
    table = read_table(sheet, {"time": TIME, "date": ["date"], "line": [_LINE], **quantities}, quantities)
    written = dict.fromkeys(table.columns["line"].texts if "line" in table.columns else ())
    if len(lines := dict.fromkeys(filter(None, map(tidy, written)))) > 1:
        cause = f"it logs several lines ({name_some(map(shorten, lines), 3)}); give each a table and a noise of its own"
        raise InputError(cause, sheet.header_place)
    return table


def _logged_column(sheet: Sheet, name: str, direction: object) -> tuple[str, Direction | None]:
    sides = [side for side in DIRECTIONS if direction in (None, side)]
    columns: list[tuple[str, Direction | None]] = [(f"{name}_{side}", side) for side in sides]
    columns.insert(1, (name, None))
    if found := next((each for each in columns if each[0] in sheet.positions), None):
        return found
    raise InputError(f"it has no {name} for the direction {shorten(direction)}", sheet.header_place)


def _figures(table: TimedTable, name: str) -> list[tuple[str, str] | None]:
    """Each row's number and unit. A column that the table lacks has no values."""
    if name not in table.columns:
        return [None] * len(table.numbers)
    return table.read(name, np.arange(len(table.numbers)), lambda cell: table.figure(cell, name))


def _points(table: TimedTable, what: str, place: Place) -> list[_Point]:
    """The rows with a figure. While its line is down a modem logs a rate of 0, and its other figures mean nothing."""
    points, gaps = [], []
    for row, (figure, *rates) in enumerate(zip(*(_figures(table, name) for name in ("figure", *_RATES)), strict=True)):
        if figure and all(float(rate[0]) for rate in rates if rate):
            points.append(_Point(row, float(figure[0]), figure[1]))
        else:
            gaps.append(row)
    if not points:
        raise InputError("no row has a level" if what == "level" else f"no row gives its {what}", place)
    if gaps:
        others = f", nor {'has' if len(gaps) == 2 else 'have'} {count(len(gaps) - 1, 'later row')}" if gaps[1:] else ""
        down = "" if what == "level" else " (or its line was down)"
        warn(f"this row has no {what}{down}{others}; the curve runs straight across", table.place(gaps[0]))
    return points


def _margins(table: TimedTable, points: list[_Point], title: str, place: Place) -> list[str]:
    numbers = [point.number for point in points]
    bare = all(not point.unit and point.number.is_integer() for point in points)
    in_tenths = bare and max(numbers) > _MOST_MARGIN_DB
    if in_tenths:
        warn(f"{title} goes up to {max(numbers):g}, so it is taken to be in tenths of a dB", place)
    margins = []
    for row, number, unit in points:
        margin_db = number / 10 if in_tenths or is_tenths(unit) else number
        if not _LEAST_MARGIN_DB <= margin_db <= _MOST_MARGIN_DB:
            cause = f"{title}: no line has a margin of {margin_db:g} dB; leave the cell empty"
            raise InputError(cause, table.place(row))
        margins.append(f"{margin_db:g} {unit if unit and not is_tenths(unit) else 'dB'}")
    return margins


def _rates(points: list[_Point], title: str, place: Place) -> list[str]:
    largest = max((point.number for point in points if not point.unit), default=0.0)
    units = possible_units(largest)
    if largest and not units:
        raise InputError(f"{title} goes up to {largest:g}; give its unit in the heading, as in (kbit/s)", place)
    if len(units) > 1:
        warn(f"{title} has no unit, and is taken to be in {units[0]}", place)
    sizes = [mbps_per(point.unit) if point.unit else RATE_UNITS[units[0]] for point in points]
    return [
        f"{point.number * size:.9g} Mbps" if size else f"{point.number} {point.unit}"
        for point, size in zip(points, sizes, strict=True)
    ]


def _warn_if_resynchronised(table: TimedTable, points: list[_Point], place: Place) -> None:
    figures = _figures(table, "rate")
    rates = [float(figure[0]) for point in points if (figure := figures[point.row])]
    if rates and max(rates) > _STEADY_RATE * min(rates):
        cause = (
            "the line's rate changes in this log, and each change resets the margin, which then understates the noise"
        )
        warn(f"{cause}; the attainable rate would not", place)


def _curve(table: TimedTable, points: list[_Point], values: list[str], place: Place) -> Block:
    curve = Block(place)
    rows = [point.row for point in points]
    for row, moment, value in zip(rows, TableTimes(table).moments("time", rows), values, strict=True):
        if curve.get(moment, value) != value:
            raise InputError(f"{moment} has a level already; a table of several days needs dates", table.place(row))
        curve.put(moment, value, table.place(row))
    return curve
