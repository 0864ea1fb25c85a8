"""Iterative spectrum balancing: a search over one line's level at a time, and prices that follow it."""

import math
from dataclasses import replace

import numpy as np

from dslnet.arrays import Floats
from dslnet.dsm.balancing.line_steps import fill_lines, measure, search_levels
from dslnet.dsm.balancing.loading import whole_bits
from dslnet.dsm.balancing.model import Allocation, Model, Prices

DEFAULT_GRID_DB = 3.0
FINEST_GRID_DB = 0.1
MAX_SWEEPS = 300  # each time that the lines settle
MAX_SEARCHES = 8
MAX_RELOADS = 6
MAX_COUPLINGS_VISITED = 3e9  # in all the sweeps from one start
FIRST_MARGIN, LAST_MARGIN = 1e-4, 1e-2  # the aim lies this share above a target; it widens until it is hit


class Descent:
    """Spectra and prices that improve together, with continuous bits, and the best spectra so far."""

    def __init__(self, model: Model, power: Floats, prices: Prices, tolerance: float) -> None:
        self.model = replace(model, integer=False)
        self.tolerance = tolerance
        self.power = model.clipped(power)
        self.floor = self.model.floor(self.power)
        self.least_weight = np.maximum(model.weight, 1e-30 * model.max_weight)
        self.weight = np.clip(prices.weight, self.least_weight, model.max_weight)
        self.price = np.maximum(prices.power, model.power_cost)
        self.stake = np.repeat(self.weight[:, None] / math.log(2), model.tone_count, axis=1)
        self.best = self.model.allocation(self.power, self.floor)
        self.best_prices = self._prices()
        self.sweeps_left = int(MAX_COUPLINGS_VISITED / model.coupling.size)

    def _prices(self) -> Prices:
        return Prices(self.weight.copy(), self.price.copy())

    def sweep(self, selfish: bool = False) -> Allocation:
        """Let every line water-fill once."""
        model = self.model
        fill_lines(
            model.coupling, model.noise, model.limit, model.width, model.max_snr, self.weight / math.log(2),
            model.power_cost, selfish, self.price, self.power, self.floor, self.stake,
            np.empty((3, model.tone_count)),
        )  # fmt: skip
        measure(model.coupling, model.noise, self.power, self.floor)
        self.sweeps_left -= 1
        reached = model.allocation(self.power, self.floor)
        if reached.rank() >= self.best.rank():
            self.best, self.best_prices = reached, self._prices()
        return reached

    def settle(self, selfish: bool = False) -> None:
        """Sweep until nothing improves, steering the weight of each line with a target to that target."""
        model = self.model
        steered = model.target_bits.any()
        gain, last_error = np.ones(model.line_count), np.zeros(model.line_count)
        last_value = -math.inf
        for margin in np.geomspace(FIRST_MARGIN, LAST_MARGIN, MAX_SWEEPS)[: max(self.sweeps_left, 1)]:
            reached = self.sweep(selfish)
            error = model.target_bits * (1.0 + margin) - reached.bits
            pinned = np.where(error > 0, self.weight >= model.max_weight, self.weight <= self.least_weight)
            on_target = np.all(pinned | (np.abs(error) <= margin * model.target_bits))
            if on_target and abs(reached.value - last_value) <= self.tolerance * abs(reached.value):
                return
            last_value = reached.value
            if steered:
                # Doubling a free line's weight adds a bit to each tone in use. A line held by its budget
                # gains less, so the step grows while the error lasts and halves when it overshoots.
                gain = np.clip(gain * np.where(error * last_error > 0, 1.2, 0.5), 0.25, 1e3)
                tones_in_use = np.maximum((self.power > 0) @ model.width, 1.0)
                doublings = np.clip(gain * error / tones_in_use, -2.0, 2.0)
                self.weight = np.clip(self.weight * np.exp2(doublings), self.least_weight, model.max_weight)
                last_error = error

    def search(self) -> None:
        """Alternate the search over levels with settling, for as long as that pays."""
        model = self.model
        step = 10 ** (max(model.grid_db or DEFAULT_GRID_DB, FINEST_GRID_DB) / 10)
        for _ in range(MAX_SEARCHES):
            before = model.merit(self.best)
            search_levels(
                model.coupling, model.noise, model.limit, model.max_snr, self.weight / math.log(2),
                self.price, step, self.power, self.floor, self.stake, np.empty((model.line_count, 4)),
            )  # fmt: skip
            self.sweeps_left -= 40  # about what a search costs
            self.settle()
            if self.sweeps_left <= 0 or model.merit(self.best) - before <= 10 * self.tolerance * abs(before):
                return

    def finish(self, model: Model) -> Allocation:
        """The best spectra under `model`'s bit rules. Aims higher where whole bits miss a target."""
        if not model.integer:
            return self.best
        best = loaded = whole_bits(model, self.best.power)
        for _ in range(MAX_RELOADS):
            if loaded.shortfall == 0 or self.sweeps_left <= 0:
                break
            lacking_bits = np.maximum(model.target_bits - loaded.bits, 0.0)
            if np.all(self.best.bits[lacking_bits > 0] < self.model.target_bits[lacking_bits > 0]):
                break
            self.model = replace(self.model, target_bits=self.model.target_bits + 2.0 * lacking_bits)
            self.best = self.model.allocation(self.power, self.floor)
            self.settle()
            loaded = whole_bits(model, self.best.power)
            best = max(best, loaded, key=Allocation.rank)
        return best


def opening_prices(model: Model) -> Prices:
    """The prices at which each line would about spend its budget, if all weighed the same."""
    typical = model.weight.max() if model.weight.any() else 1.0 / model.width.sum()
    weight = np.where(model.target_bits > 0, np.maximum(model.weight, typical), model.weight)
    return Prices(weight, np.maximum(weight * model.width.sum(), model.power_cost))


def isb(model: Model, warm: tuple[Floats, Prices] | None, tolerance: float) -> tuple[Allocation, Prices]:
    """A local optimum. From cold, the better of those reached from IWF's equilibrium and from silence."""
    silence = np.zeros_like(model.noise)
    if warm is not None:
        descents = [Descent(model, *warm, tolerance)]
    else:
        descents = [Descent(model, silence, opening_prices(model), tolerance) for _ in range(2)]
        descents[0].settle(selfish=True)
    for descent in descents:
        descent.settle()
        descent.search()
    winner = max(descents, key=lambda descent: descent.best.rank())
    return winner.finish(model), winner.best_prices
