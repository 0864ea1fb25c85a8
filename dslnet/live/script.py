"""Scripted events and churn, acting on one group.

Whatever an event changes is a stack of layers, one per event in force, over the scenario's own value. The
latest layer wins (noise adds up), and undoing an event removes its layer, wherever in the stack it lies.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator
from functools import partial, reduce
from itertools import count
from typing import Any

from dslnet.live.clock import Process, Rank
from dslnet.live.modem import Modem
from dslnet.live.site import Site
from dslnet.plant import masks
from dslnet.scenario.modem import ModemSettings
from dslnet.scenario.script import Event
from dslnet.streams import stream_key, uniform_at

_Layer = tuple[tuple[float, float], Any]  # when its event began, and its value

_LOGGED_AS = {
    "noise": ("noise-start", "noise-end"),
    "cut": ("cut", "repair"),
    "power_failure": ("power-failure", "power-back"),
}


class Script:
    def __init__(self, site: Site) -> None:
        self._site, self._clock = site, site.clock
        self._wanted_on = dict.fromkeys(site.modems, False)  # by the customer, when no event says otherwise
        self._layers: dict[tuple[str, Modem | None], dict[Hashable, _Layer]] = defaultdict(dict)
        self._numbers = count()
        self._faults: Counter[tuple[str, str]] = Counter()  # how many events hold each cut or power failure

    def follow_customer(self, modem: Modem, switches: Iterable[tuple[float, bool]]) -> Process:
        for time_s, on in switches:
            yield self._clock.at(time_s, Rank.CHURN)
            self._wanted_on[modem] = on
            self._refresh("switch", modem, "churn" if time_s else "start")

    def play(self, event: Event, lines: set[str], times_s: Iterator[float]) -> None:
        """Perform `event` on those of `lines` that are in this group, at each of `times_s`."""
        number = next(self._numbers)
        if modems := [modem for modem in self._site.modems if modem.name in lines]:
            self._clock.process(self._repeat(event, number, modems, times_s))

    def _repeat(self, event: Event, number: int, modems: list[Modem], times_s: Iterator[float]) -> Process:
        rank = Rank.SCRIPT + number / (number + 1)  # events of one instant go in the order of the list
        for time_s in times_s:
            yield self._clock.at(time_s, rank)
            self._perform(event, (number, time_s) if event.lasts_s else number, modems, rank)

    def _perform(self, event: Event, token: Hashable, modems: list[Modem], rank: float) -> None:
        now_s, action = self._clock.now, event.action
        aspect, value = _layer(event)
        if action in _LOGGED_AS:
            self._announce(event, modems)
        for modem in [None] if event.smc else modems:
            draw = uniform_at(stream_key(self._site.scenario.seed, f"spread {now_s}", modem.name), 0) if modem else 0
            late_s = draw * event.spread_s
            push = partial(self._change, aspect, modem, token, ((now_s, rank), value))
            if late_s and aspect == "switch":
                self._clock.call_at(now_s + late_s, rank, push)
            else:
                push()
            if event.lasts_s:
                undo = partial(self._change, aspect, modem, token, None)
                self._clock.call_at(now_s + event.lasts_s + late_s, Rank.UNDO, undo)

    def _announce(self, event: Event, modems: list[Modem]) -> None:
        def log(step: int) -> None:
            kind = _LOGGED_AS[event.action][step < 0]
            if event.noise:
                for modem in modems:
                    self._site.log.event(kind, modem.name, f"{event.noise.level_dbm_hz:g} dBm/Hz")
            elif where := event.cut or event.power_failure:
                self._faults[event.action, where] += step
                if self._faults[event.action, where] == max(step, 0):  # the first to begin, or the last to end
                    self._site.log.event(kind, detail=where)

        log(1)
        if event.lasts_s:
            self._clock.call_at(self._clock.now + event.lasts_s, Rank.UNDO, partial(log, -1))

    def _change(self, aspect: str, modem: Modem | None, token: Hashable, layer: _Layer | None) -> None:
        """Put a layer in its stack, or (None) take it out."""
        if layer:
            self._layers[aspect, modem][token] = layer
        else:
            del self._layers[aspect, modem][token]
        self._refresh(aspect, modem, "script" if layer else "undo")

    def _refresh(self, aspect: str, modem: Modem | None, cause: str) -> None:
        site = self._site
        layers = [value for _, value in sorted(self._layers[aspect, modem].values(), key=lambda layer: layer[0])]
        if modem is None:
            site.smc.switch(layers[-1] if layers else site.smc.settings.online)
        elif aspect == "switch":
            modem.switch(layers[-1] if layers else self._wanted_on[modem], cause)
        elif aspect == "block":
            modem.block(layers[-1] if layers else None)
        elif aspect == "set":
            site.log.event("set", modem.name, cause)
            modem.configure(reduce(ModemSettings.updated, layers, site.network.settings[modem.name]))
        else:
            frequency_hz = site.group.channel.frequency_hz
            added_w = sum(masks.per_tone_w(n.level_dbm_hz) * masks.in_band(frequency_hz, n.band_hz) for n in layers)
            site.set_background(modem, site.group.background_w[modem.index] + added_w)


def _layer(event: Event) -> tuple[str, Any]:
    """Which stack an event belongs on, and what it puts there."""
    match event.action:
        case "join" | "leave":
            return "switch", event.action == "join"
        case "cut" | "power_failure":
            return "block", _LOGGED_AS[event.action][0]
        case "smc":
            return "smc", event.smc == "on"
    return event.action, event.set or event.noise
