"""Finding a table's header, of one row or two, and the columns that it names."""

import difflib
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, zip_longest
from typing import NamedTuple

from dslnet.errors import InputError, Place, shorten, warn
from dslnet.formats.cell import BLANK, Cell, Covered, is_blank
from dslnet.formats.cells import Grid, tidy
from dslnet.wording import name_some

_HEADER_WITHIN_ROWS = 50

Heading = tuple[str, str]  # the column that a title names, and the unit that it gives; either may be empty


class HeaderProblem(InputError):
    """The error for a table whose columns cannot be told from its headings."""


class Header(NamedTuple):
    """A table's titles, the rows that they were written in, and the grid of the rows below them."""

    place: Place
    titles: list[Cell]
    written: list[list[Cell]]
    body: Grid


@dataclass(frozen=True)
class Headings:
    """The titles that a kind of table may have. The arguments are those of a `Sheet`."""

    columns: Mapping[str, str]
    is_header: Callable[[set[str]], bool]
    numeric: Collection[str]
    special: Callable[[str], Heading | None]
    vague: Collection[str]

    def find(self, grids: list[Grid], title: str, expected: str, source: str) -> Header:
        """The first header of a CSV file or of the sheet called `title`, or else that of the only sheet with one."""
        nearest: tuple[tuple[int, int], Place, list[Cell]] = ((0, 1), Place(source, 1), [])
        found: list[Header] = []
        for grid in sorted(grids, key=lambda grid: (grid.title or "").casefold() != title):
            top: list[tuple[int, list[Cell]]] = []
            if header := self._first_header(grid, top):
                if grid.title is None or grid.title.casefold() == title:
                    return header
                found.append(header)
            for number, cells in top:
                likeness = len(self._named(cells)), 0 if _has_figures(cells) else sum(map(bool, cells))
                nearest = max(nearest, (likeness, Place(grid.source, number), cells), key=lambda each: each[0])
        if len(found) > 1:
            titles = [str(header.body.title) for header in found]
            cause = f"several sheets hold such a table ({name_some(titles)}); name one, as in '{source}#{titles[0]}'"
            raise InputError(cause, Place(source))
        if found:
            return found[0]
        _, place, cells = nearest
        seen = f"; the nearest row has {name_some(shorten(cell, 30) for cell in cells if cell)}" if cells else ""
        raise HeaderProblem(f"no header with the columns {expected}{seen}", place)

    def _first_header(self, grid: Grid, top: list[tuple[int, list[Cell]]]) -> Header | None:
        """`top` gets the rows that were looked at."""
        rows = ((number, list(map(tidy, cells))) for number, cells in islice(grid.records, _HEADER_WITHIN_ROWS + 1))
        top += islice(rows, 1)
        for index, (number, upper) in enumerate(top):
            top += islice(rows, 1)
            below = top[index + 1 :]
            place = Place(grid.source, number)
            if below and (titles := self._two_rows(upper, below[0][1])):
                return Header(place, titles, [upper, below[0][1]], grid)
            if self._accepts(upper):
                return Header(place, upper, [upper], replace(grid, records=chain(below, grid.records)))
        return None

    def _two_rows(self, upper: list[Cell], lower: list[Cell]) -> list[Cell] | None:
        """The titles that two rows give together, if neither is a caption or data, and one alone would say less."""
        is_caption = sum(map(bool, upper)) < 2 and _indent(upper) <= _indent(lower)
        is_merged_down = any(isinstance(cell, Covered) and cell.is_below for cell in lower)
        if is_caption or not any(lower) or (_has_figures(lower) and not is_merged_down):
            return None
        pairs = list(zip_longest(upper, lower, fillvalue=BLANK))
        filled = [(above, below) for above, below in pairs if not is_blank(below)]
        could_be_data = self._accepts([above for above, _ in filled])
        are_units = [self.is_unit(self._heading(above)[0], below) for above, below in filled]
        if could_be_data or (all(are_units) and self._accepts(upper) and self._named(lower) <= self._named(upper)):
            return None
        stands_alone = self._accepts(lower)
        titles = [self._joined(above, below, stands_alone) for above, below in pairs]
        alone = lower if stands_alone else upper
        gives_units = any(are_units) and _indent(lower) > _indent(upper) and not stands_alone
        says_more = is_merged_down or gives_units or self._named(titles) != self._named(alone)
        return titles if says_more and self._accepts(titles) else None

    def _joined(self, above: Cell, below: Cell, stands_alone: bool) -> Cell:
        """`Upstream` over `Target` is one title, but of `Loop` over `Gauge` only the lower names a column."""
        group = above.origin if below and isinstance(above, Covered) else above
        if not (group and below):
            return below or group
        both = Cell.of(f"{group} {below}")
        joined, own = self._heading(both), self._heading(below)
        if own[0] or stands_alone:
            return both if own[0] and joined[0] and joined[1] == own[1] else below
        return above if self._heading(above)[0] and not joined[0] else both

    def is_unit(self, column: str, cell: str) -> bool:
        """Whether a cell could be in a row of units."""
        return column in self.numeric and bool(re.fullmatch(r"[(\[]?[A-Za-z/]+[)\]]?", cell))

    def is_other_header(self, cells: Sequence[Cell]) -> bool:
        """Whether a row among the data could be the header of such a table."""
        return not _has_figures(cells) and self._accepts(cells)

    def read_titles(self, titles: Sequence[Cell]) -> dict[int, Heading]:
        """By position, those that name a column."""
        return {at: heading for at, title in enumerate(titles) if title and (heading := self._heading(title))[0]}

    def _accepts(self, titles: Sequence[Cell]) -> bool:
        return self.is_header(self._named(titles))

    def _named(self, titles: Sequence[Cell]) -> set[str]:
        return {self._heading(title)[0] for title in titles if title} - {""}

    def _heading(self, title: str) -> Heading:
        """A title with more words than a column's name, such as `cable owner`, is of another column."""
        column, unit = self.special(title) or self._spelt(title)
        return ("", "") if unit and column not in self.numeric else (column, unit)

    def _spelt(self, title: str) -> Heading:
        words = words_of(title)
        for length in range(min(len(words), 3), 0, -1):
            if column := self.columns.get("_".join(words[:length])):
                return column, unit_of(words[length:])
        return "", ""

    def read(self, header: Header) -> tuple[dict[str, int], dict[str, str]]:
        """Each column's position, and the units that the titles give."""
        titles = header.titles
        positions: dict[str, int] = {}
        units = {}
        for position, title in sorted(enumerate(titles), key=lambda titled: titled[1].lower() in self.vague):
            column, unit = self._heading(title)
            is_vague = title.lower() in self.vague
            if is_vague and column in positions and titles[positions[column]].lower() not in self.vague:
                continue
            if not column:
                self._warn_if_misspelt(title, header)
            elif positions.setdefault(column, position) != position:
                twice = f"{shorten(titles[positions[column]])} and {shorten(title)}"
                raise HeaderProblem(f"two columns give {column}: {twice}; remove or rename one", header.place)
            elif unit:
                units[column] = unit
        return positions, units

    def _warn_if_misspelt(self, title: str, header: Header) -> None:
        word = re.split(r"[\W_]", title.lower())[0][:40]
        nearest = difflib.get_close_matches(word, self.columns, n=1, cutoff=0.75)
        if nearest and self.columns[nearest[0]] not in self._named(header.titles):
            warn(f"the column {shorten(title)} is ignored; if it is {nearest[0]!r}, rename it", header.place)


def words_of(title: str) -> list[str]:
    return re.findall(r"[^\W_]+", title.lower())


def unit_of(words: list[str]) -> str:
    """The unit that the last words of a title spell, as in `(dBm/Hz)` and `in m`."""
    return "/".join(word for word in words if word != "in")


def _has_figures(cells: Sequence[Cell]) -> bool:
    return any(re.match(r"[+-]?[0-9]", cell) for cell in cells)


def _indent(cells: Sequence[Cell]) -> int:
    return next((position for position, cell in enumerate(cells) if cell), 0)
