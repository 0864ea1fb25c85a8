"""The look that all charts share. A chart is plotly's own plain mapping of `data` and `layout`.

Each quantity keeps its colour on every page. Algorithms, runs and lines get theirs from `looks`.
"""

import datetime as dt
import html
from collections.abc import Sequence
from typing import Any

import numpy as np

from dslnet.arrays import Floats
from dslnet.report.charts import looks
from dslnet.report.charts.overlap import tell_apart
from dslnet.units import DAY_S

Chart = dict[str, Any]

BLUE, SKY, GREEN, ORANGE, RED, PURPLE = looks.BLUE, looks.SKY, looks.GREEN, looks.ORANGE, looks.RED, looks.PURPLE
INK, GREY, GRID = looks.INK, looks.GREY, "#e9edf1"
RATE, SUPPORTED, ATTAINABLE, GUARANTEE, MARGIN, TARGET, TROUBLE = BLUE, SKY, GREEN, INK, PURPLE, ORANGE, RED

LEGEND_BELOW = {"orientation": "h", "x": 0, "yref": "container", "y": 0.005, "yanchor": "bottom"}

UNDATED = "2001-01-01"  # its day of the year is the day of the run
_MENU_HEIGHT_PX = 36


def stroke(name: str, number: int | None = None) -> dict[str, Any]:
    """The line of the algorithm, run or line `name`, on the whole page. With no name, that of the `number`th series."""
    look = looks.look_of(name, number or 0)
    return {"color": look.colour, "dash": look.dash, "width": 2}


def symbol(name: str, number: int = 0) -> str:
    """The marker that goes with `stroke`."""
    return looks.look_of(name, number).symbol


def text(name: object) -> str:
    """A user's text, made inert: plotly reads HTML tags in labels."""
    return html.escape(str(name), quote=False)


def values(array: Floats | Sequence[float | None], digits: int = 3) -> list[Any]:
    """Rounded numbers for JSON, with None for NaN."""
    rounded = np.round(np.asarray(array, dtype=float), digits)
    plain = rounded.astype(object)
    plain[~np.isfinite(rounded)] = None
    return list(plain.tolist())


def clock(clock_s: Floats | Sequence[float], date: dt.date | None = None) -> list[str]:
    """Seconds since the first midnight, as the dates that a plotly time axis needs."""
    moments = np.datetime64(date or UNDATED) + (np.asarray(clock_s, dtype=float) * 1000).round().astype(
        "timedelta64[ms]"
    )
    return [moment.removesuffix(".000") for moment in np.datetime_as_string(moments).tolist()]


def axis(title: str, **more: Any) -> dict[str, Any]:
    label = {"text": title, "standoff": 8}
    return {"title": label, "gridcolor": GRID, "linecolor": GREY, "zeroline": False, "automargin": True, **more}


def clock_axis(first_s: float, last_s: float, date: dt.date | None = None, **more: Any) -> dict[str, Any]:
    day = "%a %-d %b %Y" if date else "day %-j"
    under = f"<br>{day}" if date or last_s - first_s > DAY_S else ""
    stops = [
        {"dtickrange": [None, 59_999], "value": f"%H:%M:%S{under}"},
        {"dtickrange": [59_999, None], "value": f"%H:%M{under}"},
    ]
    return axis(
        "Date and time" if date else "Clock (hours:minutes)",
        type="date",
        tickformatstops=stops,
        hoverformat=f"{day}, %H:%M:%S",
        range=clock([first_s, max(last_s, first_s + 1)], date),
        **more,
    )


def is_undated(any_axis: dict[str, Any]) -> bool:
    """Whether it is the clock of a run that has no date."""
    return str(any_axis.get("hoverformat")).startswith("day")


