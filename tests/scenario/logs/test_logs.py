"""Logs as they come: accounting exports, modems' own messages, and losses of sync."""

import contextlib
import warnings
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dslnet
from dslnet.control.churn import customer_switches
from dslnet.formats.dates import parse_date
from dslnet.formats.stamps import find_stamp, split_days
from dslnet.provision.churn_schedule import churn_schedule
from dslnet.scenario.logs.messages import is_in_sync
from tests.helpers import log, pair, same_tables

START = datetime(2026, 3, 6, 19)
DROP = [(725, 842)]  # from 19:12:05 to 19:14:02
INF = float("inf")


def scenario(text, keys=None, **rule):
    if text is not None:
        Path("log.txt").write_text(text, encoding="utf-8")
    return pair(**{"start": str(START), "duration": "1 h", "churn": [{"log": "log.txt", **rule}]} | (keys or {}))


@contextlib.contextmanager
def saying(said):
    """It warns as `said`, or else not at all."""
    with pytest.warns(dslnet.InputWarning, match=said) if said else warnings.catch_warnings(action="error"):
        yield


def outages(text, keys=None, **rule):
    network = dslnet.network(scenario(text, keys, **rule))
    return {line: each.gaps(network.scenario.duration_s) for line, each in churn_schedule(network).outages.items()}


def switches(text, keys=None, **rule):
    return list(customer_switches(dslnet.network(scenario(text, keys, **rule)), "far"))


# Accounting exports

RADACCT = """\
radacctid,acctsessionid,username,realm,nasportid,acctstarttime,acctupdatetime,acctstoptime,acctsessiontime
1,a1,far@isp.example,,7,2026-03-06 19:10:00,NULL,2026-03-06 19:20:00,600
2,a2,FAR,,7,2026-03-06 19:30:00,NULL,\\N,0
"""
SESSIONS = [(0, False), (600, True), (1200, False), (1800, True)]


@pytest.mark.parametrize(
    ("text", "rule"),
    [
        (RADACCT, {}),
        (RADACCT + "3,a1,far,,7,2026-03-06 19:10:00,NULL,0000-00-00 00:00:00,0\n" + RADACCT.splitlines()[2], {}),
        (
            "+---+\n| User-Name | Acct-Start-Time | Acct-Stop-Time |\n+---+\n| far | 19:10 | 19:20 |\n"
            "| far | 19:30 | NULL |\n+---+\n2 rows in set (0.00 sec)\n",
            {},
        ),
        (
            "Event-Timestamp,User-Name,Acct-Status-Type\n1772824200,far,Start\n1772824500,far,Interim-Update\n"
            "1772824800,far,Stop\n1772824800,far,Stop\n1772825400000,far,Start\n",
            {},
        ),
        (
            "Name;Kunde;Beginn;Ende\nMs Smith;far;19:10;19:20\nMs Smith;far;19:30;\n",
            {"columns": {"line": "kunde", "on": "Beginn", "off": "Ende"}},
        ),
        (
            "line,start,end,t (min),what\nfar,,,10,on\nfar,,,20,off\nfar,,,30.0,on\n",
            {"columns": {"time": "t (min)", "event": "what"}},
        ),
        ("time,event\nMar  6 19:10:00,on\nMar  6 19:20:00,off\nMar  6 19:30:00,on\n", {"lines": "far"}),
    ],
)
def test_an_export_is_read_by_its_own_headings(text, rule):
    with saying(None):
        assert switches(text, **rule) == SESSIONS


@pytest.mark.parametrize(
    "text",
    [
        "line,on,off\nfar,19:10,NULL\nfar,19:30,NULL",
        "username,acctstarttime,acctstoptime\nfar,19:10,19:35\nfar,19:30,NULL",
        "timestamp,username,acctstatustype\n19:10,far,Start\n19:30,far,Start",
    ],
)
def test_a_stale_session_ends_when_the_next_begins(text):
    with saying(r"1 session \(in line 2\) had not ended"):
        assert switches(text) == [(0, False), (600, True), (1800, False), (1800, True)]


