"""The findings, tables and page of a search for a cure."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dslnet.directions import Direction
from dslnet.report.answers.requirements import with_limit, worst_of_each_figure
from dslnet.report.charts import style
from dslnet.report.charts.scores import Paint, Scores, scores_chart
from dslnet.report.findings.finding import Finding, Rank
from dslnet.report.presenter import Presenter
from dslnet.report.render.page import Section, View
from dslnet.report.render.table import Column, Table, joined_table, table_of
from dslnet.results.run.effects import NOTABLE
from dslnet.results.studies.cure import CureSummary, Tried
from dslnet.units import format_span
from dslnet.wording import and_list, count, percent, signed_percent, verb

_MOST_BRIEF_CURES = 5
_MOST_DRAWN_CURES = 7
_ENDS_TROUBLE, _LEAVES_TROUBLE = Paint(style.BLUE, "No trouble left"), Paint(style.TROUBLE, "Trouble remains")
_COLUMNS: list[Column[Tried]] = [
    Column("Cure", lambda tried: tried.name),
    Column("Cured", lambda tried: tried.ends_trouble),
    Column("Usable (Mbit/s)", lambda tried: tried.usable_mbps, ".2f"),
    Column("Retrains", lambda tried: tried.retrains, ",d"),
    Column("Errored", lambda tried: format_span(round(tried.errored_s)), "s"),
    Column("Unavailable", lambda tried: format_span(round(tried.uas_s)), "s"),
    Column("Neighbours (Mbit/s)", lambda tried: tried.neighbours_change_mbps, "+z.2f"),
]


def _who(lines: Sequence[str]) -> str:
    return and_list(lines) if len(lines) <= 2 else count(len(lines), "line")


@dataclass(frozen=True)
class NoTrouble(Finding):
    """Lines that need no cure. `retrains` are those that the scenario has ordered."""

    by_requirements: bool
    is_ever_up: bool
    retrains: int

    rank = Rank.MAIN

    def sentence(self) -> str:
        who = _who(self.lines) if self.lines else "any line"
        if not self.is_ever_up:
            return f"There is nothing to cure: no traffic ever passes on {who}."
        if self.by_requirements:
            return f"No cure is needed: the requirements{f' of {who}' * bool(self.lines)} are met as things are."
        ordered = f", apart from {count(self.retrains, 'retrain')} that the scenario orders" * bool(self.retrains)
        return f"No cure is needed: there is no drop and hardly an error on {who}{ordered}."


class RateChange(NamedTuple):
    """The lines' mean usable rate without a cure and with it. The direction is named only if there are two."""

    direction: Direction | None
    before_mbps: float
    after_mbps: float

    def phrase(self) -> str:
        where = f" {self.direction}stream" if self.direction else ""
        change = f" ({signed_percent(self.after_mbps / self.before_mbps - 1)})" if self.before_mbps else ""
        return f"{self.after_mbps:.2f} Mbit/s{where} in place of {self.before_mbps:.2f}{change}"


@dataclass(frozen=True)
class Cured(Finding):
    """The cure that ends the trouble at the least cost, and what it does to the rate in each direction."""

    cure: str
    rates: Sequence[RateChange]

    rank = Rank.MAIN

    def sentence(self) -> str:
        rates = and_list(rate.phrase() for rate in self.rates) + " per line" * (len(self.lines) > 1)
        return f"The cheapest cure for {_who(self.lines)} is {self.cure}, which leaves a usable rate of {rates}."


@dataclass(frozen=True)
class NeighboursPay(Finding):
    """What a cure changes for the other lines: their mean rate, and the share that its one line loses."""

    change_mbps: float
    worst_change: float | None
    way: Direction | None

    rank = Rank.MAIN

    def sentence(self) -> str:
        unit = f"Mbit/s {self.way}stream" if self.way else "Mbit/s"
        if self.worst_change is None:
            gain = f", and they gain {self.change_mbps:.2f} {unit} on average" if self.change_mbps >= NOTABLE else ""
            return f"No neighbour loses as much as {percent(NOTABLE)}{gain}."
        worst = f"{self.lines[0]} pays most ({signed_percent(self.worst_change)})"
        return f"The neighbours' mean rate changes by {self.change_mbps:+z.2f} {unit}, and {worst}."


