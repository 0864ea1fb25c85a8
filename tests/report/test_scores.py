"""Bars with their values, and the pages that lead with them."""

from itertools import combinations
from pathlib import Path

import pytest

import dslnet
from dslnet.report.charts import style
from dslnet.report.charts.scores import Paint, Scores, scores_chart
from dslnet.report.kinds import presenter_of
from dslnet.report.paper.data import chart_rows
from dslnet.report.paper.figure import paper_figure
from tests.helpers import pair

pytestmark = pytest.mark.filterwarnings("ignore::dslnet.InputWarning")


def test_on_paper_every_name_and_value_is_there_and_none_covers_another():
    names = ["as it is", "3 dB more margin with retransmission (best)", "3 dB more margin with protection"]
    paints = [Paint(style.RED, "Bad"), Paint(style.BLUE, "Good"), Paint(style.BLUE, "Good")]
    chart = scores_chart(names, [Scores(f"Figure {n}", "min", [103.42, 0, 40 + n], paints) for n in range(5)])
    figure = paper_figure(chart)
    figure.draw_without_rendering()
    for number, axes in enumerate(figure.axes):
        assert [each.get_text() for each in axes.texts if each.get_visible()] == ["103.4", "0", f"4{number}.0"]
        assert all(each.get_window_extent().x1 <= axes.bbox.x1 for each in axes.texts)
        written = [each.get_text().replace("\n", " ") for each in axes.get_yticklabels()]
        assert written == (names if number in (0, 3) else [])
    headings = [axes.xaxis.label.get_window_extent() for axes in figure.axes]
    assert not any(one.overlaps(other) for one, other in combinations(headings, 2))
    assert [each.get_text() for each in figure.legends[0].texts] == ["Bad", "Good"]
    assert chart_rows(chart)[-1] == ["Good", "44.0", names[2], "Figure 4 (min)", 44]


def qualified(rows, **keys):
    Path("audit.csv").write_text("\n".join(["Circuit,Cabinet,Length (m),Product", *rows]))
    return dslnet.qualify("audit.csv", sold="Product", draws=1, **keys)


def test_a_qualification_shows_who_fails_before_and_after_a_change():
    rows = ["near,P 1,150,40/10", "up,P 1,410,1/90", "far,P 1,1350,40/10"]
    result = qualified(rows, what_if={"topology.new_cabinets": ["P 1 at 1000 m"], "vectoring": [{"lines": ["P 1"]}]})
    name, figure = next(iter(dslnet.figures(result).items()))
    failing = {
        bars.xaxis: dict(zip(bars.y, bars.x, strict=True)) for bars in figure.data if bars.name == "Cannot get it"
    }
    assert (name, list(failing["x"]), list(failing["x2"])) == ("sold", ["up (1/90)", "far (40/10)"], ["up (1/90)"])
    assert failing["x"]["up (1/90)"] == int(100 * result.lines["up"]["up"]["expected_mbps"] / 90)
    page = presenter_of(result).page()
    assert "The change: a new cabinet for P 1 at 1000 m; vectoring of P 1." in page.subtitle
    table = next(each.table for each in page.views.first.sections if each.title.startswith("Lines that cannot"))
    fails = [number for number, heading in enumerate(table.columns) if heading.title.startswith("Fails")]
    assert table.only([0, *fails]).rows == [["up", "up", "up"], ["far", "both", "neither"]]


def test_of_many_lines_each_has_a_dot_on_its_side_of_the_product():
    result = qualified([f"l{n},P 1,{100 * n},40/10" for n in range(1, 13)])
    name, figure = next(iter(dslnet.figures(result).items()))
    under = {line for dots in figure.data for line, percent in zip(dots.text, dots.y, strict=True) if percent < 100}
    assert (name, sum(len(dots.x) for dots in figure.data)) == ("sold-all", 12)
    assert set() < under == {name for name, line in result.lines.items() if line["sold_fails"]}


def test_cures_are_coloured_by_whether_they_end_the_trouble():
    hum = {"at": "5 min", "impulse": {"lines": "far", "repeat": "100 Hz", "length": "100 us"}}
    cures = dslnet.cure(pair(events=[hum], duration="10 min"), lines="far", workers=1)
    rates = {bars.name: bars.y for bars in dslnet.figures(cures)["cures"].data if bars.xaxis == "x"}
    assert rates["Trouble remains"][0] == "as it is"
    assert rates["No trouble left"][0] == f"{cures.summary['best']} (best)"