def test_the_run_suggests_whether_the_day_comes_first():
    for day, order in (("06/03/2026", "day-first"), ("03/06/2026", "month-first")):
        with saying(f"read {order}, as the run suggests: '{day}' is 2026-03-06"):
            assert switches(f"line,on,off\nfar,{day} 19:10,") == SESSIONS[:2]


def test_a_log_with_no_year_passes_new_year():
    text = "time,line,event\nDec 31 23:50:00,far,off\nJan  1 00:10:00,far,on"
    assert switches(text, {"start": "2026-12-31 23:30"}) == [(0, True), (1200, False), (2400, True)]


# Losses of sync

TABLE = "time,line,event\n2026-03-06 19:12:05,far,down\n2026-03-06 19:14:02,far,up\n"
SYSLOG = """\
Mar  6 19:11:00 DSL-AC68U kernel: eth1 link down
Mar  6 19:12:05 DSL-AC68U kernel: [ 9120.100000] Line 0: xDSL link down
Mar  6 19:12:09 DSL-AC68U kernel: [ 9124.100000] Line 0: xDSL G.994 training
Mar  6 19:12:30 DSL-AC68U pppd[311]: Connection down, up 9000, down 41000
Mar  6 19:14:02 DSL-AC68U kernel: [ 9237.100000] Line 0: VDSL2 link up, Bearer 0, us=9000, ds=41000
Mar  6 19:14:03 DSL-AC68U kernel: [ 9238.100000] Line 0: VDSL2 link up, Bearer 1, us=0, ds=0
"""
FRITZ = """\
06.03.26 19:14:09 Internetverbindung wurde erfolgreich hergestellt.
06.03.26 19:14:02 DSL ist verfügbar (DSL-Synchronisierung besteht mit 14210/1080 kbit/s).
06.03.26 19:12:31 DSL-Synchronisierung beginnt (Training).
06.03.26 19:12:05 DSL antwortet nicht (Keine DSL-Synchronisierung).
06.03.26 19:02:00 WLAN-Gerät wurde abgemeldet.
"""


@pytest.mark.parametrize(
    "text",
    [
        SYSLOG,
        SYSLOG.replace("Mar", "\x1b[32mMar").replace(" DSL-", "\x1b[0m DSL-"),
        FRITZ,
        FRITZ.replace("19:12:05", "19:12:20").replace("rung).", "rung). [2 Meldungen seit 06.03.26 19:12:05]"),
        FRITZ.replace("26 19:", "26\n19:").replace(" DSL", "\nDSL"),
        "Datum;Uhrzeit;Ereignis\n" + "\n".join(line.replace(" ", ";", 2) for line in FRITZ.splitlines()),
        "1 Mar 6 19:12:05 DSL link down\n6 Mar 26 19:14:02 DSL link up",
        "19:14:02, 06 Mar. (9237.1) DSL is up\n19:12:05, 06 Mar. (9120.1) DSL is down after 152 minutes uptime",
        "Fri Mar  6 19:12:05 2026 kern.warn kernel: leave showtime\n"
        "Fri Mar  6 19:14:02 2026 kern.warn kernel: enter showtime",
        "[DSL: Down] Friday, March 06, 2026 19:12:05\n[DSL: Up] Friday, March 06, 2026 19:14:02",
        "<30>1 2026-03-06T19:12:05+01:00 gw dsld - ADSL line down\n<30>1 2026-03-06T18:14:02Z gw dsld - ADSL line up",
        "12: *Mar  6 19:12:05.000: %CONTROLLER-5-UPDOWN: Controller VDSL 0, changed state to down\n"
        "13: *Mar  6 19:14:02.000: %CONTROLLER-5-UPDOWN: Controller VDSL 0, changed state to up",
        "time,state\n19:12:05,LOS\n19:13:00,training\n19:14:02,showtime",
    ],
)
def test_a_modems_own_log_is_one_of_sync(text):
    with saying(None):
        assert outages(text, lines="far") == {"far": DROP}


def test_a_modems_log_may_be_pasted_into_a_workbook():
    book = openpyxl.Workbook()
    for clock, message in (((19, 12, 5), "DSL link down"), ((19, 14, 2), "DSL link up")):
        book.active.append([START.date(), datetime(2000, 1, 1, *clock).time(), message])
    book.save("log.txt")
    assert outages(None, lines="far") == {"far": DROP}


