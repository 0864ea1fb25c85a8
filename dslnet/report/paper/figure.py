"""A chart as a picture of one column's width: its panels, its title and its legend, none of which covers another."""

import io
import math
import textwrap
import warnings
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import matplotlib.style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from dslnet.errors import warn
from dslnet.report.charts import style
from dslnet.report.charts.style import Chart
from dslnet.report.paper.marks import Panel
from dslnet.report.paper.reading import axis_layout, axis_name, plain, shown_traces, title_in
from dslnet.report.paper.scales import Scale

_WIDTH_IN = 3.5
_PX_PER_IN = 170  # of a chart's height on its page
_HEIGHTS_IN = (1.3, 7.0)
_GAP_IN = 0.1  # that the layout leaves around a title or a legend
_LETTERS_PER_IN = 15
_LONGEST_WORD = 20  # that is never broken
_SETTINGS = {
    "font.size": 7,
    "axes.labelsize": 7.5,
    "figure.titlesize": 8,
    "text.parse_math": False,  # a name may hold dollar signs
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "svg.fonttype": "none",
    "svg.hashsalt": "dslnet",
    "savefig.dpi": 400,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.linewidth": 0.6,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "grid.color": style.GRID,
    "grid.linewidth": 0.5,
    "lines.solid_capstyle": "butt",
    "legend.frameon": False,
    "legend.borderpad": 0.1,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.3,
    **{f"{letter}tick.major.{key}": pt for letter in "xy" for key, pt in (("size", 2.5), ("width", 0.6), ("pad", 2))},
}
_NO_DATE = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}  # so that the same chart gives the same file


def picture(chart: Chart, file_format: str) -> bytes:
    """The content of the chart's file. It does not depend on the user's settings of matplotlib."""
    buffer = io.BytesIO()
    with matplotlib.style.context(_SETTINGS, after_reset=True), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph")
        paper_figure(chart).savefig(buffer, format=file_format, metadata=_NO_DATE.get(file_format))
    if file_format != "svg" and any(str(each.message).startswith("Glyph") for each in caught):
        warn("the font lacks some letters of the names, so they are drawn as boxes; svg keeps them as text", None)
    return buffer.getvalue()


@matplotlib.style.context(_SETTINGS, after_reset=True)
def paper_figure(chart: Chart) -> Figure:
    layout = chart["layout"]
    least_in, most_in = _HEIGHTS_IN
    figure = Figure((_WIDTH_IN, min(max(layout["height"] / _PX_PER_IN, least_in), most_in)), layout="constrained")
    FigureCanvasAgg(figure)
    panels = _panels(figure, chart)
    for panel in panels:
        if panel.colour_scale:
            colours, title = panel.colour_scale
            aspect = 12 * figure.get_figheight()
            figure.colorbar(colours, ax=panel.axes, label=title, aspect=aspect, pad=0.02).outline.set_visible(False)
    if title := _title(chart):
        _add_title(figure, title)
    entries = [entry for panel in panels for entry in panel.entries]
    if entries and layout.get("showlegend", len(chart["data"]) > 1):
        _add_legend(figure, entries)
    _keep_words_apart(figure, panels)
    return figure


def _title(chart: Chart) -> str:
    """With what the chart's menu has chosen, since paper has no menu."""
    chosen = [plain(menu["buttons"][menu["active"]]["label"]) for menu in chart["layout"].get("updatemenus", ())]
    return ": ".join(filter(None, [title_in(chart["layout"]), *chosen]))