def stacked(x_axis: dict[str, Any], *y_axes: dict[str, Any], heights: Sequence[float]) -> dict[str, Any]:
    """The layout of panels above each other that share an x axis. Traces choose `yaxis` y, y2, ... from the top."""
    gap, top, layout = 0.05, 1.0, {}
    for number, (y_axis, height) in enumerate(zip(y_axes, heights, strict=True), 1):
        size = height / sum(heights) * (1 - gap * (len(heights) - 1))
        layout["yaxis" if number == 1 else f"yaxis{number}"] = y_axis | {"domain": [max(top - size, 0.0), top]}
        top -= size + gap
    return layout | {"xaxis": x_axis | {"anchor": f"y{len(y_axes)}"}}


def curve(name: str, x: list[Any], y: list[Any], colour: str, *, panel: int = 1, **line: Any) -> dict[str, Any]:
    y_axis = "y" if panel == 1 else f"y{panel}"
    return {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "x": x,
        "y": y,
        "yaxis": y_axis,
        "line": {"color": colour, "width": 1.6, **line},
    }


def area(name: str, x: list[Any], y: list[Any], colour: str, *, panel: int = 1) -> dict[str, Any]:
    """Steps that are filled down to zero, with no outline."""
    return curve(name, x, y, colour, panel=panel, shape="hv", width=0) | {"fill": "tozeroy", "fillcolor": colour}


def series(name: str, number: int | None, x: list[Any], y: list[Any], **more: Any) -> dict[str, Any]:
    return {
        "type": "scatter",
        "mode": "lines+markers",
        "name": text(name),
        "x": x,
        "y": y,
        "line": stroke(name, number),
        "marker": {"size": 5},
    } | more


def dots(name: str, x: list[Any], y: list[Any], labels: Sequence[str], colour: str, **marker: Any) -> dict[str, Any]:
    return {
        "type": "scatter",
        "mode": "markers",
        "name": name,
        "x": x,
        "y": y,
        "text": list(labels),
        "marker": {"color": colour, "size": 8, **marker},
    }


def bars(name: str, x: list[Any], y: list[Any], colour: str | list[str]) -> dict[str, Any]:
    return {"type": "bar", "name": name, "x": x, "y": y, "marker": {"color": colour}}


def level(y: float, label: str, colour: str = GREY) -> dict[str, Any]:
    """A shape: a dashed line across a chart, with a label at its end."""
    words = {"text": label, "textposition": "end", "font": {"size": 11}}
    line = {"color": colour, "width": 1, "dash": "dash"}
    return {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": y, "y1": y, "line": line, "label": words}


def chart(data: list[dict[str, Any]], height: int = 380, title: str = "", **layout: Any) -> Chart:
    shared = {
        "height": height,
        "font": {"family": "system-ui, Helvetica, Arial, sans-serif", "size": 13, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 64, "r": 20, "t": 40, "b": 48},
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
        "hovermode": "closest",
    }
    tell_apart(data)
    return titled({"data": data, "layout": shared | layout}, title)


def titled(untitled: Chart, title: str) -> Chart:
    """The chart with a title above it. Its legend goes below, where it covers nothing however many rows it takes."""
    if not title:
        return untitled
    layout = untitled["layout"]
    words = {"text": title, "x": 0.01, "y": 1, "yanchor": "top", "pad": {"t": 12}, "font": {"size": 14}}
    headings_px = layout["margin"]["t"] if layout.get("xaxis", {}).get("side") == "top" else 0
    margin = layout["margin"] | {"t": 40 + _MENU_HEIGHT_PX * ("updatemenus" in layout) + headings_px}
    height = layout["height"] + 40 * bool(headings_px)
    return untitled | {"layout": layout | {"title": words, "legend": LEGEND_BELOW, "margin": margin, "height": height}}


def title_of(titled_or_not: Chart) -> str:
    return str(titled_or_not["layout"].get("title", {}).get("text", ""))


def colour_bar(title: str) -> dict[str, Any]:
    return {"title": {"text": title, "side": "right"}, "thickness": 14, "outlinewidth": 0}