@pytest.mark.parametrize(
    ("message", "meaning"),
    [
        *((each, True) for each in ("xDSL: Line is up. DS-Rate: 100", "DSL link up after retrain", "ADSL sync done")),
        *((each, True) for each in ("DSL state TRAINING -> SHOWTIME", "DSL changed from down to up")),
        *((each, True) for each in ("DSL is available (DSL synchronization exists)", "dsl0 link is up")),
        *((each, False) for each in ("DSL not responding (no DSL synchronization).", "DSL is not available")),
        *((each, False) for each in ("xDSL: Line disconnected due to retrain", "DSL state: showtime -> training")),
        *((each, False) for each in ("Line 0: VDSL G.993 channel analysis", "ADSL: Loss of signal", "DSL sync lost")),
        *((each, None) for each in ("DSL line rate: 9000 kbps upstream", "xDSL: SNR margin (dB, Down/Up): 6/6")),
        *((each, None) for each in ("DSL down: 41000 up: 9000", "ADSL retrain count: 0", "DSL loss of signal: 0")),
        *((each, None) for each in ("dsl-gw netifd: Interface 'wan' is now down", "PPP over DSL is down")),
        *((each, None) for each in ("ntpd: resync started", "kernel: md0: resync done", "DSL firmware is up to date")),
        *((each, None) for each in ("New DSL firmware available", "dsl_control[7]: client connected")),
    ],
)
def test_a_message_is_understood_by_its_words(message, meaning):
    assert is_in_sync(message) is meaning


def test_a_collectors_log_names_its_lines_by_their_hosts():
    text = SYSLOG.replace("DSL-AC68U", "far") + "Mar  6 19:20:00 near dsld: DSL link down\n"
    with saying(r"1 outage \(in line 7\) had no end"):
        assert outages(text) == {"far": DROP, "near": [(1200, INF)]}


def test_a_restart_is_placed_by_the_next_sound_time():
    text = SYSLOG + "Jan  1 00:00:31 kernel: Line 0: xDSL link down\nJan  1 00:01:10 kernel: Line 0: VDSL2 link up\n"
    with saying("2 messages .* before the modem's clock was set"):
        assert outages(text + "Mar  6 19:30:00 ntp: time set", lines="far") == {"far": [*DROP, (1800, 1800)]}


@pytest.mark.parametrize(
    ("text", "said", "wanted"),
    [
        (TABLE, None, DROP),
        ("time,line,event\n06.03.26 19:14:02,far,linkUp\n06.03.26 19:12:05,far,linkDown", None, DROP),
        (TABLE.replace(",up", ",showtime") + "19:30,far,it fell over", "it fell over", DROP),
        ("line,down,up\nfar,19:12:05,19:14:02", None, DROP),
        ("line,on,off\nfar,19:01,19:12:05\nfar,19:14:02,", None, DROP),
        ("line,start,end\nfar,19:12:05,19:14:02", "each row is taken for an outage", DROP),
        ("time,line,event\n19:05,far,up\n19:12:05,far,down\n19:14:02,far,up\n19:30,far,up", "told no change", DROP),
        ("time,line,event\n2026-03-06 18:00,far,down\n2026-03-06 19:01,far,up", None, [(0, 60)]),
        ("line,time\nfar,19:10\nfar,19:20", "2 drops .* had no end", [(600, 600), (1200, 1200)]),
        ("time,line,event\n19:10,far,resync\n19:12:05,far,retrain\n19:14:02,far,up", "1 drop", [(600, 600), *DROP]),
    ],
)
def test_a_table_may_record_losses_of_sync(text, said, wanted):
    with saying(said):
        assert outages(text, records="sync") == {"far": wanted}


def test_a_table_that_says_down_is_asked_what_it_means():
    with saying("`records: sync`"):
        assert switches(TABLE) == [(0, True), (725, False), (842, True)]


