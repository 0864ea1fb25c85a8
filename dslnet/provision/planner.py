"""What the SMC computes, whenever it is asked: live, or once by `solve`."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from dslnet.arrays import Floats, Ints, describe_array, finite_array, reuse_large_arrays
from dslnet.dsm.algorithms import exchanges_messages, find_smc_algorithm
from dslnet.dsm.algorithms.iwf import Iwf
from dslnet.dsm.balancing import TooLargeError
from dslnet.dsm.central.base import Proposal, Request, SmcAlgorithm
from dslnet.dsm.line import Line
from dslnet.errors import InputError, InputWarning, RunError
from dslnet.plant.channel import Channel
from dslnet.plant.near_end import near_end
from dslnet.plant.network import CoupledGroup, Network
from dslnet.provision.equipment import TARGET_TOLERANCE, Equipment
from dslnet.scenario.keys.smc import Smc
from dslnet.streams import uniform_per_pair
from dslnet.units import SYMBOLS_PER_S, from_db
from dslnet.wording import name_some

RELAY_ONLY = "scale"  # the `smc.algorithm` that plans nothing, and only relays the messages of protocols
# Whole bits sit on their thresholds, and lines outside the SMC will answer its plan: leave them some room.
# Against the background they have the deadband to spare, as a modem's own whole bits do.
_OUTSIDERS_HEADROOM_DB = 0.5
_ROUNDING = 1e-6
_PLANS_OVER_VIRTUAL_NOISE = 4
_LOST_TO_VIRTUAL_NOISE = 1e-3  # of a rate: less is not worth another plan
_REFERENCE_MBPS_PER_BIT = SYMBOLS_PER_S / 1e6


@dataclass(frozen=True)
class Plan:
    """Spectra for some lines, with the weighted sum of rates, up to their caps, that the SMC expects of them."""

    power_w: Floats
    method: str
    objective_mbps: float
    upper_bound_mbps: float | None
    restricted: bool
    missed: list[str]  # the lines that it leaves under their target or their minimum rate
    under_minimum: Sequence[str] = ()


def smc_settings(network: Network) -> Smc:
    """The scenario's SMC with its algorithm decided. Without one there is still a relay for protocols."""
    smc = network.scenario.smc
    if smc and smc.algorithm:
        return smc
    algorithms = {settings.algorithm for settings in network.settings.values()}
    algorithms |= {rule.algorithm for path, rule in network.rules() if path[0] == "events"}
    plans = smc is not None and not any(map(exchanges_messages, algorithms))
    return (smc or Smc()).model_copy(update={"algorithm": "osb" if plans else RELAY_ONLY})


def start_smc_algorithm(network: Network) -> SmcAlgorithm | None:
    """A new instance of the algorithm that plans; None if the SMC only relays."""
    scenario = network.scenario
    smc = smc_settings(network)
    name = smc.algorithm or RELAY_ONLY
    try:
        kind = None if name == RELAY_ONLY else find_smc_algorithm(name)
    except InputError as error:
        raise scenario.error(["smc", "algorithm"], str(error)) from None
    if kind and kind.Options:
        return kind(smc, scenario.validate_part(kind.Options, smc.options, ["smc", "options"]))
    if smc.options:
        unused = scenario.error(["smc", "options"], f"{name} has no options in the SMC, so it ignores these")
        warnings.warn(str(unused), InputWarning, stacklevel=1)
    return kind(smc, None) if kind else None


def believed_channel(channel: Channel, smc: Smc, seed: int) -> Channel:
    """The channel as the SMC knows it, with its error in each pair's coupling."""
    if not smc.crosstalk_error_db:
        return channel
    normal = np.vectorize(NormalDist().inv_cdf)(uniform_per_pair(seed, "crosstalk error", channel.lines))
    return replace(channel, coupling=channel.coupling * 10 ** (smc.crosstalk_error_db * normal / 10))


