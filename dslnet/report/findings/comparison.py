"""The findings of a comparison: how each run differs from the first."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

from dslnet.directions import Direction
from dslnet.report.findings.convergence import deadband_findings, time_to_converge
from dslnet.report.findings.errors import Errors, ErrorSeconds, errs_in_showtime
from dslnet.report.findings.finding import Finding, Rank, paragraph
from dslnet.report.findings.guarantees import ViolationCount
from dslnet.results.metric import Metric
from dslnet.results.run.effects import NOTABLE
from dslnet.results.run.line_figures import LineFigures
from dslnet.results.studies.compare import ALL_LINES, ComparisonSummary, Levels, Paired, SharedStep
from dslnet.units import format_span
from dslnet.wording import and_list, change, count, told_apart, verb


@dataclass(frozen=True)
class _Compared(Finding):
    rank = Rank.BASELINE


@dataclass(frozen=True)
class LengthsDiffer(Finding):
    """The shortest and the longest time that the runs cover, where those are not the same."""

    shortest_s: float
    longest_s: float

    rank = Rank.TROUBLE

    def sentence(self) -> str:
        lengths = "{} to {}".format(*told_apart(self.shortest_s, self.longest_s, format_span, "s"))
        return f"The runs cover different times, from {lengths}, so their totals are not alike."


@dataclass(frozen=True)
class DirectionsDiffer(Finding):
    """The direction that is compared of each run, where they did not all simulate the same."""

    compared: Mapping[str, Direction]

    rank = Rank.TROUBLE

    def sentence(self) -> str:
        first, *others = set(self.compared.values())
        if not others:
            return f"Only the {first}stream is compared, since not all the runs have the other."
        sides = ", ".join(f"the {direction}stream of {run}" for run, direction in self.compared.items())
        return f"The runs share no direction. Compared are {sides}."


@dataclass(frozen=True)
class LinesDiffer(Finding):
    """Some runs have lines that others lack."""

    shared: int

    rank = Rank.REMARK

    def sentence(self) -> str:
        return f"Only the {count(self.shared, 'line')} that all the runs have can be compared."


class Trouble(NamedTuple):
    """What a line suffered, in whole seconds."""

    unavailable_s: int
    retrains: int


@dataclass(frozen=True)
class WorstServed(_Compared):
    """How the first run's most troubled line fares in each run."""

    by_run: Mapping[str, Trouble]

    def sentence(self) -> str:
        (baseline, first), *others = self.by_run.items()
        has = f"{count(first.retrains, 'retrain')} and {format_span(first.unavailable_s)} unavailable"
        by_retrains = _in_order({run: trouble.retrains for run, trouble in others}, "{:,}".format)
        by_time = _in_order({run: trouble.unavailable_s for run, trouble in others}, format_span)
        return (
            f"The line that is worst served under {baseline} is {self.lines[0]}, with {has}. "
            f"Its retrains: {by_retrains}. Its unavailable time: {by_time}."
        )


def _in_order(amounts: Mapping[str, int], write: Callable[[int], str]) -> str:
    alike = groupby(sorted(amounts, key=amounts.__getitem__), amounts.__getitem__)
    return "; ".join(f"{write(amount) if amount else 'none'} under {and_list(runs)}" for amount, runs in alike)


@dataclass(frozen=True)
class StepLevels(_Compared):
    """One step of the script leaves the same lines at different rates."""

    step: SharedStep

    def sentence(self) -> str:
        step = self.step
        (baseline, base), *others = step.runs.items()
        has = f"{step.who} {verb(step.lines, 'have')} {base.usable_after_mbps:.2f} Mbit/s"
        first = f"{has}{' on average' if step.lines > 1 else ''} under {baseline}{_share_lost(base)}"
        rest = (
            f"{own.usable_after_mbps:.2f} under {run}{_share_lost(own)}{_prevents(own, base)}" for run, own in others
        )
        return f"After {step.step} at {step.when}, {first}; {'; '.join(rest)}."


def _loses(levels: Levels) -> bool:
    return levels.usable_after_mbps < (1 - NOTABLE) * levels.usable_before_mbps


