"""The rows of a churn log, from a table or from a modem's own messages, before their times are read."""

import contextlib
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from dslnet.errors import InputError, Place, shorten
from dslnet.formats.cells import read_grids
from dslnet.formats.header import HeaderProblem, Heading, unit_of, words_of
from dslnet.formats.sheet import Sheet
from dslnet.formats.stamps import find_stamp
from dslnet.formats.text import decode
from dslnet.formats.xlsx import is_workbook
from dslnet.scenario.keys.churn import Churn
from dslnet.scenario.keys.times import Start
from dslnet.scenario.logs.messages import is_in_sync, with_alarm_state
from dslnet.scenario.tables.timed_table import LINE, OFF, ON, TIME, Column, TimedTable, first_heading, read_table
from dslnet.wording import count

# Each column's headings. Where a table has several of them, the first here counts.
_HEADINGS = {
    "line": (*LINE, "username", "user", "user_id", "subscriber"),
    "on": (*ON, "acctstarttime", "session_start", "started", "cleared", "on_date"),
    "off": (*OFF, "acctstoptime", "session_end", "ended", "raised", "off_date"),
    "duration": ("acctsessiontime", "session_time", "duration"),
    "time": ("uhrzeit", "zeit", *TIME, "event_timestamp", "event_time"),
    "date": ("date",),
    "on_date": ("on_date",),
    "off_date": ("off_date",),
    "event": ("event", "state", "status", "kind", "action", "event_type", "acctstatustype", "message", "ereignis"),
    "sender": ("sender",),
}
_ALSO_SPELT = {
    "user_name": "username",
    "acct_start_time": "acctstarttime",
    "acct_stop_time": "acctstoptime",
    "acct_status_type": "acctstatustype",
    "acct_session_time": "acctsessiontime",
    "session_duration": "session_time",
    "session_stop": "session_end",
    "datum": "date",
    **{f"{name}_date": "on_date" for name in ON},
    **{f"{name}_date": "off_date" for name in OFF},
    "meldung": "message",
}
_WITH_UNITS = ("on", "off", "duration", "time", "date")
_SENDERS = ("host", "hostname", "device")
_LAYOUTS = [{"on", "off"}, {"time", "event"}]  # the first that fits counts
_WITH_DURATIONS = [{"on", "duration"}, {"off", "duration"}]
_OPTIONAL = {"line", "sender", "duration", "date", "on_date", "off_date"}
_EXPECTED = "line, on, off, or time, line, event, or line, on, duration"
_FIRST_OF_SEVERAL = re.compile(r"[0-9] (?:messages since|Meldungen seit) (.*)")  # of like messages in one row
_COLOURS = re.compile(r"\x1b\[[0-9;]*[mK]")  # of a terminal
_PART_OF_A_STAMP = re.compile(r"\s*[0-9][0-9.:/ -]*\s*")


class Replay(NamedTuple):
    """A rule that has a log, and what the log is read against."""

    rule: Churn
    start: Start
    duration_s: float
    chosen: Sequence[str]  # the rule's lines
    all_lines: Sequence[str]
    line_named: Callable[[str, Place], str | None]  # None for one whose rows are passed over
    warn: Callable[[str], None]


@dataclass
class LogRows(TimedTable):
    """A log by columns: two of `on`, `off` and `duration`, or `time` and perhaps `event`; and `line`, if it has one."""

    is_free_text: bool = False
    unread: Sequence[str] = ()  # the headings of its other columns

    @property
    def has_spans(self) -> bool:
        """Whether its rows each have a beginning and an end, and are no events."""
        return "event" not in self.columns and len(self.columns.keys() & {"on", "off", "time", "duration"}) > 1

    @property
    def is_accounting(self) -> bool:
        """Whether it has the headings of RADIUS, whose sessions often lack a timely end."""
        return any(column.heading.startswith("acct") for column in self.columns.values())


def read_rows(replay: Replay) -> LogRows:
    """A table that names its lines, or one that does not, or else whatever tells of a DSL link."""
    rule = replay.rule
    assert rule.log
    source = rule.log.path
    content = rule.log.content if is_workbook(rule.log.content) else decode(rule.log.content, source)
    with_durations = [*_WITH_DURATIONS, {"time", "duration"}] if rule.records == "sync" else _WITH_DURATIONS
    problems = []
    for names, layouts in product([{"line"}, set[str]()], [_LAYOUTS, with_durations]):
        try:
            return _table(content, source, rule, [layout | names for layout in layouts])
        except HeaderProblem as problem:
            problems.append(problem)
    if not rule.columns and (messages := _messages(content, source, replay)):
        return messages
    with contextlib.suppress(HeaderProblem):
        if rule.records == "sync":  # a list of drops
            drops = _table(content, source, rule, [{"time"}])
            if "time" in rule.columns or not drops.unread:
                return drops
    no_messages = "" if rule.columns else ". Nor does it tell of a DSL link going down or up"
    raise InputError(f"{problems[0]}{no_messages}. `columns` can say which is which: {{line: ..., on: ..., off: ...}}")


