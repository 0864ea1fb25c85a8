import csv
import shutil
from itertools import combinations

import numpy as np
import pytest

import dslnet
from dslnet.report.run.view import run_view
from dslnet.results.statistics import thinned
from tests.helpers import pair

NASTY = '</script><img src="x" onerror="alert(1)"> %{x} & <a href="x">é'


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("no Chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])


@pytest.fixture
def visit(browser):
    """Open a report, and afterwards insist that it made no error and asked the network for nothing."""
    trouble = []
    page = browser.new_page(viewport={"width": 1366, "height": 800}, offline=True)
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on(
        "request",
        lambda request: (
            request.url.endswith("report.html")
            or request.url.startswith(("data:", "blob:"))
            or trouble.append(request.url)
        ),
    )

    def open_report(result):
        page.goto(dslnet.write_report(result).resolve().as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield open_report
    page.close()
    assert trouble == []


def drawn(page, figure, key="y", trace=0):
    return page.evaluate(f"document.getElementById('figure-{figure}').data[{trace}].{key}")


def move_to(page, time_s):
    page.fill("#time", str(page.evaluate("time_s => player.run.times_s.indexOf(time_s)", time_s)))
    page.evaluate("player.drawing")


def on_the_plant(page):
    """By line, the state that its dot shows, and the rate that colours it."""
    traces = page.evaluate("document.getElementById('figure-plant').data.filter((trace) => trace.meta)")
    return {
        label.partition(":")[0]: (trace["meta"], trace["marker"]["color"][n] if trace["meta"] == "showtime" else 0)
        for trace in traces
        for n, label in enumerate(trace["text"])
        if trace["x"][n] is not None
    }


def sampled(run, time_s):
    rows = [row for row in run.samples.to_pylist() if row["time_s"] == time_s]
    return {row["line"]: (row["state"], pytest.approx(row["rate_mbps"], abs=0.006)) for row in rows}


def box(page, selector):
    found = page.locator(selector).first.bounding_box()
    return found["y"], found["y"] + found["height"]


def test_a_runs_page_responds_and_keeps_names_as_text(visit):
    topology = {"extends": "co-rt", "lines": [{"name": NASTY, "from": "rt", "to": "b"}]}
    topology["lines"].append({"name": "spare", "from": "rt", "to": "b", "count": 6})
    events = [{"at": "10 min", "leave": ["near", "spare", NASTY]}, {"at": "20 min", "join": NASTY}]
    run = dslnet.run(pair({"adaptation": "fixed"}, topology=topology, events=events, name=NASTY), out="out")
    page = visit(run)
    assert page.inner_text("h1") == NASTY
    assert NASTY in page.locator("#figure-heat-map .ytick").all_text_contents()
    assert page.locator("img, a[href=x]").count() == 0

    page.select_option("#line", label=NASTY)
    assert drawn(page, "line", trace=2)[-1] == pytest.approx(run.summary["lines"][NASTY]["final_rate_mbps"], abs=1e-3)
    page.select_option("#line", label="far")
    noise = []
    for time_s in (300, 980):
        move_to(page, time_s)
        noise.append(max(drawn(page, "spectrum", trace=1)))
    assert noise[0] > -110 > noise[1] == -140
    assert (page.inner_text("#time-label"), page.inner_text("#chosen")) == ("00:16:20", "far · as at 00:16:15")
    page.select_option("#metric", label="margin")
    assert drawn(page, "heat-map", "colorbar.title.text") == "Margin (dB)"

    for first in ("near", "far"):
        page.click("th:has-text('Length')")
        assert page.inner_text("table:has(th:has-text('Length')) td") == first
    page.hover("#figure-day")
    with page.expect_download() as download:
        page.locator("#figure-day .modebar-btn").first.click()
    assert download.value.suggested_filename == "day.svg"


@pytest.mark.parametrize(
    ("study", "left_out"),
    [
        (lambda: dslnet.compare("near-far", ["iwf", "ipp"], out="out"), 0),
        (lambda: dslnet.sweep("near-far", {"modems.period": ["5 s", "9 s"]}, 2, out="out", workers=1), 6),
        (lambda: dslnet.region("co-rt", "far", "near", ["ipp"], points=3, out="out"), 0),
    ],
    ids=["compare", "sweep", "region"],
)
def test_a_studys_page_draws_every_figure_that_varies(visit, study, left_out):
    result = study()
    assert 0 < visit("out").locator(".js-plotly-plot").count() == len(dslnet.figures(result)) - left_out


def test_figures_are_there_for_notebooks():
    run = dslnet.run("evening-noise")
    figures = dslnet.figures(run, line="sra", time_s=36_000)
    assert set(figures) == {
        "rates",
        "plant",
        "day",
        "heat-map",
        "line",
        "disturbers",
        "spectrum",
        "reach",
        "converging",
        "settling",
    }
    assert max(figures["spectrum"].data[1].y) == pytest.approx(-112, abs=0.1)
    assert list(dslnet.figures(run)["line"].data[-1].text) == ["low margin after noise"]


def test_sections_with_nothing_to_show_are_left_out():
    run = dslnet.run(pair({"online": False}, wci="off"))
    assert not {"spectrum", "reach", "settling"} & set(dslnet.figures(run))
    assert "spectrum" not in dslnet.write_report(run, "r.html").read_text("utf-8").partition("<footer>")[0].partition(
        "</header>"
    )[2].replace("present spectrum", "")


def test_thinning_keeps_dips_peaks_and_outages():
    series = np.ones(100_000)
    series[[123, 54_321, 77_777]] = 0.2, np.nan, 5
    kept = thinned(series, 300)
    assert len(kept) <= 300
    assert {0, 123, 54_321, 77_777, 99_999} <= set(kept)


def test_a_few_lines_share_one_plot_with_linked_zoom_and_data_to_save(visit):
    run = dslnet.run(dslnet.load("near-far", {"start": "2026-03-06 23:50"}), out="out")
    page = visit(run)
    assert page.inner_text(".findings li").startswith('At 00:00 on Sat 7 Mar 2026, "leave near": far rises')
    assert page.locator("h2").first.inner_text() == "What the script did"
    assert page.locator("#figure-heat-map").count() == 0
    assert "7 Mar 2026" in "".join(page.locator("#figure-rates .xtick").all_text_contents())
    assert page.locator("section:has(h2:text-is('Events')) tbody tr").count() == run.events.num_rows

    span = ["2026-03-07 00:05:00", "2026-03-07 00:15:00"]
    page.evaluate("span => Plotly.relayout('figure-rates', {'xaxis.range': span}).then(() => 0)", span)
    page.select_option("#line", label="near")
    for name in ("day", "line"):
        assert page.evaluate(f"document.getElementById('figure-{name}').layout.xaxis.range") == span
    page.hover("#figure-line")
    page.locator("#figure-line .modebar-btn").last.click()
    page.wait_for_function("document.getElementById('figure-rates').layout.xaxis.range[0].includes('03-06')")

    page.hover("#figure-rates")
    with page.expect_download() as download:
        page.locator("#figure-rates .modebar-btn").nth(1).click()
    rows = list(csv.DictReader(download.value.path().read_text().splitlines()))
    far = [float(row["value"]) for row in rows if row["series"] == "far" and row["quantity"] == "Rate (Mbit/s)"]
    assert max(far) == pytest.approx(run.effects["after_mbps"][0].as_py(), abs=1e-3)


def test_labels_do_not_collide_on_a_phone(visit):
    topology = dslnet.generate(60, lines_per_cabinet=20)
    run = dslnet.run({"topology": topology, "profile": "adsl", "duration": "1 min", "wci": "off"}, out="out")
    page = visit(run)
    page.set_viewport_size({"width": 360, "height": 700})
    page.reload()
    page.wait_for_selector("body[data-ready]")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    boxes = [label.bounding_box() for label in page.locator("#figure-plant .textpoint text:visible").all()]
    assert len(boxes) > 3
    for one, other in combinations(boxes, 2):
        assert any(
            one[at] + one[size] <= other[at] or other[at] + other[size] <= one[at]
            for at, size in (("x", "width"), ("y", "height"))
        )


def test_of_many_lines_each_one_offered_has_a_spectrum():
    topology = dslnet.generate(300, lines_per_cabinet=10)
    names = dslnet.network({"topology": topology}).lines
    modems = [{"lines": names[1], "target": "900 Mbps"}]
    run = dslnet.run({"topology": topology, "profile": "adsl", "duration": "1 min", "wci": "off", "modems": modems})
    explorer = run_view(run.sides.first).explorer
    assert len(explorer["lines"]) >= 100
    assert all(line["spectra"] for line in explorer["lines"])
    assert explorer["lines"][explorer["chosen"]]["name"] == names[1]
    own_best = next(metric for metric in explorer["metrics"] if "own best" in metric["name"])
    assert {max(row) for row in own_best["z"]} == {100}
    assert len(dslnet.describe(run).table.rows) == 20


def test_a_curve_under_another_is_wider():
    fixed, sra = dslnet.figures(dslnet.run("evening-noise"))["rates"].data[:2]
    assert fixed.line.width > sra.line.width + 2
    far, near = dslnet.figures(dslnet.run("near-far"))["rates"].data[:2]
    assert far.line.width == near.line.width


def test_a_switch_shows_the_other_direction_of_the_same_line(visit):
    run = dslnet.run(dslnet.load("near-far", {"direction": "both"}), out="out")
    page = visit(run)
    page.select_option("#line", label="far")
    move_to(page, 900)
    far = run.summary["lines"]["far"]
    for button, figures in (("Upstream", far["up"]), ("Downstream", far)):
        page.click(f"nav >> text={button}")
        page.wait_for_selector("body[data-ready]")
        assert drawn(page, "line", trace=2)[-1] == pytest.approx(figures["final_rate_mbps"], abs=1e-3)
        assert on_the_plant(page) == sampled(run.one_way(button.lower().removesuffix("stream")), 900)
        assert page.inner_text("h2").endswith(button.lower())
        assert "Upstream. near is under its target" in page.text_content("aside")


def test_a_page_opens_on_the_direction_with_which_its_answer_begins(visit):
    noise = {"at": "5 min", "noise": {"lines": "far", "level": "-90 dBm/Hz", "direction": "up"}}
    page = visit(dslnet.run(pair(profile="adsl", direction="both", events=[noise]), out="out"))
    assert page.inner_text(".answer").startswith("Upstream")
    assert page.inner_text("h2").endswith("upstream")


def test_one_control_plays_the_plant_the_spectra_and_the_cursor(visit):
    events = [{"at": "10 min", "leave": "near"}, {"at": "20 min", "join": "near"}]
    run = dslnet.run(pair({"training": "30 s"}, events=events), out="out")
    page = visit(run)
    assert page.locator("input[type=range]").count() == 1
    states = []
    for time_s in (300, 900, 1210):
        move_to(page, time_s)
        assert on_the_plant(page) == sampled(run, time_s)
        states.append((on_the_plant(page)["near"][0], drawn(page, "spectrum", trace=3) != [None]))
    assert states == [("showtime", True), ("off", False), ("training", False)]
    assert drawn(page, "spectrum", "line.color", 3) == drawn(page, "rates", "line.color", 1)

    page.select_option("#scale", label="rate against its own best")
    move_to(page, 900)
    assert on_the_plant(page)["far"] == ("showtime", 100)
    area, cursor = (page.locator(f"#figure-line {part}").first.bounding_box() for part in (".nsewdrag", ".cursor"))
    assert cursor["x"] == pytest.approx(area["x"] + area["width"] / 2, abs=2)

    dot = page.locator("#figure-plant .scatterlayer .trace").nth(-2).locator(".point").first
    dot.click(force=True)
    page.wait_for_function("document.getElementById('chosen').innerText === 'near · off'")
    page.select_option("#add-line", label="far")
    page.wait_for_function("document.getElementById('figure-spectrum').data[3]?.name === 'far: PSD'")

    move_to(page, 1770)
    page.click("#play")
    page.wait_for_selector("#play:text-is('Play')")
    assert page.inner_text("#time-label") == "00:30"
    page.click("#play")
    page.wait_for_function("player.moment > 1 && player.moment < 100")
    page.click("#play:text-is('Pause')")
    assert page.evaluate("player.playing") is None


@pytest.mark.parametrize("tones", [128, 0])
def test_a_measured_channel_is_played_without_a_plant(visit, tones):
    gain = np.full((223, 3, 3), 1e-11) + np.diag([1e-6, 1e-5, 1e-4])
    np.savez("c.npz", gain=gain, frequency_hz=np.arange(33, 256) * 4312.5)
    scenario = {"topology": {"channel": "c.npz"}, "duration": "10 min", "sample": "1 min"}
    scenario |= {"events": [{"at": "5 min", "leave": "line-2"}], "record": {"spectra_tones": tones}}
    run = dslnet.run(scenario, out="out")
    page = visit(run)
    for time_s in (120, 420):
        move_to(page, time_s)
        assert on_the_plant(page) == sampled(run, time_s)
    assert page.locator("#figure-spectrum").count() == bool(tones)


def test_a_long_run_is_played_in_few_moments_up_to_its_end():
    run = dslnet.run(pair(duration="1 d", wci="off"))
    times_s = run_view(run.sides.first).explorer["player"]["times_s"]
    assert 300 < len(times_s) <= 401
    assert (times_s[0], times_s[-1]) == (0, 86_400)


@pytest.mark.parametrize(("width", "height"), [(1366, 768), (390, 844)])
def test_the_first_screen_is_the_answer_and_its_chart(visit, width, height):
    page = visit(dslnet.run(dslnet.load("near-far", {"direction": "both"}), out="out"))
    page.set_viewport_size({"width": width, "height": height})
    page.reload()
    page.wait_for_selector("body[data-ready]")
    edges = [edge for part in ("h1", ".question", ".answer", ".figure") for edge in box(page, part)]
    assert edges == sorted(edges)
    assert edges[-1] <= height
    assert edges[-1] <= box(page, "aside")[0]
    assert page.evaluate("document.documentElement.scrollWidth") == width


def test_no_legend_covers_a_title_on_a_phone_or_in_a_notebook(visit):
    algorithms = ["iwf", "fm-iwf", "two-stage-iwf", "reference-noise", "dynamic-pbo", "static", "flat-pbo"]
    vary = {"topology.crosstalk.model": ["worst-case"], "modems.period": ["5 s"]}
    trials = dslnet.converge("near-far", algorithms=algorithms, trials=1, vary=vary, out="out", workers=1)
    page = visit(trials)
    page.set_viewport_size({"width": 390, "height": 844})
    page.reload()
    page.wait_for_selector("body[data-ready]")
    titled = next(figure for figure in dslnet.figures(trials).values() if figure.layout.title.text)
    page.evaluate(
        """figure => {
            const plot = document.body.appendChild(Object.assign(document.createElement("div"), {id: "notebook"}));
            return Plotly.newPlot(plot, JSON.parse(figure)).then(() => 0);
        }""",
        titled.to_json(),
    )
    for plot in (".figure:has(.gtitle)", "#notebook"):
        edges = [
            edge for part in (".gtitle", ".nsewdrag", ".xtitle", ".legend") for edge in box(page, f"{plot} {part}")
        ]
        assert edges == sorted(edges)
        assert box(page, plot)[0] <= edges[0]
    assert page.locator(".figure .gtitle").first.bounding_box()["width"] < 370


def test_a_cut_table_says_what_it_hides_and_a_unit_stays_with_its_number(visit):
    events = [{"at": "1 min", "every": "20 s", "for": "10 s", "leave": "near"}]
    run = dslnet.run(pair(events=events, duration="12 min", wci="off"), out="out")
    page = visit(run)
    assert page.inner_text(".answer") == dslnet.describe(run).answer
    assert any(amount.endswith(" Mbit/s") for amount in page.locator(".answer .amount").all_inner_texts())
    lines, log = (page.locator(f"section:has(h2:text-is('{title}'))") for title in ("The lines", "Events"))
    log.get_by_text("more rows").wait_for()
    log.locator(".scroll").evaluate("box => box.scrollTo(0, box.scrollHeight)")
    log.get_by_text("more rows").wait_for(state="detached")
    page.set_viewport_size({"width": 700, "height": 800})
    lines.get_by_text("more columns").wait_for()
