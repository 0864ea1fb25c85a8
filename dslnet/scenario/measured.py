"""Measurements in place of models: a whole channel, or one line's gain and noise."""

import io
from dataclasses import dataclass

import numpy as np

from dslnet.arrays import Floats, Ints
from dslnet.scenario.text import DataFile, decode


@dataclass(frozen=True)
class MeasuredChannel:
    gain: Floats  # power gain [tone, victim, disturber]
    frequency_hz: Floats  # rising
    lines: tuple[str, ...]


@dataclass(frozen=True)
class MeasuredLine:
    """Only the tones on which the gain was measured."""

    tones: Ints  # rising
    gain_db: Floats
    noise_dbm_hz: Floats  # NaN where it was not measured


def read_channel(file: DataFile) -> MeasuredChannel:
    arrays = np.load(io.BytesIO(file.content), allow_pickle=False)
    return MeasuredChannel(arrays["gain"], arrays["frequency_hz"], tuple(map(str, arrays["lines"])))


def read_line(file: DataFile) -> MeasuredLine:
    table = np.genfromtxt(io.StringIO(decode(file.content, file.path)), delimiter=",", skip_header=1)
    return MeasuredLine(table[:, 0].astype(np.int64), table[:, 1], table[:, 2])
