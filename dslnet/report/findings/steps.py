"""What each step of the script did, read from the effects and the log."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dslnet.report.findings import step_parts as parts
from dslnet.report.findings.errors import Errors, ErrorSeconds
from dslnet.report.findings.finding import Finding
from dslnet.report.findings.service import retrain_reasons
from dslnet.report.findings.step_parts import FateOfLines, Shift, StepStory
from dslnet.results.run.effects import NOTABLE, Fate, StepEffects, start_of, weightiest_steps
from dslnet.results.run.events import logged
from dslnet.results.run.line_figures import NOTABLE_S
from dslnet.results.run.names import MOST_NAMED, LineNames, moment
from dslnet.results.run.run import RunSide
from dslnet.vocabulary import EventKind, Reason

DROP_REASONS = (Reason.LOW_MARGIN, Reason.IMPULSE_ERRORS, Reason.MARGIN_ERRORS, Reason.LOST_SYNC)
MOST_STEPS = 8
_NEARLY_ALL = 0.9  # of the time for which a step was watched


def step_findings(run: RunSide) -> Iterator[Finding]:
    """A story for each step, or for the weightiest of many."""
    steps, total = weightiest_steps(run.effects, MOST_STEPS)
    names = LineNames(run.scenario.topology, len(run.lines))
    for _, alike in groupby(steps, lambda step: (step.time_s, step["line"].tolist())):
        together = list(alike)
        step = together[0]
        yield StepStory(
            step.time_s,
            moment(run.scenario, step.time_s),
            [each.name for each in together],
            step.paired,
            [each for fate, rows in step.by_fate() for each in _fates(fate, rows, names)],
            list(_parts(run, step, names)),
            lines=tuple(step["line"]),
        )
    if total > len(steps):
        yield parts.MoreSteps(total)


def _fates(fate: Fate, alike: StepEffects, names: LineNames) -> list[FateOfLines]:
    """A few lines are told one by one where their rates matter. More are told together, by their mean."""
    lines = len(alike["line"])
    if 1 < lines <= MOST_NAMED and fate in (Fate.LOSES, Fate.GAINS, Fate.COMES_UP):
        return [FateOfLines(fate, shift_of(alike.only(np.array([n])), names)) for n in range(lines)]
    if fate is Fate.RESENDS:
        return [resending(alike, names)]
    most = None
    if fate in (Fate.LOSES, Fate.GAINS):
        shares = np.abs(alike["after_mbps"] / alike["before_mbps"] - 1)
        if np.ptp(shares) >= NOTABLE:
            most = shift_of(alike.only(np.array([shares.argmax()])), names)
    return [FateOfLines(fate, shift_of(alike, names), most)]


def resending(rows: StepEffects, names: LineNames) -> FateOfLines:
    """It is told in usable rates, since the others do not show it."""
    before_mbps, after_mbps = (float(rows[f"usable_{when}_mbps"].mean()) for when in ("before", "after"))
    return FateOfLines(Fate.RESENDS, Shift(names.of(rows["line"]), before_mbps, after_mbps))


def shift_of(rows: StepEffects, names: LineNames) -> Shift:
    after_mbps = float(rows["after_mbps"].mean())
    first_mbps = float(rows["first_mbps"].mean())
    has_moved = abs(first_mbps - after_mbps) > NOTABLE * after_mbps  # false for lines that were up, which have NaN
    return Shift(
        names.of(rows["line"]), float(rows["before_mbps"].mean()), after_mbps, first_mbps if has_moved else None
    )


def _parts(run: RunSide, step: StepEffects, names: LineNames) -> Iterator[Finding]:
    events = events_during(run, step)
    yield from _worst_moment(step)
    yield _retrains(step, events, names)
    yield from _errors(run, step, events)
    if step.paired:
        yield from _recovery(step)
        return
    yield from _last_up(step, events)
    yield from _targets(step, events, names)
    if (step["recovery_s"] > _NEARLY_ALL * (step["until_s"] - step.time_s)).any():
        yield parts.StillMoving(float(np.nanmax(step["recovery_s"])))
    if step.is_end:
        yield from _lasting_change(run, step, names)


def events_during(run: RunSide, step: StepEffects) -> pa.Table:
    """The log of the step's lines while each was watched."""
    events = run.events.filter(pc.greater_equal(run.events["time_s"], step.time_s))
    row = pc.index_in(events["line"], step.rows["line"].combine_chunks())
    return events.filter(pc.less(events["time_s"], step.rows["until_s"].take(row)))


def dipping_lines(step: StepEffects) -> StepEffects:
    """The rows of the lines that went under both their first rate and their last, the deepest first."""
    level_mbps = np.minimum(step.start_mbps, step["after_mbps"])
    dipping = np.flatnonzero(~np.isnan(step["worst_at_s"]) & (step["worst_mbps"] < (1 - NOTABLE) * level_mbps))
    return step.only(dipping[np.argsort(step["worst_mbps"][dipping] / level_mbps[dipping], kind="stable")])