@dataclass(frozen=True)
class NoCure(Finding):
    """Trouble that no cure ends. `nearest` is in the worse direction, and is the untreated run if no cure helps."""

    cures: int
    nearest: Tried

    rank = Rank.MAIN
    is_two_sentences = True

    def sentence(self) -> str:
        who = _who(self.lines)
        if not self.cures:
            return f"No cure can be tried on {who}. As it is, {self._left()}."
        cures = "The one cure that can be tried does not" if self.cures == 1 else f"None of the {self.cures} cures"
        ending = "" if self.cures == 1 else "s"
        if not self.nearest.helps:
            return f"{cures} help{ending} {who}. As it is, {self._left()}."
        if (troubled := self.nearest.troubled_neighbours) and not self.nearest.failed:
            harm = f"The nearest, {self.nearest.name}, brings drops or errors to {_who(troubled)}"
            return f"{cures} end{ending} the trouble of {who} without troubling a neighbour. {harm}."
        nearest = f"With the nearest, {self.nearest.name}, {self._left()}"
        if self.nearest.failed and not any(each.line in self.lines for each in self.nearest.failed):
            return f"{cures} end{ending} the trouble of {who} without breaking a neighbour's limit. {nearest}."
        return f"{cures} end{ending} the trouble of {who}. {nearest}."

    def _left(self) -> str:
        nearest = self.nearest
        if nearest.failed:
            return and_list(map(with_limit, worst_of_each_figure(nearest.failed)[:2]))
        counted = ((nearest.failed_trainings, "failed training"), (nearest.retrains, "retrain"))
        lost = f"{format_span(round(nearest.errored_s + nearest.uas_s))} errored or unavailable"
        left = and_list([*(count(number, noun) for number, noun in counted if number), lost])
        return f"{_who(self.lines)} {verb(len(self.lines), 'have')} {left}"


class CurePresenter(Presenter[CureSummary]):
    """How a search for a cure is shown."""

    @property
    def title(self) -> str:
        return f"Cures: {self.first.name}"

    @property
    def to_paste(self) -> str:
        if not self.first.yaml:
            return ""
        best = self.first.tried[0]
        keys = and_list(key for key, added in (("`modems`", best.modems), ("`events`", best.events)) if added)
        how = f"Put this in a file that `extends` the scenario, or append its rules to {keys}"
        return f"# {how}:\n{self.first.yaml.rstrip()}"

    def find(self, side: CureSummary) -> Iterator[Finding]:
        return self.answer_of(side)

    def answer_of(self, side: CureSummary) -> Iterator[Finding]:
        """One cure covers both directions, so each has the same answer."""
        sides, lines = self.sides, tuple(side.lines)
        if side.untreated.ends_trouble:
            is_ever_up = any(each.untreated.usable_mbps or each.untreated.uas_s for each in sides.values())
            yield NoTrouble(side.by_requirements, is_ever_up, self.first.untreated.retrains, lines=lines)
        elif side.best is None:
            helps = bool(side.tried) and side.tried[0].helps
            nearest = (each.tried[0] if helps else each.untreated for each in sides.values())
            yield NoCure(len(side.tried), max(nearest, key=lambda tried: tried.errored_s + tried.uas_s), lines=lines)
        else:
            rates = [
                RateChange(way if sides.has_both else None, each.untreated.usable_mbps, each.tried[0].usable_mbps)
                for way, each in sides.items()
            ]
            yield Cured(side.best, rates, lines=lines)
            yield from self._neighbours()

    def _neighbours(self) -> Iterator[Finding]:
        """In the direction in which one of them loses most."""
        way = min(self.sides, key=lambda way: self.sides[way].tried[0].worst_neighbour_change or 0.0)
        best = self.sides[way].tried[0]
        if best.neighbours_change_mbps is not None:
            worst = (best.worst_neighbour,) if best.worst_neighbour else ()
            where = way if self.sides.has_both else None
            yield NeighboursPay(best.neighbours_change_mbps, best.worst_neighbour_change, where, lines=worst)

    def tabulate(self, side: CureSummary) -> Table:
        return table_of([side.untreated, *side.tried], _COLUMNS)

    def brief_table(self) -> Table:
        cures = _MOST_BRIEF_CURES // len(self.sides)
        table = joined_table(self.sides.map(lambda side: table_of([side.untreated, *side.tried[:cures]], _COLUMNS)))
        if len(self.first.tried) > cures:
            table.note = f"The best {cures} of {len(self.first.tried)} cures."
        return table

    def view(self, side: CureSummary) -> View:
        shown = [side.untreated, *side.tried[:_MOST_DRAWN_CURES]]
        paints = [_ENDS_TROUBLE if tried.ends_trouble else _LEAVES_TROUBLE for tried in shown]
        rates = Scores("Usable rate", "Mbit/s", [tried.usable_mbps for tried in shown], paints)
        troubles = [
            Scores("Retrains", "", [tried.retrains for tried in shown], paints),
            Scores("Lost time", "min", [(tried.errored_s + tried.uas_s) / 60 for tried in shown], paints),
        ]
        names = [tried.name + " (best)" * (tried.name == side.best) for tried in shown]
        chart = scores_chart(names, [rates, *(panel for panel in troubles if any(panel.amounts))])
        caption = "Rates are means over the troubled lines, and the rest totals. Lost time is errored or unavailable."
        return View(
            [
                Section("The best cures", caption, {"cures": chart}),
                Section("Every cure", "Neighbours is the change in their mean usable rate.", table=self.tabulate(side)),
            ]
        )
