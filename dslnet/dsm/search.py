"""The one-dimensional search that the algorithms share."""

import math
from collections.abc import Callable


def least(
    surplus: Callable[[float], float], guess: float, lowest: float, highest: float, tolerance: float = 1e-7
) -> float:
    """The least positive x at which the rising function `surplus` is not negative; `highest` if none is.

    It works on log x, walking out from `guess` to a bracket and closing that by the Illinois method. It stops
    when the surplus, or the bracket's relative width, is within `tolerance`. The function may jump.
    """
    floor, ceiling = math.log(lowest), math.log(highest)
    x, step = min(max(math.log(guess), floor), ceiling), 0.05
    ends: dict[bool, tuple[float, float]] = {}  # whether enough -> (log x, surplus)
    last = None
    for _ in range(200):
        value = surplus(math.exp(x))
        enough = value >= 0
        if 0 <= value <= tolerance or x == (floor if enough else ceiling):
            return math.exp(x)
        ends[enough] = x, value
        if len(ends) < 2:
            x, step = min(max(x - step if enough else x + step, floor), ceiling), step * 4
            continue
        if enough == last:
            ends[not enough] = ends[not enough][0], ends[not enough][1] / 2
        last = enough
        (low, under), (high, over) = ends[False], ends[True]
        if high - low <= tolerance:
            break
        x = low + (high - low) * min(max(under / (under - over), 1e-3), 1 - 1e-3)
    return math.exp(ends[True][0])
