"""The one way in which kernels are compiled.

numba's cache does not notice a change in another file, so a kernel uses only the kernels and constants of its
own file. It keeps the cache beside the source, or in the user's cache folder where that is read-only.
"""

import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding as llvm
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Everything in `fastmath` except the promise that no infinity or NaN occurs.
_FAST_MATH = {"nsz", "arcp", "contract", "reassoc"}

# A compiled loop adds up one by one if an array that it writes lies within one stride of an array that it reads, and
# else by vectors. Short arrays can lie so close by chance, and then the last digits would differ from run to run.
# With no second, narrower loop of vectors, an array that is shorter than a stride is always added up one by one.
llvm.set_option("", "-enable-epilogue-vectorization=false")

_uncached: list[str] = []  # the kernels for which no folder can be written


def kernel(function: Function) -> Function:
    """Compile `function` on its first call, and cache the result."""
    return _compile(function, _FAST_MATH)


def finite_kernel(function: Function) -> Function:
    """The same for a function that never meets infinity or NaN, which lets minima and maxima be vectorised."""
    return _compile(function, True)


def threaded_kernel(function: Function) -> Function:
    """A finite kernel that lets other threads run meanwhile."""
    return _compile(function, True, nogil=True)


def _compile(function: Function, fast_math: set[str] | bool, nogil: bool = False) -> Function:
    # Unless it is inlined, a kernel that another calls has two copies that may sum in different orders, and which
    # one runs depends on whether this process compiled it or found it in the cache.
    options: dict[str, Any] = {"fastmath": fast_math, "error_model": "numpy", "forceinline": True, "nogil": nogil}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        _uncached.append(function.__name__)
        message = "kernels cannot be cached, so every run compiles them; set NUMBA_CACHE_DIR to a writable folder"
        warnings.warn(message, stacklevel=1)
        return cast(Function, numba.njit(**options)(function))


class _FirstCompilation(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce: Callable[[], None] | None = announce

    def on_start(self, event: Any) -> None:
        if announce := self._announce:
            self._announce = None
            announce()

    def on_end(self, event: Any) -> None:
        """Only the start is news."""


def kernels_are_kept() -> bool:
    return not _uncached


def when_compiling(announce: Callable[[], None]) -> AbstractContextManager[Any]:
    """Within this context, call `announce` once if a kernel is not in the cache."""
    return cast(AbstractContextManager[Any], event.install_listener("numba:compile", _FirstCompilation(announce)))
