"""The answer of a run. Its question decides what comes first."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from statistics import median
from typing import NamedTuple

from dslnet.report.answers.aftermath import lasting_loss, outage_of
from dslnet.report.answers.baseline import baseline_answer
from dslnet.report.answers.step import main_step
from dslnet.report.answers.step_ranking import ranked_steps, step_weight, troubling_events
from dslnet.report.answers.trouble import WorstTrouble, worst_trouble
from dslnet.report.findings.baseline import beside_baseline
from dslnet.report.findings.churn import BusyHour, Weekend
from dslnet.report.findings.finding import Finding, Rank
from dslnet.report.findings.run import NoShowtime
from dslnet.report.findings.service import ManagementMoves, TargetsMissed
from dslnet.report.findings.steps import DROP_REASONS
from dslnet.report.findings.traffic import EnergyAtPorts, UnservedDemand
from dslnet.results.run.effects import StepEffects, end_of
from dslnet.results.run.events import logged
from dslnet.results.run.names import moment
from dslnet.results.run.run import RunSide
from dslnet.units import format_span
from dslnet.vocabulary import EventKind, Reason
from dslnet.wording import count, times, told_apart


class Subject(Enum):
    """What an answer is about, and so which table and chart show it."""

    TROUBLE = auto()
    BASELINE = auto()
    STEP = auto()
    TRAFFIC = auto()
    CHURN = auto()
    RATES = auto()


class RunAnswer(NamedTuple):
    """The findings that answer one direction of a run, and the step that they tell of, if any."""

    subject: Subject
    findings: Sequence[Finding]
    step: StepEffects | None = None
    harm: float = 0.0  # for the choice of which direction is told first


@dataclass(frozen=True)
class Rates(Finding):
    """The rates of the lines that were switched on. `lines` are the slowest and the fastest."""

    line_count: int
    slowest_mbps: float
    median_mbps: float
    fastest_mbps: float

    rank = Rank.MAIN

    def sentence(self) -> str:
        if self.line_count == 1:
            return f"{self.lines[0]} has {self.slowest_mbps:.2f} Mbit/s."
        if self.fastest_mbps - self.slowest_mbps < 0.005:
            return f"All {self.line_count:,} lines have {self.median_mbps:.2f} Mbit/s."
        slowest, fastest = self.lines
        least, most = told_apart(self.slowest_mbps, self.fastest_mbps)
        if self.line_count == 2:
            return f"{slowest} has {least} Mbit/s, and {fastest} has {most}."
        ends = f"from {least} Mbit/s ({slowest}) to {most} ({fastest})"
        return f"The {self.line_count:,} lines have {ends}, with a median of {self.median_mbps:.2f}."


def rates_finding(rates_mbps: dict[str, float]) -> Rates:
    slowest, fastest = min(rates_mbps, key=rates_mbps.__getitem__), max(rates_mbps, key=rates_mbps.__getitem__)
    rates = rates_mbps[slowest], median(rates_mbps.values()), rates_mbps[fastest]
    return Rates(len(rates_mbps), *rates, lines=(slowest, fastest))


@dataclass(frozen=True)
class Managed(Finding):
    """When line management made its last move, and the drops of the lines that it moved after that."""

    moves: int
    last_s: float
    when: str
    drops_since: int
    is_late: bool  # whether the run ends before it has looked at the lines again

    rank = Rank.MAIN

    def tells(self, other: Finding) -> bool:
        return isinstance(other, ManagementMoves)

    def sentence(self) -> str:
        who = self.lines[0] if len(self.lines) == 1 else count(len(self.lines), "line")
        moves = f"Line management moves {who} {times(self.moves)}"
        span = format_span(self.last_s)
        last = f"{'' if self.moves == 1 else 'the last time '}after {span}" + (
            f" ({self.when})" if self.when != span else ""
        )
        if self.is_late and not self.drops_since:
            return f"{moves}, {last}, too late to show whether that holds."
        since = count(self.drops_since, "more drop") if self.drops_since else "no more drops"
        return f"{moves}, {last}, with {since} from then on."


def run_answer(run: RunSide, found: Sequence[Finding]) -> RunAnswer:
    """`found` are the run's findings. The requirements, which cover both directions, are not answered here."""
    if not (run.lines or run.summary.complete):
        return RunAnswer(Subject.RATES, [])
    trouble = worst_trouble(run)
    managed = list(_managed(run))
    if comparison := beside_baseline(run):
        return RunAnswer(Subject.BASELINE, [*managed, *baseline_answer(comparison)])
    if not any(line.showtime_s for line in run.lines.values()):
        return RunAnswer(Subject.RATES, [trouble or NoShowtime()])
    steps = ranked_steps(run)
    troubling = [step for step in steps if troubling_events(run, [step])]
    if not managed and len(troubling) == 2 and _are_separate_stories(run, *troubling):  # an answer has room for two
        both = [main_step(run, [step]) for step in troubling]
        return RunAnswer(Subject.STEP, both, troubling[0], step_weight(run, troubling[0]))
    if trouble and (managed or len(troubling_events(run, steps)) > 1):
        return RunAnswer(Subject.TROUBLE, [*managed, trouble], harm=_harm(trouble))
    if steps:
        return _step_answer(run, steps)
    missed = [each for each in found if isinstance(each, TargetsMissed)]
    if traffic := [each for each in found if isinstance(each, UnservedDemand | EnergyAtPorts)]:
        first, *others = traffic[::-1] if any(line.low_power_s for line in run.lines.values()) else traffic
        unserved = sum(each.share for each in traffic if isinstance(each, UnservedDemand))
        return RunAnswer(Subject.TRAFFIC, [first, *filter(None, [trouble]), *others], harm=unserved)
    churn = [each for each in found if isinstance(each, BusyHour | Weekend)]
    if churn and not any(each.reason is Reason.LOST_SYNC for each in logged(run.events, EventKind.RETRAIN)):
        return RunAnswer(Subject.CHURN, [churn[0], *missed, *churn[1:]])
    rates = rates_finding({name: line.mean_rate_mbps for name, line in run.lines.items() if line.showtime_s})
    if trouble:
        return RunAnswer(Subject.TROUBLE, [trouble, rates], harm=_harm(trouble))
    return RunAnswer(Subject.RATES, [rates, *missed])


