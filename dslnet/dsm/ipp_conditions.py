"""The sufficient conditions of the IPP paper's theorems 1 and 2.

Both hold e^R, with R a whole symbol's nats, so they are worked in logarithms and are rarely met by a real
binder. They are not necessary: IPP usually converges where they show nothing.
"""

import numpy as np

from dslnet.arrays import Floats


def ipp_conditions(gain: Floats, floor_w: Floats, price: Floats, target_nats: Floats) -> tuple[float, bool]:
    """By how many nats the existence condition is missed (negative: it holds), and whether convergence is shown.

    `gain` is [tone, victim, disturber]: crosstalk times the gap over the victim's own gain, zero on the
    diagonal. `floor_w` and `price` are [tone, line].
    """
    scaled = gain * price[:, :, None] / price[:, None, :]  # equation 16: power is multiplied by its price
    log_snr = target_nats + np.log(-np.expm1(-target_nats))
    with np.errstate(divide="ignore"):
        shortfall_nats = float((np.log(scaled.sum(axis=2)) + log_snr).max())
    if shortfall_nats >= 0:
        return shortfall_nats, False
    if not scaled.any():
        return shortfall_nats, True
    snr, noise = np.exp(np.minimum(log_snr, 600)), floor_w * price
    # Equation 20: the powers at which any one tone would carry every line's whole target
    most = np.linalg.solve(np.eye(len(snr)) - snr[:, None] * scaled, (snr * noise)[..., None])
    loudest = noise + (scaled @ most)[..., 0]
    # Equation 19 is a Z-matrix, whose principal minors are positive if its off-diagonal part is a contraction.
    # As printed its factors e^-R cancel, which looks like a lost sign; the stricter reading is safe either way.
    cross = (scaled * loudest[:, None, :] / noise[:, :, None]).max(axis=0)
    ratio = cross * np.exp(np.minimum(2 * target_nats, 600))[:, None]
    return shortfall_nats, bool(np.isfinite(ratio).all() and np.abs(np.linalg.eigvals(ratio)).max() < 1)
