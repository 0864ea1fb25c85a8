"""Builds one group of coupled lines, and hands each of its parts what that part uses. Only this file knows them all."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import permutations

import numpy as np

from dslnet.control.link import Link
from dslnet.control.management import LineManager
from dslnet.control.power_saver import PowerSaver
from dslnet.control.relay import Relay
from dslnet.control.script import Script
from dslnet.control.smc import SpectrumManager
from dslnet.dsm.algorithms.protocol import Exchange
from dslnet.live.clock import Clock
from dslnet.live.last_disturbance import LastDisturbance
from dslnet.live.medium import Medium, Port
from dslnet.live.modem import Modem
from dslnet.live.near_end import NearEndCoupler
from dslnet.live.reflections import Reflections
from dslnet.live.signals import DirectionSignals, LineSignals
from dslnet.live.training import Arrivals, Training
from dslnet.live.transceiver import Transceiver
from dslnet.live.vectoring.joining import JoinQueue
from dslnet.live.vectoring.medium import VectoredMedium
from dslnet.live.vectoring.membership import Membership
from dslnet.plant.near_end import NearEnd, near_end
from dslnet.plant.network import Network
from dslnet.provision.added_noise import AddedNoise
from dslnet.provision.demand import demand_of
from dslnet.provision.equipment import Equipment, equip
from dslnet.provision.full_binder import full_binder_noise_w
from dslnet.provision.games import Games, Opposite
from dslnet.provision.line_management import first_look_s
from dslnet.provision.planner import Planner
from dslnet.provision.recording_plan import spectra_plan, trace_plan
from dslnet.record.accounts import Accounts
from dslnet.record.convergence.episodes import Episodes
from dslnet.record.convergence.judge import ConvergenceJudge
from dslnet.record.dips import Dips
from dslnet.record.effects import Effects, Unscripted
from dslnet.record.final_state import fill_in_final_state, strongest_disturbers_db
from dslnet.record.histories import Histories
from dslnet.record.log import GroupLog, Log
from dslnet.record.port_energy import PortEnergy
from dslnet.record.rate_feed import RateFeed
from dslnet.record.reading import GroupReader
from dslnet.record.samples import CachedSample, grid_s
from dslnet.record.spectra import Spectra
from dslnet.record.trace import Tracer
from dslnet.record.unserved import Unserved
from dslnet.record.wci.bounds import Bounds
from dslnet.record.wci.verdicts import Verdicts
from dslnet.record.work_counts import WorkCounts
from dslnet.results.run.line_figures import LineFigures
from dslnet.results.run.summary import Totals, Work
from dslnet.scenario.keys.run_options import Recording


class LiveDirection:
    """One direction of a group: its copper and transceivers, and the SMC that commands them."""

    def __init__(self, clock: Clock, network: Network, lines: Sequence[str]) -> None:
        seed = network.scenario.seed
        group = network.build(lines)
        self._clock = clock
        self.network = network
        self.group = group
        self.near_end: NearEnd | None = None
        self.opposite: LiveDirection | None = None  # only where its NEXT is heard
        self.signals = signals = DirectionSignals()
        vectoring = group.cancellation
        precision = np.float64 if network.has_whole_bits(lines) else np.float32
        self.medium = (
            VectoredMedium(group, precision, vectoring) if vectoring and vectoring.groups else Medium(group, precision)
        )
        last_disturbance = LastDisturbance(clock, signals, lines)
        self.transceivers = [
            Transceiver(
                clock,
                signals,
                Port(self.medium, index),
                last_disturbance,
                seed,
                network.direction,
                network.settings[name],
                partial(
                    equip, network, group, index, full_binder_w=partial(full_binder_noise_w, network, lines, index)
                ),
            )
            for index, name in enumerate(lines)
        ]
        self.demands = {n: demand for n, name in enumerate(lines) if (demand := demand_of(network, name))}
        planner = Planner(network, group)
        link = Link(clock, signals, planner.smc, seed, lines)
        self.smc = SpectrumManager(clock, signals, self.transceivers, self.medium, planner, link, self.at_rest)
        exchange = Exchange(planner.believed)
        self.medium.recoupled.listen(planner.recouple)
        self.medium.recoupled.listen(lambda _: exchange.recouple(planner.believed))
        self._relay = Relay(clock, signals, self.transceivers, link, exchange, lambda: self.smc.online)
        self.training = Training(
            clock,
            signals,
            self.medium,
            self.transceivers,
            lambda: Exchange(planner.believed) if self.smc.online else None,
        )

    def hear(self, opposite: "LiveDirection") -> None:
        self.near_end = near_end(self.network, self.group, opposite.group)
        if self.near_end:
            self.opposite = opposite
            NearEndCoupler(self.near_end, opposite.medium, self.medium, self.signals)
            self.smc.watch_near_end(opposite.signals)

    def follow_lines(self, lines: LineSignals) -> None:
        """Let the crosstalk follow the lines that join a vectoring group, leave it, or are unplugged."""
        parts = self._clock, lines, self.signals, self.transceivers, self.medium
        if self.group.cancellation:
            Membership(*parts, self.group.cancellation)
        if self.network.direction == "down":
            Reflections(*parts, self.network, self.group)

    def equipment(self) -> list[Equipment]:
        return [each.equipment for each in self.transceivers]

    def games(self) -> Games:
        opposite = Opposite(self.near_end, self.opposite.equipment()) if self.near_end and self.opposite else None
        equipment, factor = self.equipment(), self.medium.lasting_factor(everyone=True)
        if factor is not None:
            equipment = list(map(Equipment.with_noise_times, equipment, factor))
        return Games(self.medium.channel, equipment, opposite)

    def at_rest(self) -> bool:
        parts = self.smc, self._relay, self.medium
        return all(part.at_rest() for part in parts) and all(each.at_rest() for each in self.transceivers)

    def awaits_change(self) -> bool:
        """Whether a plan is due, a failed SMC's answers have yet to age out, or some noise has yet to pass."""
        centre = self.smc if self.smc.online else self._relay
        return not (centre.at_rest() and self.medium.at_rest())

    def rate_feed(self, record: Recording) -> RateFeed:
        return RateFeed(self._clock, self.signals, self.transceivers, self.medium, record)


