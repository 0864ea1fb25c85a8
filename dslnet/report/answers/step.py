"""The weightiest step of a script, in one sentence."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from dslnet.report.answers.trouble import MainReason
from dslnet.report.findings.errors import TROUBLE_S, ErrorCause, Errors, ErrorSeconds, OnlyOutages
from dslnet.report.findings.finding import Finding, Rank
from dslnet.report.findings.service import Retrains, TargetsMissed
from dslnet.report.findings.step_parts import FateOfLines, Shift
from dslnet.report.findings.steps import MOST_STEPS, dipping_lines, events_during, resending, shift_of
from dslnet.results.run.effects import Fate, StepEffects, weightiest_steps
from dslnet.results.run.events import logged
from dslnet.results.run.names import LineNames, Named, moment
from dslnet.results.run.run import RunSide
from dslnet.scenario.keys.events import Action, Event
from dslnet.units import format_span
from dslnet.vocabulary import Cause, EventKind, Reason, Why
from dslnet.wording import and_list, count, name_some, times

# What a line's fate weighs beside the share of rate that it loses. What the script does on purpose weighs little.
_WEIGHTS = {Fate.SPOILT: 2.0, Fate.GOES_DOWN: 0.02, Fate.RELIEVED: 0.05, Fate.GAINS: 0.01, Fate.COMES_UP: 0.005}
_IMPOSED = (Reason.CUT, Reason.POWER_FAILURE, Reason.LOST_SYNC)
_LOSSES = (Fate.SPOILT, Fate.LOSES, Fate.RESENDS, Fate.GOES_DOWN)
_TOLD_FIRST = (*_LOSSES, Fate.RELIEVED, Fate.GAINS, Fate.COMES_UP, Fate.STAYS_DOWN)
_UNAVAILABLE = (Fate.SPOILT, Fate.GOES_DOWN)
_ONE_BY_ONE = 2
_NOUNS = {  # for the start of an event, and for its end
    Action.JOIN: ("the join of {}", "the leave of {}"),
    Action.LEAVE: ("the leave of {}", "the return of {}"),
    Action.UNPLUG: ("the unplugging of {}", "the return of {}"),
    Action.CUT: ("the cut of {}", "the repair of {}"),
    Action.POWER_FAILURE: ("the power failure of {}", "the return of power to {}"),
    Action.NOISE: ("the noise begins", "the noise ends"),
    Action.IMPULSE: ("the impulses begin", "the impulses end"),
}
_AS_NOUN = {  # where a step is named beside another
    "the noise begins": "the start of the noise",
    "the noise ends": "the end of the noise",
    "the impulses begin": "the start of the impulses",
    "the impulses end": "the end of the impulses",
    "the SMC fails": "the failure of the SMC",
    "the SMC returns": "the return of the SMC",
}


class Wait(Enum):
    """What a time after a step is the time until."""

    ON_TARGET = auto()
    ALL_UP = auto()
    CONVERGED = auto()


class Waited(NamedTuple):
    """How long after a step something came about; None if it never did."""

    what: Wait
    after_s: float | None
    who: Named | None = None

    def clause(self) -> str:
        if self.who and self.after_s is None:
            return f"{self.who.doing('stay')} under target"
        after = format_span(self.after_s or 0.0)
        if self.who:
            return f"{self.who.doing('are')} back on target after {after}"
        return f"the last is up after {after}" if self.what is Wait.ALL_UP else f"the rates converge in {after}"


class Drops(NamedTuple):
    """The retrains that a step led to, and the lines that shifted their rates instead."""

    who: Named
    retrains: int
    reason: MainReason | None
    shifted: Named | None

    def clause(self) -> str:
        how_often = f" {times(self.retrains)}" if self.retrains > len(self.who.lines) else ""
        instead = f", while {self.shifted.doing('shift')} down seamlessly" if self.shifted else ""
        return f"{self.who.doing('retrain')}{how_often}{f', {self.reason}' if self.reason else ''}{instead}"


class Dip(NamedTuple):
    """A line's fall to its worst rate, and when that was."""

    shift: Shift
    when: str | None  # None if it was at once

    def clause(self) -> str:
        return (
            f"{self.shift.who.doing('fall')} {self.shift.phrase()} at worst{f', at {self.when}' if self.when else ''}"
        )


class Errored(NamedTuple):
    """The errored seconds of the line that had most."""

    line: str
    errored_s: float
    cause: ErrorCause | None

    def clause(self) -> str:
        return f"{self.line} has {count(round(self.errored_s), 'errored second')}{_from(self.cause)}"


def _from(cause: ErrorCause | None) -> str:
    return f" from {cause.value}" if cause else ""


def _only_cause(run: RunSide, lines: Sequence[str]) -> ErrorCause | None:
    """What these lines' errors in showtime came from, if in the whole run that was one thing."""
    causes = {cause for name in lines for cause in ErrorSeconds.of(run.lines[name]).by_cause_s} - {ErrorCause.OUTAGES}
    return causes.pop() if len(causes) == 1 else None


