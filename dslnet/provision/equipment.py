"""From a modem's settings to the line and algorithm that it works with, live or in `solve`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import groupby
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from dslnet.arrays import Floats
from dslnet.dsm import waterfill
from dslnet.dsm.algorithms import BUILT_IN, find_algorithm
from dslnet.dsm.algorithms.base import Algorithm
from dslnet.dsm.algorithms.protocol import Protocol
from dslnet.dsm.line import Level, Line, Reference
from dslnet.dsm.rates import TERMS, rates_and_margin
from dslnet.dsm.whole_bits import WHOLE_BIT_SLACK
from dslnet.errors import RunError
from dslnet.plant import masks
from dslnet.plant.network import CoupledGroup, Network
from dslnet.plant.tone_groups import ToneGroups
from dslnet.scenario.keys.features.virtual_noise import VirtualNoise
from dslnet.scenario.keys.modem import ModemSettings
from dslnet.scenario.validation import validate
from dslnet.units import SYMBOLS_PER_S, from_db, watts

LEAST_DEADBAND_DB = 1e-5  # under this, modems would answer each other's rounding for ever
_LEAST_STEP = 0.02  # of the deadband, on average over the tones: a smaller change of spectrum is not sent
TARGET_TOLERANCE = 0.01  # a rate within this share of its target is reported as meeting it
_ROUNDING = 1e-6  # rates that differ by less than this share are the same

_known_bits: WeakKeyDictionary[Network, WeakKeyDictionary[CoupledGroup, dict[int, float]]] = WeakKeyDictionary()


class Rates(NamedTuple):
    """One direction of a line in showtime."""

    customer_mbps: float
    supported_mbps: float
    margin_db: float | None  # None at a rate of zero, which any noise allows


@dataclass(frozen=True, eq=False)
class Equipment:
    """One direction of a modem as it is set up: its line, its limits, and how its bits become Mbit/s."""

    settings: ModemSettings
    line: Line
    mbps_per_bit: float  # net rate of one bit per symbol
    target_margin_db: float
    tones: ToneGroups
    real_mask_w: Floats
    top_rate_mbps: float = math.inf

    @cached_property
    def target_mbps(self) -> float | None:
        return None if self.settings.target_bps is None else self.settings.target_bps / 1e6

    @cached_property
    def aim_mbps(self) -> float:
        """The rate that an algorithm with a target works for: the target, within the minimum and maximum rates."""
        return min(max(self.target_mbps or math.inf, self.min_rate_mbps), self.max_rate_mbps)

    @cached_property
    def enough_mbps(self) -> float:
        """The least rate that meets the target."""
        return (self.target_mbps or 0.0) * (1 - TARGET_TOLERANCE)

    @cached_property
    def min_rate_mbps(self) -> float:
        return (self.settings.min_rate_bps or 0) / 1e6

    @cached_property
    def max_rate_mbps(self) -> float:
        return min((self.settings.max_rate_bps or math.inf) / 1e6, self.top_rate_mbps)

    @cached_property
    def terms(self) -> NDArray[np.void]:
        """All that a kernel needs to know of it, as an array of one record."""
        line, at_once = self.line, self.settings.adaptation == "instant"
        bit_rule = line.max_bits, WHOLE_BIT_SLACK if line.integer else math.nan
        limits_mbps = self.mbps_per_bit, self.top_rate_mbps, self.max_rate_mbps
        return np.array([(*bit_rule, line.budget_w, *limits_mbps, self.target_margin_db, at_once)], TERMS)

    @cached_property
    def thresholds_db(self) -> tuple[float, float, float]:
        """The minimum, downshift and upshift margins."""
        return self.settings.thresholds_db(self.target_margin_db)

    def with_noise_times(self, factor: Floats) -> "Equipment":
        """Equipment that has, against any noise, the rates that this has against `factor` times that noise."""
        line = self.line
        virtual_w = None if line.virtual_noise_w is None else line.virtual_noise_w / factor
        return replace(self, line=replace(line, gain=line.gain / factor, virtual_noise_w=virtual_w))

    def net_mbps(self, bits: float) -> float:
        """The rate that the equipment makes of so many bits per symbol."""
        return min(bits * self.mbps_per_bit, self.top_rate_mbps)

    def worth_mbps(self, rate_mbps: float) -> float:
        """Its part of the weighted sum of rates. Rate beyond the cap is worth nothing."""
        return self.line.weight * min(rate_mbps, self.max_rate_mbps)

    def meets_target(self, rate_mbps: float) -> bool:
        return rate_mbps >= self.enough_mbps

    def meets_minimum(self, rate_mbps: float) -> bool:
        return rate_mbps >= self.min_rate_mbps * (1 - _ROUNDING)

    def reach_mbps(self, algorithm: Algorithm, floor_w: Floats) -> float:
        """What an algorithm that aims at a target could carry, if it held nothing back."""
        return self.supported_mbps(algorithm.full_power_w(floor_w), floor_w)

    def sure_mbps(self, algorithm: Algorithm, supported_mbps: float, floor_w: Callable[[], Floats]) -> float:
        """The rate that an algorithm which aims at a target can be given while its spectrum supports `supported_mbps`.

        It may rest a little under its aim, by what the deadband is worth. That does not count if it has power to spare.
        """
        aim_mbps = self.aim_mbps
        if supported_mbps >= aim_mbps * (1 - _ROUNDING):
            return aim_mbps
        is_close = supported_mbps >= aim_mbps * (1 - TARGET_TOLERANCE)
        return aim_mbps if is_close and self.reach_mbps(algorithm, floor_w()) >= aim_mbps else supported_mbps

    def supported_mbps(self, power_w: Floats, floor_w: Floats) -> float:
        return self.net_mbps(self.line.bits(power_w, floor_w))

    def attainable_mbps(self, floor_w: Floats) -> float:
        return self.net_mbps(self.line.attainable_bits(floor_w, Level()))

    def rates(self, power_w: Floats, noise_w: Floats, gap_over_gain: Floats, agreed_mbps: float) -> Rates:
        """Under `adaptation: instant` nothing is agreed, and the customer has what the spectrum supports."""
        customer_mbps, supported_mbps, margin_db = rates_and_margin(
            power_w, noise_w, gap_over_gain, self.terms, agreed_mbps
        )
        return Rates(customer_mbps, supported_mbps, margin_db if customer_mbps else None)

    def margin_db(self, power_w: Floats, noise_w: Floats, rate_mbps: float) -> float:
        """The margin that a spectrum has at a given rate, however the line adapts."""
        terms = self.terms.copy()
        terms["adapts_at_once"] = False
        return rates_and_margin(power_w, noise_w, self.line.gap_over_gain, terms, rate_mbps)[2]

    def is_worth_sending(self, algorithm: Algorithm, old_w: Floats, new_w: Floats, noise_w: Floats) -> bool:
        """The deadband looks at single tones, and lines at their bit cap would go on raising each other on a few."""
        line = self.line
        works_in_steps = not algorithm.settled or isinstance(algorithm, Protocol)  # then each step must be taken
        if line.integer or works_in_steps:
            return True
        nats, share = waterfill.movement(old_w, new_w, noise_w, line.gap_over_gain)
        return nats >= _LEAST_STEP * line.deadband * line.tone_count or share >= line.deadband

    def start_algorithm(self) -> Algorithm:
        kind = find_algorithm(self.settings.algorithm)
        if kind.needs_target and self.line.target_bits is None:
            return BUILT_IN["iwf"](self.line, None)
        return kind(self.line, validate(kind.Options, self.settings.options, None, ["options"]))

    def run(self, algorithm: Algorithm, noise_w: Floats) -> Floats:
        """One update, held to the line's limits whoever wrote the algorithm."""
        if type(algorithm) in BUILT_IN.values():
            return self.line.within_limits(algorithm.update(noise_w))
        power_w = np.asarray(algorithm.update(noise_w.copy()), dtype=float)
        if power_w.shape != noise_w.shape or not np.isfinite(power_w).all():
            raise RunError(
                f"algorithm {self.settings.algorithm!r} on line {self.line.name!r} must return "
                f"{len(noise_w)} finite powers, one per tone"
            )
        return self.line.within_limits(np.maximum(power_w, 0.0))


