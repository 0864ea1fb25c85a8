"""The charts of a qualification: lines against the product that they are sold, and rates against length."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from dslnet.directions import Direction
from dslnet.report.charts import style
from dslnet.report.charts.scores import MOST_ROWS, Paint, Scores, scores_chart
from dslnet.report.render.page import Section
from dslnet.results.metric import Metric
from dslnet.results.studies.qualify import ProductVerdict, QualificationSummary, QualifiedLine, QualifiedRates

Lines = Mapping[str, QualifiedLine]

_MOST_DOTS = 5_000
_MOST_LEVELS = 6
_PAINTS = {
    ProductVerdict.NO: Paint(style.TROUBLE, "Cannot get it"),
    ProductVerdict.LIKELY: Paint(style.SKY, "Likely"),
    ProductVerdict.GUARANTEED: Paint(style.BLUE, "Guaranteed"),
}


class _Standing(NamedTuple):
    """A line's expected rate as a share of its product's, and its verdict."""

    percent: int
    paint: Paint


def sold_sections(summary: QualificationSummary) -> list[Section]:
    """A bar for each line. Of many lines, a dot for each, and bars for those that are furthest from their product."""
    titles = ("Now", "After the change") if summary.after else ("Expected rate",)
    cases = {
        title: {name: standing for name, line in lines.items() if (standing := _standing(line))}
        for title, lines in zip(titles, summary.cases.values(), strict=True)
    }
    products = {name: line.sold.product.name for name, line in (summary.after | summary.now).items() if line.sold}
    names = [name for name in products if all(name in case for case in cases.values())]
    if not names:
        return []
    lowest = sorted(names, key=lambda name: min(case[name].percent for case in cases.values()))[:MOST_ROWS]
    panels = [
        Scores(title, "% of product", [case[n].percent for n in lowest], [case[n].paint for n in lowest], aim=100)
        for title, case in cases.items()
    ]
    charts = {"sold": scores_chart([f"{name} ({products[name]})" for name in lowest], panels)}
    caption = "Each line's expected rate as a share of what its product needs, in the direction in which that is less."
    if len(lowest) < len(names):
        charts = {"sold-all": _ranked_chart(cases)} | charts
        caption += f" The bars are the lowest {len(lowest)} of the {len(names):,} lines."
    return [Section("Against the product that is sold", caption, charts, side_by_side=True)]


def _standing(line: QualifiedLine) -> _Standing | None:
    """The share is rounded down, so that no line seems to reach a product that it misses."""
    needs_mbps = line.sold.product.rates_mbps if line.sold else {}
    shares = [line.rates[way].expected_mbps / mbps for way, mbps in needs_mbps.items() if mbps]
    return _Standing(math.floor(100 * min(shares)), _PAINTS[line.sold.verdict]) if line.sold and shares else None


def _ranked_chart(cases: Mapping[str, Mapping[str, _Standing]]) -> style.Chart:
    """The lines in order, now and after the what-if. Each case crosses 100 % at its number of failing lines."""
    (_, now), *later = (
        (title, sorted(case.items(), key=lambda each: each[1].percent)) for title, case in cases.items()
    )
    stride = math.ceil(len(now) / _MOST_DOTS) or 1
    data = []
    for paint in _PAINTS.values():
        if own := [(rank, name, it.percent) for rank, (name, it) in enumerate(now, 1) if it.paint == paint][::stride]:
            ranks, names, percents = map(list, zip(*own, strict=True))
            data.append(style.dots(paint.meaning, ranks, percents, list(map(style.text, names)), paint.colour, size=6))
    for title, after in later:
        ranks = list(range(1, len(after) + 1, stride))
        data.append(style.curve(title, ranks, [it.percent for _, it in after[::stride]], style.GREEN, width=2))
    x_axis = style.axis("Lines, counted from the lowest", rangemode="tozero")
    y_axis = style.axis("Expected rate (% of product)", rangemode="tozero")
    return style.chart(data, showlegend=True, xaxis=x_axis, yaxis=y_axis, shapes=[style.level(100, "Its product")])


def reach_sections(summary: QualificationSummary) -> list[Section]:
    if not any(line.length_m for line in summary.now.values()):
        return []
    charts = {f"reach-{direction}": _reach_chart(summary, direction) for direction in summary.directions}
    caption = "Each line at the length that it has now. Bars span the 10th to the 90th percentile of the draws."
    if len(summary.now) > _MOST_DOTS:
        caption += f" An even sample of the {len(summary.now):,} lines is shown."
    return [Section("Rate and length", caption, charts)]


def _reach_chart(summary: QualificationSummary, direction: Direction) -> style.Chart:
    shown = set(list(summary.now)[:: math.ceil(len(summary.now) / _MOST_DOTS)])

    def dots(
        title: str, lines: Lines, metric: Metric[float], colour: str, symbol: str, size: int = 6
    ) -> dict[str, Any]:
        length_m = {name: length for name in lines if name in shown and (length := summary.place(name)[1])}
        rates = [lines[name].rates[direction] for name in length_m]
        y = style.values([metric.of(own) for own in rates])
        labels = list(map(style.text, length_m))
        trace = style.dots(title, list(length_m.values()), y, labels, colour, symbol=symbol, size=size)
        if metric is QualifiedRates.expected_mbps:
            above = style.values([own.high_mbps - own.expected_mbps for own in rates])
            below = style.values([own.expected_mbps - own.low_mbps for own in rates])
            trace["error_y"] = {"array": above, "arrayminus": below, "thickness": 0.7, "width": 0}
        return trace

    now = summary.now
    data = [
        dots("Expected", now, QualifiedRates.expected_mbps, style.RATE, "circle"),
        dots("Guaranteed", now, QualifiedRates.guaranteed_mbps, style.GUARANTEE, "line-ew-open"),
    ]
    if short := {name: line for name, line in now.items() if line.sold and line.sold.fails in (direction, "both")}:
        data.append(dots("Under its product", short, QualifiedRates.expected_mbps, style.TROUBLE, "x", size=11))
    if summary.after:
        after = summary.after.items()
        changed = {
            name: line for name, line in after if direction in line.rates and _differs(line, now.get(name), direction)
        }
        title = "Expected after the change, if it differs"
        data.append(dots(title, changed, QualifiedRates.expected_mbps, style.GREEN, "diamond"))
    sold = {line.sold.product.name: line.sold.product for line in now.values() if line.sold}
    shapes = [
        style.level(product.rates_mbps[direction], product.name, style.TARGET)
        for product in summary.products or (sold.values() if len(sold) <= _MOST_LEVELS else ())
        if direction in product.rates_mbps
    ]
    y_axis = style.axis(f"{direction.title()}stream rate (Mbit/s)", rangemode="tozero")
    return style.chart(data, xaxis=style.axis("Length (m)", rangemode="tozero"), yaxis=y_axis, shapes=shapes)


def _differs(line: QualifiedLine, before: QualifiedLine | None, direction: Direction) -> bool:
    return before is None or line.rates[direction].expected_mbps != before.rates[direction].expected_mbps
