"""Statistics over a run's tables, and over the seeds of a sweep."""

import math
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dslnet.arrays import Floats, Ints


def mean_and_interval(values: Sequence[float]) -> tuple[float | None, float | None, float | None]:
    """The mean, and the ends of its 95 % Student-t interval where there are at least two values."""
    if len(values) < 2:
        return (float(values[0]) if values else None), None, None
    from scipy.special import stdtrit

    mean = float(np.mean(values))
    half = float(stdtrit(len(values) - 1, 0.975) * np.std(values, ddof=1)) / math.sqrt(len(values))
    return mean, mean - half, mean + half


def sample_grid(samples: pa.Table, lines: Sequence[str]) -> tuple[Floats, tuple[Ints, Ints]]:
    """The times of the samples, and each row's position in a [line, time] array."""
    times_s, column = np.unique(samples["time_s"].to_numpy(), return_inverse=True)
    return times_s, (pc.index_in(samples["line"], pa.array(lines, pa.string())).to_numpy(), column)


def thinned(series: Floats, most: int) -> Ints:
    """Positions of at most `most` points that keep both ends, and each stretch's lowest, highest and first gap."""
    if len(series) <= most:
        return np.arange(len(series))
    width = math.ceil(len(series) / max((most - 2) // 3, 1))
    stretches = np.pad(series, (0, -len(series) % width), mode="edge").reshape(-1, width)
    gaps = np.isnan(stretches)
    picks = [np.where(gaps, np.inf, stretches).argmin(1), np.where(gaps, -np.inf, stretches).argmax(1)]
    picks.append(np.where(gaps.any(1), gaps.argmax(1), picks[0]))
    chosen = np.minimum(np.array(picks) + np.arange(len(stretches)) * width, len(series) - 1)
    return np.union1d(chosen, [0, len(series) - 1])


def total_rate_series(samples: pa.Table, most: int = 600) -> dict[str, list[float]]:
    times_s, column = np.unique(samples["time_s"].to_numpy(), return_inverse=True)
    total_mbps = np.bincount(column, samples["rate_mbps"].to_numpy(), len(times_s)).astype(float)
    kept = thinned(total_mbps, most)
    return {"time_s": times_s[kept].tolist(), "rate_mbps": total_mbps[kept].round(4).tolist()}
