"""Low power: step a quiet line's downstream power down by its timers, and bring it back when traffic returns."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import count

import numpy as np
import simpy

from dslnet.live.clock import Clock, Process, Rank
from dslnet.live.signals import DirectionSignals, Notice
from dslnet.live.transceiver import Transceiver
from dslnet.provision.demand import Demand
from dslnet.scenario.keys.features.low_power import LowPower
from dslnet.vocabulary import EventKind


class PowerSaver:
    """The controller of low power in a group's downstream. A line with no traffic is always quiet.

    A line's timers start over when it comes up, wakes for any reason, or is given other keys of low power.
    """

    def __init__(
        self,
        clock: Clock,
        signals: DirectionSignals,
        transceivers: Sequence[Transceiver],
        demands: Mapping[int, Demand],
    ) -> None:
        self._clock = clock
        self._transceivers = transceivers
        self._demands = demands
        self._timers: dict[int, tuple[LowPower, simpy.Process]] = {}
        signals.noticed.listen(self._note)
        signals.equipped.listen(self._note_settings)
        signals.service_stopped.listen(self._start_over)

    def _live(self, transceiver: Transceiver, keys: LowPower) -> Process:
        """Until the end of the line's next rest. A step that it cannot take is tried again when the next is due."""
        try:
            for from_s, until_s in _quiet_spells(self._demands.get(transceiver.index), keys, self._clock.now):
                cuts_db = keys.cuts_db()
                for number in count():
                    if not cuts_db or (time_s := from_s + keys.after_s + number * keys.every_s) >= until_s:
                        break
                    yield self._clock.at(time_s, Rank.TRAFFIC)
                    if transceiver.rest(cuts_db[0]):
                        del cuts_db[0]
                if transceiver.is_resting and until_s < math.inf:
                    yield self._clock.at(until_s, Rank.TRAFFIC)
                    transceiver.wake()
                    return
        except simpy.Interrupt:
            return

    def _note(self, notice: Notice) -> None:
        if notice.kind in (EventKind.SHOWTIME, EventKind.WAKE) and notice.line is not None:
            self._start_over(notice.line)

    def _note_settings(self, line: int) -> None:
        running = self._timers[line][0] if line in self._timers else None
        if self._transceivers[line].equipment.settings.low_power != running:
            self._start_over(line)

    def _start_over(self, line: int) -> None:
        if line in self._timers:
            _, process = self._timers.pop(line)
            if process.is_alive and process is not self._clock.active_process:
                process.interrupt()
        transceiver = self._transceivers[line]
        if transceiver.service.running and (keys := transceiver.equipment.settings.low_power):
            self._timers[line] = keys, self._clock.process(self._live(transceiver, keys))


def _quiet_spells(demand: Demand | None, keys: LowPower, now_s: float) -> Iterator[tuple[float, float]]:
    """The start and end of each time from now on in which the demand is no higher than the threshold."""
    from_s: float | None = now_s
    if demand:
        for step in range(int(np.searchsorted(demand.times_s, now_s, "right")) - 1, len(demand.times_s)):
            time_s = max(float(demand.times_s[step]), now_s)
            is_quiet = demand.rates_mbps[step] <= keys.threshold_bps / 1e6
            if is_quiet and from_s is None:
                from_s = time_s
            elif not is_quiet and from_s is not None:
                yield from_s, time_s
                from_s = None
    if from_s is not None:
        yield from_s, math.inf
