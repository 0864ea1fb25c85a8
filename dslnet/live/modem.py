"""A line's life: wait to be switched on, train, and run until something ends it."""

from collections.abc import Sequence
from enum import IntEnum
from functools import partial

import simpy

from dslnet.live.clock import Clock, Process, Rank
from dslnet.live.signals import LineSignals, Notice
from dslnet.live.training import Arrivals
from dslnet.live.transceiver import Transceiver
from dslnet.live.vectoring.joining import JoinQueue
from dslnet.scenario.keys.modem import ModemRule, ModemSettings
from dslnet.vocabulary import Cause, EventKind, Reason, State, Why


class Layer(IntEnum):
    """Who changes a modem's settings. A higher layer overrides a lower one, and all override the scenario."""

    SCRIPT = 1
    LINE_MANAGEMENT = 2


class Modem:
    """One line as a whole: its state, its outages and the layers of its settings.

    A command takes effect at once. If it ends a training or a showtime, the modem's life starts over.
    """

    def __init__(
        self,
        clock: Clock,
        signals: LineSignals,
        index: int,
        name: str,
        transceivers: Sequence[Transceiver],
        arrivals: Arrivals,
        queue: JoinQueue | None = None,
    ) -> None:
        self.index = index
        self.name = name
        self.transceivers = transceivers
        self.state = State.OFF
        self.blocked_by: Cause | None = None  # a cut or a power failure
        self._arrivals = arrivals
        self._queue = queue  # of its group, under linear vectoring
        self._clock = clock
        self._signals = signals
        self._layers: dict[Layer, Sequence[ModemRule]] = {}
        self._training_for = Cause.START
        self._back_at_s = 0.0  # when a log says that it is in sync again
        self._process = clock.process(self._live())
        for transceiver in transceivers:
            transceiver.service.margin_too_low.listen(partial(self._give_up, transceiver))
            transceiver.errors.too_many_errors.listen(partial(self._give_up, transceiver))

    @property
    def settings(self) -> ModemSettings:
        """The settings of its first direction, for the keys that hold for the whole line."""
        return self.transceivers[0].equipment.settings

    @property
    def training_s(self) -> float:
        """How long it takes to come up, if it need not wait."""
        return self._queue.rule.join_s if self._queue and self.settings.vectored else self.settings.training_s

    # Its life

    def _live(self) -> Process:
        while True:
            try:
                if self.state is State.OFF or self.blocked_by:
                    yield self._until_interrupted()
                yield from self._train()
                yield from self._come_up()
                yield self._until_interrupted()
            except simpy.Interrupt:
                continue

    def _until_interrupted(self) -> simpy.Event:
        return self._clock.event()

    def _train(self) -> Process:
        if self._back_at_s > self._clock.now:
            yield self._clock.at(self._back_at_s, Rank.TRAINED)
        else:
            yield from self._try_once(least_s=0.0)
        is_first_try = True
        while not (yield from self._arrivals.can_come_up(self.index)):
            if is_first_try:
                self._note_first_failure()
            is_first_try = False
            self._signals.training_failed.announce(self.index)
            yield from self._try_once(least_s=self.settings.period_s)

    def _note_first_failure(self) -> None:
        detail = "it cannot reach its minimum rate, and keeps trying"
        self._signals.noticed.announce(Notice(EventKind.TRAIN_FAILED, self.index, detail))
        self._begin_outage()
        for transceiver in self.transceivers:
            transceiver.note_failed_training()

    def _try_once(self, least_s: float) -> Process:
        """Train, or join its vectoring group. If that would take no time, it takes `least_s`."""
        if not (self._queue and self.settings.vectored and self.training_s):
            yield self._clock.at(self._clock.now + (self.training_s or least_s), Rank.TRAINED)
        if self._queue and self.settings.vectored:  # also if it has been put back into its group meanwhile
            yield from self._queue.join(self.index)

    def _come_up(self) -> Process:
        self._announce_disturbance(self._training_for)
        self._enter(State.SHOWTIME)
        for transceiver in self.transceivers:
            transceiver.start_sending()
        # Lines that come up together choose their rates once they all hear each other.
        yield self._clock.at(self._clock.now, Rank.SERVICE)
        for transceiver, training in zip(self.transceivers, self._arrivals.trainings, strict=True):
            transceiver.start_service(training.able_mbps(self.index))

    # Commands

    def switch(self, on: bool, reason: Reason, leaving: Cause = Cause.LEAVE) -> None:
        if on == (self.state is not State.OFF):
            return
        self._notice(EventKind.JOIN if on else EventKind.LEAVE, Why(reason))
        if on:
            self._start_over(State.TRAINING, Cause.START if reason is Reason.START else Cause.JOIN)
        else:
            self._start_over(State.OFF, leaving)
            for transceiver in self.transceivers:
                transceiver.errors.note_switched_off()

    def unplug(self, reason: Reason) -> None:
        """Leave without a word to the port. That is an ordinary leave unless it is in showtime."""
        if self.state is not State.SHOWTIME:
            self.switch(False, reason)
            return
        sent_w = self.transceivers[0].port.power_w
        self._notice(EventKind.UNPLUG, Why(reason))
        self.switch(False, reason, Cause.UNPLUG)
        self._signals.unplugged.announce(self.index, sent_w)

    def block(self, cause: Cause | None) -> None:
        """Lose the signal to a cut or a power failure, or (None) have it back."""
        was_blocked = self.blocked_by is not None
        self.blocked_by = cause
        if was_blocked == (cause is not None):
            return
        self._signals.blocked_changed.announce(self.index)
        if cause and self.state is State.SHOWTIME:
            self._retrain(Why(Reason(cause)), cause)
        elif self.state is not State.OFF:
            self._start_over(State.TRAINING, Cause.RESTART)

    def lose_sync(self, until_s: float) -> None:
        """Drop as a log says, and train until it says that the line is back; for the usual time, if that is now."""
        self._back_at_s = until_s
        if self.state is State.SHOWTIME:
            self._signals.gave_up.announce(self.index)
            self._retrain(Why(Reason.LOST_SYNC), keep_plan=True)
        elif self.state is State.TRAINING:
            self._start_over(State.TRAINING, self._training_for, keep_plan=True)

    def configure(self, layer: Layer, rules: Sequence[ModemRule]) -> None:
        """Replace one layer of its settings. New limits hold at once; the algorithm starts afresh at the next tick."""
        self._layers[layer] = rules
        in_order = [rule for each in sorted(self._layers) for rule in self._layers[each]]
        wanted = {each: each.settings_under(in_order) for each in self.transceivers}
        changed = [each for each in wanted if wanted[each] != each.equipment.settings]
        if self.state is not State.SHOWTIME:
            for transceiver in changed:
                transceiver.equip(wanted[transceiver])
            return
        for transceiver in changed:
            transceiver.announce_disturbance(Cause.SET)
            transceiver.wake()
        rejoins = self._queue and wanted[self.transceivers[0]].vectored and not self.settings.vectored
        seamless = [transceiver.equip(wanted[transceiver]) for transceiver in changed]
        if all(seamless) and not rejoins:
            for transceiver in changed:
                transceiver.resume()
        else:
            self._retrain(Why(Reason.NEW_SETTINGS))

    def _give_up(self, transceiver: Transceiver, why: Why) -> None:
        if len(self.transceivers) > 1:
            why = why._replace(cause_direction=transceiver.direction)
        self._signals.gave_up.announce(self.index)
        self._retrain(why, keep_plan=True)

    def _retrain(self, why: Why, cause: Cause = Cause.RETRAIN, keep_plan: bool = False) -> None:
        self._notice(EventKind.RETRAIN, why, self.transceivers[0].service.rate_mbps)
        self._start_over(State.TRAINING, cause, keep_plan)
        self._begin_outage()

    def _start_over(self, state: State, cause: Cause, keep_plan: bool = False) -> None:
        """Fall silent; then stay off, or train as soon as there is a signal."""
        if self.state is State.SHOWTIME:
            self._announce_disturbance(cause)
        for transceiver in self.transceivers:
            transceiver.fall_silent(keep_plan)
        self._enter(state)
        if state is State.TRAINING and (self.blocked_by or self._back_at_s > self._clock.now):
            self._begin_outage()
        self._training_for = cause if cause in (Cause.START, Cause.JOIN) else Cause.RESTART
        self._process.interrupt()

    # What it announces

    def _enter(self, state: State) -> None:
        before = self.state
        self.state = state
        self._signals.state_changed.announce(self.index, before, state)

    def _begin_outage(self) -> None:
        for transceiver in self.transceivers:
            transceiver.errors.note_outage()
        self._signals.outage_began.announce(self.index)

    def _announce_disturbance(self, cause: Cause) -> None:
        for transceiver in self.transceivers:
            transceiver.announce_disturbance(cause)

    def _notice(self, kind: EventKind, why: Why, rate_mbps: float | None = None) -> None:
        self._signals.noticed.announce(Notice(kind, self.index, rate_mbps=rate_mbps, why=why))
