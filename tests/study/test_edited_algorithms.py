"""A resumed sweep knows whether a registered algorithm is still the same, even if that has no file."""

import json
from pathlib import Path

import pytest

import dslnet
from dslnet.study.sweep.own_code import own_algorithms
from tests.helpers import pair

CELL = """
import functools, threading
import numpy as np
import dslnet

SHAPE, NAMES, LOCK = {"levels": np.array([0.11])}, {"a", "b"}, threading.Lock()

@functools.cache
def helper():
    return 0.22

class Base(dslnet.Algorithm):
    share = 0.33

    @functools.cached_property
    def once(self):
        return 0.44

    @property
    def always(self):
        return 0.55

def make(factor):
    class Mine(Base):
        def update(self, noise_w, default=0.66):
            with LOCK:
                shares = [SHAPE["levels"][0] * helper() for _ in NAMES]
            return shares[0] * factor * default * self.share * self.once * self.always * self.line.flat_w()
    return Mine

dslnet.register_algorithm("mine", make(0.77))
"""
LATER = pair(duration="2 min", events=[{"at": "1 min", "set": {"down": {"algorithm": "mine"}}}])


def digests(cell):
    exec(cell, {"__name__": "__main__"})
    return own_algorithms(dslnet.load(LATER))


@pytest.mark.parametrize("number", [f"0.{digit}{digit}" for digit in range(1, 8)])
def test_every_value_that_it_uses_counts(number):
    assert digests(CELL) == digests("\n\n" + CELL) != digests(CELL.replace(number, "0.5"))


def test_a_run_that_was_stored_without_a_digest_is_kept():
    digests(CELL)
    dslnet.sweep(LATER, {"modems.weight": [1]}, 1, out="out", workers=1)
    (path,) = Path("out/runs").iterdir()
    kept = json.loads(path.read_text())
    assert list(kept.pop("algorithms")) == ["mine"]
    path.write_text(json.dumps(kept))
    assert dslnet.sweep(LATER, {"modems.weight": [1]}, 1, out="out", workers=1).summary["reused"] == 1
