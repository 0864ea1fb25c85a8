"""A page's numbers in known units, without those that only say "not measured"."""

import re
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from dslnet.directions import DIRECTIONS, OPPOSITE, Direction
from dslnet.errors import Place, warn
from dslnet.scenario.measured.status import amounts
from dslnet.scenario.measured.status.entries import IN_DECIBELS, SWITCHES, Entry
from dslnet.scenario.measured.status.meanings import Figure
from dslnet.units import LENGTH

MOST_ATTENUATION_DB = 100.0  # over this is a modem's "not measured"

_RATES = (Figure.ATTAINABLE, Figure.RATE)
COUNTERS = (Figure.ERRORED, Figure.SEVERELY_ERRORED, Figure.UNAVAILABLE)
_MOST_DB = {Figure.ATTENUATION: MOST_ATTENUATION_DB, Figure.MARGIN: 50.0}
_MOST_DELAY_MS = 63  # a greater figure is in microseconds, or is a depth
_NEXT_BAND = 1.4  # the least ratio of a band's attenuation to that of the band below
_CLEARLY_FASTER = 1.5
_LEAST_TENTHS = {Figure.ATTENUATION: 70, Figure.MARGIN: 20}  # with all figures under these, they are whole decibels


class Value(NamedTuple):
    """An entry in dB, Mbit/s, ms or m. It has no `direction` if that cannot be told, or if it is of the whole line."""

    amount: float
    direction: Direction | None
    is_of_first_band: bool
    entry: Entry


def read_values(entries: Sequence[Entry], place: Place) -> list[Value]:
    """Of a figure that is given by band, only the first band's is kept."""
    return _with_directions(_from_its_own_end(_values(entries, place), place), place)


def _values(entries: Sequence[Entry], place: Place) -> list[Value]:
    for entry in [each for each in entries if re.fullmatch("[kKM]B/s", each.unit)][:1]:
        warn(f"{entry.unit} is read as {entry.unit[0]}bit/s; if it means bytes, the rates are 8 times too low", place)
    rate_unit, tenths = _unit_of_bare_rates(entries, place), _in_tenths(entries, place)
    values = []
    for entry in entries:
        figure, side = entry.meaning.figure, entry.side
        bands = re.split(", ?", entry.number) if figure in IN_DECIBELS else []
        is_list = len(bands) > 2 or (len(bands) == 2 and "." in entry.number)
        amount = _amount(entry._replace(number=bands[0]) if is_list else entry, rate_unit, entry in tenths)
        band = side.band if side else None
        is_own_count = figure in COUNTERS and entry.column is None  # a modem counts the errors that it receives
        direction = side.direction if side else "down" if is_own_count else None
        if amount is not None and (band is None or (band == 1 and figure in _MOST_DB)):
            values.append(Value(amount, direction, is_list or band == 1, entry))
    runs = groupby(values, lambda each: (each.entry.row, each.entry.label, each.direction))
    return [value for _, run in runs for value in _without_higher_bands(list(run))]


def _without_higher_bands(run: list[Value]) -> list[Value]:
    """One direction's attenuations that rise steeply along a row are those of its bands, and not of several lines."""
    first, *others = run
    is_attenuation = first.direction and first.entry.meaning.figure is Figure.ATTENUATION
    are_bands = is_attenuation and others and others[0].amount > _NEXT_BAND * first.amount
    return [first._replace(is_of_first_band=True)] if are_bands else run


def _amount(entry: Entry, rate_unit: str, in_tenths: bool) -> float | None:
    figure, unit = entry.meaning.figure, entry.unit.lower()
    if figure in _RATES:
        return _rate_mbps(entry, rate_unit)
    number = amounts.decimal(entry.number)
    if number is None:
        return None
    if figure in IN_DECIBELS:
        if unit not in ("", "db", "dbm") and not amounts.is_tenths(unit):
            return None
        number /= 10 if in_tenths else 1
        if figure is Figure.ATTENUATION:
            return abs(number) if 0 < abs(number) <= MOST_ATTENUATION_DB else None
        return number if figure is Figure.POWER or abs(number) <= _MOST_DB[figure] else None
    if figure is Figure.LENGTH:
        length = number if unit == "km" else amounts.whole(entry.number)
        return (length or 0.0) * float(LENGTH.factor(unit) or 0) or None
    if figure in SWITCHES:
        return number if number in (0, 1) else None
    if number < 0 or unit not in ("", "ms", "msec", "symbol", "symbols"):
        return None
    if figure is Figure.DELAY:
        return number if unit or number <= _MOST_DELAY_MS else None
    return number if figure in (Figure.INP, Figure.REIN_INP) else amounts.whole(entry.number)


