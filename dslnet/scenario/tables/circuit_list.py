"""The rows of a list of circuits: what each says, and what is wrong with it."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeVar

from dslnet import limits, units
from dslnet.errors import InputError, Place, shorten, unknown, warn
from dslnet.formats.cell import Cell
from dslnet.formats.cells import Record, tidy
from dslnet.formats.located_yaml import Block
from dslnet.formats.sheet import Cells, HeaderProblem, Heading, Row, Sheet, TooManyCells, is_blank, unit_of, words_of
from dslnet.formats.text import DataFile
from dslnet.scenario.keys.fields import parse_name
from dslnet.scenario.tables.cabinet_names import near_matches
from dslnet.scenario.tables.gauges import is_aluminium, known_cable_of
from dslnet.scenario.tables.modem_columns import MODEM_NUMBERS, add_modem_keys, modem_heading
from dslnet.scenario.tables.topology_tables import NUMERIC, blocks_of, quantity_of
from dslnet.wording import count, name_some

Value = TypeVar("Value")

_SPELLINGS = {
    "name": "name circuit circuit_id circuit_name circuit_no circuit_number line line_id line_name id service_id",
    "from": "from cabinet cabinet_id cabinet_name cabinet_no cab dslam dslam_id dslam_name msan pcp exchange",
    "length": "length loop_length line_length copper_length cable_length distance",
    "cable": "cable cable_type cable_gauge gauge gauge_mm gauge_awg wire_gauge awg diameter diameter_mm",
    "group": "group",
}
_VAGUE = ("name", "id", "line", "exchange", "distance", "cable")
_SHORTEST_M, _LONGEST_M = 8, 10_000  # a figure under the first is a length in km, and no DSL reaches the second
_ONE_MARK = re.compile(r"([1-9][0-9]{0,2})[.,]([0-9]{3}) ?([A-Za-z]*)")
_MEDIUM_TITLE = re.compile(r"((access|line|circuit) )?(tech|technolog(y|ie)|technik|medium|media|bearer|type)|access")
_OTHER_MEDIA = r"(fib(er|re)|optical|glasfaser|ftt[hp]|(xgs?-?|[eg])?pon|coax(ial)?|docsis|hfc|wireless|fwa|lte|[45]g)"
_NAMES_OTHER_MEDIUM = re.compile(rf"\b{_OTHER_MEDIA}\b", re.IGNORECASE)
_NAMES_COPPER = re.compile(r"copper|kupfer|dsl|ftt[cn]|cabinet|[ck][eu]rb|sogea", re.IGNORECASE)
_NAMES_FULL_FIBRE = re.compile(r"\b(ftt[hp]|(xgs?-?|[eg])pon)\b", re.IGNORECASE)  # "fibre" is sold on copper too
_METAL_TITLE = re.compile(r"\b(material|metal|conductor)\b")
_EXCHANGE_TITLE = re.compile("exchange([ _](name|id|code))?", re.IGNORECASE)
_NO_CABINET = re.compile(r"[\W_]*|unknown|unbekannt|tb[acd]|ditto", re.IGNORECASE)
_SUM = re.compile(r"(.* )?((sub)?total|average|count)", re.IGNORECASE)
_AS_A_SUM = "it may be a row of totals, but it is rated as a line"
_MOST_ROWS_TOLD, _MOST_ROWS_NUMBERED = 20, 200


@dataclass(slots=True, eq=False)
class Circuit:
    """One row of a list. What could not be read of it is None, and `line` has its place, cells and modem's keys."""

    line: Block
    name: str | None = None
    cabinet: str | None = None
    length_m: float | None = None
    cable: str | None = None
    group: str | None = None
    fault: str = ""  # why it cannot be read
    doubt: str = ""  # why it gets no verdict, although it can be read
    remark: str = ""  # what may make its verdict wrong
    is_copper: bool = True

    @property
    def problem(self) -> str:
        """Why it gets no verdict. Empty if it gets one."""
        return self.fault or self.doubt


