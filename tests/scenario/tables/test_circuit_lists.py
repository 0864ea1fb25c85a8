"""Lists of circuits as planners have them: bad rows, other media, slips of the keyboard, and lines left out."""

import contextlib
import warnings
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dslnet
from dslnet.plant.cables import CABLES
from dslnet.scenario.tables.cabinet_names import near_matches
from dslnet.scenario.tables.gauges import CABLE_NAMES

pytestmark = pytest.mark.filterwarnings("ignore:.*with no routes", "ignore:.*with no gauge")

SKIP = {"topology.bad_rows": "skip"}


def routes(*rows, header="Circuit,Cabinet,Length (m),Gauge", keys=None):
    Path("list.csv").write_text("\n".join([header, *rows]), "utf-8")
    found = dslnet.network(dslnet.load("list.csv", keys)).routes
    return {name: (pytest.approx(route.length_m), route.drop[0].cable) for name, route in found.items()}


BAD = ["b,P,,", "c,P,0,", "d,P,500,0.5 Al", "e,,300,", ",P,310,", "a,P,320,", "f,P,1,350,0.4", "g,P,#REF!,", "h,Q,tbc,"]


def test_every_bad_row_is_named_at_once():
    with pytest.raises(dslnet.InputError, match="9 rows are bad") as refused:
        routes("a,P,200,0.4", *BAD)
    causes = ["missing", "0 m", "Gauge: .*aluminium", "no cabinet", "no name", "row 2", "more cells", "#REF!", "'tbc'"]
    for row, cause in enumerate(causes, 3):
        assert refused.match(f"list.csv:{row}: .*{cause}")


def test_a_bad_row_stays_as_a_neighbour_with_what_is_known_of_it():
    with pytest.warns(dslnet.InputWarning, match="9 rows are bad"):
        found = routes("a,P,200,0.4", *BAD, keys=SKIP)
    assert [found.pop(name)[0] for name in ("a", "d", "P row 7", "P row 8")] == [200, 500, 310, 320]
    assert {name: length_m for name, (length_m, _) in found.items()} == {"b": 200, "c": 310, "f": 320, "g": 500}


def test_a_list_with_no_good_row_is_refused():
    with pytest.raises(dslnet.InputError, match=r"(?s)30 rows are bad.*needs a unit.*and rows 22, 23"):
        routes(*(f"c{n},P,300" for n in range(30)), header="Circuit,Cabinet,Length", keys=SKIP)


@pytest.mark.parametrize(
    ("cell", "length_m"),
    [('"2,336 ft"', 712.0128), ('"1,350"', 1350), ("1.350", 1350), ('"1,350 km"', 1350), ("12.500", 12.5)],
)
def test_a_mark_is_read_so_that_the_loop_can_be(cell, length_m):
    assert routes(f"a,P,{cell},")["a"][0] == length_m


@pytest.mark.parametrize("length", ["1.35", "35000"])
def test_a_length_that_cannot_be_is_warned_of(length):
    with pytest.warns(dslnet.InputWarning, match="list.csv:3: circuit 'b': a loop of .* not plausible"):
        routes("a,P,200,", f"b,P,{length},")


@pytest.mark.parametrize(
    ("cell", "cable"),
    [("0.5 mm Cu", "0.5mm"), ("Cu 0.4", "0.4mm"), ("0.51", "0.5mm"), ("26 ga", "awg26"), ("CAT5", "cat5")],
)
def test_a_gauge_is_read_as_it_is_written(cell, cable):
    assert routes(f"a,P,200,{cell}")["a"][1] == cable


@pytest.mark.parametrize("cell", ["0.4/0.5", "0.5 mm + 0.4 mm", '"0,5-0,4"', "0.9/0.4"])
def test_of_mixed_gauges_the_thinnest_stands(cell):
    with pytest.warns(dslnet.InputWarning, match="mixes gauges"):
        assert routes(f"a,P,200,{cell}")["a"][1] == "0.4mm"


def test_the_cables_that_a_list_knows_are_those_of_the_plant():
    assert set(CABLE_NAMES) == set(CABLES)


def test_other_media_are_left_out_and_a_bare_word_elsewhere_is_remarked_on():
    rows = [
        "a,P,200,copper,",
        "b,P,,Fibre,",
        "c,P,300,Fibre to the cabinet,fibre",
        "d,,,GPON,",
        "e,P,90,VDSL2,wants fibre",
    ]
    with pytest.warns(dslnet.InputWarning) as said:
        assert list(routes(*rows, header="Circuit,Cabinet,Length (m),Technology,Notes")) == ["a", "c", "e"]
    told = " ".join(str(warning.message) for warning in said)
    assert ("2 rows are not copper" in told, "1 row is perhaps not copper:\n  list.csv:4" in told) == (True, True)


