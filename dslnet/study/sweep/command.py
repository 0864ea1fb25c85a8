"""A grid over scenario keys, times seeds. Every point runs with the same seeds, so points are paired."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from dslnet.directions import ByDirection
from dslnet.errors import InputError, Place, warn
from dslnet.results.origin import origin_of
from dslnet.results.run.requirements import Limit, Requirements, judge, limits_of
from dslnet.results.storage import files
from dslnet.results.storage.spreadsheet import to_csv
from dslnet.results.studies.folder import STUDY, mark_begun, open_study, save_study
from dslnet.results.studies.judging import shortfalls
from dslnet.results.studies.sweep import FailedRun, Sweep, SweepPoint, SweepSummary
from dslnet.scenario.loading.load import Source, read_scenario
from dslnet.scenario.model import Scenario
from dslnet.study.grid import check_grid, grid_points, labelled, varied_network
from dslnet.study.jobs import JobRunner
from dslnet.study.sweep.kept import RUNS, KeptRun, read_kept, run_and_keep, save_kept
from dslnet.study.sweep.own_code import own_algorithms
from dslnet.study.sweep.resume import scenario_digest
from dslnet.study.sweep.tables import Finished, Mean, means_over_seeds, means_table, results_table
from dslnet.study.unused_keys import NEVER_IN_A_RUN, GridEffect, refuse_varied
from dslnet.wording import name_some
from dslnet.workers.pool import Progress, no_progress

_NOT_IN_A_SWEEP = (
    *NEVER_IN_A_RUN,
    "sample",
    "record.trace",
    "record.spectra_every",
    "record.spectra_lines",
    "record.spectra_tones",
)
_CONTENTS = (RUNS, "results.parquet", "means.parquet", "results.csv", "means.csv")


class _Job(NamedTuple):
    point: int
    seed: int
    key: str  # the same for the same scenario and seed, in whichever grid
    algorithms: dict[str, str]  # the digests of the user's own


@dataclass
class _State:
    """A sweep, as far as it has come."""

    base: Scenario
    vary: dict[str, list[Any]]
    seeds: int
    variants: list[Scenario]
    limits: list[list[Limit]]
    jobs: list[_Job]
    folder: Path | None
    kept: dict[str, ByDirection[KeptRun]] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)
    reused: int = 0

    def keep(self, job: _Job, kept: ByDirection[KeptRun]) -> None:
        self.kept[job.key] = kept
        if self.folder:
            save_kept(self.folder, job.key, kept.map(lambda side: replace(side, algorithms=job.algorithms or None)))

    def fail(self, job: _Job, error: str) -> None:
        self.errors[job.key] = error


def sweep(
    scenario: Source,
    vary: Mapping[str, Sequence[Any]] | None = None,
    seeds: int | None = None,
    *,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    csv: bool = False,
    progress: Progress = no_progress,
) -> Sweep:
    """Run a scenario with every combination of some values, and with several seeds.

    Args:
        scenario: A bundled name, a path, a mapping, or what `load` returns.
        vary: The values of each key, such as `{"modems.period": ["5 s", "20 s"]}`. By default it is the scenario's own
            `sweep`.
        seeds: How many seeds each combination gets. By default it is the scenario's `sweep.seeds`.
        out: The folder for the results. If it holds an earlier sweep, the finished runs are kept and the failed ones
            are tried again. So are the runs of an algorithm of your own that has been edited since.
        overwrite: Whether to start afresh in `out`.
        workers: How many processes share the work. None means one for each core.
        scheduler: The address of a Dask cluster, to use in place of local processes.
        csv: Whether to write the tables as CSV too.
        progress: A function that is called with the work done and the work in all.
    """
    runner = JobRunner(workers, scheduler, progress)
    base = read_scenario(scenario)
    if vary and (left_out := [key for key in base.sweep.vary if key not in vary]):
        cause = f"the given values replace this whole grid, so {name_some(left_out)} will not vary"
        base.warn(["sweep", "vary"], cause)
    state = _begin(base, vary or base.sweep.vary, base.sweep.seeds if seeds is None else seeds, out, overwrite)
    waiting = {job.key: (job, state.variants[job.point], job.seed) for job in state.jobs}
    try:
        jobs = [job for key, job in waiting.items() if key not in state.kept]
        runner.run(run_and_keep, jobs, state.keep, state.fail, state.reused)
    finally:
        result = _collect(state, csv)
    return result


def _begin(
    base: Scenario, vary: Mapping[str, Sequence[Any]], seeds: int, out: str | PathLike[str] | None, overwrite: bool
) -> _State:
    """Check every point, open or resume the folder, and take up the runs that it has."""
    if "seed" in vary:
        raise InputError("seeds are not varied like other keys; use --seeds, which counts up from the scenario's")
    if seeds < 1:
        raise InputError("seeds must be at least 1")
    check_grid(vary, seeds)
    stored_keys = _stored_keys(out, overwrite)
    effect = GridEffect(vary)
    variants, limits = [], []
    for point in grid_points(vary):
        network = varied_network(base, point)
        effect.note(point, network)
        variants.append(network.scenario)
        limits.append(limits_of(network))
    if stored_keys is None:  # a stored sweep resumes, whatever it varies
        refuse_varied(vary, _NOT_IN_A_SWEEP, "a sweep")
        effect.refuse_idle_keys()
    stored_digests = {key.partition("-")[0] for key in stored_keys or ()}
    digests = ((scenario_digest(variant, stored_digests), own_algorithms(variant)) for variant in variants)
    jobs = [
        _Job(point, seed, f"{digest}-{seed}", algorithms)
        for point, (digest, algorithms) in enumerate(digests)
        for seed in range(base.seed, base.seed + seeds)
    ]
    folder = _open_or_resume(out, overwrite, jobs, stored_keys)
    mark_begun(folder, SweepSummary, {"name": base.name, "run_keys": [job.key for job in jobs]})
    kept = _take_up(folder, jobs, variants) if folder else {}
    return _State(base, labelled(vary), seeds, variants, limits, jobs, folder, kept, reused=len(kept))


def _take_up(folder: Path, jobs: list[_Job], variants: list[Scenario]) -> dict[str, ByDirection[KeptRun]]:
    """The runs in the folder, but for those of an algorithm that has changed. Earlier releases did not note that."""
    kept = {}
    edited: set[str] = set()
    for job in jobs:
        if found := read_kept(folder, job.key, variants[job.point]):
            before = found.first.algorithms or job.algorithms
            if changed := {name for name, digest in job.algorithms.items() if before.get(name) != digest}:
                edited |= changed
            else:
                kept[job.key] = found
    if edited:
        cause = f"the code of {name_some(sorted(edited))} has changed, so the runs that use it are made again"
        warn(cause, Place(str(folder)))
    if any(sides.first.is_outdated for sides in kept.values()):
        cause = "runs that an earlier dslnet made are kept as they are, without later figures and corrections"
        warn(f"{cause}; pass --force to make them again", Place(str(folder)))
    return kept


def _stored_keys(out: str | PathLike[str] | None, overwrite: bool) -> list[str] | None:
    """The runs of the study in `out`; None if there is no study to resume."""
    if out is None or overwrite or not (Path(out) / STUDY).is_file():
        return None
    return files.read_json(Path(out) / STUDY).get("run_keys") or []


def _open_or_resume(
    out: str | PathLike[str] | None, overwrite: bool, jobs: list[_Job], stored_keys: list[str] | None
) -> Path | None:
    """A folder is resumed if all its runs belong to this sweep, which may have more values or seeds."""
    if out is not None and stored_keys is not None:
        if not stored_keys or not set(stored_keys) <= {job.key for job in jobs}:
            cause = "this folder holds a different study; choose another, or pass --force to replace it"
            raise InputError(cause, Place(str(out)))
        return Path(out)
    return open_study(out, overwrite, _CONTENTS)


def _collect(state: _State, csv: bool) -> Sweep:
    """Write the tables and the summary. Directions are told apart only if some run has both."""
    ended = [job for job in state.jobs if job.key in state.kept or job.key in state.errors]
    finished = [
        Finished(job.point, job.seed, way, state.kept.get(job.key, ByDirection()).get(way), state.errors.get(job.key))
        for job in ended
        for way in state.variants[job.point].directions
    ]
    has_both = len(finished) > len(ended)
    by_direction = ByDirection[list[Finished]]({"down": []})
    for each in finished:
        by_direction.setdefault(each.direction if has_both else "down", []).append(each)
    means = by_direction.map(lambda alike: list(means_over_seeds(alike)))
    tables = {
        "results": results_table(finished, state.vary, has_both),
        "means": means_table(means, state.vary, has_both),
    }
    if folder := state.folder:
        for name, table in tables.items():
            files.write_parquet(folder / f"{name}.parquet", table)
            if csv or (folder / f"{name}.csv").exists():
                files.write_file(folder / f"{name}.csv", to_csv(table).encode())
    sides = means.map(lambda own: _summary(state, ended, finished, own))
    best = _best(sides)
    sides = sides.map(lambda side: replace(side, best=best))
    return Sweep(save_study(folder, sides), tables["results"], tables["means"], folder, sides)


def _summary(state: _State, ended: list[_Job], finished: list[Finished], means: list[Mean]) -> SweepSummary:
    judged = _judged(state)
    points = [SweepPoint(values, {}, judged.get(point)) for point, values in enumerate(grid_points(state.vary))]
    for mean in means:
        if mean.line is None:
            points[mean.point].figures[mean.metric.name] = mean.interval
    return SweepSummary(
        name=state.base.name,
        **origin_of(state.variants),
        vary=state.vary,
        seeds=state.seeds,
        run_keys=[job.key for job in state.jobs],
        complete=len(ended) == len(state.jobs),
        reused=state.reused,
        runs=len(ended),
        failed=[
            FailedRun(points[job.point].values, job.seed, state.errors[job.key])
            for job in ended
            if job.key in state.errors
        ],
        wci_violations=sum(each.kept.run.wci_violations for each in finished if each.kept),
        points=points,
    )


def _judged(state: _State) -> dict[int, Requirements]:
    """For each point with requirements, how its worst seed stood to them. A run that has not ended well fails."""
    by_point = defaultdict(list)
    for job in state.jobs:
        kept = state.kept.get(job.key)
        sides = kept.map(lambda side: side.lines) if kept else ByDirection({"down": {}})
        if found := judge(state.limits[job.point], sides, complete=kept is not None):
            by_point[job.point].append(found)
    return {point: _worst(seeds) for point, seeds in by_point.items()}


def _worst(seeds: list[Requirements]) -> Requirements:
    distances = shortfalls(seeds)
    return seeds[max(range(len(seeds)), key=lambda n: (not seeds[n].met, distances[n]))]


def _best(sides: ByDirection[SweepSummary]) -> dict[str, Any] | None:
    def total_rate_mbps(number: int) -> float:
        return sum(side.points[number].interval(side.rate_metric()).mean or 0.0 for side in sides.values())

    points = sides.first.points
    meeting = [number for number, point in enumerate(points) if point.requirements and point.requirements.met]
    return points[max(meeting, key=total_rate_mbps)].values if meeting else None
