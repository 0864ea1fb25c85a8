"""The kinds of finding of which the story of one step of the script is made."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dslnet.report.findings.finding import Finding, Rank, paragraph
from dslnet.results.run.effects import NOTABLE, Fate
from dslnet.results.run.names import Named
from dslnet.units import format_span
from dslnet.vocabulary import Why
from dslnet.wording import and_list, change, count, name_some, verb

MOST_CAUSES = 2


class Shift(NamedTuple):
    """The mean rate of some lines, before and after."""

    who: Named
    before_mbps: float
    after_mbps: float
    first_mbps: float | None = None  # of lines that came up, if they did so at another rate

    @property
    def on_average(self) -> str:
        return "" if len(self.who.lines) == 1 else " on average"

    def phrase(self) -> str:
        return change(self.before_mbps, self.after_mbps) + self.on_average


class FateOfLines(NamedTuple):
    """What a step did to some lines alike, and to the one that it moved most, if that stands out."""

    fate: Fate
    shift: Shift
    most: Shift | None = None

    def clause(self, paired: bool, briefly: bool = False) -> str:
        shift = self.shift
        match self.fate:
            case Fate.LOSES | Fate.GAINS:
                does = "fall" if self.fate is Fate.LOSES else "rise"
                most = f", and {self.most.who} most, {self.most.phrase()}" if self.most else ""
                detail = f" {shift.phrase()}{most}"
            case Fate.RESENDS:
                does, detail = "lose rate to retransmission", f", {shift.phrase()}"
            case Fate.SPOILT:
                does, detail = "are up but unavailable", ", with most seconds severely errored"
            case Fate.STAYS_SPOILT:
                does, detail = "stay unavailable", ""
            case Fate.RELIEVED:
                does, detail = "are available again", f", at {shift.after_mbps:.2f} Mbit/s{shift.on_average}"
            case Fate.COMES_UP if shift.first_mbps is not None:
                ends = f"{verb(len(shift.who.lines), 'end')} at {shift.after_mbps:.2f} Mbit/s{shift.on_average}"
                does, detail = "come up", f"{'' if briefly else f' at {shift.first_mbps:.2f}'} and {ends}"
            case Fate.COMES_UP:
                does, detail = "come up", f" at {shift.after_mbps:.2f} Mbit/s{shift.on_average}"
            case Fate.GOES_DOWN:
                had = f", from {shift.before_mbps:.2f} Mbit/s{shift.on_average}"
                does, detail = "go out of service", "" if briefly else had
            case Fate.STAYS_DOWN:
                does, detail = "are not up", ""
            case Fate.GOES_OFF:
                does, detail = "are switched off", ""
            case Fate.KEEPS if paired:
                does, detail = "end the same", ""
            case Fate.KEEPS:
                does, detail = "end where " + ("they were" if shift.on_average else "it was"), ""
        return f"{shift.who.doing(does)}{detail}"


@dataclass(frozen=True)
class StepStory(Finding):
    """What the steps of one instant did. They are `paired` if they are held against the control run."""

    time_s: float
    when: str
    steps: Sequence[str]
    paired: bool
    fates: Sequence[FateOfLines]
    parts: Sequence[Finding]

    rank = Rank.STEP

    def sentence(self) -> str:
        if any(each.fate is not Fate.KEEPS for each in self.fates):
            fates = "; ".join(each.clause(self.paired) for each in self.fates)
        elif self.paired:
            fates = f"no line ends more than {100 * NOTABLE:.0f} % from that"
        else:
            fates = "the rates end as they were just before"
        against = ", against the same run without the script" if self.paired else ""
        return f"At {self.when}, {and_list(self.steps)}{against}: {fates}. {paragraph(self.parts)}"


@dataclass(frozen=True)
class MoreSteps(Finding):
    """A script with more steps than are told."""

    steps: int

    rank = Rank.STEP

    def sentence(self) -> str:
        return f"These are the weightiest of {self.steps:,} steps of the script; effects.parquet has all."


@dataclass(frozen=True)
class _Part(Finding):
    rank = Rank.STEP


@dataclass(frozen=True)
class WorstMoment(_Part):
    """The deepest dip under both the rate before and the rate after, which is that of the first of its lines."""

    after_s: float
    worst_mbps: float

    def sentence(self) -> str:
        when = f"{format_span(self.after_s)} in" if self.after_s else "at once"
        has = f"has {self.worst_mbps:.2f} Mbit/s" if self.worst_mbps else "is down"
        others = f"; {count(len(self.lines), 'line')} dip on the way" if len(self.lines) > 1 else ""
        return f"At the worst moment, {when}, {self.lines[0]} {has}{others}."


@dataclass(frozen=True)
class StepRetrains(_Part):
    """The retrains after a step, and the lines that shifted down instead. `added` ones are over the control run's."""

    retrains: int
    added: bool
    who: Named | None = None
    reasons: Sequence[Why] = ()
    shifted: Named | None = None

    def sentence(self) -> str:
        noun = "added retrain" if self.added else "retrain"
        if not self.retrains:
            return f"No {noun}."
        reasons = f" ({name_some((why.phrase() for why in self.reasons), MOST_CAUSES)})" if self.reasons else ""
        shifts = f"; {self.shifted.doing('shift down')} by SRA instead" if self.shifted else ""
        return f"{count(self.retrains, noun)} on {self.who}{reasons}{shifts}."


@dataclass(frozen=True)
class HarmlessImpulses(_Part):
    """Impulse noise that brought no error."""

    added: bool

    def sentence(self) -> str:
        return "No added errors." if self.added else "No errors."


@dataclass(frozen=True)
class StepTargets(_Part):
    """The lines that were still under target when the step was no longer watched, and those that were back."""

    missed: Named | None
    watched_s: float
    met: Named | None
    met_after_s: float

    def sentence(self) -> str:
        clauses = []
        if self.missed:
            clauses.append(f"{self.missed.doing('are still under target')} {format_span(self.watched_s)} later")
        if self.met:
            clauses.append(f"{self.met.doing('are back on target')} after {format_span(self.met_after_s)}")
        return f"Targets: {'; '.join(clauses)}."


@dataclass(frozen=True)
class Recovery(_Part):
    """How long some lines took to meet their rates of the control run again."""

    longest_s: float

    def sentence(self) -> str:
        lines = len(self.lines)
        return f"{count(lines, 'line')} {verb(lines, 'recover')} within {format_span(self.longest_s)}."


@dataclass(frozen=True)
class LastUp(_Part):
    """When the last of the lines that came up one after another did so."""

    after_s: float

    def sentence(self) -> str:
        return f"The last is up after {format_span(self.after_s)}."


@dataclass(frozen=True)
class StillMoving(_Part):
    """Rates that moved for as long as the step was watched."""

    after_s: float

    def sentence(self) -> str:
        return f"The rates are still moving after {format_span(self.after_s)}."


@dataclass(frozen=True)
class LastingChange(_Part):
    """The end of an event, against the time before it began."""

    lower: Shift | None
    higher: Shift | None

    def sentence(self) -> str:
        shifts = {"lower": self.lower, "higher": self.higher}
        clauses = [f"{shift.who.doing('end')} {word}, {shift.phrase()}" for word, shift in shifts.items() if shift]
        if not clauses:
            return "Every line is back where it was before the event."
        return f"Against the time before the event, {'; '.join(clauses)}."
