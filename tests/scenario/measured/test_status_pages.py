"""Status pages. All are invented, and most are of one line: 27.5 dB and 14 Mbit/s down, 14.2 dB and 0.9 Mbit/s up."""

import contextlib
import json
import math
import warnings

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import dslnet
from dslnet.scenario.measured.dumps.parsing import parse_dump

pytestmark = pytest.mark.filterwarnings("error::dslnet.InputWarning")

TABBED = "\tDownstream\tUpstream\nLine attenuation (dB):\t27.5\t14.2\nAttainable rate (kbps):\t14000\t900\n"
PARAMETERS = {
    "UpstreamMaxRate": 900,
    "DownstreamMaxRate": 14000,
    "DownstreamCurrRate": 9000,
    "UpstreamAttenuation": 142,
    "DownstreamAttenuation": 275,
}
ADSL_MIB = {
    ("2.1.5", "adslAtucCurrAtn"): 142,
    ("2.1.8", "adslAtucCurrAttainableRate"): 14_000_000,
    ("3.1.5", "adslAturCurrAtn"): 275,
    ("3.1.8", "adslAturCurrAttainableRate"): 900_000,
}


def rows(form, figures):
    return "\n".join(
        form.format(*name if isinstance(name, tuple) else [name], value) for name, value in figures.items()
    )


