"""The table and page of isolated trials."""

import math
from collections.abc import Callable, Iterable
from typing import Any

from dslnet.report.answers.trials import trials_answer
from dslnet.report.charts import style
from dslnet.report.charts.style import Chart, axis, text, values
from dslnet.report.findings.finding import Finding
from dslnet.report.findings.trials import grouped, trials_findings
from dslnet.report.findings.vectoring import JoinStages
from dslnet.report.presenter import Presenter
from dslnet.report.render.page import Section, View
from dslnet.report.render.table import Column, Table, table_of
from dslnet.report.studies.varied_key import varied_axis, varied_columns
from dslnet.results.studies.converge import TrialPoint, TrialsSummary
from dslnet.vocabulary import Cause
from dslnet.wording import count, point_name

_Quartiles = Callable[[TrialPoint], list[float | None]]

_MOST_PANELS = 8
_COSTS: dict[str, tuple[str, _Quartiles]] = {
    "converge_s": ("Time to converge (s)", lambda point: point.quartiles.converge_s),
    "updates": ("Updates", lambda point: point.quartiles.updates),
    "messages": ("Messages", lambda point: point.quartiles.messages),
}
_BRIEF_COLUMNS: list[Column[TrialPoint]] = [
    Column("Algorithm", lambda point: point.algorithm),
    Column("Cause", lambda point: point.cause),
    Column("Median (s)", lambda point: point.median_converge_s, ",.1f"),
    Column("90th percentile (s)", lambda point: point.p90_converge_s, ",.1f"),
    Column("Final sum (Mbit/s)", lambda point: point.final_mbps, ",.2f"),
    Column("Lowest rate (Mbit/s)", lambda point: point.final_slowest_mbps, ",.2f"),
]
_MORE_COLUMNS: list[Column[TrialPoint]] = [
    Column("Converged", lambda point: point.converged, ",d"),
    Column("Not converged", lambda point: point.censored, ",d"),
    Column("Longest (s)", lambda point: point.max_converge_s, ",.1f"),
    Column("Median with no deadband (s)", lambda point: point.no_deadband.median_converge_s, ",.1f"),
    Column("Median updates", lambda point: point.quartiles.updates[1], ",.0f"),
    Column("Median messages", lambda point: point.quartiles.messages[1], ",.0f"),
]


class TrialsPresenter(Presenter[TrialsSummary]):
    """How isolated trials are shown."""

    @property
    def title(self) -> str:
        return f"Convergence: {self.first.name}"

    @property
    def subtitle(self) -> str:
        return f"{count(self.first.trials, 'trial')} for each algorithm{' at each point' if self.first.vary else ''}."

    def find(self, side: TrialsSummary) -> Iterable[Finding]:
        yield from trials_findings(side)
        if side.vectoring and side.vectoring.join_s and any(point.cause is Cause.JOIN for point in side.points):
            yield JoinStages(side.vectoring.join_s)

    def answer_of(self, side: TrialsSummary) -> Iterable[Finding]:
        return trials_answer(side)

    def brief_table(self) -> Table:
        joins_first = sorted(self.first.points, key=lambda point: point.cause is not Cause.JOIN)
        return table_of(joins_first, [*varied_columns(self.first.vary), *_BRIEF_COLUMNS])

    def tabulate(self, side: TrialsSummary) -> Table:
        return table_of(side.points, [*varied_columns(side.vary), *_BRIEF_COLUMNS, *_MORE_COLUMNS])

    def view(self, side: TrialsSummary) -> View:
        panels = list(grouped(side.points, _panel_title).items())
        some = f" Shown for {_MOST_PANELS} of {len(panels)} cases." if len(panels) > _MOST_PANELS else ""
        shown = list(enumerate(panels[:_MOST_PANELS]))
        sections = [
            *_speed_and_quality(side),
            Section(
                "Distance from the final rates",
                "The distance is that of the line which is farthest from its final rate. "
                f"A thick curve is the median of the trials, and a thin one the worst.{some}",
                {f"distance-{n}": _distance_chart(points, title, side) for n, (title, points) in shown},
                side_by_side=True,
            ),
            Section(
                "The distribution of times",
                f"Kaplan-Meier estimates. A curve stays under 100 % if trials did not converge.{some}",
                {f"times-{n}": _times_chart(points, title, side) for n, (title, points) in shown},
                side_by_side=True,
            ),
            *_cost_sections(side),
            Section("Every point", "Updates and messages are counted until convergence.", table=self.tabulate(side)),
        ]
        return View(sections if panels else [])


def _speed_and_quality(summary: TrialsSummary) -> list[Section]:
    """A mark for each algorithm and point, at its median time and its final rates."""
    known = [point for point in summary.points if point.median_converge_s is not None and point.final_mbps is not None]
    cause = min((point.cause for point in known), key=lambda cause: cause is not Cause.JOIN, default=None)
    alike = [point for point in known if point.cause is cause]
    if len(alike) < 2:
        return []
    data = []
    for number, (algorithm, points) in enumerate(grouped(alike, lambda point: point.algorithm).items()):
        x, y = values([point.median_converge_s for point in points]), values([point.final_mbps for point in points])
        labels = [text(point_name(point.values)) for point in points]
        symbol = style.symbol(algorithm, number)
        colour = style.stroke(algorithm, number)["color"]
        data.append(style.dots(text(algorithm), x, y, labels, colour, symbol=symbol, size=12, line={"width": 2.5}))
    x_axis = axis(f"Median time to converge after a {cause} (s)", rangemode="tozero")
    chart = style.chart(data, 340, showlegend=True, xaxis=x_axis, yaxis=axis("Final sum (Mbit/s)", rangemode="tozero"))
    return [Section("Speed against quality", "Further left is sooner, and higher is faster.", {"speed": chart})]


