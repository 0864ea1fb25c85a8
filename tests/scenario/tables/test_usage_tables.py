"""Tables of what customers have asked of their lines."""

import math
from datetime import datetime

import pytest

from dslnet.formats.text import DataFile
from dslnet.scenario.keys.times import Start
from dslnet.scenario.tables.times import Timing
from dslnet.scenario.tables.usage_log import read_usage

WANTED = {"a": [(600, 1200, 2.5e6), (1200, math.inf, 0)], "b": [(900, math.inf, 1.5e6)]}


def usage(text, warn=pytest.fail):
    timing = Timing(Start.at(datetime(2026, 3, 6, 19)), 3600.0, None, warn)
    return read_usage(DataFile("f", text.encode()), timing, "down", lambda name, _: None if name == "other" else name)


@pytest.mark.parametrize(
    "text",
    [
        "time,line,rate (Mbps)\nMar 6 19:20,a,0\nMar 6 19:15,b,1.5\nnever,other,lots\nMar 6 19:10,a,2.5",
        "date;time;line;rate\n06.03.26;19:10;a;2,5 Mbps\n06.03.26;19:15;b;1,500 Mbps\n06.03.26;19:20;a;0",
        "line,Start time (min),End time (min),rate (kbps)\na,10,20,2500\nb,15,,1500\na,20.0,,0",
    ],
)
def test_readings_and_sessions_give_the_same_uses(text):
    assert usage(text) == WANTED


def test_a_reading_with_no_rate_is_bridged_and_told():
    told = []
    assert usage("time,line,rate\n19:15,b,1.5 Mbps\n19:30,b,#N/A", told.append) == {"b": WANTED["b"]}
    assert told == ["it has 1 row with no rate (from line 3); there, a line's last rate goes on"]
