"""Trying the cures on a scenario's troubled lines, alone and then in pairs."""

import contextlib
import textwrap
import warnings
from collections.abc import Sequence
from itertools import combinations
from os import PathLike
from statistics import fmean
from typing import NamedTuple

from dslnet.directions import ByDirection, Direction
from dslnet.errors import InputError, InputWarning, RunError
from dslnet.formats.located_yaml import format_document
from dslnet.plant.network import Network
from dslnet.provision.checks.modems import check_modems
from dslnet.provision.checks.scenario import checked_network
from dslnet.provision.churn_schedule import churn_schedule
from dslnet.results.origin import origin_of
from dslnet.results.run.effects import NOTABLE
from dslnet.results.run.line_figures import LineFigures
from dslnet.results.run.requirements import Checked, Limit, Requirements, judge, limits_of
from dslnet.results.studies.cure import Cures, CureSummary, Tried
from dslnet.results.studies.folder import open_study, save_study
from dslnet.results.studies.judging import shortfalls
from dslnet.scenario.keys.events import Event
from dslnet.scenario.keys.modem import ModemRule
from dslnet.scenario.loading.load import Source
from dslnet.scenario.model import Scenario
from dslnet.study.cure.remedies import CURES, Keys, Patient, Remedy
from dslnet.study.jobs import JobRunner
from dslnet.study.sweep.kept import run_and_keep
from dslnet.units import DAY_S
from dslnet.wording import name_some
from dslnet.workers.pool import Progress, no_progress

Lines = ByDirection[dict[str, LineFigures]]

_ERRORED_S_A_DAY = 10.0  # a line with no more than this, and no drop, is not in trouble
_UNTREATED = Remedy("as it is", {}, {})


class _Outcome(NamedTuple):
    """A remedy, and the figures of all the lines under it."""

    remedy: Remedy
    lines: Lines


