"""The table of what each step of the script did to each line."""

from operator import itemgetter
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dslnet.report.render.table import Column, Table, table_of
from dslnet.results.run.effects import NOTABLE
from dslnet.results.run.line_figures import LineFigures
from dslnet.results.run.names import MOST_NAMED, moment
from dslnet.results.run.run import RunSide

_MOST_ROWS = 1_000
_MOST_PRINTED_ROWS = 30
_COUNTS = (LineFigures.retrains, LineFigures.errored_s, LineFigures.severely_errored_s, LineFigures.uas_s)


def changes_table(run: RunSide) -> Table:
    """For a terminal: the lines whose rate a step changed, unless the findings name them all or they are too many."""
    before_mbps = run.effects["before_mbps"].to_numpy()
    after_mbps = run.effects["after_mbps"].to_numpy()
    changed = (before_mbps > 0) & (after_mbps > 0) & (np.abs(after_mbps - before_mbps) > NOTABLE * before_mbps)
    effects = run.effects.filter(changed)
    is_useful = len(effects["line"].unique()) > MOST_NAMED and effects.num_rows <= _MOST_PRINTED_ROWS
    return effects_table(run, effects) if is_useful else Table([], [])


def effects_table(run: RunSide, effects: pa.Table) -> Table:
    effects = effects.append_column("change_mbps", pc.subtract(effects["after_mbps"], effects["before_mbps"]))
    largest = np.argsort(-np.abs(effects["change_mbps"].to_numpy()), kind="stable")[:_MOST_ROWS]
    rows: list[dict[str, Any]] = effects.take(np.sort(largest)).to_pylist()
    columns: list[Column[dict[str, Any]]] = [
        Column("Time", lambda row: moment(run.scenario, row["time_s"])),
        Column("Step", lambda row: f"end of {row['event']}" if row["began_s"] < row["time_s"] else row["event"]),
        Column("Line", itemgetter("line")),
        Column("Before (Mbit/s)", itemgetter("before_mbps"), ".2f"),
        Column("Worst (Mbit/s)", itemgetter("worst_mbps"), ".2f"),
        Column("After (Mbit/s)", itemgetter("after_mbps"), ".2f"),
        Column("Change (Mbit/s)", itemgetter("change_mbps"), "+z.2f"),
        Column("Steady after (s)", itemgetter("recovery_s"), ",.0f"),
    ]
    for metric in _COUNTS:
        columns.append(Column(metric.heading(), itemgetter(metric.name), metric.digits, metric.shown_from))
    table = table_of(rows, columns)
    if len(rows) < effects.num_rows:
        table.note = f"The {len(rows):,} largest changes of {effects.num_rows:,}. effects.parquet has all."
    return table