@dataclass(frozen=True)
class MainStep(Finding):
    """What the weightiest step did. If it is `paired`, the rates before it are those of the control run."""

    time_s: float
    when: str
    names: Sequence[str]
    paired: bool
    drops: Drops | None
    fates: Sequence[FateOfLines]
    spoilt_by: ErrorCause | None
    dip: Dip | None
    errored: Errored | None
    waited: Waited | None
    some_are_off: bool

    rank = Rank.MAIN

    def tells(self, other: Finding) -> bool:
        if isinstance(other, TargetsMissed):
            return bool(self.waited and self.waited.who and set(other.lines) <= set(self.waited.who.lines))
        is_told = bool(self.drops or self.errored) or any(each.fate in _UNAVAILABLE for each in self.fates)
        return is_told and isinstance(other, Retrains | Errors | OnlyOutages)

    def sentence(self) -> str:
        clauses = [
            *([self.drops.clause()] if self.drops else []),
            *(each.clause(self.paired, briefly=True) + _from(self.spoilt_by) for each in self.fates),
            *(part.clause() for part in (self.dip, self.errored, self.waited) if part),
        ]
        nothing = "no line that stays on changes its rate" if self.some_are_off else "no rate changes"
        *first, last = clauses or [f"{nothing} by more than 1 %"]
        joint = "; " if self.drops else ", and " if len(first) == 1 else ", "
        said = joint.join([*first, last if len(first) < 2 or self.drops else f"and {last}"])
        against = ", against the same run without the script" if self.paired else ""
        return f"After {and_list(self.names)} at {self.when}{against}, {said}."


def ranked_steps(run: RunSide) -> list[StepEffects]:
    """The steps that are told, the most harmful first; of those that weigh about the same, the earliest."""
    return sorted(weightiest_steps(run.effects, MOST_STEPS)[0], key=lambda step: -round(step_weight(run, step), 2))


def step_weight(run: RunSide, step: StepEffects) -> float:
    weight = float(len(_own_retrains(run, step))) + float((step["errored_s"] >= TROUBLE_S).sum())
    for fate, rows in step.by_fate():
        weight += _WEIGHTS.get(fate, 0.0) * len(rows["line"])
        if fate is Fate.LOSES:
            weight += float((1 - rows["after_mbps"] / rows["before_mbps"]).sum())
        if fate is Fate.RESENDS:
            weight += float((1 - rows["usable_after_mbps"] / rows["usable_before_mbps"]).sum())
    dips = dipping_lines(step)
    return weight + 0.25 * float((1 - dips["worst_mbps"] / dips.start_mbps).sum())


def troubling_events(run: RunSide, steps: Sequence[StepEffects]) -> set[int]:
    """The places in the script of the events after which a line dropped of itself, or nothing got through."""
    return {step.number for step in steps if _own_retrains(run, step) or Fate.SPOILT in dict(step.by_fate())}


def _own_retrains(run: RunSide, step: StepEffects) -> list[tuple[str, Why]]:
    if not step["retrains"].any():
        return []
    lines = set(step["line"][step["retrains"] > 0])
    retrains = logged(events_during(run, step), EventKind.RETRAIN)
    return [
        (str(each.line), each.why)
        for each in retrains
        if each.line in lines and each.why and each.reason not in _IMPOSED
    ]


def main_step(run: RunSide, steps: Sequence[StepEffects]) -> MainStep:
    """The first of `steps`, named together with those of its instant."""
    step = steps[0]
    names = LineNames(run.scenario.topology, len(run.lines))
    by_fate = dict(step.by_fate())
    fate = told_fate(step)
    waited = next(_waits(run, step, names), None)
    dip = _dip(run, step, names, waited, has_loss=fate in _LOSSES)
    worst = int(step["errored_s"].argmax())
    errored = Errored(step["line"][worst], float(step["errored_s"][worst]), _only_cause(run, [step["line"][worst]]))
    drops = _drops(run, step, names)
    together = sorted((each for each in steps if each.time_s == step.time_s), key=lambda each: each.number)
    called = list(dict.fromkeys(_step_name(run.scenario.events[each.number], each) for each in together))
    return MainStep(
        step.time_s,
        moment(run.scenario, step.time_s),
        called if len(called) == 1 else [_AS_NOUN.get(name, name) for name in called[:_ONE_BY_ONE]],
        step.paired,
        drops,
        _fates(fate, by_fate[fate], names) if fate and (fate is Fate.SPOILT or not dip) else [],
        _only_cause(run, list(by_fate[Fate.SPOILT]["line"])) if fate is Fate.SPOILT else None,
        dip,
        errored if errored.errored_s >= TROUBLE_S and not drops else None,
        None if drops and waited and waited.what is Wait.CONVERGED else waited,
        "off" in step["state"],
        lines=tuple(step["line"]),
    )