def _panel_title(point: TrialPoint) -> str:
    return ", ".join(filter(None, [f"After a {point.cause}", point_name(point.values)]))


def _log_axis(title: str, first_decade: float, last_decade: float) -> dict[str, Any]:
    ticks = [10.0**decade for decade in range(math.floor(first_decade), math.ceil(last_decade) + 1)]
    labels = [f"{tick:,g}" for tick in ticks]
    return axis(title, type="log", range=[first_decade, last_decade], tickvals=ticks, ticktext=labels)


def _time_axis(summary: TrialsSummary) -> dict[str, Any]:
    """One logarithmic range for every panel."""
    ends_s = [
        time_s
        for point in summary.points
        for time_s in (point.max_converge_s, point.longest_censored_s, *point.distribution.time_s[-1:])
        if time_s
    ]
    last = math.log10(4 * max(ends_s, default=25.0))
    return _log_axis("Time since the disturbance (s)", math.floor(last - 3), last)


def _distance_chart(points: list[TrialPoint], title: str, summary: TrialsSummary) -> Chart:
    tolerance_percent = 100 * points[0].tolerance
    least_percent = tolerance_percent / 20
    data = []
    top_percent = 10 * tolerance_percent
    for point in points:
        times_s = values(point.distance.time_s, 6)
        for distances, is_median in ((point.distance.largest, False), (point.distance.median, True)):
            shares = [max(100 * share, least_percent / 10) for share in distances]
            top_percent = max([top_percent, *shares])
            trace = style.series(point.algorithm, None, times_s, values(shares, 9), mode="lines")
            trace["line"]["width"] = 2.4 if is_median else 0.8
            trace["text"] = "median" if is_median else "worst"
            data.append(trace | {"legendgroup": trace["name"], "showlegend": is_median})
    y_axis = _log_axis("Distance (% of the final rate)", math.log10(least_percent), math.log10(2 * top_percent))
    tolerance = style.level(tolerance_percent, "tolerance")
    frame = style.chart(
        [], 380, text(title), showlegend=True, xaxis=_time_axis(summary), yaxis=y_axis, shapes=[tolerance]
    )
    return frame | {"data": data}  # here a curve's width has a meaning, so none may be widened


def _times_chart(points: list[TrialPoint], title: str, summary: TrialsSummary) -> Chart:
    """Trials that converge at once lift a curve's left end."""
    x_axis = _time_axis(summary)
    first_s = 10 ** x_axis["range"][0]
    data = []
    for point in points:
        shares = [0.0, *point.distribution.share]
        end_s = max(1.1 * max(point.distribution.time_s, default=0), point.longest_censored_s or 3 * first_s)
        times_s = [max(time_s, first_s / 2) for time_s in (0.0, *point.distribution.time_s, end_s)]
        percents = values([100 * share for share in (*shares, shares[-1])])
        trace = style.series(point.algorithm, None, values(times_s, 6), percents, mode="lines")
        trace["line"]["shape"] = "hv"
        data.append(trace)
    y_axis = axis("Trials converged (%)", range=[-2, 103])
    return style.chart(data, 380, text(title), showlegend=True, xaxis=x_axis, yaxis=y_axis)


def _cost_sections(summary: TrialsSummary) -> list[Section]:
    """Against each varied key in turn, with the other keys at their first values."""
    sections = []
    for number, key in enumerate(summary.vary):
        held = {other: choices[0] for other, choices in summary.vary.items() if other != key}
        points = [point for point in summary.points if point.values.items() >= held.items()]
        caption = "Medians, with bars between the quartiles." + (f" With {point_name(held)}." if held else "")
        for cause, alike in grouped(points, lambda point: point.cause).items():
            charts = {
                f"{column}-{cause}-{number}": _cost_chart(alike, key, summary.vary[key], column)
                for column, (_, quartiles) in _COSTS.items()
                if column == "converge_s" or any(any(quartiles(point)) for point in alike)
            }
            sections.append(Section(f"After a {cause}, against {key}", caption, charts, side_by_side=True))
    return sections


def _cost_chart(points: list[TrialPoint], key: str, choices: list[Any], column: str) -> Chart:
    title, quartiles = _COSTS[column]
    along = varied_axis(key, choices)
    data = []
    for number, (algorithm, alike) in enumerate(grouped(points, lambda point: point.algorithm).items()):
        marks: list[Any] = [(point.values[key], *quartiles(point)) for point in alike]
        data.append(along.series(algorithm, number, marks))
    return style.chart(data, 360, showlegend=True, xaxis=along.layout, yaxis=axis(title, rangemode="tozero"))
