"""The parts of a run's page that show lines one by one, and the choice of those lines."""

from typing import Any

from dslnet.report.charts import style
from dslnet.report.render.page import Section, View
from dslnet.report.run import line_charts
from dslnet.report.run.heat_map import heat_map
from dslnet.report.run.line_series import LineSeries
from dslnet.report.run.line_table import most_troubled_first
from dslnet.report.run.player import add_player
from dslnet.results.run.run import RunSide

FEW_LINES = 8

_MOST_DETAILED_LINES = 150
_MOST_DETAILED_SAMPLES = 5_000_000
_MOST_LINES_WITH_ALL_SPECTRA = 100


def most_detailed(times: int) -> int:
    """How many lines a page follows through so many samples."""
    return max(min(_MOST_DETAILED_LINES, _MOST_DETAILED_SAMPLES // max(times, 1)), 1)


def detailed_lines(run: RunSide, wanted: list[str], times: int) -> list[str]:
    """All the lines; or, of too many, the `wanted` and the most troubled, and then those with spectra."""
    lines = list(run.lines)
    most = most_detailed(times)
    if len(lines) <= most:
        return lines
    ranked = most_troubled_first(run.lines)
    with_spectra = set(run.spectra["line"].unique().to_pylist())
    preferred = [*wanted, *ranked[: most // 3], *(name for name in ranked if name in with_spectra), *ranked]
    kept = set(list(dict.fromkeys(preferred))[:most])
    return [name for name in lines if name in kept]


def _share_shown(run: RunSide, lines: list[str]) -> str:
    total = len(run.lines)
    return (
        f" Shown for {len(lines)} of the {total:,} lines, the most troubled among them." if len(lines) < total else ""
    )


def add_every_line(view: View, run: RunSide, series: LineSeries) -> None:
    """A few lines go on one plot, unless the page has that already. Their heat map is kept for notebooks."""
    chart, metrics = heat_map(run, series)
    if len(series.lines) > FEW_LINES:
        caption = "White is switched off. A cell shows the lowest value in its time." + _share_shown(run, series.lines)
        view.sections.append(Section("Every line", caption, {"heat-map": chart}, control="metric"))
        view.explorer["metrics"] = metrics
        return
    view.undrawn["heat-map"] = chart
    if "rates" not in view.charts:
        caption = "A gap is time switched off, and a spike is a dip between two samples."
        view.sections.append(
            Section("Every line", caption, {"rates": line_charts.together_chart(run, series, series.lines)})
        )


def add_one_line(view: View, run: RunSide, series: LineSeries, wanted: str | None, time_s: float | None) -> None:
    """The history of one line, and the player under it. Both open on the `wanted` line, or the most troubled."""
    spectra = line_charts.Spectra(run, series.lines)
    lines = series.lines
    if len(run.lines) > _MOST_LINES_WITH_ALL_SPECTRA and len(spectra.times_s):
        lines = [name for name in lines if spectra.of[name]["spectra"] or name == wanted]
    chosen = wanted or most_troubled_first({name: run.lines[name] for name in lines})[0]
    entries: list[dict[str, Any]] = [
        {"name": name, "patches": {"line": history, "disturbers": line_charts.disturbers_patch(run, name)}}
        | spectra.of[name]
        for name, history in zip(lines, line_charts.history_patches(run, series, lines), strict=True)
    ]
    frames = {"line": line_charts.history_frame(run)}
    if gains_db := [gain_db for name in lines for gain_db in run.lines[name].disturbers_db.values()]:
        frames["disturbers"] = line_charts.disturbers_frame(gains_db)
    patches = entries[lines.index(chosen)]["patches"]
    charts = {name: line_charts.patched(frames[name], patches[name]) for name in frames}
    caption = (
        "Attainable is what water-filling could carry now; "
        "supported is what the present spectrum carries at the target margin. A spike is a dip between two samples."
    )
    if run.summary.wci.mode != "off":
        caption += " The guarantee bounds the attainable rate. The others may lie under it by choice, or in passing."
    view.sections.append(Section("One line", caption, {"line": charts["line"]}, control="line"))
    if "disturbers" in charts:
        caption = "The lines that couple most strongly into the chosen one. Further to the right is worse."
        if run.scenario.vectoring:
            caption += " Only the crosstalk that vectoring leaves at the end of the run is counted."
        view.sections.append(Section("Its strongest disturbers", caption, {"disturbers": charts["disturbers"]}))
    view.undrawn |= {name: style.titled(chart, style.text(chosen)) for name, chart in charts.items()}
    view.explorer |= {"lines": entries, "chosen": lines.index(chosen)}
    add_player(view, run, series.times_s, spectra, chosen, time_s)
