"""The tables and page of a qualification."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence

from dslnet.directions import Direction
from dslnet.report.findings.finding import Finding
from dslnet.report.presenter import Presenter
from dslnet.report.render.page import Section, View
from dslnet.report.render.table import Column, Heading, Table, table_of
from dslnet.report.studies.qualify_charts import reach_sections, sold_sections
from dslnet.report.studies.qualify_findings import Assumed, BestUpgrade, Caveat, Doubted, Oversold, Reach, Unrated
from dslnet.results.released import Json
from dslnet.results.studies.qualify import ProductVerdict, QualificationSummary, QualifiedLine, Upgrade, cabinet_records
from dslnet.wording import and_list

_MOST_BRIEF_ROWS = 12
_MOST_LISTED = 1_000


class QualificationPresenter(Presenter[QualificationSummary]):
    """How a qualification is shown."""

    @property
    def title(self) -> str:
        return self.first.name

    @property
    def subtitle(self) -> str:
        changes = f" The change: {'; '.join(map(_change, self.first.what_if))}." if self.first.what_if else ""
        return f"Which line can be sold which product.{changes}"

    def find(self, side: QualificationSummary) -> Iterator[Finding]:
        yield from self._asked(side)
        yield from self._reach(side)
        if side.unrated:
            yield Unrated(len(side.unrated))
        if doubted := sum(bool(row.line and row.note) for row in side.own_rows):
            yield Doubted(doubted)
        yield from map(Assumed, side.assumptions)
        if side.caveats:
            yield Caveat(" ".join(side.caveats))

    def answer_of(self, side: QualificationSummary) -> list[Finding]:
        """What is sold and the best upgrade, if they were asked about. Else the slowest product, and the fastest."""
        reach = list(self._reach(side))
        asked = list(self._asked(side))
        if not asked:
            return [reach[0], *reach[1:][-1:]]
        return asked if side.sold is not None else [reach[-1], *asked]

    def _asked(self, side: QualificationSummary) -> Iterator[Finding]:
        if side.sold is not None:
            now, after = (
                Counter(own.sold.fails for own in case.values() if own.sold) for case in (side.now, side.after)
            )
            yield Oversold(now, after)
        if side.upgrades is not None:
            yield BestUpgrade(next(iter(side.upgrades), None), side.sold is not None)

    def _reach(self, side: QualificationSummary) -> Iterator[Finding]:
        for product in side.products:
            now, after = (
                Counter(line.verdicts[product.name] for line in case.values()) for case in (side.now, side.after)
            )
            yield Reach(product.name, now, after)

    def brief_table(self) -> Table:
        """The upgrades if there are any. If the cabinets are too many for their products, all of them together."""
        if self.first.upgrades:
            return _upgrades_table(self.first.upgrades)
        table = self.table()
        if self.first.sold is not None or len(table.rows) <= _MOST_BRIEF_ROWS:
            return table
        return _products_table(self.first, [cabinet_records(self.first)[-1] | {"cabinet": "all"}])

    def tabulate(self, side: QualificationSummary) -> Table:
        cabinets = _rated_cabinets(side)
        return _products_table(side, cabinets) if side.sold is None else _sold_table(side, cabinets)

    def more_tables(self) -> list[Table]:
        return list(self._more_tables(self.first).values())

    def _more_tables(self, side: QualificationSummary) -> dict[str, Table]:
        tables = {"Upgrades": _upgrades_table(side.upgrades or [])}
        if side.sold is not None:
            tables["Verdicts by product"] = _products_table(side, _rated_cabinets(side))
            tables["Lines that cannot get their product"] = _oversold_table(side)
        notes = [[row.place, row.name, row.note] for row in side.own_rows if row.note]
        tables["Rows to check"] = Table([Heading("Row"), Heading("Circuit"), Heading("Note")], notes)
        return {title: table.first(_MOST_LISTED) for title, table in tables.items() if table.rows}

    def view(self, side: QualificationSummary) -> View:
        more = [Section(title, table=table) for title, table in self._more_tables(side).items()]
        cabinets = Section("Verdicts by cabinet", table=self.tabulate(side))
        sections = [*sold_sections(side), *reach_sections(side), cabinets]
        upgrades = 1 if side.upgrades else 0  # they answer the question, so they come first
        return View([*more[:upgrades], *sections, *more[upgrades:]])


def _change(what_if: str) -> str:
    """In words, from a key and its value as JSON."""
    path, _, written = what_if.partition(" = ")
    try:
        value = json.loads(written)
    except ValueError:  # the key itself has " = ", in the name of a line
        return what_if
    match path, value:
        case "vectoring", [_, *_] if all(isinstance(rule, dict) for rule in value):
            return f"vectoring of {and_list(map(_vectored, value))}"
        case "topology.new_cabinets", [_, *others]:
            return f"{'new cabinets' if others else 'a new cabinet'} for {_in_words(value)}"
    return f"{path} is {_in_words(value)}"


def _vectored(rule: Json) -> str:
    lines = _in_words(rule.get("lines", "*"))
    others = {key: value for key, value in rule.items() if key != "lines"}
    return ("every line" if lines == "*" else lines) + (f" {_in_words(others)}" if others else "")


def _in_words(value: object) -> str:
    if isinstance(value, dict):
        return f"({', '.join(f'{key}: {_in_words(each)}' for key, each in value.items())})"
    if isinstance(value, list):
        return and_list(map(_in_words, value)) if value else "none"
    return value if isinstance(value, str) else json.dumps(value)


def _rated_cabinets(summary: QualificationSummary) -> list[Json]:
    return [own for own in cabinet_records(summary)[:-1] if own["lines"] != own.get("no verdict")]


def _counts(summary: QualificationSummary) -> list[tuple[Heading, str, ProductVerdict]]:
    """The columns that count verdicts, each with the prefix of its case."""
    return [
        (Heading(verdict.title() + (" after" if when else ""), ",d"), when, verdict)
        for when in summary.cases
        for verdict in ProductVerdict
    ]


def _products_table(summary: QualificationSummary, cabinets: Sequence[Json]) -> Table:
    counts = _counts(summary)
    rows = [
        [
            cabinet["cabinet"],
            product.name,
            *(cabinet[f"{when}{product.name}: {verdict}"] for _, when, verdict in counts),
        ]
        for cabinet in cabinets
        for product in summary.products
    ]
    return Table([Heading("Cabinet"), Heading("Product"), *(heading for heading, _, _ in counts)], rows)


def _sold_table(summary: QualificationSummary, cabinets: Sequence[Json]) -> Table:
    counts = _counts(summary)
    rows = [[own["cabinet"], *(own[f"{when}sold: {verdict}"] for _, when, verdict in counts)] for own in cabinets]
    return Table([Heading("Cabinet"), *(heading for heading, _, _ in counts)], rows)


def _oversold_table(summary: QualificationSummary) -> Table:
    """The lines that fail now, or after the what-if."""
    headings = [Heading("Line"), Heading("Cabinet"), Heading("Sold")]
    for when in summary.cases:
        headings.append(Heading("Fails after" if when else "Fails"))
        headings += [Heading(f"{'After,' if when else 'Expected'} {way} (Mbit/s)", ".1f") for way in summary.directions]
    rows = []
    for name in summary.now | summary.after:
        cases = [lines.get(name) for lines in summary.cases.values()]
        if failed := next((line.sold for line in cases if line and line.sold and line.sold.fails), None):
            cells = (cell for line in cases for cell in _against_product(line, summary.directions))
            rows.append([name, summary.place(name)[0], failed.product.name, *cells])
    return Table(headings, rows)


def _against_product(line: QualifiedLine | None, directions: Sequence[Direction]) -> list[object]:
    """The direction in which it fails, and its expected rates."""
    rates = line.rates.map(lambda own: own.expected_mbps) if line else {}
    return [line and line.sold and (line.sold.fails or "neither"), *map(rates.get, directions)]


def _upgrades_table(upgrades: Sequence[Upgrade]) -> Table:
    columns: list[Column[Upgrade]] = [
        Column("Upgrade", lambda upgrade: upgrade.kind.capitalize()),
        Column("Where", lambda upgrade: upgrade.site or upgrade.cabinet),
        Column("Lines lifted", lambda upgrade: len(upgrade.lifted), ",d"),
        Column("Dropped", lambda upgrade: len(upgrade.dropped), ",d", shown_from=1),
        Column("Lines served", lambda upgrade: upgrade.lines, ",d"),
    ]
    return table_of(upgrades, columns)
