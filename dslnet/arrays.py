"""The array types that every layer passes around, aligned blocks, and the check of an array from a user's code."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dslnet.errors import shorten

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Precision = type[np.floating[Any]]

_CACHE_LINE_BYTES = 64
_LARGE_ARRAY_BYTES = 16 * 2**20


@cache  # once in each process
def reuse_large_arrays() -> None:
    """glibc hands large freed arrays back to the system, until it has seen a larger one freed.

    Fetching their pages again would be a tenth of the time of an SMC's plan.
    """
    bytes(_LARGE_ARRAY_BYTES)


def aligned_rows(rows: int, length: int, precision: Precision = np.float32) -> Floats:
    """Zeros, whose rows are lengthened so that each begins on a line of the processor's cache."""
    step = _CACHE_LINE_BYTES // 4
    length = -(-length // step) * step
    values = np.zeros(rows * length + step, dtype=precision)
    first = -values.ctypes.data % _CACHE_LINE_BYTES // values.itemsize
    return values[first : first + rows * length].reshape(rows, length)


def _real_array(value: object) -> Floats | None:
    try:
        array = np.asarray(value)
    except ValueError:  # rows of different lengths
        return None
    return array.astype(np.float64) if array.ndim and array.dtype.kind in "biuf" else None


def finite_array(value: object) -> Floats | None:
    """A copy of `value` as an array; None unless it holds finite, real numbers."""
    array = _real_array(value)
    return array if array is not None and np.isfinite(array).all() else None


def describe_array(value: object) -> str:
    """What stood where an array was expected, for a message."""
    array = _real_array(value)
    if array is None:
        return shorten(value)
    return f"an array with the shape {array.shape}" + ("" if np.isfinite(array).all() else " that has NaN or infinity")
