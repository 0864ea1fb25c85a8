"""The answer of isolated trials: which algorithm converges soonest, and at what rates it ends."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from dslnet.report.findings.convergence import span
from dslnet.report.findings.finding import Finding, Rank
from dslnet.report.findings.trials import grouped, or_never
from dslnet.results.run.effects import NOTABLE
from dslnet.results.studies.converge import TrialPoint, TrialsSummary
from dslnet.vocabulary import Cause
from dslnet.wording import point_name, told_apart


class Timed(NamedTuple):
    """The median time of the trials at one point, and the sum of the rates at which they end."""

    name: str
    median_s: float | None
    final_mbps: float | None

    def time(self) -> str:
        return (
            "at once" if self.median_s == 0 else "not at all" if self.median_s is None else f"in {span(self.median_s)}"
        )


@dataclass(frozen=True)
class Quickest(Finding):
    """The least and the most of the median times after one cause. `values` are the varied keys that both share."""

    cause: Cause
    values: dict[str, Any]
    quickest: Timed
    slowest: Timed | None

    rank = Rank.MAIN

    def sentence(self) -> str:
        after = f"After a {self.cause}" + (f" with {point_name(self.values)}" if self.values else "")
        lead = f"{after}, the median trial converges {self.quickest.time()} under {self.quickest.name}"
        return f"{lead}, and {self.slowest.time()} under {self.slowest.name}." if self.slowest else f"{lead}."


@dataclass(frozen=True)
class FinalRates(Finding):
    """The sum of the lines' rates at the end of the trials of those two points."""

    quickest: Timed
    slowest: Timed | None

    rank = Rank.MAIN

    def sentence(self) -> str:
        own_mbps = self.quickest.final_mbps or 0.0
        if self.slowest is None or self.slowest.final_mbps is None:
            return f"The lines end with {own_mbps:,.1f} Mbit/s in all."
        if abs(own_mbps - self.slowest.final_mbps) < NOTABLE * own_mbps:
            return f"Both end with about {own_mbps:,.1f} Mbit/s in all."
        own, theirs = told_apart(own_mbps, self.slowest.final_mbps, "{:,.1f}".format)
        other = f"{theirs} Mbit/s under {self.slowest.name}"
        return f"The rates then add up to {own} Mbit/s under {self.quickest.name}, and to {other}."


@dataclass(frozen=True)
class NothingTimed(Finding):
    """Trials in none of which the line came up."""

    rank = Rank.MAIN

    def sentence(self) -> str:
        return "No trial could be timed."


def trials_answer(summary: TrialsSummary) -> Iterator[Finding]:
    """For a join if there are any, since that is the harder case.

    Algorithms are compared like for like, at the values of the varied keys that give the longest time.
    """
    by_cause = grouped((point for point in summary.points if point.timed), lambda point: point.cause)
    if not by_cause:
        yield NothingTimed()
        return
    cause = min(by_cause, key=lambda cause: cause is not Cause.JOIN)
    points = sorted(by_cause[cause], key=lambda point: or_never(point.median_converge_s))
    rivals = [point for point in points if point.values == points[-1].values]
    shared = points[-1].values if len(rivals) > 1 else {}
    quickest, *others = (_timed(point, shared) for point in (rivals if shared else points))
    slowest = others[-1] if others else None
    yield Quickest(cause, shared, quickest, slowest)
    if quickest.final_mbps is not None:
        yield FinalRates(quickest, slowest)


def _timed(point: TrialPoint, shared: dict[str, Any]) -> Timed:
    name = point.algorithm if point.values == shared else f"{point.algorithm} ({point_name(point.values)})"
    return Timed(name, point.median_converge_s, point.final_mbps)
