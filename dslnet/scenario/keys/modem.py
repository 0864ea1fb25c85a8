"""The keys that configure a modem."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from dslnet.scenario.keys.back_off import DpboKey, UpboKey
from dslnet.scenario.keys.features.low_power import LowPowerKey
from dslnet.scenario.keys.features.port import PortPowerKey
from dslnet.scenario.keys.features.protection import Interleaving, Protection, RetransmissionKey
from dslnet.scenario.keys.features.sos import SosKey
from dslnet.scenario.keys.features.virtual_noise import VirtualNoiseKey
from dslnet.scenario.keys.fields import (
    Decibels,
    KeyProblem,
    Maybe,
    Model,
    Name,
    Period,
    PositiveDecibels,
    Power,
    Rate,
    Selection,
    Share,
    Sided,
    Time,
    key,
    laid_over,
)
from dslnet.scenario.keys.profile import NamedProfile, Profile

_KEYS_OF_THE_WHOLE_LINE = {"online", "training_s", "port_power", "vectored", "reflection", "quiet_time_s"}
_KINDS_OF_PROTECTION = ("protection", "retransmission")


class ModemSettings(Model):
    """How one line's modem is set up."""

    algorithm: Name = key(None, "iwf", "How it shapes its spectrum.")
    options: dict[str, Any] = key(None, {}, "The algorithm's own keys. A change of algorithm clears them.")
    target_bps: Maybe[Rate] = key("target", None, "The rate that it should reach.")
    weight: float = key(None, 1.0, "Its weight in the sum of rates that SCALE and the SMC maximise.", ge=0, le=1e6)
    power_dbm: Maybe[Power] = key("power", None, "Overrides the profile's power budget.")
    declared_power_dbm: Maybe[Power] = key(
        "declared_power", None, "The budget that the other lines' guarantees assume, if not the true one."
    )
    profile: Maybe[NamedProfile] = key(None, None, "Its own profile. A mapping with no `base` refines the scenario's.")
    reference: Maybe[Name] = key(
        None, None, "The line that `asb` and `reference-*` protect; `auto` is the weakest that it disturbs."
    )
    upbo: UpboKey = key(
        None, None, "Upstream power back-off: a list of bands, or `on` (unchecked values with `ideal` equipment)."
    )
    dpbo: DpboKey = key(None, None, "Downstream shaping at a cabinet: a mapping, or `on` (an unchecked rule).")
    online: bool = key(None, True, "Whether it is switched on at time zero, unless churn covers it.")
    vectored: bool = key(
        None, True, "`false` takes it out of its `vectoring` group. Under the linear model it retrains to come back."
    )
    reflection: Share = key(
        None, 1.0, "The share of the signal's amplitude that its end reflects when it is unplugged."
    )
    quiet_time_s: Time = key("quiet_time", 2.5, "How long its port goes on sending then (unchecked value).")
    training_s: Time = key("training", 30.0, "Time from switching on to showtime. It is silent meanwhile.")
    period_s: Period = key("period", 10.0, "Time between measurements.")
    phase_s: Maybe[Time] = key("phase", None, "When its clock first ticks; `auto` draws it from the seed.")
    jitter: Share = key(None, 0.1, "Each tick moves at random within this share of the period.")
    deadband_db: PositiveDecibels = key(
        "deadband", 0.05, "No update until the noise has changed by more than this on some tone."
    )
    measurement_error_db: PositiveDecibels = key(
        "measurement_error", 0.0, "Standard deviation of each measurement, per tone."
    )
    sleep: bool = key(None, True, "Skip ticks that would change nothing. The results are the same either way.")
    adaptation: Literal["instant", "sra", "fixed"] = key(None, "sra", "How the customer's rate follows the line.")
    min_rate_bps: Maybe[Rate] = key("min_rate", None, "It does not come up, or shift down, under this rate.")
    max_rate_bps: Maybe[Rate] = key("max_rate", None, "The service cap.")
    upshift_margin_db: Maybe[Decibels] = key(
        "upshift_margin", None, "SRA raises the rate above this margin; `auto` is 1 dB over the target."
    )
    upshift_time_s: Time = key("upshift_time", 8.0, "How long the margin must stay that high.")
    downshift_margin_db: Maybe[Decibels] = key(
        "downshift_margin", None, "SRA lowers the rate under this margin; `auto` is 1 dB under the target."
    )
    downshift_time_s: Time = key("downshift_time", 2.0, "How long the margin must stay that low.")
    min_margin_db: Maybe[Decibels] = key(
        "min_margin", None, "It retrains under this margin; `auto` is 0 dB, or the downshift margin if lower."
    )
    retrain_time_s: Period = key("retrain_time", 60.0, "How long the margin must stay that low (unchecked value).")
    target_margin_db: Maybe[PositiveDecibels] = key(
        "target_margin", None, "Overrides the profile's margin. The gap moves with it, so more margin is less rate."
    )
    protection: Maybe[Interleaving] = key(
        None, None, "Interleaving against impulse noise, at a cost in rate and delay."
    )
    retransmission: RetransmissionKey = key(
        None,
        None,
        "The other kind of protection, by an unchecked model; each replaces the other. "
        "`on` is inp 40, rein_inp 2 and reserve 0.01.",
    )
    retrain_after_ses: Maybe[Annotated[int, Field(ge=1, le=3600)]] = key(
        None, None, "It retrains after so many severely errored seconds in a row, such as 10."
    )
    sos: SosKey = key(
        None, None, "A quick fall of rate when the margin is negative: `on`, or a mapping (unchecked rule)."
    )
    virtual_noise: VirtualNoiseKey = key(
        None,
        None,
        "A noise to load bits against, where the real one is lower: `full-binder`, a level, breakpoints, or a mapping "
        "(an unchecked rule).",
    )
    low_power: LowPowerKey = key(None, None, "A quiet line steps its downstream power down (L2): `on`, or a mapping.")
    port_power: PortPowerKey = key(
        None,
        None,
        "Count the energy at its port: `on`, or the model's values (unchecked). Traffic and low power imply it.",
    )

    def updated(self, rule: "ModemRule") -> "ModemSettings":
        """These settings, overridden by the keys of a rule for one direction."""
        given = {name: value for name, value in rule.given().items() if name in ModemSettings.model_fields}
        changes = {name: laid_over(getattr(self, name), value) for name, value in given.items()}
        kept = self.options if changes.get("algorithm", self.algorithm) == self.algorithm else {}
        replaced = dict.fromkeys(_KINDS_OF_PROTECTION) if rule.protected_by else {}
        return self.model_copy(update=replaced | changes | {"options": kept | rule.options})

    @property
    def protected_by(self) -> Protection | None:
        """Its protection, of either kind."""
        return self.retransmission or self.protection

    def refined(self, profile: Profile) -> Profile:
        """A resolved profile, with this line's own margin and the cost of its protection."""
        changes = {}
        if self.target_margin_db is not None:
            changes["margin_db"] = self.target_margin_db
            changes["gap_db"] = profile.gap_db + (self.target_margin_db - profile.margin_db)
        if self.protected_by:
            changes["overhead"] = 1 - (1 - profile.overhead) * (1 - self.protected_by.cost)
        return profile.model_copy(update=changes) if changes else profile

    def takes_a_retrain(self, old: "ModemSettings", aims_at_target: bool) -> bool:
        """Whether they differ from the old settings in what is agreed in training. That includes a fixed rate."""
        keys = ["profile", "target_margin_db", "protected_by", "virtual_noise"]
        if self.adaptation == "fixed":
            keys += ["min_rate_bps", "max_rate_bps"]
            if aims_at_target:
                keys.append("target_bps")
        return any(getattr(old, name) != getattr(self, name) for name in keys)

    def budget_dbm(self, profile: Profile) -> float:
        return profile.power_dbm if self.power_dbm is None else self.power_dbm

    def thresholds_db(self, target_margin_db: float) -> tuple[float, float, float]:
        """The minimum, downshift and upshift margins."""
        down = target_margin_db - 1 if self.downshift_margin_db is None else self.downshift_margin_db
        up = target_margin_db + 1 if self.upshift_margin_db is None else self.upshift_margin_db
        least = min(0.0, down) if self.min_margin_db is None else self.min_margin_db
        return least, max(down, least), up


class OneWaySettings(ModemSettings):
    """The settings of a modem that hold for one direction alone."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in self.model_fields_set & _KEYS_OF_THE_WHOLE_LINE:
            alias = ModemSettings.model_fields[name].alias or name
            raise KeyProblem(alias, "it holds for the whole line, so give it beside `down` and `up`")
        return self


class ModemRule(ModemSettings, Sided):
    """Settings, and the lines that they apply to."""

    lines: Selection = key(None, ("*",), "A line, a group, a glob, or a list of these.")
    down: Maybe[OneWaySettings] = key(None, None, "Keys of a rule, for the downstream alone. The others hold for both.")
    up: Maybe[OneWaySettings] = key(None, None, "Keys of a rule, for the upstream alone.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.up and self.up.low_power:
            raise KeyProblem("up", "`low_power` lowers only the downstream")
        return self

    def one_way(self, direction: str) -> Self:
        """A direction's own kind of protection replaces the one that is given for both."""
        rule, side = super().one_way(direction), getattr(self, direction)
        if side and side.protected_by:
            return rule.model_copy(update={name: None for name in _KINDS_OF_PROTECTION if not getattr(side, name)})
        return rule