PAGES = {
    "tabs": TABBED,
    "commas": TABBED.replace("\t", ","),
    "quoted decimal commas": ',Down,Up\nAttenuation (dB),"27,5","14,2"\nMax rate (kbit/s),14000,900',
    "semicolons": TABBED.replace("\t", ";").replace(".", ","),
    "markdown": "|**DSL**|Down|Up|\n|---|---|---|\n|Attenuation|27.5 dB|14.2 dB|\n|Max. rate|14 Mbps|0.9 Mbps|",
    "a cell on each line": TABBED.replace("\t", "\n"),
    "html": "<html><table>\n<tr><th></th>\n<th>Up</th><th>Down</th></tr><tr><td><b>Attenuation</b> (dB)</td>\n"
    "<td>14.2</td>\n<td>27.5&nbsp;</td></tr><tr><td>Max Rate</td><td>900 kbs</td><td>14000 kbs</td></tr></table>",
    "text within html": f"<table><tr><td><div>DSL</div></td></tr></table><pre>{TABBED.expandtabs(26)}</pre>",
    "commas that are no CSV": "Bearer: 1, Upstream rate = 0 Kbps, Downstream rate = 0 Kbps\n"
    + TABBED.replace(".", ",").expandtabs(26),
    "a column of units": "\t\tReceive Direction\tSend Direction\nMax. DSLAM throughput\tkbit/s\t17000\t1200\n"
    "Attainable throughput\tkbit/s\t14000\t900\nLine attenuation\tdB\t27.5\t14.2",
    "German": "\t\tEmpfangsrichtung\tSenderichtung\nDSLAM-Datenrate Max.\tkbit/s\t17.696\t1.215\n"
    "Leitungskapazität\tkbit/s\t14.000\t900\nLeitungsdämpfung\tdB\t27,5\t14,2",
    "French": "\tDescendant\tMontant\nAtténuation\t27,5 dB\t14,2 dB\nDébit max\t14\u202f000 kb/s\t900 kb/s",
    "units at the end": "        Downstream  Upstream\nAttenuation  27.5  14.2  dB\nMax Rate  14000  900  kbps",
    "each figure's own unit": "Line Attenuation (LATN): Down: 27.5 dB / Up: 14.2 dB\n"
    "Signal Attenuation (SATN): Down: 29 dB / Up: 15 dB\nAttainable Data Rate: Down: 14.000 Mb/s / Up: 900.000 Kb/s",
    "the order in the label": "Attenuation (Up/Down) [dB]: 14,2 / 27,5\n"
    "Maximum Bandwidth (Up/Down) [kbps/kbps]: 900 / 14.000",
    "directions after the figures": "Attenuation: 14.2 dB (up) 27.5 dB (down)\nMax speed: 14 Mbps down, 900 kbps up",
    "arrows": "Attenuation ↑ 14.2 dB ↓ 27.5 dB\nAttainable ↑ 900 kbit/s ↓ 14,000 kbit/s",
    "two labels in a row": " DS Attainable Rate : 14000000 bps   US Attainable Rate : 900000 bps\n"
    " NE Current Attenuation : 27. 5 dB   Cur SNR Margin : 6 dB\n"
    " Far Current Attenuation : 14.2 dB   Far SNR Margin : 7 dB",
    "sections of directions": "Status: Up\nUpstream:\n Attenuation: 14.2 dB\n Max rate: 900 kbps\n"
    "--- Downstream ---\n Attenuation: 27.5 dB\n Max rate: 14000 kbps",
    "sections of figures": "Line attenuation\n Upstream 14.2 dB\n Downstream 27.5 dB\n"
    "Attainable rate\n Upstream 900 kbps\n Downstream 14000 kbps",
    "a state that is no heading": "DSL Status\nUp\nAttenuation\nDownstream\n27.5 dB\nUpstream\n14.2 dB\n"
    "Upstream:\nMax rate: 900 kbps\nmargin upstream: 6 dB\nDownstream:\nMax rate: 14000 kbps",
    "two paths": "     ATU-R (DS)   ATU-C (US)\nAttenuation: 27.5 dB  14.2 dB\nMax speed (kbps):  0  14000  900  0",
    "on its side": "Direction  Max rate (kbps)  Attenuation (dB)\nUpstream  900  14.2\nDownstream  14000  27.5",
    "one row of CSV": "attenuation_down,attenuation_up,attainable_down_kbps,attainable_up_kbps\n27.5,14.2,14000,900",
    "numbered rows": "4. Line 1 attenuation (down/up): 27.5/14.2\n5. Maximum data rate (down/up): 14000/900",
    "settings beside the figures": "\tDown\tUp\nConfigured max rate (kbps)\t24000\t1300\nCoding gain (dB)\t4\t3\n"
    "Bit swap (up/down): on / on\nAttenuation (0.1 dB)\t275\t142\nAttainable rate (kbps)\t14000\t900",
    "bands in brackets": "\tDown\tUp\nAttenuation (dB)\tD1(27.5) , D2(61.0)\tU0(3.1) , U1(14.2)\n"
    "Max rate (kbps)\t14000\t900",
    "a DSLAM's units": "\tNear end (VTU-O)\tFar end (VTU-R)\nAttenuation\t14.2\t27.5\nAttainable (kbps)\t900\t14000",
    "a cap beside what is attained": "max-bitrate-up : 800  max-bitrate-down : 12000\nattenuation-up : 14.2  "
    "attenuation-down : 27.5\nattained-bitrate-up : 900  attained-bitrate-down : 14000",
    "the past beside the present": "\tDown\tUp\nPrevious attainable rate (kbps)\t16000\t1000" + TABBED[20:],
    "with and without framing": "\tDown\tUp\nAttainable line rate (kbps)\t16000\t1000" + TABBED[20:],
    "TR-064": "".join(f"<New{name}>{value}</New{name}>" for name, value in PARAMETERS.items()),
    "TR-098": rows("InternetGatewayDevice.WANDevice.1.WANDSLInterfaceConfig.{} = {}", PARAMETERS),
    "TR-069": rows('<Name>Device.DSL.Line.1.{}</Name>\n<Value xsi:type="xsd:int">{}</Value>', PARAMETERS),
    "TR-181": json.dumps({"status": {"dsl0": PARAMETERS}}).replace("MaxRate", "MaxBitRate"),
    "named values": json.dumps([{"name": f"Device.DSL.Line.1.{name}", "value": n} for name, n in PARAMETERS.items()]),
    "titled values": json.dumps(
        [
            {"title": "Line attenuation", "unit": "dB", "val": [{"us": "14.2", "ds": "27.5"}]},
            {"title": "Attainable throughput", "unit": "kbit/s", "val": [{"us": "900", "ds": "14000"}]},
        ]
    ),
    "OpenWrt": '{"downstream": {"latn": 27.5, "attndr": 14000000}, "upstream": {"latn": 14.2, "attndr": 900000}}',
    "Lantiq": "nReturn=0 nDirection=0 LATN=142 SATN=150 ATTNDR=900000\nnReturn=0 nDirection=1 LATN=275 ATTNDR=14000000",
    "ADSL-LINE-MIB": rows("ADSL-LINE-MIB::{1}.4 = Gauge32: {2} units", ADSL_MIB),
    "ADSL-LINE-MIB by number": rows("iso.3.6.1.2.1.10.94.1.1.{0}.4 = Gauge32: {2}", ADSL_MIB),
    "snmprec": rows("1.3.6.1.2.1.10.94.1.1.{0}.4|66|{2}", ADSL_MIB),
}


