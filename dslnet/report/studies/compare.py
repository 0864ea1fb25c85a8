"""The table and page of a comparison."""

import datetime as dt
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

from dslnet.report.answers.comparison import decision
from dslnet.report.charts import style
from dslnet.report.charts.scores import Scores, run_paints, scores_chart
from dslnet.report.charts.style import Chart, axis, text, values
from dslnet.report.findings.caveats import UNAVAILABLE_RULE
from dslnet.report.findings.ceiling import SharesOfBest, ceiling_caveats, least_percent, rounded_up
from dslnet.report.findings.comparison import comparison_findings
from dslnet.report.findings.finding import Finding
from dslnet.report.presenter import Presenter
from dslnet.report.render.page import Section, View
from dslnet.report.render.table import Column, Table, joined_table, name_column, table_of
from dslnet.report.studies.compare_brief import runs_table, scores_section
from dslnet.results.metric import Metric, Use, metrics_of
from dslnet.results.run.line_figures import LineFigures
from dslnet.results.studies.ceiling import Ceiling
from dslnet.results.studies.compare import ALL_LINES, ComparisonSummary, Paired

Level = Literal["groups", "lines"]

_MOST = {"groups": 20, "lines": 1_000}

_LONGEST_NAME = 50


class ComparisonPresenter(Presenter[ComparisonSummary]):
    """How a comparison is shown."""

    @property
    def title(self) -> str:
        runs = len(self.first.runs)
        return f"Comparison: {self.first.name if len(self.first.name) <= _LONGEST_NAME else f'{runs} runs'}"

    @property
    def subtitle(self) -> str:
        return ", ".join(map(self.first.shown, self.first.runs))

    def find(self, side: ComparisonSummary) -> Iterable[Finding]:
        if ceilings := _ceilings(side):
            yield decision(self.sides)
            yield from ceiling_caveats([each.caveats for each in ceilings.values()])
        yield from comparison_findings(side)

    def answer_of(self, side: ComparisonSummary) -> Iterable[Finding]:
        """One decision covers both directions. Whoever asks for a ceiling hears of that first."""
        ceilings = _ceilings(side)
        return [SharesOfBest(ceilings) if ceilings else decision(self.sides)]

    def brief_table(self) -> Table:
        return joined_table(self.sides.map(_ceilings_table)) if _ceilings(self.first) else runs_table(self.sides)

    def more_tables(self) -> list[Table]:
        return [self.brief_table()] if _ceilings(self.first) else []

    def tabulate(self, side: ComparisonSummary) -> Table:
        return comparison_table(side)

    def view(self, side: ComparisonSummary) -> View:
        dots = f"Each dot is one line, paired with itself under {side.shown(side.baseline)}."
        if len(side.lines) > _MOST["lines"]:
            dots += f" Shown are the {_MOST['lines']:,} that changed most."
        rate = side.rate_metric()
        means = f"Means over each group's lines. {rate.label}: {rate.meaning} {UNAVAILABLE_RULE}"
        return View(
            [
                *([_ceilings_section(side)] if _ceilings(side) else []),
                scores_section(side),
                Section("Who gains and who loses", dots, {"changes": changes_chart(side)}),
                Section("Over time", charts={"total-rate": _total_rate_chart(side)}),
                Section("Groups", means, table=comparison_table(side, "groups")),
                Section("Lines", table=comparison_table(side, "lines")),
            ]
        )


def _ceilings(summary: ComparisonSummary) -> dict[str, Ceiling]:
    return {summary.shown(label): run.ceiling for label, run in summary.runs.items() if run.ceiling}


def _ceilings_section(summary: ComparisonSummary) -> Section:
    ceilings = _ceilings(summary)
    names = [name + " (misses a target)" * each.misses_targets for name, each in ceilings.items()]
    paints = run_paints([label for label, run in summary.runs.items() if run.ceiling])
    shares = list(map(least_percent, ceilings.values()))
    chart = scores_chart(names, [Scores("Share of the best possible, at least", "%", shares, paints, ".1f", aim=100)])
    caption = "The dotted line is the proven ceiling on the weighted sum of rates."
    return Section("Against the best possible", caption, {"shares": chart}, _ceilings_table(summary))


