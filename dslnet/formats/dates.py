"""Dates as people and their programs write them. With slashes, whether the day comes first is never guessed."""

import contextlib
import re
import unicodedata
from calendar import isleap
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, timedelta, timezone
from functools import cache
from typing import Literal

from dslnet.errors import InputError, Place, shorten

Order = Literal["day-first", "month-first"]

ORDERS: tuple[Order, ...] = ("day-first", "month-first")
_YEAR_FIRST = re.compile(r"(?<![0-9:])([0-9]{4})[-./] ?([0-9]{1,2})[-./] ?([0-9]{1,2})(?![0-9])\.?")
_YEAR_LAST = re.compile(r"(?<![0-9:./-])([0-9]{1,2})([-./]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{2})(?![0-9])\.?")
_MONTH_NAME = re.compile(r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)
_COMPACT = re.compile(r"(?:19|20)[0-9]{6}(?:[T ]?[0-9]{4}(?:[0-9]{2})?.*)?")
_CLOCK_WITHOUT_COLONS = re.compile(  # after a date, as in file names: 2026-03-06_18-05-00
    r"^([^:]*?(?:[0-9]+[-./] ?[0-9]+[-./] ?[0-9]+|[A-Za-z]{3}[^:]{0,12}?[ -][0-9]{4}))[T_, -]+"
    r"([0-9]{1,2})([.h_-])([0-9]{2})(?:\3([0-9]{2}))?(?![0-9:])(?(5)|(?![.,][0-9]))"
)
_STANDARD = re.compile(r"2[0-9]{3}-[0-9]{2}-[0-9]{2} [0-9]{2}:[0-9]{2}(?::[0-9]{2})?(?:[+-]0[0-9]:[0-5][0-9])?")
_ISO = re.compile(r"[0-9-]{8,10}(?:[T ][0-9]{2}(?:[0-9:].*|[Z+].*)?)?")
_TIME_OF_DAY = re.compile(  # with its offset from UTC
    r"(?<![0-9+])[0-9]{1,2}(?:(?::[0-9]{2}){1,2}(?:[.,][0-9]+)?|(?= ?[ap]\.?m))(?: ?[ap]\.?m\.?)?"
    r"(?: ?(?:UTC|GMT)? ?[+-][0-9]{1,4}(?::[0-9]{2})?(?![0-9:]| ?[ap]m))?",
    re.IGNORECASE,
)
_SPAN_OR_OFFSET = re.compile(r"(?<![0-9:])([0-9]{1,2}):([0-9]{2})-([0-9]{1,2}):([0-9]{2})")
_OFFSETS = timedelta(hours=-12), timedelta(hours=14)
_END_OF_DAY = re.compile(r"(?<![0-9:])24:00(?::00)?(?![0-9:])")
SPREADSHEET_DAY = re.compile(r"[3-6][0-9]{4}(?:[.,][0-9]+)?")  # 1982 to 2091
UNIX_TIME = re.compile(r"(1[0-9]{9})[.,]?([0-9]{3}|(?<=[.,])[0-9]+)?")  # seconds or milliseconds, 2001 to 2033
ZONE_HOURS = {
    "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3,
    "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
}  # fmt: skip


class AmbiguousDate(InputError):
    """The error for a date that could be day-first or month-first."""


class NoYear(InputError):
    """The error for a date that has a day and a month only."""


def looks_like_date(text: str) -> bool:
    return any(pattern.search(text) for pattern in (_YEAR_FIRST, _YEAR_LAST, _MONTH_NAME))


def parse_date(text: str, order: Order | None = None, near: date | None = None) -> datetime:
    """A date, at midnight unless it has a time.

    With no `order`, one that could be read both ways is day-first if it has dots, and is refused otherwise.
    One with no year, as syslog writes it, gets the year that puts it nearest to `near`.
    """
    if _STANDARD.fullmatch(text):  # a long curve has one in each row
        with contextlib.suppress(ValueError):
            return datetime.fromisoformat(text)
    year_last = _YEAR_LAST.search(_plain(text))
    orders = [order] if order else ORDERS if year_last else ORDERS[:1]
    readings = [when for each in orders if (when := _read(text, each, near))]
    if not readings:
        if not near and _read(text, orders[0], date(2000, 7, 1)):
            raise NoYear(f"{shorten(text)} is not a date: it has no year; write it like '2026-03-06 18:00'")
        how = f" when read {order}" if order and year_last else ""
        raise InputError(f"{shorten(text)} is not a date{how}; write it like '2026-03-06 18:00'")
    first, *others = sorted(set(readings[:1] if year_last and year_last[2] == "." else readings))
    if others:
        choices = " or ".join(f"{each:%Y-%m-%d}" for each in (first, *others))
        raise AmbiguousDate(f"{shorten(text)} could be day-first or month-first; write {choices}")
    return first