def page(text, **options):
    return parse_dump(text.encode(), "f", **options).page


def figures(found):
    return [(side.attenuation_db, side.attainable_mbps) for side in found.status.values()]


@pytest.mark.parametrize("layout", PAGES)
def test_every_layout_gives_the_same_line(layout):
    assert figures(page(PAGES[layout])) == [(27.5, 14), (14.2, 0.9)]


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-8-sig"])
def test_german_headings_are_read_in_any_encoding(encoding):
    assert figures(parse_dump(PAGES["German"].encode(encoding), "f").page) == [(27.5, 14), (14.2, 0.9)]


@pytest.mark.parametrize("blank", ["", "N/A", "-", "--", "dB", "0.0 dB", "102.3 dB", "\N{EN DASH}"])
@pytest.mark.parametrize("gap", ["\t", None])
def test_a_blank_cell_moves_no_figure(blank, gap):
    def table(*rows):
        return "\n".join(gap.join(row) if gap else "".join(cell.ljust(16) for cell in row) for row in rows)

    first = table(["", "Upstream", "Downstream"], ["Attenuation", blank, "27.5 dB"], ["Max rate", "", "14 Mbps"])
    last = table(["", "Downstream", "Upstream"], ["Attenuation", "27.5 dB", blank], ["Max rate", "14 Mbps", ""])
    assert figures(page(first)) == figures(page(last)) == [(27.5, 14), (None, None)]


@pytest.mark.parametrize(
    "bands",
    [
        "Band Status   U0   U1   U2   D1   D2   D3\nLine Attenuation(dB): 5.1  28.0  N/A  13.2  35.4  54.9",
        "Band Status            U0    U1    U2    D1    D2    D3\nLine Attenuation(dB):  5.1               13.2",
        "Line attenuation (dB): US0: 5.1 DS1: 13.2 US1: 28.0 DS2: 35.4",
        "Line attenuation (Up/Down) [dB]: 5.1, 28.0, N/A / 13.2, 35.4, 54.9",
        "Line attenuation (Up/Down) [dB]: 5.1,28.0 / 13.2,35.4",
        "Downstream line attenuation (dB): 13.2 35.4 54.9",
        "D2 attenuation: 35.4 dB\nD1 attenuation: 13.2 dB",
    ],
)
def test_the_first_bands_attenuation_is_preferred(bands):
    found = page(f"{TABBED}{bands}\nTotal ES:   12   7")
    down = found.status["down"]
    assert (down.attenuation_db, down.attenuation_is_of_first_band) == (13.2, True)
    assert [side.errored_s for side in found.status.values()] == [12, 7]