@dataclass(frozen=True)
class CircuitList(DataFile):
    """A list of circuits that has been read. `neighbours` are the lines of its plant that get no verdict."""

    circuits: Sequence[Circuit] = field(default=(), compare=False, repr=False)
    neighbours: frozenset[str] = field(default=frozenset(), compare=False, repr=False)


class _List(Sheet):
    """A sheet that stops reading at the limit of lines, and in which a row with too many cells spoils only itself."""

    def __iter__(self) -> Iterator[Row]:
        for number, row in enumerate(super().__iter__()):
            if number == limits.LINES:
                raise InputError(f"the list has more lines than the limit of {limits.LINES:,}", row.place)
            yield row

    def _row(self, record: Record) -> Row | None:
        try:
            return super()._row(record)
        except TooManyCells as error:
            place, written = Place(self.header_place.source, record[0]), list(map(tidy, record[1]))
            cells = {column: written[at] for column, at in self.positions.items() if column in ("name", "from")}
            return Row(place, Cells(cells | {"length": Cell.failed("?", _cause(error, place))}, place), written)


def read_circuits(file: DataFile, headings: Mapping[str, str], place: Place | None) -> list[Circuit]:
    """Every row, good or bad, with warnings of all but its `fault`. `headings` is `columns`, written at `place`."""
    sheet = _sheet(file, headings, place)
    source = Place(sheet.header_place.source)
    cable_of = lru_cache(None)(lambda cell: known_cable_of(cell, source))  # so each gauge is warned of once
    circuits = [_circuit(sheet, *each, cable_of) for each in zip(sheet.rows, blocks_of(sheet), strict=True)]
    for index, error in add_modem_keys(sheet, [circuit.line for circuit in circuits]):
        circuits[index].fault = circuits[index].fault or _cause(error, circuits[index].line.place)
    _tell_other_media(sheet, circuits)
    copper = [circuit for circuit in circuits if circuit.is_copper]
    _tell_twins(copper)
    for what, rows in {
        "not copper, and left out": [(each, each.doubt) for each in circuits if not each.is_copper],
        "too doubtful for a verdict": [(each, each.doubt) for each in copper if each.doubt],
        "perhaps not copper": [(each, each.remark) for each in copper if each.remark not in ("", _AS_A_SUM)],
        "perhaps no line": [(each, each.remark) for each in copper if each.remark == _AS_A_SUM],
    }.items():
        if rows:
            warn(rows_told(rows, what), None)
    _warn_of_other_lengths(sheet)
    _warn_of_shared_names(sheet, circuits)
    _tell_near_cabinets(copper, source)
    return circuits


def rows_told(rows: Sequence[tuple[Circuit, str]], what: str) -> str:
    """One message that names rows, each with its place and a cause. `what` says what they are."""
    places = [circuit.line.place or Place("") for circuit, _ in rows]
    told = [
        f"  {place}: {f'circuit {shorten(circuit.name, 30)}: ' if circuit.name else ''}{cause}"
        for place, (circuit, cause) in zip(places, rows[:_MOST_ROWS_TOLD], strict=False)
    ]
    if more := [str(place.line) for place in places[_MOST_ROWS_TOLD:]]:
        told.append(f"  and rows {name_some(more, _MOST_ROWS_NUMBERED)}")
    return "\n".join([f"{count(len(rows), 'row')} {'is' if len(rows) == 1 else 'are'} {what}:", *told])


