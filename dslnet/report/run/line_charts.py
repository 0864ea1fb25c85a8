"""The charts of single lines. That of one chosen line is a frame, and a patch per line that fills in its traces."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dslnet.report.charts import style
from dslnet.report.charts.style import Chart, axis, curve, text, values
from dslnet.report.charts.time_axis import clock, time_axis
from dslnet.report.findings.caveats import guarantee_label
from dslnet.report.run.line_series import COLUMNS, LineSeries
from dslnet.results.run.events import Logged, logged
from dslnet.results.run.run import RunSide
from dslnet.results.statistics import thinned
from dslnet.vocabulary import EventKind

_POINTS_IN_ALL = 30_000  # of each thinned series, over all the lines of a page
_MOST_POINTS = 3_000
_MOST_RETRAINS = 1_000
_MOST_SPECTRA_IN_ALL = 3_000
_MOST_SPECTRUM_TONES = 512
_PER_TONE = ("psd_dbm_hz", "noise_dbm_hz", "bits")

Patch = list[dict[str, Any]]


def patched(frame: Chart, patch: Patch) -> Chart:
    """The first trace's x serves the traces that bring none."""
    data = [trace | {"x": patch[0]["x"]} | keys for trace, keys in zip(frame["data"], patch, strict=True)]
    return frame | {"data": data}


