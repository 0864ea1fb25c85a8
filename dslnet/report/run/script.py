"""The parts of a run's page that answer its question: the effects, the baseline, and the list of events."""

import numpy as np
import pyarrow.compute as pc

from dslnet.report.findings.baseline import beside_baseline
from dslnet.report.render.page import Section
from dslnet.report.render.table import Column, table_of
from dslnet.report.run.effects_table import effects_table
from dslnet.report.run.line_charts import together_chart
from dslnet.report.run.line_sections import FEW_LINES
from dslnet.report.run.line_series import LineSeries
from dslnet.report.studies import compare
from dslnet.report.studies.compare_brief import scores_section
from dslnet.results.run.effects import NOTABLE
from dslnet.results.run.events import Logged, is_kind, is_scripted, logged
from dslnet.results.run.names import moment
from dslnet.results.run.run import RunSide
from dslnet.vocabulary import EventKind

_MOST_ROWS = 2_000
_MOST_MARKS = 100
_ROUTINE = (
    *(EventKind.JOIN, EventKind.LEAVE, EventKind.SHOWTIME, EventKind.UPSHIFT, EventKind.DOWNSHIFT),
    *(EventKind.SMC_START, EventKind.SMC_APPLIED, EventKind.LOW_POWER, EventKind.WAKE),
    *(EventKind.QUEUED, EventKind.ADMITTED, EventKind.LEFT_QUEUE, EventKind.UNCOVERED_DIP),
)


def baseline_sections(run: RunSide) -> list[Section]:
    summary = beside_baseline(run)
    if summary is None:
        return []
    charts = {"baseline": compare.changes_chart(summary)}
    caption = f"Each dot is one line over the whole run, paired with itself under {summary.baseline}."
    changes = Section("Who gains and who loses", caption, charts, compare.comparison_table(summary))
    return [scores_section(summary, "Beside its baseline"), changes]


def most_affected(run: RunSide) -> list[str]:
    """A few lines: those that lose most and gain most by their own measure, or else some that come up."""
    effects = run.effects
    before_mbps, worst_mbps, after_mbps = (effects[f"{key}_mbps"].to_numpy() for key in ("before", "worst", "after"))
    was_up = before_mbps > 0
    share = np.divide(1.0, before_mbps, out=np.zeros(len(was_up)), where=was_up)
    fall = (2 * before_mbps - worst_mbps - after_mbps) * share
    rise = (after_mbps - before_mbps) * share
    chosen: dict[str, None] = {}
    for score, most in ((fall, 3), (rise, 2)):
        ranked = np.argsort(-score, kind="stable")[: np.count_nonzero(score > NOTABLE)]
        chosen |= dict.fromkeys(effects["line"].take(ranked).unique()[:most].to_pylist())
    return list(chosen) or effects["line"].filter(~was_up).unique()[:3].to_pylist()


def effects_sections(run: RunSide, series: LineSeries) -> list[Section]:
    if not run.effects.num_rows:
        return []
    lines = series.lines
    caption = "Dotted lines mark the steps of the script, and a spike is a dip between two samples."
    if len(lines) > FEW_LINES:
        lines = [line for line in most_affected(run) if line in lines] or lines[:1]
        caption = f"Some of the lines that it affects most. {caption}"
    if pc.any(run.effects["paired"]).as_py():
        caption += ' Under churn, "before" is the rate in the same run without the script.'
    steps_s = np.unique(run.effects["time_s"].to_numpy())
    chart = together_chart(run, series, lines, steps_s.tolist() if len(steps_s) <= _MOST_MARKS else [])
    return [
        Section(
            "What the script did",
            caption,
            {"rates": chart},
            effects_table(run, run.effects),
            folded="The effects, line by line",
        )
    ]


def events_sections(run: RunSide) -> list[Section]:
    """Of too many events, routine ones are the first to be left out."""
    events = run.events
    if not events.num_rows:
        return []
    routine = is_kind(events, *_ROUTINE).to_numpy() & ~is_scripted(events).to_numpy()
    kept = np.lexsort((events["time_s"].to_numpy(), routine))[:_MOST_ROWS]
    columns: list[Column[Logged]] = [
        Column("Time (s)", lambda event: event.time_s, ",.1f"),
        Column("When", lambda event: moment(run.scenario, event.time_s)),
        Column("Line", lambda event: event.line),
        Column("Event", lambda event: event.kind),
        Column("Detail", lambda event: event.detail),
        Column("Rate (Mbit/s)", lambda event: event.rate_mbps, ".2f"),
    ]
    table = table_of(logged(events.take(np.sort(kept)).sort_by("time_s")), columns)
    if len(kept) < events.num_rows:
        table.note = f"{len(kept):,} of {events.num_rows:,}, routine ones left out first. events.parquet has all."
    return [Section("Events", table=table)]
