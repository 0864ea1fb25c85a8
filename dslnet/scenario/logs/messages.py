"""What an event says of its line: a word in a table, or a modem's message, by its meaning and not by its make."""

import re
from collections.abc import Collection, Sequence
from enum import IntEnum

from dslnet.errors import InputError, Place
from dslnet.formats.cells import tidy
from dslnet.wording import name_some

_OF_DSL = re.compile(
    r"dsl|showtime|g\.99[234]|g\.fast|\bretrain|loss of (?:signal|sync|frame)|\bsync los[st]|\blost sync"
    r"|\blo[sf] (?:alarm|clear)"
    r"|\bline (?:\d+\W+)?(?:is |link )?(?:up|down|resync)"
)
_OF_ANOTHER_LAYER = re.compile(
    r"ppp|\b(?:w?lan|eth|ethernet|wi-?fi|internet\w*|vpn|ipsec|dhcp\w*|dns\w*|ntp\w*|usb|voip|sip|ipv[46]|lte)(?![a-z])"
    r"|\b(?:clock|time) ?(?:re)?sync"
)
_HOST = re.compile(
    r"[\s>0-9<]*?(?:[a-z0-9]+\.[a-z]+ )??([a-z0-9][\w.-]*) (?:[a-z0-9]+\.[a-z]+ )?[\w/.-]+(?:\[\d+\])?: "
)
_NO_HOST = re.compile(
    r"\w?dsl[\d+]*|line|link|port|[0-9]{1,4}|\w+\.(?:info|notice|warn\w*|err\w*|crit|alert|emerg|debug)"
)
_PORT = re.compile(
    r"(?:\b(?:line|port|portid|ifindex)[ #=.]*|dsl[ _-](?=\d+[,:/ ]+[a-z\d])|\bdsl|dsl(?=\d+/))"
    r"(\d{1,10}(?:/\d+)*)\b(?![.,]?\d| ?[km]b)"
)
_NO_NEWS = re.compile(  # the state that was left, a counter, a rate in one direction, or what has not happened
    r"from \w+ (?=to\b)|\w+ ?[-=]+>|\b(?:re(?:train|sync)\w*|loss of \w+|lost \w+)(?: count\w*| reason)? ?[:=] ?\d+"
    r"|\b(?:up|down)(?: ?/|[ -]?(?:stream|rate|speed|link)| ?[:=] ?\d| [\d.]+ ?[kmd]b)"
    r"|\b(?:no|without|last|previous|next|since) (?:a )?(?:re(?:train|sync)\w*|showtime)|\bre(?:trains|syncs)\b"
    r"|\bshowtime (?:count|time|duration)|\b(?:wait\w* for|(?:fail\w*|unable|trying) to) [^,;.]*"
)
_CLEARED = re.compile(r"\bclear(?:ed)?\b")
_END_OF_A_CLAUSE = re.compile(r"[,;(]|[.!] | - |$")
_IS = r"(?:link|line|dsl[\w+]*|state|status|connection|sync\w*|interface|is|to|now|went|goes|\d)[\s:='\"\[(_-]*"
_LINK = r"(?:link|line(?: \d+)?|dsl[\d+]*|state|status|connection|sync\w*)\W+(?:(?:is|was|has|been|now|successfully) )*"
_ALARM = r"(?:loss of|lost) (?:\w?dsl )?(?:signal|sync|frame|link|connection)|\blo[sf] (?=alarm|clear)"
_UP = (
    rf"{_IS}up\b(?! to )|showtime|{_LINK}(?:available|(?:re-?)?(?:established|connected|synchroni[sz]ed)|in sync)",
    rf"{_LINK}activated",
    r"(?:training|retrain|resync|sync\w*) (?:is |was )?(?:complete|done|success|succeeded|finished|regained|restored)",
    r"\bverfügbar|hergestellt|(?:training|sync\w*) (?:besteht|erfolgreich)",
)
_DOWN = (
    rf"{_IS}down\b|{_LINK}(?:unavailable|disconnected|lost|dropped|not (?:respond|answer|avail|sync|connect|establ))",
    rf"{_LINK}deactivated|{_ALARM}",
    r"(?:leav\w+|left|exit\w*|out of|not in)[ _](?:showtime|sync)|(?:showtime|sync\w*)[ _](?:los[st]|exit)",
    r"\b(?:no|keine?) (?:\w?dsl[ -])?(?:sync|signal)",
    r"training|handshake|\bre(?:train|sync)|\bsync\w* (?:start|beg)|g\.99\d\S* (?:started|channel|message)",
    r"antwortet nicht|nicht verfügbar|verloren|unterbrochen|getrennt",
)
_STATE = re.compile(f"(?P<up>{'|'.join(_UP)})|(?P<down>{'|'.join(_DOWN)})")
_SOME_STATE = re.compile(rf"{_LINK}[a-z]+\W*$")