def together_chart(run: RunSide, series: LineSeries, lines: Sequence[str], steps_s: Sequence[float] = ()) -> Chart:
    """A few lines' rates above their margins. `steps_s` are marked."""
    rates = []
    margins = []
    for number, line in enumerate(lines):
        times_s, columns = series.of(line, _MOST_POINTS // 3)
        x = clock(run, times_s)
        stroke = style.stroke(line, number)
        look = {"shape": "hv", "dash": stroke["dash"], "width": 2}
        rate = curve(text(line), x, values(columns["rate_mbps"]), stroke["color"], **look)
        margin = curve(text(line), x, values(columns["margin_db"], 2), stroke["color"], panel=2, **look)
        rates.append(rate | {"legendgroup": str(number)})
        margins.append(margin | {"legendgroup": str(number), "showlegend": False})
    y_axes = [axis("Rate (Mbit/s)", rangemode="tozero")]
    if np.nanstd(np.append(series.lowest("margin_db"), run.scenario.resolved_profile().margin_db)) < 0.01:
        margins = []  # they all sit at the target
    else:
        y_axes.append(axis("Margin (dB)", rangemode="tozero"))
    mark = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    marks = [
        mark | {"x0": x, "x1": x, "line": {"color": style.GREY, "dash": "dot", "width": 1}} for x in clock(run, steps_s)
    ]
    panels = style.stacked(time_axis(run), *y_axes, heights=[2, 1][: len(y_axes)])
    return style.chart(rates + margins, 460 if margins else 380, showlegend=True, shapes=marks, **panels)


def history_frame(run: RunSide) -> Chart:
    """The three rates are often equal, so each is drawn narrower than the one under it."""
    data = [
        curve("Attainable", [], [], style.ATTAINABLE, shape="hv", width=8) | {"opacity": 0.35},
        curve("Supported", [], [], style.SUPPORTED, shape="hv", width=4),
        curve("Customer's rate", [], [], style.RATE, shape="hv"),
        curve(
            f"WCI {guarantee_label(run.summary.approximate).lower()}", [], [], style.GUARANTEE, shape="hv", dash="dash"
        )
        | {"fill": "tozeroy", "fillcolor": "rgba(31,41,51,0.05)"},
        curve("Margin", [], [], style.MARGIN, panel=2, shape="hv"),
        curve("Final target", [], [], style.TARGET, dash="dot", width=2),
        curve("Least margin", [], [], style.GREY, panel=2, dash="dot", width=1),
        style.dots("Retrain", [], [], [], style.TROUBLE, symbol="x", size=10) | {"cliponaxis": False},
    ]
    panels = style.stacked(
        time_axis(run),
        axis("Rate (Mbit/s)", rangemode="tozero"),
        axis("Margin (dB)", rangemode="tozero"),
        heights=[2, 1],
    )
    return style.chart(data, 460, **panels)


def history_patches(run: RunSide, series: LineSeries, lines: Sequence[str]) -> list[Patch]:
    retrains = defaultdict(list)
    events = run.events.filter(pc.is_in(run.events["line"], pa.array(lines, pa.string())))
    for event in logged(events, EventKind.RETRAIN):
        retrains[event.line].append(event)
    points = min(_POINTS_IN_ALL // len(lines), _MOST_POINTS)
    return [_history_patch(run, series, line, points, retrains[line][:_MOST_RETRAINS]) for line in lines]


def _history_patch(run: RunSide, series: LineSeries, line: str, points: int, retrains: list[Logged]) -> Patch:
    times_s, columns = series.of(line, points)
    patch: Patch = [{"y": values(columns[key], 2 if key == "margin_db" else 3)} for key in COLUMNS]
    patch[0]["x"] = clock(run, times_s)
    bound_mbps = series.sampled["wci_mbps"][series.lines.index(line)]
    known = np.flatnonzero(~np.isnan(bound_mbps))  # drawn without gaps, since it is shaded
    known = known[thinned(bound_mbps[known], points)]
    patch[COLUMNS.index("wci_mbps")] = {"x": clock(run, series.times_s[known]), "y": values(bound_mbps[known])}
    own = run.lines[line]
    for level in (own.target_mbps, own.least_margin_db):
        ends_s = [] if level is None else [times_s[0], times_s[-1]]
        patch.append({"x": clock(run, ends_s), "y": values([level] * len(ends_s), 2)})
    drops = {
        "x": clock(run, [event.time_s for event in retrains]),
        "y": values([event.rate_mbps or 0.0 for event in retrains]),
        "text": [text(event.detail) for event in retrains],
    }
    return [*patch, drops]


def disturbers_frame(gains_db: Sequence[float]) -> Chart:
    """Its scale takes in the `gains_db` of all the lines, so that a dot's place says how strong it is among them."""
    trace = style.dots("", [], [], [], style.TROUBLE, size=11)
    trace |= {"mode": "markers+text", "textposition": "middle right", "hoverinfo": "y+text", "cliponaxis": False}
    room_db = max(0.2 * (max(gains_db) - min(gains_db)), 5)
    span_db = values([min(gains_db) - room_db / 2, max(gains_db) + room_db])
    return style.chart(
        [trace],
        200,
        xaxis=axis("Crosstalk gain over the line's own gain (dB)", range=span_db),
        yaxis=axis("", type="category", autorange="reversed"),
        margin={"l": 64, "r": 20, "t": 10, "b": 48},
    )


def disturbers_patch(run: RunSide, line: str) -> Patch:
    disturbers_db = run.lines[line].disturbers_db
    labels = [f"{gain_db:.1f} dB" for gain_db in disturbers_db.values()]
    return [
        {"x": list(disturbers_db.values()) or [None], "y": list(map(text, disturbers_db)) or ["none"], "text": labels}
    ]


class Spectra:
    """The recorded spectra of some lines, at no more times and tones than a page can hold."""

    def __init__(self, run: RunSide, lines: Sequence[str]) -> None:
        table = run.spectra.filter(pc.is_in(run.spectra["line"], pa.array(lines, pa.string())))
        times_s = np.unique(table["time_s"].to_numpy())
        shown_s = times_s[:: max(table.num_rows // _MOST_SPECTRA_IN_ALL, 1)]
        kept = np.isin(table["time_s"].to_numpy(), shown_s)
        names = table["line"].to_numpy()
        _, firsts = np.unique(names, return_index=True)
        kept[firsts[~np.isin(names[firsts], names[kept])]] = True  # no line loses its only spectra
        table = table.filter(kept)
        self.times_s = np.unique(table["time_s"].to_numpy())
        tones = min(_MOST_SPECTRUM_TONES, max(128, 128 * _MOST_SPECTRA_IN_ALL // max(table.num_rows, 1)))
        self.of: dict[str, dict[str, Any]] = {line: {"frequencies": [], "spectra": {}} for line in lines}
        self._ranges: dict[str, tuple[float, float]] = {}
        columns = [table[name].to_numpy() for name in ("time_s", "line", "frequency_hz", *_PER_TONE)]
        for time_s, line, frequency_hz, *per_tone in zip(*columns, strict=True):
            stride = -(-len(frequency_hz) // tones)
            steps_hz = np.diff(frequency_hz[::stride])
            gaps = np.flatnonzero(steps_hz > 3 * np.median(steps_hz if len(steps_hz) else 0)) + 1
            x, *y = (np.insert(row[::stride], gaps, np.nan) for row in (frequency_hz / 1e6, *per_tone))
            entry = self.of[line]
            if (frequencies := values(x)) not in entry["frequencies"]:
                entry["frequencies"].append(frequencies)
            moment = int(np.searchsorted(self.times_s, time_s))
            entry["spectra"][moment] = {"x": entry["frequencies"].index(frequencies), "y": values(np.array(y), 1)}
        for name in _PER_TONE:
            found = pc.min_max(pc.list_flatten(table[name])).as_py()
            self._ranges[name] = (found["min"] or 0.0, found["max"] or 0.0)

    def chart(self, line: str, moment: int) -> Chart:
        """The axes are fixed, so that playing shows what changes."""
        entry = self.of[line]
        found = entry["spectra"].get(moment)
        x, (psd, noise, bits) = (entry["frequencies"][found["x"]], found["y"]) if found else ([], ([], [], []))
        data = [
            curve("Transmit PSD", x, psd, style.RATE),
            curve("Noise at the receiver", x, noise, style.TROUBLE),
            curve("Bits", x, bits, style.ATTAINABLE, panel=2),
        ]
        levels = [
            self._ranges["noise_dbm_hz"][0] - 5,
            max(self._ranges["psd_dbm_hz"][1], self._ranges["noise_dbm_hz"][1]) + 5,
        ]
        y_axes = (
            axis("PSD (dBm/Hz)", range=values(levels)),
            axis("Bits per tone", range=values([0, self._ranges["bits"][1] + 1])),
        )
        top_mhz = max((frequencies[-1] for frequencies in entry["frequencies"]), default=1.0)
        panels = style.stacked(axis("Frequency (MHz)", range=[0, 1.02 * top_mhz]), *y_axes, heights=[2, 1])
        return style.chart(data, 440, showlegend=True, **panels)
