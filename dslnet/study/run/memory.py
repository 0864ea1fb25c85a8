"""Keeping the memory of a large run small between its batches."""

import contextlib
import gc
from collections.abc import Iterator
from itertools import count

from dslnet.plant.network import Network

_LINES_WORTH_COLLECTING = 50
_batches_so_far = count()  # in this process


def free_memory(network: Network) -> None:
    """Before a batch is built. The parts of the last refer to each other, so its arrays would otherwise linger."""
    if next(_batches_so_far) and len(network.lines) > _LINES_WORTH_COLLECTING:
        gc.collect()


@contextlib.contextmanager
def frozen_plant(batches: list[list[int]]) -> Iterator[None]:
    """Keep what exists already out of the collections between batches, each of which would go through a whole town."""
    if len(batches) == 1 or gc.get_freeze_count():
        yield
        return
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