def _in_tenths(entries: Sequence[Entry], place: Place) -> set[Entry]:
    """Those that say so, or whose data model does. Whole numbers that no line could have show that a page is wrong."""
    levels = [each for each in entries if each.meaning.figure in IN_DECIBELS]
    whole = [each for each in levels if re.fullmatch(r"-?[0-9]+(?:\.0+)?", each.number)]
    by_model = {each for each in whole if each.is_parameter and not each.unit and "." not in each.number}
    tenths = by_model | {each for each in levels if amounts.is_tenths(each.unit)}
    sizes = [(each.meaning.figure, abs(float(each.number))) for each in whole if each.meaning.figure in _MOST_DB]
    if not tenths and whole == levels and any(1 < size / _MOST_DB[figure] < 10 for figure, size in sizes):
        warn("its attenuation and margin are too large for dB, so they are read as tenths of a dB", place)
        return set(whole)
    has_margin = any(figure is Figure.MARGIN and size for figure, size in sizes)
    if tenths and has_margin and all(size < _LEAST_TENTHS[figure] for figure, size in sizes):
        warn("its attenuation and margin should be in tenths of a dB, but are so small that they are read as dB", place)
        return set()
    return tenths


def _rate_mbps(entry: Entry, bare_unit: str) -> float | None:
    """`13.400 kbit/s` has a thousands mark, unless that would be too fast or the row has decimals of Mbit/s."""
    size = amounts.mbps_per(entry.unit or bare_unit)
    number, grouped = amounts.decimal(entry.number), amounts.whole(entry.number)
    if size is None or grouped is None or grouped <= 0:
        return None
    has_decimals = size >= 1 or re.search(r"[0-9][.,][0-9]+ ?Mb", entry.row, re.IGNORECASE)
    is_grouped = not has_decimals and amounts.is_possible_rate(grouped * size)
    return round((grouped if is_grouped or number is None else number) * size, 6)


def _unit_of_bare_rates(entries: Sequence[Entry], place: Place) -> str:
    """The unit that makes the fastest of them a line's rate. Where two would, their names may say which."""
    rates = (each for each in entries if each.meaning.figure in _RATES)
    bare = [each for each in rates if not each.unit and (each.side or each.column is not None)]
    fastest = max(bare, key=lambda each: amounts.whole(each.number) or 0.0, default=None)
    units = amounts.possible_units(amounts.whole(fastest.number) or 0.0) if fastest else []
    if not (fastest and units):
        return ""
    if fastest.is_parameter and "kbit/s" in units:
        return "kbit/s"
    if "bit/s" in units and any("attndr" in each.label.lower() for each in bare):
        return "bit/s"
    if len(units) > 1:
        warn(f"the rate {fastest.number} has no unit, and is taken to be in {units[0]}", place)
    return units[0]


def _from_its_own_end(values: list[Value], place: Place) -> list[Value]:
    """A page whose far end receives the clearly faster rate is a DSLAM's, so its near end receives the upstream."""

    def is_relative(value: Value) -> bool:
        return value.entry.side.is_relative if value.entry.side else value.direction is not None

    rates = [each for each in values if is_relative(each) and each.entry.meaning.figure in _RATES]
    near, far = (max((each.amount for each in rates if each.direction == way), default=0.0) for way in DIRECTIONS)
    if not 0 < _CLEARLY_FASTER * near <= far:
        return values
    warn("by its rates this is a DSLAM's page, so its near end is taken to receive the upstream", place)
    return [
        each._replace(direction=OPPOSITE[each.direction]) if each.direction and is_relative(each) else each
        for each in values
    ]


def _with_directions(values: list[Value], place: Place) -> list[Value]:
    """Where a page gives pairs of figures under no heading, the column of the clearly faster rate is downstream."""
    pairs = [each for each in values if each.entry.column is not None and each.entry.meaning.figure in _RATES]
    fastest = [max((each.amount for each in pairs if each.entry.column == column), default=0.0) for column in (0, 1)]
    if not min(fastest) or max(fastest) < _CLEARLY_FASTER * min(fastest):
        return values
    first: Direction = "down" if fastest[0] > fastest[1] else "up"
    if not any(each.direction == "down" and each.entry.meaning.figure is Figure.ATTENUATION for each in values):
        cause = "it does not say which figures are downstream"
        warn(f"{cause}; by its rates, the first of each pair is {first}stream", place)
    by_column: dict[int | None, Direction] = {0: first, 1: OPPOSITE[first]}
    ranked = sorted(values, key=lambda each: each.direction is None)
    return [each._replace(direction=by_column.get(each.entry.column, each.direction)) for each in ranked]
