"""The effects table, read step by step."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dslnet.arrays import Floats, Ints

NOTABLE = 0.01  # a rate within this share of another counts as the same
ERROR_COUNTS = ("errored_s", "severely_errored_s", "uas_s")

_SAME_MBPS = 0.01
_SPOILT_SHARE = 0.5  # of a line's rate: if less is usable, the rate is beside the point


class Fate(Enum):
    """What a step did to a line, in the order in which it is told."""

    SPOILT = auto()  # it is up, but little gets through
    LOSES = auto()
    RESENDS = auto()  # it has no errors, since retransmission takes some of its rate
    GOES_DOWN = auto()
    RELIEVED = auto()  # the opposite of being spoilt
    GAINS = auto()
    COMES_UP = auto()
    STAYS_DOWN = auto()
    STAYS_SPOILT = auto()
    GOES_OFF = auto()
    KEEPS = auto()


@dataclass(frozen=True, eq=False)
class StepEffects:
    """The rows of one step of the script, in all groups."""

    rows: pa.Table

    @property
    def time_s(self) -> float:
        return float(self.rows["time_s"][0].as_py())

    @property
    def began_s(self) -> float:
        return float(self.rows["began_s"][0].as_py())

    @property
    def number(self) -> int:
        return int(self.rows["number"][0].as_py())

    @property
    def event(self) -> str:
        return str(self.rows["event"][0].as_py())

    @property
    def is_end(self) -> bool:
        return self.began_s < self.time_s

    @property
    def name(self) -> str:
        return f'the end of "{self.event}"' if self.is_end else f'"{self.event}"'

    @property
    def paired(self) -> bool:
        return bool(pc.any(self.rows["paired"]).as_py())

    @property
    def start_mbps(self) -> Floats:
        """Each line's rate before the step; or, of one that was down, the rate at which it came up."""
        return np.where(self["before_mbps"] > 0, self["before_mbps"], np.nan_to_num(self["first_mbps"]))

    def __getitem__(self, column: str) -> np.ndarray:
        """NaN stands for null."""
        return np.asarray(self.rows[column].to_numpy())

    def only(self, positions: Ints) -> "StepEffects":
        return StepEffects(self.rows.take(positions))

    def on(self, lines: np.ndarray) -> "StepEffects":
        """The rows of those of `lines` that have one, in their order."""
        positions = pc.index_in(pa.array(lines, pa.string()), self.rows["line"].combine_chunks())
        return StepEffects(self.rows.take(positions.drop_null()))

    def by_fate(self) -> Iterator[tuple[Fate, "StepEffects"]]:
        before_mbps = self["before_mbps"]
        after_mbps = self["after_mbps"]
        was_spoilt = self["usable_before_mbps"] < _SPOILT_SHARE * before_mbps
        is_spoilt = self["usable_after_mbps"] < _SPOILT_SHARE * after_mbps
        is_down = self["state"] == "training"
        uses_less = self["usable_after_mbps"] * before_mbps < (1 - NOTABLE) * self["usable_before_mbps"] * after_mbps
        has_no_errors = (self["severely_errored_s"] + self["uas_s"] == 0) & (self["until_s"] > self["time_s"])
        # A paired step counts only the errors that it adds.
        has_no_errors &= ~self["paired"] | (self["usable_before_mbps"] >= (1 - NOTABLE) * before_mbps)
        tests = {
            Fate.GOES_OFF: self["state"] == "off",
            Fate.STAYS_DOWN: is_down & (before_mbps == 0),
            Fate.GOES_DOWN: is_down,
            Fate.RESENDS: uses_less & has_no_errors,
            Fate.SPOILT: is_spoilt & ~was_spoilt,
            Fate.COMES_UP: before_mbps == 0,
            Fate.RELIEVED: was_spoilt & ~is_spoilt,
            Fate.STAYS_SPOILT: is_spoilt,
            Fate.LOSES: after_mbps < (1 - NOTABLE) * before_mbps,
            Fate.GAINS: after_mbps > (1 + NOTABLE) * before_mbps,
        }
        fates = np.select(list(tests.values()), [fate.value for fate in tests], Fate.KEEPS.value)
        for fate in Fate:
            if len(positions := np.flatnonzero(fates == fate.value)):
                yield fate, self.only(positions)


def weightiest_steps(effects: pa.Table, most: int) -> tuple[list[StepEffects], int]:
    """Up to `most` steps in the order of the run, and how many there are in all.

    Of too many, one start and one end stand for all the repeats of an event.
    """
    keys = ["time_s", "number", "began_s"]
    change_mbps = pc.abs(pc.subtract(effects["usable_after_mbps"], effects["usable_before_mbps"]))
    dip_mbps = pc.max_element_wise(pc.subtract(effects["before_mbps"], effects["worst_mbps"]), 0.0)
    weighed = effects.select(keys).append_column("weight", pc.add(change_mbps, dip_mbps))
    steps = weighed.group_by(keys, use_threads=False).aggregate([("weight", "sum")]).to_pylist()
    chosen = steps if len(steps) <= most else _without_repeats(steps)[:most]
    chosen.sort(key=lambda step: (step["time_s"], step["began_s"], step["number"]))
    return [step_of(effects, **{key: step[key] for key in keys}) for step in chosen], len(steps)


def _without_repeats(steps: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The weightiest first. Of repeats that weigh about the same, the earliest."""
    kept: dict[tuple[int, bool], dict[str, Any]] = {}
    for step in sorted(steps, key=lambda step: step["time_s"]):
        kind = step["number"], step["began_s"] < step["time_s"]
        if kind not in kept or step["weight_sum"] > (1 + NOTABLE) * kept[kind]["weight_sum"] + _SAME_MBPS:
            kept[kind] = step
    return sorted(kept.values(), key=lambda step: -round(step["weight_sum"], 2))


def step_of(effects: pa.Table, **values: object) -> StepEffects:
    """The rows that have these values in these columns. There may be none."""
    for column, value in values.items():
        effects = effects.filter(pc.equal(effects[column], value))
    return StepEffects(effects.combine_chunks())


def start_of(effects: pa.Table, step: StepEffects) -> StepEffects:
    """The step with which a step's event began. That is the step itself, unless it is an end."""
    return step_of(effects, number=step.number, time_s=step.began_s, began_s=step.began_s)


def end_of(effects: pa.Table, step: StepEffects) -> StepEffects | None:
    """The step that undoes this one, if the run gets that far."""
    if step.is_end:
        return None
    later = effects.filter(pc.greater(effects["time_s"], step.time_s))
    end = step_of(later, number=step.number, began_s=step.time_s)
    return end if end.rows.num_rows else None
