"""Iterative power pricing (Noam and Leshem), and dynamic power back-off as its special case."""

import bisect
from typing import Annotated

import numpy as np
from pydantic import Field

from dslnet.arrays import Floats
from dslnet.dsm.algorithms.base import Options, TargetAlgorithm, WaterFilling
from dslnet.dsm.line import Line
from dslnet.dsm.search import least
from dslnet.plant.loops import LEAST_GAIN
from dslnet.scenario.fields import Frequency, Maybe, Shorthand, is_word, key

_RESERVE = 0.05
_LEAST_PRICE = 1e-12
_FLATTENING_TOLL = 1e6  # added to prices of at most 1, it leaves them as good as flat


def fitted_price(line: Line) -> Floats:
    """exp(-b sqrt(f)), with b from a least-squares line through ln of the amplitude gain; at most 1."""
    usable = (line.mask_w > 0) & (line.gain > LEAST_GAIN)
    if usable.sum() < 2:
        return np.ones(len(line.gain))
    root = np.sqrt(line.frequency_hz)
    exponent = np.polyfit(root[usable], np.log(line.gain[usable]) / 2, 1)[0] * root
    return np.asarray(np.clip(np.exp(exponent - exponent[usable].max()), _LEAST_PRICE, 1.0))


class _Priced(WaterFilling, TargetAlgorithm):
    _toll = 1e-3

    def _cheapest_w(self, floor_w: Floats, price: Floats) -> Floats:
        """The cheapest way to the target. Where that breaks the budget, the least toll on every tone mends it."""
        line, bits = self.line, self.target_bits

        def spectrum_w(toll: float) -> Floats:
            return line.waterfill_to(floor_w, bits, 1 / (price + toll))

        if (power_w := spectrum_w(0.0)).sum() <= line.budget_w:
            return power_w
        if (flat_w := line.waterfill_to(floor_w, bits)).sum() > line.budget_w:
            return line.waterfill(floor_w)
        self._toll = least(
            lambda toll: 1 - spectrum_w(toll).sum() / line.budget_w, self._toll, _LEAST_PRICE, _FLATTENING_TOLL
        )
        return power_w if (power_w := spectrum_w(self._toll)).sum() <= line.budget_w else flat_w


def _expand_price(value: object) -> object:
    return [["0 Hz", 1]] if is_word(value, "flat") else None if is_word(value, "fitted") else value


PricePoints = Annotated[tuple[tuple[Frequency, Annotated[float, Field(gt=0)]], ...], Field(min_length=1)]


class IppOptions(Options):
    price: Annotated[Maybe[PricePoints], Shorthand(_expand_price)] = key(
        None, None, "`auto` fits it to the line's own gain. Or `flat`, or [frequency, price] breakpoints."
    )


class Ipp(_Priced):
    """Meet the target at the least price, with power dearest on the low tones that long lines need."""

    Options = IppOptions

    def __init__(self, line: Line, options: IppOptions) -> None:
        super().__init__(line, options)
        if options.price is None:
            self.price = fitted_price(line)
        else:
            corners_hz, prices = np.array(sorted(options.price, key=lambda point: point[0])).T
            price = np.exp(np.interp(line.frequency_hz, corners_hz, np.log(prices)))
            self.price = np.maximum(price / price.max(), _LEAST_PRICE)

    def spectrum_w(self, floor_w: Floats) -> Floats:
        return self._cheapest_w(floor_w, self.price)


class DynamicPbo(_Priced):
    """Keep off the tones under a cut-off, which is as high as the target allows."""

    _cut_off: int | None = None

    def spectrum_w(self, floor_w: Floats) -> Floats:
        line, tones = self.line, np.arange(len(floor_w))

        def highest_cut_off(bits: float) -> int:
            def falls_short(cut_off: int) -> bool:
                return line.bits(line.waterfill(floor_w, 1.0 * (tones >= cut_off)), floor_w) < bits

            return bisect.bisect_left(range(len(tones)), True, key=falls_short) - 1

        # Neighbours answer each move of the cut-off, so it falls when it must but rises only with rate to spare.
        cut_off = highest_cut_off(self.target_bits)
        if self._cut_off is not None and cut_off > self._cut_off:
            cut_off = max(self._cut_off, highest_cut_off(self.target_bits * (1 + _RESERVE)))
        self._cut_off = cut_off
        return self._cheapest_w(floor_w, np.where(tones < cut_off, 1.0, _LEAST_PRICE))
