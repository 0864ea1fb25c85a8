"""Draw the pictures of the guides, and the README's picture of a report, from what dslnet computes today.

It needs Chromium, as the browser test does.
"""

import base64
import contextlib
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import plotly.io
from playwright.sync_api import Page, sync_playwright

import dslnet
from dslnet.arrays import Floats
from dslnet.report.charts import style
from dslnet.report.charts.style import Chart

DOCS = Path(__file__).resolve().parent
PICTURES = DOCS / "pictures"
WIDTH_PX = 820
FREQUENCY = style.axis("Frequency (kHz)")

# How primer.md asks `near-far` for each algorithm. Under OSB, a weight of 0 holds `near` at its target.
SETTINGS: dict[str, dict[str, Any]] = {
    "iwf": {},
    "fm-iwf": {"modems.near.algorithm": "fm-iwf"},
    "ipp": {"modems.near.algorithm": "ipp"},
    "scale": {"modems.algorithm": "scale"},
    "osb": {"smc": "osb", "modems.near.weight": 0},
}


def solved(settings: dict[str, Any]) -> dict[str, Any]:
    return dslnet.solve(dslnet.load("near-far", settings)).lines


def over_tones(name: str, line: Any, values: Floats, colour: str, **more: Any) -> dict[str, Any]:
    return style.curve(name, style.values(line.frequency_hz / 1000), style.values(values), colour, **more)


def crosstalk() -> Chart:
    scenario = dslnet.load("near-far")
    channel = dslnet.network(scenario).channel()
    lines = solved({"modems.algorithm": "static"})
    far = lines["far"]
    signal_dbm_hz = far.psd_dbm_hz + 10 * np.log10(channel.gain(0, 0))
    crosstalk_dbm_hz = lines["near"].psd_dbm_hz + 10 * np.log10(channel.gain(0, 1))
    background_dbm_hz = np.full(len(far.frequency_hz), scenario.noise.floor_dbm_hz)
    curves = [
        over_tones("Its own signal", far, signal_dbm_hz, style.BLUE, width=2.5),
        over_tones("Crosstalk from near", far, crosstalk_dbm_hz, style.ORANGE, width=2.5),
        over_tones("Background noise", far, background_dbm_hz, style.GREY, dash="dash"),
    ]
    return style.chart(curves, 300, xaxis=FREQUENCY, yaxis=style.axis("At far's modem (dBm/Hz)"))


def water_filling() -> Chart:
    """Without the mask, which would hide the level of the water."""
    scenario = dslnet.load("near-far", {"profile.mask": "none"})
    gain = dslnet.network(scenario).channel().gain(0, 0)
    simulation = dslnet.Simulation(scenario)
    curves = []
    for panel, moment in ((2, "5 min"), (1, "15 min")):
        simulation.run_until(moment)
        far = simulation.line("far")
        floor_uw_hz = 1000 * 10 ** ((far.noise_dbm_hz + scenario.profile.gap_db) / 10) / gain
        power_uw_hz = 1000 * np.nan_to_num(10 ** (far.psd_dbm_hz / 10))
        for name, values, colour in (("Floor", floor_uw_hz, style.GREY), ("Power sent", power_uw_hz, style.SKY)):
            area = {"stackgroup": f"panel {panel}", "fillcolor": colour, "showlegend": panel == 1}
            curves.append(over_tones(name, far, np.minimum(values, 2), colour, panel=panel, width=0) | area)
    panels = [style.axis(f"{state}<br>(µW/Hz)", range=[0, 1]) for state in ("near is off", "near is on")]
    return style.chart(curves, 360, **style.stacked(FREQUENCY, *panels, heights=(1, 1)))


