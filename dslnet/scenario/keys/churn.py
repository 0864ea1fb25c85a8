"""The keys of churn: who is switched on when, by a daily profile or by a log."""

import calendar
import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator, WithJsonSchema, model_validator

from dslnet import units
from dslnet.errors import InputError, unknown
from dslnet.formats.dates import Order
from dslnet.scenario.keys.fields import (
    File,
    KeyProblem,
    Maybe,
    Model,
    Name,
    Period,
    Selection,
    Share,
    Shorthand,
    as_list,
    key,
    parse_share,
)
from dslnet.scenario.keys.times import parse_curve

LogColumn = Literal["line", "on", "off", "duration", "time", "date", "event"]

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SPANS = {"weekday": "mon-fri", "weekdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun"}
_HOUR_S = 3600.0

# Hourly fixed-line traffic as a share of its peak (Orange France, 2013; Feknous et al.). It measures
# traffic, not modems switched on, so both presets are assumptions.
_TRAFFIC = (
    *(0.92, 0.82, 0.62, 0.45, 0.33, 0.25, 0.20, 0.19, 0.26, 0.36, 0.48, 0.60),
    *(0.70, 0.70, 0.71, 0.74, 0.80, 0.81, 0.84, 0.88, 0.91, 0.92, 0.99, 0.99),
)
_RESIDENTIAL = {hour * _HOUR_S: round(0.3 + 0.6 * share, 3) for hour, share in enumerate(_TRAFFIC)}
_HOME_ALL_DAY = {9 * _HOUR_S: 0.6, 10 * _HOUR_S: 0.72} | {hour * _HOUR_S: 0.8 for hour in range(11, 18)}
_PRESETS = {
    "residential": _RESIDENTIAL,
    "business": {6.5 * _HOUR_S: 0.25, 9 * _HOUR_S: 0.95, 17 * _HOUR_S: 0.95, 20 * _HOUR_S: 0.25},
}
_AT_WEEKENDS = {"residential": _RESIDENTIAL | _HOME_ALL_DAY, "business": {0.0: 0.25}}


def _read_profile(value: Any) -> str | dict[float, float]:
    """A preset stays a name, since what it stands for depends on the day."""
    if isinstance(value, str) and value[:1].isalpha():
        if value.lower() not in _PRESETS:
            raise InputError(unknown("churn preset", value, _PRESETS))
        return value.lower()
    if isinstance(value, dict):
        return parse_curve(value, units.parse_clock_s, parse_share)
    return {0.0: parse_share(value)}


def _write_profile(profile: str | dict[float, float]) -> Any:
    if isinstance(profile, str):
        return profile
    return {units.format_clock(clock_s): share for clock_s, share in profile.items()}


DailyProfile = Annotated[
    str | dict[float, float],
    PlainValidator(_read_profile),
    PlainSerializer(_write_profile),
    WithJsonSchema({"type": ["string", "number", "object"], "additionalProperties": {"type": ["number", "string"]}}),
]


def _day_number(name: str) -> int:
    for number, full_name in enumerate(_DAY_NAMES):
        if len(name) > 1 and full_name.startswith(name):
            return number
    raise InputError(unknown("day", name, [*DAYS, "weekdays", "weekend"]))


def _expand_days(value: Any) -> list[str]:
    numbers = set()
    for span in (part.strip().lower() for item in as_list(value) for part in str(item).split(",")):
        ends = re.split(r"\s*(?:[-\N{EN DASH}]| to )\s*", _SPANS.get(span, span), maxsplit=1)
        first, last = _day_number(ends[0]), _day_number(ends[-1])
        numbers |= {(first + step) % 7 for step in range((last - first) % 7 + 1)}
    return [DAYS[number] for number in sorted(numbers)]


class OnSomeDays(Model):
    """The base of a rule that may hold on some days of the week alone."""

    days: Maybe[Annotated[tuple[str, ...], Field(min_length=1), Shorthand(_expand_days)]] = key(
        None, None, "Only on these days: `[sat, sun]`, `mon-fri`, `weekdays` or `weekend`. `start` must have a date."
    )

    def holds_on(self, weekday: int | None) -> bool:
        """Monday is 0. A run with no date has no weekday."""
        return self.days is None or (weekday is not None and DAYS[weekday] in self.days)


class Churn(OnSomeDays):
    """A rule for when customers switch their modems on and off."""

    lines: Selection = key(None, ("*",), "The lines that come and go. For each line and day the last rule holds.")
    online: DailyProfile | None = key(
        None,
        None,
        "The share switched on: one number, clock times with shares (linear between), or the preset "
        "`residential` or `business` (both assumed shapes).",
    )
    mean_session_s: Period = key(
        "mean_session", 14_400.0, "Mean time switched on; shorter while the share falls faster than this allows."
    )
    disorderly: Share = key(None, 0.0, "The share of the leaves in which the plug is pulled, as by `unplug`.")
    log: File | None = key(
        None,
        None,
        "In place of `online`: a table with the columns line, on and off (or duration), or time, line and event; or a "
        "modem's own log. It governs the lines that it names, whatever other rules say, or else the rule's `lines`.",
    )
    dates: Maybe[Order] = key(
        None, None, "How to read a date such as 06/03/2026 in `log`; `auto` lets its rows decide."
    )
    columns: dict[LogColumn, Name] = key(
        None, {}, "The headings of `log` that are not recognised, as in `{line: user, on: start, off: stop}`."
    )
    records: Maybe[Literal["switching", "sync"]] = key(
        None,
        None,
        "Whether `log` tells of modems switched off, or of losses of sync, which are replayed as retrains and outages. "
        "`auto` is `sync` for a modem's own messages, and `switching` for any other table.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.online and not self.log:
            raise InputError("the key 'online' is missing (or 'log', to replay one)")
        for name in ("online", "days") if self.log else ("dates", "columns", "records"):
            if getattr(self, name):
                raise KeyProblem(name, "a rule has either `online` and its `days`, or a `log` and how to read it")
        if self.columns.keys() & {"on", "off"} and self.columns.keys() & {"time", "event"}:
            raise KeyProblem("columns", "a log has either `on` and `off`, or `time` and `event`")
        if len({title.casefold() for title in self.columns.values()}) < len(self.columns):
            raise KeyProblem("columns", "each needs a heading of its own")
        return self

    def shares_on(self, weekday: int | None) -> dict[float, float]:
        if isinstance(self.online, str):
            return (_AT_WEEKENDS if weekday in (calendar.SATURDAY, calendar.SUNDAY) else _PRESETS)[self.online]
        return self.online or {}
