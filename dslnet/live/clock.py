"""Simulated time, with a fixed order among the things that happen at one instant.

Only this file touches SimPy's private fields, and it is why pyproject.toml bounds SimPy's version.
"""

import heapq
from collections.abc import Callable, Generator
from operator import attrgetter
from typing import Any

import simpy

Process = Generator[simpy.Event, Any, None]


class Rank:
    """The order of what happens at one instant, lowest first. SimPy's own events, and so users', have 0 or 1."""

    SCRIPT = 2
    UNDO = 3
    CHURN = 4
    VECTORING = 4.75
    SMC = 5
    MANAGEMENT = 6
    TRAFFIC = 7
    TRAINED = 9  # a training ends, and is judged at its modem's own rank
    MODEMS = 10  # plus the line's position in its group
    SERVICE = 1_000_000
    RECORD = 1_000_001  # nothing more happens to the lines at this instant
    SAMPLE = 1_000_002
    LAST = 1_000_003


class Clock(simpy.Environment):
    """A SimPy environment that schedules at exact times.

    SimPy adds a delay to the present time, so two ways of waiting for one instant can differ in the last
    digit, and it breaks ties by who asked first. Either would make a sleeping modem differ from a polling one.
    """

    now: float = property(attrgetter("_now"))  # type: ignore[assignment]  # as SimPy's, without a call in Python

    def __init__(self) -> None:
        super().__init__(0.0)
        self._reached: tuple[float, float] = (0.0, 0)

    def fire(self, event: simpy.Event, time_s: float, rank: float) -> simpy.Event:
        event._ok = True
        event._value = None
        heapq.heappush(self._queue, (time_s, rank, next(self._eid), event))  # type: ignore[misc]
        return event

    def at(self, time_s: float, rank: float) -> simpy.Event:
        return self.fire(simpy.Event(self), time_s, rank)

    def call_at(self, time_s: float, rank: float, action: Callable[[], object]) -> None:
        """No process can wait for it, so it needs no event."""
        heapq.heappush(self._queue, (time_s, rank, next(self._eid), action))  # type: ignore[misc]

    def has_passed(self, time_s: float, rank: float) -> bool:
        return (time_s, rank) <= self._reached

    def is_behind(self, other: "Clock") -> bool:
        """Whether its next event is at a time and a rank that the other clock has passed."""
        return bool(self._queue) and other.has_passed(*self._queue[0][:2])

    def step(self) -> None:
        if self._queue:
            time_s, rank, _, upcoming = self._queue[0]
            if (time_s, rank) > self._reached:
                self._reached = time_s, rank
            if callable(upcoming):
                self._now = heapq.heappop(self._queue)[0]
                upcoming()
                return
        super().step()


class Timer:
    """Calls an action once a condition has held, without a break, for a given time."""

    def __init__(self, clock: Clock, action: Callable[["Timer"], object]) -> None:
        self._clock = clock
        self._action = action
        self._event: simpy.Event | None = None

    @property
    def running(self) -> bool:
        return self._event is not None

    def run_while(self, condition: bool, time_s: float = 0.0) -> None:
        if not condition:
            self._event = None
        elif self._event is None:
            self._event = self._clock.at(self._clock.now + time_s, Rank.SERVICE)
            self._event.callbacks.append(self._expire)

    def _expire(self, event: simpy.Event) -> None:
        if event is self._event:
            self._event = None
            self._action(self)
