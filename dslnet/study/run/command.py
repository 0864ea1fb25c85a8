"""A whole run, from a scenario to its tables, on one process or many."""

import contextlib
import time
from collections.abc import Callable, Iterator
from os import PathLike
from typing import Any

import pyarrow as pa
from threadpoolctl import threadpool_limits

from dslnet.engine.batch import Batch, split_into_batches
from dslnet.errors import RunError
from dslnet.plant.network import Network
from dslnet.provision.checks.scenario import checked_network
from dslnet.results.run.run import Run, open_store
from dslnet.results.run.summary import Totals, summarise
from dslnet.results.storage.store import BASELINE, MemoryStore, Store
from dslnet.results.storage.tables import SCHEMAS
from dslnet.scenario.loading.load import Source, read_baseline
from dslnet.study.run.interrupts import deferred_interrupts
from dslnet.study.run.memory import free_memory, frozen_plant
from dslnet.workers.pool import Outcome, Progress, no_progress, run_tasks

_PROGRESS_EVERY_S = 0.1
_SAVE_EVERY_S = 3.0


def run(
    scenario: Source,
    *,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int = 1,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Run:
    """Simulate a scenario, and its `baseline` if it names one.

    Args:
        scenario: A bundled name, a path, a mapping, or what `load` returns.
        out: The folder for the results. Without it they are kept in memory.
        overwrite: Whether to replace earlier results in `out`.
        workers: How many processes share the groups of lines that do not couple.
        scheduler: The address of a Dask cluster, to use in place of local processes.
        progress: A function that is called with the simulated seconds done and in all.
    """
    network = checked_network(scenario, timed=True)
    if not network.scenario.baseline:
        return run_network(network, open_store(out, network.scenario, overwrite), workers, scheduler, progress)
    baseline = checked_network(read_baseline(network.scenario), timed=True)
    own_s = network.scenario.duration_s
    total_s = own_s + baseline.scenario.duration_s
    store = open_store(out, network.scenario, overwrite)
    result = run_network(network, store, workers, scheduler, lambda done_s, _: progress(done_s, total_s))
    store = open_store(result.folder and result.folder / BASELINE, baseline.scenario)
    result.baseline = run_network(
        baseline, store, workers, scheduler, lambda done_s, _: progress(own_s + done_s, total_s)
    )
    return result


def run_network(
    network: Network, store: Store, workers: int = 1, scheduler: str | None = None, progress: Progress = no_progress
) -> Run:
    scenario, batches = network.scenario, split_into_batches(network)
    parts: list[Totals] = []

    def tell(fraction: float) -> None:
        progress((len(parts) + fraction) / len(batches) * scenario.duration_s, scenario.duration_s)

    def save_summary() -> dict[str, Any]:
        summary = summarise(scenario, network, parts, store.put_in_order())
        store.write_summary(summary)
        return summary

    try:
        if scheduler or (workers != 1 and len(batches) > 1):
            for totals in _run_elsewhere(network, batches, store, workers, scheduler):
                parts.append(totals)
                tell(0.0)
        else:
            with threadpool_limits(1), deferred_interrupts() as interrupted, frozen_plant(batches):
                for groups in batches:
                    free_memory(network)
                    _run_here(Batch(network, groups, store), scenario.duration_s, parts, tell, interrupted)
    except BaseException:
        with contextlib.suppress(Exception):
            save_summary()
        raise
    tell(0.0)
    return Run(save_summary(), store, scenario)


def _run_here(
    batch: Batch, duration_s: float, parts: list[Totals], tell: Callable[[float], None], interrupted: list[int]
) -> None:
    """Add the batch's totals to `parts`, even if it stops early."""
    next_word_s, next_save_s = 0.0, time.monotonic() + _SAVE_EVERY_S

    def pulse() -> None:
        nonlocal next_word_s, next_save_s
        if (now_s := time.monotonic()) >= next_word_s:
            if interrupted:
                raise KeyboardInterrupt
            next_word_s = now_s + _PROGRESS_EVERY_S
            tell(batch.clock.now / duration_s)
            if now_s >= next_save_s:
                next_save_s = now_s + _SAVE_EVERY_S
                batch.flush()

    try:
        batch.advance(duration_s, pulse)
    except BaseException:
        with contextlib.suppress(Exception):
            totals = batch.close()
            totals.finished = False
            parts.append(totals)
        raise
    parts.append(batch.close())


def _run_elsewhere(
    network: Network, batches: list[list[int]], store: Store, workers: int, scheduler: str | None
) -> Iterator[Totals]:
    """Store each batch's tables in the order of the batches, whichever finishes first."""
    early: dict[int, Outcome[Any]] = {}
    upcoming = (groups[0] for groups in batches)
    due = next(upcoming)
    tasks = ((network, groups) for groups in batches)
    with contextlib.closing(run_tasks(_run_batch, tasks, workers, scheduler, shared=[network])) as outcomes:
        for outcome in outcomes:
            if outcome.error:
                raise RunError(outcome.error)
            early[outcome.task[1][0]] = outcome
            while due in early:
                totals, tables = early.pop(due).value
                for name, table in tables.items():
                    store.append(name, table)
                yield totals
                due = next(upcoming, -1)


def _run_batch(task: tuple[Network, list[int]]) -> tuple[Totals, dict[str, pa.Table]]:
    network, groups = task
    free_memory(network)
    batch = Batch(network, groups, store := MemoryStore())
    batch.advance(network.scenario.duration_s)
    return batch.close(), {name: store.read(name) for name in SCHEMAS}
