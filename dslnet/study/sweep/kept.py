"""What a sweep keeps of each run, in memory and in the folder `runs`."""

from dataclasses import dataclass
from pathlib import Path

from dslnet.directions import ByDirection
from dslnet.errors import InputError
from dslnet.plant.network import Network
from dslnet.results import released
from dslnet.results.metric import metrics_of
from dslnet.results.released import omitted
from dslnet.results.run.line_figures import LineFigures
from dslnet.results.run.run_figures import RunFigures, times_not_reached
from dslnet.results.run.summary import RunSummary
from dslnet.results.storage import files
from dslnet.results.storage.store import MemoryStore
from dslnet.results.upgrade import typed, upgrade_kept_run
from dslnet.scenario.model import Scenario
from dslnet.study.run.command import run_network

RUNS = "runs"

_NUMBERS = [metric for metric in metrics_of(LineFigures) if metric.digits]


@dataclass(frozen=True)
class KeptRun:
    """The numbers of one direction of a run."""

    run: RunFigures
    not_reached: list[str]
    lines: dict[str, LineFigures]
    is_outdated: bool = omitted(False)  # an earlier release made it
    algorithms: dict[str, str] | None = omitted(None)  # the digests of the user's own that made it


def run_and_keep(_: object, scenario: Scenario) -> ByDirection[KeptRun]:
    """Run a scenario, recording no more than its summary needs."""
    record = scenario.record.model_copy(update={"spectra_tones": 0, "trace": None})
    run = run_network(Network(scenario.model_copy(update={"record": record})), MemoryStore(kept=["episodes"]))
    return run.sides.map(lambda side: _kept(side.summary))


def _kept(summary: RunSummary) -> KeptRun:
    lines = {name: LineFigures.of(_numbers(line)) for name, line in summary.lines.items()}
    return KeptRun(RunFigures.of_run(summary), times_not_reached(summary), lines)


def _numbers(line: LineFigures) -> dict[str, object]:
    return {metric.name: metric.of(line) for metric in _NUMBERS if line.online_s or not metric.only_if_on}


def save_kept(folder: Path, key: str, kept: ByDirection[KeptRun]) -> None:
    files.write_json(folder / RUNS / f"{key}.json", released.with_up(kept.map(released.plain)))


def read_kept(folder: Path, key: str, scenario: Scenario) -> ByDirection[KeptRun] | None:
    """None if the run is not there, or not whole."""
    try:
        with files.as_damaged(folder):
            stored = released.split_up(files.read_json(folder / RUNS / f"{key}.json")).values()
            sides = (typed(KeptRun, upgrade_kept_run(side)) for side in stored)
            return ByDirection(zip(scenario.directions, sides, strict=False))
    except InputError:
        return None
