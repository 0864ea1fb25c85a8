"""Quantities as people write them (`4 km`, `1h30m`), and the constants of DMT."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal

from dslnet.errors import InputError, shorten

TONE_SPACING_HZ = 4312.5
SYMBOLS_PER_S = 4000.0
DAY_S = 86_400.0
WH_J, KWH_J = 3600.0, 3.6e6
NATS_PER_DB = math.log(10) / 10

_NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]{1,3})?"
_TERM = re.compile(rf"({_NUMBER}) ?([a-z/%]+) ?")
_MICRO = str.maketrans("\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}", "uu")
_SHORT_TIME_S = 0.1
_CLOCK = re.compile(r"([0-9]{1,2}):([0-5][0-9])(?::([0-5][0-9]))?")


@dataclass(frozen=True)
class Dimension:
    """A kind of quantity, and its units as multiples of the unit that dslnet computes in."""

    name: str
    example: str
    factors: dict[str, str]
    written: tuple[str, ...]  # the units that `format` may choose, largest first

    def factor(self, unit: str) -> Decimal | None:
        """The size of `unit`, in any letter case; None if it is not a unit of this dimension."""
        return next((Decimal(f) for name, f in self.factors.items() if name.lower() == unit.lower()), None)

    def parse(self, value: object) -> float:
        text = " ".join(str(value).replace("\N{MINUS SIGN}", "-").translate(_MICRO).lower().split())
        units = ", ".join(self.written if self is TIME else self.factors)
        if re.fullmatch(_NUMBER, text[:100]):
            raise InputError(f"{shorten(value)} needs a unit ({units}), as in {self.example!r}")
        terms = _TERM.findall(text) if len(text) <= 100 and not _TERM.sub("", text) else []
        compound = self is TIME and not any(number[0] in "+-" for number, _ in terms)
        amounts = [self._amount(number, unit) for number, unit in terms]
        if not amounts or None in amounts or (len(amounts) > 1 and not compound):
            raise InputError(f"{shorten(value)} is not {self.name}; write it like {self.example!r} ({units})")
        total = sum(amount for amount in amounts if amount is not None)
        if not math.isfinite(total):
            raise InputError(f"{shorten(value)} is out of range")
        return total

    def _amount(self, number: str, unit: str) -> float | None:
        factor = self.factor(unit)
        if factor is None:
            return None
        amount = float(Decimal(number) * factor)
        if self is POWER and unit != "dbm":
            return 10 * math.log10(amount) if amount > 0 else -math.inf
        return amount

    def format(self, amount: float) -> str:
        """Text that parses back to exactly `amount`."""
        for unit in self.written[:-1]:
            scaled = amount / float(self.factors[unit])
            text = f"{scaled:.6g} {unit}"
            tidy = scaled.is_integer() or self is not TIME
            if abs(scaled) >= 1 and tidy and self.parse(text) == amount:
                return text
        if self is TIME and 0 < amount < _SHORT_TIME_S:
            text = f"{amount * 1e6:.6g} us" if amount < 1e-3 else f"{amount * 1e3:.6g} ms"
            if self.parse(text) == amount:
                return text
        return f"{repr(float(amount)).removesuffix('.0')} {self.written[-1]}"


LENGTH = Dimension(
    "a length", "4 km", {"m": "1", "km": "1e3", "ft": "0.3048", "kft": "304.8", "mi": "1609.344"}, ("km", "m")
)
TIME = Dimension(
    "a time",
    "90 s",
    {"us": "1e-6", "ms": "1e-3", "s": "1", "sec": "1", "m": "60", "min": "60", "h": "3600", "d": "86400"}
    | {"seconds": "1", "minutes": "60", "hour": "3600", "hours": "3600", "day": "86400", "days": "86400"},
    ("d", "h", "min", "s"),
)
RATE = Dimension(
    "a rate",
    "6 Mbps",
    {"bps": "1", "kbps": "1e3", "Mbps": "1e6", "Gbps": "1e9"}
    | {"bit/s": "1", "kbit/s": "1e3", "Mbit/s": "1e6", "Gbit/s": "1e9"},
    ("Mbps", "kbps", "bps"),
)
FREQUENCY = Dimension("a frequency", "500 kHz", {"Hz": "1", "kHz": "1e3", "MHz": "1e6"}, ("MHz", "kHz", "Hz"))
POWER = Dimension("a power", "20.4 dBm", {"dBm": "1", "mW": "1", "W": "1e3"}, ("dBm",))
DENSITY = Dimension("a power spectral density", "-140 dBm/Hz", {"dBm/Hz": "1"}, ("dBm/Hz",))
RATIO = Dimension("a ratio in decibels", "6 dB", {"dB": "1"}, ("dB",))


def parse_clock_s(value: object) -> float:
    """Seconds since midnight, from `18:30` or `18:30:15`."""
    match = _CLOCK.fullmatch(str(value).strip())
    seconds = int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0) if match else math.inf
    if seconds > DAY_S:
        raise InputError(f"{shorten(value)} is not a clock time from '00:00' to '24:00'")
    return float(seconds)


def format_clock(time_s: float) -> str:
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes // 60:02d}:{minutes % 60:02d}" + (f":{seconds:02d}" if seconds else "")


def format_span(time_s: float) -> str:
    """A time for people to read, in its two largest units: `3 h 20 min`."""
    if time_s < 60:
        return f"{time_s:.3g} s"
    rest = round(time_s)
    parts: list[str] = []
    for unit, size in (("d", 86_400), ("h", 3600), ("min", 60), ("s", 1)):
        count, rest = divmod(rest, size)
        if count or parts:
            parts.append(f"{count} {unit}" if count else "")
    return " ".join(parts[:2]).strip()


def format_energy(energy_j: float) -> str:
    """An energy for people to read, in the unit that suits its size."""
    for unit, size_j in (("kWh", KWH_J), ("Wh", WH_J)):
        if abs(energy_j) >= size_j:
            return f"{energy_j / size_j:,.2f} {unit}"
    return f"{energy_j:,.1f} J"


def from_db(ratio_db: float) -> float:
    return float(10 ** (ratio_db / 10))


def watts(power_dbm: float) -> float:
    return 1e-3 * from_db(power_dbm)


def dbm(power_w: float) -> float | None:
    """None for silence, which has no level."""
    return 10 * math.log10(power_w * 1e3) if power_w > 0 else None
