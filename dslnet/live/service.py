"""The rate that the customer has in one direction, and the margin that goes with it: instant, SRA or fixed."""

import math
from collections.abc import Callable

from dslnet.arrays import Floats
from dslnet.dsm.error_rates import ERROR_FREE_MARGIN_DB
from dslnet.live.clock import Clock, Timer
from dslnet.live.error_counters import ErrorCounters
from dslnet.live.last_disturbance import LastDisturbance
from dslnet.live.medium import Port
from dslnet.live.signals import DirectionSignals, Notice, Signal
from dslnet.provision.equipment import Equipment, Rates
from dslnet.scenario.keys.features.sos import COUNTED_FOR_S, Sos
from dslnet.units import from_db
from dslnet.vocabulary import EventKind, Why

COARSEST_REVIEW_DB = 0.25
_FINEST_REVIEW_DB = 0.005
# Between these margins errors go from constant to rare, by about 40 times a decibel, so it is reviewed more often.
_STEEP_FROM_DB = -3.0
_STEEP_TO_DB = 3.0
_STEEP_REVIEW_DB = 0.02
_RESTING_REVIEW_DB = 2.0
_CAUTION = 0.7  # the drift is an estimate, so review well before it says that a threshold is reached


class Service:
    """The customer's rate in one direction of a line, with its margin and the timers that shift it or end it.

    The margin is reviewed at each new spectrum of the line, and between them whenever it has drifted most of
    the way to a threshold, or by a quarter of a decibel.
    """

    def __init__(
        self,
        clock: Clock,
        signals: DirectionSignals,
        port: Port,
        last_disturbance: LastDisturbance,
        errors: ErrorCounters,
        equipment: Equipment,
        usable_mbps: Callable[[float], float],
        rests_at_cap: Callable[[], bool],
    ) -> None:
        self.equipment = equipment
        self.margin_too_low = Signal[Why]()  # and has been for too long
        self.too_weak_to_rest = Signal[()]()
        self.running = False
        self.resting_rates: Rates | None = None  # in low power: those that it had when it came to rest
        self.rate_mbps = 0.0
        self.supported_mbps = 0.0
        self._clock = clock
        self._signals = signals
        self._port = port
        self._last_disturbance = last_disturbance
        self._errors = errors
        self._usable_mbps = usable_mbps  # from a supported rate, the rate that the line may be given
        self._rests_at_cap = rests_at_cap  # then the margin never grows enough for an upshift to the cap
        self._upshift = Timer(clock, self._shift_if_still_due)
        self._downshift = Timer(clock, self._shift_if_still_due)
        self._retrain = Timer(clock, self._give_up_if_still_due)
        self._is_calm = True  # no timer was left running by the last review
        self._sos = Timer(clock, self._fall_if_still_due)
        self._end_of_rest = Timer(clock, lambda _: self.too_weak_to_rest.announce())
        self._falls_s: list[float] = []  # the latest of SOS
        self._woke_s = -math.inf
        self._why_too_low: Why | None = None
        port.on_drift(self.review)

    def start(self, able_mbps: float) -> None:
        """Choose the rate at the end of training."""
        self.running = True
        self.rate_mbps = self._within_limits(able_mbps)
        self.review()

    def stop(self) -> None:
        self.running = False
        self.rate_mbps = 0.0
        self.resting_rates = None
        self._falls_s = []
        self._stop_timers()
        self._signals.service_stopped.announce(self._port.index)

    def _stop_timers(self) -> None:
        self._why_too_low = None
        for timer in (self._upshift, self._downshift, self._retrain, self._sos, self._end_of_rest):
            timer.run_while(False)

    def can_rest_on(self, power_w: Floats) -> bool:
        """Whether a spectrum carries the traffic of a quiet line with the minimum margin."""
        equipment = self.equipment
        assert equipment.settings.low_power
        spare = from_db(equipment.target_margin_db - equipment.thresholds_db[0])
        carried_mbps = equipment.supported_mbps(spare * power_w, equipment.line.floor_w(self._port.noise_w()))
        return carried_mbps >= equipment.settings.low_power.threshold_bps / 1e6

    def rest(self) -> None:
        """Keep the agreed rate for the line's return. Meanwhile it carries so little that its margin does no harm."""
        self.resting_rates = rates = self.rates_now()
        self.rate_mbps, self.supported_mbps, _ = rates
        self._stop_timers()
        self._errors.note_rates(rates._replace(margin_db=None))

    def wake(self) -> None:
        self.resting_rates = None
        self._woke_s = self._clock.now
        self._stop_timers()

    def rates_now(self) -> Rates:
        """Exact, and with no effect on the line."""
        port = self._port
        return self.resting_rates or self.equipment.rates(
            port.sent_w, port.heard_w(), port.gap_over_gain, self.rate_mbps
        )

    def review(self, is_new_plan: bool = False) -> None:
        """SRA takes up a new plan of the SMC in one step with the lower rate that it may need. So it does on waking."""
        if not self.running:
            return
        equipment = self.equipment
        if self.resting_rates:
            self._end_of_rest.run_while(not self.can_rest_on(self._port.power_w))
            self._port.watch_drift(equipment.line, 0.0, _RESTING_REVIEW_DB)
            self._signals.reviewed.announce(self._port.index, self.resting_rates)
            return
        rates = self.rates_now()
        self.rate_mbps, self.supported_mbps, margin_db = rates
        distance_db = self._run_timers(margin_db)
        if (is_new_plan or self._woke_s == self._clock.now) and self._downshift.running:
            self._shift()
            return
        erring = rates if equipment.line.virtual_noise_w is None else self._with_real_margin(rates)
        allowed_db = min(max(_CAUTION * distance_db, _FINEST_REVIEW_DB), COARSEST_REVIEW_DB)
        if erring.margin_db is not None and _STEEP_FROM_DB < erring.margin_db < _STEEP_TO_DB:
            allowed_db = min(allowed_db, _STEEP_REVIEW_DB)
        self._errors.note_rates(erring)
        rise_db = 0.0 if margin_db is None else margin_db - equipment.target_margin_db
        self._port.watch_drift(equipment.line, rise_db, allowed_db)
        self._signals.reviewed.announce(self._port.index, rates)

    def _with_real_margin(self, rates: Rates) -> Rates:
        """It is no lower than the margin over virtual noise, so it matters only where that one would bring errors."""
        if rates.margin_db is None or rates.margin_db >= ERROR_FREE_MARGIN_DB:
            return rates
        port = self._port
        return rates._replace(margin_db=self.equipment.margin_db(port.power_w, port.real_noise_w(), self.rate_mbps))

    def _offer_mbps(self) -> float:
        """The rate that a shift would settle on."""
        return self._within_limits(self._usable_mbps(self.supported_mbps))

    def _within_limits(self, rate_mbps: float) -> float:
        """A line comes up only if it can carry its minimum rate, and then holds that rate until it retrains."""
        return min(max(rate_mbps, self.equipment.min_rate_mbps), self.equipment.max_rate_mbps)

    def _run_timers(self, margin_db: float | None) -> float:
        """Start and stop the timers. Returns the distance to the nearest threshold."""
        equipment = self.equipment
        settings = equipment.settings
        least_db, down_db, up_db = equipment.thresholds_db
        margin_db = math.inf if margin_db is None else margin_db
        seamless = settings.adaptation == "sra"
        regains_cap = self.rate_mbps < equipment.max_rate_mbps <= self.supported_mbps and self._rests_at_cap()
        is_content = self._is_calm and not (settings.target_bps or settings.sos or regains_cap)
        if seamless and down_db <= margin_db <= up_db and is_content:
            return min(margin_db - down_db, up_db - margin_db)  # the usual case, in short
        offer_mbps = self._offer_mbps()
        target_mbps = equipment.target_mbps or 0.0
        regains_target = any(self.rate_mbps < mark <= offer_mbps for mark in (equipment.enough_mbps, target_mbps))
        higher = offer_mbps > self.rate_mbps and (margin_db > up_db or regains_target or regains_cap)
        lower = offer_mbps < self.rate_mbps and margin_db < down_db
        too_low = settings.adaptation != "instant" and margin_db < least_db
        unrated = settings.adaptation == "fixed" and not self.rate_mbps  # it came up on a plan that gave it nothing
        self._upshift.run_while((seamless or unrated) and higher, settings.upshift_time_s)
        self._downshift.run_while(seamless and lower, settings.downshift_time_s)
        self._retrain.run_while(too_low, settings.retrain_time_s)
        if settings.sos:
            falls = (
                settings.adaptation != "instant" and margin_db < 0 and self._fallen_mbps(settings.sos) < self.rate_mbps
            )
            self._sos.run_while(falls, settings.sos.after_s)
        self._is_calm = not self.has_timer_running()
        self._why_too_low = (self._why_too_low or self._why_margin_is_low()) if too_low else None
        watched = {"instant": (), "fixed": (least_db,), "sra": (least_db, down_db, up_db)}[settings.adaptation]
        return min((abs(margin_db - threshold) for threshold in watched), default=math.inf)

    def _why_margin_is_low(self) -> Why:
        return self._last_disturbance.why_margin_is_low(self._port.index)

    def has_timer_running(self) -> bool:
        return self._upshift.running or self._downshift.running or self._retrain.running or self._sos.running

    def _is_still_due(self, timer: Timer) -> bool:
        """The margin may have moved a little since the last review. A review starts the timer again if it is due."""
        self.review()
        return timer.running

    def _shift_if_still_due(self, timer: Timer) -> None:
        if self._is_still_due(timer):
            self._shift()

    def _give_up_if_still_due(self, timer: Timer) -> None:
        if self._is_still_due(timer) and self._why_too_low:
            self.margin_too_low.announce(self._why_too_low)

    def _fallen_mbps(self, sos: Sos) -> float:
        return max(self._offer_mbps(), (sos.floor_bps or 0.0) / 1e6)

    def _fall_if_still_due(self, timer: Timer) -> None:
        if (sos := self.equipment.settings.sos) and self._is_still_due(timer):
            now_s = self._clock.now
            self._falls_s = [*(time_s for time_s in self._falls_s if time_s > now_s - COUNTED_FOR_S), now_s]
            if len(self._falls_s) > (sos.most or math.inf):
                self.margin_too_low.announce(self._why_margin_is_low())
            else:
                self._change_rate(EventKind.SOS, self._fallen_mbps(sos))

    def _shift(self) -> None:
        offer_mbps = self._offer_mbps()
        self._change_rate(EventKind.UPSHIFT if offer_mbps > self.rate_mbps else EventKind.DOWNSHIFT, offer_mbps)

    def _change_rate(self, kind: EventKind, rate_mbps: float) -> None:
        self.rate_mbps = rate_mbps
        self._signals.noticed.announce(Notice(kind, self._port.index, rate_mbps=rate_mbps))
        self.review()