def _worst_moment(step: StepEffects) -> Iterator[Finding]:
    if len((dips := dipping_lines(step))["line"]):
        after_s = float(dips["worst_at_s"][0]) - step.time_s
        yield parts.WorstMoment(after_s, float(dips["worst_mbps"][0]), lines=tuple(dips["line"]))


def _retrains(step: StepEffects, events: pa.Table, names: LineNames) -> Finding:
    retrains = step["retrains"]
    lines = tuple(step["line"][retrains > 0])
    if not lines:
        return parts.StepRetrains(0, step.paired)
    shifted = [each.line for each in logged(events, EventKind.DOWNSHIFT, EventKind.SOS) if not step.paired]
    seamless = step["line"][np.isin(step["line"], np.array(shifted, dtype=object)) & (retrains == 0)]
    own = (each for each in logged(events, EventKind.RETRAIN) if each.line in set(lines))
    reasons = list(retrain_reasons(own, parts.MOST_CAUSES))
    instead = names.of(seamless) if len(seamless) else None
    return parts.StepRetrains(int(retrains.sum()), step.paired, names.of(lines), reasons, instead, lines=lines)


def _errors(run: RunSide, step: StepEffects, events: pa.Table) -> Iterator[Finding]:
    """The seconds that lines lost in showtime. Outages alone are told as lines that go down or retrain."""
    strikes = not step.is_end and run.scenario.events[step.number].impulse is not None
    counts = zip(step["errored_s"].tolist(), step["severely_errored_s"].tolist(), step["uas_s"].tolist(), strict=True)
    is_spoilt = step["usable_after_mbps"] < (1 - NOTABLE) * step["after_mbps"]
    has_errors = (step["errored_s"] >= NOTABLE_S) | is_spoilt | (step["worst_mbps"] > 0) & (step["before_mbps"] > 0)
    has_errors |= np.isin(step["line"], np.array(_dropped_lines(events), dtype=object))
    seconds = {
        line: own
        for line, is_told, own in zip(step["line"], has_errors, (ErrorSeconds(*own) for own in counts), strict=True)
        if is_told and own.lost_s >= NOTABLE_S
    }
    if seconds:
        yield Errors(seconds, added=step.paired, lines=tuple(seconds))
    elif strikes and not (step["uas_s"] >= NOTABLE_S).any():
        yield parts.HarmlessImpulses(step.paired)


def _dropped_lines(events: pa.Table) -> list[str | None]:
    """The lines that retrained for their margin or their errors, which they therefore had."""
    return [each.line for each in logged(events, EventKind.RETRAIN) if each.reason in DROP_REASONS]


def _targets(step: StepEffects, events: pa.Table, names: LineNames) -> Iterator[Finding]:
    latest = {str(each.line): each for each in logged(events, EventKind.TARGET_MISSED, EventKind.TARGET_MET)}
    missed = [line for line, each in latest.items() if each.kind is EventKind.TARGET_MISSED]
    met_s = {line: each.time_s - step.time_s for line, each in latest.items() if each.kind is EventKind.TARGET_MET}
    if latest:
        yield parts.StepTargets(
            names.of(missed) if missed else None,
            float(step["until_s"].max()) - step.time_s,
            names.of(met_s) if met_s else None,
            max(met_s.values(), default=0.0),
            lines=tuple(latest),
        )


def _last_up(step: StepEffects, events: pa.Table) -> Iterator[Finding]:
    were_down = set(step["line"][step["before_mbps"] == 0])
    up_s = {str(each.line): each.time_s for each in logged(events, EventKind.SHOWTIME)[::-1] if each.line in were_down}
    if len(set(up_s.values())) > 1:
        yield parts.LastUp(max(up_s.values()) - step.time_s, lines=tuple(up_s))


def _recovery(step: StepEffects) -> Iterator[Finding]:
    ends_the_same = np.abs(step["after_mbps"] - step["before_mbps"]) <= NOTABLE * step["before_mbps"]
    if (recovers := ends_the_same & (step["recovery_s"] > 0)).any():
        yield parts.Recovery(float(step["recovery_s"][recovers].max()), lines=tuple(step["line"][recovers]))


def _lasting_change(run: RunSide, step: StepEffects, names: LineNames) -> Iterator[Finding]:
    start = start_of(run.effects, step)
    start = start.only(np.flatnonzero(start["before_mbps"])).on(step["line"])
    if not start.rows.num_rows:
        return
    before_mbps = start["before_mbps"]
    after_mbps = step.on(start["line"])["after_mbps"]
    lower, higher = (
        Shift(names.of(start["line"][chosen]), float(before_mbps[chosen].mean()), float(after_mbps[chosen].mean()))
        if chosen.any()
        else None
        for chosen in (after_mbps < (1 - NOTABLE) * before_mbps, after_mbps > (1 + NOTABLE) * before_mbps)
    )
    yield parts.LastingChange(lower, higher)
