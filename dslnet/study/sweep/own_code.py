"""What tells a sweep that a user's algorithm has been edited: a digest of its code, and of all that this refers to.

It is taken from the loaded objects and not from files. So it works in a notebook, and it ignores comments and the rest
of a script. It does not see a file that the algorithm reads, or a module that it imports, only once it runs.
"""

import contextlib
import hashlib
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

from pydantic import BaseModel

from dslnet.dsm import algorithms
from dslnet.scenario.model import Scenario
from dslnet.workers.pickling import algorithms_named_in

_PLAIN = (type(None), bool, int, float, complex, str, bytes)
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}


def own_algorithms(scenario: Scenario) -> dict[str, str]:
    """The digest of each of the user's algorithms that a scenario names."""
    named = algorithms_named_in(scenario, scenario.files) if algorithms.registered else ()
    own = {name: algorithms.registered[name] for name in sorted(named) if name in algorithms.registered}
    return {name: _digest(algorithm, algorithm.__module__.partition(".")[0]) for name, algorithm in own.items()}


def _digest(root: object, package: str) -> str:
    digest = hashlib.sha256()
    seen: dict[int, object] = {}  # it holds them too, so that no id is given out again
    waiting = [root]
    while waiting:
        thing = waiting.pop()
        if type(thing) in _PLAIN:
            digest.update(f"{thing!r},".encode())
        elif isinstance(thing, tuple) or id(thing) not in seen:
            seen[id(thing)] = thing
            parts = list(_parts(thing, package))
            waiting += [*parts, len(parts)]
    return digest.hexdigest()[:16]


def _parts(thing: Any, package: str) -> Iterator[object]:
    """What decides how a thing behaves. Of a library's functions, classes and modules, that is only their names."""
    match thing:
        case tuple() | list():
            yield from thing
        case set() | frozenset():  # their order differs from one process to the next
            yield from sorted(map(repr, thing))
        case dict():
            yield from thing.items()
        case CodeType():
            yield from (thing.co_code, thing.co_names, thing.co_consts)
        case ModuleType():
            yield _members(vars(thing)) if _is_own(thing.__name__, package) else thing.__name__
        case type() if _is_own(thing.__module__, package):
            yield from (thing.__bases__, _members(vars(thing)))
            if issubclass(thing, BaseModel):
                yield {name: (field.default, field.default_factory) for name, field in thing.model_fields.items()}
        case FunctionType() if _is_own(thing.__globals__.get("__name__", ""), package):
            yield from (thing.__code__, thing.__defaults__, thing.__kwdefaults__)
            yield thing.__closure__
            yield {name: thing.__globals__[name] for name in _names(thing.__code__) if name in thing.__globals__}
        case CellType():
            with contextlib.suppress(ValueError):  # it is empty
                yield thing.cell_contents
        case property():
            yield thing.fget
        case _ if callable(wrapped := getattr(thing, "__wrapped__", None)):  # a static method, a cache or a kernel
            yield wrapped
        case type() | FunctionType():
            yield thing.__qualname__
        case _:
            yield _state(thing)


def _members(namespace: Mapping[str, object]) -> dict[str, object]:
    """Without what Python and pydantic note there, such as the place in the file."""
    return {
        name: member
        for name, member in namespace.items()
        if not name.startswith("__") or isinstance(member, FunctionType)
    }


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def _state(thing: object) -> object:
    """What pickle would keep of it. An open file or a lock has only its type."""
    try:
        return thing.__reduce_ex__(2)
    except Exception:
        return type(thing)


def _is_own(module: str, package: str) -> bool:
    """Whether a module is in the algorithm's own package, or in no library at all."""
    top = module.partition(".")[0]
    folders = Path(getattr(sys.modules.get(module), "__file__", None) or "").parts
    return top != "dslnet" and (
        top == package or (top not in sys.stdlib_module_names and _LIBRARY_FOLDERS.isdisjoint(folders))
    )
