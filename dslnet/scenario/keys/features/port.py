"""The keys of the power that a line's port draws at the DSLAM."""

import math
from typing import Annotated

from dslnet import units
from dslnet.scenario.keys.fields import Maybe, Quantity, Refinable, key, switch

Watts = Annotated[float, Quantity(units.Dimension("a power", "0.3 W", {"W": "1", "mW": "1e-3"}, ("W",)), 0, 100)]


class PortPower(Refinable):
    """The model of a port: a base load, and a line driver that follows the transmit power. Its values are unchecked."""

    base_w: Maybe[Watts] = key("base", None, "What it always draws; `auto` is 0.26 W for ADSL, and 1.125 W for VDSL.")
    idle_driver_w: Watts = key("idle_driver", 0.2, "What the driver adds while the line is in showtime.")
    driver_w: Watts = key("driver", 2.23, "The driver also adds this times the square root of the watts that it sends.")

    def driver_draw_w(self, sent_w: float) -> float:
        return self.idle_driver_w + self.driver_w * math.sqrt(sent_w)


PortPowerKey = Annotated[Maybe[PortPower], switch(dict)]