def judge_of(directions: Sequence[LiveDirection]) -> ConvergenceJudge:
    """A judge that takes any of `directions` to be able to move the rates. Their lines are numbered on in turn."""
    return ConvergenceJudge(
        [each for direction in directions for each in direction.transceivers],
        lambda: all(direction.at_rest() for direction in directions),
        lambda: any(direction.awaits_change() for direction in directions),
    )


class LiveGroup:
    """A group's model and controllers. It runs the same whether or not anything records it."""

    def __init__(self, clock: Clock, network: Network, number: int) -> None:
        self.number = number
        self.lines = network.groups[number]
        self.signals = LineSignals()
        self.directions = [LiveDirection(clock, each, self.lines) for each in network.directions]
        for direction, opposite in permutations(self.directions, 2):
            direction.hear(opposite)
        for direction in self.directions:
            direction.follow_lines(self.signals)
        vectoring = self.directions[0].group.cancellation
        queues: dict[int, JoinQueue] = {}
        for rule, lines in vectoring.groups if vectoring else ():
            queues |= dict.fromkeys(lines.tolist(), JoinQueue(clock, self.signals, rule))
        arrivals = Arrivals(clock, [direction.training for direction in self.directions])
        self.modems = [
            Modem(
                clock,
                self.signals,
                index,
                name,
                [direction.transceivers[index] for direction in self.directions],
                arrivals,
                queues.get(index),
            )
            for index, name in enumerate(self.lines)
        ]
        smcs = [direction.smc for direction in self.directions]
        for smc in smcs:
            smc.watch_trainings(self.signals, [each for modem in self.modems for each in modem.transceivers])
        added_noise = AddedNoise(network, [direction.group for direction in self.directions])
        self.script = Script(clock, self.signals, self.modems, smcs, network.scenario, added_noise)
        self.line_managers: list[LineManager] = []
        self._start_line_management(clock, network)

    def start_saving_power(self, clock: Clock) -> None:
        """Let quiet lines rest. A trial does without, since it has no traffic to wake them."""
        first = self.directions[0]
        if first.network.direction == "down":
            PowerSaver(clock, first.signals, first.transceivers, first.demands)

    def _start_line_management(self, clock: Clock, network: Network) -> None:
        rules = network.scenario.line_management
        rule_of = {name: index for index, rule in enumerate(rules) for name in network.select(rule.lines)}
        for index, rule in enumerate(rules):
            if modems := [modem for modem in self.modems if rule_of.get(modem.name) == index]:
                first_s = first_look_s(network.scenario, index)
                self.line_managers.append(LineManager(clock, self.signals, modems, rule, first_s))