def giving_way() -> Chart:
    curves = []
    for algorithm, settings in SETTINGS.items():
        lines = solved(settings)
        near, far = lines["near"], lines["far"]
        colour = style.stroke(algorithm)["color"]
        dash = "dot" if algorithm == "osb" else "solid"
        curves.append(over_tones(algorithm, near, near.psd_dbm_hz, colour, dash=dash))
        curves.append(over_tones(algorithm, far, far.bits, colour, panel=2, dash=dash) | {"showlegend": False})
    panels = style.axis("near sends (dBm/Hz)", range=[-90, -30]), style.axis("far carries (bits a tone)")
    figure = style.chart(curves, 460, **style.stacked(FREQUENCY, *panels, heights=(1, 1)))
    for curve in figure["data"]:
        curve["line"]["width"] = 2.5  # the same in both panels, also where curves overlap
    return figure


def guarantee() -> Chart:
    samples = dslnet.run("near-far").samples.to_pylist()
    rows = [row for row in samples if row["line"] == "far" and row["state"] == "showtime"]
    minutes = [row["time_s"] / 60 for row in rows]
    curves = [
        style.curve("far's rate", minutes, [row["rate_mbps"] for row in rows], style.RATE, shape="hv", width=2.5),
        style.curve("Its guarantee", minutes, [row["wci_mbps"] for row in rows], style.GUARANTEE, dash="dash"),
    ]
    return style.chart(curves, 260, xaxis=style.axis("Time (minutes)"), yaxis=style.axis("Mbit/s", range=[0, 4]))


def example(guide: str, name: str) -> str:
    """Write the file that a guide shows under this name, and return the name."""
    shown = re.search(rf"^# {re.escape(name)}\n(.*?)^```", (DOCS / guide).read_text("utf-8"), re.MULTILINE | re.DOTALL)
    assert shown, f"{guide} does not show {name}"
    Path(name).write_text(shown[1], "utf-8")
    return name


def chart_of(result: Any, name: str) -> Chart:
    chart: Chart = dslnet.figures(result)[name].to_dict()
    return chart


def storm() -> Chart:
    return chart_of(dslnet.run(example("what-if.md", "storm.yaml")), "rates")


def demand() -> Chart:
    return chart_of(dslnet.run(example("traffic.md", "evening.yaml")), "demand")


def cures() -> Chart:
    return chart_of(dslnet.cure("evening-drop", "shop"), "cures")


def save_figure(page: Page, figure: Chart, path: Path) -> None:
    page.set_content(plotly.io.to_html(figure, config={"staticPlot": True}, default_width=f"{WIDTH_PX}px"))
    page.wait_for_selector(".main-svg .trace")
    page.locator(".plotly-graph-div").screenshot(path=path)


def save_report(page: Page, path: Path) -> None:
    """The answer of `day-night` and its chart, beside the run being played."""
    with tempfile.TemporaryDirectory() as folder:
        run = dslnet.run("day-night", out=Path(folder) / "day")
        page.goto(dslnet.write_report(run).as_uri())
        left = _image(page, "header") + _image(page, "header + section")
        right = _image(page, "section:has(#play)")
    columns = "".join(f'<div style="width: 720px; padding: 12px">{images}</div>' for images in (left, right))
    page.set_content(f'<main style="display: inline-flex">{columns}</main>')
    page.locator("main").screenshot(path=path)


def _image(page: Page, selector: str) -> str:
    part = page.locator(selector)
    part.scroll_into_view_if_needed()
    page.wait_for_timeout(2000)  # for its figure to be drawn
    return f'<img width="100%" src="data:image/png;base64,{base64.b64encode(part.screenshot()).decode()}">'


def main() -> None:
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        chromium = shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])
        page = browser.new_page(viewport={"width": 1400, "height": 1400}, device_scale_factor=1.25)
        for draw in (crosstalk, water_filling, giving_way, guarantee, storm, demand, cures):
            save_figure(page, draw(), PICTURES / f"{draw.__name__.replace('_', '-')}.png")
        save_report(page, PICTURES / "report.png")


if __name__ == "__main__":
    main()
