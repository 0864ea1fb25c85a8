"""What is left of a step's harm when its event has ended."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from dslnet.report.findings.finding import Finding, Rank
from dslnet.report.findings.step_parts import Shift
from dslnet.results.run.effects import Fate, StepEffects, step_of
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


def end_of(run: RunSide, step: StepEffects) -> StepEffects | None:
    """The step that undoes this one, if the run gets that far."""
    own = step_of(run.effects, number=step.number, began_s=step.time_s).rows
    rows = own.filter(pc.greater(own["time_s"], step.time_s)).combine_chunks()
    return StepEffects(rows) if rows.num_rows and not step.is_end else None


def is_imposed_outage(run: RunSide, step: StepEffects) -> bool:
    """Whether a step takes lines down by a cut or a power failure."""
    is_outage = run.scenario.events[step.number].action in (Action.CUT, Action.POWER_FAILURE)
    return is_outage and Fate.GOES_DOWN in dict(step.by_fate())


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