def equip(
    network: Network,
    group: CoupledGroup,
    index: int,
    settings: ModemSettings | None = None,
    full_binder_w: Callable[[], Floats | None] = lambda: None,
) -> Equipment:
    """`full_binder_w` gives the noise of the full binder. A steady state, which has every line on, needs none."""
    name, channel = group.lines[index], group.channel
    settings = settings or network.settings[name]
    profile = network.profile(settings)
    tones = group.tones
    real_mask_w = network.mask_w(name, settings, tones.real_hz, tones.real.direct[index])
    mbps_per_bit = tones.width * SYMBOLS_PER_S * (1 - profile.overhead) / 1e6
    top_rate_mbps = (profile.top_rate_bps or math.inf) / 1e6
    aim_bps = settings.target_bps and max(settings.target_bps, settings.min_rate_bps or 0)
    line = Line(
        name=name,
        frequency_hz=channel.frequency_hz,
        gain=channel.direct[index],
        quiet_noise_w=_quiet_noise_w(network, group, index, settings),
        gap=from_db(profile.gap_db),
        budget_w=watts(settings.budget_dbm(profile)) / tones.width,
        mask_w=tones.geometric_mean(real_mask_w),
        max_bits=float(profile.max_bits or waterfill.NO_BIT_CAP),
        integer=profile.bits == "integer",
        target_bits=aim_bps and aim_bps / 1e6 / mbps_per_bit,
        weight=settings.weight,
        deadband=from_db(max(settings.deadband_db, LEAST_DEADBAND_DB)) - 1,
        reference=cache(lambda: _reference(network, group, index, settings)),
        min_rate_bits=(settings.min_rate_bps or 0.0) / 1e6 / mbps_per_bit,
        max_rate_bits=min((settings.max_rate_bps or math.inf) / 1e6, top_rate_mbps) / mbps_per_bit,
        virtual_noise_w=_virtual_noise_w(group, index, settings.virtual_noise, full_binder_w),
    )
    return Equipment(settings, line, mbps_per_bit, profile.margin_db, tones, real_mask_w, top_rate_mbps)