class Says(IntEnum):
    """What a row of events says of its line."""

    OFF = 0
    ON = 1
    RETRAIN = 2  # off and, unless the next row says when, on again at once
    CLEARED = 3  # an alarm has ended
    NOTHING = 4
    UNKNOWN = 5


_WORDS = {
    **dict.fromkeys(("on", "up", "join", "start", "online", "connect", "connected", "1", "true"), Says.ON),
    **dict.fromkeys(("off", "down", "leave", "stop", "offline", "disconnect", "disconnected", "0", "false"), Says.OFF),
    **dict.fromkeys(("interim update", "alive", "accounting on", "accounting off"), Says.NOTHING),
}
ACCOUNTING_CODES = {"1": Says.ON, "2": Says.OFF, **dict.fromkeys("378", Says.NOTHING)}  # of RADIUS's Acct-Status-Type
_WORDS_OF_SYNC = {
    **dict.fromkeys(("sync", "synced", "restored"), Says.ON),
    **dict.fromkeys(("los", "lof", "lost", "loss", "drop", "no sync", "training", "handshake"), Says.OFF),
    **dict.fromkeys(("retrain", "resync"), Says.RETRAIN),
}


def meaning_of(text: str, is_free_text: bool) -> tuple[Says, bool]:
    """What an event says, and whether it speaks of sync."""
    if not is_free_text:
        word = re.sub("[_-]", " ", tidy(text).lower())
        word = re.sub(r"^(?:link|line|port) ?(?=up|down)| ?\([0-9]\)$", "", word)  # as in `linkDown(2)`
        if word in _WORDS or word in _WORDS_OF_SYNC:
            return (_WORDS | _WORDS_OF_SYNC)[word], word not in _WORDS
    says = _message_says(text)
    if says < Says.NOTHING:
        return says, True
    return says if is_free_text else Says.UNKNOWN, False


def is_in_sync(message: str) -> bool | None:
    """Whether the link is up or not. None if the message says neither."""
    return {Says.ON: True, Says.OFF: False}.get(_message_says(message))


def with_alarm_state(event: str, state: str) -> str:
    """An event and the cell that says whether it is raised or cleared, as one message."""
    return f"{event} cleared" if _CLEARED.fullmatch(state.strip().lower()) else event


def _message_says(message: str) -> Says:
    """The first thing that it says of the link decides, unless it has named another layer by the end of that clause."""
    text = message[:1000].lower()
    if not _OF_DSL.search(text):
        return Says.NOTHING
    text = text.removeprefix(" ").replace(_host(text), "", 1)
    news = _NO_NEWS.sub(" ", text)
    state = _STATE.search(news)
    end = state and _END_OF_A_CLAUSE.search(news, state.end())
    told = news[: end.start()] if end else news
    if _OF_ANOTHER_LAYER.search(told) or not _OF_DSL.search(told if _OF_ANOTHER_LAYER.search(text) else text):
        return Says.NOTHING
    if not state:
        return Says.UNKNOWN if news == text and _SOME_STATE.search(text) else Says.NOTHING
    if state.lastgroup == "up":
        return Says.ON
    return Says.CLEARED if _CLEARED.search(told) else Says.OFF


def senders(messages: Sequence[str], hosts: Sequence[str], lines: Collection[str], place: Place) -> list[str] | None:
    """The line that each message is of, if they name any of `lines`, as a collector's do. None if all are of one.

    `hosts` is empty unless a table has a column of them.
    """
    known = {line.casefold() for line in lines if not line.isdecimal()}
    texts = [message.casefold() for message in messages]
    named = [next((word for word in re.findall(r"[\w.@/-]+", text) if word in known), "") for text in texts]
    hosts = [tidy(host).casefold() for host in hosts] or list(map(_host, texts))
    names = [name or host for name, host in zip(named, hosts, strict=True)]
    is_named = not known.isdisjoint(names) and all(names)
    ports: dict[str, set[str]] = {}
    for name, text in zip(names, texts, strict=True):
        if port := _PORT.search(text.replace(name, "", 1)):
            ports.setdefault(name if is_named else "", set()).add(port[1])
    several = [("ports", each) for each in ports.values()] + [("senders", set() if is_named else set(names) - {""})]
    for what, found in several:
        if len(found) > 1:
            cause = f"it tells of several lines (the {what} {name_some(sorted(found))}); keep the messages of one"
            raise InputError(cause, place)
    return names if is_named else None


def _host(text: str) -> str:
    """The sender of a line of syslog, which stands before the program's name."""
    found = _HOST.match(text)
    return found[1] if found and not _NO_HOST.fullmatch(found[1]) else ""
