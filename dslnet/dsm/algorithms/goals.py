"""How a SCALE line keeps to a minimum rate, a target or a maximum rate: by a Lagrange multiplier on its weight.

Each update solves for the multiplier: the line water-fills, at its prices, to the level that carries its goal. So it
keeps its rate while the others answer, and a tone that it has lost comes back as soon as it is worth having. The
weight that it reports follows that level in small steps, because one that leaps drives the others off their tones.
At rest the two agree, which is the paper's equation 21.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dslnet.arrays import Floats
from dslnet.dsm import waterfill
from dslnet.dsm.central.base import URGENCY_OF_A_MINIMUM
from dslnet.dsm.line import Line
from dslnet.jit import kernel

_LIGHTEST_WEIGHT = 1e-30
_LIGHT_WEIGHT = 0.01  # up to this a weight drives nobody off a tone, so it may leap
_HEAVIEST_WEIGHT = 1e4  # where the weight of a line whose target is out of reach stops rising
_LONGEST_STEP = math.log(1.5)
_ROUNDING = 1e-9
_GAIN = 0.4  # the others' answer can double the effect of a step, and comes late
_SWINGING = 6  # once so many steps running have each turned back on the last, a line damps its steps
_LEAST_SHARE = 0.2  # of its step that a faint tone then takes
_ROOM = 2e-3  # the noise moves within the deadband, so a line aims this share above a minimum or a maximum
# Among near equals, a line that has come down to its maximum needs more than its own weight to stay there, until the
# lines have shared out the tones. If it let go, it would slide on to nothing. So it may borrow weight, up to this
# factor, and lets go once its debt is that of so many steps at the full factor. A slight loan does not keep it awake.
_MOST_LOAN, _LOAN_STEPS, _SLIGHT_LOAN = 1.25, 30, 1.02
# A line that is pushed under this share of its maximum takes its own weight back at once. Its own steps undershoot by a
# few percent, and a leap in answer to those would set it swinging for ever.
_WELL_UNDER = 0.9


class Goal(NamedTuple):
    """A rate to keep to, and the weights that a line may report for it."""

    bits: float
    lightest: float
    heaviest: float


class Multiplier:
    """The goal that binds a line now, if any, and the weight that the line reports for it.

    A line goes under its own weight only to come down to its maximum, and over it only to reach its minimum.
    A target is a maximum on a line whose own weight is very heavy.
    """

    def __init__(self, line: Line, own_weight: float) -> None:
        self._line = line
        self._own_weight = _HEAVIEST_WEIGHT if line.target_bits else own_weight
        least_bits = _least_bits(line)
        most_bits = max(min(line.target_bits or math.inf, line.max_rate_bits * (1 + _ROOM)), least_bits)
        self._minimum = Goal(least_bits, self._own_weight, URGENCY_OF_A_MINIMUM * max(own_weight, _HEAVIEST_WEIGHT))
        self._maximum = Goal(
            most_bits, _LIGHTEST_WEIGHT, _HEAVIEST_WEIGHT if line.target_bits else _MOST_LOAN * own_weight
        )
        self.goal = self._maximum if line.target_bits else None
        self.weight = _LIGHT_WEIGHT if line.target_bits else own_weight
        self.budget_price = 0.0
        self.at_rest = True
        self._level = self.weight  # the weight of the spectrum that it sends
        self._last_step, self._reversals = np.zeros(len(line.gain)), 0
        self._debt = 0.0  # the sum, over its steps, of the logarithm of the weight that it has borrowed

    @cached_property
    def _bits_when_alone(self) -> float:
        return self._line.bits_when_alone()

    def choose_goal(self, bits: float) -> bool:
        """Take up a goal or let go of one, now that the line carries `bits`. Returns whether it did."""
        minimum, maximum, goal = self._minimum, self._maximum, self.goal
        if goal is minimum:
            if self.weight == minimum.lightest and self._level < self.weight:
                goal = maximum if self._line.target_bits else None
        elif bits < minimum.bits * (1 - _ROUNDING) and self.weight >= self._own_weight:
            goal = minimum
        elif goal is None and bits > maximum.bits:
            goal = maximum
        elif self._debt > _LOAN_STEPS * math.log(_MOST_LOAN):
            goal, self.weight = None, self._own_weight
        if goal is self.goal:
            return False
        self.goal, self._debt = goal, 0.0
        return True

    def spectrum_w(self, floor_w: Floats, price: Floats, aim_bits: float, old_w: Floats) -> Floats:
        """A step from `old_w` to the cheapest spectrum that carries `aim_bits`, or comes closest."""
        line, goal = self._line, self.goal
        assert goal
        # A tone at the bit cap has nothing to spare. Where that costs a whole bit or a minimum, leave room for noise.
        cap_w = line.cap_w(floor_w * (1 + line.deadband) if line.integer or goal is self._minimum else floor_w)
        slope, power_w = np.empty_like(price), np.empty_like(price)
        self.budget_price = _fill_at_prices(
            self.weight, price, floor_w, cap_w, line.budget_w, self.budget_price, slope, power_w
        )
        weighted_bits = waterfill.rate_bits(power_w, floor_w, line.max_bits)
        if weighted_bits >= aim_bits or not self.budget_price:
            if self._reversals >= _SWINGING:
                _damp(old_w, floor_w, cap_w, self._level, slope)
            power_w = self._reach_w(floor_w, slope, cap_w, aim_bits, max(goal.heaviest, _HEAVIEST_WEIGHT))
        else:
            self._level = self.weight
        if goal is self._minimum and weighted_bits > aim_bits and not line.target_bits:
            power_w = self._no_less_than_its_own_w(power_w, floor_w, price, cap_w, aim_bits)
        if self._reversals < _SWINGING:
            self._reversals = self._reversals + 1 if _turns_back(old_w, power_w, floor_w, self._last_step) else 0
        wanted = self._next_weight(weighted_bits, aim_bits, power_w)
        is_cap = goal is self._maximum and not line.target_bits
        if is_cap and waterfill.rate_bits(power_w, floor_w, line.max_bits) < _WELL_UNDER * aim_bits:
            wanted = max(wanted, self._own_weight)
        weight = min(max(wanted, goal.lightest), goal.heaviest)
        loan = weight / self._own_weight if is_cap else 1.0
        self._debt = max(self._debt + math.log(loan), 0.0)
        self.at_rest = weight == self.weight and loan < _SLIGHT_LOAN
        self.weight = weight
        return power_w

    def _reach_w(self, floor_w: Floats, slope: Floats, cap_w: Floats, bits: float, highest: float) -> Floats:
        """The spectrum at the level that carries `bits`, within the budget and `highest`."""
        line = self._line
        power_w, level = waterfill.reach(floor_w, slope, cap_w, line.max_bits, bits, self._level)
        if power_w.sum() > line.budget_w:
            power_w, level = waterfill.spend(floor_w, slope, cap_w, line.budget_w, level)
        self._level = min(level, highest)
        if level > highest:
            power_w = np.clip(highest * slope - floor_w, 0, cap_w)
        return power_w

    def _no_less_than_its_own_w(
        self, power_w: Floats, floor_w: Floats, price: Floats, cap_w: Floats, bits: float
    ) -> Floats:
        """`power_w`, which carries `bits`, unless its own weight gives more. A minimum never holds a line back."""
        line, own_w = self._line, np.empty_like(price)
        _fill_at_prices(self._own_weight, price, floor_w, cap_w, line.budget_w, 0.0, np.empty_like(price), own_w)
        is_more = waterfill.rate_bits(own_w, floor_w, line.max_bits) > bits
        return own_w if is_more else power_w

    def _next_weight(self, bits: float, aim_bits: float, power_w: Floats) -> float:
        """One damped step of Newton's method, from the `bits` that the present weight would carry.

        A nat of weight buys at most a nat on each tone. Near the line's limit it buys about what is left to gain.
        """
        left_bits = self._bits_when_alone - aim_bits
        slack_bits = min(_ROOM * aim_bits, max(left_bits, 0.0)) / 4
        lacking_bits = aim_bits + slack_bits - bits
        if abs(lacking_bits) <= slack_bits + _ROUNDING * aim_bits:
            return self.weight
        bits_per_nat = max(int(np.count_nonzero(power_w)), 1) / math.log(2)
        if lacking_bits > 0:
            bits_per_nat = min(bits_per_nat, max(self._bits_when_alone - bits, lacking_bits))
        step = min(max(_GAIN * lacking_bits / bits_per_nat, -_LONGEST_STEP), _LONGEST_STEP)
        weight = self.weight * math.exp(step)
        halfway = math.sqrt(self.weight * self._level)
        if self.weight <= _LIGHT_WEIGHT:
            return max(weight, min(halfway, _LIGHT_WEIGHT)) if step > 0 else min(weight, halfway)
        return weight


def _least_bits(line: Line) -> float:
    """A little over the minimum rate, or 0 if the line could not carry that even alone: nobody is to suffer for it."""
    if not line.min_rate_bits:
        return 0.0
    floor_w = line.floor_w(line.quiet_noise_w)
    spare_bits = line.bits(line.continuous_waterfill(floor_w), floor_w) - line.min_rate_bits
    return line.min_rate_bits + min(_ROOM * line.min_rate_bits, spare_bits / 2) if spare_bits >= 0 else 0.0


@kernel
def _turns_back(old_w: Floats, new_w: Floats, floor_w: Floats, last_step: Floats) -> bool:
    """Whether the step to `new_w` points against `last_step`, which it then replaces."""
    along = 0.0
    for k in range(len(old_w)):
        step = (new_w[k] - old_w[k]) / (new_w[k] + old_w[k] + floor_w[k])
        along += step * last_step[k]
        last_step[k] = step
    return along < 0


@kernel
def _damp(old_w: Floats, floor_w: Floats, cap_w: Floats, level: float, slope: Floats) -> None:
    """Bend `slope` so that at `level` a tone goes only the share alpha of its way, as in SCALE's own step.

    A neighbour at the bit cap answers more power with more of its own, so a whole step on a faint tone would swing.
    """
    for k in range(len(slope)):
        step_w = min(max(level * slope[k] - floor_w[k], 0.0), cap_w[k]) - old_w[k]
        slope[k] -= (1 - max(old_w[k] / (old_w[k] + floor_w[k]), _LEAST_SHARE)) * step_w / level


@kernel
def _fill_at_prices(
    weight: float,
    price: Floats,
    floor_w: Floats,
    cap_w: Floats,
    budget_w: float,
    guess: float,
    slope: Floats,
    power_w: Floats,
) -> float:
    """Fill `slope` with 1 / (lambda + price), and `power_w` with clip(weight slope - floor, 0, cap).

    Returns the least lambda that keeps the budget.
    """
    low, high = -1.0, weight * len(price) / budget_w  # `low` is negative until some lambda has proved too small
    extra = guess if guess < high else 0.0
    for _ in range(200):
        total, levels, steepness = 0.0, 0.0, 0.0
        for k in range(len(price)):
            slope[k] = 1 / (extra + price[k])
            depth = weight * slope[k] - floor_w[k]
            power = depth if depth > 0.0 else 0.0
            power_w[k] = power if power < cap_w[k] else cap_w[k]
            level = weight * slope[k] if power_w[k] == depth else 0.0
            total += power_w[k]
            levels += level
            steepness += level * slope[k]
        if (extra == 0 and total <= budget_w) or abs(total - budget_w) <= 1e-9 * budget_w:
            break
        if total > budget_w:
            low = extra
        else:
            high = extra
        # Newton's method on 1 / (the sum of the free tones' levels), which is nearly straight in lambda
        proposal = extra + levels / steepness * (levels / (budget_w - total + levels) - 1)
        if max(low, 0.0) < proposal < high:
            extra = proposal
        else:
            extra = 0.0 if low < 0 else math.sqrt(low * high) if low > 0 else high / 8
    return extra
