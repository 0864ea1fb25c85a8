"""How long lines take to join their vectoring groups, and how long they queued."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from dslnet.report.findings.finding import Finding, Rank
from dslnet.results.run.events import logged
from dslnet.results.run.names import moment
from dslnet.results.run.run import RunSide
from dslnet.units import format_span
from dslnet.vocabulary import EventKind
from dslnet.wording import count

_MANY_JOINS = 0.25  # if this share of them wait, that is worth telling unasked


@dataclass(frozen=True)
class JoinStages(Finding):
    """The time of a vectored join that comes before showtime, from which a trial is timed."""

    join_s: Sequence[float]

    rank = Rank.ASSUMPTION

    def sentence(self) -> str:
        span = " to ".join(dict.fromkeys(map(format_span, (self.join_s[0], self.join_s[-1]))))
        return f"A vectored line first takes {span} to join its group; the times count from then."


@dataclass(frozen=True)
class Queued(Finding):
    """The joins that had to wait for a batch, the longest wait, and the longest queue with its moment."""

    joins: int
    longest_s: float
    most_lines: int
    when: str
    is_common: bool

    @property
    def rank(self) -> Rank:
        return Rank.TROUBLE if self.is_common else Rank.SERVICE

    def sentence(self) -> str:
        waited = f"{count(self.joins, 'join')} waited up to {format_span(self.longest_s)} for a vectoring batch"
        return f"{waited}; {self.most_lines:,} lines queued at {self.when}." if self.most_lines > 1 else f"{waited}."


def queue_findings(run: RunSide) -> Iterator[Finding]:
    since_s: dict[str | None, float] = {}
    waits_s = []
    most_lines, busiest_s = 0, 0.0
    for event in logged(run.events, EventKind.QUEUED, EventKind.ADMITTED, EventKind.LEFT_QUEUE):
        if event.kind == EventKind.QUEUED:
            since_s[event.line] = event.time_s
            if len(since_s) > most_lines:
                most_lines, busiest_s = len(since_s), event.time_s
        elif event.line in since_s:
            waits_s.append(event.time_s - since_s.pop(event.line))
    waits_s += [run.summary.simulated_s - time_s for time_s in since_s.values()]
    if waits_s:
        is_common = most_lines > 1 and len(waits_s) > _MANY_JOINS * len(logged(run.events, EventKind.SHOWTIME))
        yield Queued(len(waits_s), max(waits_s), most_lines, moment(run.scenario, busiest_s), is_common)
