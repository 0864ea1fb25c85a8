"""Bars that set some runs, cures or lines against each other: a row for each, and a panel for each figure."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

from dslnet.report.charts import style
from dslnet.report.charts.style import Chart, axis, text, values

MOST_ROWS = 10  # for a caller that has more to choose from

_MOST_ABREAST = 3  # that a phone, or a column of a paper, has room for
_NAME_LETTERS, _HEADINGS_LETTERS = 22, 36  # in a row; the headings share theirs
_ROW_PX, _GAP_PX, _LEGEND_PX = 18, 10, 36
_AIM = {"color": style.INK, "width": 1.5, "dash": "dot"}
_GAP = 0.04  # between two panels, as a share of the width


class Paint(NamedTuple):
    """The colour of a bar, and what the legend says of it, if anything."""

    colour: str
    meaning: str = ""


class Scores(NamedTuple):
    """One panel, with an amount and a paint for each row. `aim` is an amount to mark with a dotted line."""

    label: str
    unit: str
    amounts: Sequence[float | None]
    paints: Sequence[Paint]
    digits: str | None = None
    aim: float | None = None


def run_paints(runs: Sequence[str]) -> list[Paint]:
    """The colours that these runs have in the other charts of the page."""
    return [Paint(style.stroke(run, number)["color"]) for number, run in enumerate(runs)]


def scores_chart(names: Sequence[str], panels: Sequence[Scores]) -> Chart:
    """Each bar carries its value. Panels that do not fit side by side go on below, where the names are repeated."""
    rows = list(map(text, names))
    wrapped = [textwrap.wrap(name, _NAME_LETTERS) for name in names]
    names_axis = axis("", type="category", categoryarray=rows, range=[len(rows) - 0.5, -0.5], showgrid=False)
    names_axis |= {"tickvals": rows, "ticktext": ["<br>".join(map(text, parts)) for parts in wrapped]}
    names_axis |= {"ticks": "outside", "tickcolor": "white", "fixedrange": True}
    tiers = math.ceil(len(panels) / _MOST_ABREAST)
    abreast = math.ceil(len(panels) / tiers)
    headings = [_heading(panel, _HEADINGS_LETTERS // abreast) for panel in panels]
    heading_px = _ROW_PX * max(map(len, headings)) + 2 * _GAP_PX
    tier_px = len(rows) * (_ROW_PX * max(map(len, wrapped)) + _GAP_PX)
    plot_px = tiers * (tier_px + heading_px) - heading_px
    data: list[dict[str, Any]] = []
    layout: dict[str, Any] = {"shapes": []}
    for number, panel in enumerate(panels):
        tier, column = divmod(number, abreast)
        x, y = _suffix(number), _suffix(tier)
        foot_px = (tiers - 1 - tier) * (tier_px + heading_px)
        domain = [foot_px / plot_px, (foot_px + tier_px) / plot_px]
        layout.setdefault(f"yaxis{y}", names_axis | {"domain": domain, "anchor": f"x{x}"})
        domain = [column / abreast, (column + 1) / abreast - _GAP]
        top = _top(panel, panels)
        layout[f"xaxis{x}"] = _amounts_axis(headings[number], top) | {"domain": domain, "anchor": f"y{y}"}
        data += [trace | {"xaxis": f"x{x}", "yaxis": f"y{y}"} for trace in _bars(rows, panel, top)]
        if panel.aim is not None:
            ends = {"xref": f"x{x}", "x0": panel.aim, "x1": panel.aim, "yref": f"y{y} domain", "y0": 0, "y1": 1}
            layout["shapes"].append({"type": "line", "layer": "below", "line": _AIM} | ends)
    unlisted = {paint.meaning for panel in panels for paint in panel.paints} - {""}
    has_legend = bool(unlisted)
    for trace in data:
        trace["showlegend"] = trace["name"] in unlisted
        unlisted.discard(trace["name"])
    margin = {"l": 20, "r": 0, "t": heading_px, "b": _GAP_PX + _LEGEND_PX * has_legend}
    layout |= {"margin": margin, "legend": style.LEGEND_BELOW, "showlegend": has_legend, "barmode": "overlay"}
    return style.chart(data, plot_px + margin["t"] + margin["b"], **layout)


def _suffix(number: int) -> str:
    return str(number + 1) if number else ""


def _top(panel: Scores, panels: Sequence[Scores]) -> float:
    """The greatest amount on a panel's scale, which panels with the same aim share."""
    alike = [panel] if panel.aim is None else [each for each in panels if each.aim == panel.aim]
    return max(amount or 0.0 for each in alike for amount in (*each.amounts, each.aim)) or 1.0


def _heading(panel: Scores, letters: int) -> list[str]:
    """In rows. The unit is never broken."""
    return [*map(text, textwrap.wrap(panel.label, letters)), *([f"({panel.unit})"] if panel.unit else [])]


def _amounts_axis(heading: Sequence[str], top: float) -> dict[str, Any]:
    bare = axis("<br>".join(heading), side="top", fixedrange=True, showticklabels=False, showgrid=False, showline=False)
    return bare | {"title": bare["title"] | {"font": {"size": 13}}, "range": [0, 1.01 * top]}


def _bars(rows: Sequence[str], panel: Scores, top: float) -> list[dict[str, Any]]:
    """A trace for each meaning of a colour."""
    digits = panel.digits or _digits([amount for amount in panel.amounts if amount])
    traces = []
    for meaning in dict.fromkeys(paint.meaning for paint in panel.paints):
        own = [n for n, paint in enumerate(panel.paints) if paint.meaning == meaning]
        amounts, colours = [panel.amounts[n] for n in own], [panel.paints[n].colour for n in own]
        trace = style.bars(meaning or text(panel.label), values(amounts, 6), [rows[n] for n in own], colours)
        trace["text"] = ["" if amount is None else _written(amount, digits) for amount in amounts]
        # Under `auto`, plotly leaves out the value of a bar that has no length.
        trace["textposition"] = ["auto" if (amount or 0.0) > top / 20 else "outside" for amount in amounts]
        trace |= {"textangle": 0, "constraintext": "none", "cliponaxis": False}
        traces.append(trace | {"orientation": "h", "legendgroup": meaning, "hoverinfo": "y+text"})
    return traces


def _written(amount: float, digits: str) -> str:
    written = format(amount, digits)
    return written if written.strip("0.") else "0"


def _digits(amounts: Sequence[float]) -> str:
    """A format that gives the greatest three or four digits."""
    if all(amount == round(amount) for amount in amounts):
        return ",.0f"
    power = math.floor(math.log10(max(map(abs, amounts))))
    return f",.{max(3 - power, 0) if power > 0 else 2 - power}f"
