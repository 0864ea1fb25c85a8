"""The times of a long log: finding one in a line of text, and parting it into a day and the seconds of that day."""

import re
from collections.abc import Iterable
from functools import cache

from dslnet.formats.dates import SPREADSHEET_DAY, UNIX_TIME, ZONE_HOURS

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?"
_YEAR = r"(?:19|20)\d\d"
_FRACTION = r"[.,]\d+(?!\d|[-./]\d+[-./]\d|:\d)"  # and not the next cell's date or time
_TIME = rf"\d\d?:\d\d(?::\d\d(?:{_FRACTION})?)?(?: ?[ap]m\b)?"
_ZONE = rf"(?:Z\b|(?: ?(?:UTC|GMT))? ?[+-]\d\d:?\d\d\b| (?-i:UTC|GMT|{'|'.join(ZONE_HOURS)})\b)?"
_BETWEEN = r"""(?:T|[\s,;|"-]{1,6})"""
# 18:00-19:00 may be a span, which only the whole text can tell.
CLOCK = re.compile(
    r"(?<![0-9:+-])((?:2[0-3]|[01]?[0-9]):[0-5][0-9](?::[0-5][0-9](?:[.,][0-9]+)?|(?!-[0-9]))(?![0-9:.,])"
    r"(?: ?[AaPp][Mm]\b|(?! ?[AaPp])))"
)


def find_stamp(line: str, year: int) -> tuple[str, str] | None:
    """The first date with a time in a line of a log, and the rest of the line.

    `17 Mar 26` is a day of 2026 only if that is the `year`. Otherwise it is March 26, after the number of the row.
    """
    found = _stamp(year).search(line)
    if not found:
        return None
    return " ".join(filter(None, found.groups())), f"{line[: found.start()]} {line[found.end() :]}"


@cache
def _stamp(year: int) -> re.Pattern[str]:
    date = (
        rf"(?:{_YEAR}[-./]\d\d?[-./]\d\d?|\d\d?[-./]\d\d?[-./](?:{_YEAR}|\d\d)|(?:{_YEAR}[ -])?{_MONTH}[ -]+\d\d?"
        rf"(?:,? {_YEAR})?|\d\d?\.?[ -]{_MONTH}(?:,?[ -]{_YEAR}|-\d\d| {year % 100:02})?)(?![\d:])"
    )
    date_first = rf"{_WEEKDAY}({date}){_BETWEEN}({_TIME}{_ZONE}(?: {_YEAR}\b(?![-./]))?)"
    unix = r"^\W?(1\d{9}(?:\.\d+|\d{3})?)\b"
    return re.compile(rf"(?<![\w.:/-])(?:{date_first}|({_TIME}){_BETWEEN}({date}))|{unix}", re.IGNORECASE | re.ASCII)


def split_days(texts: Iterable[str]) -> tuple[list[str], list[int], list[float]]:
    """The distinct days, spelt as in `texts`; and for each text its day's index, and the seconds since that began.

    A log has few days, so its dates can be parsed once each, however they are written. A text that cannot be parted
    is a day of its own.
    """
    days: dict[str, int] = {}
    clocks_s: dict[str, float | None] = {}
    indices, seconds = [], []
    split = CLOCK.split
    for text in texts:
        parts = split(text, 1)
        if len(parts) == 1:
            day, since_s = _split_number(text)
        else:
            before, clock, after = parts
            if (clock_s := clocks_s.get(clock)) is None:
                clock_s = clocks_s[clock] = _clock_s(clock)
            day, since_s = (text, 0.0) if clock_s is None else (f"{before}00:00:00{after}", clock_s)
        indices.append(days.setdefault(day, len(days)))
        seconds.append(since_s)
    return list(days), indices, seconds


def _clock_s(clock: str) -> float | None:
    hours, minutes, *seconds = clock.rstrip("AaPpMm ").replace(",", ".").split(":")
    hour = int(hours)
    if clock[-1] in "Mm":
        if hour > 12:
            return None
        hour = hour % 12 + (12 if clock[-2] in "Pp" else 0)
    return hour * 3600 + int(minutes) * 60 + (round(float(seconds[0]), 6) if seconds else 0.0)


def _split_number(text: str) -> tuple[str, float]:
    if unix := UNIX_TIME.fullmatch(text):
        return f"{unix[1][:5]}00000", float(f"{unix[1][5:]}.{unix[2] or 0}")
    if SPREADSHEET_DAY.fullmatch(text):
        return text[:5], round(float(text.replace(",", ".")) % 1 * 86_400)
    return text, 0.0
