"""CSV as spreadsheets really save it: any separator, a title above the header, units in it, decimal commas."""

import csv
import difflib
import io
import re
import unicodedata
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass

from dslnet.errors import InputError, InputWarning, Place, name_some, shorten

_SEPARATORS = ",;\t|"
_HEADER_WITHIN_ROWS = 50
_EMPTY = {"", "-", "--", "n/a", "na", "#n/a", "null", "none", "nan"}
_FIGURE = re.compile(r"([+-]?[0-9.,][0-9.,' ]*(?:[eE][+-]?[0-9]{1,3})?) ?([A-Za-z/]*)")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(?:\{mark}[0-9]{{3}})+") for mark in ".,"}


@dataclass(frozen=True)
class Row:
    place: Place
    cells: dict[str, str]  # by column; empty cells are left out


class Sheet:
    """The rows under the first header that `is_header` accepts. `columns` maps each spelling to its column."""

    def __init__(
        self,
        text: str,
        source: str,
        columns: Mapping[str, str],
        is_header: Callable[[set[str]], bool],
        expected: str,
        numeric: Collection[str],
    ) -> None:
        self._source, self._columns = source, columns
        self.units: dict[str, str] = {}
        self._separator, self.header_place, header, records = self._find_header(text, is_header, expected)
        self._positions = self._read_header(header, numeric)
        self.rows = [self._row(place, cells, header) for place, cells in records if not _is_filler(cells, header)]
        self.rows = [row for row in self.rows if row.cells]
        if self.rows and _holds_units_only(self.rows[0], numeric):
            self.units |= {column: unit.strip("()[]") for column, unit in self.rows.pop(0).cells.items()}
        if not self.rows:
            raise InputError("the table has a header but no rows", self.header_place)
        marks = {_decimal_mark(row.cells[name]) for row in self.rows for name in numeric if name in row.cells}
        self._marks = marks - {None}

    def _records(self, text: str, separator: str) -> Iterator[tuple[Place, list[str]]]:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            for cells in reader:
                yield (
                    Place(self._source, reader.line_num),
                    [" ".join(cell.replace("\u200b", "").split()) for cell in cells],
                )
        except csv.Error as error:
            raise InputError(f"not a readable table: {error}", Place(self._source, reader.line_num)) from None

    def _find_header(
        self, text: str, is_header: Callable[[set[str]], bool], expected: str
    ) -> tuple[str, Place, list[str], Iterator[tuple[Place, list[str]]]]:
        best: tuple[int, Place, list[str]] = (0, Place(self._source, 1), [])
        for separator in _SEPARATORS:
            records = self._records(text, separator)
            for _, (place, cells) in zip(range(_HEADER_WITHIN_ROWS), records, strict=False):
                names = {self._column(cell)[0] for cell in cells} - {""}
                if is_header(names):
                    return separator, place, cells, records
                best = max(best, (len(names), place, cells), key=lambda candidate: candidate[0])
        found = f"; the nearest row has {name_some(shorten(cell, 30) for cell in best[2] if cell)}" if best[0] else ""
        raise InputError(f"no header with the columns {expected}{found}", best[1])

    def _column(self, title: str) -> tuple[str, str]:
        """The column that a title names (or nothing), and what follows the name, which may be a unit."""
        words = re.findall(r"[^\W_]+", title.lower())
        for length in range(min(len(words), 3), 0, -1):
            if column := self._columns.get("_".join(words[:length])):
                return column, "/".join(word for word in words[length:] if word != "in")
        return "", ""

    def _read_header(self, header: list[str], numeric: Collection[str]) -> dict[str, int]:
        titles = [self._column(title) for title in header]
        positions: dict[str, int] = {}
        for position, (column, unit) in enumerate(titles):
            if not column or (unit and column not in numeric):  # an extra column, such as "cable owner"
                self._warn_if_misspelt(header[position])
            elif positions.setdefault(column, position) != position:
                twice = f"{shorten(header[positions[column]])} and {shorten(header[position])}"
                raise InputError(f"two columns give {column}: {twice}; remove or rename one", self.header_place)
            elif unit:
                self.units[column] = unit
        return positions

    def _warn_if_misspelt(self, title: str) -> None:
        word = re.split(r"[\W_]", title.lower())[0][:40]
        if nearest := difflib.get_close_matches(word, self._columns, n=1, cutoff=0.75):
            message = f"{self.header_place}: the column {shorten(title)} is ignored; if it is {nearest[0]!r}, rename it"
            warnings.warn(message, InputWarning, stacklevel=1)

    def _row(self, place: Place, cells: list[str], header: list[str]) -> Row:
        last_title = max(position for position, title in enumerate(header) if title)
        if any(cells[len(header) :]) or (self._separator == "," and any(map(str.isdigit, cells[last_title + 1 :]))):
            raise InputError("this row has more cells than the header; is a comma in a value unquoted?", place)
        found = {column: cells[position] for column, position in self._positions.items() if position < len(cells)}
        return Row(place, {column: cell for column, cell in found.items() if cell})

    def figure(self, row: Row, column: str) -> tuple[str, str] | None:
        """A cell's number, in Python's spelling, and its unit. None if the cell says that it has no value."""
        cell = row.cells.get(column, "")
        if cell.lower() in _EMPTY:
            return None
        match = _FIGURE.fullmatch(_plain(cell))
        if not match:
            raise InputError(f"{column}: {shorten(cell)} is not a number", row.place)
        digits = re.sub(r"[' ](?=[0-9]{3}(?![0-9]))", "", match[1].strip())
        mark = _decimal_mark(cell) or self._mark_for(digits, f"{column}: {shorten(cell)}", row.place)
        whole, _, fraction = digits.partition(mark)
        other = "," if mark == "." else "."
        whole = whole.replace(other, "") if _GROUPED[other].fullmatch(whole) else whole
        number = f"{whole}.{fraction}" if fraction else whole
        try:
            float(number)
        except ValueError:
            raise InputError(f"{column}: {shorten(cell)} is not a number", row.place) from None
        return number, match[2] or self.units.get(column, "")

    def _mark_for(self, digits: str, what: str, place: Place) -> str:
        """`1,500` is 1.5 or 1500. The table's other numbers decide, or else its user must."""
        if "," not in digits and "." not in digits:
            return "."
        if len(self._marks) == 1:
            return str(next(iter(self._marks)))
        if not self._marks and "." in digits and self._separator != ";":
            return "."
        thousands = re.sub("[.,]", "", digits)
        raise InputError(f"{what} could be {thousands} or a decimal fraction; write {thousands}, or add a 0", place)


def _plain(cell: str) -> str:
    cell = unicodedata.normalize("NFKC", cell)
    return cell.replace("\N{MINUS SIGN}", "-").replace("\N{RIGHT SINGLE QUOTATION MARK}", "'").lstrip("'")[:100]


def _decimal_mark(cell: str) -> str | None:
    """The decimal mark that a number proves, if it proves one."""
    match = _FIGURE.fullmatch(_plain(cell))
    digits = match[1].strip() if match else ""
    marks = re.findall("[.,]", digits)
    if not marks or (len(marks) == 1 and _GROUPED[marks[0]].fullmatch(digits)):
        return None
    if len(marks) > 1 and len(set(marks)) == 1:
        return "," if marks[0] == "." else "."
    return str(marks[-1])


def _holds_units_only(row: Row, numeric: Collection[str]) -> bool:
    return all(name in numeric and re.fullmatch(r"[(\[]?[A-Za-z/]+[)\]]?", cell) for name, cell in row.cells.items())


def _is_filler(cells: list[str], header: list[str]) -> bool:
    """An empty row, a comment, or the header again."""
    filled = [cell for cell in cells if cell]
    return not filled or cells == header or (len(filled) == 1 and cells[0].startswith("#"))
