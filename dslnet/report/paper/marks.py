"""A chart's traces and shapes, drawn on one panel."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.transforms import blended_transform_factory

from dslnet.arrays import Floats
from dslnet.report.charts import style
from dslnet.report.paper.reading import Trace, error_bars, per_point, plain, title_in
from dslnet.report.paper.scales import Scale

SMALL_TYPE_PT = 6.5

_PT_PER_PX = 0.55  # a column is narrower than a page, and its lines and marks shrink with it
_BARS_SHARE = 0.8  # of the room between two places
_LUMA = (0.299, 0.587, 0.114)  # how bright red, green and blue look
_DASHES = {"solid": "-", "dash": "--", "longdash": "--", "dot": ":", "dashdot": "-."}
_STEPS = {"hv": "steps-post", "vh": "steps-pre", "hvh": "steps-mid"}
_SOLID_SYMBOLS = {"circle": "o", "square": "s", "diamond": "D", "triangle-up": "^", "triangle-down": "v", "star": "*"}
_SOLID_SYMBOLS |= {"x": "X", "cross": "P"}
_THIN_SYMBOLS = {"x-thin": "x", "cross-thin": "+", "line-ew": "_", "line-ns": "|"}


class Panel:
    """A pair of axes. It keeps the legend's entries, and the labels that may give way to each other."""

    def __init__(self, axes: Axes, x: Scale, y: Scale) -> None:
        self.axes, self.x, self.y = axes, x, y
        self.entries: list[tuple[Any, str]] = []
        self.point_labels: list[Any] = []
        self.colour_scale: tuple[Any, str] | None = None
        self._values_of_bars: list[tuple[Any, Rectangle]] = []  # those that go inside, if the bar has room

    def draw(self, traces: Sequence[Trace], bar_mode: str) -> None:
        bars = [trace for trace in traces if trace["type"] == "bar"]
        handles = dict(zip(map(id, bars), self._bars(bars, bar_mode), strict=True))
        for order, trace in enumerate(traces):
            if trace["type"] == "heatmap":
                self._heat_map(trace)
                continue
            handle = handles[id(trace)] if id(trace) in handles else self._scatter(trace, 2 + order / len(traces))
            if trace.get("name") and trace.get("showlegend", True):
                self.entries.append((handle, plain(trace["name"])))

    def _scatter(self, trace: Trace, order: float) -> Any:
        x, y = self.x.places(trace["x"]), self.y.places(trace["y"])
        mode, line, marker = trace.get("mode", "lines"), trace.get("line", {}), trace.get("marker", {})
        shared: dict[str, Any] = {"alpha": trace.get("opacity"), "zorder": order}
        key: dict[str, Any] = {"linestyle": "none", "alpha": shared["alpha"]}
        if "lines" in mode:
            key |= _stroke(line)
            self.axes.plot(x, y, drawstyle=_STEPS.get(line.get("shape"), "default"), **_stroke(line), **shared)
        if trace.get("fill") == "tozeroy":
            step: Any = "post" if line.get("shape") == "hv" else None
            fill = _colour(trace.get("fillcolor", style.GRID))
            area = self.axes.fill_between(x, y, step=step, color=fill, linewidth=0)
            if line.get("width") == 0:
                return area
        colour = marker.get("color", line.get("color", style.BLUE))
        self._error_bars(trace, x, y, colour if isinstance(colour, str) else style.INK)
        if "markers" in mode:
            key |= self._markers(trace, x, y, colour, shared)
        if "text" in mode and trace.get("textposition") == "middle right":
            self._label_points(trace, x, y, (5, 0), ha="left", va="center")
        elif "text" in mode:
            self._label_points(trace, x, y, (0, 4), ha="center", va="bottom")
        return Line2D([], [], **key)

    def _markers(self, trace: Trace, x: Floats, y: Floats, colour: Any, shared: dict[str, Any]) -> dict[str, Any]:
        """Returns how the legend draws one."""
        marker = trace.get("marker", {})
        name = marker.get("symbol", "circle").removesuffix("-open")
        symbol = _THIN_SYMBOLS.get(name) or _SOLID_SYMBOLS.get(name, "o")
        is_hollow = marker.get("symbol", "").endswith("-open") and name not in _THIN_SYMBOLS
        sizes_pt = _PT_PER_PX * np.array(per_point(marker.get("size", 6), trace)) * (0.8 if symbol == "D" else 1)
        edge_pt = 0.8 if is_hollow or name in _THIN_SYMBOLS else 0
        if "colorbar" in marker:
            paint = {"c": np.array(colour, dtype=float), "cmap": marker["colorscale"].lower()}
            paint |= {"vmin": marker.get("cmin"), "vmax": marker.get("cmax")}
        else:
            paint = {"facecolors": "none", "edgecolors": colour} if is_hollow else {"color": colour}
        is_clipped = trace.get("cliponaxis", True) and "range" in self.x.layout | self.y.layout
        dots = self.axes.scatter(
            x, y, sizes_pt**2, marker=symbol, linewidths=edge_pt, clip_on=is_clipped, **paint, **shared
        )
        if "colorbar" in marker:
            self.colour_scale = dots, title_in(marker["colorbar"])
        own = colour if isinstance(colour, str) else style.INK
        face = "none" if is_hollow else own
        return {"marker": symbol, "markersize": sizes_pt.max(), "mec": own, "mfc": face, "mew": edge_pt}

    def _error_bars(self, trace: Trace, x: Floats, y: Floats, colour: str) -> None:
        for letter in "xy":
            if reaches := error_bars(trace, letter):
                look = trace[f"error_{letter}"]
                self.axes.errorbar(
                    x,
                    y,
                    **{f"{letter}err": np.abs(np.array(reaches, dtype=float))},
                    fmt="none",
                    ecolor=look.get("color", colour),
                    elinewidth=_PT_PER_PX * look.get("thickness", 2),
                    capsize=_PT_PER_PX * look.get("width", 3),
                    capthick=_PT_PER_PX,
                )

    def _label_points(
        self, trace: Trace, x: Floats, y: Floats, offset_pt: tuple[int, int], **align: Any
    ) -> dict[int, Any]:
        """Returns the labels, by the number of their point."""
        labels = {
            number: self.axes.annotate(
                plain(label),
                (x[number], y[number]),
                offset_pt,
                textcoords="offset points",
                fontsize=SMALL_TYPE_PT,
                **align,
            )
            for number, label in enumerate(per_point(trace.get("text"), trace))
            if label and np.isfinite(x[number] + y[number])
        }
        self.point_labels += labels.values()
        return labels

    def _bars(self, traces: Sequence[Trace], mode: str) -> list[Any]:
        """Side by side, unless the `mode` stacks or overlays them."""
        handles = []
        tops: dict[tuple[float, bool], float] = {}
        for number, trace in enumerate(traces):
            is_flat = trace.get("orientation") == "h"
            x, y = self.x.places(trace["x"]), self.y.places(trace["y"])
            places, lengths = (y, x) if is_flat else (x, y)
            steps = np.diff(np.unique(places))
            room = _BARS_SHARE * (1 if (self.y if is_flat else self.x).categories or not len(steps) else steps.min())
            feet = np.zeros(len(places))
            if mode == "group":
                room /= len(traces)
                places = places + room * (number - (len(traces) - 1) / 2)
            elif mode != "overlay":
                for index, (place, length) in enumerate(zip(places, np.nan_to_num(lengths), strict=True)):
                    pile = place, mode == "relative" and length < 0
                    feet[index] = tops.get(pile, 0.0)
                    tops[pile] = feet[index] + length
            draw = self.axes.barh if is_flat else self.axes.bar
            colour = trace["marker"]["color"]
            handles.append(draw(places, lengths, room, feet, color=colour, alpha=trace.get("opacity"), zorder=1.5))
            end_x, end_y = (feet + lengths, places) if is_flat else (places, feet + lengths)
            self._error_bars(trace, end_x, end_y, style.INK)
            if trace.get("textposition") != "none":
                align = {"ha": "left", "va": "center"} if is_flat else {"ha": "center", "va": "bottom"}
                labels = self._label_points(trace, end_x, end_y, (2, 0) if is_flat else (0, 2), **align)
                if is_flat and "auto" in per_point(trace.get("textposition"), trace):
                    for index, label in labels.items():
                        label.set_in_layout(False)
                        self._values_of_bars.append((label, handles[-1][index]))
        return handles

    def move_values_into_bars(self) -> None:
        """Those that fit, once the panel has its size."""
        for label, bar in self._values_of_bars:
            if bar.get_window_extent().width > 1.25 * label.get_window_extent().width:
                is_dark = np.dot(bar.get_facecolor()[:3], _LUMA) < 0.55
                label.set(position=(-2, 0), ha="right", color="white" if is_dark else style.INK)

    def _heat_map(self, trace: Trace) -> None:
        """Its cells are one picture, since thousands of shapes would make the file slow to open."""
        cells = np.array(trace["z"], dtype=float)
        x, y = self.x.places(trace["x"]), self.y.places(trace["y"])
        mesh = self.axes.pcolormesh(x, y, cells, shading="nearest", cmap=trace["colorscale"].lower(), rasterized=True)
        self.colour_scale = mesh, title_in(trace["colorbar"])

    def draw_shape(self, shape: dict[str, Any]) -> None:
        """A line or a rectangle, with its label. Along `paper` it spans the panel."""
        ends, transforms = [], []
        for scale in (self.x, self.y):
            values = [shape[f"{scale.letter}{end}"] for end in "01"]
            is_share = shape.get(f"{scale.letter}ref", "").endswith(("paper", "domain"))
            ends.append(np.array(values, dtype=float) if is_share else scale.places(values))
            transforms.append(self.axes.transAxes if is_share else self.axes.transData)
        x, y = ends
        where: dict[str, Any] = {
            "transform": blended_transform_factory(*transforms),
            "zorder": 1 if "layer" in shape else 3,
        }
        if shape["type"] == "rect":
            look = {"color": _colour(shape.get("fillcolor", "none")), "alpha": shape.get("opacity"), "linewidth": 0}
            self.axes.add_artist(Rectangle((x[0], y[0]), x[1] - x[0], y[1] - y[0], **look, **where))
        else:
            self.axes.plot(x, y, **_stroke(shape.get("line", {})), **where)
        if label := shape.get("label", {}).get("text"):
            is_level = y[0] == y[1]
            words = self.axes.annotate(
                plain(label),
                (x[1], y[1]),
                (-2, 1 if is_level else -2),
                xycoords=where["transform"],
                textcoords="offset points",
                fontsize=SMALL_TYPE_PT,
                ha="right",
                va="bottom" if is_level else "top",
            )
            self.point_labels.append(words)


def _stroke(line: dict[str, Any]) -> dict[str, Any]:
    return {
        "color": _colour(line.get("color", style.INK)),
        "linewidth": _PT_PER_PX * line.get("width", 2),
        "linestyle": _DASHES[line.get("dash", "solid")],
    }


def _colour(written: str) -> Any:
    """matplotlib reads names and hexadecimal colours, but not `rgba(...)`."""
    if not written.startswith("rgb"):
        return written
    red, green, blue, *opacity = map(float, re.findall(r"[\d.]+", written))
    return red / 255, green / 255, blue / 255, *opacity
