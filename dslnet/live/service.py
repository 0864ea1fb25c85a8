"""The rate that the customer has, and the margin that goes with it: instant, SRA or fixed."""

import math
from typing import TYPE_CHECKING

from dslnet.live.clock import Timer
from dslnet.live.watches import DRIFT

if TYPE_CHECKING:
    from dslnet.live.modem import Modem

_FINEST_LOOK_DB = 0.005
_CAUTION = 0.7  # the drift is an estimate, so look well before it says that a threshold is reached
_NATS_PER_DB = math.log(10) / 10


class Service:
    """The margin is worked out at each of the modem's updates, and between them whenever it has drifted most
    of the way to a threshold, or by the scenario's recording resolution.
    """

    def __init__(self, modem: "Modem") -> None:
        self._modem, self._site, self._account = modem, modem.site, modem.account
        self._site.medium.watches.listeners[modem.index, DRIFT] = self.look
        clock = modem.site.clock
        self._upshift, self._downshift = Timer(clock, self._shift), Timer(clock, self._shift)
        self._retrain = Timer(clock, lambda: modem.retrain(f"low margin after {self._blame}", keep_plan=True))
        self._blame: str | None = None
        self.running = False
        self.rate_mbps = self.supported_mbps = 0.0

    def start(self) -> None:
        """Choose the rate at the end of training."""
        modem, equipment = self._modem, self._modem.equipment
        floor_w = equipment.line.floor_w(modem.noise_w())
        if modem.aims_at_target:
            able_mbps = equipment.attainable_mbps(floor_w)  # its spectrum may need a few ticks to get there
        else:
            able_mbps = equipment.supported_mbps(modem.power_w, floor_w)
        self.running, self.rate_mbps = True, self._offer_mbps(able_mbps)
        self.look()

    def stop(self) -> None:
        self.running, self.rate_mbps = False, 0.0
        for timer in (self._upshift, self._downshift, self._retrain):
            timer.run_while(False)
        self._account.rate_mbps.set(0.0)
        self._account.under_target.set(False)
        self._site.episodes.forget(self._modem.name)

    def customer_mbps(self, supported_mbps: float) -> float:
        """The customer's rate, given what the spectrum supports now."""
        equipment = self._modem.equipment
        rate_mbps = supported_mbps if equipment.settings.adaptation == "instant" else self.rate_mbps
        return min(rate_mbps, equipment.max_rate_mbps)

    def look(self, announced: bool = False) -> None:
        """An `announced` spectrum is the SMC's. SRA takes it up in one step with the lower rate that it may need."""
        if not self.running:
            return
        modem, equipment = self._modem, self._modem.equipment
        noise_w, power_w = modem.noise_w(), modem.power_w
        floor_w = equipment.line.floor_w(noise_w)
        self.supported_mbps = equipment.supported_mbps(power_w, floor_w)
        self.rate_mbps = self.customer_mbps(self.supported_mbps)
        margin_db = equipment.margin_db(power_w, floor_w, self.rate_mbps)
        if announced and margin_db is not None and equipment.settings.adaptation == "sra":
            too_low = margin_db < equipment.settings.thresholds_db(equipment.target_margin_db)[1]
            if too_low and self._take_offer():
                margin_db = equipment.margin_db(power_w, floor_w, self.rate_mbps)
        self._account.rate_mbps.set(self.rate_mbps)
        self._account.under_target.set(not equipment.meets_target(self.rate_mbps))
        self._account.note_margin(margin_db)
        self._site.episodes.note_rate(modem.name, self.supported_mbps, margin_db)
        slack_db = min(_CAUTION * self._run_timers(margin_db), self._site.scenario.record.resolution_db)
        allowed_nats = max(slack_db, _FINEST_LOOK_DB) * _NATS_PER_DB
        if equipment.line.integer and equipment.settings.adaptation == "instant":
            allowed_nats = 0.0  # its rate can fall by whole bits at the least change
        self._site.medium.watches.watch_drift(modem.index, noise_w, floor_w, power_w, allowed_nats)

    def _offer_mbps(self, able_mbps: float) -> float:
        """The rate that training or a shift would settle on."""
        equipment = self._modem.equipment
        target_mbps = equipment.target_mbps
        if target_mbps and equipment.meets_target(able_mbps):
            able_mbps = target_mbps if self._modem.aims_at_target else max(able_mbps, target_mbps)
        return min(max(able_mbps, equipment.min_rate_mbps), equipment.max_rate_mbps)

    def _run_timers(self, margin_db: float | None) -> float:
        """Start and stop the timers. Returns the distance to the nearest threshold."""
        equipment = self._modem.equipment
        settings = equipment.settings
        least_db, down_db, up_db = settings.thresholds_db(equipment.target_margin_db)
        margin_db = math.inf if margin_db is None else margin_db
        seamless, offer_mbps = settings.adaptation == "sra", self._offer_mbps(self.supported_mbps)
        regains_target = equipment.meets_target(offer_mbps) and not equipment.meets_target(self.rate_mbps)
        higher = offer_mbps > self.rate_mbps and (margin_db > up_db or regains_target)
        lower = offer_mbps < self.rate_mbps and margin_db < down_db
        starved = settings.adaptation != "instant" and margin_db < least_db
        unrated = settings.adaptation == "fixed" and not self.rate_mbps  # it came up on a plan that gave it nothing
        self._upshift.run_while((seamless or unrated) and higher, settings.upshift_time_s)
        self._downshift.run_while(seamless and lower, settings.downshift_time_s)
        self._retrain.run_while(starved, settings.retrain_time_s)
        self._blame = (self._blame or self._site.episodes.last_cause) if starved else None
        watched = {"instant": (), "fixed": (least_db,), "sra": (least_db, down_db, up_db)}[settings.adaptation]
        return min((abs(margin_db - threshold) for threshold in watched), default=math.inf)

    def _shift(self) -> None:
        self.look()
        if self._take_offer():
            self.look()

    def _take_offer(self) -> bool:
        offer_mbps = self._offer_mbps(self.supported_mbps)
        if offer_mbps == self.rate_mbps:
            return False
        rises = offer_mbps > self.rate_mbps
        self._account.upshifts += rises
        self._account.downshifts += not rises
        self._site.log.event("upshift" if rises else "downshift", self._modem.name, rate_mbps=offer_mbps)
        self.rate_mbps = offer_mbps
        self._site.revision += 1
        return True