@pytest.mark.parametrize(
    ("more", "row", "said"),
    [
        ("", "b,TBC,300", "'TBC' names no cabinet"),
        ("", 'b,"""",300', "names no cabinet"),
        (",Material", "b,P,300,Aluminium", "Material: aluminium is not modelled"),
        (",Product", "b,P,300,FTTP 80/20", "Product says 'FTTP 80/20'"),
        ("", "P Total,P,200", "may be a row of totals"),
        (",Exchange", "b,P,300,Ely\nc,P,300,Soham", "several exchanges have a cabinet 'P'"),
        (",D-side length (m)", "b,P,2300,300", "read from 'Distance .m.', not from 'D-side length"),
    ],
)
def test_a_row_that_could_get_a_wrong_verdict_is_warned_of(more, row, said):
    with pytest.warns(dslnet.InputWarning, match=said):
        routes("a,P,200", row, header=f"Circuit,Cabinet,Distance (m){more}")


@pytest.mark.parametrize("header", ["Circuit,Cabinet,Length (ft),Gauge", "Cabinet,Circuit,Length (m),Gauge"])
def test_a_second_table_is_not_read_under_the_header_of_the_first(header):
    with pytest.raises(dslnet.InputError, match="csv:4: a second table begins here"):
        routes("a,P,200,", "", header, "b,Q,900,", keys=SKIP)
    assert list(routes("a,P,200,", "CIRCUIT,CABINET,LENGTH (M),GAUGE", "b,P,900,")) == ["a", "b"]


@pytest.mark.parametrize("slip", ["PCP12", "PCP-12", "pcp 012", "PCP l2", "PPC 12", "PCO 12", "12", "PCP 12."])
def test_a_slip_in_a_cabinets_name_is_found(slip):
    assert near_matches({slip: 1, "PCP 12": 40, "PCP 13": 50}) == {slip: "PCP 12"}


def test_other_cabinets_are_no_slips():
    names = {"PCP 1": 40, "PCP 11": 1, "PCP 1/12": 9, "PCP 11/2": 1, "PCP 7A": 30, "PCP 7B": 20, "Mill": 9, "Church": 1}
    assert near_matches(names | {"Mühlweg": 8, "Muehlweg": 2}) == {"Muehlweg": "Mühlweg"}


def test_other_lines_are_spread_like_the_listed_ones():
    rows = ["a,P 1.2,200,0.4", "b,P 1.2,600,0.5", "c,Q,300,"]
    found = routes(*rows, keys={"topology.other_lines": {"p 1.2": 4, "*": 1}})
    assert list(found.values())[3:] == [*[(200, "0.4mm")] * 2, *[(600, "0.5mm")] * 2, (300, "awg24")]
    for others, said in (({"R": 1}, "unknown cabinet 'R'"), (-1, "other_lines"), (60_000, "the limit is 100,000")):
        with pytest.raises(dslnet.InputError, match=said):
            routes(*rows, keys={"topology.other_lines": others})


def test_a_cabinets_name_selects_all_its_lines_although_some_have_a_group():
    routes("a,P,200,homes", "b,P,300,", header="Circuit,Cabinet,Length (m),Group")
    assert dslnet.network("list.csv").select(["P"]) == ["a", "b"]


def test_too_many_circuits_are_refused_before_the_rest_is_read(monkeypatch):
    monkeypatch.setattr("dslnet.limits.LINES", 3)
    assert len(routes(*(f"c{n},P,200," for n in range(3)))) == 3
    with pytest.raises(dslnet.InputError, match=r"list.csv:5: .*more lines than the limit of 3"):
        routes(*(f"c{n},P,200," for n in range(9)))


CELLS = st.sampled_from(
    ["a", "P", "p-", "", "n/a", "#N/A", "0", "1.35", "300", "2.336 ft", "0.4/0.5", "Al", "fibre", "\x01"]
)


@settings(max_examples=60)
@given(st.lists(st.lists(CELLS, max_size=7), max_size=5))
def test_no_row_refuses_a_list_that_skips_bad_rows(rows):
    header = "name,cabinet,length (m),gauge,group,medium"
    with warnings.catch_warnings(action="ignore"):
        assert routes("z,P,90", *map(",".join, rows), header=header, keys=SKIP)["z"][0] == 90
        with contextlib.suppress(dslnet.InputError):
            routes(*map(",".join, rows), header=header)