def _sheet(file: DataFile, headings: Mapping[str, str], place: Place | None) -> Sheet:
    renamed = {}
    for name, title in headings.items():
        column = {"cabinet": "from", "gauge": "cable"}.get(name, name)
        if column not in _SPELLINGS and not modem_heading(column):
            raise InputError("columns: " + unknown("key", name, [*_SPELLINGS, *MODEM_NUMBERS]), place)
        renamed[tuple(words_of(title))] = column

    def special(title: str) -> Heading | None:
        column = renamed.get(tuple(words_of(title)))
        if column is None:
            own = modem_heading(title)
            return None if own and own[0] in renamed.values() else own
        return column, _unit_in(title) if column in (*NUMERIC, *MODEM_NUMBERS) else ""

    plain = {word: name for name, words in _SPELLINGS.items() if name not in renamed.values() for word in words.split()}
    required = {"name", "from", "length", *renamed.values()}
    expected = ", ".join(
        [*map(shorten, headings.values()), *(name for name in ("name", "cabinet", "length") if name in plain)]
    )
    try:
        return _List(
            file.content,
            file.path,
            plain,
            required.issubset,
            expected,
            (*NUMERIC, *MODEM_NUMBERS),
            title="circuits",
            special=special,
            vague=_VAGUE,
        )
    except HeaderProblem as error:
        raise InputError(f"{error}. `topology.columns` can say which is which: {{name: ..., from: ...}}") from None


def _unit_in(title: str) -> str:
    """The unit in brackets, or else the last word."""
    bracketed = title.replace("[", "(").partition("(")[2]
    return unit_of(words_of(bracketed) or words_of(title)[1:][-1:])


def _cause(error: InputError, place: Place | None) -> str:
    return str(error).removeprefix(f"{place}: ")


def _circuit(sheet: Sheet, row: Row, line: Block, cable_of: Callable[[str], str]) -> Circuit:
    """Each cell is read by itself, so that a bad one leaves the others of use."""
    faults = []

    def read(column: str, parse: Callable[[Cell], Value], if_blank: str = "") -> Value | None:
        try:
            cell = row.cells.get(column)
            if cell and (column == "name" or not is_blank(cell)):
                return parse(cell)
            faults.append(if_blank)
        except InputError as error:
            title = sheet.header[sheet.positions[column]]
            faults.append(f"{title}: {_cause(error, row.place).removeprefix(f'{column}: ')}")
        return None

    circuit = Circuit(
        line,
        name=read("name", parse_name, "it has no name"),
        cabinet=read("from", parse_name, "it has no cabinet"),
        length_m=read("length", lambda cell: _length_m(sheet, row, cell), "its 'length' is missing"),
        cable=read("cable", cable_of),
        group=read("group", parse_name),
    )
    circuit.fault = "; ".join(filter(None, faults))
    if circuit.length_m is not None and not _SHORTEST_M <= circuit.length_m <= _LONGEST_M:
        circuit.doubt = f"a loop of {circuit.length_m:,g} m is not plausible; is its unit right?"
    if circuit.cabinet and _NO_CABINET.fullmatch(circuit.cabinet):
        circuit.doubt = f"{shorten(circuit.cabinet)} names no cabinet, so its neighbours are not known"
    if _SUM.fullmatch(circuit.name or ""):
        circuit.remark = _AS_A_SUM
    return circuit


def _length_m(sheet: Sheet, row: Row, cell: Cell) -> float:
    """Whichever mark it has, `2,336 ft` is no loop of 2.3 ft, and `2,336 km` is none of 2336 km."""
    if not cell.is_number and (marked := _ONE_MARK.fullmatch(cell)):
        unit = marked[3] or sheet.units.get("length", "")
        as_decimal_m = units.LENGTH.parse(quantity_of(f"{marked[1]}.{marked[2]}", unit))
        if as_decimal_m < _SHORTEST_M:
            return units.LENGTH.parse(quantity_of(marked[1] + marked[2], unit))
        if 1000 * as_decimal_m > limits.LENGTH_M:
            return as_decimal_m
    length_m = units.LENGTH.parse(quantity_of(*sheet.figure(row, "length") or ("", "")))
    if not 0 < length_m <= limits.LENGTH_M:
        raise InputError(f"a length of {length_m:,g} m cannot be")
    return length_m


