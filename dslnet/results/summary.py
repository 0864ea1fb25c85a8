"""summary.json: the scalars of a run."""

import platform
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any

import numpy as np
import pyarrow as pa

import dslnet
from dslnet.results.tables import FORMAT
from dslnet.scenario.model import Scenario


@dataclass
class Totals:
    """What some of a run's groups add to its summary."""

    lines: dict[str, dict[str, Any]] = field(default_factory=dict)
    counts: Counter[str] = field(default_factory=Counter)
    simulated_s: float = 0.0
    finished: bool = True


def summarise(
    scenario: Scenario, lines: Sequence[str] | None, parts: Sequence[Totals], episodes: pa.Table | None
) -> dict[str, Any]:
    """The summary of `parts`. It is complete if they cover all `lines` for the whole duration."""
    found = {name: figures for part in parts for name, figures in part.lines.items()}
    counts = sum((part.counts for part in parts), Counter[str]())
    simulated_s = min((part.simulated_s for part in parts), default=0.0)
    rows = [] if episodes is None else episodes.select(["start_s", "cause", "outcome", "settle_s"]).to_pylist()
    rows = [row for row in rows if row["start_s"] >= scenario.record.warm_up_s]
    by_cause = defaultdict(list)
    for row in rows:
        by_cause[row["cause"]].append(row)
    return {
        "format": FORMAT,
        "name": scenario.name,
        "complete": lines is not None and len(found) == len(lines) and all(part.finished for part in parts),
        "seed": scenario.seed,
        "duration_s": scenario.duration_s,
        "simulated_s": simulated_s,
        "versions": versions(),
        "updates": counts["updates"],
        "wci": {"mode": scenario.wci, "violations": counts["violations"]},
        "smc": {name: counts[name] for name in ("optimisations", "isb_fallbacks", "messages", "message_bytes")},
        "episodes": settling(rows) | {"by_cause": {cause: settling(by_cause[cause]) for cause in sorted(by_cause)}},
        "lines": {name: found[name] for name in lines or () if name in found},
    }


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "numba", "simpy")}
    return {"dslnet": dslnet.__version__, "python": platform.python_version(), **libraries}


def settling(episodes: Iterable[dict[str, Any]]) -> dict[str, Any]:
    """Counts by outcome, and percentiles of the time to settle among the episodes that did."""
    outcomes: Counter[str] = Counter()
    times_s = []
    for episode in episodes:
        outcomes[episode["outcome"]] += 1
        if episode["outcome"] == "settled":
            times_s.append(episode["settle_s"])
    shares = {"median_settle_s": 50, "p90_settle_s": 90, "p99_settle_s": 99, "max_settle_s": 100}
    return {
        "count": outcomes.total(),
        "settled": len(times_s),
        "unsettled": outcomes.total() - len(times_s),
        **{outcome: outcomes[outcome] for outcome in ("interrupted", "oscillating", "unfinished")},
        **{name: float(np.percentile(times_s, share)) if times_s else None for name, share in shares.items()},
    }
