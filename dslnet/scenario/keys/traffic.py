"""The keys of traffic: what customers ask of their lines, at random or by a table of usage."""

import calendar
from functools import cache
from typing import Annotated, Any, Self

from pydantic import (
    PlainSerializer,
    PlainValidator,
    SerializerFunctionWrapHandler,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    WrapSerializer,
    WrapValidator,
    model_validator,
)

from dslnet import limits, units
from dslnet.directions import Direction
from dslnet.errors import InputError, shorten, unknown
from dslnet.formats.dates import Order
from dslnet.scenario.keys.churn import OnSomeDays
from dslnet.scenario.keys.fields import (
    File,
    KeyProblem,
    Maybe,
    Model,
    Quantity,
    Selection,
    Several,
    Shorthand,
    is_word,
    key,
)
from dslnet.scenario.keys.times import parse_curve

_MOST_ACTIVE = 1000

# Both presets are assumptions. The homes' mean of 1.40 Mbit/s on weekdays is that of British lines in 2021.
_HOME_WEIGHTS = (0.6, 0.25, 0.5, 0.95, 1.1, 1.25, 1.85, 1.5)  # by three hours from midnight
_HOME_WEIGHTS_AT_WEEKENDS = (0.75, 0.25, 0.5, 1.3, 1.5, 1.55, 1.85, 1.5)
_MOST_KINDS = 100
_BURSTS = {"rate": "256 kbps", "mean_length": "6 s", "active": 0.005}  # one in 20 minutes, day and night


def _videos(weights: tuple[float, ...]) -> dict[str, Any]:
    active = {f"{3 * n + 1:02}:30": round(0.28 * weight, 4) for n, weight in enumerate(weights)}
    return {"rate": "5 Mbps", "mean_length": "30 min", "active": active}


def _calls(active: Any) -> dict[str, Any]:
    return {"rate": "2 Mbps", "mean_length": "15 min", "active": active}


_PRESETS = {  # on weekdays, and at weekends
    "residential": (_videos(_HOME_WEIGHTS), _videos(_HOME_WEIGHTS_AT_WEEKENDS)),
    "business": (_calls({"07:00": 0.02, "09:00": 2, "17:00": 2, "19:00": 0.02}), _calls(0.02)),
}


def _parse_number_at_once(value: Any) -> float:
    try:
        number = float(str(value))
    except ValueError:
        number = -1.0
    if not 0 <= number <= _MOST_ACTIVE:
        raise InputError(f"{shorten(value)} is not a mean number of streams from 0 to {_MOST_ACTIVE:,}")
    return number


def _read_curve(value: Any) -> dict[float, float]:
    return parse_curve(
        value if isinstance(value, dict) else {"00:00": value}, units.parse_clock_s, _parse_number_at_once
    )


def _write_curve(curve: dict[float, float]) -> Any:
    return curve[0.0] if list(curve) == [0.0] else {units.format_clock(clock_s): n for clock_s, n in curve.items()}


class Streams(Model):
    """One kind of stream. Streams come and go at random, and each wants a steady rate."""

    rate_bps: Annotated[float, Quantity(units.RATE, 1, limits.DEMAND_BPS)] = key("rate", ..., "What each one wants.")
    mean_length_s: Annotated[float, Quantity(units.TIME, 1, limits.DURATION_S)] = key(
        "mean_length", 1800.0, "How long one lasts on average; less while `active` falls faster than this allows."
    )
    active: Annotated[
        dict[float, float],
        PlainValidator(_read_curve),
        PlainSerializer(_write_curve),
        WithJsonSchema({"type": ["number", "object"], "additionalProperties": {"type": "number"}}),
    ] = key(None, ..., "The mean number at once on a line: one number, or clock times with numbers (linear between).")


def _read_streams(value: Any, read: ValidatorFunctionWrapHandler) -> Any:
    """A preset stays a name, since what it stands for depends on the day."""
    if isinstance(value, list | tuple) and len(value) > _MOST_KINDS:
        raise InputError(f"a rule may have at most {_MOST_KINDS} kinds of stream")
    if not isinstance(value, str | bool):
        return read(value)
    if is_word(value, "none", "off", "false"):
        return ()
    if not is_word(value, *_PRESETS):
        raise InputError(unknown("traffic preset", value, _PRESETS))
    return str(value).strip().lower()


def _write_streams(streams: Any, write: SerializerFunctionWrapHandler) -> Any:
    return streams if isinstance(streams, str) else write(streams)


@cache
def _preset(name: str, is_weekend: bool) -> tuple[Streams, ...]:
    return tuple(map(Streams.model_validate, (_PRESETS[name][is_weekend], _BURSTS)))


class Traffic(OnSomeDays):
    """A rule for what customers ask of their lines."""

    lines: Selection = key(None, ("*",), "The lines that carry it. For each line and day the last rule holds.")
    direction: Maybe[Direction] = key(None, None, "Which way it flows; `auto` is downstream, if that is simulated.")
    streams: Annotated[
        Several[Streams],
        Shorthand(lambda value: value, {"enum": ["none", *_PRESETS]}),
        WrapValidator(_read_streams),
        WrapSerializer(_write_streams),
    ] = key(
        None,
        (),
        "Random streams (an unchecked model): one kind, a list of kinds, `none`, or an unchecked preset: "
        "`residential` (5 Mbit/s videos, "
        "1.4 Mbit/s on average, most in the evening) or `business` (two 2 Mbit/s calls in office hours). "
        "Both add a short burst about every 20 min.",
    )
    log: File | None = key(
        None,
        None,
        "In place of `streams`: a table with the columns time, line and rate, or line, start, end and rate. "
        "If it also has a column direction, the rule takes the rows of its own. "
        "It governs the lines that it names, whatever other rules say.",
    )
    dates: Maybe[Order] = key(
        None, None, "How to read a date such as 06/03/2026 in `log`; `auto` lets its rows decide."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if "streams" not in self.model_fields_set and not self.log:
            raise InputError("the key 'streams' is missing (or 'log', to replay a table of usage)")
        for name in ("streams", "days") if self.log else ("dates",):
            if getattr(self, name):
                raise KeyProblem(name, "a rule has either `streams` and its `days`, or a `log` and its `dates`")
        return self

    def streams_on(self, weekday: int | None) -> tuple[Streams, ...]:
        streams: str | tuple[Streams, ...] = self.streams
        if isinstance(streams, str):
            return _preset(streams, weekday in (calendar.SATURDAY, calendar.SUNDAY))
        return streams
