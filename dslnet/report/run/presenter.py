"""A run's title, findings, table and page."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

from dslnet.directions import ByDirection
from dslnet.errors import InputError, unknown
from dslnet.formats.located_yaml import format_document
from dslnet.report.answers.requirements import requirements_answer
from dslnet.report.answers.run import RunAnswer, Subject, run_answer
from dslnet.report.findings.finding import Finding
from dslnet.report.findings.run import run_findings
from dslnet.report.presenter import Presenter
from dslnet.report.render.page import Page, View
from dslnet.report.render.table import Table, joined_table
from dslnet.report.run.brief import brief_table
from dslnet.report.run.effects_table import changes_table
from dslnet.report.run.line_table import page_lines_table, printed_lines_table
from dslnet.report.run.view import run_view
from dslnet.results.origin import Summary
from dslnet.results.run.run import RunSide
from dslnet.scenario.model import Scenario
from dslnet.units import format_span

_LONGEST_LISTED_TOPOLOGY = 300


class RunPresenter(Presenter[RunSide]):
    """How a run is shown."""

    _line: str | None = None
    _time_s: float | None = None

    def open_on(self, line: str | None, time_s: float | None) -> None:
        """Choose what the page opens on. By default that is the most troubled line, when it was last up."""
        if line is not None and line not in self.first.lines:
            raise InputError(unknown("line", line, self.first.lines))
        self._line, self._time_s = line, time_s

    @property
    def origin(self) -> Summary:
        return self.first.summary

    @property
    def title(self) -> str:
        return self.first.summary.name

    @property
    def question(self) -> str:
        return self.first.scenario.description

    @property
    def subtitle(self) -> str:
        summary = self.first.summary
        when = f"{format_span(summary.duration_s)} from {self.first.scenario.start}"
        way = "both directions" if self.sides.has_both else f"{self.first.direction}stream"
        return f"{when}, {way}, seed {summary.seed}."

    def find(self, side: RunSide) -> Iterable[Finding]:
        return run_findings(side)

    @cached_property
    def _answers(self) -> ByDirection[RunAnswer]:
        return ByDirection((way, run_answer(side, self.found[way])) for way, side in self.sides.items())

    def answer_of(self, side: RunSide) -> Iterable[Finding]:
        return self._answers[side.direction].findings

    def answers(self) -> list[Finding]:
        summary = self.first.summary
        if summary.requirements and summary.complete:
            return [requirements_answer(summary.requirements, self.sides)]
        places = self._answers.map(lambda answer: (-round(answer.harm, 2), answer.subject is Subject.RATES))
        found = super().answers()
        if not (found and (leading := found[0].direction)):
            return found
        return sorted(found, key=lambda each: places[each.direction or leading])

    def brief_table(self) -> Table:
        """An answer to requirements names no step, so its table has no rates before and after one."""
        is_judged = self.first.summary.requirements and self.first.summary.complete
        return brief_table(self.sides, self._answers.map(lambda each: each._replace(step=None) if is_judged else each))

    def tabulate(self, side: RunSide) -> Table:
        return page_lines_table(side.summary)

    def table(self) -> Table:
        return printed_lines_table(self.sides)

    def more_tables(self) -> list[Table]:
        changes = joined_table(self.sides.map(changes_table))
        return [changes] if changes.rows else []

    def view(self, side: RunSide) -> View:
        return run_view(side, self._answers[side.direction].subject, self._line, self._time_s)

    def page(self) -> Page:
        return replace(super().page(), scenario_yaml=_listing(self.first.run.scenario))


def _listing(scenario: Scenario) -> str:
    topology = scenario.topology
    if len(topology.lines) + len(topology.binders) <= _LONGEST_LISTED_TOPOLOGY:
        return format_document(scenario.to_mapping())
    bare = scenario.model_copy(update={"topology": topology.model_copy(update={"lines": (), "binders": ()})})
    return format_document(bare.to_mapping() | {"topology": "too long to list; see scenario.yaml"})
