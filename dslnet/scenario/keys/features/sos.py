"""The keys of SOS, the quick fall of rate that saves a retrain."""

from typing import Annotated

from pydantic import Field

from dslnet import units
from dslnet.scenario.keys.fields import Maybe, Quantity, Rate, Refinable, key, switch

COUNTED_FOR_S = 120.0


class Sos(Refinable):
    """When a line's rate falls at once to what its spectrum supports."""

    after_s: Annotated[float, Quantity(units.TIME, 0.064, 16.32)] = key(
        "after", 0.2, "How long the margin must be negative (unchecked value)."
    )
    floor_bps: Maybe[Rate] = key("floor", None, "It falls no lower than this, nor than `min_rate`.")
    most: Maybe[Annotated[int, Field(ge=1, le=15)]] = key(
        None, None, "The line retrains if it needs more falls than this within 120 s."
    )


SosKey = Annotated[Maybe[Sos], switch(dict)]
