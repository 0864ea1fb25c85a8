"""The table and page of a sweep."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from dslnet.directions import ByDirection, Direction
from dslnet.report.answers.sweep import NoRunEnded, moving_metrics, requirements_answer, sweep_answer
from dslnet.report.charts import style
from dslnet.report.charts.style import Chart, axis, text
from dslnet.report.findings.finding import Finding
from dslnet.report.findings.sweep import shown_metrics, sweep_findings, time_metric
from dslnet.report.presenter import Presenter
from dslnet.report.render.page import Section, View
from dslnet.report.render.table import Column, Table, joined_table, table_of
from dslnet.report.studies.sweep_limits import deciding_limits
from dslnet.report.studies.varied_key import Mark, varied_axis, varied_columns
from dslnet.results.metric import Metric
from dslnet.results.run.line_figures import LineFigures
from dslnet.results.run.run_figures import RunFigures
from dslnet.results.studies.sweep import Interval, SweepPoint, SweepSummary
from dslnet.units import WH_J
from dslnet.wording import point_name

_MOST_PANELS = 6
_MOST_BRIEF_POINTS = 10


class SweepPresenter(Presenter[SweepSummary]):
    """How a sweep is shown."""

    @property
    def title(self) -> str:
        return f"Sweep: {self.first.name}"

    @property
    def subtitle(self) -> str:
        return ", ".join(self.first.vary)

    def find(self, side: SweepSummary) -> Iterable[Finding]:
        return sweep_findings(side)

    def tabulate(self, side: SweepSummary) -> Table:
        figures = (column for metric in shown_metrics(side) for column in _columns(metric))
        return table_of(side.points, [*varied_columns(side.vary), _meets_column(), *figures])

    def answer_of(self, side: SweepSummary) -> Iterable[Finding]:
        return list(requirements_answer(self.sides)) or list(sweep_answer(side)) or [NoRunEnded()]

    def brief_table(self) -> Table:
        """Both directions show the same points and figures."""
        moving = [metric for side in self.sides.values() for metric in moving_metrics(side)]
        metrics = list(dict.fromkeys([*moving, self.first.rate_metric()]))
        ranking = next((side for side in self.sides.values() if moving_metrics(side)), self.first)
        shown = _brief_points(ranking, metrics[0])
        tables = ByDirection(
            (way, _brief_table(side, way, [n for n in shown if self._has_row(side, n)], metrics))
            for way, side in self.sides.items()
        )
        table = joined_table(tables)
        notes = [f"Means of {ranking.seeds:,} seeds, with their 95 % intervals."] * (ranking.seeds > 1)
        if notes and any(deciding_limits(side, way) for way, side in self.sides.items()):
            notes.append("A figure with no interval is that of the worst seed.")
        if len(shown) < len(ranking.points):
            notes.append(
                f"Of {len(ranking.points):,} points, those with the least and the most {metrics[0].mean_noun}."
            )
        table.note = " ".join(notes)
        return table

    def _has_row(self, side: SweepSummary, number: int) -> bool:
        """A point has none in a direction that it does not simulate."""
        return bool(side.points[number].figures) or not any(each.points[number].figures for each in self.sides.values())

    def view(self, side: SweepSummary) -> View:
        """A figure that is the same at every point gets no chart on the page."""
        notes = [f"Colours tell the values of {key} apart." for key in list(side.vary)[1:2]]
        if side.seeds > 1:
            notes.append("Bars are 95 % intervals over the seeds.")
        view = View()
        direction = next(way for way, each in self.sides.items() if each is side)
        for number, limit in enumerate(deciding_limits(side, direction) if side.vary else ()):
            charts = _panels(side, f"limit-{number}", limit.heading, limit.interval, limit.value)
            caption = " ".join(["The dashed line is the limit.", *notes[: len(side.vary) > 1]])
            view.sections.append(Section(limit.heading, caption, charts, side_by_side=True))
        for metric in dict.fromkeys([*moving_metrics(side), *shown_metrics(side)]) if side.vary else ():
            charts = _panels(side, metric.name, metric.mean_heading(), partial(SweepPoint.interval, metric=metric))
            means = {metric.rounded(mean) for point in side.points if (mean := point.interval(metric).mean) is not None}
            if len(means) > 1 and metric not in _repeated(side):
                caption = "" if view.sections else " ".join(notes)
                view.sections.append(Section(metric.mean_heading(), caption, charts, side_by_side=True))
            else:
                view.undrawn |= charts
        view.sections.append(Section("Every point", table=self.tabulate(side)))
        return view


def _repeated(summary: SweepSummary) -> list[Metric[Any]]:
    """The figures whose charts would say what that of the best rate or the best time says."""
    alike = (
        LineFigures.delivered_mbps,
        LineFigures.mean_rate_mbps,
        RunFigures.median_converge_s,
        RunFigures.median_settle_s,
    )
    kept = (summary.rate_metric(), time_metric(summary))
    return [metric for metric in alike if metric not in kept]


def _meets_column() -> Column[SweepPoint]:
    return Column("Meets", lambda point: point.requirements.met if point.requirements else None)


def _brief_points(summary: SweepSummary, metric: Metric[Any]) -> list[int]:
    """The numbers of the points; of many, those at the two ends of a figure, and the best."""
    points = summary.points
    if len(points) <= _MOST_BRIEF_POINTS:
        return list(range(len(points)))
    ranked = sorted(range(len(points)), key=lambda number: points[number].interval(metric).mean or 0.0)
    ends = ranked[: _MOST_BRIEF_POINTS // 2] + ranked[-_MOST_BRIEF_POINTS // 2 :]
    return [number for number in ranked if number in ends or points[number].values == summary.best]


def _brief_table(summary: SweepSummary, direction: Direction, shown: list[int], metrics: list[Metric[Any]]) -> Table:
    means = map(_brief_column, metrics)
    limits = (Column(each.heading, each.worst, each.metric.digits) for each in deciding_limits(summary, direction))
    columns = [*varied_columns(summary.vary), _meets_column(), *limits, *means]
    return table_of([summary.points[number] for number in shown], columns)


def _brief_column(metric: Metric[Any]) -> Column[SweepPoint]:
    """A figure's mean, give or take half of its 95 % interval. Energy is in watt-hours."""
    size = WH_J if metric.unit == "J" else 1.0

    def cell(point: SweepPoint) -> str | None:
        found = point.interval(metric)
        if found.mean is None:
            return None
        parts = [found.mean] if found.high_95 is None else [found.mean, found.high_95 - found.mean]
        return " \N{PLUS-MINUS SIGN}".join(f"{part / size:{metric.mean_digits}}" for part in parts)

    return Column(metric.mean_heading().replace("(J)", "(Wh)"), cell, "s")


