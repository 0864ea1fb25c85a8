"""The answer of a sweep: its best point and where the limit lies, or else the figure that moves most."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from dslnet.directions import ByDirection, Direction
from dslnet.report.answers.comparison import rate_per_line
from dslnet.report.answers.requirements import with_limit, worst_of_each_figure
from dslnet.report.charts.amounts import amounts_of
from dslnet.report.findings.finding import Finding, Rank
from dslnet.report.findings.sweep import FigureRange, figure_range, time_metric
from dslnet.results.metric import Metric
from dslnet.results.run.line_figures import LineFigures
from dslnet.results.run.requirements import Checked
from dslnet.results.studies.judging import shortfalls
from dslnet.results.studies.sweep import SweepPoint, SweepSummary
from dslnet.wording import count, name_some, point_name

# The least range that counts, of the mean over lines of each kind of trouble.
_TROUBLES: dict[Metric[Any], float] = {
    LineFigures.retrains: 0.005,
    LineFigures.uas_s: 1.0,
    LineFigures.under_target_s: 5.0,
    LineFigures.unserved_share: 1e-4,
    LineFigures.port_energy_j: 1.0,
}
_LEAST_RANGE_S = 0.5
_WEIGHT_OF_RATE = 10  # a rate that moves by a tenth matters as much as a time that goes from nothing to something


@dataclass(frozen=True)
class BestPoint(Finding):
    """The fastest of the points that meet the requirements with every seed."""

    values: dict[str, Any]
    meeting: int
    points: int
    equals: int  # the other points that meet them, and are as fast
    noun: str
    rates_mbps: Mapping[Direction, float]

    rank = Rank.MAIN

    def sentence(self) -> str:
        rate = rate_per_line(self.noun, self.rates_mbps)
        if self.points == 1:
            return f"Yes, the requirements are met with every seed, at {rate}."
        meet = (
            "only it meets"
            if self.meeting == 1
            else "all meet"
            if self.meeting == self.points
            else f"{self.meeting:,} meet"
        )
        tie = f" (tied with {count(self.equals, 'other')})" if self.equals else ""
        best = f"The best point is {point_name(self.values)}{tie}, with {rate}"
        return f"{best}; of {self.points:,} points, {meet} the requirements."


@dataclass(frozen=True)
class LimitBetween(Finding):
    """Along one key through the best point, the last value that meets the requirements and the next, which does not."""

    key: str
    edges: Sequence[tuple[Any, Any]]
    failed: Checked | None  # at the first value that does not
    others: dict[str, Any]  # the other keys of the best point
    seeds: int

    rank = Rank.MAIN

    def sentence(self) -> str:
        between = " and ".join(f"between {met} and {failed}" for met, failed in self.edges)
        seed = " and the worst seed" * (self.seeds > 1)
        why = f"; at {self.edges[0][1]}{seed}, {with_limit(self.failed)}" if self.failed else ""
        opening = f"At {point_name(self.others)}, the" if self.others else "The"
        return f"{opening} limit of {self.key} lies {between}{why}."


@dataclass(frozen=True)
class FailingValues(Finding):
    """The values of a key without an order at which the best point would not meet the requirements."""

    key: str
    values: Sequence[Any]
    others: dict[str, Any]  # the other keys of the best point

    rank = Rank.MAIN

    def sentence(self) -> str:
        opening = f"At {point_name(self.others)}, they" if self.others else "They"
        return f"{opening} are not met with {self.key} = {name_some(map(str, self.values), 3)}."


@dataclass(frozen=True)
class NoPointMeets(Finding):
    """The point that comes closest to requirements that none meets."""

    values: dict[str, Any]
    failed: Sequence[Checked]
    seeds: int

    rank = Rank.MAIN
    is_two_sentences = True

    def sentence(self) -> str:
        lacks = f" {with_limit(self.failed[0])}" if self.failed else " a run did not end"
        seeds = " with every seed" * (self.seeds > 1)
        if not self.values:
            return f"No, the requirements are not met{seeds}. {'With the worst,' if seeds else 'As it is,'}{lacks}."
        return f"No point meets the requirements{seeds}. At the closest, {point_name(self.values)},{lacks}."


@dataclass(frozen=True)
class NoRunEnded(Finding):
    """A sweep without any result."""

    rank = Rank.MAIN

    def sentence(self) -> str:
        return "No run gave a rate."


def requirements_answer(sides: ByDirection[SweepSummary]) -> Iterator[Finding]:
    """Nothing if the scenario requires nothing, or no run has ended."""
    summary = sides.first
    judged = [(point, point.requirements) for point in summary.points if point.requirements]
    best = next((point for point, _ in judged if point.values == summary.best), None)
    if best:
        meeting = [_rates_mbps(sides, number) for number, point in enumerate(summary.points) if _is_met(point)]
        rates = _rates_mbps(sides, summary.points.index(best))
        equals = sum(round(sum(each.values()), 2) == round(sum(rates.values()), 2) for each in meeting) - 1
        yield BestPoint(best.values, len(meeting), len(summary.points), equals, summary.rate_metric().mean_noun, rates)
        yield from _limits(summary, best)
    elif judged and any(point.figures for side in sides.values() for point in side.points):
        distances = shortfalls([requirements for _, requirements in judged])
        closest, requirements = judged[min(range(len(judged)), key=lambda n: distances[n] or math.inf)]
        yield NoPointMeets(closest.values, worst_of_each_figure(requirements.failed), summary.seeds)


def _rates_mbps(sides: ByDirection[SweepSummary], number: int) -> dict[Direction, float]:
    """In the directions that the point has."""
    own = {way: side for way, side in sides.items() if side.points[number].figures}
    return {way: side.points[number].interval(side.rate_metric()).mean or 0.0 for way, side in own.items()}


def _is_met(point: SweepPoint) -> bool:
    return bool(point.requirements and point.requirements.met)


def _is_decided(point: SweepPoint) -> bool:
    """A point whose run has failed, or was not made, shows no limit."""
    return bool(point.requirements and (point.requirements.met or point.requirements.failed))


def _limits(summary: SweepSummary, best: SweepPoint) -> Iterator[Finding]:
    for key in sorted(summary.vary, key=lambda key: amounts_of(key, summary.vary[key]) is None):
        along = [point for point in summary.points if point.values | {key: None} == best.values | {key: None}]
        along = [point for point in along if _is_decided(point)]
        if all(map(_is_met, along)):
            continue
        sizes = amounts_of(key, [point.values[key] for point in along])
        others = {other: value for other, value in best.values.items() if other != key}
        if sizes is None:
            yield FailingValues(key, [point.values[key] for point in along if not _is_met(point)], others)
            continue
        along = [point for _, point in sorted(zip(sizes, along, strict=True), key=lambda pair: pair[0])]
        stretches = [list(alike) for _, alike in groupby(along, _is_met)]
        own = next(number for number, stretch in enumerate(stretches) if best in stretch)
        edges = [(stretches[own][0], stretches[own - 1][-1])] if own else []
        edges += [(stretches[own][-1], after[0]) for after in stretches[own + 1 : own + 2]]
        failed = edges[0][1].requirements.failed if edges[0][1].requirements else []
        values = [(met.values[key], broken.values[key]) for met, broken in edges]
        yield LimitBetween(key, values, next(iter(worst_of_each_figure(failed)), None), others, summary.seeds)


def moving_metrics(summary: SweepSummary) -> list[Metric[Any]]:
    """The figures that differ between the points, the one that moves most first."""
    rate = summary.rate_metric()
    least: dict[Metric[Any], float] = {rate: 0.005, **_TROUBLES, time_metric(summary): _LEAST_RANGE_S}
    moves = {}
    for metric, least_range in least.items():
        means = [mean for point in summary.points if (mean := point.interval(metric).mean) is not None]
        if means and max(means) - min(means) >= least_range:
            moves[metric] = (1 - min(means) / max(means)) * (_WEIGHT_OF_RATE if metric is rate else 1)
    return sorted(moves, key=moves.__getitem__, reverse=True)


def sweep_answer(summary: SweepSummary) -> Iterator[Finding]:
    for metric in moving_metrics(summary)[:2] or [summary.rate_metric()]:
        yield from (found for found in figure_range(summary, metric) if found.rank is FigureRange.rank)
