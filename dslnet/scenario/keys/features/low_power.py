"""The keys of ADSL2's low-power mode, L2."""

import math
from typing import Annotated

from dslnet import units
from dslnet.scenario.keys.fields import Maybe, Quantity, Refinable, key, switch

_Cut = Annotated[float, Quantity(units.RATIO, 0.1, 31)]


class LowPower(Refinable):
    """When a quiet line steps its downstream power down, and how far."""

    after_s: Annotated[float, Quantity(units.TIME, 0, units.DAY_S)] = key(
        "after", 127.0, "How long the line must be quiet before the first step."
    )
    step_db: _Cut = key("step", 1.0, "The cut of power at each step.")
    every_s: Annotated[float, Quantity(units.TIME, 1, units.DAY_S)] = key("every", 127.0, "Time between steps.")
    deepest_db: _Cut = key("deepest", 10.0, "The most that the steps cut in all.")
    threshold_bps: Annotated[float, Quantity(units.RATE, 1, 1e7)] = key(
        "threshold", 128e3, "The line is quiet while its demand is no higher than this."
    )

    def cuts_db(self) -> list[float]:
        """The whole cut after each step."""
        steps = math.ceil(self.deepest_db / self.step_db - 1e-9)
        return [min(number * self.step_db, self.deepest_db) for number in range(1, steps + 1)]


LowPowerKey = Annotated[Maybe[LowPower], switch(dict)]
