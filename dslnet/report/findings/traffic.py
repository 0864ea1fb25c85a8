"""What traffic is studied for: the demand that goes unserved, and the energy at the ports."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import fmean

from dslnet.report.findings.finding import Finding, Rank
from dslnet.results.run.line_figures import NOTABLE_UNSERVED
from dslnet.results.run.run import RunSide
from dslnet.units import format_energy
from dslnet.wording import count, percent


@dataclass(frozen=True)
class UnservedDemand(Finding):
    """The share of all the demand that went unserved, and that of the worst line."""

    share: float
    worst_share: float
    line_count: int

    rank = Rank.CHURN

    def sentence(self) -> str:
        if self.worst_share < NOTABLE_UNSERVED:
            return f"Over {100 - 100 * NOTABLE_UNSERVED:g} % of the demand is served, on every line."
        if self.line_count == 1:
            return f"On {self.lines[0]}, {percent(self.share)} of the demand goes unserved."
        worst = f"on the worst, {self.lines[0]}, it is {percent(self.worst_share)}"
        return f"{percent(self.share)} of the demand on {self.line_count:,} lines goes unserved; {worst}."


@dataclass(frozen=True)
class EnergyAtPorts(Finding):
    """The energy that all the ports drew."""

    energy_j: float
    ports: int
    duration_s: float
    resting_s: float  # in low power, over all the lines

    rank = Rank.SERVICE

    def sentence(self) -> str:
        each = f"{self.energy_j / self.ports / self.duration_s:.2f} W{' each' * (self.ports > 1)}"
        share = percent(self.resting_s / self.ports / self.duration_s)
        resting = f", with {share} of the time in low power" if self.resting_s else ""
        return f"The energy at {count(self.ports, 'port')} is {format_energy(self.energy_j)}, or {each}{resting}."


def traffic_findings(run: RunSide) -> Iterator[Finding]:
    shares = {name: line.unserved_share or 0.0 for name, line in run.lines.items() if line.demand_mbps}
    if shares:
        worst = max(shares, key=shares.__getitem__)
        pooled = fmean(shares.values(), [run.lines[name].demand_mbps or 0.0 for name in shares])
        yield UnservedDemand(pooled, shares[worst], len(shares), lines=(worst,))
    ports = [line for line in run.lines.values() if line.port_energy_j is not None]
    if ports and run.summary.simulated_s:
        energy_j = sum(line.port_energy_j or 0.0 for line in ports)
        resting_s = sum(line.low_power_s or 0.0 for line in ports)
        yield EnergyAtPorts(energy_j, len(ports), run.summary.simulated_s, resting_s)