@pytest.mark.parametrize(
    "text",
    [
        "\tDown\tUp\tDown\tUp\nAttenuation (dB)\t27.1\t14\t27.5\t14.2\nAttainable rate (kbps)\t14300\t910\t14000\t900",
        "\tLine 1\tLine 2\nDS attenuation\t27.1\t27.5\nUS attenuation\t14\t14.2\n"
        "DS max rate\t14300\t14000\nUS max rate\t910\t900",
        TABBED.replace("27.5", "27.1").replace("Line", "Line A") + TABBED.replace("Line", "Line B"),
        f"Line 1\n{TABBED.replace('14000', '14300')}Line 2\n{TABBED}",
        PAGES["snmprec"].replace("275", "271").replace(".4|", ".3|") + "\n" + PAGES["snmprec"],
    ],
)
def test_a_bonded_page_is_two_lines_of_which_one_is_chosen(text):
    with pytest.raises(dslnet.InputError, match=r"it holds 2 lines.*pair=1"):
        page(text)
    assert figures(page(text, pair=2)) == [(27.5, 14), (14.2, 0.9)]
    with pytest.raises(dslnet.InputError, match="no line 3"):
        page(text, pair=3)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Attenuation: 14.2 dB / 27.5 dB\nMax rate: 900 kbps / 14 Mbps", "the first of each pair is upstream"),
        (TABBED.replace(".", ""), "read as tenths"),
        (json.dumps({name: float(value) for name, value in PARAMETERS.items()}), "read as tenths"),
        (TABBED.replace("14.2", "1.42E+01"), None),
        (rows("{}: {}", PARAMETERS | {"DownstreamAttenuation": 27.5, "UpstreamAttenuation": 14.2}), None),
    ],
)
def test_what_a_page_leaves_unsaid_is_worked_out(text, said):
    with pytest.warns(dslnet.InputWarning, match=said) if said else contextlib.nullcontext():
        assert figures(page(text)) == [(27.5, 14), (14.2, 0.9)]


def test_a_doubtful_unit_is_named():
    whole = {"DownstreamAttenuation": 27, "UpstreamAttenuation": 14, "DownstreamNoiseMargin": 6}
    with pytest.warns(dslnet.InputWarning, match="read as dB"):
        assert page(rows("{}: {}", PARAMETERS | whole)).status["down"].attenuation_db == 27
    with pytest.warns(dslnet.InputWarning, match="131000 has no unit, and is taken to be in kbit/s"):
        assert page("DS attenuation: 8\nDS attainable: 131000").status["down"].attainable_mbps == 131


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Attenuation: 27.5 dB\nMax rate: 14 Mbps", "which figure is downstream in 'Attenuation: 27.5 dB'"),
        ("Down\tUp\nAttenuation\t27.5\nMax rate\t14000\t900", "which figure is downstream"),
        ("\tDown\tUp\nAttenuation (dB)\t27.5\t14.2\nRate (kbps)\t9000\t800", "found no downstream attainable rate"),
        ("\tDown\tUp\nAttenuation (dB)\t0\t0\nMax rate (kbps)\t0\t0", "Was the line down"),
        (TABBED.replace("27.5", "2\u00ff.5"), "found no downstream attenuation"),
        (f"Mode: G.fast\n{TABBED}", "G.fast line"),
    ],
)
def test_a_page_that_lacks_something_says_what(text, said):
    with pytest.raises(dslnet.InputError, match=said):
        page(text)