@pytest.mark.parametrize("training", ["30 s", "5 min"])
def test_a_loss_of_sync_is_a_retrain_that_lasts_as_the_log_says(training):
    run = dslnet.run(scenario(TABLE, {"modems": [{"training": training}]}, records="sync"), out="first")
    assert log(run, "far", "retrain leave showtime")[1:] == [(725, "retrain"), (842, "showtime")]
    far = run.summary["lines"]["far"]
    assert [far[name] for name in ("retrains", "drops", "unavailable_s", "uas_s", "online_s")] == [1, 1, 117, 117, 3600]
    assert "far retrains once, as its log says, and is unavailable for 1 min 57 s" in dslnet.describe(run).answer
    Path("log.txt").unlink()
    assert same_tables(run, dslnet.run("first/scenario.yaml"))


def test_losses_come_on_top_of_switching_and_of_the_script():
    Path("sessions.csv").write_text("line,on,off\nfar,19:13,19:40")
    text = TABLE + "".join(
        f"2026-03-06 19:{at},far,{word}\n" for at, word in zip((20, 22, 45, 46), ["down", "up"] * 2, strict=True)
    )
    made = scenario(text, {"events": [{"at": "19:21", "for": "4 min", "cut": "high-street"}]}, records="sync")
    run = dslnet.run(made | {"churn": [*made["churn"], {"log": "sessions.csv"}]})
    wanted = [(780, "join"), (842, "showtime"), (1200, "retrain"), (1530, "showtime"), (2400, "leave")]
    assert log(run, "far", "join retrain showtime leave") == wanted
    assert run.summary["lines"]["far"]["unavailable_s"] == 62 + 330


def test_cure_says_that_it_cannot_remove_logged_losses():
    with pytest.warns(dslnet.InputWarning, match="losses of sync of far are replayed under every cure"):
        cures = dslnet.cure(scenario(TABLE, {"duration": "15 min"}, records="sync"), "far", workers=1)
    assert cures.summary["best"] is None


def test_logged_losses_are_told_before_the_busy_hour():
    made = scenario(TABLE, {"duration": "3 h"}, records="sync")
    Path("sessions.csv").write_text("line,on,off\nnear,20:00,21:00")
    run = dslnet.run(made | {"churn": [*made["churn"], {"log": "sessions.csv"}]})
    assert dslnet.describe(run).answer.startswith("far retrains once")


@pytest.mark.parametrize(
    ("text", "rule", "cause"),
    [
        (SYSLOG, {}, "log.txt: it names no line, so its rule must, as in `lines: far`"),
        ("time,who,event\n19:10,far,on", {}, "names no line.* if one of 'who' does, say so in `columns"),
        (SYSLOG + "Mar  6 19:20:00 kernel: Line 1: xDSL link down", {"lines": "far"}, r"several lines \(the ports 0"),
        ("Mar 6 19:10 VDSL0/1/3 is down\nMar 6 19:11 VDSL0/1/4 is up", {"lines": "far"}, "ports 0/1/3, 0/1/4"),
        (SYSLOG + "Mar  6 19:20:00 gw2 kernel: xDSL link down", {"lines": "far"}, r"several lines \(the senders"),
        ("Kunde,Beginn,Ende\nfar,19:10,19:20", {}, "log.txt:1: no header .*'Kunde', 'Beginn'.*`columns` can say"),
        (RADACCT, {"columns": {"line": "customer"}}, "no header with the columns 'customer'"),
        (RADACCT, {"columns": {"on": "a", "event": "b"}}, "either `on` and `off`, or `time` and `event`"),
        (RADACCT, {"columns": {"lines": "a"}}, "unknown choice 'lines'; did you mean 'line'"),
        ("line,on,off\nfar,19:10,#N/A", {}, "log.txt:2: off: the cell holds the error #N/A"),
        ("line,down,up\nfar,19:10,19:20", {}, "runs backward.*`records: sync`"),
        ("date,time,line,event\n,19:10,far,on", {}, "log.txt:2: time: its row has no date"),
        ("line,on,off\nfar,6 Mar 2026 19:10-19:20,", {}, "'6 Mar 2026 19:10-19:20' is not a date"),
        ("time,line,Meldg\n19:10,far,weg\n19:20,far,da", {"records": "sync"}, "no header"),
    ],
)
def test_a_log_that_could_be_misread_is_refused(text, rule, cause):
    with pytest.raises(dslnet.InputError, match=cause):
        dslnet.check(scenario(text, **rule))


