"""An audit: each line against what it is sold, rows that get no verdict, and the upgrades that would help."""

import json
import re
from pathlib import Path

import openpyxl
import pytest

import dslnet
from dslnet.study.qualify.notes import MODEL_ERROR_PERCENT
from dslnet.study.qualify.products import sold_products
from tests.helpers import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::dslnet.InputWarning")

ROWS = [
    "blank,P 1,,40/10",
    "near,P 1,150,40/10",
    "down,P 1,400,300/1",
    "up,P 1,410,1/90",
    "both,P 1,900,80/20",
    "gold,P 1,420,Gold",
    "km,P 1,1.35,80/20",
    "slip,P1,300,",
]


def audit(rows=ROWS):
    Path("audit.csv").write_text("\n".join(["Circuit,Cabinet,Length (m),Product", *rows]))
    return "audit.csv"


def test_each_row_gets_a_verdict_on_its_own_product_or_a_note(cli):
    status, printed, warned = cli("qualify", audit(), "--sold", "product", "--draws", 2, "--out", "v.xlsx")
    assert (status, printed.startswith("3 of 4 lines cannot get"), "2 rows get no verdict" in printed) == (
        0,
        True,
        True,
    )
    assert all(fact in warned for fact in ("audit.csv:2", "audit.csv:8", "'Gold'", "'P1' and 'P 1'"))
    book = openpyxl.load_workbook("v.xlsx")
    cabinets, lines = (
        [dict(zip(next(each.values), row, strict=False)) for row in each.values][1:] for each in book.worksheets[:2]
    )
    assert [row["Circuit"] for row in lines] == [row.partition(",")[0] for row in ROWS]
    assert [row["sold_verdict"] for row in lines] == [None, "guaranteed", "no", "no", "no", None, None, None]
    assert [row["sold_fails"] for row in lines[1:5]] == [None, "down", "up", "both"]
    assert [row["Circuit"] for row in lines if row.get("verdict_note")] == ["blank", "gold", "km", "slip"]
    assert [row["Circuit"] for row in lines if row["down_expected_mbps"] is None] == ["blank", "km"]
    assert (book.active.title, list(cabinets[0].values())) == ("Cabinets", ["P 1", 7, 2, 1, 0, 3, 1, 1, 1])


def test_bad_rows_and_other_lines_disturb_as_listed_ones_do():
    def guarantees(rows, **keys):
        lines = dslnet.qualify(audit(["a,P,400,", *rows]), "40", draws=1, **keys).lines
        return {name: line["guaranteed_mbps"] for name, line in lines.items()}

    whole = {"a": pytest.approx(guarantees(["b,P,400,", "c,P,400,"])["a"])}
    assert guarantees([], other_lines=2) == guarantees(["b,P,tbc,"], other_lines={"P": 1}) == whole != guarantees([])


@pytest.mark.parametrize(
    ("title", "cell", "product"),
    [
        ("Sold", "FTTC 80 / 20 Mbit/s", "80/20"),
        ("Sold", "VDSL2 17a 40M/10M", "40/10"),
        ("Sold", "16 Mbit/s / 800 kbit/s", "16/0.8"),
        ("Sold", "2,5/1", "2.5/1"),
        ("Sold", 40, "40"),
        ("Sold", "Home 50 Mbps", "50"),
        ("Sold (kbit/s)", "16.000/1024", "16/1.024"),
        ("Sold", "VDSL2/17a 80Mb", "80"),
        ("Sold", "24/7 Business 80Mb", "80"),
        *(("Sold", cell, None) for cell in ("ADSL2/2+", "Home 1 GB")),
        *(("Sold", cell, None) for cell in ("Fibre 2", "10/02/2026", "40000/10000", "40/0", "40-10", "#N/A")),
    ],
)
def test_a_product_is_read_as_it_is_written_or_not_at_all(title, cell, product):
    sold, unread = sold_products({"a": {title: cell}, "b": {title: "1/1"}}, title, None)
    assert (sold["a"].name if "a" in sold else None, "a" in unread) == (product, product is None)


def test_a_product_whose_upstream_is_the_faster_is_warned_of():
    with pytest.warns(dslnet.InputWarning, match="the upstream is the faster in '20/80', '8M/512'"):
        sold_products({"a": {"Sold": "20/80"}, "b": {"Sold": "8M/512"}}, "Sold", None)


def test_the_upgrades_are_the_best_of_all_and_lift_what_a_what_if_does():
    lengths = {"A": (120, 250, 260, 330, 420), "B": (30, 160, 170)}
    rows = [f"{cabinet}{length},{cabinet},{length},25" for cabinet in lengths for length in lengths[cabinet]]
    keys = {"profile": "adsl2+", "topology.cable": "awg26", "topology.crosstalk.coupling": "-22 dB"}
    scenario = dslnet.load(audit(rows), keys)

    def lifted(what_if):
        lines = dslnet.qualify(scenario, sold="Product", draws=2, what_if=what_if).lines.items()
        return [name for name, line in lines if line["sold_verdict"] == "no" != line["after"]["sold_verdict"]]

    best = {}
    for cabinet in lengths:
        sites = [f"{cabinet} at {at} m" for at in range(50, max(lengths[cabinet]) - 9, 50)]
        moved = {site: lifted({"topology.new_cabinets": site}) for site in sites}
        site = max(moved, key=lambda site: len(moved[site]))
        best |= {(cabinet, site): moved[site], (cabinet, None): lifted({"vectoring": [{"lines": cabinet}]})}
    upgrades = dslnet.qualify(scenario, sold="Product", draws=2, suggest=True).summary["upgrades"]
    assert {(each["cabinet"], each["site"]): each["lifted"] for each in upgrades} == best
    gains = [len(each["lifted"]) for each in upgrades]
    assert gains == sorted(gains, reverse=True) != gains[::-1]


def test_one_cabinet_is_vectored_by_name_and_the_depth_is_told(cli):
    rows = [f"{cabinet}{n},{cabinet} 1,40{n}," for cabinet in "AB" for n in range(2)]
    summary = json.loads(cli("qualify", audit(rows), "--vectoring", "A 1", "--products", 40, "--draws", 1, "--json")[1])
    gained = [name for name, line in summary["lines"].items() if line["after"]["expected_mbps"] > line["expected_mbps"]]
    assert gained == ["A0", "A1"]
    assert all(fact in " ".join(summary["assumptions"]) for fact in ("25 dB", "every line of a cabinet", "18 % down"))


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ([], "give at least one product"),
        (["--sold", "Prodcut"], "did you mean 'Product'"),
        (["--sold", "Cabinet"], "no rates down/up"),
        (["--products", 40, "P 1"], "unexpected argument 'P 1'"),
        (["--products", 40, "--vectoring", "P 7"], "did you mean"),
        (["--products", 40, "--other-lines", "many"], "takes a number"),
    ],
)
def test_a_wrong_question_is_refused(cli, arguments, said):
    status, _, error = cli("qualify", audit(), *arguments)
    assert (status, said in error) == (2, True), error


def test_the_error_that_is_told_is_the_one_that_was_measured():
    manual = "\n".join(page.read_text("utf-8") for page in (ROOT / "docs").rglob("*.md"))
    fitted, left_out = (
        list(map(int, re.findall(r"(\d+) %", re.search(f"{label}.*", manual)[0])))
        for label in (r"\*\*Median error", "each line left out of the fit")
    )
    told = [list(MODEL_ERROR_PERCENT[grade].values()) for grade in ("typical", "ideal")]
    assert told == [left_out, fitted[1::2]]
