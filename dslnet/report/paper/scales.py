"""A chart's axes on paper: where a value stands, and the range and ticks."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes

from dslnet.arrays import Floats
from dslnet.report.charts import style
from dslnet.report.charts.style import Chart
from dslnet.report.paper.reading import axis_layout, axis_name, plain, shown_traces

_LONGEST_NAME = 28


class Scale:
    """One axis of a chart, such as `x` or `y2`: of numbers, logarithms, dates or categories."""

    def __init__(self, chart: Chart, name: str) -> None:
        self.letter = letter = name[0]
        self.layout = axis_layout(chart, name)
        traces = [trace for trace in shown_traces(chart) if axis_name(trace, letter) == name]
        found = [value for trace in traces for value in trace[letter] if value is not None]
        self.kind = self.layout.get("type") or ("category" if found and isinstance(found[0], str) else "linear")
        names = [*self.layout.get("categoryarray", ()), *found] if self.kind == "category" else []
        self.categories = {name: place for place, name in enumerate(dict.fromkeys(names))}

    def places(self, values: Sequence[Any]) -> Floats:
        """Where the values stand, with NaN for a gap."""
        if self.kind == "date":
            return np.asarray(dates.date2num(np.array(values, dtype="datetime64[ms]")))
        if self.kind == "category":
            values = [self.categories.get(value, value) for value in values]
        return np.array(values, dtype=float)

    def apply(self, axes: Axes) -> None:
        """Set the range and the ticks, once everything is drawn."""
        axis = getattr(axes, f"{self.letter}axis")
        if self.kind == "log":
            axes.set(**{f"{self.letter}scale": "log"})
            axis.set_major_formatter("{x:,g}")
            axis.set_minor_locator(ticker.NullLocator())
        low, high = self._range(getattr(axes, f"get_{self.letter}lim")(), axis.get_data_interval().min())
        axes.set(**{f"{self.letter}lim": (high, low) if self.layout.get("autorange") == "reversed" else (low, high)})
        if "tickvals" in self.layout:
            labels = self.layout.get("ticktext", self.layout["tickvals"])
            ticks = zip(self.places(self.layout["tickvals"]), labels, strict=True)
            inside = {place: _short(label) for place, label in ticks if min(low, high) <= place <= max(low, high)}
            axis.set_ticks(list(inside), list(inside.values()))
        elif self.kind == "category":
            axis.set_ticks(list(self.categories.values()), list(map(_short, self.categories)))
        elif self.kind == "date":
            axis.set_major_locator(dates.AutoDateLocator(dt.UTC, minticks=3, maxticks=7))
            axis.set_major_formatter(_Clock(style.is_undated(self.layout), passes_midnight=int(high - 1e-9) > int(low)))
        elif step := self.layout.get("dtick"):
            axis.set_major_locator(ticker.MultipleLocator(step))
        elif self.kind == "linear":
            axis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10], min_n_ticks=3))
        axis.grid(self.layout.get("showgrid", self.kind != "category"))
        if self.layout.get("zeroline"):
            (axes.axvline if self.letter == "x" else axes.axhline)(0, color=style.GREY, linewidth=0.6, zorder=1)
        if self.layout.get("showticklabels") is False:
            axis.set_tick_params(label1On=False, tick1On=False)
        if self.layout.get("side") == "top":
            axis.set_label_position("top")
        if self.layout.get("visible") is False:
            axis.set_visible(False)
        if False in (self.layout.get("visible"), self.layout.get("showline")):
            axes.spines["bottom" if self.letter == "x" else "left"].set_visible(False)

    def _range(self, taken: tuple[float, float], least: float) -> tuple[float, float]:
        """From the range that the data would take, and their least value."""
        low, high = taken
        if given := self.layout.get("range"):
            low, high = 10 ** np.array(given, dtype=float) if self.kind == "log" else self.places(given)
        elif self.kind == "category":
            low, high = -0.5, max(len(self.categories), 1) - 0.5
        elif self.layout.get("rangemode") == "tozero":
            low, high = (low if least < 0 else 0), max(1.02 * high, 0)
        return low, high


def _short(label: object) -> str:
    """A name that leaves room for the plot. Its end is kept, since that often tells it from the next."""
    half = _LONGEST_NAME // 2
    return "\n".join(
        row if len(row) <= _LONGEST_NAME else f"{row[:half]}\N{HORIZONTAL ELLIPSIS}{row[1 - half :]}"
        for row in plain(label).splitlines()
    )


class _Clock(ticker.Formatter):
    """Times of day, with the day under the first tick of each."""

    def __init__(self, is_undated: bool, passes_midnight: bool) -> None:
        self._is_undated = is_undated
        self._shows_day = passes_midnight or not is_undated

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        moments = [dates.num2date(value, dt.UTC) + dt.timedelta(microseconds=500) for value in values]
        clock = "%H:%M:%S" if any(moment.second for moment in moments) else "%H:%M"
        labels = []
        for before, moment in zip([None, *moments], moments, strict=False):
            is_new_day = self._shows_day and (before is None or before.date() != moment.date())
            labels.append(f"{moment:{clock}}" + (f"\n{self._day(moment, before)}" if is_new_day else ""))
        return labels

    def _day(self, moment: dt.datetime, before: dt.datetime | None) -> str:
        if self._is_undated:
            return f"day {(moment.date() - dt.date.fromisoformat(style.UNDATED)).days + 1}"
        return f"{moment.day} {moment:%b}" + (f"\n{moment.year}" if not before or before.year != moment.year else "")
