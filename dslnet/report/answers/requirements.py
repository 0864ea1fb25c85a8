"""Yes or no: whether a run has met its requirements, and why."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from dslnet.directions import ByDirection
from dslnet.report.answers.trouble import MainReason, main_reason
from dslnet.report.findings.errors import Errors, ErrorSeconds, OnlyOutages
from dslnet.report.findings.finding import Finding, Rank
from dslnet.report.findings.service import Retrains
from dslnet.report.findings.steps import DROP_REASONS
from dslnet.results.metric import Metric
from dslnet.results.run.line_figures import LineFigures
from dslnet.results.run.requirements import Checked, Requirements
from dslnet.results.run.run import RunSide
from dslnet.vocabulary import Reason
from dslnet.wording import and_list, count, times

_MOST_TOLD = 2
_ERRORS = (LineFigures.uas_s, LineFigures.errored_s, LineFigures.severely_errored_s)
_RETRAINS: dict[Metric[Any], str] = {LineFigures.retrains: "retrains", LineFigures.drops: "drops"}
_NOUNS: dict[Metric[Any], str] = {LineFigures.online_s: "time switched on", LineFigures.showtime_s: "time in showtime"}


def _noun(metric: Metric[Any]) -> str:
    return _NOUNS.get(metric) or metric.noun or metric.label.lower()


def _amounts(checked: Checked) -> tuple[str, str]:
    """The value and the limit. A broken limit gets as many digits as it takes to tell them apart."""
    metric, value = checked.metric(), checked.value or 0.0
    value = round(value) if metric.shown_from else value
    if checked.value is not None and not checked.allows(value):
        return metric.amounts(value, checked.limit)
    return metric.amount(value), metric.amount(checked.limit)


def fact(checked: Checked, still: bool = False) -> str:
    """One line's figure as a clause, such as `shop is still unavailable for 1 h 40 min`."""
    metric = checked.metric()
    who = checked.line + (f" ({checked.direction}stream)" if checked.direction else "")
    yet = "still " if still else ""
    if checked.value is None:
        return f"{who} has no {_noun(metric)}"
    amount, _ = _amounts(checked)
    if does := _RETRAINS.get(metric):
        return (
            f"{checked.line} {yet}{does} {times(round(checked.value))}"
            if checked.value
            else f"{checked.line} never {does}"
        )
    if metric is LineFigures.uas_s:
        return f"{who} is {yet}unavailable for {amount}" if round(checked.value) else f"{who} is never unavailable"
    if metric.is_count:
        return f"{who} {yet}has {count(round(checked.value), _noun(metric).removesuffix('s'))}"
    return f"the {_noun(metric)} of {who} is {yet}{amount}"


def with_limit(checked: Checked, still: bool = False) -> str:
    """A limit of zero goes without saying."""
    return fact(checked, still) + (f" (limit {_amounts(checked)[1]})" if checked.limit else "")


def worst_of_each_figure(failed: Sequence[Checked]) -> list[Checked]:
    worst: dict[str, Checked] = {}
    for each in sorted(failed, key=lambda each: -abs((each.value or 0.0) - each.limit)):
        worst.setdefault(each.figure, each)
    return [worst[figure] for figure in dict.fromkeys(each.figure for each in failed)]


class Broken(NamedTuple):
    """A limit that a line has not kept, with the counted causes. It is `still` broken if the baseline broke it too."""

    checked: Checked
    still: bool
    errors: ErrorSeconds | None
    reason: MainReason | None

    def clause(self) -> str:
        why = self.errors.main_causes() if self.errors else f", {self.reason}" if self.reason else ""
        return with_limit(self.checked, self.still) + why


class Mended(NamedTuple):
    """A limit that the run keeps and its baseline does not."""

    checked: Checked
    before: float

    def clause(self) -> str:
        metric = self.checked.metric()
        now = self.checked.value or 0.0
        if metric in _RETRAINS and not now:
            return f"The {_RETRAINS[metric]} end ({self.before:g} to 0)"
        goes = "go" if metric.is_count else "goes"
        ends = "from {} to {}".format(*metric.amounts(self.before, now))
        return f"The {_noun(metric)} of {self.checked.line} {goes} {ends}"


