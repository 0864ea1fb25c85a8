"""How long after a step the lines are back on target, up, or steady."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from dslnet.report.answers.step_names import AS_NOUN, step_name
from dslnet.report.answers.step_ranking import told_fate
from dslnet.report.findings.steps import events_during
from dslnet.results.run.effects import Fate, StepEffects
from dslnet.results.run.events import logged
from dslnet.results.run.names import LineNames, Named, moment
from dslnet.results.run.run import RunSide
from dslnet.units import format_span
from dslnet.vocabulary import EventKind


class Wait(Enum):
    """What a time after a step is the time until."""

    ON_TARGET = auto()
    ALL_UP = auto()
    RECOVERED = auto()  # at the rates of the control run
    CONVERGED = auto()


class Waited(NamedTuple):
    """How long after a step something came about; None if it never did."""

    what: Wait
    after_s: float | None
    who: Named | None = None
    following: str = ""  # a later step that came first, with its time

    def clause(self) -> str:
        after = format_span(self.after_s or 0.0)
        if not self.who:
            return f"the last is up after {after}" if self.what is Wait.ALL_UP else f"the rates converge in {after}"
        if self.what is Wait.RECOVERED:
            return f"{self.who.doing('recover')} within {after}"
        if self.after_s is None:
            return f"{self.who.doing('stay')} under target"
        following = f", following {self.following}" if self.following else ""
        return f"{self.who.doing('are')} back on target after {after}{following}"


def waits(run: RunSide, step: StepEffects, names: LineNames) -> Iterator[Waited]:
    """The times that could be told of a step, the most telling first. Under churn only a recovery is the step's own."""
    if step.paired:
        recovering = step["recovery_s"] > 0
        if step.is_end and recovering.any() and not np.isnan(step["recovery_s"]).any():
            yield Waited(Wait.RECOVERED, float(step["recovery_s"].max()), names.of(step["line"][recovering]))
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
            last_s = max(met_s.values())
            who = names.of(list(missed_s)[::-1])
            yield Waited(Wait.ON_TARGET, last_s - step.time_s, who, _last_step_before(run, step, last_s, who))
    up_s = {each.time_s for each in logged(events, EventKind.SHOWTIME)}
    if len(up_s) > 1 and told_fate(step) is Fate.COMES_UP:
        yield Waited(Wait.ALL_UP, max(up_s) - step.time_s)
    during = (pc.field("start_s") >= step.time_s) & (pc.field("start_s") < float(step["until_s"].max()))
    times_s = run.episodes.filter(during)["converge_s"].to_pylist()
    if len(times_s) == 1 and times_s[0]:
        yield Waited(Wait.CONVERGED, times_s[0])


def _last_step_before(run: RunSide, step: StepEffects, time_s: float, who: Named) -> str:
    """The last step that reached these lines after this one and up to that time, if there is any."""
    between = (pc.field("time_s") > step.time_s) & (pc.field("time_s") <= time_s) & pc.field("line").isin(who.lines)
    rows = run.effects.filter(between).sort_by([("time_s", "descending")]).slice(0, 1)
    if not rows.num_rows:
        return ""
    last = StepEffects(rows)
    name = step_name(run.scenario.events[last.number], last)
    return f"{AS_NOUN.get(name, name)} at {moment(run.scenario, last.time_s)}"
