"""What shows a comparison's answer: a row for each run, and bars for the counts on which they differ."""

from typing import Any

from dslnet.directions import ByDirection
from dslnet.report.charts.scores import Scores, run_paints, scores_chart
from dslnet.report.render.page import Section
from dslnet.report.render.table import Column, Table, joined_table, table_of
from dslnet.results.metric import Better, Metric
from dslnet.results.studies.compare import ALL_LINES, ComparisonSummary
from dslnet.results.studies.judging import Count, counts
from dslnet.units import KWH_J, WH_J, format_span

_MOST_GROUPS = 2
_FEW_TROUBLES = 4  # more leave no room for the groups
_MINUTES_FROM_S = 300


def telling_counts(summary: ComparisonSummary) -> list[Count]:
    """The mean rate, the rates of the groups that differ most, and each kind of trouble that differs."""
    mean, *others = counts(ByDirection({"down": summary}))
    differing = [count for count in others if _spread(count) and count.by_run != mean.by_run]
    rates = sorted((count for count in differing if count.metric is mean.metric), key=_spread, reverse=True)
    troubles = [count for count in differing if count.metric is not mean.metric]
    return [mean, *rates[: _MOST_GROUPS if len(troubles) <= _FEW_TROUBLES else 0], *troubles]


def _spread(count: Count) -> float:
    return max(count.lead(run, other) for run in count.by_run for other in count.by_run)


def runs_table(sides: ByDirection[ComparisonSummary]) -> Table:
    """A count that is telling in one direction is shown in both."""
    telling = dict.fromkeys((count.metric, count.group) for side in sides.values() for count in telling_counts(side))
    table = joined_table(sides.map(lambda side: _side_table(side, list(telling))))
    if any(metric.better is Better.LESS for metric, _ in telling) and len(sides.first.lines) > 1:
        table.note = "Rates are means over lines, and the rest are totals."
    return table


def _side_table(summary: ComparisonSummary, shown: list[tuple[Metric[Any], str]]) -> Table:
    def meets(label: str) -> bool | None:
        requirements = summary.runs[label].requirements
        return requirements.met if requirements else None

    own = {(count.metric, count.group): count for count in counts(ByDirection({"down": summary}))}
    columns: list[Column[str]] = [Column("Run", summary.shown), Column("Meets", meets)]
    return table_of(list(summary.runs), [*columns, *(_column(own[key]) for key in shown if key in own)])


def _column(count: Count) -> Column[str]:
    metric = count.metric
    if metric.unit == "s":
        return Column(metric.label, lambda label: format_span(round(count.by_run[label])), "s")
    if metric.unit == "J":
        return Column(metric.label, lambda label: metric.amount(count.by_run[label]), "s")
    return Column(metric.heading(_label(count)), lambda label: count.by_run[label], metric.digits)


def _label(count: Count) -> str:
    return count.metric.label if count.group == ALL_LINES else f"{count.metric.label}, {count.group}"


def _drawn_unit(count: Count) -> tuple[str, float]:
    """The unit of a count's bars, and its size."""
    metric = count.metric
    if metric.unit == "s" and max(count.by_run.values()) > _MINUTES_FROM_S:
        return "min", 60.0
    if metric.unit == "J":
        return ("kWh", KWH_J) if max(count.by_run.values()) >= KWH_J else ("Wh", WH_J)
    return ("%", 0.01) if metric.is_share else (metric.unit, 1.0)


def _with_standing(summary: ComparisonSummary, label: str) -> str:
    requirements = summary.runs[label].requirements
    standing = {"best": label == summary.best, "fails": requirements is not None and not requirements.met}
    words = ", ".join(word for word, holds in standing.items() if holds)
    return summary.shown(label) + (f" ({words})" if words else "")


def scores_section(summary: ComparisonSummary, title: str = "The runs side by side") -> Section:
    panels = []
    paints = run_paints(list(summary.runs))
    mean, *others = telling_counts(summary)
    for count in [mean, *others] if _spread(mean) or not others else others:
        unit, size = _drawn_unit(count)
        panels.append(Scores(_label(count), unit, [value / size for value in count.by_run.values()], paints))
    names = [_with_standing(summary, label) for label in summary.runs]
    caption = "Rates are means over lines, and the rest are totals."
    if any(run.requirements and not run.requirements.met for run in summary.runs.values()):
        caption += " A run fails if it does not meet the requirements."
    return Section(title, caption, {"scores": scores_chart(names, panels)})
