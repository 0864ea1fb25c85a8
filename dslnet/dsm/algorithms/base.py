"""What every spectrum algorithm is."""

from typing import Any, ClassVar

import numpy as np

from dslnet.arrays import Floats
from dslnet.dsm.line import Line
from dslnet.scenario.fields import Model

_NEAR_TIE = 0.05  # the share of the power that two bit tables may place differently


class Options(Model):
    """The base of an algorithm's own keys, which a scenario gives under `options`."""


class Algorithm:
    """Turns measured noise into a transmit spectrum. A modem makes a new one each time that it trains.

    `update` is called again only when the noise has changed. An algorithm that works in steps sets
    `settled` to False for as long as the same noise would give another answer.
    """

    Options: ClassVar[type[Model]] = Options
    needs_target: ClassVar[bool] = False
    """It is pointless without a target. Lines that lack one run `iwf` in its place."""
    aims_at_target: ClassVar[bool] = False
    """Given a target it carries that rate and no more."""

    def __init__(self, line: Line, options: Any) -> None:
        self.line = line
        self.options = options
        self.settled = True

    def update(self, noise_w: Floats) -> Floats:
        """The power to send on each tone. Whatever is returned is held to the mask and the budget."""
        raise NotImplementedError


class WaterFilling(Algorithm):
    """A member of the water-filling family, which with whole bits loads them by Levin-Campello."""

    _table: Floats | None = None  # 2^bits - 1 on each tone

    def spectrum_w(self, floor_w: Floats) -> Floats:
        raise NotImplementedError

    def update(self, noise_w: Floats) -> Floats:
        floor_w = self.line.floor_w(noise_w)
        power_w = self.spectrum_w(floor_w)
        return self._without_needless_swaps(power_w, floor_w) if self.line.integer else power_w

    def _without_needless_swaps(self, power_w: Floats, floor_w: Floats) -> Floats:
        """Keep the last bit table while it is as good as the new one. Near ties would keep lines swapping bits."""
        line, loaded_w = self.line, floor_w * (1 + self.line.deadband)
        if self._table is not None:
            kept_w = self._table * loaded_w
            if (
                line.bits(kept_w, floor_w) == line.bits(power_w, floor_w)
                and np.abs(kept_w - power_w).sum() <= _NEAR_TIE * power_w.sum()
                and np.array_equal(line.within_limits(kept_w), kept_w)
            ):
                return kept_w
        self._table = np.rint(power_w / loaded_w)
        return power_w


class TargetAlgorithm(Algorithm):
    """An algorithm that exists to meet a target."""

    needs_target = aims_at_target = True

    @property
    def target_bits(self) -> float:
        assert self.line.target_bits is not None
        return self.line.target_bits
