"""The findings, table and page of a steady state."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from dslnet.report.answers.run import rates_finding
from dslnet.report.charts import lines as line_charts
from dslnet.report.charts import style
from dslnet.report.findings.caveats import Assumptions
from dslnet.report.findings.ceiling import ShareOfBest, ceiling_caveats
from dslnet.report.findings.finding import Finding, Rank
from dslnet.report.presenter import Presenter
from dslnet.report.render.page import Section, View
from dslnet.report.render.table import Heading, Table, joined_table, metric_column, name_column, table_of
from dslnet.results.metric import metrics_of
from dslnet.results.studies.solve import Solution, SolvedLine
from dslnet.vocabulary import RoundsOutcome
from dslnet.wording import count, told_apart

_MOST_BRIEF_LINES = 8


@dataclass(frozen=True)
class SteadyState(Finding):
    """How the rounds ended, and the weighted sum of rates."""

    converged: bool
    rounds: int
    objective_mbps: float

    rank = Rank.MAIN

    def sentence(self) -> str:
        ending = f"{'Converged' if self.converged else 'Stopped'} after {count(self.rounds, 'round')}"
        return f"{ending}. Weighted sum of rates: {self.objective_mbps:.3f} Mbit/s."


@dataclass(frozen=True)
class UpperBound(Finding):
    """The most that the weighted sum of rates can be, and what that rests on."""

    bound_mbps: float
    conditions: Sequence[str]

    rank = Rank.MAIN

    def sentence(self) -> str:
        conditions = f" if {' and '.join(self.conditions)}" if self.conditions else ""
        return f"No allocation can exceed {self.bound_mbps:.3f} Mbit/s{conditions}."


@dataclass(frozen=True)
class NoSteadyState(Finding):
    """Rounds that did not come to rest."""

    rounds: int
    outcome: RoundsOutcome

    rank = Rank.TROUBLE

    def sentence(self) -> str:
        how = "go round in a cycle" if self.outcome is RoundsOutcome.CYCLING else "still move"
        return f"There is no steady state: after {count(self.rounds, 'round')} the spectra {how}."


@dataclass(frozen=True)
class UnderTarget(Finding):
    """The lines that miss their targets, with the rate and the target of the first, which misses by most."""

    rate_mbps: float
    target_mbps: float

    rank = Rank.TROUBLE

    def sentence(self) -> str:
        worst = "{} of {} Mbit/s".format(*told_apart(self.rate_mbps, self.target_mbps))
        if len(self.lines) == 1:
            return f"{self.lines[0]} misses its target, with {worst}."
        return f"{len(self.lines):,} lines miss their targets, {self.lines[0]} most, with {worst}."


def _under_target(solution: Solution) -> Iterator[Finding]:
    missed = [
        (line.rate_mbps, line.target_mbps, name)
        for name, line in solution.lines.items()
        if line.target_mbps and not line.target_met
    ]
    missed.sort(key=lambda each: each[0] / each[1])
    if missed:
        yield UnderTarget(*missed[0][:2], lines=tuple(name for _, _, name in missed))


def brief_lines(lines: Mapping[str, object], rank: Callable[[str], Any]) -> tuple[list[str], str]:
    """All the lines; or of too many, those that `rank` puts first and the one that it puts last, and a note of that."""
    if len(lines) <= _MOST_BRIEF_LINES:
        return list(lines), ""
    ranked = sorted(lines, key=rank)
    return [*ranked[: _MOST_BRIEF_LINES - 1], ranked[-1]], f"The worst of {len(lines):,} lines, and the best."


class SolutionPresenter(Presenter[Solution]):
    """How a steady state is shown."""

    title = "The steady state"

    def assumptions(self) -> Assumptions | None:
        return Assumptions(self.first.crosstalk, vectoring=self.first.vectoring) if self.first.crosstalk else None

    def find(self, side: Solution) -> Iterator[Finding]:
        yield SteadyState(side.converged, side.iterations, side.objective_mbps)
        yield from _under_target(side)
        if side.upper_bound_mbps is not None:
            yield UpperBound(side.upper_bound_mbps, side.bound_holds_if)
        yield from ceiling_caveats([side.ceiling.caveats] if side.ceiling else [])

    def answer_of(self, side: Solution) -> Iterator[Finding]:
        if side.ceiling:
            yield ShareOfBest(side.ceiling)
        if not side.converged:
            yield NoSteadyState(side.iterations, side.outcome)
        yield rates_finding({name: line.rate_mbps for name, line in side.lines.items()})
        yield from _under_target(side)

    def brief_table(self) -> Table:
        def rank(name: str) -> tuple[bool, float]:
            return self.first.lines[name].target_met is not False, self.first.lines[name].rate_mbps

        names, note = brief_lines(self.first.lines, rank)
        tables = self.sides.map(lambda side: solved_lines_table({name: side.lines[name] for name in names}))
        return replace(joined_table(tables), note=note)

    def tabulate(self, side: Solution) -> Table:
        return solved_lines_table(side.lines)

    def view(self, side: Solution) -> View:
        view = solved_lines_view(side.lines)
        view.sections.insert(-1, Section("Round by round", charts={"rounds": _rounds_chart(side)}))
        return view


def solved_lines_table(lines: Mapping[str, SolvedLine]) -> Table:
    return table_of(list(lines.items()), [name_column(), *map(metric_column, metrics_of(SolvedLine))])


def solved_lines_view(lines: Mapping[str, SolvedLine]) -> View:
    rates = line_charts.rates_chart(lines, SolvedLine.rate_mbps, {"Target": SolvedLine.target_mbps})
    few = line_charts.spread_over_rates(lines, SolvedLine.rate_mbps)
    spectra = line_charts.spectra_chart({name: (lines[name].frequency_hz, lines[name].psd_dbm_hz) for name in few})
    return View(
        [
            Section("Rates", charts={"rates": rates}),
            Section("Spectra", line_charts.share_shown(few, lines), {"spectra": spectra}),
            Section("The lines", table=solved_lines_table(lines)),
        ]
    )


def _rounds_chart(solution: Solution) -> style.Chart:
    rounds = list(range(1, len(solution.trace) + 1))
    data = [
        style.series(name, number, rounds, style.values([rates[name] for rates in solution.trace]))
        for number, name in enumerate(line_charts.spread_over_rates(solution.lines, SolvedLine.rate_mbps))
    ]
    x_axis = style.axis("Round", dtick=1 if len(rounds) < 10 else None)
    return style.chart(data, showlegend=True, xaxis=x_axis, yaxis=style.axis("Rate (Mbit/s)", rangemode="tozero"))


def trace_table(solution: Solution) -> Table:
    headings = [Heading("Round", "d"), *(Heading(f"{name} (Mbit/s)", ".4f") for name in solution.trace[0])]
    return Table(headings, [[number, *rates.values()] for number, rates in enumerate(solution.trace, 1)])
