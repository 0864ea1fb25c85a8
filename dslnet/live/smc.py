"""The spectrum management centre's life: wait for a change, hold off, compute, deliver.

A result is stale for each line that has dropped, retrained or been reconfigured since the computation began.
Those lines ignore it and the others apply it; the change itself has already queued the next computation.
"""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import simpy

from dslnet.arrays import Floats
from dslnet.live.clock import Process, Rank
from dslnet.live.modem import Modem

if TYPE_CHECKING:
    from dslnet.live.site import Site

_FOLLOW_UPS = 3  # per disturbance, for lines outside the SMC that answer its plan; unlimited, they might never end


@dataclass(eq=False)
class _Delivery:
    """One result on its way to the modems."""

    row: dict[str, Any]
    waiting: dict[Modem, int] = field(default_factory=dict)  # with each one's epoch when the computation began


class SpectrumManager:
    def __init__(self, site: "Site") -> None:
        self._site, self._clock, self.settings = site, site.clock, site.planner.smc
        self._has_lines = bool(site.planner.manages.any())
        self.online = False
        self._causes: list[str] = []
        self._follow_ups = 0
        self._idle_on: simpy.Event | None = None
        self._process: simpy.Process | None = None
        self._computing: _Delivery | None = None
        self._deliveries: list[_Delivery] = []
        self._set_online(self.settings.online)
        if self.settings.every_s and self._has_lines:
            self._clock.process(self._run_timer(self.settings.every_s))

    def _live(self) -> Process:
        clock = self._clock
        try:
            while True:
                if not self._causes:
                    self._idle_on = clock.event()
                    yield self._idle_on
                yield clock.at(clock.now + self.settings.hold_off_s, Rank.SERVICE)
                causes, self._causes = self._causes, []
                modems = [m for m in self._site.modems if self._site.planner.manages[m.index] and m.state == "showtime"]
                if modems:
                    delivery, power_w = self._compute(modems, ", ".join(causes))
                    yield clock.at(clock.now + self.settings.delay_s, Rank.SMC)
                    self._computing = None
                    self._deliveries.append(delivery)
                    for modem, spectrum_w in zip(modems, power_w, strict=True):
                        self._send(delivery, modem, spectrum_w)
        except simpy.Interrupt:
            return

    def _run_timer(self, every_s: float) -> Process:
        while True:
            yield self._clock.at(self._clock.now + every_s, Rank.SMC)
            if self.online and self._site.at_rest():
                self._site.episodes.begin("timer")
            self.request("timer")

    def request(self, cause: str) -> None:
        if not (self.online and self._has_lines):
            return
        self._follow_ups = _FOLLOW_UPS
        if cause not in self._causes:
            self._causes.append(cause)
        if self._idle_on:
            self._idle_on.succeed()
            self._idle_on = None

    def note_outsider_change(self) -> None:
        if self._follow_ups and not self._causes:
            left = self._follow_ups - 1
            self.request("crosstalk")
            self._follow_ups = left

    def switch(self, on: bool) -> None:
        """When it fails, the computation in hand is lost, and modems keep the spectra that they have."""
        if on != self.online:
            self._site.episodes.begin("smc-on" if on else "smc-off")
            self._site.log.event("smc-on" if on else "smc-off")
            self._set_online(on)
            self.request("smc-on")

    def _set_online(self, on: bool) -> None:
        self.online, self._causes, self._idle_on = on, [], None
        if self._process:
            self._process.interrupt()
        if self._computing:
            self._site.log.add("optimisations", self._computing.row)
        self._computing = None
        self._process = self._clock.process(self._live()) if on and self._has_lines else None

    def at_rest(self) -> bool:
        self._retire()
        return not (self._causes or self._computing or self._deliveries)

    def close(self) -> None:
        self._retire()
        for delivery in (*self._deliveries, self._computing):
            if delivery:
                self._site.log.add("optimisations", delivery.row)

    def _compute(self, modems: list[Modem], cause: str) -> tuple[_Delivery, Floats]:
        site = self._site
        site.log.event("smc-start", detail=cause)
        lines, equipment = np.array([modem.index for modem in modems]), [modem.equipment for modem in modems]
        plan = site.planner.plan(lines, equipment, site.medium.power_w, site.medium.background_w)
        site.counts["optimisations"] += 1
        site.counts["isb_fallbacks"] += plan.method != self.settings.algorithm
        row = {
            "start_s": self._clock.now,
            "cause": cause,
            "group": site.number,
            "lines": [modem.name for modem in modems],
            "method": plan.method,
            "objective_mbps": plan.objective_mbps,
            "upper_bound_mbps": plan.upper_bound_mbps,
            "restricted": plan.restricted,
            "missed": plan.missed,
            "stale": [],
        }
        self._computing = _Delivery(row, {modem: modem.epoch for modem in modems})
        return self._computing, plan.power_w

    def _send(self, delivery: _Delivery, modem: Modem, power_w: Floats) -> None:
        def arrive() -> None:
            if delivery.waiting.get(modem) == modem.epoch:
                for earlier in self._deliveries[: self._deliveries.index(delivery)]:
                    earlier.waiting.pop(modem, None)
                modem.receive_plan(power_w, applied)

        def applied() -> None:
            delivery.waiting.pop(modem, None)
            delivery.row["applied_s"] = self._clock.now
            self._site.log.event("smc-applied", modem.name, rate_mbps=modem.service.supported_mbps)
            self._retire()

        if not self.online or self._deliveries[-1:] != [delivery]:
            delivery.waiting.pop(modem, None)  # a lost message is not repeated by a failed SMC, or once outdated
        elif delivery.waiting.get(modem) == modem.epoch and not self._site.link.send(modem.index, len(power_w), arrive):
            retry_s = self._clock.now + self.settings.retry_s
            self._clock.call_at(retry_s, Rank.SMC, lambda: self._send(delivery, modem, power_w))

    def _retire(self) -> None:
        """Record the results that no modem is waiting for any more."""
        for delivery in list(self._deliveries):
            for modem in [modem for modem, epoch in delivery.waiting.items() if modem.epoch != epoch]:
                del delivery.waiting[modem]
                delivery.row["stale"].append(modem.name)
            if not delivery.waiting:
                self._deliveries.remove(delivery)
                self._site.log.add("optimisations", delivery.row)
