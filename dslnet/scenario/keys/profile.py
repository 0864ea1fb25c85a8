"""The keys of a profile, and the catalogue that `base` draws on."""

from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from dslnet import limits
from dslnet.directions import Direction
from dslnet.errors import InputError
from dslnet.formats.located_yaml import read_document
from dslnet.scenario.keys.fields import (
    Band,
    Density,
    Frequency,
    Maybe,
    Model,
    Name,
    PositiveDecibels,
    Power,
    Rate,
    Share,
    Shorthand,
    Sided,
    is_word,
    key,
    one_of,
)

Grade = Literal["ideal", "typical"]  # of equipment
# The keys of modems that only some profiles have.
FEATURES = ("retransmission", "virtual_noise", "sos", "low_power")

_AMATEUR_BANDS_KHZ = (
    (1800, 2000),
    (3500, 4000),
    (7000, 7300),
    (10100, 10150),
    (14000, 14350),
    (18068, 18168),
    (21000, 21450),
    (24890, 24990),
    (28000, 29700),
)


@cache
def catalogue() -> dict[str, Any]:
    return read_document(Path(__file__).with_name("profiles.yaml"))


def _check_range(tones: tuple[int, int]) -> tuple[int, int]:
    if tones[0] > tones[1]:
        raise InputError("a range of tones is [first, last], with the lower tone first")
    return tones


def _check_breakpoints(points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if any(left[0] > right[0] for left, right in pairwise(points)):
        raise InputError("a mask's breakpoints must be in order of rising frequency")
    return points


def _expand_notches(value: Any) -> Any:
    if is_word(value, "amateur", "true", "on"):
        return [[f"{low} kHz", f"{high} kHz"] for low, high in _AMATEUR_BANDS_KHZ]
    return [] if value is None or is_word(value, "none", "false", "off") else value


def _check_overhead(share: float) -> float:
    if share >= 1:
        raise InputError("the overhead must be less than 1")
    return share


Tone = Annotated[int, Field(ge=1, le=limits.HIGHEST_TONE)]
ToneRanges = Annotated[tuple[Annotated[tuple[Tone, Tone], AfterValidator(_check_range)], ...], Field(min_length=1)]
Mask = Annotated[
    tuple[tuple[Frequency, Density], ...],
    Field(min_length=1),
    Shorthand(lambda value: value if isinstance(value, list | tuple) else [["0 Hz", value]]),
    AfterValidator(_check_breakpoints),
]


class ProfileKeys(Model):
    """The tones, limits and coding of one direction of a DSL system."""

    base: Maybe[Annotated[Name, one_of("profile", catalogue)]] = key(
        None, None, "A profile of the catalogue, which supplies every key that is not given."
    )
    equipment: Grade = key(
        None,
        "ideal",
        "`typical` gives `base` the tones, bits, top rate, receiver noise and back-off of real modems (a calibration).",
    )
    tones: Maybe[ToneRanges] = key(None, None, "Inclusive ranges of multiples of 4312.5 Hz.")
    power_dbm: Power = key("power", 20.4, "The power budget.")
    gap_db: PositiveDecibels = key("gap", 12.8, "The SNR gap, margin included.")
    margin_db: PositiveDecibels = key(
        "margin", 6.0, "The part of the gap that is the target margin. Without `gap`, the gap moves with it."
    )
    mask: Maybe[Mask] = key(
        None, None, "`none`, a flat level, or [frequency, level] breakpoints, joined straight over log f."
    )
    bits: Literal["continuous", "integer"] = key(None, "continuous", "Whether a tone carries whole bits only.")
    max_bits: Maybe[Annotated[int, Field(ge=1, le=60)]] = key(None, None, "The most bits on one tone.")
    notches: Annotated[tuple[Band, ...], Shorthand(_expand_notches)] = key(
        None, (), "`amateur`, or bands in which the mask is -80 dBm/Hz."
    )
    overhead: Annotated[Share, AfterValidator(_check_overhead)] = key(
        None, 0.0, "The share of the line rate that framing takes. Every reported rate is net of it."
    )
    top_rate_bps: Maybe[Rate] = key(
        "top_rate", None, "The most that the equipment can carry. It caps attainable rates and guarantees too."
    )
    receiver_noise: Maybe[Mask] = key(
        None, None, "The receiver's own noise, which adds to `noise`: a flat level, or breakpoints as for `mask`."
    )


class Profile(ProfileKeys, Sided):
    """The tones, limits and coding of a DSL system."""

    down: Maybe[ProfileKeys] = key(None, None, "Keys of a profile, for the downstream alone.")
    up: Maybe[ProfileKeys] = key(None, None, "Keys of a profile, for the upstream alone.")

    def resolved(self, direction: Direction, inherited: "Profile | None" = None) -> "Profile":
        """Every key filled in: from `base`, or else from the profile that this one refines."""
        if self.down or self.up:
            return self.one_way(direction).resolved(direction, inherited)
        start = _from_catalogue(self.base, direction, self.equipment) if self.base else inherited or Profile()
        changes = self.given()
        if "equipment" in changes:
            start = start.model_copy(update=start.changes_for(self.equipment, direction))
        if "margin_db" in changes:
            changes.setdefault("gap_db", start.gap_db + (self.margin_db - start.margin_db))
        return start.model_copy(update=changes)

    def has(self, feature: str) -> bool:
        """Whether its modems can use a key that not all systems have. A profile with no `base` has them all."""
        return not self.base or feature in catalogue()[self.base]["features"]

    @property
    def port_base_w(self) -> float:
        """What a port of this system draws besides its line driver."""
        return float(catalogue()[self.base or "adsl"]["port_base_w"])

    def changes_for(self, equipment: Grade, direction: Direction) -> dict[str, Any]:
        """What other equipment changes in a resolved profile. Values that are not the catalogue's stay."""
        if not self.base:
            return {}
        old = _from_catalogue(self.base, direction, self.equipment)
        new = _from_catalogue(self.base, direction, equipment)
        return {name: value for name, value in new if getattr(self, name) == getattr(old, name) != value}


@cache
def _from_catalogue(name: str, direction: Direction, equipment: Grade) -> Profile:
    entry = catalogue()[name]
    keys = {"base": name, "equipment": equipment, "max_bits": 15, "overhead": entry["overhead"]} | entry[direction]
    return Profile.model_validate(keys | entry["typical"][direction] if equipment == "typical" else keys)


NamedProfile = Annotated[Profile, Shorthand(lambda value: {"base": value} if isinstance(value, str) else value)]