# Against the plain way, and fuzzed

SPELLINGS = st.sampled_from(
    [
        *("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S.%f", "%d.%m.%y %H:%M:%S", "%d %b %Y %I:%M:%S %p"),
        *("%b %d %H:%M:%S", "%a %b %d %H:%M:%S %Y", "%H:%M:%S, %d %b.", "%Y-%m-%d %H:%M:%S-05:00"),
    ]
)


@settings(max_examples=100)
@given(st.datetimes(datetime(2026, 1, 1), datetime(2026, 8, 1)), SPELLINGS)
def test_a_stamp_is_found_in_a_line_and_is_its_day_and_its_seconds(when, spelling):
    stamp, rest = find_stamp(f"17 {when.strftime(spelling)} kernel: 12 down", 2040)
    (day,), _, (seconds,) = split_days([stamp])
    read = parse_date(day, near=START.date()) + timedelta(seconds=seconds)
    assert rest.split() == ["17", "kernel:", "12", "down"]
    assert read.replace(tzinfo=None) == (when if "%f" in spelling else when.replace(microsecond=0))


TIMES = st.lists(st.integers(-4000, 8000), unique=True, min_size=2, max_size=8).map(sorted)


@settings(max_examples=30)
@given(TIMES, TIMES, SPELLINGS, st.randoms(use_true_random=False))
@pytest.mark.filterwarnings("ignore::dslnet.InputWarning")
def test_sessions_and_events_in_any_order_give_the_same_switches(far_s, near_s, spelling, draw):
    def stamp(time_s):
        return f'"{(START + timedelta(seconds=time_s)).strftime(spelling)}"'

    times_s = {"far": far_s, "near": near_s}
    rows = sorted((at, line, ("on", "off")[n % 2]) for line in times_s for n, at in enumerate(times_s[line]))
    events = [f"{stamp(at)},{line},{word}" for at, line, word in rows][:: draw.choice([1, -1])]
    sessions = [
        ",".join([line, *map(stamp, own[n : n + 2])]) for line, own in times_s.items() for n in range(0, len(own), 2)
    ]
    draw.shuffle(sessions)
    wanted = [
        (0, sum(at <= 0 for at in far_s) % 2 == 1),
        *((at, n % 2 == 0) for n, at in enumerate(far_s) if 0 < at <= 3600),
    ]
    for table in (["time,line,event", *events], ["line,on,off", *sessions]):
        assert switches("\n".join(table)) == wanted


SCRAPS = st.sampled_from(
    [
        *',;\n" -:.0379',
        "far",
        "up",
        "down",
        "retrain",
        "NULL",
        "#REF!",
        "Total",
        "pm",
        "Z",
        "Jan  1",
        "99",
        "\u0663",
        "²",
    ]
)
SAMPLES = [
    RADACCT,
    TABLE,
    SYSLOG,
    FRITZ,
    "date,time (s),line,event\n,1,far,up\n,2.5,far,down\n",
    "line,time\nfar,19:10\n",
    "user,start,duration (min)\nfar,19:10,10\nfar,19:19,0:05:00\n",
    "time,user,acctstatustype,acctsessiontime\n19:10,far,2,60\n19:20,far,1,\n19:21,far,1,\n19:30,far,2,9\n19:40,far,2,9\n",
]


@settings(max_examples=150)
@given(
    st.sampled_from(SAMPLES),
    st.lists(st.tuples(st.integers(0, 600), st.integers(0, 25), SCRAPS), max_size=4),
    st.sampled_from([{}, {"lines": "far"}, {"lines": "far", "records": "sync"}]),
)
@pytest.mark.filterwarnings("ignore::dslnet.InputWarning")
def test_fuzzed_logs(text, edits, rule):
    for at, removed, scrap in edits:
        text = text[: at % len(text)] + scrap + text[at % len(text) + removed :]
    with contextlib.suppress(dslnet.InputError):
        schedule = churn_schedule(dslnet.network(scenario(text, **rule)))
        for each in (schedule.logged | schedule.outages).values():
            assert each.times_s.tolist() == sorted(each.times_s.tolist())
