"""The parts of a run's page that show its traffic: whose demand goes unserved, and when; and how many lines rest."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dslnet.arrays import Floats
from dslnet.errors import InputError, InputWarning
from dslnet.plant.network import Network
from dslnet.provision.demand import Demand, demand_of
from dslnet.report.charts import style
from dslnet.report.charts.scores import MOST_ROWS, Paint, Scores, scores_chart
from dslnet.report.charts.style import axis, curve, text, values
from dslnet.report.charts.time_axis import clock, time_axis
from dslnet.report.findings.traffic import EnergyAtPorts, UnservedDemand, traffic_findings
from dslnet.report.render.page import Section
from dslnet.report.run.line_sections import most_detailed
from dslnet.results.run.events import is_kind
from dslnet.results.run.line_figures import LineFigures
from dslnet.results.run.run import RunSide
from dslnet.results.statistics import line_series, thinned
from dslnet.units import format_energy, format_span
from dslnet.vocabulary import EventKind, State
from dslnet.wording import count, percent

_POINTS = 3_000
_MOST_PERIODS = 200
_PERIODS_S = (1, 10, 60, 300, 900, 3_600, 3 * 3_600, 6 * 3_600, 86_400, 7 * 86_400, 30 * 86_400)
_PALE_RED, _PALE_GREEN, _PALE_GREY = "rgba(213,94,0,0.6)", "rgba(0,158,115,0.6)", "#cbd2d9"


def traffic_tiles(run: RunSide) -> list[tuple[str, str]]:
    tiles = []
    for found in traffic_findings(run):
        if isinstance(found, UnservedDemand):
            tiles.append((percent(found.share), "of demand unserved"))
        elif isinstance(found, EnergyAtPorts):
            tiles.append((format_energy(found.energy_j), "energy at the ports"))
    return tiles


def traffic_sections(run: RunSide, times_s: Floats, wanted: str | None) -> list[Section]:
    """`times_s` are those of the samples. The demand is shown of the `wanted` line, or of that which leaves most."""
    with_demand = (name for name, line in run.lines.items() if line.demand_mbps)
    names = sorted(with_demand, key=lambda name: -(run.lines[name].unserved_share or 0.0))
    sections = [_unserved_section(run, names)] if names else []
    if len(times_s) < 2:
        return sections
    if names:
        shown = sorted(names, key=lambda name: name != wanted)[: most_detailed(len(times_s))]
        sections += _demand_sections(run, times_s, shown, len(names))
    if any(line.low_power_s for line in run.lines.values()):
        sections.append(_resting_section(run, times_s))
    return sections


def _unserved_section(run: RunSide, names: Sequence[str]) -> Section:
    shown = names[:MOST_ROWS]
    lines = [run.lines[name] for name in shown]
    shares = [100 * (line.unserved_share or 0.0) for line in lines]
    panels = [
        Scores("Unserved", "%", shares, [Paint(style.TROUBLE)] * len(lines)),
        Scores("Demand", "Mbit/s", [line.demand_mbps for line in lines], [Paint(style.TARGET)] * len(lines)),
        Scores("Usable rate", "Mbit/s", [line.usable_mbps for line in lines], [Paint(style.RATE)] * len(lines)),
    ]
    caption = f"Demand and rate are means over the run. Unserved: {LineFigures.unserved_share.meaning}"
    if len(shown) < len(names):
        caption += f" Shown are the {len(shown)} of {len(names):,} lines that leave most."
    return Section("Whose demand goes unserved", caption, {"unserved": scores_chart(shown, panels)})


def _periods_s(times_s: Floats, least_s: float = 0.0) -> tuple[float, Floats]:
    """A round length of time that suits the run, and the edges of the periods of that length."""
    needed_s = max(times_s[-1] / _MOST_PERIODS, least_s)
    period_s = next((each for each in _PERIODS_S if each >= needed_s), needed_s)
    return period_s, np.append(np.arange(0, times_s[-1], period_s), times_s[-1])


def _steps(run: RunSide, edges_s: Floats, amounts: Floats) -> tuple[list[str], list[float]]:
    """The x and y of a curve that holds each amount from its edge to the next."""
    return clock(run, edges_s), values(np.append(amounts, amounts[-1]))


def _demand_sections(run: RunSide, times_s: Floats, lines: Sequence[str], of_lines: int) -> list[Section]:
    demands = _drawn_again(run, lines)
    if not demands:
        return []
    sampled_mbps = line_series(run.sample_parts(), lines, times_s, ["rate_mbps"])["rate_mbps"]
    # Between two samples a line is given the higher rate, so that no shortfall is shown which it did not have.
    rates_mbps = np.maximum(sampled_mbps[:, :-1], sampled_mbps[:, 1:])
    period_s, edges_s = _periods_s(times_s)
    over_mbit = np.zeros(len(edges_s))
    for name, own_mbps in zip(lines, rates_mbps, strict=True):
        steps_s, wanted_mbps, rate_mbps = _beside(demands[name], times_s, own_mbps)
        so_far_mbit = np.cumsum(np.fmax(wanted_mbps - rate_mbps, 0) * np.diff(steps_s))
        over_mbit += np.interp(edges_s, steps_s, np.append(0, so_far_mbit))
    data = _line_curves(run, lines[0], *_beside(demands[lines[0]], times_s, rates_mbps[0]))
    y_axes = [axis("Rate (Mbit/s)", rangemode="tozero")]
    caption = f"Red is the demand of {lines[0]} that lay over its rate."
    if len(lines) > 1:
        who = count(len(lines), "line") + " that leave most" * (len(lines) < of_lines)
        x, y = _steps(run, edges_s, np.diff(over_mbit) / np.diff(edges_s))
        data.append(style.area(f"Excess on the {who}", x, y, _PALE_RED, panel=2))
        y_axes.append(axis("Excess (Mbit/s)", rangemode="tozero"))
        caption += f" Below is the sum of that for the {who}, as means over {format_span(period_s)}."
    caption += " Errors, and outages that span fewer than two samples, are not shown."
    panels = style.stacked(time_axis(run), *y_axes, heights=[3, 2][: len(y_axes)])
    chart = style.chart(data, 420, showlegend=True, **panels)
    return [Section("When demand exceeds the rate", caption, {"demand": chart})]


def _drawn_again(run: RunSide, lines: Sequence[str]) -> Mapping[str, Demand]:
    """The demand is not stored, since the scenario decides it. Empty if it cannot be drawn as the run drew it."""
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # the run has given those
            network = next(each for each in Network(run.run.scenario).directions if each.direction == run.direction)
            found = {name: demand_of(network, name) for name in lines}
    except InputError:
        return {}
    demands = {
        name: own for name, own in found.items() if own and _agrees(own, run.lines[name], run.summary.simulated_s)
    }
    return demands if len(demands) == len(lines) else {}


def _agrees(demand: Demand, line: LineFigures, length_s: float) -> bool:
    """Whether it adds up to what the run counted, but for what can have fallen in the time switched off."""
    drawn_mbit = demand.rates_mbps @ np.diff(np.append(demand.times_s, length_s).clip(max=length_s))
    missing_mbit = drawn_mbit - (line.demand_mbps or 0.0) * length_s
    most_mbit = demand.rates_mbps.max() * (length_s - line.online_s)
    return bool(abs(missing_mbit - most_mbit / 2) <= most_mbit / 2 + 1e-6 * drawn_mbit)


def _beside(demand: Demand, times_s: Floats, rates_mbps: Floats) -> tuple[Floats, Floats, Floats]:
    """The times at which a demand or a rate steps, and both from each time to the next. Switched off, both are NaN."""
    steps_s = np.union1d(times_s, demand.times_s[demand.times_s < times_s[-1]])
    rate_mbps = rates_mbps[np.searchsorted(times_s, steps_s[:-1], "right") - 1]
    wanted_mbps = demand.rates_mbps[np.searchsorted(demand.times_s, steps_s[:-1], "right") - 1]
    return steps_s, np.where(np.isnan(rate_mbps), np.nan, wanted_mbps), rate_mbps


def _line_curves(
    run: RunSide, line: str, steps_s: Floats, wanted_mbps: Floats, rate_mbps: Floats
) -> list[dict[str, Any]]:
    """The demand is filled in red, and the part of it that is served covers that in grey."""
    both = np.nan_to_num([wanted_mbps, rate_mbps], nan=-1)
    kept = np.flatnonzero(np.diff(both, prepend=-2).any(axis=0))
    kept = kept[np.union1d(*(thinned(series[kept], _POINTS) for series in (wanted_mbps, rate_mbps)))]
    edges_s = np.append(steps_s[kept], steps_s[-1])
    areas = (
        (f"Demand of {text(line)}", wanted_mbps, style.TROUBLE),
        ("Part within its rate", np.minimum(wanted_mbps, rate_mbps), _PALE_GREY),
    )
    data = [style.area(name, *_steps(run, edges_s, np.nan_to_num(series[kept])), fill) for name, series, fill in areas]
    return [*data, curve("Its rate", *_steps(run, edges_s, rate_mbps[kept]), style.RATE, shape="hv", width=2)]


def _resting_section(run: RunSide, times_s: Floats) -> Section:
    period_s, edges_s = _periods_s(times_s, least_s=times_s[1] - times_s[0])
    in_period = np.searchsorted(edges_s, times_s[:-1], "right") - 1
    samples = np.bincount(in_period)
    up, resting = (np.bincount(in_period, lines[:-1]) / samples for lines in _lines_up_and_resting(run, times_s))
    edges_s = np.append(edges_s[: len(samples)], times_s[-1])
    data = [
        style.area("In low power", *_steps(run, edges_s, resting), _PALE_GREEN),
        curve("In showtime", *_steps(run, edges_s, up), style.GREY, shape="hv"),
    ]
    y_axis = axis("Lines", rangemode="tozero", dtick=1 if up.max() < 4 else None)
    caption = f"Means over {format_span(period_s)} of the lines at each sample."
    chart = style.chart(data, 340, xaxis=time_axis(run), yaxis=y_axis)
    return Section("How many lines rest", caption, {"resting": chart})


def _lines_up_and_resting(run: RunSide, times_s: Floats) -> Floats:
    """At each sample. A line in showtime rests if it has entered low power since it last woke or came up."""
    names = pa.array(run.lines, pa.string())

    def places(table: pa.Table) -> Floats:
        """Line by line, the number of the first sample that is no earlier than the row."""
        lines = pc.index_in(table["line"], names).to_numpy().astype(int)
        return np.asarray(lines * (len(times_s) + 1) + np.searchsorted(times_s, table["time_s"].to_numpy()))

    events = run.events.filter(is_kind(run.events, EventKind.LOW_POWER, EventKind.WAKE, EventKind.SHOWTIME))
    events = events.sort_by("time_s")
    order = np.argsort(places(events), kind="stable")
    changes, rests = places(events)[order], is_kind(events, EventKind.LOW_POWER).to_numpy()[order]
    counts = np.zeros((2, len(times_s)))
    for part in run.sample_parts():
        up = places(part.filter(pc.equal(part["state"], State.SHOWTIME.value)))
        is_resting = rests[np.searchsorted(changes, up, "right") - 1]
        counts += [np.bincount(up % (len(times_s) + 1), weights, len(times_s)) for weights in (None, is_resting)]
    return counts
