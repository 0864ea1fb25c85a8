"""Levin-Campello loading: always add the bit that costs least."""

import math

import numpy as np

from dslnet.arrays import Floats
from dslnet.dsm.waterfill import WHOLE_BIT_SLACK


def tone_bits(power_w: Floats, floor_w: Floats, max_bits: float, integer: bool) -> Floats:
    bits = np.minimum(np.log2(1 + power_w / floor_w), max_bits)
    return np.floor(bits + WHOLE_BIT_SLACK) if integer else bits


def load_bits(
    floor_w: Floats,
    mask_w: Floats,
    budget_w: float,
    max_bits: float,
    target_bits: float = math.inf,
    price: Floats | float = 1.0,
) -> Floats:
    """The powers of the cheapest whole bits, until the target is met or the next one breaks the budget.

    Bit b+1 of a tone costs price x floor x 2^b, so a tone offers one bit in each octave of cost. That allows
    a search over whole octaves, and a sort of the last one alone, in place of adding bits one at a time.
    """
    most = np.minimum(np.floor(np.log2(1 + mask_w / floor_w)), max_bits).astype(np.int32)
    within_octave, first_octave = np.frexp(price * floor_w)
    wanted = np.ceil(target_bits - 1e-9)

    def below(octave: int) -> tuple[Floats, Floats]:
        bits = np.clip(octave - first_octave, 0, most)
        return bits, np.ldexp(floor_w, bits) - floor_w

    low, high = int(first_octave.min()), int((first_octave + most).max()) + 1
    while high - low > 1:
        middle = (low + high) // 2
        bits, power_w = below(middle)
        low, high = (middle, high) if power_w.sum() <= budget_w and bits.sum() <= wanted else (low, middle)
    bits, power_w = below(low)
    offered = np.flatnonzero(below(low + 1)[0] > bits)
    offered = offered[np.argsort(within_octave[offered], kind="stable")]
    extra_w = power_w[offered] + floor_w[offered]
    count = int(min(np.searchsorted(np.cumsum(extra_w), budget_w - power_w.sum(), "right"), wanted - bits.sum()))
    power_w[offered[:count]] += extra_w[:count]
    return np.minimum(power_w, mask_w)
