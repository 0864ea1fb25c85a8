"""The paper's figure for a modem that loads whole bits."""

import numpy as np

from dslnet.dsm.waterfill import NO_BIT_CAP
from dslnet.dsm.wci.game import Game, Guarantee


def whole_bit_estimate(game: Game, guarantee: Guarantee) -> float:
    """The most whole bits per symbol that the victim can load against the continuous worst case.

    This is no guarantee: other interference can be worse for whole bits. It uses the true bit cap, so on a
    line that runs at the cap it can exceed the interval, which uses the smooth one.
    """
    snr = 2.0 ** np.arange(1, int(min(game.max_bits, NO_BIT_CAP)) + 1)[:, None] - 1.0
    noise_w = game.floor_w + guarantee.interference_w
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        power_w = snr * noise_w / np.maximum(1.0 - snr * game.echo, 0.0)  # [bits, tone]
        extra_w = np.diff(power_w, axis=0, prepend=0.0)
    # Each further bit on a tone costs more than the last, so taking the cheapest first is optimal.
    spent_w = np.cumsum(np.sort(extra_w[power_w <= game.mask_w]))
    return float(np.count_nonzero(spent_w <= game.budget_w))
