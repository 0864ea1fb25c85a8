"""How a what-if differs from its baseline, in a sentence or two."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from dslnet.report.answers.energy import energy_saved
from dslnet.report.findings.comparison import LineChange, largest_changes, prevented_share
from dslnet.report.findings.errors import TROUBLE_S, Errors, OnlyOutages
from dslnet.report.findings.finding import Finding, Rank
from dslnet.report.findings.service import Retrains
from dslnet.report.findings.traffic import UnservedDemand
from dslnet.results.run.effects import NOTABLE
from dslnet.results.run.line_figures import NOTABLE_UNSERVED, LineFigures
from dslnet.results.studies.compare import ALL_LINES, ComparisonSummary, Levels, Paired, SharedStep
from dslnet.units import format_span
from dslnet.wording import and_list, change, signed_percent, told_apart, verb


class Trouble(NamedTuple):
    """What one line suffered in one run."""

    retrains: int
    uas_s: int
    errored_s: int

    @classmethod
    def of(cls, line: Paired) -> "Trouble":
        lost_s = (round(line.value(metric) or 0.0) for metric in (LineFigures.uas_s, LineFigures.errored_s))
        return cls(line.value(LineFigures.retrains), *lost_s)


@dataclass(frozen=True)
class TroubleChange(Finding):
    """The trouble of the line in which the two runs differ most."""

    baseline: str
    before: Trouble
    after: Trouble

    rank = Rank.MAIN

    def tells(self, other: Finding) -> bool:
        return isinstance(other, Retrains | Errors | OnlyOutages) and set(other.lines) <= set(self.lines)

    def sentence(self) -> str:
        before, after = self.before, self.after
        clauses = [f"retrains go from {before.retrains:,} to {after.retrains:,}"] * (before.retrains != after.retrains)
        if abs(before.uas_s - after.uas_s) >= TROUBLE_S:
            spans = told_apart(before.uas_s, after.uas_s, format_span, "s")
            clauses.append("unavailable time goes from {} to {}".format(*spans))
        elif abs(before.errored_s - after.errored_s) >= TROUBLE_S:
            clauses.append(f"errored seconds go from {before.errored_s:,} to {after.errored_s:,}")
        return f"Against {self.baseline}, {self.lines[0]}'s {and_list(clauses)}."


@dataclass(frozen=True)
class LossPrevented(Finding):
    """The share of a step's loss that the what-if prevents, for the lines that lose in the baseline."""

    share: float
    who: str
    line_count: int
    baseline: str
    before: Levels
    after: Levels

    rank = Rank.MAIN

    def sentence(self) -> str:
        after, before = told_apart(self.after.usable_after_mbps, self.before.usable_after_mbps)
        keep = f"{self.who} {verb(self.line_count, 'keep')} {after} Mbit/s"
        keep += " on average" * (self.line_count > 1)
        against = f"against {before} in {self.baseline}"
        return f"The change prevents {100 * self.share:.0f} % of the loss: {keep}, {against}."


@dataclass(frozen=True)
class MeanChange(Finding):
    """The mean rate per line, in the baseline and in the what-if."""

    baseline: str
    noun: str
    before_mbps: float
    after_mbps: float

    rank = Rank.MAIN

    @property
    def is_news(self) -> bool:
        return abs(self.after_mbps - self.before_mbps) >= 0.005

    def sentence(self) -> str:
        if not self.is_news:
            return f"Against {self.baseline}, the {self.noun} per line stays at {self.after_mbps:.2f} Mbit/s."
        return f"Against {self.baseline}, the {self.noun} per line goes {change(self.before_mbps, self.after_mbps)}."


@dataclass(frozen=True)
class UnservedChange(Finding):
    """The share of all the demand that goes unserved, in the baseline and in the what-if."""

    before: float
    after: float

    rank = Rank.MAIN

    def tells(self, other: Finding) -> bool:
        return isinstance(other, UnservedDemand)

    def sentence(self) -> str:
        before, after = map(LineFigures.unserved_share.amount, (self.before, self.after))
        return f"The unserved demand goes from {before} to {after}."


@dataclass(frozen=True)
class WhoPays(Finding):
    """The lines that gain and lose most over the whole run."""

    gain: LineChange | None
    loss: LineChange | None

    rank = Rank.MAIN

    def sentence(self) -> str:
        clauses = [
            f"{most.line} {does} most ({signed_percent(most.after_mbps / most.before_mbps - 1)})"
            for does, most in (("gains", self.gain), ("loses", self.loss))
            if most
        ]
        return f"Over the whole run, {and_list(clauses)}."


def baseline_answer(summary: ComparisonSummary) -> Iterator[Finding]:
    """The weightiest difference: in low power, in trouble, in what a step costs, or in the mean rate.

    Then who pays, or if nobody does, what the customers gain.
    """
    baseline, own = summary.runs
    gain, loss = largest_changes(summary, own)
    if found := energy_saved(summary) or _trouble_change(summary, own) or _loss_prevented(summary, own):
        yield found
        gain = None
    else:
        rate = summary.rate_metric()
        means = summary.groups[ALL_LINES]
        yield MeanChange(baseline, rate.mean_noun, means[baseline].value(rate), means[own].value(rate))
    if not loss and (unserved := _unserved_change(summary)):
        yield unserved
    elif gain or loss:
        yield WhoPays(gain, loss, lines=tuple(most.line for most in (gain, loss) if most))


def _unserved_change(summary: ComparisonSummary) -> Finding | None:
    before, after = (summary.total(label, LineFigures.unserved_share) for label in summary.runs)
    if before is None or after is None or abs(after - before) < NOTABLE_UNSERVED:
        return None
    return UnservedChange(before, after)


def _trouble_change(summary: ComparisonSummary, own: str) -> Finding | None:
    pairs = {line: (Trouble.of(runs[summary.baseline]), Trouble.of(runs[own])) for line, runs in summary.lines.items()}

    def difference(line: str) -> tuple[int, int]:
        before, after = pairs[line]
        lost_s = max(abs(before.uas_s - after.uas_s), abs(before.errored_s - after.errored_s))
        return lost_s if lost_s >= TROUBLE_S else 0, abs(before.retrains - after.retrains)

    line = max(pairs, key=difference)
    return TroubleChange(summary.baseline, *pairs[line], lines=(line,)) if any(difference(line)) else None


def _loss_prevented(summary: ComparisonSummary, own: str) -> Finding | None:
    def loss_mbps(step: SharedStep) -> float:
        levels = step.runs[summary.baseline]
        return step.lines * (levels.usable_before_mbps - levels.usable_after_mbps)

    for step in sorted(summary.effects, key=loss_mbps, reverse=True)[:1]:
        before, after = step.runs[summary.baseline], step.runs[own]
        if (share := prevented_share(after, before)) > NOTABLE:
            return LossPrevented(share, step.who, step.lines, summary.baseline, before, after)
    return None
