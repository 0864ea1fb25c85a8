"""One direction of a line: on each tick it measures its noise, and answers by its algorithm or the SMC's plan."""

from collections.abc import Callable, Iterable
from functools import reduce

import numpy as np
import simpy

from dslnet.arrays import Floats
from dslnet.directions import DIRECTIONS, Direction
from dslnet.dsm.algorithms.base import Algorithm
from dslnet.dsm.algorithms.protocol import Protocol
from dslnet.live.clock import Clock, Process, Rank
from dslnet.live.error_counters import ErrorCounters
from dslnet.live.last_disturbance import LastDisturbance
from dslnet.live.measurement import Meter
from dslnet.live.medium import Port
from dslnet.live.service import Service
from dslnet.live.signals import DirectionSignals, Notice
from dslnet.live.ticks import Ticks
from dslnet.provision.equipment import Equipment
from dslnet.scenario.keys.modem import ModemRule, ModemSettings
from dslnet.units import from_db
from dslnet.vocabulary import Cause, EventKind

_PATIENCE_STEPS = 30  # an algorithm that works in steps has this many before a missed target is reported


class Transceiver:
    """One direction of a line's modem: its clock, its algorithm or the SMC's plan, its service and its errors."""

    def __init__(
        self,
        clock: Clock,
        signals: DirectionSignals,
        port: Port,
        last_disturbance: LastDisturbance,
        seed: int,
        direction: Direction,
        settings: ModemSettings,
        make_equipment: Callable[[ModemSettings], Equipment],
    ) -> None:
        self.index = port.index
        self.direction = direction
        self.port = port
        self.equipment = make_equipment(settings)
        self.algorithm = self.equipment.start_algorithm()
        self.errors = ErrorCounters(clock, seed, self.name, settings)
        self.service = Service(
            clock,
            signals,
            port,
            last_disturbance,
            self.errors,
            self.equipment,
            self._usable_mbps,
            lambda: self.exchanges_messages,
        )
        self.sending = False
        self.is_resting = False  # in low power
        self.misses_target = False
        self._clock = clock
        self._signals = signals
        self._scenario_settings = settings
        self._make_equipment = make_equipment
        rank = Rank.MODEMS + self.index + DIRECTIONS.index(direction) / 2
        self._ticks = Ticks(clock, rank, seed, self.name)
        self._meter = Meter(seed, direction, self.name)
        self._added_w: Floats | float = 0.0  # scripted noise
        self._noticed_added_w: Floats | float = 0.0
        self._restless_steps = 0
        self._answered_w: Floats | None = None  # the noise at the last update
        self.plan_w: Floats | None = None  # the SMC's spectrum, which overrides the algorithm
        self._plan_method = ""
        self._on_applied: Callable[[], None] | None = None  # set while a new plan waits for the next tick
        port.equip(self.equipment.line)
        self._kept_w = port.power_w  # in low power: the spectrum that it will return to,
        self._kept_share = 1.0  # and the share of that which it sends
        port.on_leaving_band(self._ticks.wake)
        self.service.too_weak_to_rest.listen(self.wake)

    # Its life in showtime

    def _run(self) -> Process:
        try:
            while True:
                yield self._ticks.next_tick(asleep=self._may_sleep())
                self.tick()
        except simpy.Interrupt:
            return

    def _may_sleep(self) -> bool:
        watched = self.equipment.settings.sleep and self.port.watches_band()
        return watched and not self._has_work() and not self.exchanges_messages

    def tick(self) -> None:
        self._signals.tick_began.announce(self.index)
        measured_w = None
        if self._has_work() or not self._watch_noise():
            measured_w = self._measure()
            if self.plan_w is None:
                self._adapt(measured_w)
            else:
                self._follow_plan(self.plan_w)
            self._report_target()
            if self.equipment.settings.sleep and not self._has_work():
                self._watch_noise()
            else:
                self.port.stop_watching_band()
        self._signals.tick_ended.announce(self.index, measured_w)

    def _measure(self) -> Floats:
        self._answered_w = self.port.heard_w().copy()
        return self._meter.measure_w(self._answered_w, self.equipment.settings.measurement_error_db, self._clock.now)

    def _adapt(self, noise_w: Floats) -> None:
        power_w = self.equipment.run(self.algorithm, noise_w)
        if self.equipment.is_worth_sending(self.algorithm, self.port.sent_w, power_w, noise_w):
            self._send(power_w)
        elif self.equipment.target_mbps:  # whether it meets that is about to be judged
            self.service.review()

    def _follow_plan(self, power_w: Floats) -> None:
        applied = self._on_applied
        self._send(power_w, is_new_plan=applied is not None)
        if applied:
            self._on_applied = None
            applied()

    def _send(self, power_w: Floats, is_new_plan: bool = False) -> None:
        if self.is_resting:
            self._kept_w, power_w = power_w, power_w * self._kept_share
        if self.port.transmit(power_w):
            self._signals.spectrum_sent.announce(self.index)
        self.service.review(is_new_plan)

    def _watch_noise(self) -> bool:
        """Whether the noise is within the deadband of what it last answered. If so, go on watching it."""
        assert self._answered_w is not None
        return self.port.watch_band(self._answered_w, self.equipment.line)

    def _report_target(self) -> None:
        if not (self.equipment.target_mbps or self.misses_target):
            return
        resting = self.follows_plan or self.algorithm.settled
        self._restless_steps = 0 if resting else self._restless_steps + 1
        if not self.service.running or 0 < self._restless_steps < _PATIENCE_STEPS:
            return
        supported_mbps = self.service.supported_mbps
        misses_target = not self.equipment.meets_target(supported_mbps)
        if misses_target != self.misses_target:
            self.misses_target = misses_target
            self._notice(EventKind.TARGET_MISSED if misses_target else EventKind.TARGET_MET, supported_mbps)

    def _notice(self, kind: EventKind, rate_mbps: float) -> None:
        self._signals.noticed.announce(Notice(kind, self.index, rate_mbps=rate_mbps))

    # Commands of its modem

    def announce_disturbance(self, cause: Cause) -> None:
        self._signals.disturbing.announce(cause, self.index)

    def note_failed_training(self) -> None:
        self.misses_target = self.equipment.target_mbps is not None
        self.forget_plan()  # it may be the plan that it cannot come up on

    def start_sending(self) -> None:
        self.sending = True
        self.algorithm = self.equipment.start_algorithm()
        self._restless_steps = 0
        self.tick()

    def take_over(self, algorithm: Algorithm, power_w: Floats) -> None:
        """Send the spectrum that a training has ended with, and keep the algorithm in the state that made it."""
        self.algorithm = algorithm
        self._signals.algorithm_stopped.announce(self.index)
        if self.port.transmit(power_w):
            self._signals.spectrum_sent.announce(self.index)

    def go_on_from_training(self) -> None:
        """Once every line of that training has taken over its spectrum, count the noise that they make as answered."""
        self.service.review()
        self._answered_w = self.port.heard_w().copy()
        self.port.stop_watching_band()
        self._signals.tick_ended.announce(self.index, self.port.noise_w())

    def start_service(self, able_mbps: float) -> None:
        self.service.start(able_mbps)
        self._notice(EventKind.SHOWTIME, self.service.rate_mbps)
        self._report_target()
        self._ticks.drive(self._run(), self.equipment.settings)

    def fall_silent(self, keep_plan: bool) -> None:
        if self.sending:
            self.sending = self.is_resting = False
            self._ticks.stop()
            self.service.stop()
            self.port.fall_silent()
            self._forget_answers()
        if not keep_plan:
            self.forget_plan()

    def forget_plan(self) -> None:
        self.plan_w = self._on_applied = None

    def equip(self, settings: ModemSettings) -> bool:
        """Take new settings. Returns whether it could go on under them without a retrain."""
        before = self.equipment.settings
        self.equipment = self.service.equipment = self._make_equipment(settings)
        self.errors.settings = settings
        self.port.equip(self.equipment.line)
        self.algorithm = self.equipment.start_algorithm()
        self._on_applied = None
        if self.plan_w is not None:
            self.plan_w = self.equipment.line.within_limits(self.plan_w)
        self._signals.equipped.announce(self.index)
        self._renew_ambient()  # a new profile may bring another receiver
        return self.service.running and not settings.takes_a_retrain(before, self.aims_at_target)

    def resume(self) -> None:
        """Go on in showtime under new settings."""
        self._forget_answers()
        self._send(self.equipment.line.within_limits(self.port.power_w))
        self._ticks.drive(self._run(), self.equipment.settings)

    def _forget_answers(self) -> None:
        self._answered_w = None
        self._signals.algorithm_stopped.announce(self.index)
        self._signals.spectrum_outdated.announce(self.index)

    # Commands of controllers

    def receive_plan(self, power_w: Floats, method: str, on_applied: Callable[[], None]) -> None:
        self._plan_method = method
        self.plan_w = self.equipment.line.within_limits(power_w)
        self._on_applied = on_applied
        self._signals.algorithm_stopped.announce(self.index)
        self._ticks.wake()
        if self.is_resting:
            self._follow_plan(self.plan_w)

    def rest(self, cut_db: float) -> bool:
        """Enter low power, or go a step deeper. Returns False if that would leave too little for quiet traffic."""
        if self._on_applied:
            self.tick()
        full_w, share = self._kept_w if self.is_resting else self.port.restorable_w(), from_db(-cut_db)
        if not self.service.can_rest_on(full_w * share):
            return False
        self._signals.stirring.announce(Cause.LOW_POWER, self.index)
        self._kept_share = share
        if not self.is_resting:
            self.is_resting = True
            self._ticks.stop()
            self.port.stop_watching_band()
            self.service.rest()
            self._notice(EventKind.LOW_POWER, self.service.rate_mbps)
        self._send(full_w)
        return True

    def wake(self) -> None:
        """Leave low power, at once and with the spectrum that it has kept."""
        if self.is_resting:
            self._signals.stirring.announce(Cause.WAKE, self.index)
            self.is_resting = False
            self.service.wake()
            self._notice(EventKind.WAKE, self.service.rate_mbps)
            self._send(self._kept_w)
            self._ticks.drive(self._run(), self.equipment.settings)

    def hear_added_noise(self, added_w: Floats) -> None:
        """Replace what scripted noise adds to the line's own background. A change within the deadband is no news."""
        line = self.equipment.line
        noticed_w = self._noticed_added_w
        is_noticed = bool(np.any(np.abs(added_w - noticed_w) > line.deadband * (line.quiet_noise_w + noticed_w)))
        if is_noticed:
            self._noticed_added_w = added_w
            self._signals.ambient_moved.announce(self.index)
        if self.sending and np.any(added_w != self._added_w):
            (self._signals.disturbing if is_noticed else self._signals.stirring).announce(Cause.NOISE, self.index)
        self._added_w = added_w
        self._renew_ambient()

    def _renew_ambient(self) -> None:
        ambient_w = self.equipment.line.quiet_noise_w + self._added_w
        if np.any(ambient_w != self.port.ambient_w):
            self._signals.ambient_changing.announce(self.index)
            self.port.set_ambient(ambient_w)

    # Queries, which change nothing

    @property
    def name(self) -> str:
        return self.equipment.line.name

    @property
    def full_power_w(self) -> Floats:
        """The spectrum that it sends, or in low power the one that it will return to."""
        return self._kept_w if self.is_resting else self.port.power_w

    @property
    def follows_plan(self) -> bool:
        return self.plan_w is not None

    @property
    def algorithm_name(self) -> str:
        """What shapes its spectrum now. For a plan, that is the method that really made it."""
        return self._plan_method if self.follows_plan else self.equipment.settings.algorithm

    @property
    def is_noisy(self) -> bool:
        """Whether a measurement error keeps its spectrum moving."""
        return self.sending and self.plan_w is None and self.equipment.settings.measurement_error_db > 0

    @property
    def exchanges_messages(self) -> bool:
        return isinstance(self.algorithm, Protocol) and not self.follows_plan

    @property
    def aims_at_target(self) -> bool:
        return self.algorithm.aims_at_target and bool(self.equipment.target_mbps) and not self.follows_plan

    def floor_w(self) -> Floats:
        return self.equipment.line.floor_w(self.port.heard_w())

    def _usable_mbps(self, supported_mbps: float) -> float:
        if self.aims_at_target:
            return self.equipment.sure_mbps(self.algorithm, supported_mbps, self.floor_w)
        return supported_mbps

    def settings_under(self, rules: Iterable[ModemRule]) -> ModemSettings:
        own = (rule.one_way(self.direction) for rule in rules)
        return reduce(ModemSettings.updated, own, self._scenario_settings)

    def next_tick_s(self) -> float:
        return self._ticks.next_s(self.equipment.settings)

    def at_rest(self) -> bool:
        """Whether its next tick would change nothing."""
        if not self.sending or self.is_resting:
            return True
        if self._answered_w is None or self._has_work():
            return False
        return self.follows_plan or self.port.is_within_band(self._answered_w, self.equipment.line)

    def _has_work(self) -> bool:
        """Whether it will update at its next tick, whatever the noise."""
        if self._answered_w is None or self._on_applied:
            return True
        restless = not self.algorithm.settled or self.equipment.settings.measurement_error_db > 0
        return restless and not self.follows_plan