class Planner:
    """Puts a group's lines to the SMC's algorithm, and its answer into rates and names."""

    def __init__(self, network: Network, group: CoupledGroup) -> None:
        self.smc = smc_settings(network)
        self._network = network
        self._group = group
        reuse_large_arrays()
        self.recouple(group.channel)
        self._name = self.smc.algorithm or RELAY_ONLY
        self._algorithm = start_smc_algorithm(network)
        managed = set(network.select(self.smc.lines, ["smc", "lines"])) if self._algorithm else set()
        self.manages = np.array([name in managed for name in group.lines])
        self._said: set[str] = set()

    def recouple(self, channel: Channel) -> None:
        self._channel = channel
        self.believed = believed_channel(channel, self.smc, self._network.scenario.seed)

    def plan(
        self,
        lines: Ints,
        equipment: Sequence[Equipment],
        power_w: Floats,
        background_w: Floats,
        noise_factor: Floats | None = None,
    ) -> Plan:
        """A plan for `lines`, given what everyone sends now. `equipment` is in the order of `lines`.

        A `noise_factor`, [line, tone], multiplies all that the lines hear.
        """
        if noise_factor is not None:
            equipment = list(map(Equipment.with_noise_times, equipment, noise_factor[lines]))
        request = self._request(lines, equipment, power_w, background_w)
        plan = self._answer(request)
        if any(one.line.virtual_noise_w is not None for one in equipment):
            plan = self._over_virtual_noise(plan, request, equipment)
        plan = _with_minimums_judged(plan, request, equipment)
        if plan.method != self._name:
            self._say_once("large", "a group is too large for OSB, so the SMC uses ISB, which proves no bound")
        if plan.missed and "missed" not in self._said:
            cause = f"the SMC cannot meet the targets of {name_some(plan.missed)}; it does its best"
            self._say_once("missed", cause + self._hint_at_near_end())
        return plan

    def _hint_at_near_end(self) -> str:
        """It takes NEXT as given, so a target may be within reach of the two directions together."""
        network, group = self._network, self._group
        for other in network.directions:
            if other.direction != network.direction and near_end(network, group, other.build(group.lines)):
                return f". It plans each direction apart, so less {other.direction}stream power may make room"
        return ""

    def _answer(self, request: Request) -> Plan:
        assert self._algorithm
        try:
            answer = self._algorithm.plan(request)
        except TooLargeError:
            raise self._refusal(len(request.lines)) from None
        if isinstance(answer, Proposal):
            return _as_proposed(answer, request)
        return self._judged(self._within_limits(answer, request), request)

    def _over_virtual_noise(self, first: Plan, request: Request, equipment: Sequence[Equipment]) -> Plan:
        """The best of several plans, by the rates that they really give.

        The algorithms know only noises that add up. So the background is raised by what a plan leaves under the virtual
        noise, for the next. The last resort has all that noise as background. The first plan's bound still holds.
        """

        def judged(plan: Plan) -> Plan:
            really = replace(self._judged(plan.power_w, request), method=plan.method, restricted=first.restricted)
            return _with_minimums_judged(replace(really, upper_bound_mbps=first.upper_bound_mbps), request, equipment)

        plans, raised = [judged(first)], request
        while len(plans) < _PLANS_OVER_VIRTUAL_NOISE and (lacking_w := _under_virtual_noise_w(raised, plans[-1])).any():
            raised = replace(raised, noise_w=raised.noise_w + lacking_w)
            plans.append(judged(self._answer(raised)))
        if len(plans) > 1 and all(plan.missed for plan in plans):
            noise_w = np.array(list(map(Line.loading_noise_w, request.lines, request.noise_w)))
            plans.append(judged(self._answer(replace(request, noise_w=noise_w))))
        return min(plans, key=lambda plan: (len(plan.under_minimum), len(plan.missed), -plan.objective_mbps))

    def refuse_if_too_large(self, equipment: Sequence[Equipment], background_w: Floats) -> None:
        """Before a run: raise if the algorithm could not serve all its lines at once. `equipment` is everyone's."""
        lines = np.flatnonzero(self.manages)
        if self._algorithm and len(lines):
            chosen = [equipment[line] for line in lines.tolist()]
            if not self._algorithm.accepts(self._request(lines, chosen, np.zeros_like(background_w), background_w)):
                raise self._refusal(len(lines))

    def _request(self, lines: Ints, equipment: Sequence[Equipment], power_w: Floats, background_w: Floats) -> Request:
        outside_w = np.zeros((len(lines), power_w.shape[1]))
        self._channel.add_crosstalk(outside_w, power_w, lines, np.flatnonzero(~self.manages))
        headroom = np.array([from_db(_OUTSIDERS_HEADROOM_DB) if one.line.integer else 1.0 for one in equipment])
        noise_w = background_w[lines] + outside_w * headroom[:, None]
        spare_w = background_w[lines] * np.array([[one.line.deadband * one.line.integer] for one in equipment])
        true_channel = self._channel.among(lines)
        return Request(
            lines=[one.line for one in equipment],
            channel=replace(self.believed.among(lines), direct=np.array([one.line.gain for one in equipment])),
            noise_w=noise_w + spare_w,
            power_w=power_w[lines],
            min_rate_bits=np.array(list(map(_reachable_minimum_bits, equipment, noise_w))),
            max_rate_bits=np.array([one.max_rate_mbps / one.mbps_per_bit for one in equipment]),
            net_share=np.array([one.mbps_per_bit / _REFERENCE_MBPS_PER_BIT for one in equipment]),
            measure_w=lambda n, sent_w: equipment[n].line.loading_noise_w(
                noise_w[n] + true_channel.crosstalk_w(n, sent_w)
            ),
            start_iwf=lambda line: Iwf(line, None).update,
        )

    def _within_limits(self, answer: object, request: Request) -> Floats:
        """Bare spectra, held to the masks and the budgets whoever wrote the algorithm."""
        power_w = finite_array(answer)
        if power_w is None or power_w.shape != request.noise_w.shape:
            lines, tones = request.noise_w.shape
            raise RunError(
                f"the SMC's algorithm {self._name!r} must return finite powers with the shape ({lines}, {tones}): "
                f"a row for each line, and a column for each tone. It returned {describe_array(answer)}"
            )
        power_w = np.maximum(power_w, 0.0)
        return np.array([line.within_limits(row_w) for line, row_w in zip(request.lines, power_w, strict=True)])

    def _judged(self, power_w: Floats, request: Request) -> Plan:
        """Bare spectra, with the rates that they really carry."""
        bits = request.measured_bits(power_w)
        weight = request.weight * _REFERENCE_MBPS_PER_BIT
        objective_mbps = float(weight @ np.minimum(bits, request.max_rate_bits))
        missed = np.flatnonzero(bits < request.target_bits * (1 - TARGET_TOLERANCE)).tolist()
        return Plan(power_w, self._name, objective_mbps, None, False, [request.lines[n].name for n in missed])

    def _refusal(self, count: int) -> Exception:
        cause = f"{count} coupled lines are too many for OSB; use `algorithm: isb` or `too_large: isb`"
        return self._network.scenario.error(["smc", "too_large"], cause)

    def _say_once(self, topic: str, message: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            warnings.warn(message, InputWarning, stacklevel=1)


def _under_virtual_noise_w(request: Request, plan: Plan) -> Floats:
    """By how much the noise that a plan counts on is under the virtual noise, for the lines that lose rate by that."""
    lacking_w = np.zeros_like(request.noise_w)
    for n, (line, sent_w) in enumerate(zip(request.lines, plan.power_w, strict=True)):
        heard_w = request.predict_w(n, plan.power_w)
        loading_w = line.loading_noise_w(heard_w)
        hoped_bits, bits = (line.bits(sent_w, line.floor_w(noise_w)) for noise_w in (heard_w, loading_w))
        if bits < (1 - _LOST_TO_VIRTUAL_NOISE) * hoped_bits:
            lacking_w[n] = loading_w - heard_w
    return lacking_w


def _reachable_minimum_bits(equipment: Equipment, noise_w: Floats) -> float:
    """0 if the line could not carry its minimum rate even alone. Then no other line is to suffer for it."""
    if not equipment.min_rate_mbps:
        return 0.0
    line = equipment.line
    floor_w = line.floor_w(line.loading_noise_w(noise_w))
    least_bits = equipment.min_rate_mbps / equipment.mbps_per_bit
    return least_bits if line.bits(line.waterfill(floor_w), floor_w) >= least_bits else 0.0


def _with_minimums_judged(plan: Plan, request: Request, equipment: Sequence[Equipment]) -> Plan:
    if not any(one.min_rate_mbps for one in equipment):
        return plan
    under_minimum = [
        one.line.name
        for one, bits in zip(equipment, request.measured_bits(plan.power_w), strict=True)
        if bits * one.mbps_per_bit < one.min_rate_mbps * (1 - _ROUNDING)
    ]
    return replace(plan, missed=list(dict.fromkeys([*plan.missed, *under_minimum])), under_minimum=under_minimum)


def _as_proposed(proposal: Proposal, request: Request) -> Plan:
    bound_bits = proposal.upper_bound_bits
    return Plan(
        proposal.power_w,
        proposal.method,
        proposal.objective_bits * _REFERENCE_MBPS_PER_BIT,
        None if bound_bits is None else bound_bits * _REFERENCE_MBPS_PER_BIT,
        proposal.restricted,
        [request.lines[position].name for position in proposal.missed],
    )