def _share_lost(levels: Levels) -> str:
    if levels.usable_after_mbps < NOTABLE * levels.after_mbps:
        return f", since nothing gets through at {levels.after_mbps:.2f}"
    if not _loses(levels):
        return ""
    lost = 1 - levels.usable_after_mbps / levels.usable_before_mbps
    return f", {100 * lost:.0f} % down from {levels.usable_before_mbps:.2f}"


def prevented_share(own: Levels, base: Levels) -> float:
    """The share of the first run's loss that another run is spared. One that starts lower has paid beforehand."""
    starts_as_high = own.usable_before_mbps >= (1 - NOTABLE) * base.usable_before_mbps
    if not (_loses(base) and own.usable_after_mbps > base.usable_after_mbps and starts_as_high):
        return 0.0
    loss_mbps = max(own.usable_before_mbps - own.usable_after_mbps, 0.0)
    return 1 - loss_mbps / (base.usable_before_mbps - base.usable_after_mbps)


def _prevents(own: Levels, base: Levels) -> str:
    share = prevented_share(own, base)
    return f", which prevents {100 * share:.0f} % of the loss" if share > NOTABLE else ""


@dataclass(frozen=True)
class UnderRun(_Compared):
    """All that is found of one run."""

    run: str
    parts: Sequence[Finding]
    notes: Sequence[str] = ()

    def sentence(self) -> str:
        return " ".join([f"{self.run}:", *self.notes, paragraph(self.parts)])


@dataclass(frozen=True)
class OnTarget(_Compared):
    """The share of the time for which the lines met their targets."""

    share: float

    def sentence(self) -> str:
        return f"Targets are met for {math.floor(1000 * self.share + 1e-6) / 10:g} % of the time."


class LineChange(NamedTuple):
    """One line's rate under the first run, and under another."""

    line: str
    before_mbps: float
    after_mbps: float


@dataclass(frozen=True)
class MeanRate(_Compared):
    """A run's mean rate over its lines."""

    rate: Metric[float]
    mean_mbps: float

    def sentence(self) -> str:
        return f"{self._lead()}."

    def _lead(self) -> str:
        measure = "in showtime" if self.rate is LineFigures.mean_rate_mbps else self.rate.label.lower()
        return f"Over the whole run, {self.mean_mbps:.2f} Mbit/s {measure} per line"


@dataclass(frozen=True)
class RateChange(MeanRate):
    """A run's mean rate against the first run's, and the lines that gain and lose most by their own measure."""

    against: str
    change_mbps: float
    better: int
    worse: int
    gain: LineChange | None
    loss: LineChange | None

    def sentence(self) -> str:
        tally = f"{count(self.better, 'line')} better, {self.worse:,} worse"
        largest = "".join(
            f" The largest {noun} is {most.line}'s, {change(most.before_mbps, most.after_mbps)}."
            for noun, most in (("gain", self.gain), ("loss", self.loss))
            if most
        )
        return f"{self._lead()}, {self.change_mbps:+z.2f} against {self.against} ({tally}).{largest}"


@dataclass(frozen=True)
class RunTrouble(_Compared):
    """A run's retrains, and by line its whole seconds of outage and under target."""

    retrains: int
    outages_s: Mapping[str, int]
    under_target_s: Mapping[str, int]

    def sentence(self) -> str:
        clauses = [
            count(self.retrains, "retrain") if self.retrains else "No retrain",
            f"outages: {_longest(self.outages_s, 'down')}" if self.outages_s else "no outage",
            *([_longest(self.under_target_s, "under target")] if self.under_target_s else []),
        ]
        return f"{'; '.join(clauses)}."


def _longest(times_s: Mapping[str, int], state: str) -> str:
    longest = max(times_s, key=times_s.__getitem__)
    if len(times_s) == 1:
        return f"{longest} is {state} for {format_span(times_s[longest])}"
    return f"{len(times_s):,} lines are {state}, {longest} for longest, {format_span(times_s[longest])}"


@dataclass(frozen=True)
class NoErrorsTold(_Compared):
    """A run that had no errors in showtime, or did not count them."""

    were_counted: bool

    def sentence(self) -> str:
        return "No errors in showtime." if self.were_counted else "Its errors were not counted."


