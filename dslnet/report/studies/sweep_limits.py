"""The limits that decide which points of a sweep meet the requirements, and how each point stands to them."""

from typing import Any, NamedTuple

from dslnet.directions import Direction
from dslnet.results.metric import Metric
from dslnet.results.run.requirements import Checked
from dslnet.results.studies.sweep import Interval, SweepPoint, SweepSummary

_MOST_LIMITS = 3


class DecidingLimit(NamedTuple):
    """A limit on one figure that some point breaks."""

    metric: Metric[Any]
    value: float
    is_upper: bool
    direction: Direction
    who: str = ""

    @property
    def heading(self) -> str:
        metric: Metric[Any] = self.metric
        return metric.heading(f"{metric.label}, {self.who}")

    def checks(self, point: SweepPoint) -> list[Checked]:
        every = (
            (*point.requirements.failed, *point.requirements.nearest) if point.requirements and point.figures else ()
        )
        return [each for each in every if _limit_of(each, self.direction) == self._replace(who="")]

    def worst(self, point: SweepPoint) -> float | None:
        """The value of the line that stands worst to it, with the point's worst seed."""
        values = [each.value for each in self.checks(point) if each.value is not None]
        return (max if self.is_upper else min)(values) if values else None

    def interval(self, point: SweepPoint) -> Interval:
        return Interval(self.worst(point))


def deciding_limits(summary: SweepSummary, direction: Direction) -> list[DecidingLimit]:
    """Those that are broken in this direction."""
    judged = (point.requirements for point in summary.points if point.figures)
    failed = (each for requirements in judged if requirements for each in requirements.failed)
    broken = dict.fromkeys(_limit_of(each, direction) for each in failed)
    shown = [each for each in broken if each.direction == direction][:_MOST_LIMITS]
    limits = []
    for limit in shown:
        first, *others = dict.fromkeys(each.line for point in summary.points for each in limit.checks(point))
        has_namesake = sum(each.metric is limit.metric for each in shown) > 1
        limits.append(
            limit._replace(who=("worst line" if others else first) + f", limit {limit.value:g}" * has_namesake)
        )
    return limits


def _limit_of(checked: Checked, shown: Direction) -> DecidingLimit:
    """The check of a run with one direction does not name it."""
    return DecidingLimit(checked.metric(), checked.limit, checked.is_upper, checked.direction or shown)
