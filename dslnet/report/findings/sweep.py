"""The findings of a sweep."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from dslnet.report.findings.convergence import NOT_REACHED
from dslnet.report.findings.finding import Finding, Rank
from dslnet.report.findings.guarantees import ViolationCount
from dslnet.results.metric import Metric, Use, metrics_of
from dslnet.results.run.line_figures import LineFigures
from dslnet.results.run.run_figures import RunFigures
from dslnet.results.studies.sweep import FailedRun, SweepSummary
from dslnet.wording import count, point_name

_MOST_FAILURES = 5
_TIMES = (
    RunFigures.median_not_at_once_s,
    RunFigures.median_converge_s,
    RunFigures.cold_start_s,
    RunFigures.median_settle_s,
)  # the best first


@dataclass(frozen=True)
class Unfinished(Finding):
    """A sweep that was stopped."""

    rank = Rank.INCOMPLETE

    def sentence(self) -> str:
        return "The sweep is incomplete. The same command resumes it."


@dataclass(frozen=True)
class GridSize(Finding):
    """How many runs a sweep has made."""

    runs: int
    points: int
    seeds: int

    rank = Rank.WORK

    def sentence(self) -> str:
        return f"{count(self.runs, 'run')}: {count(self.points, 'point')} with {count(self.seeds, 'seed')} each."


class AtPoint(NamedTuple):
    """A figure's mean, and the values of the varied keys at which it was found."""

    mean: float
    values: dict[str, Any]


@dataclass(frozen=True)
class FigureRange(Finding):
    """The least and the most that a figure is over the points."""

    metric: Metric[Any]
    least: AtPoint
    most: AtPoint

    rank = Rank.MAIN

    def sentence(self) -> str:
        low, high = self.metric.amounts(self.least.mean, self.most.mean)
        ends = f"from {low} ({point_name(self.least.values)}) to {high} ({point_name(self.most.values)})"
        return f"The {self.metric.mean_noun} goes {ends}."


@dataclass(frozen=True)
class FigureConstant(Finding):
    """A figure that is the same at all the points that have it; `points` is their number unless they are all."""

    metric: Metric[Any]
    mean: float
    points: int | None

    rank = Rank.MAIN

    def sentence(self) -> str:
        where = count(self.points, "point") if self.points else "every point"
        return f"The {self.metric.mean_noun} is {self.metric.amount(self.mean)} at {where}."


@dataclass(frozen=True)
class TimeNotReached(Finding):
    """The points at which some run did not reach a time."""

    metric: Metric[Any]
    points: Sequence[dict[str, Any]]

    rank = Rank.TIMING

    def sentence(self) -> str:
        more = f", and at {count(len(self.points) - 1, 'more point')}" if len(self.points) > 1 else ""
        where = f"{point_name(self.points[0]) or 'this point'}{more}"
        return f"The {self.metric.mean_noun} is {NOT_REACHED} in some runs at {where}: episodes end too soon."


@dataclass(frozen=True)
class MindTheDeadband(Finding):
    """A sweep with times that a deadband may have changed."""

    rank = Rank.REMARK

    def sentence(self) -> str:
        return "A deadband can change the time of a gradual approach; dslnet converge measures by how much."


@dataclass(frozen=True)
class Failure(Finding):
    """A run that failed. The last one that is told has the number of those that are not."""

    run: FailedRun
    more: int

    rank = Rank.TROUBLE

    def sentence(self) -> str:
        more = f" {self.more:,} more runs failed; the `error` column of the results says why." if self.more else ""
        return f"Failed with {point_name(self.run.values | {'seed': self.run.seed})}: {self.run.error}{more}"


def sweep_findings(summary: SweepSummary) -> Iterator[Finding]:
    if not summary.complete:
        yield Unfinished()
    for number, run in enumerate(summary.failed[:_MOST_FAILURES], 1):
        yield Failure(run, len(summary.failed) - number if number == _MOST_FAILURES else 0)
    shown = shown_metrics(summary)
    yield from figure_range(summary, summary.rate_metric())
    for metric in (LineFigures.errored_s, LineFigures.uas_s):
        if metric in shown:
            yield from figure_range(summary, metric)
    yield from figure_range(summary, time_metric(summary))
    if any(point.interval(RunFigures.median_converge_s).mean for point in summary.points):
        yield MindTheDeadband()
    if summary.wci_violations:
        yield ViolationCount(summary.wci_violations)
    yield GridSize(summary.runs, len(summary.points), summary.seeds)


def time_metric(summary: SweepSummary) -> Metric[Any]:
    """The most telling time that the sweep has, and that is not zero throughout."""
    points = summary.points
    return next(
        (time for time in _TIMES if any(each.has(time) and each.interval(time).mean != 0 for each in points)), _TIMES[0]
    )


def figure_range(summary: SweepSummary, metric: Metric[Any]) -> Iterator[Finding]:
    means = [(point.interval(metric).mean, point.values) for point in summary.points if point.has(metric)]
    known = sorted((AtPoint(mean, values) for mean, values in means if mean is not None), key=lambda at: at.mean)
    if known and metric.rounded(known[0].mean) == metric.rounded(known[-1].mean):
        yield FigureConstant(metric, known[0].mean, None if len(known) == len(summary.points) else len(known))
    elif len(known) > 1:
        yield FigureRange(metric, known[0], known[-1])
    if unknown := [values for mean, values in means if mean is None]:
        yield TimeNotReached(metric, unknown)


def shown_metrics(summary: SweepSummary) -> list[Metric[Any]]:
    """The figures that are not zero throughout. A time to converge of zero is an answer, and is shown too."""
    shown = []
    for metric in (*metrics_of(LineFigures, Use.SWEEP_PAGE), *metrics_of(RunFigures, Use.SWEEP_PAGE)):
        means = [mean for point in summary.points if (mean := point.interval(metric).mean) is not None]
        if any(map(metric.rounded, means)) or (means and metric is RunFigures.median_converge_s):
            shown.append(metric)
    return shown