def _tell_other_media(sheet: Sheet, circuits: Sequence[Circuit]) -> None:
    """The column of the technology, or of the gauge, decides. The bare word in any other column is only remarked on."""
    titles = [" ".join(words_of(title)) for title in sheet.header]
    deciding = {at for at, title in enumerate(titles) if _MEDIUM_TITLE.fullmatch(title)}
    deciding |= {at for column, at in sheet.positions.items() if column == "cable"}
    others = set(range(len(titles))) - deciding - set(sheet.positions.values())
    metals = {at for at in others if _METAL_TITLE.search(titles[at])}
    for row, circuit in zip(sheet.rows, circuits, strict=True):
        for at, cell in enumerate(row.written):
            if at in deciding and _NAMES_OTHER_MEDIUM.search(cell) and not _NAMES_COPPER.search(cell):
                circuit.is_copper = False
                circuit.fault, circuit.doubt = "", f"{sheet.header[at]}: {shorten(cell)} is not copper"
            elif at in metals and is_aluminium(cell):
                circuit.doubt = circuit.doubt or f"{sheet.header[at]}: aluminium is not modelled"
            elif at in others and (_NAMES_OTHER_MEDIUM.fullmatch(cell) or _NAMES_FULL_FIBRE.search(cell)):
                circuit.remark = f"{sheet.header[at]} says {shorten(cell)}, but it is rated as copper"
        circuit.remark = circuit.remark if circuit.is_copper else ""


def _warn_of_other_lengths(sheet: Sheet) -> None:
    """A distance may be from the exchange, or as the crow flies, where another column has the loop's length."""
    used = sheet.header[sheet.positions["length"]]
    others = [shorten(title) for title in sheet.header if "length" in words_of(title)]
    if others and words_of(used)[0] == "distance":
        cause = f"the length is read from {shorten(used)}, not from {name_some(others)}"
        warn(f"{cause}; `topology.columns` can say otherwise: {{length: ...}}", sheet.header_place)


def _warn_of_shared_names(sheet: Sheet, circuits: Sequence[Circuit]) -> None:
    """Cabinets are often numbered afresh at each exchange."""
    at = next((at for at, title in enumerate(sheet.header) if _EXCHANGE_TITLE.fullmatch(title)), None)
    if at is None:
        return
    exchanges = defaultdict(set)
    for row, circuit in zip(sheet.rows, circuits, strict=True):
        if circuit.cabinet and at < len(row.written) and not is_blank(row.written[at]):
            exchanges[circuit.cabinet].add(row.written[at].casefold())
    if shared := name_some(shorten(cabinet) for cabinet, own in exchanges.items() if len(own) > 1):
        cause = f"several exchanges have a cabinet {shared}, and these are taken for one, so their rates are too low"
        warn(f"{cause}; put the exchange into the cabinet's name", sheet.header_place)


def _tell_twins(circuits: Sequence[Circuit]) -> None:
    """Of rows with one name, the first that can be read keeps it."""
    first: dict[Any, Circuit] = {}
    for circuit in sorted(circuits, key=lambda circuit: bool(circuit.fault)):
        if circuit.name and (twin := first.setdefault(circuit.name, circuit)) is not circuit:
            other = twin.line.place and twin.line.place.line
            circuit.fault = circuit.fault or f"two lines are named {shorten(circuit.name)}; the other is in row {other}"
            circuit.name = None


def _tell_near_cabinets(circuits: Sequence[Circuit], source: Place) -> None:
    """Letter case makes no difference to a cabinet's name, and the first spelling stands."""
    spelling: dict[str, str] = {}
    for circuit in circuits:
        circuit.cabinet = circuit.cabinet and spelling.setdefault(circuit.cabinet.casefold(), circuit.cabinet)
    matches = near_matches(Counter(circuit.cabinet for circuit in circuits if circuit.cabinet))
    for circuit in circuits:
        if meant := matches.get(circuit.cabinet or ""):
            circuit.remark = f"if its cabinet is {shorten(meant)}, it has more neighbours and lower rates"
    if matches:
        pairs = name_some((f"{shorten(name)} and {shorten(meant)}" for name, meant in matches.items()), _MOST_ROWS_TOLD)
        cause = "if they are one cabinet, spell it one way, or the rates of its lines are too high"
        warn(f"the names of cabinets nearly match ({pairs}); {cause}", source)
