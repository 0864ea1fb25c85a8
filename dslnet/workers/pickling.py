"""A task on its way to a worker, and what comes back.

A pickled task is plain bytes, and is opened only when it runs. So whatever is wrong with it fails that task alone.
"""

import contextlib
import gc
import io
import pickle
import threading
import warnings
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import cloudpickle
from threadpoolctl import threadpool_limits

from dslnet.dsm import algorithms
from dslnet.errors import InputError, InputWarning, RunError
from dslnet.scenario.keys.modem import ModemSettings
from dslnet.scenario.keys.smc import Smc
from dslnet.workers.plugins import told_at_plugin

Heard = tuple[str, type[Warning]]


class Reply(NamedTuple):
    """A worker's answer to a task: its value or its error, and its warnings."""

    value: Any = None
    error: str | None = None
    warnings: Sequence[Heard] = ()


class TaskPickler:
    """A pickler of tasks. The `shared` objects go once to each worker, as `shared_data`; a task only refers to them."""

    def __init__(self, shared: Sequence[Hashable]) -> None:
        self._positions = {each: position for position, each in enumerate(dict.fromkeys(shared))}
        self._named_in_cargo: set[str] = set()
        self.shared_data = _dumps(list(self._positions), {}, self._named_in_cargo) if shared else b""

    def pack(self, function: Callable[[Any], Any], task: Any) -> bytes:
        """Of users' algorithms it takes along only those that the task names."""
        named = set(self._named_in_cargo)
        work = _dumps((function, task), self._positions, named)
        return pickle.dumps((work, {name: _pack_algorithm(name) for name in named & algorithms.registered.keys()}))


def algorithms_named_in(content: Any, skipped: Sequence[Hashable]) -> set[str]:
    """The algorithms that `content` mentions anywhere, but for its large `skipped` parts."""
    named: set[str] = set()
    _dumps(content, dict.fromkeys(skipped, 0), named)
    return named


def _dumps(content: Any, positions: dict[Hashable, int], named: set[str]) -> bytes:
    """Adds the algorithms that `content` mentions to `named`."""
    shared_kinds = {type(each) for each in positions}

    class Pickler(cloudpickle.Pickler):
        def persistent_id(self, part: Any) -> int | None:
            return positions.get(part) if type(part) in shared_kinds else None

        def reducer_override(self, part: Any) -> Any:
            if isinstance(part, ModemSettings | Smc) and part.algorithm:
                named.add(part.algorithm)
            return super().reducer_override(part)

    buffer = io.BytesIO()
    Pickler(buffer).dump(content)
    return buffer.getvalue()


def _pack_algorithm(name: str) -> bytes:
    try:
        return bytes(cloudpickle.dumps(algorithms.registered[name]))
    except Exception as error:
        remedy = "let it make that object itself, or use one worker"
        raise InputError(f"algorithm {name!r} cannot be sent to a worker ({error}); {remedy}") from None


def attempt(work: Callable[[], Any]) -> Reply:
    try:
        return Reply(work())
    except (InputError, RunError) as error:
        return Reply(error=str(error))
    except Exception as error:
        return Reply(error=told_at_plugin(error) or f"{type(error).__name__}: {error}")


def open_and_attempt(pickled: bytes, shared_data: bytes) -> Reply:
    """In a worker, which may run several tasks at once on its threads."""
    with _TASKS.running() as heard:
        reply = attempt(lambda: _open(pickled, shared_data)())
    return reply._replace(warnings=list(heard))


def _open(pickled: bytes, shared_data: bytes) -> Callable[[], Any]:
    work, packed_algorithms = pickle.loads(pickled)
    for name, packed in packed_algorithms.items():
        try:
            algorithms.registered[name] = pickle.loads(packed)
        except Exception as error:
            remedy = "install its module there, or define the class in the script that starts the job"
            raise RunError(f"a worker cannot load algorithm {name!r} ({error}); {remedy}") from None

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, position: int) -> Any:
            return _unpack_shared_data(shared_data)[position]

    function, task = Unpickler(io.BytesIO(work)).load()
    return lambda: function(task)


@lru_cache(maxsize=1)
def _unpack_shared_data(shared_data: bytes) -> Any:
    """It is frozen until the next comes, or each collection of garbage would go through all of it."""
    gc.unfreeze()
    gc.collect()
    shared = pickle.loads(shared_data)
    gc.freeze()
    return shared


class _RunningTasks:
    """Warning filters and thread limits belong to the whole process: the first task sets them, the last restores."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._settings = contextlib.ExitStack()
        self._heard: dict[int, dict[Heard, None]] = {}  # by thread

    @contextlib.contextmanager
    def running(self) -> Iterator[dict[Heard, None]]:
        """Gives the warnings of this thread, each once."""
        thread = threading.get_ident()
        with self._lock:
            if not self._heard:
                self._set_up()
            heard = self._heard[thread] = {}
        try:
            yield heard
        finally:
            with self._lock:
                del self._heard[thread]
                if not self._heard:
                    self._settings.close()

    def _set_up(self) -> None:
        show_as_usual = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
            heard = self._heard.get(threading.get_ident())
            if heard is None:
                show_as_usual(message, category, *where, **more)
            else:
                heard[str(message), _known_everywhere(category)] = None

        self._settings.enter_context(threadpool_limits(1))
        self._settings.enter_context(warnings.catch_warnings())
        warnings.simplefilter("always")  # the caller's own filters decide
        warnings.showwarning = show


def _known_everywhere(category: type[Warning]) -> type[Warning]:
    return next(kind for kind in category.__mro__ if kind is InputWarning or kind.__module__ == "builtins")


_TASKS = _RunningTasks()