@pytest.mark.parametrize(
    ("said", "profile"),
    [
        ("Current line Operating Mode : G992.5-Annex M", "adsl2+-annex-m"),
        ("StandardUsed: G.992.3_Annex_J\nStandardsSupported: G.992.5_Annex_M", "adsl-annex-j"),
        ("Annex: B\nLine Mode: G.992.5 (ADSL2+)", "adsl2+-annex-b"),
        ("ModulationType = ADSL_2plus", "adsl2+"),
        ("DSL Mode: ITU G.992.1 (G.DMT) Annex A\nDSL Config Mode: VDSL2", "adsl"),
        ("-- Info (hw: annex B, f/w: annex A/B/C) --\nRunning Mode : 17A   State : SHOWTIME", "vdsl2-17a"),
        ("Mode: VDSL2 Annex B\nAllowedProfiles: 8b, 17a, 30a\nCurrentProfile: 8b", "vdsl2-8b"),
        ("Standard: G.992.5\nCurrent VDSL2 profile : -\nHardware type: VDSL2 router", "adsl2+"),
        ("DSL Type\nVDSL2\nProfile:\n35b", "vdsl2-35b"),
        ("Modulation: ADSL2 ADSL2+ VDSL2\nModel: DSL-17a", None),
    ],
)
def test_the_system_in_use_names_the_profile(said, profile):
    assert page(f"{said}\n{TABBED}").system.profile == profile


@pytest.mark.parametrize(
    ("said", "vectored", "retransmits"),
    [
        ("G.Vector\tfull\tfull\nG.INP\ton\toff", True, [True, False]),
        ("G.Vector\taus\taus\nG.INP\tan\tan", False, [True, True]),
        ("G.Vector: Disable\nG.INP: Not Enabled\nRetransmissions: 1", False, [False, False]),
        ("Vectoring support: yes\nVectoring: friendly\nActual INP:\t45.0\t2.0", False, [True, False]),
        ("Modulation: G.993.5 (G.Vector), G.998.4", True, [True, True]),
        (" ReTxEnable :\t0\t1\nVectoringEnabled: true", True, [False, True]),
        ('{"downstream": {"vector": true, "retx": true}, "upstream": {"retx": false}}', True, [True, False]),
    ],
)
def test_vectoring_and_retransmission_are_read(said, vectored, retransmits):
    found = page(TABBED + said)
    assert (found.vectored, [side.retransmits for side in found.status.values()]) == (vectored, retransmits)


@pytest.mark.parametrize(
    ("said", "retrains", "hours"),
    [
        ("ES:\t3\t0\nLOS:\t1\t0\nTotal time = 1 days 2 hours 0 sec\nES:\t4,120\t9\nLOS:\t7\t0\nRetr:\t5", 5, 26),
        ("Full inits: 6\nFailed full inits: 40\nTotal ES:\t4120\t9\nTotal LOSS:\t77\t0", 5, None),
        ("Error Seconds (Local/Remote): 4120 / 9\nConnection time: 1 days, 02:00:00", None, 26),
        ("NE ES Count : 4120   FE  ES Count : 9\nLink retrains: 5\nDSL uptime: 1d2h", 5, None),
        ('{"uptime": 93600, "errors": {"near": {"es": 4120, "ses": 3}, "far": {"es": 9}}}', None, 26),
        ("<NewLinkRetrain>5</NewLinkRetrain><NewErroredSecs>4120</NewErroredSecs><XTUCErroredSecs>9</XTUCErroredSecs>"
         "<TotalStart>93600</TotalStart>", 5, 26),
    ],
)  # fmt: skip
def test_counters_are_those_of_the_longest_time(said, retrains, hours):
    found = page(TABBED + said)
    assert [side.errored_s for side in found.status.values()] == [4120, 9]
    assert (found.retrains, found.counted_s) == (retrains, hours and hours * 3600)


SCRAPS = [*'0159.,-:=/\n\t |;<>()[]{}"', "dB", "Mbps", " up ", "D1 ", "N/A", "9" * 30, "1e999", "G.INP on", "\u0663"]


@settings(max_examples=150)
@given(
    st.lists(st.sampled_from(sorted(PAGES.values())), min_size=1, max_size=2),
    st.lists(st.tuples(st.integers(0, 300), st.integers(0, 6), st.sampled_from(SCRAPS)), max_size=6),
)
def test_a_damaged_page_gives_possible_figures_or_a_message(texts, edits):
    text = "\n".join(texts)
    for at, removed, scrap in edits:
        text = text[:at] + scrap + text[at + removed :]
    with contextlib.suppress(dslnet.InputError), warnings.catch_warnings(action="ignore"):
        found = page(text, pair=1)
        assert 0 < found.status["down"].attenuation_db <= 100
        assert all(0 < (side.attainable_mbps or 1) < math.inf for side in found.status.values())


