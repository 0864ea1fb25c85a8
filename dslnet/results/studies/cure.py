"""The result of `cure`."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dslnet.directions import ByDirection
from dslnet.results.readable import Readable
from dslnet.results.released import Json, plain
from dslnet.results.run.requirements import Checked
from dslnet.results.studies.folder import StudySummary


@dataclass(frozen=True, kw_only=True)
class Tried:
    """How the troubled lines fare under one cure, in one direction. Rates are means over lines, and the rest totals."""

    name: str
    modems: list[dict[str, Any]]  # the rules that it adds to the scenario's
    events: list[dict[str, Any]] = field(default_factory=list)  # and those that keep it in force after a `set`
    ends_trouble: bool  # in both directions
    helps: bool  # whether it leaves them less trouble than they had, in both directions
    failed: list[Checked]  # the limits that they still break, and those that it makes other lines break
    troubled_neighbours: list[str] = field(default_factory=list)  # with no `require`, it brings them drops or errors
    usable_mbps: float
    retrains: int
    failed_trainings: int
    errored_s: float
    uas_s: float
    neighbours_change_mbps: float | None  # in the mean usable rate of the other lines
    worst_neighbour: str | None  # the one that loses the largest share of its rate, if any loses 1 %
    worst_neighbour_change: float | None


@dataclass(frozen=True, kw_only=True)
class CureSummary(StudySummary):
    """One direction of a search for a cure. `tried` has the cures in order of merit."""

    kind = "cure"
    differing = ("untreated", "tried")

    lines: list[str]
    by_requirements: bool  # whether the scenario's `require` says when the trouble has ended
    complete: bool = True
    untreated: Tried
    tried: list[Tried]
    best: str | None
    yaml: str | None  # the best cure's rules and events, to be added to the scenario


@dataclass(frozen=True, eq=False)
class Cures(Readable):
    """The result of `cure`: its `summary`, and its `folder` if it has one.

    `summary["best"]` names the cure that ends the trouble at the least cost in rate, or is None, and `summary["yaml"]`
    has its rules. `to_pandas` gives a row for each cure.
    """

    summary: dict[str, Any] = field(repr=False)
    folder: Path | None
    sides: ByDirection[CureSummary] = field(repr=False)

    _main_table = "tried"

    def _main_rows(self) -> list[Json]:
        return [
            plain(tried) | {"direction": direction}
            for direction, side in self.sides.items()
            for tried in (side.untreated, *side.tried)
        ]
