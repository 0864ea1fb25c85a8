"""The curves of the lines' supported rates after a disturbance, and the times that can be read from them."""

import math
from typing import Any

import numpy as np

from dslnet.arrays import Bools, Floats, Ints
from dslnet.jit import kernel

_LEAST_LEVEL_MBPS = 0.01  # a slower line has the tolerance of this rate, or one that fades out would never converge
_TAIL = 1 / 3  # the last part of the curves: it gives the mean level, and the rates must hold through it
_PERIODS_TO_SEE_RIPPLE = 3

_STEP = np.dtype([("line", np.int64), ("from_s", np.float64), ("until_s", np.float64), ("rate_mbps", np.float64)])
_STEPS_BEFORE_THINNING = 4096  # of a line
_EVEN_STEPS = 1024
_FINEST_STEP = 1e-4  # of a rate, when thinning


class RateCurves:
    """The rates of a group's lines from `start_s` on, as one table of steps. A line that has none has kept its rate.

    Levels are arrays with a value for each line.
    """

    def __init__(self, start_s: float, lines: int) -> None:
        self.start_s = start_s
        self.before_mbps = np.full(lines, np.nan)  # to be set before a line's first step
        self._last = np.full(lines, -1)  # the position of each line's last step
        self._table = np.empty(0, _STEP)  # with room for more
        self._steps = self._table
        self._most_steps = _STEPS_BEFORE_THINNING * lines

    def add(self, lines: Ints, times_s: Floats, rates_mbps: Floats) -> None:
        """Add steps, none earlier than its line's last. Of several within one instant, only the last is real."""
        count = len(self._steps)
        if (most := count + len(lines) + len(self._last)) > len(self._table):
            self._table = np.empty(2 * most, _STEP)
            self._table[:count] = self._steps
        count = _add(self._table, count, self._last, self.start_s, self.before_mbps, lines, times_s, rates_mbps)
        self._steps = self._table[:count]
        if count > self._most_steps:
            self._thin()

    def _thin(self) -> None:
        """Keep memory bounded, by dropping steps that do not decide from when a rate stays within some band."""
        own = (self._steps[self._steps["line"] == line] for line in range(len(self._last)))
        kept = np.concatenate([steps[_worth_keeping(steps["from_s"], steps["rate_mbps"])] for steps in own])
        self._last[:] = -1
        self._steps = self._table[:0]
        self._most_steps = len(kept) + _STEPS_BEFORE_THINNING * len(self._last)
        self.add(kept["line"].copy(), kept["from_s"].copy(), kept["rate_mbps"].copy())

    def moved_before(self, time_s: float, share: float) -> list[int]:
        """The lines whose rate has ranged over more than `share` of its last value, which came before `time_s`."""
        highest_mbps, lowest_mbps = np.full((2, len(self._last)), np.nan)
        np.fmax.at(highest_mbps, self._steps["line"], self._steps["rate_mbps"])
        np.fmin.at(lowest_mbps, self._steps["line"], self._steps["rate_mbps"])
        moved = np.flatnonzero(highest_mbps - lowest_mbps > share * self._last_mbps())
        return [line for line in moved.tolist() if self._steps["from_s"][self._last[line]] < time_s]

    def levels_mbps(self, end_s: float, fluctuates: bool) -> Floats:
        """Where the rates end: at their last values, or under noise or a cycle at their means."""
        return self._means_mbps(self._tail_from_s(end_s), end_s) if fluctuates else self._last_mbps()

    def time_to_stay_s(self, levels_mbps: Floats, tolerance: float) -> float:
        """How long it takes until every rate stays within `tolerance` of its level; infinite if one ends outside."""
        outside = self._shares_off(levels_mbps) > tolerance
        return float(self._steps["until_s"].max(where=outside, initial=self.start_s)) - self.start_s

    def has_held(self, after_s: float, end_s: float, period_s: float) -> bool:
        """Whether rates that may still move have stayed long enough, from `after_s` on, to be trusted."""
        return self.start_s + after_s <= min(self._tail_from_s(end_s), end_s - period_s)

    def doubt(self, levels_mbps: Floats, end_s: float, period_s: float, ripples: bool) -> float:
        """The share by which a level may yet move: as much as it has in the tail, or in the last period.

        Where the rates ripple, that is read from their means. In a steady drift, the mean of the tail's second half is
        a quarter of the tail's whole movement from the level.
        """
        from_s = self._tail_from_s(end_s)
        if not ripples:
            return self._stray(levels_mbps, min(from_s, end_s - period_s))
        return 4 * _largest(_share_off(self._means_mbps((from_s + end_s) / 2, end_s), levels_mbps))

    def ripple(self, levels_mbps: Floats, end_s: float, period_s: float) -> float | None:
        """The largest share by which a rate strays from its level in the tail, if that is long enough to tell."""
        from_s = self._tail_from_s(end_s)
        return None if end_s - from_s < _PERIODS_TO_SEE_RIPPLE * period_s else self._stray(levels_mbps, from_s)

    def _stray(self, levels_mbps: Floats, from_s: float) -> float:
        """The largest share by which a rate strays from its level from `from_s` on, which may be before the start."""
        since = _largest(self._shares_off(levels_mbps)[self._steps["until_s"] > from_s])
        return max(since, _largest(_share_off(self.before_mbps, levels_mbps))) if from_s < self.start_s else since

    def distances(self, levels_mbps: Floats, after_s: Floats) -> Floats:
        """At each of these times after the start, the largest share by which any rate is off its level."""
        shares, from_s, until_s = self._shares_off(levels_mbps), self._steps["from_s"], self._steps["until_s"]
        return np.array([_largest(shares[(from_s <= at_s) & (at_s < until_s)]) for at_s in self.start_s + after_s])

    def time_to_90_s(self) -> float:
        """From when the lines' summed distance to their final rates stays within a tenth of what it was before."""
        steps, final_mbps = self._steps, self._last_mbps()
        off_mbps = np.abs(steps["rate_mbps"] - final_mbps[steps["line"]])
        times_s = np.concatenate([steps["until_s"], steps["from_s"]])  # at one instant, the steps that end come first
        order = times_s.argsort(kind="stable")
        distances_mbps = np.concatenate([-off_mbps, off_mbps])[order].cumsum()
        is_far = distances_mbps[:-1] > 0.1 * np.nansum(np.abs(self.before_mbps - final_mbps)) + 1e-9
        return float(times_s[order[1:]].max(where=is_far, initial=self.start_s)) - self.start_s

    def _last_mbps(self) -> Floats:
        rates_mbps: Floats = np.append(self._steps["rate_mbps"], np.nan)[self._last]
        return rates_mbps

    def _means_mbps(self, from_s: float, to_s: float) -> Floats:
        steps, last_mbps = self._steps, self._last_mbps()
        if from_s >= to_s:
            return last_mbps
        held_s = np.maximum(np.minimum(steps["until_s"], to_s) - np.maximum(steps["from_s"], from_s), 0.0)
        over_last_mbit = held_s * (steps["rate_mbps"] - last_mbps[steps["line"]])
        return last_mbps + np.bincount(steps["line"], over_last_mbit, len(last_mbps)) / (to_s - from_s)

    def _shares_off(self, levels_mbps: Floats) -> Floats:
        return _share_off(self._steps["rate_mbps"], levels_mbps[self._steps["line"]])

    def _tail_from_s(self, end_s: float) -> float:
        return end_s - _TAIL * (end_s - self.start_s)


