"""What churn is studied for: the busy hour against the quiet one, weekdays against the weekend, and who suffers."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from dslnet.report.findings.finding import Finding, Rank
from dslnet.results.run.day_profile import WEEKDAYS, WEEKEND, DayProfile, Period, up_in_both
from dslnet.results.run.effects import NOTABLE
from dslnet.results.run.run import RunSide
from dslnet.wording import count, signed_percent


class Contrast(NamedTuple):
    """Two periods, by the lines that are up in both: their mean rate in each, and the one that loses most."""

    lines: tuple[str, ...]
    rate_mbps: float
    against_mbps: float
    worst_line: str
    worst_share: float  # its rate in the first period, over that in the other

    @classmethod
    def of(cls, profile: DayProfile, one: Period, other: Period) -> Self | None:
        both = np.flatnonzero(up_in_both(one, other))
        if not len(both):
            return None
        own, theirs = one.rate_mbps[both], other.rate_mbps[both]
        worst = int((own / theirs).argmin())
        lines = tuple(profile.lines[n] for n in both)
        return cls(lines, float(own.mean()), float(theirs.mean()), lines[worst], float(own[worst] / theirs[worst]))

    def phrase(self) -> str:
        change = signed_percent(self.rate_mbps / self.against_mbps - 1)
        rates = f"from {self.against_mbps:.2f} to {self.rate_mbps:.2f} Mbit/s ({change})"
        if len(self.lines) == 1:
            return f"the one line that is up in both, {self.lines[0]}, goes {rates}"
        return f"the lines that are up in both go {rates} on average"

    def sufferer(self) -> str:
        stands_out = self.worst_share < min(self.rate_mbps / self.against_mbps, 1) - NOTABLE
        return f", and {self.worst_line} loses most ({signed_percent(self.worst_share - 1)})" if stands_out else ""


@dataclass(frozen=True)
class BusyHour(Finding):
    """The hour of the day with most lines on, against the one with fewest."""

    busy_hour: int
    busy_lines_on: float
    quiet_hour: int
    quiet_lines_on: float
    contrast: Contrast

    rank = Rank.CHURN

    def sentence(self) -> str:
        quiet = f"the quiet hour ({self.quiet_hour:02}:00, {count(round(self.quiet_lines_on), 'line')} on)"
        busy = f"the busy hour ({self.busy_hour:02}:00, {round(self.busy_lines_on):,} on)"
        return f"From {quiet} to {busy}, {self.contrast.phrase()}{self.contrast.sufferer()}."


@dataclass(frozen=True)
class Weekend(Finding):
    """Weekdays against the weekend, over the hours of the day that the run has of both."""

    weekday_lines_on: float
    weekend_lines_on: float
    contrast: Contrast

    rank = Rank.CHURN

    def sentence(self) -> str:
        weekend = f"the weekend ({count(round(self.weekend_lines_on), 'line')} on)"
        weekdays = f"weekdays ({round(self.weekday_lines_on):,} on)"
        return f"From {weekend} to {weekdays}, {self.contrast.phrase()}{self.contrast.sufferer()}."


def churn_findings(run: RunSide) -> Iterator[Finding]:
    if not (run.scenario.churn and run.lines):
        return
    profile = DayProfile(run)
    by_hour = {hour: profile.period([hour]) for hour in profile.hours()}
    busy = max(by_hour, key=lambda hour: by_hour[hour].lines_on, default=0)
    for quiet in sorted(by_hour, key=lambda hour: by_hour[hour].lines_on):
        if round(by_hour[quiet].lines_on) == round(by_hour[busy].lines_on):
            break
        if contrast := Contrast.of(profile, by_hour[busy], by_hour[quiet]):
            yield BusyHour(busy, by_hour[busy].lines_on, quiet, by_hour[quiet].lines_on, contrast, lines=contrast.lines)
            break
    if hours := sorted(set(profile.hours([WEEKDAYS])) & set(profile.hours([WEEKEND]))):
        weekdays, weekend = profile.period(hours, [WEEKDAYS]), profile.period(hours, [WEEKEND])
        is_all_on = round(weekdays.lines_on) == round(weekend.lines_on) == len(run.lines)
        if not is_all_on and (contrast := Contrast.of(profile, weekdays, weekend)):
            yield Weekend(weekdays.lines_on, weekend.lines_on, contrast, lines=contrast.lines)
