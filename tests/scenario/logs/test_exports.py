"""Exports of accounting servers and of alarm managers, and messages that only seem to tell of a change."""

import pytest

import dslnet
from tests.scenario.logs.test_logs import DROP, outages, saying, switches

DAY = "2026-03-06"
TWO_SESSIONS = [(0, False), (600, True), (1200, False), (1800, True), (2100, False)]
RECORDS = "Event-Timestamp,User-Name,Acct-Status-Type,Acct-Session-Time\n"


@pytest.mark.parametrize(
    ("text", "rule"),
    [
        ("User-Name,Acct-Start-Time,Acct-Session-Time\nfar,19:30,300\nfar,19:10,600", {}),
        ("user,stop time,duration\nfar,19:20,0:10:00\nfar,19:35,00:05:00", {}),
        ("user;start;Duration (min)\nfar;19:10;10\nfar;19:30;5,0", {}),
        ("user,login,session time\nfar,19:10,9m60s\nfar,19:30,5 minutes", {}),
        ("user,Beginn,Dauer (s)\nfar,19:10,600\nfar,19:30,300", {"columns": {"on": "Beginn", "duration": "Dauer (s)"}}),
        ("username,acctstarttime,acctstoptime,acctsessiontime\nfar,19:10,NULL,600\nfar,19:30,19:35,1", {}),
        ("line,on,off,Duration (s),Duration (h)\nfar,19:10,19:20,?,?\nfar,19:30,19:35,?,?", {}),
        (f"{RECORDS}19:20,far,Stop,600\n19:20:03,far,Stop,600\n19:35,far,Stop,300", {}),
        (f"{RECORDS}19:05,,7,\n19:10,far,1,\n19:15,far,3,300\n19:20,far,2,600\n19:35,far,2,300", {}),
        (f"{RECORDS}{DAY} 19:20,far,Stop,\n{DAY} 19:10,far,Start,\n{DAY} 19:35,far,Stop,300", {}),
        (
            "user,Start Date,Start Time,End Date,End Time\nfar,2026-03-05,19:40,2026-03-05,19:50\n"
            f"far,{DAY},19:10,{DAY},19:20\nfar,{DAY},19:30,{DAY},19:35",
            {},
        ),
        (f"Subscriber,Session Start,Session End\nfar,{DAY} 19:10,{DAY} 19:20\nfar,{DAY} 19:30,{DAY} 19:35", {}),
    ],
)
def test_every_export_gives_the_same_sessions(text, rule):
    with saying(None):
        assert switches(text, **rule) == TWO_SESSIONS


def test_the_duration_of_an_open_session_is_its_time_so_far():
    with saying("a duration but no stop"):
        assert switches("username,acctstarttime,acctstoptime,acctsessiontime\nfar,19:10,,60") == TWO_SESSIONS[:2]


def test_the_late_stop_of_a_stale_session_does_not_end_the_next():
    with saying("had not ended"):
        found = switches(f"{RECORDS}19:10,far,Start,\n19:20,far,Start,\n19:21,far,Stop,\n19:50,far,Stop,")
    assert found[-2:] == [(1200, True), (3000, False)]


def test_a_heading_gives_the_zone_of_its_times():
    text = f"line,Start time (UTC),Stop time (UTC)\nfar,{DAY} 18:10,{DAY} 18:20"
    assert switches(text, {"start": f"{DAY} 19:00+01:00"}) == TWO_SESSIONS[:3]


def test_clock_times_beside_dates_that_are_not_read_are_warned_of():
    with saying("if 'Day' has the dates"):
        switches("Day,user,login,logout\n2026-03-05,far,19:10,19:20")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("line,down,duration (s)\nfar,19:12:05,117", None),
        ("line,time,duration\nfar,19:12:05,0:01:57", "taken for an outage"),
        ("line,end,duration\nfar,19:14:02,117 s", "taken for an outage"),
        ("username,acctstarttime,acctsessiontime\nfar,19:00,725\nfar,19:14:02,9000", None),
        ("Port,Raised Time,Cleared Time,Cleared by\nfar,19:12:05,19:14:02,system", None),
        ("Time,Port,Event,State\n19:12:05,far,Loss of signal,Raised\n19:14:02,far,Loss of signal,Cleared", None),
        ("Time,Port,Event,State\n19:12:05,far,LOS,Raised\n19:14:02,far,LOS,Cleared", None),
        ("Time,Port,Status\n19:12:05,far,down(2)\n19:14:02,far,up(1)", None),
        ("Time,Device,Message\n19:12:05,far,DSL link down\n19:14:02,far,DSL link up", None),
    ],
)
def test_every_table_gives_the_same_outage(text, said):
    with saying(said):
        assert outages(text, records="sync") == {"far": DROP}


@pytest.mark.parametrize(
    "messages",
    [
        ("", "DSL link down, PPP session ended", "", "DSL link up, starting PPPoE"),
        ("SRA done without retrain", "DSL link down", "waiting for DSL link up", "DSL link up"),
        ("DSL: 3 retrains, last retrain 9 s ago", "DSL link down", "DSL failed to reach showtime", "DSL link up"),
        ("", "DSL connection is deactivated.", "", "DSL connection is activated."),
        ("", "alarm occurred for xdsl-line 7 : loss of signal", "", "alarm cleared for xdsl-line 7 : loss of signal"),
        ("", "DSL loss of signal", "DSL loss of signal cleared", "DSL showtime"),
        ("PPP over DSL is down", "DSL link down", "DSL ok; eth0 link up", "DSL link up"),
    ],
)
def test_only_the_messages_that_tell_of_a_change_count(messages):
    clocks = ("19:05:00", "19:12:05", "19:13:00", "19:14:02")
    text = "\n".join(f"Mar 6 {clock} gw daemon: {message}" for clock, message in zip(clocks, messages, strict=True))
    with saying(None):
        assert outages(text, lines="far") == {"far": DROP}


def test_a_state_that_is_not_understood_is_warned_of():
    with saying("neither up nor down.*DSL link flapped"):
        outages("Mar 6 19:05 DSL link flapped\nMar 6 19:12 DSL link down\nMar 6 19:14 DSL link up", lines="far")


def test_the_year_of_the_next_cell_is_no_fraction_of_a_second():
    text = f"{DAY} 19:12:05,{DAY} 19:12:06,DSL link down\n{DAY} 19:14:02,{DAY} 19:14:03,DSL link up"
    assert outages(text, lines="far") == {"far": DROP}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("line,start,duration\nfar,19:10,600", "log.txt:2: duration: '600' needs a unit"),
        ("line,start,duration\nfar,19:10,1:30", "'1:30' is not a duration"),
        ("line,start,duration (s)\nfar,19:10,-5", "a duration cannot be"),
        ("line,start,duration (s)\nfar,,5", "start: this cell has no time"),
        ("Time,Host,Message\n19:10,gw-a,DSL link down\n19:20,gw-b,DSL link up", "the senders gw-a, gw-b"),
    ],
)
def test_what_could_be_misread_is_refused(text, cause):
    with pytest.raises(dslnet.InputError, match=cause):
        switches(text, lines="far")
