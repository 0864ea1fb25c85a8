"""A statement that says two figures differ shows enough digits to tell them apart."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import dslnet
from dslnet.report.findings.comparison import LengthsDiffer
from dslnet.report.studies.solve import UnderTarget
from dslnet.results.run.line_figures import LineFigures
from dslnet.wording import change, told_apart
from tests.helpers import NUMBER, binder, pair


@given(st.floats(0.01, 900), st.floats(1e-7, 1))
def test_the_smaller_figure_reads_smaller(low, share):
    high = low * (1 + share)
    shown = [float(text) for text in told_apart(low, high)]
    assert shown[0] < shown[1]
    assert shown == pytest.approx([low, high], abs=0.00501)


def test_figures_get_no_more_digits_than_that_takes():
    assert told_apart(12.312, 12.314) == ("12.312", "12.314")
    assert told_apart(12.312, 12.4) == ("12.31", "12.40")
    assert told_apart(0.3, 0.1 + 0.2) == ("0.30", "0.30")
    assert LineFigures.unserved_share.amounts(0.01002, 0.01) == ("1.002 %", "1.000 %")


def test_sentences_that_compare():
    assert "0.498 of 0.500 Mbit/s" in UnderTarget(0.498, 0.5, lines=("far",)).sentence()
    assert "from 86,400 s to 86,430 s" in LengthsDiffer(86_400, 86_430).sentence()
    assert change(0.204, 0.196) == "from 0.204 to 0.196 Mbit/s (-4 %)"


@pytest.mark.filterwarnings("ignore::dslnet.InputWarning")
def test_the_log_shows_a_slight_shortfall_under_a_guarantee():
    barely_over = {"lines": "l1", "algorithm": "static", "power": "-9.9995 dBm", "declared_power": "-10 dBm"}
    scenario = pair(
        barely_over, topology=binder([3500, 3500], "worst-case"), profile={"tones": [[60, 60]], "max_bits": "none"}
    )
    (detail,) = (row["detail"] for row in dslnet.run(scenario).events.to_pylist() if row["kind"] == "violation")
    attainable_mbps, bound_mbps = map(float, re.findall(NUMBER, detail))
    assert 0.9999 * bound_mbps < attainable_mbps < bound_mbps
