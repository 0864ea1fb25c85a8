"""The figures of one chosen line. Each is a frame, and a patch per line that fills in its traces."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dslnet.arrays import Floats
from dslnet.report import style
from dslnet.report.run_figures import time_axis
from dslnet.report.style import Figure, axis, curve, text, values
from dslnet.results.run import Run
from dslnet.results.statistics import thinned

COLUMNS = ("attainable_mbps", "supported_mbps", "rate_mbps", "wci_mbps", "margin_db")
_POINTS_IN_ALL = 30_000  # of each thinned series, over all the lines of a page
_MOST_SPECTRA_IN_ALL = 3_000
_MOST_SPECTRUM_TONES = 512
_PER_TONE = ("psd_dbm_hz", "noise_dbm_hz", "bits")

Patch = list[dict[str, Any]]


def patched(frame: Figure, patch: Patch) -> Figure:
    """The first trace's x serves the traces that bring none."""
    data = [trace | {"x": patch[0]["x"]} | keys for trace, keys in zip(frame["data"], patch, strict=True)]
    return frame | {"data": data}


def history_frame(run: Run) -> Figure:
    data = [
        curve("Attainable", [], [], style.ATTAINABLE, shape="hv"),
        curve("Supported", [], [], style.SUPPORTED, shape="hv", width=3),
        curve("Customer's rate", [], [], style.RATE, shape="hv"),
        curve("WCI guarantee", [], [], style.GUARANTEE, shape="hv", dash="dash")
        | {"fill": "tozeroy", "fillcolor": "rgba(31,41,51,0.05)"},
        curve("Margin", [], [], style.MARGIN, panel=2, shape="hv"),
        curve("Final target", [], [], style.TARGET, dash="dot", width=2),
        style.dots("Retrain", [], [], [], style.TROUBLE, symbol="x", size=10),
    ]
    panels = style.stacked(
        time_axis(run),
        axis("Rate (Mbit/s)", rangemode="tozero"),
        axis("Margin (dB)", rangemode="tozero"),
        heights=[2, 1],
    )
    return style.figure(data, 460, **panels)


def history_patches(run: Run, lines: Sequence[str], times_s: Floats, series: dict[str, Floats]) -> list[Patch]:
    clock = np.array(style.clock(run.scenario.start_s + times_s), dtype=object)
    retrains = defaultdict(list)
    for event in run.events.filter(pc.equal(run.events["kind"], "retrain")).to_pylist():
        retrains[event["line"]].append(event)
    patches, points = [], min(_POINTS_IN_ALL // len(lines), 3000)
    for row, name in enumerate(lines):
        kept = np.unique(
            np.concatenate([thinned(series[key][row], points) for key in ("supported_mbps", "rate_mbps", "margin_db")])
        )
        patch: Patch = [{"y": values(series[key][row, kept], 2 if key == "margin_db" else 3)} for key in COLUMNS]
        patch[0]["x"] = clock[kept].tolist()
        bound_mbps = series["wci_mbps"][row]
        known = np.flatnonzero(~np.isnan(bound_mbps))  # drawn without gaps, since it is shaded
        known = known[thinned(bound_mbps[known], points)]
        patch[3] = {"x": clock[known].tolist(), "y": values(bound_mbps[known])}
        target_mbps = run.summary["lines"][name]["target_mbps"]
        patch.append({"x": [clock[0], clock[-1]], "y": [target_mbps] * 2} if target_mbps else {"x": [], "y": []})
        drops = retrains[name][:1000]
        when = style.clock([run.scenario.start_s + drop["time_s"] for drop in drops])
        patch.append(
            {
                "x": when,
                "y": values([drop["rate_mbps"] for drop in drops]),
                "text": [text(drop["detail"]) for drop in drops],
            }
        )
        patches.append(patch)
    return patches


def disturbers_frame() -> Figure:
    trace = style.dots("", [], [], [], style.GREY, size=11) | {"hovertemplate": "%{y}: %{x} dB<extra></extra>"}
    x_axis = axis("Its strongest disturbers: crosstalk gain over the line's own gain (dB)")
    return style.figure(
        [trace],
        200,
        xaxis=x_axis,
        yaxis=axis("", type="category", autorange="reversed"),
        margin={"l": 64, "r": 20, "t": 10, "b": 48},
    )


def disturbers_patch(run: Run, line: str) -> Patch:
    disturbers_db = run.summary["lines"][line]["disturbers_db"]
    return [{"x": list(disturbers_db.values()), "y": list(map(text, disturbers_db))}]


class Spectra:
    """The recorded spectra of some lines, at no more times and tones than a page can hold."""

    def __init__(self, run: Run, lines: Sequence[str]) -> None:
        table = run.spectra.filter(pc.is_in(run.spectra["line"], pa.array(lines, pa.string())))
        times_s = np.unique(table["time_s"].to_numpy())
        self.times_s = times_s[:: max(len(times_s) * min(len(lines), 100) // _MOST_SPECTRA_IN_ALL, 1)]
        table = table.filter(pc.is_in(table["time_s"], pa.array(self.times_s)))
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

    def figure(self, line: str, moment: int) -> Figure:
        """The axes are fixed, so that moving the slider shows what changes."""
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
        return style.figure(data, 440, **style.stacked(axis("Frequency (MHz)"), *y_axes, heights=[2, 1]))
