"""The copper that a group of modems shares: who sends what, and who needs to be told of a change.

Noise is always a fresh sum over the present spectra, so it is exact and does not depend on who looked when.
To let modems sleep, a change of spectrum only lowers a cheap bound, per block of tones, on how much further
each listener's noise may move. A listener is called when that bound runs out, and then looks for itself.
"""

from collections.abc import Callable

import numpy as np

from dslnet.arrays import Bools, Floats, Ints
from dslnet.jit import kernel
from dslnet.plant.network import Group

_BLOCK = 32
_WATCHES_PER_LINE = 2


class Medium:
    def __init__(self, group: Group) -> None:
        self.channel = group.channel
        self.background_w = group.background_w.copy()
        self.power_w = np.zeros_like(self.background_w)
        self.version = 0  # rises with every change of a spectrum or of background noise
        lines, tones = self.power_w.shape
        self._sending = np.zeros(lines, dtype=bool)
        self._senders = np.flatnonzero(self._sending)
        self._each_line = np.arange(lines)[:, None]
        self._noise_w = np.empty_like(self.power_w)
        self._noise_version = [-1] * lines
        self._shape_peaks = np.maximum.reduceat(self.channel.shapes, np.arange(0, tones, _BLOCK), axis=1)
        self._room_w = np.zeros((lines * _WATCHES_PER_LINE, 2 * self._shape_peaks.shape[1]))
        self._armed = np.zeros(lines * _WATCHES_PER_LINE, dtype=bool)
        self._watched_line = np.zeros(lines * _WATCHES_PER_LINE, dtype=np.int64)
        self._tripped = np.zeros(lines * _WATCHES_PER_LINE, dtype=np.int64)
        self._listeners: list[Callable[[], None]] = []

    def noise_w(self, line: int) -> Floats:
        """The noise at a receiver now. The array is reused: copy it to keep it."""
        row = self._noise_w[line : line + 1]
        if self._noise_version[line] != self.version:
            row[0] = self.background_w[line]
            self.channel.add_crosstalk(row, self.power_w, self._each_line[line], self._senders)
            self._noise_version[line] = self.version
        return row[0]

    def survey_w(self, lines: Ints) -> Floats:
        """The noise at many receivers, faster than one by one."""
        noise_w = self.background_w[lines]
        self.channel.add_crosstalk(noise_w, self.power_w, lines, self._senders)
        return noise_w

    def transmit(self, line: int, power_w: Floats | None) -> None:
        """Change what a line sends. None is silence."""
        sending = power_w is not None
        if sending != self._sending[line]:
            self._sending[line] = sending
            self._senders = np.flatnonzero(self._sending)
        elif self._noise_version[line] == self.version:
            self._noise_version[line] += 1  # a line does not hear itself
        self.version += 1
        count = _use_up_room(
            self.power_w[line],
            np.zeros(self.power_w.shape[1]) if power_w is None else power_w,
            self.channel.reversed.coupling[line],
            self.channel.reversed.way[line],
            self._shape_peaks,
            self._watched_line,
            self._room_w,
            self._armed,
            self._tripped,
        )
        for slot in self._tripped[:count].tolist():
            self._listeners[slot]()

    def set_background(self, line: int, noise_w: Floats) -> None:
        self.background_w[line] = noise_w
        self.version += 1
        for slot in np.flatnonzero(self._armed & (self._watched_line == line)).tolist():
            self._armed[slot] = False
            self._listeners[slot]()


class Watch:
    """Calls a listener, once, as soon as a line's noise may have left a band around a reference."""

    def __init__(self, medium: Medium, line: int, listener: Callable[[], None]) -> None:
        self._slot = len(medium._listeners)
        self._armed, self._room_w = medium._armed, medium._room_w[self._slot]
        medium._listeners.append(listener)
        medium._watched_line[self._slot] = line

    @property
    def armed(self) -> bool:
        return bool(self._armed[self._slot])

    def arm(self, noise_w: Floats, reference_w: Floats, ratio: float, mask_w: Floats) -> bool:
        """Watch the tones of the mask. If the noise is outside the band already, return False instead."""
        inside = self._armed[self._slot] = _measure_room(noise_w, reference_w, ratio, mask_w, self._room_w)
        return inside

    def disarm(self) -> None:
        self._armed[self._slot] = False


@kernel
def _measure_room(noise_w: Floats, reference_w: Floats, ratio: float, mask_w: Floats, room_w: Floats) -> bool:
    """The least distance to the band's top in each block, then that to its bottom."""
    blocks, inverse = len(room_w) // 2, 1 / ratio
    for block in range(blocks):
        above, below = 1e300, 1e300
        for k in range(block * _BLOCK, min((block + 1) * _BLOCK, len(noise_w))):
            if mask_w[k] > 0:
                above = min(above, reference_w[k] * ratio - noise_w[k])
                below = min(below, noise_w[k] - reference_w[k] * inverse)
        if above < 0 or below < 0:
            return False
        room_w[block], room_w[blocks + block] = above, below
    return True


@kernel
def _use_up_room(
    power_w: Floats,
    new_w: Floats,
    coupling: Floats,
    way: Ints,
    shape_peaks: Floats,
    watched_line: Ints,
    room_w: Floats,
    armed: Bools,
    tripped: Ints,
) -> int:
    """Copy `new_w` into `power_w`, and list the watches that the change may have tripped."""
    blocks = shape_peaks.shape[1]
    rise_w, fall_w = np.zeros(blocks), np.zeros(blocks)
    for block in range(blocks):
        rise, fall = 0.0, 0.0
        for k in range(block * _BLOCK, min((block + 1) * _BLOCK, len(new_w))):
            rise, fall = max(rise, new_w[k] - power_w[k]), max(fall, power_w[k] - new_w[k])
            power_w[k] = new_w[k]
        rise_w[block], fall_w[block] = rise, fall
    count = 0
    for slot in range(len(armed)):
        weight = coupling[watched_line[slot]]
        if armed[slot] and weight > 0:
            peaks, above, below = shape_peaks[way[watched_line[slot]]], room_w[slot, :blocks], room_w[slot, blocks:]
            exhausted = 0
            for block in range(blocks):
                above[block] -= weight * peaks[block] * rise_w[block]
                below[block] -= weight * peaks[block] * fall_w[block]
                exhausted += (above[block] < 0) + (below[block] < 0)
            if exhausted:
                armed[slot], tripped[count] = False, slot
                count += 1
    return count
