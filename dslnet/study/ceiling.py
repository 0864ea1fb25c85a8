"""Holding steady states against a proven ceiling, with progress, and an early stop that only loosens it."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dslnet.arrays import Floats
from dslnet.dsm.balancing import Aims, Problem
from dslnet.dsm.ceiling import MOST_LINES, MOST_PAIR_TONES, Effort, Proof, prove_ceiling
from dslnet.errors import warn
from dslnet.plant.channel import Channel
from dslnet.plant.network import CoupledGroup, Network
from dslnet.provision.equipment import TARGET_TOLERANCE, Equipment
from dslnet.provision.steady_state import exact_equipment
from dslnet.results.studies.ceiling import Caveats, Ceiling
from dslnet.results.studies.solve import Solution
from dslnet.study.run.interrupts import deferred_interrupts
from dslnet.workers.pool import Progress, core_count


@dataclass
class Prover:
    """Proves one ceiling after another on all cores. Once it is interrupted, the rest ignore crosstalk."""

    progress: Progress
    total_work: float
    interrupts: list[int]
    _done_work: float = field(default=0.0, init=False)

    def prove(self, problem: Problem, equipment: Sequence[Equipment], work: float) -> Proof:
        """`equipment` is that of the problem's lines, and `work` its part of the total."""
        before = self._done_work

        def tell(share: float) -> None:
            self._done_work = max(self._done_work, before + share * work)
            try:
                self.progress(self._done_work, self.total_work)
            except KeyboardInterrupt:  # how a program asks to stop
                self.interrupts.append(0)

        tell(0.0)
        loading_w = [one.line.loading_noise_w(row_w) for one, row_w in zip(equipment, problem.noise_w, strict=True)]
        proof = prove_ceiling(problem, Effort(core_count(), tell, lambda: bool(self.interrupts)), np.array(loading_w))
        tell(1.0)
        if proof.is_too_large:
            warn(
                f"the ceiling of {problem.line_count:,} coupled lines on {problem.tone_count:,} tones ignores their "
                f"crosstalk: it is worked out for at most {MOST_LINES} lines, and {MOST_PAIR_TONES:,} pairs of lines "
                "times tones" + (", which `tone_group` lowers" if problem.line_count <= MOST_LINES else ""),
                None,
            )
        return proof


@contextlib.contextmanager
def proving(progress: Progress, total_work: float) -> Iterator[Prover]:
    """Within this, the first Ctrl-C or termination ends the search for ceilings, and not the program."""
    with deferred_interrupts() as received:
        yield Prover(progress, total_work, received)
        if received:
            received.clear()
            warn("the search for the ceiling was stopped early; the figure holds, but may be looser", None)


def ceilings(network: Network, solutions: Sequence[Solution], prover: Prover) -> list[Ceiling]:
    """One direction's ceiling for each of some steady states, which differ in nothing but their algorithms.

    That is as much work for the `prover` as there are lines in all of them. NEXT is left out, so a ceiling holds
    whatever the other direction sends.
    """
    by_group = [_of_group(network, network.build(names), solutions, prover) for names in network.groups]
    found = []
    for solution, parts in zip(solutions, zip(*by_group, strict=True), strict=True):
        ceiling_mbps = sum(part.ceiling_mbps for part in parts)
        found.append(
            Ceiling(
                objective_mbps=solution.objective_mbps,
                ceiling_mbps=ceiling_mbps,
                least_share=solution.objective_mbps / ceiling_mbps if ceiling_mbps else None,
                has_targets=any(part.has_targets for part in parts),
                misses_targets=any(part.misses_targets for part in parts),
                caveats=Caveats.of_all([part.caveats for part in parts]),
            )
        )
    return found


class _Part(NamedTuple):
    """What one group adds to a `Ceiling`."""

    ceiling_mbps: float
    has_targets: bool
    misses_targets: bool
    caveats: Caveats


def _of_group(network: Network, group: CoupledGroup, solutions: Sequence[Solution], prover: Prover) -> list[_Part]:
    """The steady states that keep every promise share one proof, in which a line is held to the least that it has."""
    equipment = exact_equipment(network, group)
    weight, most_mbps = np.array([(one.line.weight, one.max_rate_mbps) for one in equipment]).T
    promised_mbps = np.minimum([max(one.target_mbps or 0.0, one.min_rate_mbps) for one in equipment], most_mbps)
    held_mbps = np.minimum([[each.lines[name].rate_mbps for name in group.lines] for each in solutions], promised_mbps)
    misses = np.count_nonzero(held_mbps < promised_mbps * (1 - TARGET_TOLERANCE), axis=1) > 0
    proven: dict[int, tuple[Problem, Proof]] = {}
    keeping, missing = np.flatnonzero(~misses).tolist(), np.flatnonzero(misses).tolist()
    for sharing in filter(None, [keeping, *([number] for number in missing)]):
        least_mbps = held_mbps[sharing].min(axis=0)
        problem = problem_in_mbps(equipment, group.channel, group.background_w, weight, least_mbps, most_mbps)
        proof = prover.prove(problem, equipment, len(sharing) * len(equipment))
        proven |= dict.fromkeys(sharing, (problem, proof))
    # A certificate holds whatever the lines are held to, so one run's may lower another's ceiling.
    certificates = [certificate for _, proof in proven.values() for certificate in proof.certificates]
    return [
        _Part(
            min([proof.worth, *(certificate.bound(problem, problem.target_bits) for certificate in certificates)]),
            bool(promised_mbps.any()),
            bool(misses[number]),
            caveats_of(proof, group),
        )
        for number, (problem, proof) in sorted(proven.items())
    ]


def problem_in_mbps(
    equipment: Sequence[Equipment],
    channel: Channel,
    noise_w: Floats,
    weight: Floats,
    held_mbps: Floats,
    most_mbps: Floats,
) -> Problem:
    """The problem of making the weighted sum of rates in Mbit/s greatest, while each line has its held rate."""
    mbps_per_bit = np.array([one.mbps_per_bit for one in equipment])
    aims = Aims(
        weight=weight * mbps_per_bit,
        target_bits=held_mbps / mbps_per_bit,
        urgency=np.ones(len(equipment)),
        cap_bits=most_mbps / mbps_per_bit,
    )
    return Problem.of([one.line for one in equipment], channel, noise_w, aims)


def caveats_of(proof: Proof, group: CoupledGroup) -> Caveats:
    return Caveats(
        tones_are_grouped=group.tones.width > 1, is_too_large=proof.is_too_large, was_stopped=proof.was_stopped
    )
