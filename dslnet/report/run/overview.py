"""The charts of a whole run."""

import math
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dslnet.arrays import Floats
from dslnet.report.charts import style
from dslnet.report.charts.style import Chart, axis, curve, text, values
from dslnet.report.charts.time_axis import clock, time_axis
from dslnet.report.findings.caveats import guarantee_label
from dslnet.results.metric import Metric
from dslnet.results.run.events import Logged, is_kind, is_scripted, logged
from dslnet.results.run.line_figures import LineFigures
from dslnet.results.run.run import RunSide
from dslnet.results.statistics import thinned
from dslnet.scenario.keys.events import Action
from dslnet.vocabulary import EventKind

_POINTS = 1500
_MOST_MARKS = 500
_MOST_IN_A_LABEL = 6
_MOST_DOTS = 2_000
_SCRIPTED = (
    EventKind.SET,
    EventKind.SMC_OFF,
    EventKind.SMC_ON,
    *(kind for action in Action for kind in action.logged_as),
)


def day_chart(run: RunSide, times_s: Floats, lines_on: Floats, rate_mbps: Floats) -> Chart:
    data = []
    for panel, (name, series, colour) in enumerate(
        (("Total rate", rate_mbps, style.RATE), ("Lines switched on", lines_on, style.GREY)), 1
    ):
        kept = thinned(series, _POINTS)
        data.append(
            curve(
                name,
                clock(run, times_s[kept]),
                values(series[kept]),
                colour,
                panel=panel,
                shape="hv",
            )
        )
    y_axes = [
        axis("Total rate (Mbit/s)", rangemode="tozero"),
        axis("Lines on", rangemode="tozero", dtick=1 if lines_on.max() < 4 else None),
    ]
    marks = _marks(run)
    if marks:
        y_axes.append(axis("", type="category", showgrid=False))
    return style.chart(
        data + marks, 440, **style.stacked(time_axis(run), *y_axes, heights=[5, 3, len(marks) * 0.6][: len(y_axes)])
    )


def _marks(run: RunSide) -> list[dict[str, Any]]:
    events = run.events
    kinds = {
        "Script": (pc.or_(is_kind(events, *_SCRIPTED), is_scripted(events)), style.ORANGE, "triangle-up"),
        "SMC": (is_kind(events, EventKind.SMC_START), style.GREEN, "diamond"),
        "Retrain": (is_kind(events, EventKind.RETRAIN), style.TROUBLE, "x"),
        "Step down": (is_kind(events, EventKind.STEP_DOWN), style.PURPLE, "triangle-down"),
        "Step up": (is_kind(events, EventKind.STEP_UP), style.PURPLE, "triangle-up"),
    }
    traces = []
    for name, (chosen, colour, symbol) in kinds.items():
        marked = events.filter(chosen)
        all_s = np.unique(marked["time_s"].to_numpy())
        if times_s := all_s[:: math.ceil(len(all_s) / _MOST_MARKS) or 1].tolist():
            labels = [_label(marked.filter(pc.equal(marked["time_s"], time_s))) for time_s in times_s]
            trace = style.dots(name, clock(run, times_s), [name] * len(times_s), labels, colour, symbol=symbol)
            traces.append(trace | {"yaxis": "y3", "hoverinfo": "x+text", "showlegend": False, "cliponaxis": False})
    return traces


def _label(events: pa.Table) -> str:
    rows = logged(events.slice(0, _MOST_IN_A_LABEL))
    lines = [text(f"{row.kind}: {_subject(row)}") for row in rows]
    return "<br>".join(lines if len(rows) == events.num_rows else [*lines, "..."])


def _subject(event: Logged) -> str:
    if event.kind in (EventKind.STEP_DOWN, EventKind.STEP_UP):
        return f"{event.line} {event.detail}"
    return str(event.line or event.detail or "all lines")


def reach_chart(run: RunSide) -> Chart | None:
    lines = {name: line for name, line in run.lines.items() if line.length_m is not None and line.showtime_s}
    length_km = {name: (line.length_m or 0.0) / 1000 for name, line in lines.items()}
    if len(lines) > _MOST_DOTS:
        lines = {
            name: lines[name]
            for name in sorted(lines, key=length_km.__getitem__)[:: math.ceil(len(lines) / _MOST_DOTS)]
        }
    kinds: list[tuple[str, Metric[Any], str, str, int]] = [
        ("Mean rate", LineFigures.mean_rate_mbps, style.RATE, "circle", 8),
        (guarantee_label(run.summary.approximate), LineFigures.guaranteed_mbps, style.GUARANTEE, "triangle-up-open", 8),
        ("Target", LineFigures.target_mbps, style.TARGET, "line-ew-open", 14),
    ]
    data = []
    for title, metric, colour, symbol, size in kinds:
        if known := [name for name, line in lines.items() if metric.of(line) is not None]:
            x = values([length_km[name] for name in known])
            y = values([metric.of(lines[name]) for name in known])
            data.append(style.dots(title, x, y, list(map(text, known)), colour, symbol=symbol, size=size))
    axes: dict[str, Any] = {
        "xaxis": axis("Loop length (km)", rangemode="tozero"),
        "yaxis": axis("Rate (Mbit/s)", rangemode="tozero"),
    }
    return style.chart(data, showlegend=True, **axes) if lines else None
