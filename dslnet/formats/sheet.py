"""Tables as people really save them: CSV or .xlsx, a title above the header, units in it, decimal commas, totals."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from dslnet import limits
from dslnet.errors import InputError, Place, shorten, warn
from dslnet.formats.cell import Cell, Covered, is_blank
from dslnet.formats.cells import Record, read_grids, tidy
from dslnet.formats.figures import Figures
from dslnet.formats.header import HeaderProblem, Heading, Headings, unit_of, words_of

__all__ = ["HeaderProblem", "Heading", "Row", "Sheet", "TooManyCells", "is_blank", "unit_of", "words_of"]

_TOTAL = re.compile(r"\b((sub)?totals?|totale|totaal|sum|summe|gesamt|average)\b", re.IGNORECASE)
_RULE = re.compile(r"[-+=:| ]{3,}")
_REMARK = re.compile(r"#|```|\(?[0-9]+ rows?\b")  # a comment, or what a database prints under its answer


class TooManyCells(InputError):
    """The error for a row of a CSV file that is wider than its header."""


class Cells(Mapping[str, Cell]):
    """A row's cells by column, less the empty ones. One with a fault is refused when it is read, and no sooner."""

    __slots__ = ("_cells", "_place")

    def __init__(self, cells: dict[str, Cell], place: Place) -> None:
        self._cells, self._place = cells, place

    def __getitem__(self, column: str) -> Cell:
        cell = self._cells[column]
        if cell.fault:
            raise InputError(f"{column}: {cell.fault}", self._place)
        return cell

    def __contains__(self, column: object) -> bool:
        return column in self._cells

    def __iter__(self) -> Iterator[str]:
        return iter(self._cells)

    def __len__(self) -> int:
        return len(self._cells)


@dataclass(frozen=True, slots=True)
class Row:
    """One row of a table, and where it was written."""

    place: Place
    cells: Cells
    written: list[Cell]  # every cell, also those of extra columns and those with a fault


