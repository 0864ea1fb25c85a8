"""Which step of a script does most harm, and which of its effects is told."""

from collections.abc import Sequence

from dslnet.report.findings.errors import TROUBLE_S
from dslnet.report.findings.steps import MOST_STEPS, dipping_lines, events_during
from dslnet.results.run.effects import Fate, StepEffects, weightiest_steps
from dslnet.results.run.events import logged
from dslnet.results.run.run import RunSide
from dslnet.vocabulary import EventKind, Reason, Why

# What a line's fate weighs beside the share of rate that it loses. A line that goes down loses all of it.
_WEIGHTS = {Fate.SPOILT: 2.0, Fate.GOES_DOWN: 1.0, Fate.RELIEVED: 0.05, Fate.GAINS: 0.01, Fate.COMES_UP: 0.005}
_DIP_WEIGHT = 0.25
_LONG_S = 300.0  # the loss of an event that lasts so long counts in full
_IMPOSED = (Reason.CUT, Reason.POWER_FAILURE, Reason.LOST_SYNC)
LOSSES = (Fate.SPOILT, Fate.GOES_DOWN, Fate.LOSES, Fate.RESENDS)
_TOLD_FIRST = (*LOSSES, Fate.RELIEVED, Fate.GAINS, Fate.COMES_UP, Fate.STAYS_DOWN)


def ranked_steps(run: RunSide) -> list[StepEffects]:
    """The steps that are told, the most harmful first; of those that weigh about the same, the earliest."""
    return sorted(weightiest_steps(run.effects, MOST_STEPS)[0], key=lambda step: -round(step_weight(run, step), 2))


def step_weight(run: RunSide, step: StepEffects) -> float:
    """Retrains and errors, and the shares of their rates that lines lose. A loss that soon ends weighs like a dip."""
    lost = 0.0
    for fate, rows in step.by_fate():
        lost += _WEIGHTS.get(fate, 0.0) * len(rows["line"])
        if fate is Fate.LOSES:
            lost += float((1 - rows["after_mbps"] / rows["before_mbps"]).sum())
        if fate is Fate.RESENDS:
            lost += float((1 - rows["usable_after_mbps"] / rows["usable_before_mbps"]).sum())
    lasts_s = None if step.is_end else run.scenario.events[step.number].lasts_s
    lost *= max(min((lasts_s or _LONG_S) / _LONG_S, 1.0), _DIP_WEIGHT)
    dips = dipping_lines(step)
    lost += _DIP_WEIGHT * float((1 - dips["worst_mbps"] / dips.start_mbps).sum())
    return lost + len(own_retrains(run, step)) + float((step["errored_s"] >= TROUBLE_S).sum())


def troubling_events(run: RunSide, steps: Sequence[StepEffects]) -> set[int]:
    """The places in the script of the events after which a line dropped of itself, or nothing got through."""
    return {step.number for step in steps if own_retrains(run, step) or Fate.SPOILT in dict(step.by_fate())}


def own_retrains(run: RunSide, step: StepEffects) -> list[tuple[str, Why]]:
    if not step["retrains"].any():
        return []
    lines = set(step["line"][step["retrains"] > 0])
    retrains = logged(events_during(run, step), EventKind.RETRAIN)
    return [
        (str(each.line), each.why)
        for each in retrains
        if each.line in lines and each.why and each.reason not in _IMPOSED
    ]


def told_fate(step: StepEffects) -> Fate | None:
    """Of the things that a step does to lines, the one that its answer tells."""
    fates = dict(step.by_fate())
    return next((fate for fate in _TOLD_FIRST if fate in fates), None)