def _step_answer(run: RunSide, steps: Sequence[StepEffects]) -> RunAnswer:
    """The most harmful step, and the end of its event if that is more than a plain recovery."""
    step = steps[0]
    harm = step_weight(run, step)
    if outage := outage_of(run, step):  # two steps are told, so the table has the figures of the whole run
        return RunAnswer(Subject.STEP, [main_step(run, [each]) for each in outage], None, harm)
    end = end_of(run.effects, step)
    return RunAnswer(Subject.STEP, [main_step(run, steps), *(lasting_loss(run, step, end) if end else ())], step, harm)


def _are_separate_stories(run: RunSide, one: StepEffects, other: StepEffects) -> bool:
    """Whether two steps do different things at different times, and neither is repeated."""
    first, second = (run.scenario.events[step.number] for step in (one, other))
    return first.action is not second.action and one.time_s != other.time_s and not (first.every_s or second.every_s)


def _harm(trouble: WorstTrouble) -> float:
    """A lost minute weighs about as much as a retrain does in a step."""
    return trouble.seconds.lost_s / 60


def _managed(run: RunSide) -> Iterator[Finding]:
    if moves := logged(run.events, EventKind.STEP_DOWN, EventKind.STEP_UP):
        last_s = max(move.time_s for move in moves)
        lines = tuple(dict.fromkeys(str(move.line) for move in moves))
        since = (each for each in logged(run.events, EventKind.RETRAIN) if each.time_s > last_s and each.line in lines)
        drops = sum(each.reason in DROP_REASONS for each in since)
        period_s = min((each.every_s for each in run.scenario.line_management), default=0.0)
        is_late = last_s + period_s > run.summary.simulated_s
        yield Managed(len(moves), last_s, moment(run.scenario, last_s), drops, is_late, lines=lines)