def _share_off(rates_mbps: Floats, levels_mbps: Floats) -> Floats:
    shares: Floats = np.abs(rates_mbps - levels_mbps) / np.maximum(levels_mbps, _LEAST_LEVEL_MBPS)
    return shares


def _largest(shares: Floats) -> float:
    return float(np.fmax.reduce(shares, initial=0.0))


def _worth_keeping(times_s: Floats, rates_mbps: Floats) -> Ints:
    """Of one line's steps: those that can be the last outside some band, those that follow them, and an even sample."""
    if len(times_s) <= _STEPS_BEFORE_THINNING:
        return np.arange(len(times_s))
    grades = np.round(np.log(rates_mbps + _LEAST_LEVEL_MBPS) / _FINEST_STEP)
    extreme = np.flatnonzero(_exceeds_all_later(grades) | _exceeds_all_later(-grades))
    even = np.searchsorted(times_s, np.linspace(times_s[0], times_s[-1], _EVEN_STEPS))
    return np.unique(np.concatenate([extreme, extreme + 1, even]))


def _exceeds_all_later(values: Floats) -> Bools:
    """For each value but the last, whether it is higher than all that follow."""
    highest_from = np.maximum.accumulate(values[::-1])[::-1]
    return values[:-1] > highest_from[1:]


@kernel
def _add(
    table: Any,
    count: int,
    last: Ints,
    start_s: float,
    before_mbps: Floats,
    lines: Ints,
    times_s: Floats,
    rates_mbps: Floats,
) -> int:
    """Add the steps to the first `count` of `table`. Returns how many it then has."""
    for n, line in enumerate(lines):
        if last[line] < 0:
            step = table[count]
            step.line, step.from_s, step.until_s, step.rate_mbps = line, start_s, math.inf, before_mbps[line]
            last[line], count = count, count + 1
        if times_s[n] > table[last[line]].from_s:
            table[count] = table[last[line]]
            table[count].from_s = table[last[line]].until_s = times_s[n]
            last[line], count = count, count + 1
        table[last[line]].rate_mbps = rates_mbps[n]
    return count