def settle_order(cells: Iterable[tuple[str, Place]]) -> Order | None:
    """The order that a table's dates prove, such as day-first by 25/03/2026."""
    proofs: dict[Order, tuple[str, Place]] = {}
    for text, place in cells:
        if match := _YEAR_LAST.search(_plain(text)):
            first, second = int(match[1]), int(match[3])
            if min(first, second) <= 12 < max(first, second) <= 31:
                proofs.setdefault("day-first" if first > 12 else "month-first", (text, place))
    if len(proofs) > 1:
        (order, (text, place)), (other_order, (other, other_place)) = proofs.items()
        cause = f"{shorten(other)} is {other_order}, but {shorten(text)} in line {place.line} is {order}"
        raise InputError(cause, other_place)
    return next(iter(proofs), None)


def format_date(when: datetime) -> str:
    """Text that parses back to exactly `when`."""
    return when.isoformat(" ", "auto" if when.second or when.microsecond else "minutes")


def _plain(text: str) -> str:
    text = " ".join(unicodedata.normalize("NFKC", text[:100]).lstrip("'").split())
    text = re.sub("[\N{HYPHEN}-\N{EM DASH}\N{MINUS SIGN}]", "-", text)
    return _CLOCK_WITHOUT_COLONS.sub(_with_colons, text)


def _read(text: str, order: Order, near: date | None) -> datetime | None:
    text = _plain(text)
    if SPREADSHEET_DAY.fullmatch(text):
        return datetime(1899, 12, 30) + timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
    if match := UNIX_TIME.fullmatch(text):
        return datetime.fromtimestamp(float(f"{match[1]}.{match[2] or 0}"), UTC)
    if not looks_like_date(text) and not _COMPACT.fullmatch(text):
        return None
    if _may_be_span(text) and not _YEAR_FIRST.match(text):
        return None
    with contextlib.suppress(ValueError, OverflowError):
        text, days = _END_OF_DAY.subn("00:00", _with_year_first(text, order))
        when = _read_any_spelling(text, near) + timedelta(days)
        is_on_earth = _OFFSETS[0] <= (when.utcoffset() or timedelta()) <= _OFFSETS[1]
        return when if is_on_earth and 1900 < when.year < 3000 else None
    return None


def _with_year_first(text: str, order: Order) -> str:
    if match := _YEAR_FIRST.search(text):
        year, month, day = match.groups()
    elif match := _YEAR_LAST.search(text):
        year = str(_full_year(int(match[4])))
        day, month = (match[1], match[3]) if order == "day-first" else (match[3], match[1])
    else:
        return text
    return f"{text[: match.start()]}{date(int(year), int(month), int(day))}{text[match.end() :]}"


def _full_year(year: int) -> int:
    """As POSIX has it, 69 is 1969 and 68 is 2068."""
    return year if year > 99 else year + (1900 if year > 68 else 2000)


def _with_colons(found: re.Match[str]) -> str:
    day, hours, _, minutes, seconds = found.groups()
    return f"{day} {hours}:{minutes}" + (f":{seconds}" if seconds else "")


def _may_be_span(text: str) -> bool:
    """Whether 08:00-09:00 could be an hour of the day rather than an offset from UTC, as it is in ISO 8601."""
    return any((int(a), b) < (int(c), d) for a, b, c, d in _SPAN_OR_OFFSET.findall(text))


def _read_any_spelling(text: str, near: date | None) -> datetime:
    if _ISO.fullmatch(text):
        with contextlib.suppress(ValueError):
            return datetime.fromisoformat(text)
    day, times = _TIME_OF_DAY.subn(" ", text, count=1)
    if re.search(":[0-9]", day) or len(re.findall("[0-9]+", _MONTH_NAME.sub(" 1 ", day))) + times > 4:
        raise ValueError("it holds more than a date and one time")  # dateutil would pass over the rest
    text = re.sub(r"(?:UTC|GMT) ?(?=[+-])", "", text)  # dateutil would turn the sign round
    # What the text leaves out comes from the default, so it shows as a difference.
    defaults = datetime(2000, 1, 1), datetime(2004, 3, 3)
    when, other = (_parser()(text, default=default, tzinfos=_zone) for default in defaults)
    if when == other:
        return when
    if not near or when.replace(year=other.year) != other:
        raise ValueError("the year, month or day is missing")
    years = [year for year in range(near.year - 1, near.year + 2) if (when.month, when.day) != (2, 29) or isleap(year)]
    return min((when.replace(year=year) for year in years), key=lambda each: abs(each.date() - near))


@cache
def _parser() -> Callable[..., datetime]:
    """dateutil's, whose own century for a short year would depend on the day that it is asked."""
    from dateutil import parser

    words = parser.parserinfo()
    words.convertyear = lambda year, century_specified=False: year if century_specified else _full_year(year)
    parse: Callable[..., datetime] = parser.parser(words).parse
    return parse


def _zone(name: str | None, offset_s: int | None) -> timezone | None:
    if offset_s is not None:
        return timezone(timedelta(seconds=offset_s))
    if name and name not in ZONE_HOURS:
        raise ValueError("an unknown time zone")
    return timezone(timedelta(hours=ZONE_HOURS[name])) if name else None