def _panels(figure: Figure, chart: Chart) -> list[Panel]:
    """One for each pair of axes that a trace uses, in the rows and columns that the axes' domains give."""
    pairs = [(axis_name(trace, "x"), axis_name(trace, "y")) for trace in chart["data"]]
    pairs = list(dict.fromkeys(pairs)) or [("x", "y")]
    scales = {name: Scale(chart, name) for pair in pairs for name in pair}
    domains = {name: tuple(axis_layout(chart, name).get("domain", (0, 1))) for name in scales}
    columns, rows = sorted({domains[x] for x, _ in pairs}), sorted({domains[y] for _, y in pairs}, reverse=True)
    widths, heights = ([end - start for start, end in spans] for spans in (columns, rows))
    grid = figure.add_gridspec(len(rows), len(columns), width_ratios=widths, height_ratios=heights)
    panels: list[Panel] = []
    for x, y in pairs:
        row, column = rows.index(domains[y]), columns.index(domains[x])
        same_x = next((panel.axes for panel in panels if panel.x is scales[x]), None)
        same_y = next((panel.axes for panel in panels if panel.y is scales[y]), None)
        panel = Panel(figure.add_subplot(grid[row, column], sharex=same_x, sharey=same_y), scales[x], scales[y])
        traces = [trace for trace in shown_traces(chart) if (axis_name(trace, "x"), axis_name(trace, "y")) == (x, y)]
        panel.draw(traces, chart["layout"].get("barmode", "group"))
        for shape in chart["layout"].get("shapes", ()):
            if all(shape.get(f"{name[0]}ref", name[0]).split()[0] in (name, "paper") for name in (x, y)):
                panel.draw_shape(shape)
        if any(other_x == x and domains[other_y] < domains[y] for other_x, other_y in pairs):
            panel.axes.tick_params(labelbottom=False)
        else:
            panel.axes.set_xlabel(_wrapped(title_in(panel.x.layout), 0.8 * _WIDTH_IN * widths[column]))
        if any(other_y == y and domains[other_x] < domains[x] for other_x, other_y in pairs):
            panel.axes.tick_params(left=False, labelleft=False)
        else:
            panel.axes.set_ylabel(_wrapped(title_in(panel.y.layout), figure.get_figheight() * heights[row]))
        panels.append(panel)
    for panel in panels:
        panel.x.apply(panel.axes)
        panel.y.apply(panel.axes)
    figure.align_ylabels()
    return panels


def _wrapped(words: str, room_in: float) -> str:
    longest = min(max(map(len, words.split()), default=0), _LONGEST_WORD)
    letters = max(int(room_in * _LETTERS_PER_IN), longest, 10)
    return "\n".join(textwrap.fill(line, letters, max_lines=4, placeholder=" ...") for line in words.splitlines())


def _add_title(figure: Figure, title: str) -> None:
    """In shorter rows, if its letters are wide."""
    for share in (1.0, 0.8, 0.6):
        words = figure.suptitle(_wrapped(title, share * _WIDTH_IN), x=0.01, ha="left")
        if words.get_window_extent().x1 <= figure.bbox.x1:
            break
    _make_room(figure, words)


def _add_legend(figure: Figure, entries: Sequence[tuple[Any, str]]) -> None:
    """Under the plot, in as few rows as fit."""
    handles, labels = [handle for handle, _ in entries], [_wrapped(label, 0.85 * _WIDTH_IN) for _, label in entries]
    for rows in range(1, len(entries) + 1):
        legend = figure.legend(handles, labels, loc="outside lower center", ncols=math.ceil(len(entries) / rows))
        if legend.get_window_extent().width <= 0.97 * figure.bbox.width or rows == len(entries):
            _make_room(figure, legend)
            return
        legend.remove()


def _make_room(figure: Figure, *artists: Any) -> None:
    """The figure grows by the tallest of these, so that its plot keeps its height."""
    height_in = max(artist.get_window_extent().height for artist in artists) / figure.dpi
    figure.set_figheight(figure.get_figheight() + height_in + _GAP_IN)


def _keep_words_apart(figure: Figure, panels: Sequence[Panel]) -> None:
    """Crowded names along x are turned. Of labels that still collide, some are left out; the CSV has them all."""
    figure.draw_without_rendering()
    for panel in panels:
        if (panel.x.categories or "ticktext" in panel.x.layout) and _collide(labels := panel.axes.get_xticklabels()):
            panel.axes.tick_params(axis="x", labelrotation=90)
            _make_room(figure, *labels)
    figure.draw_without_rendering()
    for panel in panels:
        panel.move_values_into_bars()
        for axis in (panel.axes.xaxis, panel.axes.yaxis):
            labels = [label for label in axis.get_ticklabels() if label.get_text() and _is_in_view(label, axis)]
            stride = next(stride for stride in range(1, len(labels) + 2) if not _collide(labels[::stride]))
            if stride > 1:
                kept = labels[::stride]
                places = [_place(label, axis) for label in kept]
                axis.set_ticks(places, [label.get_text() for label in kept])
        shown: list[Any] = []
        for label in reversed(panel.point_labels):
            box = label.get_window_extent()
            label.set_visible(not box.count_overlaps(shown))
            shown += [box] * label.get_visible()


def _place(label: Any, axis: Any) -> float:
    return float(label.get_position()["xy".index(axis.axis_name)])


def _is_in_view(label: Any, axis: Any) -> bool:
    return bool(min(axis.get_view_interval()) <= _place(label, axis) <= max(axis.get_view_interval()))


def _collide(labels: Sequence[Any]) -> bool:
    return any(
        one.overlaps(other) for one, other in pairwise(label.get_window_extent().padded(0.5) for label in labels)
    )
