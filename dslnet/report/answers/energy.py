"""What low power saves at the ports, and what that costs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from dslnet.report.findings.errors import TROUBLE_S, Errors, OnlyOutages
from dslnet.report.findings.finding import Finding, Rank
from dslnet.report.findings.service import Retrains
from dslnet.report.findings.traffic import UnservedDemand
from dslnet.results.run.effects import NOTABLE
from dslnet.results.run.line_figures import LineFigures
from dslnet.results.studies.compare import ALL_LINES, ComparisonSummary
from dslnet.units import format_energy, format_span
from dslnet.wording import and_list, percent, signed_percent, told_apart

_MOST_RUNS = 3


class Balance(NamedTuple):
    """The totals of one run, and its mean rate per line."""

    energy_j: float
    retrains: int
    errored_s: float
    unserved_share: float | None
    rate_mbps: float

    def costs(self, before: "Balance") -> str:
        """Retrains and unserved demand are told even if they stay, since they are what is feared."""
        clauses = [
            f"retrains go from {before.retrains:,} to {self.retrains:,}"
            if self.retrains != before.retrains
            else f"retrains stay at {self.retrains:,}"
        ]
        if self.retrains == before.retrains and abs(self.errored_s - before.errored_s) >= TROUBLE_S:
            spans = told_apart(round(before.errored_s), round(self.errored_s), format_span, "s")
            clauses.append("errored time goes from {} to {}".format(*spans))
        if self.unserved_share is not None and before.unserved_share is not None:
            was, now = (
                LineFigures.unserved_share.amount(each) for each in (before.unserved_share, self.unserved_share)
            )
            clauses.append(f"unserved demand {f'stays at {now}' if was == now else f'goes from {was} to {now}'}")
        if before.rate_mbps and self.rate_mbps < (1 - NOTABLE) * before.rate_mbps:
            clauses.append(f"the rate changes by {signed_percent(self.rate_mbps / before.rate_mbps - 1)}")
        return and_list(clauses)


@dataclass(frozen=True)
class EnergySaved(Finding):
    """Runs that differ in low power, each against the first."""

    balances: Mapping[str, Balance]
    best: str | None

    rank = Rank.MAIN
    is_two_sentences = True

    def tells(self, other: Finding) -> bool:
        return isinstance(other, Retrains | Errors | OnlyOutages | UnservedDemand)

    def sentence(self) -> str:
        (baseline, before), *others = self.balances.items()
        told: list[str] = []
        for run, own in others:
            saved_j = before.energy_j - own.energy_j
            amount = f"{format_energy(abs(saved_j))} ({percent(abs(saved_j) / before.energy_j)})"
            does = f"saves {amount}" if saved_j >= 0 else f"takes {amount} more"
            told.append(f"{run} {does}{'' if told else ' at the ports'}: {own.costs(before)}.")
        best = f" {self.best} is worse on no count." if self.best else ""
        return f"Against {baseline}, {' '.join(told)}{best}"


def energy_saved(summary: ComparisonSummary) -> Finding | None:
    """None unless a few runs differ in their time in low power."""
    if len(summary.runs) > _MOST_RUNS:
        return None
    resting_s = [summary.total(label, LineFigures.low_power_s) or 0.0 for label in summary.runs]
    if min(resting_s) >= (1 - NOTABLE) * max(resting_s):
        return None
    balances = {}
    for label in summary.runs:
        if not (energy_j := summary.total(label, LineFigures.port_energy_j)):
            return None
        balances[summary.shown(label)] = Balance(
            energy_j,
            round(summary.total(label, LineFigures.retrains) or 0),
            summary.total(label, LineFigures.errored_s) or 0.0,
            summary.total(label, LineFigures.unserved_share),
            summary.groups[ALL_LINES][label].value(summary.rate_metric()),
        )
    return EnergySaved(balances, summary.best and summary.shown(summary.best))