class Sheet:
    """The rows under the first header that `is_header` accepts. `columns` maps each spelling to its column.

    `content` is a CSV file or a workbook, of which a sheet called `title` is tried first. `special` is asked about
    each title before `columns` is. A `vague` title yields to any other that names its column. In a `measured` column
    #N/A is a gap, as spreadsheets' charts take it; anywhere else it is a look-up that failed.

    The table is read once: as `rows`, or by iterating over the sheet, or as `texts`.
    """

    def __init__(
        self,
        content: bytes | str,
        source: str,
        columns: Mapping[str, str],
        is_header: Callable[[set[str]], bool],
        expected: str,
        numeric: Collection[str],
        *,
        title: str = "",
        special: Callable[[str], Heading | None] = lambda title: None,
        vague: Collection[str] = (),
        measured: Collection[str] = (),
    ) -> None:
        self._headings = Headings(columns, is_header, numeric, special, vague)
        self._measured = measured
        header = self._headings.find(read_grids(content, source), title, expected, source)
        self.header_place, self.header, self._header_rows, body = header
        self.separator = body.separator
        self.positions, self.units = self._headings.read(header)
        self._width = max(position for position, title in enumerate(self.header) if title) + 1
        self._records = body.records
        first = next(iter(self), None)
        if first and all(self._headings.is_unit(*each) for each in self._values(first).items()):
            self.units |= {column: unit.strip("()[]") for column, unit in self._values(first).items()}
            first = next(iter(self), None)
        if not first:
            raise InputError("the table has a header but no rows", self.header_place)
        self._records = chain([(first.place.line or 0, first.written)], self._records)

    def __iter__(self) -> Iterator[Row]:
        return filter(None, map(self._row, self._records))

    @cached_property
    def rows(self) -> list[Row]:
        rows, cells = [], 0
        for row in self:
            rows.append(row)
            cells += len(row.written)
            if cells > limits.TABLE_CELLS:
                raise InputError(f"the table has more cells than the limit of {limits.TABLE_CELLS:,}", row.place)
        return rows

    def texts(self, columns: Sequence[str]) -> tuple[list[int], list[list[str]]]:
        """The rows' numbers, and each of `columns` as a list of texts that are yet to be made `tidy`.

        This is for very long tables: a row of a CSV file that cannot be anything but data skips all other work.
        """
        numbers: list[int] = []
        texts: list[list[str]] = [[] for _ in columns]
        takers = [(each.append, self.positions[column]) for each, column in zip(texts, columns, strict=True)]
        width = self._width if self.separator else None
        tops = {row[0] for row in self._header_rows}
        for number, cells in self._records:
            label = cells[0].strip() if len(cells) == width else ""
            if not label[:1].isalnum() or label in tops or _TOTAL.search(label) or not cells[takers[0][1]]:
                if not (row := self._row((number, cells))):
                    continue
                cells = [*row.written, *[""] * self._width]
            numbers.append(number)
            for take, position in takers:
                take(cells[position])
        return numbers, texts

    def _row(self, record: Record) -> Row | None:
        """None for a row that holds no data."""
        place = Place(self.header_place.source, record[0])
        own = list(map(tidy, record[1]))
        if self._is_filler(own):
            return None
        if self._headings.is_other_header(own):
            if self._headings.read_titles(own) == self._headings.read_titles(self.header):
                return None
            cause = "a second table begins here, with other columns or units; give all rows one header"
            raise InputError(cause, place)
        split_number = self.separator == "," and any(map(str.isdigit, own[self._width :]))
        if self.separator and (any(own[len(self.header) :]) or split_number):
            raise TooManyCells("this row has more cells than the header; is a comma in a value unquoted?", place)
        if not self._by_column(own):
            return None
        label = next(cell for cell in own if cell)
        cells = [self._unmerged(position, cell, label) for position, cell in enumerate(own)]
        found = self._by_column(cells)
        if _TOTAL.search(label) and self._is_total(label, self._by_column(own) if _TOTAL.fullmatch(label) else found):
            warn(f"the row {shorten(label)} is a total, and is skipped", place)
            return None
        gaps = {column: Cell.of("n/a") for column in self._measured if found.get(column) == "#N/A"}
        return Row(place, Cells(found | gaps, place), cells)

    def _is_filler(self, cells: list[Cell]) -> bool:
        """An empty row, a ruled line, a remark, or the header again."""
        filled = [cell for cell in cells if cell]
        is_remark = len(filled) == 1 and _REMARK.match(cells[0]) and not cells[0].fault
        return bool(is_remark) or all(map(_RULE.fullmatch, filled)) or cells in self._header_rows

    def _by_column(self, cells: list[Cell]) -> dict[str, Cell]:
        return {column: cells[at] for column, at in self.positions.items() if at < len(cells) and cells[at]}

    def _unmerged(self, position: int, cell: Cell, label: Cell) -> Cell:
        """A merged cell holds for all its rows and columns, unless it is the label of a heading, a note or a total."""
        if isinstance(cell, Covered) and (
            cell.is_below or (cell.origin is not label and position in self.positions.values())
        ):
            return cell.origin
        return cell

    def _is_total(self, label: Cell, cells: dict[str, Cell]) -> bool:
        """Whether a row that is labelled as a total could not be an ordinary one."""
        misplaced = any(cells.get(column) is label for column in self._headings.numeric)
        return misplaced or not self._headings.is_header(set(cells))

    def _values(self, row: Row) -> dict[str, Cell]:
        """By column, and whether they have a fault or not."""
        return {column: cell for column, cell in self._by_column(row.written).items() if not is_blank(cell)}

    @cached_property
    def _figures(self) -> Figures:
        numeric = [self.positions[column] for column in self._headings.numeric if column in self.positions]
        cells = (row.written[at] for row in self.rows for at in numeric if at < len(row.written))
        return Figures(cells, self.separator)

    def figure(self, row: Row, column: str) -> tuple[str, str] | None:
        """A cell's number, in Python's spelling, and its unit. None if the cell says that it has no value."""
        cell = row.cells.get(column)
        if cell is None or is_blank(cell):
            return None
        figures = self._figures
        try:
            number, unit = figures.read(cell)
        except InputError as error:
            raise InputError(f"{column}: {error}", row.place) from None
        return number, unit or self.units.get(column, "")
