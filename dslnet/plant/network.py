"""One direction of a scenario's lines: how each is set up, and the channel and noise of each coupled group."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np

from dslnet import limits
from dslnet.arrays import Bools, Floats
from dslnet.directions import Direction
from dslnet.errors import InputError
from dslnet.formats.located_yaml import KeyPath
from dslnet.plant import masks
from dslnet.plant.channel import Channel
from dslnet.plant.crosstalk import downstream_channel
from dslnet.plant.layout import Layout
from dslnet.plant.loops import insertion_gains
from dslnet.plant.measured import apply_measurement, measured_channel, missing_tones
from dslnet.plant.noise import alien_noise_w_hz
from dslnet.plant.tone_groups import ToneGroups, fit_groups
from dslnet.plant.vectoring import Cancellation, cancellation
from dslnet.scenario.keys.back_off import dpbo_for, upbo_for
from dslnet.scenario.keys.modem import ModemRule, ModemSettings
from dslnet.scenario.keys.profile import Profile
from dslnet.scenario.measured.channel_file import read_channel
from dslnet.scenario.measured.tone_table import read_line
from dslnet.scenario.model import Scenario
from dslnet.units import FREQUENCY, TONE_SPACING_HZ, watts


@dataclass(frozen=True, eq=False)
class CoupledGroup:
    """Lines that couple with each other and with nobody else, on the tones that any of them uses.

    The `channel` has the crosstalk that vectoring leaves. To multiply all of a line's noise is to divide its gain, so
    its direct gains also bear the cost of linear vectoring with every line on. Those of `tones.real` are the cable's.
    """

    channel: Channel
    background_w: Floats  # [line, tone]
    grouping: ToneGroups | None = None
    cancellation: Cancellation | None = None

    @cached_property
    def tones(self) -> ToneGroups:
        return self.grouping or ToneGroups.singly(self.channel)

    @property
    def lines(self) -> tuple[str, ...]:
        return self.channel.lines

    @property
    def shares_cable(self) -> Bools:
        """Which pairs of lines couple, whether or not that is cancelled."""
        return (self.cancellation or self.channel).coupling > 0


class Network:
    """The plant of a scenario, in one direction. Channels are built on demand, one group at a time.

    With `direction: both` this is the downstream, and `directions` has the upstream beside it.
    """

    def __init__(self, scenario: Scenario, downstream: "Network | None" = None) -> None:
        """Given the scenario's `downstream`, this is the upstream beside it, on the same layout."""
        topology = scenario.topology
        self.scenario = scenario
        self.direction: Direction = "up" if downstream else scenario.directions[0]
        self._profile = scenario.resolved_profile(self.direction)
        self._measured = read_channel(topology.channel, self.direction, topology.ports) if topology.channel else None
        self._layout: Layout = downstream._layout if downstream else Layout(scenario, self._measured)
        self.routes = self._layout.routes
        self.lines = self._layout.lines
        self.groups = self._layout.groups
        self.members = self._layout.selector.members
        self.vectoring = [
            (rule, set(self.select(rule.lines, ["vectoring", index, "lines"])))
            for index, rule in enumerate(scenario.vectoring)
        ]
        self._masks_w: dict[bytes, Floats] = {}  # equal masks are one array, for the processor's cache
        self.settings = self._apply_rules()
        if self._measured and (cause := missing_tones(self._measured, self._profile)):
            scenario.warn(["topology", "channel"], cause)
        self.directions: tuple[Network, ...] = (downstream, self) if downstream else (self,)
        if len(self.directions) < len(scenario.directions):
            self.directions = Network(scenario, downstream=self).directions

    def _apply_rules(self) -> dict[str, ModemSettings]:
        settings = dict.fromkeys(self.lines, ModemSettings())
        for path, rule in self.rules():
            if path[0] == "modems":
                updated: dict[int, ModemSettings] = {}  # lines that were set up alike stay one object
                for name in self.select(rule.lines, [*path, "lines"]):
                    old = settings[name]
                    settings[name] = updated.get(id(old)) or updated.setdefault(id(old), old.updated(rule))
        return settings

    @cached_property
    def graph(self) -> nx.MultiDiGraph:
        """Nodes have a `kind`; edges are binders, with `name`, `length_m`, `cable` and `lines`."""
        topology = self.scenario.topology.to_mapping()
        self._layout.plant.graph.graph.update({name: topology[name] for name in ("cable", "crosstalk", "lines")})
        return self._layout.plant.graph

    def varied(self, changes: Mapping[str, Mapping[str, Any]], **scenario_fields: Any) -> "Network":
        """A variant on the same plant, with fields of some lines' settings and of the scenario replaced."""
        scenario = self.scenario.model_copy(update=scenario_fields)
        variants = tuple(map(copy.copy, self.directions))
        for variant in variants:
            variant.directions = variants
            variant.scenario = scenario
            variant.settings = variant.settings | {
                n: variant.settings[n].model_copy(update=new) for n, new in changes.items()
            }
        return variants[self.directions.index(self)]

    def channel(self, line: str | None = None) -> Channel:
        """The channel of the group that `line` is in. With one group, no line need be named."""
        if line is None and len(self.groups) > 1:
            raise InputError(f"there are {len(self.groups)} separate groups; name a line of the one you want")
        name = self.select([line])[0] if line else self.lines[0]
        return self.build(next(group for group in self.groups if name in group)).tones.real

    def select(self, patterns: Sequence[str], path: KeyPath = ()) -> list[str]:
        """The lines that names, groups, cabinets and globs stand for, in the topology's order."""
        return self._layout.selector.select(patterns, path)

    def lines_through(self, binder: str, path: KeyPath) -> list[str]:
        return self._layout.selector.lines_through(binder, path)

    def lines_from(self, node: str, path: KeyPath) -> list[str]:
        return self._layout.selector.lines_from(node, path)

    def rules(self) -> Iterator[tuple[KeyPath, ModemRule]]:
        """Every rule that sets up modems, at the start or in an event, with its path in the scenario."""
        for index, rule in enumerate(self.scenario.modems):
            yield ["modems", index], rule.one_way(self.direction)
        for index, event in enumerate(self.scenario.events):
            if event.set:
                yield ["events", index, "set"], event.set.one_way(self.direction)

    def profile(self, settings: ModemSettings, direction: Direction | None = None) -> Profile:
        shared = self.scenario.resolved_profile(direction) if direction else self._profile
        if settings.profile is None:
            return settings.refined(shared)
        return settings.refined(settings.profile.resolved(direction or self.direction, shared))

    def mask_w(self, name: str, settings: ModemSettings, frequency_hz: Floats, gain: Floats) -> Floats:
        profile = self.profile(settings)
        mask = masks.profile_mask(profile, frequency_hz)
        if settings.upbo and self.direction == "up":
            mask = np.minimum(mask, masks.upbo_mask(upbo_for(profile.equipment, settings.upbo), frequency_hz, gain))
        if settings.dpbo and self.direction == "down":
            feeder = self._layout.plant.feeder(self.routes[name].nodes[0]) if self.routes else ()
            feeder_gain = insertion_gains([feeder], frequency_hz)[0]
            mask = np.minimum(
                mask, masks.dpbo_mask(dpbo_for(profile.equipment, settings.dpbo), frequency_hz, feeder_gain)
            )
        return self._masks_w.setdefault(mask.tobytes(), masks.per_tone_w(mask))

    def receiver_noise_w(self, name: str, settings: ModemSettings, frequency_hz: Floats) -> Floats | float:
        """None is added to a line whose noise was measured, since its own receiver measured it."""
        levels = self.profile(settings).receiver_noise
        dump = self.routes[name].entry.measured if self.routes else None
        if not levels or (dump and np.isfinite(read_line(dump, self.direction).noise_dbm_hz).any()):
            return 0.0
        return masks.per_tone_w(masks.levels_dbm_hz(levels, frequency_hz))

    @cached_property
    def _later_profiles(self) -> list[tuple[set[str], Profile]]:
        rules = ((path, rule) for path, rule in self.rules() if path[0] == "events" and rule.profile)
        return [(set(self.select(rule.lines, [*path, "lines"])), self.profile(rule)) for path, rule in rules]

    def _profiles_of(self, lines: Sequence[str]) -> set[Profile]:
        """Those that they have at the start or after an event."""
        distinct = {id(self.settings[name]): self.settings[name] for name in lines}.values()
        profiles = {self.profile(settings) for settings in distinct}
        return profiles | {profile for names, profile in self._later_profiles if not names.isdisjoint(lines)}

    def has_whole_bits(self, lines: Sequence[str]) -> bool:
        return any(profile.bits == "integer" for profile in self._profiles_of(lines))

    def frequency_hz(self, lines: Sequence[str]) -> Floats:
        """Every tone that one of `lines` uses, at the start or after an event."""
        profiles = self._profiles_of(lines)
        if self._measured:
            candidates_hz = self._measured.frequency_hz
        elif all(profile.tones for profile in profiles):
            candidates_hz = np.arange(1, limits.HIGHEST_TONE + 1) * TONE_SPACING_HZ
        else:
            raise self.scenario.error(["profile"], "a profile needs `tones`, or a `base` such as adsl")
        used = [masks.in_profile(candidates_hz, profile) for profile in profiles]
        if not all(tones.any() for tones in used):
            span = f"start at {FREQUENCY.format(candidates_hz[0])} and end at {FREQUENCY.format(candidates_hz[-1])}"
            cause = f"none of the profile's tones is in the measured channel, whose frequencies {span}"
            raise self.scenario.error(["profile"], cause)
        return candidates_hz[np.logical_or.reduce(used)]

    def build(self, lines: Sequence[str]) -> CoupledGroup:
        """The channel and background noise of one of `groups`."""
        frequency_hz = self.frequency_hz(lines)
        if self._measured:
            channel = measured_channel(
                self._measured, [self._layout.selector.position[name] for name in lines], frequency_hz
            )
        else:
            routes = list({id(self.routes[name]): self.routes[name] for name in lines}.values())
            channel = downstream_channel(routes, self.scenario.topology.crosstalk, frequency_hz)
            channel = channel if self.direction == "down" else channel.reversed
        noise = self.scenario.noise.one_way(self.direction)
        background_w = np.full(channel.direct.shape, masks.per_tone_w(noise.floor_dbm_hz))
        if noise.alien:
            length_m = np.array([self.routes[name].length_m if self.routes else 0.0 for name in lines])
            aliens = alien_noise_w_hz(noise.alien, self.direction, frequency_hz, channel.direct, length_m)
            background_w += TONE_SPACING_HZ * aliens
        for row, name in enumerate(lines):
            if self.routes and (entry := self.routes[name].entry).measured:
                measured = read_line(entry.measured, self.direction)
                if not apply_measurement(measured, frequency_hz, channel.direct[row], background_w[row]):
                    path: KeyPath = ["topology", "lines", self.scenario.topology.lines.index(entry), "measured"]
                    cause = f"none of the measured tones is {self.direction}stream in this profile"
                    raise self.scenario.error(path, f"{cause}; a dump often holds one direction only")
            background_w[row] += self.receiver_noise_w(name, self.settings[name], frequency_hz)
        vectoring = self._cancellation(channel, background_w)
        if vectoring:
            channel = replace(channel, coupling=vectoring.coupling_left(vectoring.vectored))
        tones = ToneGroups.singly(channel)
        if self.scenario.tone_group > 1:
            tones = fit_groups(channel, background_w, self._first_masks_w(channel), self.scenario.tone_group)
            channel, background_w = tones.channel(), tones.geometric_mean(background_w)
        if vectoring and vectoring.groups:
            vectoring = vectoring.on(tones)
            channel = replace(channel, direct=channel.direct / vectoring.steady_factor)
        return CoupledGroup(channel, background_w, tones, vectoring)

    def _first_masks_w(self, channel: Channel) -> Floats:
        lines = zip(channel.lines, channel.direct, strict=True)
        return np.array([self.mask_w(name, self.settings[name], channel.frequency_hz, gain) for name, gain in lines])

    def _cancellation(self, channel: Channel, background_w: Floats) -> Cancellation | None:
        if all(names.isdisjoint(channel.lines) for _, names in self.vectoring):
            return None
        origins = [self.routes[name].nodes[0] if self.routes else "" for name in channel.lines]
        vectored = np.array([self.settings[name].vectored for name in channel.lines])
        usable = np.ones(background_w.shape, dtype=bool)
        if any(rule.is_linear for rule, _ in self.vectoring):
            own = map(self.settings.__getitem__, channel.lines)
            budget_w = [[watts(settings.budget_dbm(self.profile(settings)))] for settings in own]
            usable = np.minimum(self._first_masks_w(channel), budget_w) * channel.direct > background_w
        return cancellation(self.vectoring, channel, origins, vectored, self.direction, usable, bool(self._measured))
