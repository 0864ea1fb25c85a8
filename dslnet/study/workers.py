"""Running tasks here, on local processes or on a Dask cluster, with the same results everywhere."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from dataclasses import dataclass
from itertools import islice
from typing import Any, Generic, TypeVar

from threadpoolctl import threadpool_limits

from dslnet.dsm import algorithms
from dslnet.errors import InputError, InputWarning, RunError

Task = TypeVar("Task")
Progress = Callable[[float, float], None]  # (done, total)

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_CONNECT_TIMEOUT_S = 10


def no_progress(done: float, total: float) -> None:
    """The default `progress`."""


@dataclass
class Outcome(Generic[Task]):
    """A task's value, or else what went wrong."""

    task: Task
    value: Any = None
    error: str | None = None


def core_count() -> int:
    from loky import cpu_count

    return int(cpu_count())


def run_tasks(
    function: Callable[[Task], Any], tasks: Iterable[Task], workers: int = 1, scheduler: str | None = None
) -> Generator[Outcome[Task], None, None]:
    """Outcomes as they finish. One task's failure does not stop the others. Tasks are drawn as they are needed."""
    if workers < 1:
        raise InputError("there must be at least 1 worker")
    if scheduler is None and workers == 1:
        results: Iterator[tuple[Task, _Result]] = ((task, _attempt(function, task, {})) for task in tasks)
    else:
        results = (
            _on_dask(function, iter(tasks), scheduler) if scheduler else _on_processes(function, iter(tasks), workers)
        )
    said: set[str] = set()
    for task, (value, error, messages) in results:
        for message in messages:
            if message not in said:
                said.add(message)
                warnings.warn(message, InputWarning, stacklevel=1)
        yield Outcome(task, value, error)


_Result = tuple[Any, str | None, list[str]]  # value, error, warnings


def _attempt(function: Callable[[Task], Any], task: Task, registered: dict[str, Any]) -> _Result:
    algorithms.registered.update(registered)
    value, problem = None, None
    with threadpool_limits(1), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            value = function(task)
        except (InputError, RunError) as error:
            problem = str(error)
        except Exception as error:
            problem = f"{type(error).__name__}: {error}"
    return value, problem, [str(warning.message) for warning in caught if warning.category is InputWarning]


def _on_processes(
    function: Callable[[Task], Any], tasks: Iterator[Task], workers: int
) -> Iterator[tuple[Task, _Result]]:
    """loky starts fresh interpreters and ships classes by value: no `__main__` guard is needed, and notebooks work."""
    from loky import ProcessPoolExecutor

    suspects: list[Task] = []  # those in hand when a worker died; each is tried again alone
    while True:
        environment = dict.fromkeys(_THREAD_VARIABLES, "1")
        executor = ProcessPoolExecutor(workers, env=environment, initializer=_follow_parent)
        running: dict[Any, Task] = {}
        try:
            while True:
                alone = bool(suspects)
                for task in [suspects.pop()] if alone else islice(tasks, workers - len(running)):
                    running[executor.submit(_attempt, function, task, algorithms.registered)] = task
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    result = future.result()
                    yield running.pop(future), result
        except BrokenExecutor:
            if alone:
                yield from ((task, (None, "its worker process died", [])) for task in running.values())
            else:
                suspects += running.values()
        finally:
            executor.shutdown(kill_workers=True)


def _follow_parent() -> None:
    """In a worker: leave Ctrl-C to the parent, and do not outlive a parent that is killed."""

    def watch() -> None:
        while os.getppid() == first_parent:
            time.sleep(1)
        os._exit(1)

    first_parent = os.getppid()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _on_dask(function: Callable[[Task], Any], tasks: Iterator[Task], scheduler: str) -> Iterator[tuple[Task, _Result]]:
    """Scenarios and results travel in messages. Dask runs the tasks of a lost worker again by itself."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask; install dslnet with its `cluster` extra") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from None
    with client:
        running: dict[Any, Task] = {}
        finished = as_completed(loop=client.loop)
        while True:
            for task in islice(tasks, max(2 * sum(client.nthreads().values()) + 2 - len(running), 0)):
                parcel = _Parcel(function, task, algorithms.registered)
                running[future := client.submit(parcel.attempt, pure=False)] = task
                finished.add(future)
            if not running:
                return
            future = next(finished)
            try:
                result = future.result()
            except Exception as error:
                result = None, f"{type(error).__name__}: {error}", []
            yield running.pop(future), result


@dataclass
class _Parcel(Generic[Task]):
    """Keeps a task opaque to Dask, which would otherwise search it for futures and keys."""

    function: Callable[[Task], Any]
    task: Task
    registered: dict[str, Any]

    def attempt(self) -> _Result:
        return _attempt(self.function, self.task, self.registered)