def _columns(metric: Metric[Any]) -> Iterator[Column[SweepPoint]]:
    """A figure's mean, and its 95 % interval."""
    yield Column(metric.mean_heading(), lambda point: point.interval(metric).mean, metric.mean_digits)
    yield Column("95 % interval", lambda point: _written(point.interval(metric), metric.mean_digits))


def _written(interval: Interval, digits: str) -> str | None:
    if interval.low_95 is None or interval.high_95 is None:
        return None
    return f"{max(interval.low_95, 0):{digits}}\N{EN DASH}{interval.high_95:{digits}}"


def _panels(
    summary: SweepSummary, name: str, heading: str, read: Callable[[SweepPoint], Interval], limit: float | None = None
) -> dict[str, Chart]:
    """The first key runs along x, the second tells the curves apart, and the others make panels."""
    first, *others = summary.vary
    panels: dict[str, dict[str, list[Mark]]] = defaultdict(lambda: defaultdict(list))
    top = limit or 0.0
    for point in summary.points:
        if point.figures:
            found = read(point)
            panel = point_name({key: point.values[key] for key in others[1:]})
            label = str(point.values[others[0]]) if others else ""
            panels[panel][label].append((point.values[first], found.low_95, found.mean, found.high_95))
            top = max(top, found.high_95 or found.mean or 0.0)
    along = varied_axis(first, summary.vary[first])
    axes: dict[str, Any] = {"xaxis": along.layout, "yaxis": axis(heading, range=[0, 1.08 * top or 1])}
    if limit is not None:
        axes["shapes"] = [style.level(limit, "limit", style.TARGET)]
    charts = {}
    for position, (panel, curves) in enumerate(list(panels.items())[:_MOST_PANELS]):
        data = [along.series(label, number, marks) for number, (label, marks) in enumerate(curves.items())]
        charts[f"{name}-{position}"] = style.chart(data, 340, text(panel), showlegend=bool(others), **axes)
    return charts
