"""ISB's kernels: one line at a time moves, while the others hold their spectra.

Weights are per nat here. `stake` [line, tone] is what a nat of a line on a tone is worth to the others:
its weight, or less where it is at its bit cap and would answer more noise with more power.
"""

import math

from dslnet.arrays import Floats
from dslnet.jit import kernel

MAX_PRICE_STEPS = 80
LOWEST_SNR = 0.05  # the grid ends here; water-filling reaches the levels below


@kernel
def measure(coupling: Floats, noise: Floats, power: Floats, floor: Floats) -> None:
    """Sum every floor afresh."""
    lines, tones = power.shape
    for victim in range(lines):
        for tone in range(tones):
            floor[victim, tone] = noise[victim, tone]
    for line in range(lines):
        for victim in range(lines):
            for tone in range(tones):
                floor[victim, tone] += coupling[line, victim, tone] * power[line, tone]


@kernel
def _pour(
    weight: float,
    price: float,
    least_price: float,
    harm: Floats,
    floor: Floats,
    ceiling: Floats,
    width: Floats,
    poured: Floats,
) -> float:
    """Water-fill against `harm` at the least price that keeps the budget, by Newton's method in 1 / price."""
    low, high = 0.0, math.inf
    total = 0.0
    for _ in range(MAX_PRICE_STEPS):
        total = slope = 0.0
        for tone in range(len(harm)):
            inverse = 1.0 / (price + harm[tone])
            wanted = weight * inverse - floor[tone]
            sent = wanted if wanted < ceiling[tone] else ceiling[tone]
            sent = sent if sent > 0.0 else 0.0
            poured[tone] = sent
            total += width[tone] * sent
            slope += width[tone] * inverse * inverse * (sent == wanted)
        if abs(total - 1.0) < 1e-9 or (total < 1.0 and price <= least_price):
            break
        if total > 1.0:
            low = price
        else:
            high = price
        level = 1.0 / price + (1.0 - total) / (weight * slope * price * price)
        price = 1.0 / level if 0.0 < level < 1.0 / least_price else least_price
        if not low < price < high:
            price = math.sqrt(low * high) if high < math.inf else 16.0 * low
    if total > 1.0:
        for tone in range(len(harm)):
            poured[tone] /= total
    return price


@kernel
def fill_lines(
    coupling: Floats,
    noise: Floats,
    limit: Floats,
    width: Floats,
    max_snr: Floats,
    weight: Floats,
    least_price: Floats,
    selfish: bool,
    price: Floats,
    power: Floats,
    floor: Floats,
    stake: Floats,
    scratch: Floats,
) -> None:
    """Each line in turn water-fills, and unless `selfish` pays for the tangent of the harm that it does."""
    lines, tones = power.shape
    harm, ceiling, poured = scratch[0], scratch[1], scratch[2]
    for line in range(lines):
        for tone in range(tones):
            harm[tone] = 0.0
            ceiling[tone] = min(limit[line, tone], max_snr[line] * floor[line, tone])
        for victim in range(0 if selfish else lines):
            for tone in range(tones):
                sent, heard = power[victim, tone], floor[victim, tone]
                exposed = coupling[line, victim, tone] * stake[victim, tone] * sent
                harm[tone] += exposed / (heard * (heard + sent))
        price[line] = _pour(weight[line], price[line], least_price[line], harm, floor[line], ceiling, width, poured)
        for tone in range(tones):
            stake[line, tone] = weight[line]
            if ceiling[tone] < limit[line, tone]:
                at_cap = (price[line] + harm[tone]) * (ceiling[tone] + floor[line, tone])
                stake[line, tone] = min(weight[line], at_cap)
        for victim in range(lines):
            for tone in range(tones):
                moved = floor[victim, tone] + coupling[line, victim, tone] * (poured[tone] - power[line, tone])
                floor[victim, tone] = moved if moved > noise[victim, tone] else noise[victim, tone]
        for tone in range(tones):
            power[line, tone] = poured[tone]


@kernel
def _victims_value(victims: Floats, count: int, sent: float) -> float:
    """The worth of the victims' rates, convex in `sent`. A row is (stake, power, floor, coupling)."""
    value = 0.0
    for row in range(count):
        value += victims[row, 0] * math.log(1.0 + victims[row, 1] / (victims[row, 2] + victims[row, 3] * sent))
    return value


@kernel
def search_levels(
    coupling: Floats,
    noise: Floats,
    limit: Floats,
    max_snr: Floats,
    weight: Floats,
    price: Floats,
    step: float,
    power: Floats,
    floor: Floats,
    stake: Floats,
    victims: Floats,
) -> None:
    """On each tone each line in turn takes its best level: zero, its present one, or one of a grid.

    A chord over the victims' convex value rules out most levels without evaluating them.
    """
    lines, tones = power.shape
    for line in range(lines):
        for tone in range(tones):
            present, echo = power[line, tone], coupling[line, line, tone]
            quiet = max(floor[line, tone] - echo * present, noise[line, tone])
            level = min(limit[line, tone], weight[line] / price[line] - quiet)
            if echo * max_snr[line] < 1.0:
                level = min(level, max_snr[line] * quiet / (1.0 - echo * max_snr[line]))
            if level <= 0.0:
                continue
            count = 0
            for victim in range(lines):
                if victim != line and power[victim, tone] > 0.0:
                    gain = coupling[line, victim, tone]
                    victims[count, 0], victims[count, 1] = stake[victim, tone], power[victim, tone]
                    victims[count, 2] = max(floor[victim, tone] - gain * present, noise[victim, tone])
                    victims[count, 3] = gain
                    count += 1
            at_zero = _victims_value(victims, count, 0.0)
            at_present = _victims_value(victims, count, present) if present > 0.0 else at_zero
            snr = min(present / (quiet + echo * present), max_snr[line])
            best, best_value = (
                present,
                weight[line] * math.log(1.0 + snr) - price[line] * present + at_present,
            )
            if at_zero > best_value:
                best, best_value = 0.0, at_zero
            above, at_above = math.inf, 0.0
            while level > LOWEST_SNR * quiet:
                below, at_below = (present, at_present) if level > present else (0.0, at_zero)
                if level <= present < above:
                    above, at_above = present, at_present
                own = weight[line] * math.log(1.0 + level / (quiet + echo * level)) - price[line] * level
                if own + at_below + (at_above - at_below) * (level - below) / (above - below) > best_value:
                    above, at_above = level, _victims_value(victims, count, level)
                    if own + at_above > best_value:
                        best, best_value = level, own + at_above
                level /= step
            if best != present:
                power[line, tone] = best
                for victim in range(lines):
                    moved = floor[victim, tone] + coupling[line, victim, tone] * (best - present)
                    floor[victim, tone] = max(moved, noise[victim, tone])