def _ceilings_table(summary: ComparisonSummary) -> Table:
    ceilings = _ceilings(summary)
    columns: list[Column[tuple[str, Ceiling]]] = [
        name_column("Run"),
        Column("Targets met", lambda row: not row[1].misses_targets if row[1].has_targets else None),
        Column("Weighted sum (Mbit/s)", lambda row: row[1].objective_mbps, ".2f"),
        Column("Ceiling (Mbit/s)", lambda row: rounded_up(row[1].ceiling_mbps), ".2f"),
        Column("Share, at least (%)", lambda row: least_percent(row[1]), ".1f"),
    ]
    table = table_of(list(ceilings.items()), columns)
    table.note = "Steady states with every line on."
    if any(each.misses_targets for each in ceilings.values()):
        table.note += " A run that misses a target has a ceiling of its own, which allows the same miss."
    return table


class _Row(NamedTuple):
    name: str
    run: str
    figures: Paired
    is_changed: bool  # false for the first run, against which the others are held


def comparison_table(summary: ComparisonSummary, level: Level = "groups") -> Table:
    rate = summary.rate_metric()
    entries = _most_changed(summary, level)
    rows = [
        _Row(name, summary.shown(label), figures, label != summary.baseline)
        for name, runs in entries.items()
        for label, figures in runs.items()
    ]
    left_out: list[Metric[Any]] = [rate]
    if all(row.figures.value(LineFigures.uas_s) is not None for row in rows):
        left_out.append(LineFigures.unavailable_s)  # the unavailable time includes it
    is_group = level == "groups"
    columns: list[Column[_Row]] = [
        Column("Group" if is_group else "Line", lambda row: row.name),
        Column("Run", lambda row: row.run),
        _mean_column(rate),
        Column("Change (Mbit/s)", lambda row: row.figures.change(rate) if row.is_changed else None, "+z.2f"),
        Column("Lines better", lambda row: row.figures.tally()[0] if row.is_changed and is_group else None, ",d"),
        Column("Lines worse", lambda row: row.figures.tally()[1] if row.is_changed and is_group else None, ",d"),
        *(_mean_column(metric) for metric in metrics_of(LineFigures, Use.COMPARISON_PAGE) if metric not in left_out),
    ]
    table = table_of(rows, columns)
    if len(entries) < (total := len(summary.groups if is_group else summary.lines)):
        table.note = f"Of {total:,} {level}, those that changed most. differences.parquet has every line."
    return table


def _mean_column(metric: Metric[Any]) -> Column[_Row]:
    title, digits = (metric.mean_heading(), ".3g") if metric.is_count else (metric.heading(), metric.digits)
    return Column(title, lambda row: row.figures.value(metric), digits, metric.shown_from)


def _most_changed(summary: ComparisonSummary, level: Level) -> dict[str, dict[str, Paired]]:
    """All the groups or lines; or, of too many, those that changed most."""
    entries = summary.groups if level == "groups" else summary.lines
    rate = summary.rate_metric()
    ranked = sorted(entries, key=lambda name: -max(abs(figures.change(rate)) for figures in entries[name].values()))
    kept = {ALL_LINES, *ranked[: _MOST[level]]}
    return {name: runs for name, runs in entries.items() if name in kept}


def _total_rate_chart(summary: ComparisonSummary) -> Chart:
    date = dt.date.fromisoformat(summary.date) if summary.date else None
    curves = []
    for number, (label, run) in enumerate(summary.runs.items()):
        total = run.total_rate
        curve = style.series(label, number, style.clock(total.clock_s, date), total.rate_mbps, mode="lines")
        curves.append(curve | {"name": text(summary.shown(label)), "line": curve["line"] | {"shape": "hv"}})
    clock_s = [time_s for run in summary.runs.values() for time_s in run.total_rate.clock_s] or [0.0]
    x_axis = style.clock_axis(min(clock_s), max(clock_s), date)
    return style.chart(curves, xaxis=x_axis, yaxis=axis("Total rate (Mbit/s)", rangemode="tozero"))


def changes_chart(summary: ComparisonSummary) -> Chart:
    rate = summary.rate_metric()
    baseline, *others = summary.runs
    lines = _most_changed(summary, "lines")
    before_mbps = values([runs[baseline].value(rate) for runs in lines.values()])
    data = [
        style.dots(
            text(summary.shown(label)),
            before_mbps,
            values([runs[label].change(rate) for runs in lines.values()]),
            list(map(text, lines)),
            style.stroke(label, number + 1)["color"],
            symbol=style.symbol(label),
            line={"width": 2},
        )
        for number, label in enumerate(others)
    ]
    x_axis = axis(rate.heading(f"{rate.label} under {text(summary.shown(baseline))}"), rangemode="tozero")
    y_axis = axis("Change (Mbit/s)", zeroline=True, zerolinecolor=style.GREY, rangemode="tozero")
    return style.chart(data, showlegend=True, xaxis=x_axis, yaxis=y_axis)