@dataclass(frozen=True)
class NotMet(Finding):
    """A run that has broken some limits, with the worst line for each figure."""

    broken: Sequence[Broken]
    failures: int
    mended: Mended | None

    rank = Rank.MAIN
    is_two_sentences = True

    def tells(self, other: Finding) -> bool:
        """A broken limit on a rate says nothing of the trouble behind it."""
        is_of_trouble = any(each.checked.metric() in (*_RETRAINS, *_ERRORS) for each in self.broken[:_MOST_TOLD])
        return (
            is_of_trouble and isinstance(other, Retrains | Errors | OnlyOutages) and set(other.lines) <= set(self.lines)
        )

    def sentence(self) -> str:
        told = [each.clause() for each in self.broken[:_MOST_TOLD]]
        more = f"; {count(self.failures - len(told), 'more limit')} broken" if self.failures > len(told) else ""
        but = f"{self.mended.clause()}, but " if self.mended else ""
        facts = "; ".join(told)
        return f"No. {but}{facts if but else _opened(facts, self.broken[0].checked)}{more}."


@dataclass(frozen=True)
class Met(Finding):
    """A run that has kept every limit, with the line nearest to each, and the troubles that no line has had."""

    nearest: Sequence[Checked]
    absent: Sequence[Metric[Any]]

    rank = Rank.MAIN
    is_two_sentences = True

    def sentence(self) -> str:
        if not self.nearest:
            return "No limit is broken, but none was tested: no line that the requirements name was ever switched on."
        nearest = sorted(self.nearest, key=lambda each: (not each.limit, each.distance))
        told = list(dict.fromkeys(map(self._clause, nearest)))[:_MOST_TOLD]
        return f"Yes. Every limit is kept: {and_list(told)}."

    def _clause(self, checked: Checked) -> str:
        metric = checked.metric()
        if metric not in self.absent:
            return with_limit(checked)
        return f"no line {_RETRAINS.get(metric) or f'has any {_noun(metric)}'}"


def _opened(clause: str, checked: Checked) -> str:
    """The clause as the opening of a sentence. A line's name keeps its case."""
    begins_with_line = checked.value is None or checked.metric().is_count or checked.metric() is LineFigures.uas_s
    return clause if begins_with_line else clause[0].upper() + clause[1:]


def requirements_answer(requirements: Requirements, sides: ByDirection[RunSide]) -> Finding:
    if not requirements.failed:
        named = tuple(dict.fromkeys(each.line for each in requirements.nearest))
        return Met(requirements.nearest, _absent(sides), lines=named)
    broken = [_broken(each, sides) for each in worst_of_each_figure(requirements.failed)]
    mended = (Mended(each, before) for each in requirements.nearest if (before := _broken_before(each, sides)))
    lines = tuple(dict.fromkeys(each.line for each in requirements.failed))
    return NotMet(broken, len(requirements.failed), next(mended, None), lines=lines)


def _absent(sides: ByDirection[RunSide]) -> list[Metric[Any]]:
    """The kinds of trouble that none of several lines has had."""
    lines = [line for side in sides.values() for line in side.lines.values()]
    metrics: list[Metric[Any]] = [*_RETRAINS, *_ERRORS] if len(sides.first.lines) > 1 else []
    return [metric for metric in metrics if not any(round(metric.of(line) or 0) for line in lines)]


def _side(checked: Checked, sides: Mapping[Any, RunSide]) -> RunSide:
    return sides.get(checked.direction) or next(iter(sides.values()))


def _broken(checked: Checked, sides: ByDirection[RunSide]) -> Broken:
    side = _side(checked, sides)
    metric: Metric[Any] = checked.metric()
    among = DROP_REASONS if metric is LineFigures.drops else tuple(Reason)
    return Broken(
        checked,
        still=_broken_before(checked, sides) is not None,
        errors=ErrorSeconds.of(side.lines[checked.line]) if metric in _ERRORS else None,
        reason=main_reason(side, checked.line, among) if metric in _RETRAINS else None,
    )


def _broken_before(checked: Checked, sides: ByDirection[RunSide]) -> float | None:
    """The baseline's value of the same figure, if that is on the wrong side of the limit."""
    baseline = _side(checked, sides).baseline
    line = baseline.lines.get(checked.line) if baseline else None
    before = checked.metric().of(line) if line else None
    return before if before is not None and not checked.allows(before) else None
