"""What the lines' customers had over a whole run: targets, trainings, retrains and the moves of line management."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from dslnet.report.findings.finding import Finding, Rank
from dslnet.results.run.events import Logged, logged
from dslnet.results.run.line_figures import LineFigures
from dslnet.results.run.names import MOST_NAMED, moment
from dslnet.results.run.run import RunSide
from dslnet.vocabulary import EventKind, Why
from dslnet.wording import count, name_some

_MOST_NAMES = 5
_MOST_CAUSES = 3
_NOTABLE_SHARE = 0.01  # of a line's showtime


@dataclass(frozen=True)
class _AboutService(Finding):
    rank = Rank.TROUBLE


@dataclass(frozen=True)
class TargetsMet(_AboutService):
    """Every line with a target met it."""

    rank = Rank.GOOD_NEWS

    def sentence(self) -> str:
        return "Every line with a target met it for at least 99 % of its time in service."


@dataclass(frozen=True)
class TargetsMissed(_AboutService):
    """For each line that fell short of its target, the worst first, the share of its showtime for which it did."""

    shares: Mapping[str, float]
    with_target: int

    def sentence(self) -> str:
        worst, share = next(iter(self.shares.items()))
        for_how_long = f"for {100 * share:.0f} % of its time in service" if share > _NOTABLE_SHARE else "at the end"
        if len(self.shares) == 1:
            return f"{worst} is under its target {for_how_long}."
        who = f"{len(self.shares):,} of {count(self.with_target, 'line')} with a target"
        return f"{who} fall short of it, and {worst} does so {for_how_long}."


@dataclass(frozen=True)
class FailedToTrain(_AboutService):
    """The lines that could not come up at some time."""

    def sentence(self) -> str:
        who = name_some(self.lines, _MOST_NAMES)
        return f"{count(len(self.lines), 'line')} failed to train, for want of rate: {who}."


@dataclass(frozen=True)
class NoRetrains(_AboutService):
    """No line retrained."""

    rank = Rank.GOOD_NEWS

    def sentence(self) -> str:
        return "No line had to retrain."


@dataclass(frozen=True)
class Retrains(_AboutService):
    """The retrains by line and by reason, the commonest first."""

    by_line: Mapping[str, int]
    by_reason: Mapping[Why, int]

    def sentence(self) -> str:
        who = name_some((f"{name} ({times})" for name, times in self.by_line.items()), _MOST_NAMES)
        why = name_some((f"{why.phrase()} ({times})" for why, times in self.by_reason.items()), _MOST_CAUSES)
        retrains = count(sum(self.by_line.values()), "retrain")
        return f"{retrains} on {count(len(self.by_line), 'line')}: {who}. Caused by: {why}."


@dataclass(frozen=True)
class ManagementMoves(_AboutService):
    """The steps of line management, and the last move of some lines, with the moment at which it was made."""

    down: int
    up: int
    last: Sequence[tuple[Logged, str]]

    rank = Rank.SERVICE

    def sentence(self) -> str:
        if not self.last:
            return "Line management moved no line."
        steps = f"{count(self.down, 'step')} down and {self.up:,} up on {count(len(self.lines), 'line')}"
        where = "; ".join(f"{move.line} {move.detail}, at {when}" for move, when in self.last)
        return f"Line management made {steps}. It last moved {where}."


def target_findings(lines: Mapping[str, LineFigures]) -> Iterator[Finding]:
    aiming = {name: line for name, line in lines.items() if line.target_met is not None}
    shares = {name: line.under_target_s / line.showtime_s if line.showtime_s else 1.0 for name, line in aiming.items()}
    missed = {
        name: shares[name]
        for name in sorted(shares, key=shares.__getitem__, reverse=True)
        if shares[name] > _NOTABLE_SHARE or not aiming[name].target_met
    }
    if aiming:
        yield TargetsMissed(missed, len(aiming), lines=tuple(missed)) if missed else TargetsMet()


def training_findings(lines: Mapping[str, LineFigures]) -> Iterator[Finding]:
    if stuck := tuple(name for name, line in lines.items() if line.failed_trainings):
        yield FailedToTrain(lines=stuck)


def retrain_finding(run: RunSide) -> Finding:
    retrains = logged(run.events, EventKind.RETRAIN)
    by_line = dict(Counter(str(retrain.line) for retrain in retrains).most_common())
    return (
        Retrains(by_line, retrain_reasons(retrains, _MOST_CAUSES), lines=tuple(by_line)) if retrains else NoRetrains()
    )


def retrain_reasons(retrains: Iterable[Logged], most: int) -> dict[Why, int]:
    """The reasons with their counts, the commonest first. Of over `most`, without the line that set each off."""
    reasons = [retrain.why for retrain in retrains if retrain.why]
    if len(set(reasons)) > most:
        reasons = [why._replace(cause_line=None) for why in reasons]
    return dict(Counter(reasons).most_common())


def management_findings(run: RunSide) -> Iterator[Finding]:
    if run.scenario.line_management:
        moves = logged(run.events, EventKind.STEP_DOWN, EventKind.STEP_UP)
        latest = {str(move.line): move for move in moves}
        last = [(move, moment(run.scenario, move.time_s)) for move in list(latest.values())[:MOST_NAMED]]
        down = sum(move.kind is EventKind.STEP_DOWN for move in moves)
        yield ManagementMoves(down, len(moves) - down, last, lines=tuple(latest))