@settings(max_examples=60)
@given(
    st.permutations([0, 1]),
    st.sampled_from(["\t", "   ", " | ", ";"]),
    st.sampled_from([("Down", "Up"), ("DS", "US"), ("Receive", "Transmit"), ("Near End", "Far End")]),
    st.sampled_from([("bit/s", 1000), ("kbps", 1), ("Mb/s", 0.001)]),
    st.tuples(st.integers(10, 900), st.integers(10, 900), st.integers(300, 300_000), st.integers(100, 50_000)),
    st.booleans(),
)
def test_any_figures_come_back_as_they_were_printed(order, gap, names, unit, numbers, unit_in_label):
    def row(label, unit, cells):
        cells = [cells[side] if unit_in_label else f"{cells[side]} {unit}" for side in order]
        return gap.join([f"{label} ({unit})" if unit_in_label else label, *cells])

    assume(names[0] in ("Down", "DS") or numbers[3] < 1.4 * numbers[2])  # or else it is a DSLAM's page
    heading = gap.join(["Line", *(names[side] for side in order)])
    attenuation = row("Attenuation", "dB", [f"{tenths / 10}" for tenths in numbers[:2]])
    attainable = row("Attainable rate", unit[0], [f"{kbps * unit[1]:.10g}" for kbps in numbers[2:]])
    wanted = [(numbers[side] / 10, numbers[side + 2] / 1000) for side in (0, 1)]
    assert figures(page(f"{heading}\n{attenuation}\n{attainable}")) == wanted


@pytest.mark.parametrize("heading", ["\tNear-end\tFar-end", "\tRx\tTx"])
def test_the_near_end_of_a_dslam_receives_the_upstream(heading):
    with pytest.warns(dslnet.InputWarning, match="a DSLAM's page"):
        found = page(f"{heading}\nAttenuation (dB)\t14.2\t27.5\nAttainable rate (kbps)\t900\t14000\nES\t1\t40")
    assert (figures(found), found.status["down"].errored_s) == ([(27.5, 14), (14.2, 0.9)], 40)


def test_a_figure_is_not_taken_from_a_label_that_is_only_like_its_own():
    others = "Training margin\t6\t6\nFEC ES\t90\t0\nMax delay (ms)\t16\t16\nLatency\t8000\t0\nLine rate\t9900\t880\n"
    own = "Margin\t8.4\t7\nES\t3\t0\nDelay (ms)\t4\t0\nPayload rate\t9000\t800"
    down = page(TABBED + others + own).status["down"]
    assert (down.margin_db, down.errored_s, down.delay_ms, down.rate_mbps) == (8.4, 3, 4, 9)


@pytest.mark.parametrize("row", ["VDSL2 profile : Profile17a", "actual-opmode : g993-2-17a", "Showtime (Profile-17a)"])
def test_a_profile_may_be_joined_to_its_label(row):
    assert page(TABBED + row).system.profile == "vdsl2-17a"


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ("Max rate (kbps)\t14000\t900\nRate (kbps)\t13998\t899\nMargin\t15\t9", "it may be a cap"),
        ("Rate (kbps)\t14000\t900\nSNR (dB)\t38.2\t31", "if it is the ratio itself"),
        ("Max rate\t1750 kB/s\t112 kB/s", "if it means bytes"),
    ],
)
def test_a_figure_that_could_be_another_is_warned_of(more, said):
    with pytest.warns(dslnet.InputWarning, match=said):
        page(f"\tDown\tUp\nAttenuation (dB)\t27.5\t14.2\n{more}")
