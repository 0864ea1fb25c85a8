"""What a line's spectrum carries, its margin, and the most that it could carry; for one line, or for a whole group.

These run at every look at a live line, so they work in the precision of the arrays that they are given.
"""

import math
from typing import Any

import numpy as np

from dslnet.arrays import Bools, Floats, Ints
from dslnet.jit import kernel

# What a modem makes of bits per symbol, and its limits. Rates are in Mbit/s.
TERMS = np.dtype(
    [
        ("max_bits", np.float64),
        ("whole_bit_slack", np.float64),  # the bits that rounding may take from a tone; NaN if bits are continuous
        ("budget_w", np.float64),
        ("mbps_per_bit", np.float64),
        ("top_mbps", np.float64),
        ("max_mbps", np.float64),
        ("margin_db", np.float64),
        ("adapts_at_once", np.float64),
    ]
)

_MARGIN_RANGE_NATS = 23.0  # about 100 dB either way
_MANTISSA_BITS = 52
_MANTISSA, _ONE = 2**_MANTISSA_BITS - 1, 1023 << _MANTISSA_BITS
_TONES_PER_PRODUCT = 960  # so many numbers under 2 can be multiplied
_NEAR_BUDGET = 2e-6
_FLOOD_W = 1e30  # a level at which every tone is full


@kernel
def _bits_and_slope(snr: Floats, scale: float, max_bits: float) -> tuple[float, float]:
    """The bits at `scale` times these SNRs, and their slope against the binary logarithm of the scale.

    It adds up the exponents and multiplies the mantissas, so that it takes few logarithms.
    """
    number = snr.dtype.type
    zero, one, factor, most = number(0), number(1), number(scale), number(2.0**max_bits - 1)
    bits, doublings, slope = 0.0, 0, zero
    for first in range(0, len(snr), _TONES_PER_PRODUCT):
        part, product = snr[first : first + _TONES_PER_PRODUCT], 1.0
        for k in range(len(part)):
            scaled = factor * part[k]
            scaled = scaled if scaled < most else most
            share = scaled / (one + scaled)
            slope += share if scaled < most else zero
            word = np.float64(1.0 + scaled).view(np.int64)
            doublings += int(word - _ONE) >> _MANTISSA_BITS
            product *= np.int64(word & _MANTISSA | _ONE).view(np.float64)
        bits += math.log2(product)
    return bits + doublings, float(slope)


@kernel
def _rise_db(snr: Floats, max_bits: float, bits: float, slope: float, wanted_bits: float) -> float:
    """By how much the noise could rise before the `bits` fall to those wanted. Bits are free to swap among tones."""
    wanted_bits *= 1 - 1e-10
    low, high, rise = -_MARGIN_RANGE_NATS, _MARGIN_RANGE_NATS, 0.0
    for _ in range(80):
        if bits >= wanted_bits:
            low = rise
        else:
            high = rise
        step = (bits - wanted_bits) * math.log(2.0) / slope if slope > 0 else math.inf
        if abs(step) < 1e-3 or high - low < 1e-5:
            rise = min(max(rise + step, low), high)
            break
        rise = rise + step if low < rise + step < high else (low + high) / 2
        bits, slope = _bits_and_slope(snr, math.exp(-rise), max_bits)
    return rise * 10 / math.log(10.0)


@kernel
def _whole_bits(power_w: Floats, noise_w: Floats, gap_over_gain: Floats, terms: Any) -> float:
    """Whole bits sit on their thresholds, so they are counted in double precision."""
    most, allowance, bits = int(terms.max_bits), 2.0**terms.whole_bit_slack, 0
    for k in range(len(power_w)):
        ratio = (1.0 + power_w[k] / (np.float64(noise_w[k]) * gap_over_gain[k])) * allowance
        bits += min(int(np.float64(ratio).view(np.int64) - _ONE) >> _MANTISSA_BITS, most)
    return float(bits)


