"""What a line's training decides: whether it can come up, and at what rate.

Training lasts long enough for the neighbours to answer the newcomer. So a rate that must last (a fixed one, or a
minimum) is judged by a rehearsal of those answers, and not against the noise of one instant.
"""

import math
from collections.abc import Callable, Generator, Sequence
from functools import partial
from typing import Any

import simpy

from dslnet.dsm.algorithms.protocol import Exchange
from dslnet.live.clock import Clock, Rank
from dslnet.live.medium import Medium
from dslnet.live.signals import DirectionSignals
from dslnet.live.transceiver import Transceiver
from dslnet.plant.network import CoupledGroup
from dslnet.provision.rounds import Rounds
from dslnet.vocabulary import Cause, RoundsOutcome, Why

_STRETCH_ROUNDS, _MOST_STRETCHES = 40, 25  # a rehearsal is played in stretches, until its outcome is clear
_MOST_TONE_UPDATES = 1_000_000  # the work after which a protocol's rate is taken as it stands
_OWN_DOING = (Cause.RETRAIN, Cause.RESTART, Cause.TIMER)  # what a network does to itself, with no cause from outside


class Training:
    """The judge of the trainings in one direction of a group: whether a line can come up, and at what rate."""

    def __init__(
        self,
        clock: Clock,
        signals: DirectionSignals,
        medium: Medium,
        transceivers: Sequence[Transceiver],
        make_exchange: Callable[[], Exchange | None],
    ) -> None:
        self._clock = clock
        self._medium = medium
        self._transceivers = transceivers
        self._make_exchange = make_exchange
        self._disturbed_s = 0.0  # the latest disturbance from outside
        self._came_up_s = [0.0] * len(transceivers)
        self._dropped_by_themselves: set[int | None] = set()
        self._given_room: set[int] = set()  # since the latest disturbance from outside
        self._ceilings_mbps: dict[int, float] = {}
        self._trained_mbps: dict[int, float] = {}  # of the rehearsed lines that are coming up at this instant
        self._ready: set[int] = set()  # those of this instant that have only their rates left to choose
        self._foreseen_mbps: dict[tuple[int, ...], dict[int, float]] = {}  # of sets of lines in training,
        self._foreseen_at = -1  # for this version of the spectra
        signals.disturbing.listen(self._note_disturbance)
        signals.stirring.listen(self._note_stirring)
        for signal in (signals.equipped, signals.ambient_moved):
            signal.listen(self._note_outside_change)
        for signal in (signals.ambient_changing, signals.near_end_changing, signals.algorithm_stopped):
            signal.listen(lambda _: self._foreseen_mbps.clear())
        for transceiver in transceivers:
            for signal_of_drop in (transceiver.service.margin_too_low, transceiver.errors.too_many_errors):
                signal_of_drop.listen(partial(self._learn_from_drop, transceiver))

    def can_attain(self, line: int) -> bool:
        """Whether the present noise leaves a line its minimum rate, and at least one bit."""
        transceiver = self._transceivers[line]
        equipment = transceiver.equipment
        if transceiver.exchanges_messages and equipment.min_rate_mbps:  # prices can make room for it
            return True
        return self._attainable_mbps(line) >= max(equipment.min_rate_mbps, equipment.mbps_per_bit)

    def under_minimum(self, newcomers: list[int]) -> set[int]:
        """Those of some lines that would end under their minimum rates, if they all came up now."""
        floored = [line for line in newcomers if self._transceivers[line].equipment.min_rate_mbps]
        if not floored:
            return set()
        if self._foreseen_at != self._medium.version:
            self._foreseen_at = self._medium.version
            self._foreseen_mbps.clear()
        key = tuple(newcomers)
        if key not in self._foreseen_mbps:
            rounds = self._rehearse(newcomers, floored)
            self._foreseen_mbps[key] = {line: self._rehearsed_mbps(rounds, line) for line in floored}
        return {
            line
            for line, rate_mbps in self._foreseen_mbps[key].items()
            if not self._transceivers[line].equipment.meets_minimum(
                min(rate_mbps, self._ceilings_mbps.get(line, math.inf))
            )
        }

    def able_mbps(self, line: int) -> float:
        """The rate that a line which has just come up can count on."""
        self._came_up_s[line] = self._clock.now
        ceiling_mbps = self._ceilings_mbps.pop(line, math.inf)
        transceiver = self._transceivers[line]
        if line not in self._ready:
            self._make_ready()
        self._ready.remove(line)
        if line in self._trained_mbps:
            return min(self._trained_mbps.pop(line), ceiling_mbps)
        if transceiver.aims_at_target:  # its spectrum may need a few ticks to get there
            equipment = transceiver.equipment
            return min(equipment.reach_mbps(transceiver.algorithm, transceiver.floor_w()), equipment.aim_mbps)
        return transceiver.service.rates_now().supported_mbps

    def _needs_answers(self, transceiver: Transceiver) -> bool:
        """Whether the rate that a line must come up with depends on its neighbours' answers."""
        equipment = transceiver.equipment
        if equipment.settings.adaptation == "fixed":
            return True
        if not (transceiver.exchanges_messages and equipment.min_rate_mbps):
            return False
        return not equipment.meets_minimum(transceiver.service.rates_now().supported_mbps)

    def _attainable_mbps(self, line: int) -> float:
        transceiver = self._transceivers[line]
        return transceiver.equipment.attainable_mbps(transceiver.floor_w())

    def _make_ready(self) -> None:
        """Give all the lines that come up at this instant their spectra, before any of them chooses its rate.

        Each but the last has measured its noise before some of the others sent. One that sends just enough for a
        target would begin with far too little, so it answers again.
        """
        newcomers = [each for each in self._transceivers if each.sending and not each.service.running]
        self._ready = {each.index for each in newcomers}
        rehearsed = list(filter(self._needs_answers, newcomers))
        movers = self._train_together(rehearsed) if rehearsed else []
        for each in newcomers[:-1]:
            is_lean = each.aims_at_target and each not in movers
            if is_lean and not each.equipment.meets_target(each.service.rates_now().supported_mbps):
                each.tick()

    def _train_together(self, newcomers: list[Transceiver]) -> list[Transceiver]:
        """All that come up together share one rehearsal, and start on the spectra that it ends with.

        If one of them exchanges messages, so does every line that has heard its prices. Those lines would otherwise
        take minutes to give way, and might end elsewhere. Returns the lines that have taken a spectrum.
        """
        sending = [each for each in self._transceivers if each.sending and not each.is_resting]
        lines = [each.index for each in newcomers]
        rounds = self._rehearse(lines, lines)
        self._trained_mbps = {each.index: self._rehearsed_mbps(rounds, each.index) for each in newcomers}
        has_prices = any(each.exchanges_messages for each in newcomers) and self._make_exchange() is not None
        movers = [
            each
            for each in sending
            if not each.follows_plan and (each in newcomers or (has_prices and each.exchanges_messages))
        ]
        with self._medium.watches.held():
            for each in movers:
                each.take_over(rounds.algorithms[each.index], rounds.power_w[each.index])
        for each in movers:
            each.go_on_from_training()
        return movers

    def _rehearse(self, newcomers: list[int], judged: list[int]) -> Rounds:
        """Play the lines' own algorithms on from their present spectra, unsent, until the `judged` are decided.

        Where a protocol ends depends on its start, so its lines start from silence, as they do in `solve`.
        """
        group = CoupledGroup(self._medium.channel, self._medium.background_w)
        rounds = Rounds(
            group,
            [each.equipment for each in self._transceivers],
            self._make_exchange(),
            exact=False,
            noise_factor=self._medium.noise_factor(),
        )
        players = []
        for each in self._transceivers:
            if not each.sending and each.index not in newcomers:
                continue
            if each.is_resting or each.plan_w is not None:
                rounds.power_w[each.index] = each.port.power_w if each.is_resting else each.plan_w
                continue
            players.append(each.index)
            if not each.exchanges_messages:
                rounds.power_w[each.index] = each.port.power_w
        for _ in range(_MOST_STRETCHES):
            if rounds.play(players, _STRETCH_ROUNDS) is not RoundsOutcome.ITERATION_LIMIT:
                break
            if not any(self._is_undecided(rounds, line) for line in judged):
                break
        return rounds

    def _is_undecided(self, rounds: Rounds, line: int) -> bool:
        """Whether more rounds could bring a line its minimum rate, or a protocol's line another fixed rate."""
        transceiver = self._transceivers[line]
        equipment = transceiver.equipment
        now_mbps = self._rehearsed_mbps(rounds, line)
        is_affordable = len(rounds.trace) * rounds.power_w.size < _MOST_TONE_UPDATES
        may_move = transceiver.exchanges_messages and is_affordable  # its rate can stand still while its prices rise
        if not equipment.meets_minimum(now_mbps):
            lately_mbps = [rates_mbps[line] for rates_mbps in rounds.trace[-_STRETCH_ROUNDS // 2 :]]
            hoped_mbps = now_mbps + _MOST_STRETCHES * (now_mbps - lately_mbps[0])
            return may_move or equipment.meets_minimum(max(hoped_mbps, *lately_mbps))
        return may_move and equipment.settings.adaptation == "fixed"

    def _rehearsed_mbps(self, rounds: Rounds, line: int) -> float:
        transceiver = self._transceivers[line]
        supported_mbps = rounds.trace[-1][line]
        if not transceiver.aims_at_target:
            return supported_mbps
        return transceiver.equipment.sure_mbps(transceiver.algorithm, supported_mbps, lambda: rounds.floors_w()[line])

    def _learn_from_drop(self, transceiver: Transceiver, why: Why) -> None:
        """A line that loses its margin with no cause from outside had counted on too much. It does not do so again."""
        if self._disturbed_s <= self._came_up_s[transceiver.index]:
            self._ceilings_mbps[transceiver.index] = transceiver.service.supported_mbps

    def _note_disturbance(self, cause: Cause, line: int | None) -> None:
        """The return of a line that a cut or new settings brought down comes from outside too."""
        self._foreseen_mbps.clear()
        if cause is Cause.RETRAIN and self._disturbed_s < self._clock.now:
            self._dropped_by_themselves.add(line)
        is_back_from_outside = cause is Cause.RESTART and line not in self._dropped_by_themselves
        if cause not in _OWN_DOING or is_back_from_outside:
            self._note_outside_change()
        if cause is not Cause.RETRAIN:
            self._dropped_by_themselves.discard(line)

    def _note_stirring(self, cause: Cause, line: int | None) -> None:
        """A line that the SMC makes room for may count on more than before. Only once, so that its retrains end."""
        if cause in (Cause.LOW_POWER, Cause.WAKE):
            self._note_outside_change()
        if cause is Cause.TRAIN_FAILED and line is not None and line not in self._given_room:
            self._given_room.add(line)
            self._ceilings_mbps.pop(line, None)

    def _note_outside_change(self, *_: object) -> None:
        self._given_room.clear()
        self._disturbed_s = self._clock.now
        self._ceilings_mbps.clear()
        self._foreseen_mbps.clear()


class Arrivals:
    """The lines of a group whose trainings end at this instant. They are judged together, in all directions."""

    def __init__(self, clock: Clock, trainings: Sequence[Training]) -> None:
        self.trainings = trainings
        self._clock = clock
        self._verdicts: dict[int, bool | None] = {}  # None until they are judged

    def can_come_up(self, line: int) -> Generator[simpy.Event, Any, bool]:
        """Wait for the others of this instant, and for the line's turn among them."""
        self._verdicts[line] = None
        try:
            yield self._clock.at(self._clock.now, Rank.MODEMS + line)
            if self._verdicts[line] is None:
                self._judge()
            return bool(self._verdicts[line]) and self._can_attain(line)
        finally:
            del self._verdicts[line]

    def _judge(self) -> None:
        """Those come up that keep their minimum rates beside all the others. Then the rest try in turn."""
        hopeful = [line for line in sorted(self._verdicts) if self._can_attain(line)]
        doubtful = self._under_minimum(hopeful)
        coming = [line for line in hopeful if line not in doubtful]
        for line in sorted(doubtful):
            if line not in self._under_minimum(with_it := sorted([*coming, line])):
                coming = with_it
        self._verdicts = {line: line in coming for line in self._verdicts}

    def _can_attain(self, line: int) -> bool:
        return all(training.can_attain(line) for training in self.trainings)

    def _under_minimum(self, lines: list[int]) -> set[int]:
        return {line for training in self.trainings for line in training.under_minimum(lines)}