def _table(content: bytes | str, source: str, rule: Churn, layouts: list[set[str]]) -> LogRows:
    renamed = {tuple(words_of(title)): str(column) for column, title in rule.columns.items()}
    headings = _HEADINGS | {column: (column,) for column in renamed.values()}
    spellings = {name: name for names in _HEADINGS.values() for name in names} | _ALSO_SPELT
    own = {name for column, names in _HEADINGS.items() if column not in rule.columns for name in names}
    named = set(rule.columns)
    layouts = [layout | named for layout in layouts if named - _OPTIONAL <= layout]
    needs_line = all("line" in layout for layout in layouts)
    if not any("duration" in layout for layout in layouts):  # beside an end, only RADIUS's is of use
        own -= {"session_time", "duration"}

    def special(title: str) -> Heading | None:
        if column := renamed.get(tuple(words_of(title))):
            in_brackets = title.replace("[", "(").partition("(")[2]
            return column, unit_of(words_of(in_brackets)) if column in _WITH_UNITS else ""
        if title.lower() in _SENDERS:
            return "sender", ""
        is_message = not needs_line and re.search(r"[ =:][0-9]", title)  # as in "up 9000, down 41000"
        return ("", "") if is_message or words_of(title)[-1:] == ["by"] else None  # `Cleared by` is no time

    def layout_of(found: Collection[str]) -> set[str] | None:
        return next((each for each in layouts if all(set(found) & set(headings[name]) for name in each)), None)

    sheet = Sheet(
        content,
        source,
        {spelling: name for spelling, name in spellings.items() if name in own - named},
        lambda found: layout_of(found) is not None,
        ", ".join(map(shorten, rule.columns.values())) + f" (of {_EXPECTED})" if rule.columns else _EXPECTED,
        [name for column in _WITH_UNITS for name in headings[column]],
        special=special,
        vague=("device", "hostname"),
    )
    wanted = (layout_of(sheet.positions) or set()) | _OPTIONAL
    used = {column: own for column, own in headings.items() if column in wanted}
    if "event" in used:  # a table of alarms says in a column of its own whether each begins or ends
        used["alarm"] = tuple(name for name in _HEADINGS["event"] if name != first_heading(sheet, used["event"]))
    read = {sheet.positions[heading] for own in used.values() if (heading := first_heading(sheet, own))}
    unread = [title for position, title in enumerate(sheet.header) if title and position not in read]
    rows = LogRows(**vars(read_table(sheet, used, ["duration"])), unread=unread)
    if alarms := rows.columns.pop("alarm", None):
        events = rows.columns["event"].texts
        events[:] = (with_alarm_state(*pair) for pair in zip(events, alarms.texts, strict=True))
    return rows


def _messages(content: bytes | str, source: str, replay: Replay) -> LogRows | None:
    """Each line that has a date and a time is a row, whatever it tells. None if no line tells of a DSL link."""
    numbers, times, messages, undated = [], [], [], []
    year = replay.start.date.year if replay.start.date else 0
    begun = ""  # a page that is copied from a browser may give date, time and message a line each
    for number, line in _lines(content, source):
        if _PART_OF_A_STAMP.fullmatch(line) or not line.strip():
            begun = f"{begun} {line}".strip()[-40:]
            continue
        if found := find_stamp(line, year) or (begun and find_stamp(f"{begun} {line}", year)):
            numbers.append(number)
            first = _FIRST_OF_SEVERAL.search(line)
            times.append(((first and find_stamp(first[1], year)) or found)[0])
            messages.append(found[1])
        elif is_in_sync(line) is not None:
            undated.append(number)
        begun = ""
    if any(is_in_sync(message) is not None for message in messages):
        if undated:
            what = count(len(undated), "message")
            replay.warn(f"{what} of the link with no date and time cannot be replayed, the first in line {undated[0]}")
        columns = {"time": Column("time", times), "event": Column("event", messages)}
        return LogRows(source, numbers, columns, is_free_text=True)
    return None


def _lines(content: bytes | str, source: str) -> list[tuple[int, str]]:
    if isinstance(content, str):
        lines = _COLOURS.sub("", content).split("\n")
        return [(number, " ".join(line[:1000].split())) for number, line in enumerate(lines, 1)]
    records = (record for grid in read_grids(content, source) for record in grid.records)
    return [(number, re.sub(r" 00:00:00(?= [0-9]+:)", "", " ".join(cells)[:1000])) for number, cells in records]
