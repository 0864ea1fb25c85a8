"""What is left of a step's harm when its event has ended."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dslnet.report.findings.finding import Finding, Rank
from dslnet.report.findings.step_parts import Shift
from dslnet.results.run.effects import Fate, StepEffects, end_of, start_of
from dslnet.results.run.names import LineNames, moment
from dslnet.results.run.run import RunSide
from dslnet.scenario.keys.events import Action
from dslnet.wording import verb

_RECOVERED_SHARE = 0.5  # of what a line lost


@dataclass(frozen=True)
class LastingLoss(Finding):
    """The lines that do not get their rate back when an event ends."""

    when: str
    shift: Shift

    rank = Rank.MAIN

    def sentence(self) -> str:
        shift = self.shift
        rate = f"{verb(len(shift.who.lines), 'have')} {shift.after_mbps:.2f} Mbit/s{shift.on_average}"
        return f"When that ends at {self.when}, {shift.who.doing('fail')} to recover, and {rate}."


def outage_of(run: RunSide, step: StepEffects) -> tuple[StepEffects, StepEffects] | None:
    """The start and the end of the cut or power failure to which a step belongs, if it takes lines down and ends.

    The end has only those lines, and any that retrain as they return. The others just give back what they had gained.
    """
    if run.scenario.events[step.number].action not in (Action.CUT, Action.POWER_FAILURE):
        return None
    start = start_of(run.effects, step)
    down = dict(start.by_fate()).get(Fate.GOES_DOWN)
    if down is None or (end := end_of(run.effects, start)) is None:
        return None
    concerned = np.flatnonzero(np.isin(end["line"], down["line"]) | (end["retrains"] > 0))
    return (start, end.only(concerned)) if len(concerned) else None


def lasting_loss(run: RunSide, step: StepEffects, end: StepEffects) -> Iterator[Finding]:
    """Nothing is said of a line that another step has reached meanwhile, since the loss may be that step's."""
    if (losing := dict(step.by_fate()).get(Fate.LOSES)) is None:
        return
    losing = losing.only(np.flatnonzero(losing["until_s"] == end.time_s)).on(end["line"])
    after = end.on(losing["line"])
    due_mbps = after["before_mbps"] if end.paired else losing["before_mbps"]
    lacking = (due_mbps - after["after_mbps"]) / (losing["before_mbps"] - losing["after_mbps"])
    if (stuck := (lacking > _RECOVERED_SHARE) & (after["state"] == "showtime")).any():
        who = LineNames(run.scenario.topology, len(run.lines)).of(after["line"][stuck])
        shift = Shift(who, float(due_mbps[stuck].mean()), float(after["after_mbps"][stuck].mean()))
        yield LastingLoss(moment(run.scenario, end.time_s), shift, lines=tuple(who.lines))