def comparison_findings(summary: ComparisonSummary) -> Iterator[Finding]:
    if summary.directions_differ:
        yield DirectionsDiffer({summary.shown(label): run.direction for label, run in summary.runs.items()})
    if len(lengths_s := {run.simulated_s for run in summary.runs.values() if run.simulated_s is not None}) > 1:
        yield LengthsDiffer(min(lengths_s), max(lengths_s))
    yield from worst_served(summary)
    yield from step_levels(summary)
    for label, run in summary.runs.items():
        parts = [
            *([] if run.share_on_target is None else [OnTarget(run.share_on_target)]),
            run_rate(summary, label),
            *run_trouble(summary, label),
            *time_to_converge(run.episodes),
            *([ViolationCount(run.wci_violations)] if run.wci_violations else []),
        ]
        yield UnderRun(summary.shown(label), parts, run.notes or ())
    if violations := sum(run.wci_violations for run in summary.runs.values()):
        yield ViolationCount(violations)
    yield from deadband_findings([run.episodes for run in summary.runs.values()])
    if any(run.lines > len(summary.lines) for run in summary.runs.values()):
        yield LinesDiffer(len(summary.lines))


def worst_served(summary: ComparisonSummary) -> Iterator[Finding]:
    """Nothing if the first run had no trouble, or if errors were not counted."""
    lines = summary.lines
    if not lines or any(own.value(LineFigures.uas_s) is None for runs in lines.values() for own in runs.values()):
        return
    line = max(lines, key=lambda name: _trouble(lines[name][summary.baseline]))
    by_run = {summary.shown(label): _trouble(figures) for label, figures in lines[line].items()}
    if any(_trouble(lines[line][summary.baseline])) and len(set(by_run.values())) > 1:
        yield WorstServed(by_run, lines=(line,))


def _trouble(figures: Paired) -> Trouble:
    return Trouble(round(figures.value(LineFigures.uas_s) or 0.0), figures.value(LineFigures.retrains))


def step_levels(summary: ComparisonSummary) -> Iterator[Finding]:
    for step in summary.effects:
        yield StepLevels(replace(step, runs={summary.shown(label): levels for label, levels in step.runs.items()}))


def run_rate(summary: ComparisonSummary, label: str) -> Finding:
    rate = summary.rate_metric()
    means = summary.groups[ALL_LINES][label]
    if label == summary.baseline:
        return MeanRate(rate, means.value(rate))
    against = summary.shown(summary.baseline)
    largest = largest_changes(summary, label)
    return RateChange(rate, means.value(rate), against, means.change(rate), *means.tally(), *largest)


def largest_changes(summary: ComparisonSummary, label: str) -> tuple[LineChange | None, LineChange | None]:
    """The lines that gain most and lose most by their own measure, if any does so notably."""
    rate = summary.rate_metric()
    changes = [
        LineChange(line, before_mbps, runs[label].value(rate))
        for line, runs in summary.lines.items()
        if (before_mbps := runs[summary.baseline].value(rate))
    ]
    gains = [each for each in changes if _ratio(each) > 1 + NOTABLE]
    losses = [each for each in changes if _ratio(each) < 1 - NOTABLE]
    return max(gains, key=_ratio, default=None), min(losses, key=_ratio, default=None)


def _ratio(line: LineChange) -> float:
    return line.after_mbps / line.before_mbps


def run_trouble(summary: ComparisonSummary, label: str) -> Iterator[Finding]:
    lines = {line: LineFigures.of(runs[label]) for line, runs in summary.lines.items()}
    yield RunTrouble(
        sum(line.retrains for line in lines.values()),
        {name: round(line.unavailable_s) for name, line in lines.items() if round(line.unavailable_s)},
        {name: round(line.under_target_s) for name, line in lines.items() if round(line.under_target_s)},
    )
    seconds = {name: ErrorSeconds.of(line) for name, line in lines.items() if errs_in_showtime(line)}
    were_counted = all(line.uas_s is not None for line in lines.values())
    yield Errors(seconds, lines=tuple(seconds)) if seconds else NoErrorsTold(were_counted)
