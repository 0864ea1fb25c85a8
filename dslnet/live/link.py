"""The management channel between the SMC and the modems: slow, lossy, and counted."""

from collections import Counter
from collections.abc import Callable

from dslnet.live.clock import Clock, Rank
from dslnet.scenario.model import Smc
from dslnet.streams import stream_key, uniform_at

_BYTES_PER_TONE = 4


class Link:
    def __init__(self, clock: Clock, smc: Smc, seed: int, lines: tuple[str, ...], counts: Counter[str]) -> None:
        self._clock, self._smc, self._counts = clock, smc, counts
        self._keys = [stream_key(seed, "message loss", name) for name in lines]
        self._sent = [0] * len(lines)

    def send(self, line: int, tones: int, deliver: Callable[[], None]) -> bool:
        """Send a message to or from a line. Returns whether it will arrive."""
        self._counts["messages"] += 1
        self._counts["message_bytes"] += tones * _BYTES_PER_TONE
        self._sent[line] += 1
        if self._smc.loss and uniform_at(self._keys[line], self._sent[line]) < self._smc.loss:
            return False
        self._clock.call_at(self._clock.now + self._smc.latency_s, Rank.SMC, deliver)
        return True
