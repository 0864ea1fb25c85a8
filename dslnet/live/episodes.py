"""Convergence timing. An episode starts at a disturbance and has settled at the last change that it causes."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

from dslnet.arrays import Floats
from dslnet.dsm.cycles import CycleDetector
from dslnet.live.clock import Clock
from dslnet.live.log import Log

_MOST_UPDATES_OF_ONE_LINE = 300  # a line that has not come to rest by then is not converging
_UPDATES_BEFORE_SUSPICION = 6
_LONGEST_TRACE = 200_000


@dataclass
class _Episode:
    start_s: float
    cause: str
    line: str | None
    messages_before: int
    last_change_s: float
    messages: int = 0
    updates: Counter[str] = field(default_factory=Counter)
    cycles: dict[str, CycleDetector] = field(default_factory=lambda: defaultdict(CycleDetector))
    oscillating: bool = False
    before: dict[str, tuple[float, float | None]] = field(default_factory=dict)  # rate and margin
    trace: list[tuple[float, str, float]] = field(default_factory=list)  # time, line, rate
    rate_dip_mbps: float = 0.0
    margin_dip_db: float = 0.0


class Episodes:
    """The episodes of one group. Groups do not couple, so they do not interrupt each other."""

    def __init__(self, clock: Clock, log: Log, group: int, counts: Counter[str], at_rest: Callable[[], bool]) -> None:
        self._clock, self._log, self._group, self._counts, self._at_rest = clock, log, group, counts, at_rest
        self._latest: dict[str, tuple[float, float | None]] = {}
        self._current: _Episode | None = None
        self.last_cause: str | None = None  # with its line, for a retrain to name

    def begin(self, cause: str, line: str | None = None) -> None:
        """Call this just before the disturbance takes effect. Those of one instant make one episode."""
        now_s = self._clock.now
        if self._current and self._current.start_s == now_s:
            self._current.line = line if line == self._current.line else None
        else:
            self.close("interrupted")
            self._current = _Episode(now_s, cause, line, self._counts["messages"], now_s)
        self.last_cause = f"{cause} of {line}" if self._current.line and cause != "noise" else cause

    def note_change(self, line: str, power_w: Floats) -> None:
        self._counts["updates"] += 1
        if episode := self._current:
            episode.last_change_s = self._clock.now
            episode.messages = self._counts["messages"] - episode.messages_before
            episode.updates[line] += 1
            if episode.oscillating or episode.updates[line] < _UPDATES_BEFORE_SUSPICION:
                return
            cycling = episode.cycles[line].returns_to(power_w)
            if cycling or episode.updates[line] > _MOST_UPDATES_OF_ONE_LINE:
                episode.oscillating = True
                self._log.event("cycling" if cycling else "not-converging", line)

    def note_rate(self, line: str, supported_mbps: float, margin_db: float | None) -> None:
        if episode := self._current:
            first = self._latest.get(line, (supported_mbps, margin_db))
            rate_before, margin_before = episode.before.setdefault(line, first)
            episode.rate_dip_mbps = max(episode.rate_dip_mbps, rate_before - supported_mbps)
            if margin_before is not None and margin_db is not None:
                episode.margin_dip_db = max(episode.margin_dip_db, margin_before - margin_db)
            if len(episode.trace) < _LONGEST_TRACE:
                episode.trace.append((self._clock.now, line, supported_mbps))
        self._latest[line] = supported_mbps, margin_db

    def forget(self, line: str) -> None:
        self._latest.pop(line, None)

    def close(self, outcome_if_restless: str) -> None:
        episode, self._current = self._current, None
        if episode is None:
            return
        settled = self._at_rest()
        row = {
            "start_s": episode.start_s,
            "cause": episode.cause,
            "line": episode.line,
            "group": self._group,
            "settled": settled,
            "outcome": "settled" if settled else "oscillating" if episode.oscillating else outcome_if_restless,
            "settle_s": episode.last_change_s - episode.start_s if settled else None,
            "time_to_90_s": _time_to_90_s(episode) if settled else None,
            "lines_affected": len(episode.updates),
            "updates": episode.updates.total(),
            "messages": episode.messages if settled else self._counts["messages"] - episode.messages_before,
            "rate_dip_mbps": episode.rate_dip_mbps,
            "margin_dip_db": episode.margin_dip_db,
        }
        self._log.add("episodes", row)


def _time_to_90_s(episode: _Episode) -> float | None:
    """From when the lines' summed distance to their final rates stays within a tenth of what it was before."""
    if len(episode.trace) >= _LONGEST_TRACE:
        return None
    final = {line: rate for _, line, rate in episode.trace}
    distances = {line: abs(episode.before[line][0] - rate) for line, rate in final.items()}
    distance = sum(distances.values())
    close_enough, since_s = 0.1 * distance + 1e-9, episode.start_s
    for time_s, line, rate in episode.trace:
        if distance > close_enough:
            since_s = time_s
        distance += abs(rate - final[line]) - distances[line]
        distances[line] = abs(rate - final[line])
    return min(since_s, episode.last_change_s) - episode.start_s