class DirectionRecorders:
    """Everything that listens to one direction of a group."""

    def __init__(self, clock: Clock, log: GroupLog, group: LiveGroup, direction: LiveDirection) -> None:
        scenario = direction.network.scenario
        signals = direction.signals
        transceivers = direction.transceivers
        medium = direction.medium
        self._modems = group.modems
        self._direction = direction
        signals.noticed.listen(log.event)
        self._work = WorkCounts(signals, log, direction.smc.settings.algorithm)
        self._feed = direction.rate_feed(scenario.record)
        journal = self._feed.journal
        self._accounts = Accounts(clock, group.signals, signals, transceivers, self._feed)
        self._unserved = Unserved(clock, group.signals, transceivers, self._feed, direction.demands)
        self._ports = PortEnergy(clock, group.signals, signals, group.modems, direction.network)
        opposite = direction.opposite.signals if direction.opposite else None
        judge = judge_of([direction, direction.opposite] if direction.opposite else [direction])
        self._episodes = Episodes(clock, signals, opposite, journal, log, judge, scenario.record.tolerance)
        bounds = Bounds(
            clock, group.signals, signals, opposite, group.modems, transceivers, direction.games, scenario.wci
        )
        self._verdicts = Verdicts(clock, signals, log, transceivers, self._feed, bounds)
        reader = GroupReader(signals, group.modems, transceivers, medium)
        self.sample_source = CachedSample(group.signals, signals, transceivers, medium, reader, bounds)
        self.dips = Dips(clock, group.signals, journal, log, scenario.sample_s)
        histories = Histories(clock, group.signals, self._feed, transceivers)
        own_reader = GroupReader(signals, group.modems, transceivers, medium)  # a reader starts from its last reading
        self.effects = Effects(clock, group.signals, log, histories, lambda: own_reader.read().rate_mbps)
        if scenario.record.spectra_tones:
            step_s, names = spectra_plan(direction.network)
            spectra = Spectra(clock, log, medium, transceivers, names, scenario.record.spectra_tones)
            if not scenario.record.spectra_lines:
                spectra.add_troubled(group.signals, signals, len(transceivers) / len(direction.network.lines))
            clock.process(spectra.run(grid_s(step_s, scenario.duration_s)))
        if plan := trace_plan(direction.network):
            Tracer(clock, group.signals, signals, log, transceivers, plan)

    def close(self) -> tuple[dict[str, LineFigures], Work]:
        """Finish the records. Returns each line's entry in the summary, and the counts."""
        self._episodes.close()
        self._direction.smc.close()
        lines = {modem.name: self._figures(modem) for modem in self._modems}
        self.dips.close()
        self.effects.close()
        return lines, replace(self._work.counts, violations=self._verdicts.violations)

    def _figures(self, modem: Modem) -> LineFigures:
        direction = self._direction
        transceiver = direction.transceivers[modem.index]
        self._feed.note(modem.index)
        figures = LineFigures()
        for recorder in (self._accounts, self._verdicts, self._unserved, self._ports):
            recorder.fill_in(figures, modem.index)
        fill_in_final_state(figures, modem, transceiver, direction.network.routes.get(modem.name))
        figures.disturbers_db = strongest_disturbers_db(
            direction.medium.channel, modem.index, transceiver.equipment.line
        )
        return figures


class GroupRecorders:
    """Everything that listens to a group, in each of its directions."""

    def __init__(self, clock: Clock, log: Log, group: LiveGroup) -> None:
        group.signals.noticed.listen(GroupLog(log, clock, group.number, group.lines, None).event)
        self.directions = {}
        for each in group.directions:
            own_log = GroupLog(log, clock, group.number, group.lines, each.network.direction)
            self.directions[each.network.direction] = DirectionRecorders(clock, own_log, group, each)

    def pair_with(self, control: LiveGroup, clock: Clock, catch_up: Callable[[], None], has_churn: bool) -> None:
        """Hold the effects against `control`, which runs on `clock` with no script, and records only its rates."""
        for recorders, direction in zip(self.directions.values(), control.directions, strict=True):
            feed = direction.rate_feed(direction.network.scenario.record)
            histories = Histories(clock, control.signals, feed, direction.transceivers)
            recorders.effects.unscripted = Unscripted(histories, catch_up, has_churn)

    def flush(self) -> None:
        """Pass on to the log what is known already."""
        for recorders in self.directions.values():
            recorders.dips.flush()

    def close(self, totals: Totals) -> None:
        """Finish the records, and add the group's part of the summary to `totals`."""
        for direction, recorders in self.directions.items():
            totals.add(direction, *recorders.close())
