"""The short table under a run's answer: the lines that matter, with the figures that bear on that answer."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from dslnet.directions import ByDirection
from dslnet.report.answers.baseline import WhoPays
from dslnet.report.answers.run import Rates, RunAnswer
from dslnet.report.answers.step_ranking import told_fate
from dslnet.report.answers.trouble import is_troubled
from dslnet.report.findings.errors import TROUBLE_S
from dslnet.report.render.table import Column, Table, joined_table, metric_column, name_column, span_column, table_of
from dslnet.report.run.line_table import most_troubled_first
from dslnet.results.metric import Metric, Use, metrics_of
from dslnet.results.run.effects import NOTABLE, StepEffects
from dslnet.results.run.line_figures import NOTABLE_UNSERVED, LineFigures
from dslnet.results.run.names import moment
from dslnet.results.run.run import RunSide
from dslnet.wording import count

Row = tuple[str, LineFigures]

_FEW_LINES = 4  # so few are all shown
_MOST_LINES = 6
_NOTABLE_SHARE = 0.01  # of a line's showtime under its target


def brief_table(sides: ByDirection[RunSide], answers: ByDirection[RunAnswer]) -> Table:
    lines = sides.first.lines
    mattering = list(dict.fromkeys(name for way, side in sides.items() for name in _mattering(side, answers[way])))
    shown = set((mattering or _slowest_first(lines))[:_MOST_LINES]) if len(lines) > _FEW_LINES else set(lines)
    names = [name for name in lines if name in shown]
    metrics = _metrics([side.lines[name] for side in sides.values() for name in names], sides.first, answers.first)
    table = joined_table(
        ByDirection(
            (way, table_of([(name, side.lines[name]) for name in names], _columns(side, answers[way], metrics)))
            for way, side in sides.items()
        )
    )
    table.note = _which_step(sides, answers) if metrics else ""
    if rest := len(lines) - len(names):
        which = "are slowest" if not mattering else "matter most" if len(mattering) > _MOST_LINES else None
        shows_changes = answers.first.step or sides.first.baseline
        quiet = f"The other {count(rest, 'line')} had no trouble{' or loss' if shows_changes else ''}."
        table.note = (
            f"{f'These {len(names)} of {len(lines):,} lines {which}.' if which else quiet} {table.note}".strip()
        )
    return table


def _which_step(sides: ByDirection[RunSide], answers: ByDirection[RunAnswer]) -> str:
    """Where the script has other events too, the rates of a step stand beside counts that may come from those."""
    scenario = sides.first.scenario
    moments = dict.fromkeys(moment(scenario, answer.step.time_s) for answer in answers.values() if answer.step)
    if not moments or len(scenario.events) < 2:
        return ""
    return f"Rates are for the step at {' or '.join(moments)}, and counts for the whole run."


def _slowest_first(lines: Mapping[str, LineFigures]) -> list[str]:
    """By the rate that the table shows. Lines that were never switched on have none, and come last."""

    def slowness(name: str) -> tuple[bool, float]:
        line = lines[name]
        return not line.online_s, line.delivered_mbps if line.usable_mbps is None else line.usable_mbps

    return sorted(lines, key=slowness)


def _mattering(run: RunSide, answer: RunAnswer) -> list[str]:
    """The lines that the requirements or the answer name, then those that lose most, and then those in trouble."""
    required = run.summary.requirements
    names = [each.line for each in (*required.failed, *required.nearest)] if required else []
    names += [name for finding in answer.findings if isinstance(finding, WhoPays) for name in finding.lines]
    if answer.step:
        names += _losing(answer.step) or _told(answer.step)
    if run.baseline:
        changes = {
            name: abs(_change(run, name) or 0.0) / (line.delivered_mbps or 1) for name, line in run.lines.items()
        }
        names += sorted((name for name in changes if changes[name] > NOTABLE), key=changes.__getitem__, reverse=True)
    unserved = {name: line.unserved_share or 0.0 for name, line in run.lines.items()}
    names += sorted((name for name in unserved if unserved[name] >= NOTABLE_UNSERVED), key=lambda name: -unserved[name])
    return names + [
        name
        for name in most_troubled_first(run.lines)
        if is_troubled(line := run.lines[name]) or line.under_target_s > _NOTABLE_SHARE * line.showtime_s
    ]


def _losing(step: StepEffects) -> list[str]:
    start_mbps = np.where(step["before_mbps"] > 0, step["before_mbps"], np.nan)
    kept = (step["usable_after_mbps"] + step["worst_mbps"]) / (2 * start_mbps)
    return [step["line"][row] for row in np.argsort(kept, kind="stable") if kept[row] < 1 - NOTABLE / 2]


def _told(step: StepEffects) -> list[str]:
    """The lines that the answer is about."""
    fate = told_fate(step)
    return list(dict(step.by_fate())[fate]["line"]) if fate else []


def _change(run: RunSide, name: str) -> float | None:
    before = run.baseline.lines.get(name) if run.baseline else None
    if before is None or before.usable_mbps is None or (usable_mbps := run.lines[name].usable_mbps) is None:
        return None
    return usable_mbps - before.usable_mbps


def _metrics(lines: list[LineFigures], run: RunSide, answer: RunAnswer) -> list[Metric[Any]]:
    """The figures that some shown line has, and those that the requirements limit."""
    required = run.summary.requirements
    limited = [each.metric() for each in (*required.failed, *required.nearest)] if required else []
    least: dict[Metric[Any], float] = {LineFigures.errored_s: TROUBLE_S, LineFigures.uas_s: TROUBLE_S}
    least[LineFigures.under_target_s] = TROUBLE_S
    left_out: list[Metric[Any]] = [LineFigures.usable_mbps] if answer.step else []
    if not any(line.under_target_s >= TROUBLE_S for line in lines):
        left_out.append(LineFigures.target_mbps)
    if any(isinstance(finding, Rates) for finding in answer.findings):
        limited.append(LineFigures.mean_rate_mbps)
    if any(line.usable_mbps is None for line in lines):
        limited.append(LineFigures.delivered_mbps)
    return [
        metric
        for metric in metrics_of(LineFigures)
        if metric in limited
        or (
            (Use.BRIEF in metric.use and metric not in left_out)
            and any(
                (metric.of(line) or 0.0) > least.get(metric, 0.0) or metric is LineFigures.usable_mbps for line in lines
            )
        )
    ]


def _columns(run: RunSide, answer: RunAnswer, metrics: list[Metric[Any]]) -> list[Column[Row]]:
    columns: list[Column[Row]] = [name_column(), *(_step_columns(answer.step) if answer.step else [])]
    for metric in metrics:
        if metric is LineFigures.usable_mbps and answer.step:
            columns.append(metric_column(metric, "Usable, whole run"))
        else:
            columns.append(span_column(metric) if metric.unit == "s" else metric_column(metric))
        if metric is LineFigures.usable_mbps:
            columns.append(Column("Change (Mbit/s)", lambda row: _change(run, row[0]), "+z.2f"))
    return columns


def _step_columns(step: StepEffects) -> list[Column[Row]]:
    def cell(column: str) -> Callable[[Row], float | None]:
        by_line: Mapping[str, float] = dict(zip(step["line"], step[column].tolist(), strict=True))
        return lambda row: by_line.get(row[0])

    titles = {
        "usable_before_mbps": "Without script" if step.paired else "Before",
        "worst_mbps": "Worst",
        "usable_after_mbps": "After",
    }
    dips = step["worst_mbps"] < (1 - NOTABLE) * np.minimum(step.start_mbps, step["after_mbps"])
    if not (dips & (step["before_mbps"] + step["worst_mbps"] > 0)).any():
        del titles["worst_mbps"]
    if not step["before_mbps"].any():
        del titles["usable_before_mbps"]
    return [Column(f"{title} (Mbit/s)", cell(column), ".2f") for column, title in titles.items()]