def _virtual_noise_w(
    group: CoupledGroup, index: int, keys: VirtualNoise | None, full_binder_w: Callable[[], Floats | None]
) -> Floats | None:
    if keys is None or keys.levels is None:
        return full_binder_w() if keys else None
    tones, vectoring = group.tones, group.cancellation
    levels_w = masks.per_tone_w(masks.levels_dbm_hz(keys.levels, tones.real_hz))
    noise_w = tones.geometric_mean(levels_w if keys.referred_to == "receiver" else levels_w * tones.real.direct[index])
    # The line's gain bears the factors of vectoring, which multiply only the real noise.
    return noise_w / vectoring.steady_factor[index] if vectoring and vectoring.groups else noise_w


def _quiet_noise_w(network: Network, group: CoupledGroup, index: int, settings: ModemSettings) -> Floats:
    """The group's background has the receiver that the line started with, which an event may have replaced."""
    name = group.lines[index]
    background_w: Floats = group.background_w[index]
    first = network.settings[name]
    if settings.profile == first.profile:
        return background_w
    old_w, new_w = (network.receiver_noise_w(name, each, group.tones.real_hz) for each in (first, settings))
    return background_w + group.tones.rise_w(background_w, np.broadcast_to(new_w - old_w, group.tones.real_hz.shape))


def _reference(network: Network, group: CoupledGroup, index: int, settings: ModemSettings) -> Reference | None:
    """The weakest line that this one disturbs: of those named, or else of the working ones that are weaker than it.

    The order of the lines must not decide. So of equally weak ones it is the most disturbed, and then the slowest.
    """
    channel, name = group.channel, settings.reference
    if vectoring := group.cancellation:
        vectored = np.where(np.arange(len(group.lines)) == index, settings.vectored, vectoring.vectored)
        channel = replace(channel, coupling=vectoring.coupling_left(vectored))
    disturbed = np.flatnonzero(channel.coupling[:, index])
    if name is None:
        candidates = disturbed[channel.strength[disturbed] < channel.strength[index]]
    else:
        named = set(network.select([name]))
        candidates = disturbed[[group.lines[victim] in named for victim in disturbed]]
    exposure = channel.summed_gains(candidates, index)
    ranks = zip(channel.strength[candidates].tolist(), (-exposure).tolist(), strict=True)
    rank = dict(zip(candidates.tolist(), ranks, strict=True))
    for _, tied in groupby(sorted(rank, key=rank.__getitem__), key=rank.__getitem__):
        bits = _bits_when_alone(network, group, list(tied))
        if usable := [victim for victim in bits if name or bits[victim] >= 1]:
            slowest = min(usable, key=bits.__getitem__)
            return Reference(equip(network, group, slowest).line, channel.gain(slowest, index))
    return None


def _bits_when_alone(network: Network, group: CoupledGroup, lines: list[int]) -> dict[int, float]:
    """What each of `lines` could attain alone. It is worked out once, however many neighbours ask."""
    known = _known_bits.setdefault(network, WeakKeyDictionary()).setdefault(group, {})
    for line in lines:
        if line not in known:
            known[line] = equip(network, group, line).line.bits_when_alone()
    return {line: known[line] for line in lines}