def told_fate(step: StepEffects) -> Fate | None:
    """Of the things that a step does to lines, the one that its answer tells."""
    fates = dict(step.by_fate())
    return next((fate for fate in _TOLD_FIRST if fate in fates), None)


def _step_name(event: Event, step: StepEffects) -> str:
    if event.action is Action.SMC:
        return "the SMC fails" if (event.argument == "off") != step.is_end else "the SMC returns"
    if event.set and event.set.model_fields_set - {"lines"} == {"vectored"}:
        change = "the loss of vectoring on {}" if event.set.vectored == step.is_end else "the return of {} to vectoring"
        return change.format("all lines" if event.set.lines == ("*",) else name_some(event.set.lines, 3))
    if event.action not in _NOUNS:
        return step.name
    named = event.argument if isinstance(event.argument, tuple) else (str(event.argument),)
    everyone = "the remaining lines" if event.action is Action.JOIN else "all lines"
    return _NOUNS[event.action][step.is_end].format(everyone if named == ("*",) else name_some(named, 3))


def _fates(fate: Fate, rows: StepEffects, names: LineNames) -> list[FateOfLines]:
    lines = len(rows["line"])
    if fate is Fate.RESENDS:
        return [resending(rows, names)]
    if (
        lines <= _ONE_BY_ONE
        and fate in (Fate.LOSES, Fate.GAINS)
        and np.ptp(rows["after_mbps"] / rows["before_mbps"]) > 0.1
    ):
        return [FateOfLines(fate, shift_of(rows.only(np.array([n])), names)) for n in range(lines)]
    return [FateOfLines(fate, shift_of(rows, names))]


def _drops(run: RunSide, step: StepEffects, names: LineNames) -> Drops | None:
    if not (own := _own_retrains(run, step)):
        return None
    lines = dict.fromkeys(line for line, _ in own)
    shifts = [] if step.paired else logged(events_during(run, step), EventKind.DOWNSHIFT, EventKind.SOS)
    shifted = dict.fromkeys(str(each.line) for each in shifts if each.line not in lines)
    retrains = min(len(own), int(step["retrains"].sum()))
    reason = MainReason.of([why for _, why in own])
    if reason and reason.why.cause is Cause.NOISE and run.scenario.events[step.number].action is Action.NOISE:
        reason = replace(reason, why=Why(reason.why.reason))  # the sentence has named the noise already
    return Drops(names.of(lines), retrains, reason, names.of(shifted) if shifted else None)


def _dip(run: RunSide, step: StepEffects, names: LineNames, waited: Waited | None, has_loss: bool) -> Dip | None:
    """The deepest dip, if nothing is lost for good or a target was missed for a while."""
    dips = dipping_lines(step)
    dips = dips.only(np.flatnonzero(dips["worst_mbps"] > 0))
    regained = waited.who.lines if waited and waited.who and waited.after_s is not None else ()
    if not len(dips["line"]) or (has_loss and dips["line"][0] not in regained) or step["retrains"].any():
        return None
    shift = Shift(names.of(dips["line"][:1]), float(dips.start_mbps[0]), float(dips["worst_mbps"][0]))
    at_s = float(dips["worst_at_s"][0])
    return Dip(shift, moment(run.scenario, at_s) if at_s - step.time_s > 300 else None)


def _waits(run: RunSide, step: StepEffects, names: LineNames) -> Iterator[Waited]:
    """The times that could be told of a step, the most telling first. Under churn none is the step's own."""
    if step.paired:
        return
    events = events_during(run, step)
    missed_s = {str(each.line): each.time_s for each in logged(events, EventKind.TARGET_MISSED)[::-1]}
    # A line that only spends its margin keeps its customer on target.
    missed_s = {line: time_s for line, time_s in missed_s.items() if run.lines[line].under_target_s}
    if missed_s:
        met = logged(run.events, EventKind.TARGET_MET)[::-1]
        met_s = {each.line: each.time_s for each in met if each.time_s > missed_s.get(str(each.line), np.inf)}
        if never := [line for line in missed_s if line not in met_s]:
            yield Waited(Wait.ON_TARGET, None, names.of(never[::-1]))
        else:
            yield Waited(Wait.ON_TARGET, max(met_s.values()) - step.time_s, names.of(list(missed_s)[::-1]))
    up_s = {each.time_s for each in logged(events, EventKind.SHOWTIME)}
    if len(up_s) > 1 and told_fate(step) is Fate.COMES_UP:
        yield Waited(Wait.ALL_UP, max(up_s) - step.time_s)
    during = (pc.field("start_s") >= step.time_s) & (pc.field("start_s") < float(step["until_s"].max()))
    times_s = run.episodes.filter(during)["converge_s"].to_pylist()
    if len(times_s) == 1 and times_s[0]:
        yield Waited(Wait.CONVERGED, times_s[0])