@kernel
def rates_and_margin(
    power_w: Floats, noise_w: Floats, gap_over_gain: Floats, own: Any, agreed_mbps: float
) -> tuple[float, float, float]:
    """The customer's rate, the supported rate and the margin, which is NaN at a rate of zero.

    A line that adapts at once has agreed nothing, and its customer has what the spectrum supports. `own` is an
    array of one record of `TERMS`, which is handed to a kernel faster than the record itself.
    """
    terms = own[0]
    snr = np.empty_like(noise_w)
    for k in range(len(snr)):
        snr[k] = power_w[k] / (noise_w[k] * gap_over_gain[k])
    bits, slope = _bits_and_slope(snr, 1.0, terms.max_bits)
    carried_bits = bits if math.isnan(terms.whole_bit_slack) else _whole_bits(power_w, noise_w, gap_over_gain, terms)
    supported_mbps = min(carried_bits * terms.mbps_per_bit, terms.top_mbps)
    customer_mbps = min(supported_mbps if terms.adapts_at_once else agreed_mbps, terms.max_mbps)
    if not customer_mbps:
        return 0.0, supported_mbps, math.nan
    rise_db = _rise_db(snr, terms.max_bits, bits, slope, customer_mbps / terms.mbps_per_bit)
    return customer_mbps, supported_mbps, terms.margin_db + rise_db


@kernel
def _pour(level: float, floor_w: Floats, mask_w: Floats, max_bits: float, snr: Floats) -> tuple[float, float, float]:
    """Fill in the SNRs at a water level. Returns the power, the number of tones between their limits, and the caps."""
    number = floor_w.dtype.type
    zero, one, height_w, most = number(0), number(1), number(level), number(2.0**max_bits - 1)
    total_w = active = room_w = zero
    for k in range(len(floor_w)):
        cap_w = most * floor_w[k] if most * floor_w[k] < mask_w[k] else mask_w[k]
        depth_w = height_w - floor_w[k]
        power_w = depth_w if depth_w > zero else zero
        power_w = power_w if power_w < cap_w else cap_w
        snr[k] = power_w / floor_w[k]
        total_w += power_w
        active += one if power_w == depth_w else zero
        room_w += cap_w
    return float(total_w), float(active), float(room_w)


@kernel
def attainable_bits(
    floor_w: Floats, mask_w: Floats, max_bits: float, budget_w: float, level: float
) -> tuple[float, float]:
    """The continuous bits from water-filling the whole budget, and the level. `level` is a first guess.

    A watt is worth 1 / level nats. So the level need only be close: what it leaves of the budget is counted at that.
    """
    snr = np.empty_like(floor_w)
    low, high = 0.0, math.inf
    for _ in range(300):
        total_w, active, room_w = _pour(level, floor_w, mask_w, max_bits, snr)
        spare_w = budget_w - total_w
        if room_w <= budget_w:
            if total_w < room_w:
                _pour(_FLOOD_W, floor_w, mask_w, max_bits, snr)
            return _bits_and_slope(snr, 1.0, max_bits)[0], _FLOOD_W
        low, high = (level, high) if spare_w > 0 else (low, level)
        if abs(spare_w) <= _NEAR_BUDGET * budget_w or low >= high * (1 - np.finfo(floor_w.dtype).eps):
            break
        level += spare_w / active
        if not low < level < high:
            level = low * 8 if high == math.inf else math.sqrt(low * high) if low else min(high / 8, budget_w)
    return max(_bits_and_slope(snr, 1.0, max_bits)[0] + spare_w / level / math.log(2.0), 0.0), level


@kernel
def read_lines(
    lines: Ints,
    is_rated: Bools,
    tones: int,
    noise_w: Floats,
    power_w: Floats,
    gap_over_gain: Floats,
    mask_w: Floats,
    terms: Any,
    agreed_mbps: Floats,
    levels: Floats,
    readings: Floats,
) -> None:
    """Fill in these lines' columns of `readings`: the customer's, supported and attainable rates, and the margin.

    A line for which `is_rated` is false gets only its attainable rate.
    """
    for line in lines:
        own, heard_w, ratio = terms[line], noise_w[line, :tones], gap_over_gain[line, :tones]
        if is_rated[line]:
            readings[0, line], readings[1, line], readings[3, line] = rates_and_margin(
                power_w[line, :tones], heard_w, ratio, terms[line : line + 1], agreed_mbps[line]
            )
        bits, levels[line] = attainable_bits(
            heard_w * ratio, mask_w[line, :tones], own.max_bits, own.budget_w, levels[line]
        )
        readings[2, line] = min(bits * own.mbps_per_bit, own.top_mbps)
