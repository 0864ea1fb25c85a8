"""Noticing that an iteration goes round in a circle."""

from collections import Counter

import numpy as np

from dslnet.arrays import Floats

_VISITS = 3


class CycleDetector:
    def __init__(self) -> None:
        self._visits: Counter[str] = Counter()
        self._last = ""

    def returns_to(self, power_w: Floats) -> bool:
        """Whether these spectra have now come up several times, with different ones between."""
        flat = power_w.ravel()
        fingerprint = f"{flat.sum():.9e} {(flat * np.arange(len(flat))).sum():.9e}"
        if fingerprint != self._last:
            self._visits[fingerprint] += 1
            self._last = fingerprint
        return self._visits[fingerprint] >= _VISITS
