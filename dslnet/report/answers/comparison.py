"""The decision of a comparison: the run that wins, or else the trade."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from dslnet.directions import ByDirection, Direction
from dslnet.report.answers.energy import energy_saved
from dslnet.report.answers.requirements import with_limit, worst_of_each_figure
from dslnet.report.findings.finding import Finding, Rank
from dslnet.results.metric import Better, Metric
from dslnet.results.run.line_figures import LineFigures
from dslnet.results.run.requirements import Checked
from dslnet.results.studies.compare import ALL_LINES, ComparisonSummary
from dslnet.results.studies.judging import Count, counts, shortfalls, total_rate_mbps
from dslnet.wording import and_list


class Edge(NamedTuple):
    """A count on which one run is better than another."""

    metric: Metric[Any]
    group: str
    direction: Direction | None
    run: str
    value: float
    other: str
    other_value: float

    def clause(self, name_other: bool = True) -> str:
        metric = self.metric
        where = f" {self.direction}stream" if self.direction else ""
        if metric.better is Better.MORE:
            what = f"more {metric.mean_noun}{where} {'per line' if self.group == ALL_LINES else f'for {self.group}'}"
        else:
            what = "fewer retrains" if metric is LineFigures.retrains else f"less {metric.noun}{where}"
        own, theirs = metric.amounts(
            *(round(each) if metric.unit == "s" else each for each in (self.value, self.other_value))
        )
        return f"{what} ({own} against {theirs}{f' under {self.other}' if name_other else ''})"


@dataclass(frozen=True)
class _Decision(Finding):
    rank = Rank.MAIN


@dataclass(frozen=True)
class Winner(_Decision):
    """The run that is no worse on any count, its greatest lead, and the runs that do not differ from it."""

    edge: Edge
    equals: Sequence[str] = ()

    def sentence(self) -> str:
        if self.equals:
            who = and_list([self.edge.run, *self.equals])
            return f"{who} tie as the best: they are worse on no count, and have {self.edge.clause()}."
        return f"{self.edge.run} is the best: it is worse on no count, and has {self.edge.clause()}."


@dataclass(frozen=True)
class Trade(_Decision):
    """Two runs, each of which is better than the other on some count."""

    one: Edge
    other: Edge

    is_two_sentences = True

    def sentence(self) -> str:
        one, other = (f"{edge.run} has {edge.clause(name_other=False)}" for edge in (self.one, self.other))
        return f"No run is the best on every count. {one}, but {other}."


@dataclass(frozen=True)
class NoDifference(_Decision):
    """Runs that are as good as the same."""

    def sentence(self) -> str:
        return "The runs do not differ: they are within 1 % of each other in rate and in trouble."


@dataclass(frozen=True)
class BestMeeting(_Decision):
    """The fastest of the runs that meet the requirements, those of them that are as fast, and its rate each way."""

    run: str
    equals: Sequence[str]
    meeting: int
    runs: int
    noun: str
    rates_mbps: Mapping[Direction, float]

    def sentence(self) -> str:
        rate = rate_per_line(self.noun, self.rates_mbps)
        if self.equals:
            return f"{and_list([self.run, *self.equals])} tie as the best that meet the requirements, with {rate}."
        if self.meeting == 1 < self.runs:
            only = f"of {self.runs:,} runs it is the only one that meets the requirements"
            return f"{self.run} is the best: {only}, with {rate}."
        every = "both" if self.runs == 2 else f"all {self.runs:,}"
        meeting = every if self.meeting == self.runs else f"{self.meeting:,} of {self.runs:,}"
        why = f"{meeting} runs meet the requirements, and of those it carries the most"
        return f"{self.run} is the best: {why}, with {rate}."


def rate_per_line(noun: str, rates_mbps: Mapping[Direction, float]) -> str:
    """Such as `a usable rate of 5.54 Mbit/s per line`. Of two directions, each is named."""
    if len(rates_mbps) == 1:
        return f"a {noun} of {next(iter(rates_mbps.values())):.2f} Mbit/s per line"
    return f"a {noun} of {rates_mbps['down']:.2f} Mbit/s per line downstream and {rates_mbps['up']:.2f} upstream"


@dataclass(frozen=True)
class NoneMeets(_Decision):
    """The run that comes closest to requirements that none meets, and what it lacks."""

    runs: int
    closest: str
    failed: list[Checked]

    is_two_sentences = True

    def sentence(self) -> str:
        lacks = f", where {and_list(map(with_limit, self.failed[:2]))}" if self.failed else ""
        return f"None of the {self.runs:,} runs meets the requirements. The closest is {self.closest}{lacks}."


def decision(sides: ByDirection[ComparisonSummary]) -> Finding:
    first = sides.first
    judged = {label: run.requirements for label, run in first.runs.items() if run.requirements}
    if judged and first.best:
        meeting = [label for label, each in judged.items() if each.met]
        totals = {label: round(total_rate_mbps(sides, label), 2) for label in meeting}
        best_mbps = totals.pop(first.best)
        equals = [first.shown(label) for label, total_mbps in totals.items() if total_mbps == best_mbps]
        rates = {way: side.groups[ALL_LINES][first.best].value(side.rate_metric()) for way, side in sides.items()}
        noun = first.rate_metric().mean_noun
        return BestMeeting(first.shown(first.best), equals, len(meeting), len(judged), noun, rates)
    if judged:
        distances = dict(zip(judged, shortfalls(list(judged.values())), strict=True))
        closest = min(judged, key=lambda label: (round(distances[label], 2), -total_rate_mbps(sides, label)))
        return NoneMeets(len(judged), first.shown(closest), worst_of_each_figure(judged[closest].failed))
    if saved := energy_saved(first):
        return saved
    every = list(counts(sides))
    fastest = max(first.runs, key=lambda label: round(total_rate_mbps(sides, label), 2))
    pairs = [(run, other) for run in first.runs for other in first.runs]
    unbeaten = [run for run in first.runs if not any(_beats(every, other, run) for other in first.runs)]
    leader = first.best or (fastest if fastest in unbeaten else next(iter(unbeaten), fastest))
    against = _greatest(first, every, [(run, other) for run, other in pairs if other == leader and run in unbeaten])
    if against is None:
        own = _greatest(first, every, [(leader, first.baseline)]) or _greatest(
            first, every, [p for p in pairs if p[0] == leader]
        )
        alike = (run for run in first.runs if run != leader and not any(count.lead(run, leader) for count in every))
        return Winner(own[1], [first.shown(run) for run in alike]) if own else NoDifference()
    (rival, _), edge = against
    back = _greatest(first, every, [(leader, rival)])
    return Trade(back[1], edge) if back else Winner(edge)


def _beats(every: list[Count], run: str, other: str) -> bool:
    leads = [count.lead(run, other) for count in every]
    return min(leads) >= 0 < max(leads)


def _greatest(
    summary: ComparisonSummary, every: list[Count], pairs: list[tuple[str, str]]
) -> tuple[tuple[str, str], Edge] | None:
    """Of these pairs of runs, the one whose first has the greatest lead over its second, and that lead."""
    leads = [(count.weight(run, other), count, run, other) for run, other in pairs for count in every]
    lead, count, run, other = max(leads, key=lambda each: each[0], default=(0.0, every[0], "", ""))
    if lead <= 0:
        return None
    values = summary.shown(run), count.by_run[run], summary.shown(other), count.by_run[other]
    return (run, other), Edge(count.metric, count.group, count.direction, *values)