def cure(
    scenario: Source,
    lines: str | Sequence[str] | None = None,
    *,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Cures:
    """Find the settings that end some lines' trouble at the least cost in usable rate.

    It tries SRA, more margin, a cap and protection, alone and in pairs, with the same seed. Where the lines' profile
    has them, it tries virtual noise, SOS and retransmission too.

    Args:
        scenario: A bundled name, a path, a mapping, or what `load` returns.
        lines: The lines to cure. By default they are those that break the scenario's `require`, or without that, those
            that drop or have more than 10 errored seconds a day.
        out: The folder for the results. Without it nothing is written.
        overwrite: Whether to replace earlier results in `out`.
        workers: How many processes share the work. None means one for each core.
        scheduler: The address of a Dask cluster, to use in place of local processes.
        progress: A function that is called with the work done and the work in all.
    """
    network = checked_network(scenario, timed=True)
    named = None if lines is None else network.select([lines] if isinstance(lines, str) else lines)
    if named == []:
        raise InputError("name at least one line to cure")
    search = _Search(network, JobRunner(workers, scheduler, progress))
    folder = open_study(out, overwrite)
    (untreated,) = search.run([_UNTREATED])
    goal = _Goal(network, untreated.lines, named)
    if replayed := [line for line in goal.lines if line in churn_schedule(network).outages]:
        cause = f"the logged losses of sync of {name_some(replayed)} are replayed under every cure"
        network.scenario.warn(["churn"], f"{cause}; to try cures, give the noise that causes them in place of the log")
    outcomes: list[_Outcome] = []
    if not goal.is_reached(untreated.lines):
        patient = Patient(network, goal.lines, untreated.lines)
        families = [
            [remedy for remedy in strengths(patient) if remedy.keys or remedy.after_sets] for strengths in CURES
        ]
        outcomes = search.run([remedy for family in families for remedy in family])
        by_family = ([each for each in outcomes if each.remedy in family] for family in families)
        chosen = [min(family, key=goal.demerit).remedy for family in by_family if family]
        outcomes += search.run([one.plus(other) for one, other in combinations(chosen, 2)])
    outcomes.sort(key=goal.demerit)
    sides = ByDirection((way, _summary(network, goal, untreated, outcomes, way)) for way in untreated.lines)
    return Cures(save_study(folder, sides), folder, sides)


class _Search:
    """Runs the scenario under one batch of remedies after another."""

    def __init__(self, network: Network, runner: JobRunner) -> None:
        self._scenario = network.scenario
        self._runner = runner
        self._done = 0

    def run(self, remedies: Sequence[Remedy]) -> list[_Outcome]:
        """A remedy that the lines' other settings forbid, such as a cap under a minimum rate, is left out."""
        jobs = []
        for number, remedy in enumerate(remedies):
            with contextlib.suppress(InputError):
                jobs.append((number, self._treated(remedy), self._scenario.seed))
        found: dict[int, Lines] = {}

        def fail(number: int, error: str) -> None:
            raise RunError(f"{remedies[number].name}: {error}")

        if jobs:
            self._runner.run(
                run_and_keep,
                jobs,
                lambda n, kept: found.update({n: kept.map(lambda side: side.lines)}),
                fail,
                self._done,
            )
        self._done += len(jobs)
        return [_Outcome(remedies[number], found[number]) for number in sorted(found)]

    def _treated(self, remedy: Remedy) -> Scenario:
        scenario = self._scenario
        added = remedy.additions(scenario)
        rules = (*scenario.modems, *map(ModemRule.model_validate, added["modems"]))
        events = (*scenario.events, *map(Event.model_validate, added["events"]))
        treated = scenario.model_copy(update={"modems": rules, "events": events})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # the scenario itself has given them
            for one_way in Network(treated).directions:
                check_modems(one_way)
        return treated


class _Goal:
    """The lines that are to be cured, and what counts as the end of their trouble.

    A line that `require` does not name is judged by its drops and errors. No cure may break a neighbour's limit,
    or bring such trouble to a neighbour that had none.
    """

    def __init__(self, network: Network, untreated: Lines, named: list[str] | None) -> None:
        limits = limits_of(network)
        self._most_errored_s = _ERRORED_S_A_DAY * max(network.scenario.duration_s / DAY_S, 1.0)
        if named is not None:
            self.lines = named
        elif limits:
            self.lines = list(dict.fromkeys(each.line for each in _judged(limits, untreated).failed))
        else:
            self.lines = [line for line in network.lines if self._excess_of([line], untreated)]
        cured = set(self.lines)
        self._own = [each._replace(lines=[line for line in each.lines if line in cured]) for each in limits]
        self._others = []
        for each in limits:
            left_out = cured | {broken.line for broken in _judged([each], untreated).failed}
            self._others.append(each._replace(lines=[line for line in each.lines if line not in left_out]))
        self._unlimited = sorted(cured.difference(*(each.lines for each in limits)))
        judged = cured.union(*(each.lines for each in limits))
        self._sound = [line for line in network.lines if line not in judged and not self._excess_of([line], untreated)]
        self.is_by_requirements = bool(limits) and not self._unlimited
        self._untreated = untreated

    def is_reached(self, lines: Lines) -> bool:
        return not (self._trouble(lines) or self.broken(lines) or self.newly_troubled(lines))

    def is_nearer(self, lines: Lines) -> bool:
        return self._trouble(lines) < self._trouble(self._untreated)

    def broken(self, lines: Lines) -> list[Checked]:
        return _judged([*self._own, *self._others], lines).failed

    def newly_troubled(self, lines: Lines) -> list[str]:
        return [line for line in self._sound if self._excess_of([line], lines)]

    def demerit(self, outcome: _Outcome) -> tuple[float, int, float, int]:
        """Outcomes sort by the trouble that they leave and make, then by their cost in rate, and then by simplicity."""
        usable_mbps = sum(side[line].usable_mbps or 0.0 for side in outcome.lines.values() for line in self.lines)
        remedy = outcome.remedy
        keys = sum(len(own) for by_line in (remedy.keys, *remedy.after_sets.values()) for own in by_line.values())
        harm = len(_judged(self._others, outcome.lines).failed) + len(self.newly_troubled(outcome.lines))
        return self._trouble(outcome.lines), harm, -float(f"{usable_mbps:.4g}"), keys

    def _trouble(self, lines: Lines) -> float:
        """To two figures. Each broken limit counts up to 1, and so do the untreated drops and errors of other lines."""
        shortfall = shortfalls([_judged(self._own, lines), _judged(self._own, self._untreated)])[0]
        excess = self._excess_of(self._unlimited, lines) / (self._excess_of(self._unlimited, self._untreated) or 1.0)
        return float(f"{shortfall + excess:.2g}")

    def _excess_of(self, names: Sequence[str], lines: Lines) -> float:
        return sum(self._excess(side[name]) for side in lines.values() for name in names)

    def _excess(self, line: LineFigures) -> float:
        """A line's trouble in seconds, or zero if it has none to speak of. A drop counts as a minute."""
        errored_s = (line.impulse_errored_s or 0.0) + (line.margin_errored_s or 0.0)
        drops = (line.drops or 0) + line.failed_trainings
        return 60.0 * drops + (errored_s if errored_s > self._most_errored_s else 0.0)


def _judged(limits: Sequence[Limit], lines: Lines) -> Requirements:
    return judge(limits, lines) or Requirements(True, [], [])


def _summary(
    network: Network, goal: _Goal, untreated: _Outcome, outcomes: list[_Outcome], direction: Direction
) -> CureSummary:
    best = outcomes[0].remedy if outcomes and goal.is_reached(outcomes[0].lines) else None
    scenario, before = network.scenario, untreated.lines[direction]
    return CureSummary(
        name=scenario.name,
        **origin_of([scenario]),
        lines=goal.lines,
        by_requirements=goal.is_by_requirements,
        untreated=_tried(scenario, untreated, goal, before, direction),
        tried=[_tried(scenario, outcome, goal, before, direction) for outcome in outcomes],
        best=best.name if best else None,
        yaml=_as_yaml(best.additions(scenario)) if best else None,
    )


def _as_yaml(additions: dict[str, list[Keys]]) -> str:
    """Indented as the bundled scenarios are, so that the rules can be pasted under theirs."""
    lists = {key: format_document({key: added}).partition("\n")[2] for key, added in additions.items() if added}
    return "".join(f"{key}:\n{textwrap.indent(text, '  ')}" for key, text in lists.items())


def _tried(
    scenario: Scenario, outcome: _Outcome, goal: _Goal, before: dict[str, LineFigures], direction: Direction
) -> Tried:
    lines = outcome.lines[direction]
    cured = set(goal.lines)
    own = [lines[name] for name in goal.lines or lines]
    neighbours = {
        name: (was_mbps, lines[name].usable_mbps or 0.0)
        for name, line in before.items()
        if name not in cured and (was_mbps := line.usable_mbps)
    }
    losses = {name: now / was - 1 for name, (was, now) in neighbours.items() if now < (1 - NOTABLE) * was}
    worst = min(losses, key=losses.__getitem__, default=None)
    added = outcome.remedy.additions(scenario)
    return Tried(
        name=outcome.remedy.name,
        modems=added["modems"],
        events=added["events"],
        ends_trouble=goal.is_reached(outcome.lines),
        helps=goal.is_nearer(outcome.lines),
        failed=goal.broken(outcome.lines),
        troubled_neighbours=goal.newly_troubled(outcome.lines),
        usable_mbps=fmean(line.usable_mbps or 0.0 for line in own),
        retrains=sum(line.retrains for line in own),
        failed_trainings=sum(line.failed_trainings for line in own),
        errored_s=sum(line.errored_s or 0.0 for line in own),
        uas_s=sum(line.uas_s or 0.0 for line in own),
        neighbours_change_mbps=fmean(now - was for was, now in neighbours.values()) if neighbours else None,
        worst_neighbour=worst,
        worst_neighbour_change=losses[worst] if worst else None,
    )
