"""The spectrum management centre's life: wait for a change, hold off, compute, deliver.

A result is stale for each line that has been switched off, cut off or reconfigured since the computation began.
Those lines ignore it and the others apply it; the change itself has already queued the next computation.

A line that retrains for its margin or its errors is the same line when it returns. So the SMC goes on planning for it,
and it comes back on the latest spectrum that has reached it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import simpy

from dslnet.arrays import Floats
from dslnet.control.link import Link
from dslnet.control.waiting import WaitingList
from dslnet.live.clock import Clock, Process, Rank
from dslnet.live.medium import Medium
from dslnet.live.signals import DirectionSignals, LineSignals, Notice
from dslnet.live.transceiver import Transceiver
from dslnet.provision.planner import Plan, Planner
from dslnet.vocabulary import Cause, EventKind, State, Why

_FOLLOW_UPS = 3  # per disturbance, for outside lines and the other direction; unlimited, they might never end
_OF_LOW_POWER = (Cause.LOW_POWER, Cause.WAKE)


@dataclass(eq=False)
class _Result:
    """One computation, from its start until no line waits for it."""

    record: dict[str, Any]
    waiting: dict[int, Floats]  # the spectrum of each line that may still take it up


class SpectrumManager:
    """The SMC of one direction of a group, which plans the spectra of the lines that it manages."""

    def __init__(
        self,
        clock: Clock,
        signals: DirectionSignals,
        transceivers: Sequence[Transceiver],
        medium: Medium,
        planner: Planner,
        link: Link,
        group_at_rest: Callable[[], bool],
    ) -> None:
        self.settings = planner.smc
        self.online = False
        self._clock = clock
        self._signals = signals
        self._transceivers = transceivers
        self._medium = medium
        self._planner = planner
        self._link = link
        self._group_at_rest = group_at_rest
        self._has_lines = bool(planner.manages.any())
        self.has_timer = self._has_lines and bool(self.settings.every_s)
        self._causes: list[Cause] = []
        self._follow_ups = 0
        self._idle_on: simpy.Event | None = None
        self._process: simpy.Process | None = None
        self._computing: _Result | None = None
        self._delivering: list[_Result] = []
        self._returning: set[int] = set()  # in the first training after they gave up
        self._waiting_list = WaitingList(transceivers, self._plan_anew)
        self._set_online(self.settings.online)
        if self._has_lines:
            signals.disturbing.listen(lambda cause, _: self._request(cause))
            signals.stirring.listen(self._note_stirring)
            signals.spectrum_sent.listen(self._note_spectrum)
            signals.spectrum_outdated.listen(self._note_outdated)
            if self.settings.every_s:
                clock.process(self._run_timer(self.settings.every_s))

    def watch_trainings(self, signals: LineSignals, transceivers: Sequence[Transceiver]) -> None:
        """Keep room for the lines that retrain, and make it for those that fail to come up at their minimum rate.

        `transceivers` are those of all directions, since each can make its line retrain.
        """
        if self._has_lines:
            for each in transceivers:
                for giving_up in (each.service.margin_too_low, each.errors.too_many_errors):
                    giving_up.listen(partial(self._expect_back, each.index), first=True)
            self._signals.equipped.listen(lambda line: self._stop_expecting(line, Cause.SET))
            signals.training_failed.listen(self._note_failed_training)
            signals.state_changed.listen(self._note_new_state)
            self._signals.equipped.listen(lambda line: self._waiting_list.remove(line, Cause.SET))
            self._signals.disturbing.listen(lambda cause, _: self._waiting_list.note_disturbance(cause))

    def watch_near_end(self, opposite: DirectionSignals) -> None:
        """Follow the other direction's NEXT, as it does the crosstalk of the lines outside the SMC."""
        if self._has_lines:
            self._signals.near_end_changing.listen(self._note_near_end)
            for signal in (opposite.disturbing, opposite.stirring):
                signal.listen(self._note_opposite_cause)

    # Its life

    def _live(self) -> Process:
        clock = self._clock
        try:
            while True:
                if not self._causes:
                    self._idle_on = clock.event()
                    yield self._idle_on
                yield clock.at(clock.now + self.settings.hold_off_s, Rank.SERVICE)
                if result := self._compute():
                    yield clock.at(clock.now + self.settings.delay_s, Rank.SMC)
                    self._deliver(result)
        except simpy.Interrupt:
            return

    def _run_timer(self, every_s: float) -> Process:
        while True:
            yield self._clock.at(self._clock.now + every_s, Rank.SMC)
            if self.online and self._group_at_rest():
                self._signals.disturbing.announce(Cause.TIMER, None)
            elif self.online and self.at_rest():
                self._signals.stirring.announce(Cause.TIMER, None)
            self._request(Cause.TIMER)

    def _compute(self) -> _Result | None:
        """Begin a computation, and return its result; None if none of the SMC's lines is up."""
        cause = ", ".join(self._causes)
        self._causes = []
        present = (each for each in self._transceivers if each.sending or each.index in self._returning)
        managed = [each for each in present if self._planner.manages[each.index]]
        if not managed:
            return None
        self._signals.noticed.announce(Notice(EventKind.SMC_START, detail=cause))
        lines = [each.index for each in managed]
        plan = self._plan(lines)
        record = {
            "start_s": self._clock.now,
            "cause": cause,
            "lines": [each.name for each in managed],
            "method": plan.method,
            "objective_mbps": plan.objective_mbps,
            "upper_bound_mbps": plan.upper_bound_mbps,
            "restricted": plan.restricted,
            "missed": plan.missed,
            "stale": [],
        }
        self._computing = _Result(record, dict(zip(lines, plan.power_w[: len(lines)], strict=True)))
        return self._computing

    def _plan(self, lines: list[int]) -> Plan:
        """A plan for `lines`, followed by as many waiting lines as leave every line its minimum rate.

        It takes a resting line at full power, so that it holds whoever wakes, and vectoring as it will be once learnt.
        """
        waiting = list(self._waiting_list.lines)
        power_w = np.array([each.full_power_w for each in self._transceivers])
        factor = self._medium.lasting_factor()
        while True:
            everyone = lines + waiting
            equipment = [self._transceivers[line].equipment for line in everyone]
            plan = self._planner.plan(np.array(everyone), equipment, power_w, self._medium.background_w, factor)
            if not (waiting and plan.under_minimum):
                spectra_w = plan.power_w[len(lines) :]
                self._waiting_list.note_plan(dict(zip(waiting, spectra_w, strict=True)), plan.method)
                return plan
            served = [line for line in waiting if self._transceivers[line].name not in plan.under_minimum]
            waiting = served if served != waiting else waiting[:-1]

    def _deliver(self, result: _Result) -> None:
        self._computing = None
        self._delivering.append(result)
        for line in list(result.waiting):
            self._send(result, line)
        self._retire()

    def _send(self, result: _Result, line: int) -> None:
        if line not in result.waiting:
            return
        if not self.online or result is not self._delivering[-1]:
            del result.waiting[line]  # a lost message is not repeated by a failed SMC, or once outdated
            self._retire()
        elif not self._link.send(line, len(result.waiting[line]), lambda: self._arrive(result, line)):
            self._clock.call_at(self._clock.now + self.settings.retry_s, Rank.SMC, lambda: self._send(result, line))

    def _arrive(self, result: _Result, line: int) -> None:
        if line in result.waiting:
            for earlier in self._delivering[: self._delivering.index(result)]:
                earlier.waiting.pop(line, None)
            self._transceivers[line].receive_plan(
                result.waiting[line], result.record["method"], lambda: self._note_applied(result, line)
            )
            self._retire()

    def _note_applied(self, result: _Result, line: int) -> None:
        result.waiting.pop(line, None)
        result.record["applied_s"] = self._clock.now
        supported_mbps = self._transceivers[line].service.rates_now().supported_mbps
        self._signals.noticed.announce(Notice(EventKind.SMC_APPLIED, line, rate_mbps=supported_mbps))
        self._retire()

    def _retire(self) -> None:
        """Let go of the results that no line is waiting for any more."""
        for result in [each for each in self._delivering if not each.waiting]:
            self._delivering.remove(result)
            self._signals.optimisation_ended.announce(result.record)

    # What it listens for

    def _request(self, cause: Cause) -> None:
        if not (self.online and self._has_lines):
            return
        self._follow_ups = _FOLLOW_UPS
        if cause not in self._causes:
            self._causes.append(cause)
        if self._idle_on:
            self._idle_on.succeed()
            self._idle_on = None

    def _plan_anew(self, cause: Cause, line: int) -> None:
        """Make room for a line that is down, or give that room back."""
        if self.online:
            self._signals.stirring.announce(cause, line)
        self._request(cause)

    def _note_spectrum(self, line: int) -> None:
        if not self._planner.manages[line]:
            self._follow_up()

    def _note_near_end(self, line: int) -> None:
        if self._planner.manages[line] and self._transceivers[line].sending:
            self._follow_up()

    def _note_opposite_cause(self, cause: Cause, line: int | None) -> None:
        if cause not in _OF_LOW_POWER:
            self._follow_ups = _FOLLOW_UPS
        self._note_stirring(cause, line)

    def _follow_up(self) -> None:
        """Plan again, since crosstalk that it does not command has changed."""
        if self._follow_ups and not self._causes:
            left = self._follow_ups - 1
            self._request(Cause.CROSSTALK)
            self._follow_ups = left

    def _note_stirring(self, cause: Cause, line: int | None) -> None:
        """What lines do about low power is no answer to a plan."""
        if cause in _OF_LOW_POWER and self.at_rest():
            self._follow_ups = 0

    def _expect_back(self, line: int, _: Why) -> None:
        if self._planner.manages[line]:
            self._returning.add(line)

    def _stop_expecting(self, line: int, cause: Cause) -> None:
        """Give the others the room that was kept for a line, if it will not return as it was."""
        if line in self._returning:
            self._returning.remove(line)
            self._note_outdated(line)
            self._plan_anew(cause, line)

    def _note_failed_training(self, line: int) -> None:
        self._stop_expecting(line, Cause.TRAIN_FAILED)
        if self._planner.manages[line] and self._transceivers[line].equipment.min_rate_mbps:
            self._waiting_list.note_failure(line, smc_is_done=self.online and self.at_rest())

    def _note_new_state(self, line: int, before: State, state: State) -> None:
        if state is State.SHOWTIME:
            self._returning.discard(line)
        elif before is not State.SHOWTIME:
            self._stop_expecting(line, Cause.LEAVE)
        self._waiting_list.remove(line, None if state is State.SHOWTIME else Cause.LEAVE)

    def _note_outdated(self, line: int) -> None:
        if line in self._returning:
            return
        for result in self._in_hand():
            if result.waiting.pop(line, None) is not None:
                result.record["stale"].append(self._transceivers[line].name)
        self._retire()

    # Commands and queries

    def switch(self, on: bool) -> None:
        """Let the SMC return or fail. A failure loses the computation in hand, and modems keep their spectra."""
        if on != self.online:
            cause = Cause.SMC_ON if on else Cause.SMC_OFF
            self._signals.disturbing.announce(cause, None)
            self._set_online(on)
            self._request(cause)

    def _set_online(self, on: bool) -> None:
        self.online = on
        self._causes = []
        self._idle_on = None
        if self._process:
            self._process.interrupt()
        if self._computing:
            self._signals.optimisation_ended.announce(self._computing.record)
        self._computing = None
        self._process = self._clock.process(self._live()) if on and self._has_lines else None

    def close(self) -> None:
        for result in self._in_hand():
            self._signals.optimisation_ended.announce(result.record)

    def at_rest(self) -> bool:
        return not self._causes and not self._in_hand()

    def _in_hand(self) -> list[_Result]:
        return [*self._delivering, self._computing] if self._computing else self._delivering
