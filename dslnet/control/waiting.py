"""The lines that cannot come up at their minimum rate unless the SMC makes room for them."""

from collections.abc import Callable, Sequence

from dslnet.arrays import Floats
from dslnet.live.transceiver import Transceiver
from dslnet.vocabulary import Cause

_NEW_HOPE = (Cause.LEAVE, Cause.UNPLUG, Cause.SET, Cause.NOISE, Cause.SMC_ON)


class WaitingList:
    """The lines that wait for room. One joins them by failing a training.

    If it fails again once the SMC has done its part, its own algorithm may be unable to use the room. So it gets one
    more try, on the spectrum that was planned for it. If that fails too, it is turned away.
    """

    def __init__(self, transceivers: Sequence[Transceiver], ask_for_plan: Callable[[Cause, int], None]) -> None:
        self.lines: list[int] = []  # in the order in which they came
        self._transceivers = transceivers
        self._planned_w: dict[int, Floats] = {}  # of those that the latest plan gives room
        self._method = ""  # of that plan
        self._on_last_try: set[int] = set()
        self._turned_away: set[int] = set()
        self._ask_for_plan = ask_for_plan

    def note_plan(self, planned_w: dict[int, Floats], method: str) -> None:
        self._planned_w, self._method = planned_w, method

    def note_failure(self, line: int, smc_is_done: bool) -> None:
        if line in self._turned_away:
            return
        if line not in self.lines:
            self.lines.append(line)
            self._ask_for_plan(Cause.TRAIN_FAILED, line)
        elif smc_is_done and line in self._planned_w and line not in self._on_last_try:
            self._on_last_try.add(line)
            self._transceivers[line].receive_plan(self._planned_w[line], self._method, lambda: None)
        elif smc_is_done:
            self.remove(line, Cause.TRAIN_FAILED)
            self._turned_away.add(line)

    def remove(self, line: int, cause: Cause | None) -> None:
        """Take a line off the list. With a `cause`, the room that was made for it is given back to the others."""
        self._turned_away.discard(line)
        if cause and line in self._on_last_try:
            self._transceivers[line].forget_plan()
        self._on_last_try.discard(line)
        if line in self.lines:
            self.lines.remove(line)
            if cause and line in self._planned_w:
                self._ask_for_plan(cause, line)

    def note_disturbance(self, cause: Cause) -> None:
        if cause in _NEW_HOPE:
            self._turned_away.clear()
