"""The weightiest step of a script, in one sentence."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dslnet.report.answers.step_names import AS_NOUN, step_name
from dslnet.report.answers.step_ranking import LOSSES, own_retrains, told_fate
from dslnet.report.answers.step_waits import Wait, Waited, waits
from dslnet.report.answers.trouble import MainReason
from dslnet.report.findings.errors import TROUBLE_S, ErrorCause, Errors, ErrorSeconds, OnlyOutages
from dslnet.report.findings.finding import Finding, Rank
from dslnet.report.findings.service import Retrains, TargetsMissed
from dslnet.report.findings.step_parts import FateOfLines, Shift
from dslnet.report.findings.steps import dipping_lines, events_during, resending, shift_of
from dslnet.results.run.effects import Fate, StepEffects
from dslnet.results.run.events import logged
from dslnet.results.run.names import LineNames, Named, moment
from dslnet.results.run.run import RunSide
from dslnet.scenario.keys.events import Action
from dslnet.vocabulary import Cause, EventKind, Why
from dslnet.wording import and_list, count, times

_UNAVAILABLE = (Fate.SPOILT, Fate.GOES_DOWN)
_ONE_BY_ONE = 2
_AT_ONCE_S = 300.0
_TRADE = 0.1  # gains are told beside the losses if they are more than this share of them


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

    @property
    def is_news(self) -> bool:
        return bool(self.drops or self.fates or self.dip or self.errored or self.waited)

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
        has_differences = (
            self.drops or self.dip or self.errored or {each.fate for each in self.fates} - {Fate.GOES_DOWN}
        )
        against = (
            ", against the same run without the script" if self.paired and (has_differences or not self.is_news) else ""
        )
        return f"After {and_list(self.names)} at {self.when}{against}, {said}."


def main_step(run: RunSide, steps: Sequence[StepEffects]) -> MainStep:
    """The first of `steps`, named together with those of its instant."""
    step = steps[0]
    names = LineNames(run.scenario.topology, len(run.lines))
    by_fate = dict(step.by_fate())
    fate = told_fate(step)
    waited = next(waits(run, step, names), None)
    dip = _dip(run, step, names, waited, has_loss=fate in LOSSES)
    worst = int(step["errored_s"].argmax())
    errored = Errored(step["line"][worst], float(step["errored_s"][worst]), _only_cause(run, [step["line"][worst]]))
    drops = _drops(run, step, names)
    fates = _fates(fate, by_fate[fate], names) if fate and (fate is Fate.SPOILT or not dip) else []
    if fates and fate is Fate.LOSES and _moved_mbps(by_fate.get(Fate.GAINS)) > _TRADE * _moved_mbps(by_fate[fate]):
        fates.append(FateOfLines(Fate.GAINS, shift_of(by_fate[Fate.GAINS], names)))
    together = sorted((each for each in steps if each.time_s == step.time_s), key=lambda each: each.number)
    called = list(dict.fromkeys(step_name(run.scenario.events[each.number], each) for each in together))
    return MainStep(
        step.time_s,
        moment(run.scenario, step.time_s),
        called if len(called) == 1 else [AS_NOUN.get(name, name) for name in called[:_ONE_BY_ONE]],
        step.paired,
        drops,
        fates,
        _only_cause(run, list(by_fate[Fate.SPOILT]["line"])) if fate is Fate.SPOILT else None,
        dip,
        errored if errored.errored_s >= TROUBLE_S and not drops else None,
        None if (drops or fate is Fate.GOES_DOWN) and waited and waited.what is Wait.CONVERGED else waited,
        "off" in step["state"],
        lines=tuple(step["line"]),
    )


def _moved_mbps(rows: StepEffects | None) -> float:
    return float(np.abs(rows["after_mbps"] - rows["before_mbps"]).sum()) if rows else 0.0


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
    if not (own := own_retrains(run, step)):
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
    is_settling = (dips["before_mbps"] == 0) & (dips["worst_at_s"] - step.time_s <= _AT_ONCE_S)  # it has just come up
    dips = dips.only(np.flatnonzero((dips["worst_mbps"] > 0) & ~is_settling))
    regained = waited.who.lines if waited and waited.who and waited.after_s is not None else ()
    if not len(dips["line"]) or (has_loss and dips["line"][0] not in regained) or step["retrains"].any():
        return None
    shift = Shift(names.of(dips["line"][:1]), float(dips.start_mbps[0]), float(dips["worst_mbps"][0]))
    at_s = float(dips["worst_at_s"][0])
    return Dip(shift, moment(run.scenario, at_s) if at_s - step.time_s > _AT_ONCE_S else None)
