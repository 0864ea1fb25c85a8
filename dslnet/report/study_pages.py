"""The pages of comparisons, sweeps, rate regions and the papers' figures, each from its study's summary."""

from collections import defaultdict
from typing import Any

from dslnet.errors import count
from dslnet.report import style, table
from dslnet.report.page import Page, Section
from dslnet.report.style import Figure, axis, text, values
from dslnet.units import format_span

Summary = dict[str, Any]

_MOST_PANELS = 6
_SYMBOLS = ("circle-open", "x-thin-open", "square-open", "cross-thin-open", "diamond-open")  # none hides another


def _series(name: str, number: int | None, x: list[Any], y: list[Any], **more: Any) -> dict[str, Any]:
    return {
        "type": "scatter",
        "mode": "lines+markers",
        "name": text(name),
        "x": x,
        "y": y,
        "line": style.stroke(name, number),
        "marker": {"size": 5},
    } | more


def comparison_findings(summary: Summary) -> list[str]:
    findings, baseline = [], summary["baseline"]
    for label, figures in summary["groups"]["all lines"].items():
        episodes = summary["runs"][label]["episodes"]
        settling = f"; median settling time {format_span(episodes['median_settle_s'])}" if episodes["settled"] else ""
        tally = f"{count(figures['better'], 'line')} better, {figures['worse']:,} worse"
        change = f", {figures['change_in_mean_rate_mbps']:+.2f} against {baseline} ({tally})"
        settled = f"{episodes['settled']:,} of {count(episodes['count'], 'disturbance')} settled{settling}."
        findings.append(
            f"{label}: mean rate {figures['mean_rate_mbps']:.2f} Mbit/s{change * (label != baseline)}. {settled}"
        )
        if violations := summary["runs"][label]["wci_violations"]:
            findings.append(f"{label}: {count(violations, 'violation')} of the WCI guarantees.")
    return findings


def comparison_page(summary: Summary) -> Page:
    totals, changes, baseline = [], [], summary["baseline"]
    before = [runs[baseline]["mean_rate_mbps"] for runs in summary["lines"].values()]
    for number, (label, run) in enumerate(summary["runs"].items()):
        series = run["total_rate"]
        totals.append(_series(label, number, style.clock(series["clock_s"]), series["rate_mbps"], mode="lines"))
        if label != baseline:
            change = values([runs[label]["change_in_mean_rate_mbps"] for runs in summary["lines"].values()])
            symbol = _SYMBOLS[(number - 1) % len(_SYMBOLS)]
            changes.append(
                style.dots(
                    text(label),
                    values(before),
                    change,
                    list(map(text, summary["lines"])),
                    style.stroke(label, number)["color"],
                    symbol=symbol,
                    line={"width": 2},
                )
            )
    clock_s = [time_s for run in summary["runs"].values() for time_s in run["total_rate"]["clock_s"]] or [0.0]
    total = style.figure(
        totals,
        xaxis=style.clock_axis(min(clock_s), max(clock_s)),
        yaxis=axis("Total rate (Mbit/s)", rangemode="tozero"),
    )
    change_axis = axis("Change in mean rate (Mbit/s)", zeroline=True, zerolinecolor=style.GREY, rangemode="tozero")
    paired = style.figure(
        changes,
        showlegend=True,
        xaxis=axis(f"Mean rate under {text(baseline)} (Mbit/s)", rangemode="tozero"),
        yaxis=change_axis,
    )
    sections = [
        Section("Over time", figures={"total-rate": total}),
        Section(
            "Who gains and who loses",
            f"Each dot is one line, paired with itself under {baseline}.",
            {"changes": paired},
        ),
        Section("Groups", "Means over each group's lines.", table=table.comparison_table(summary, "groups")),
        Section("Lines", table=table.comparison_table(summary, "lines")),
    ]
    return Page(
        f"Comparison: {summary['name']}",
        ", ".join(summary["runs"]),
        comparison_findings(summary),
        sections,
        summary["versions"],
    )


def sweep_findings(summary: Summary) -> list[str]:
    grid = f"{count(len(summary['points']), 'point')} with {count(summary['seeds'], 'seed')} each"
    findings = [f"{count(summary['runs'], 'run')}: {grid}."]
    if not summary["complete"]:
        findings.append("The sweep is incomplete. The same command resumes it.")
    for figure, what, form in (
        ("mean_rate_mbps", "mean rate", "{:.2f} Mbit/s".format),
        ("median_settle_s", "median settling time", format_span),
    ):
        points = sorted(
            (p for p in summary["points"] if figure in p["figures"]), key=lambda p: p["figures"][figure]["mean"]
        )
        if len(points) > 1:
            low, high = (
                f"{form(p['figures'][figure]['mean'])} ({_describe(p['values'])})" for p in (points[0], points[-1])
            )
            findings.append(f"The {what} goes from {low} to {high}.")
    findings += [
        f"Failed with {_describe(run['values'] | {'seed': run['seed']})}: {run['error']}"
        for run in summary["failed"][:5]
    ]
    if len(summary["failed"]) > 5:
        findings.append(f"{len(summary['failed']) - 5:,} more runs failed; the `error` column of the results says why.")
    if summary["wci_violations"]:
        findings.append(f"{count(summary['wci_violations'], 'violation')} of the WCI guarantees.")
    return findings


def _describe(point: dict[str, Any]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in point.items())


def sweep_page(summary: Summary) -> Page:
    sections: list[Section] = []
    for name, heading in table.SWEEP_FIGURES.items():
        if summary["vary"] and any(point["figures"].get(name, {}).get("mean") for point in summary["points"]):
            notes = [f"Colours tell the values of {key} apart." for key in list(summary["vary"])[1:2]]
            notes += ["Bars are 95 % intervals over the seeds."] * (summary["seeds"] > 1)
            caption = "" if sections else " ".join(notes)
            sections.append(Section(heading, caption, _sweep_panels(summary, name, heading), side_by_side=True))
    sections.append(Section("Every point", table=table.sweep_table(summary)))
    return Page(
        f"Sweep: {summary['name']}", ", ".join(summary["vary"]), sweep_findings(summary), sections, summary["versions"]
    )


def _sweep_panels(summary: Summary, name: str, heading: str) -> dict[str, Figure]:
    """The first key runs along x, the second tells the curves apart, and the others make panels."""
    along, *others = summary["vary"]
    panels: dict[str, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for point in summary["points"]:
        if figure := point["figures"].get(name):
            where = point["values"]
            panel, label = (_describe({key: where[key] for key in others[1:]}), str(where[others[0]]) if others else "")
            panels[panel][label].append(
                (text(where[along]), figure["mean"], (figure["high_95"] or figure["mean"]) - figure["mean"])
            )
    numeric = all(str(value)[:1].isdigit() or str(value)[:1] == "-" for value in summary["vary"][along])
    top = 1.08 * max(
        mean + half for curves in panels.values() for points in curves.values() for _, mean, half in points
    )
    figures = {}
    for position, (panel, curves) in enumerate(list(panels.items())[:_MOST_PANELS]):
        data = []
        for number, (label, points) in enumerate(curves.items()):
            x, means, halves = map(list, zip(*points, strict=True))
            bars = {
                "type": "data",
                "array": values(halves),
                "thickness": 1.2,
                "color": style.stroke(label, number)["color"],
            }
            data.append(
                _series(
                    label,
                    number,
                    x,
                    values(means),
                    error_y=bars,
                    mode="lines+markers" if numeric else "markers",
                    marker={"size": 9, "symbol": _SYMBOLS[number % len(_SYMBOLS)], "line": {"width": 2}},
                )
            )
        axes = {"xaxis": axis(text(along), type="category"), "yaxis": axis(heading, range=[0, top])}
        figures[f"{name}-{position}"] = style.figure(data, 340, text(panel), showlegend=bool(others), **axes)
    return figures


def region_findings(summary: Summary) -> list[str]:
    if given := summary.get("given"):
        other = summary["y"] if given["group"] == summary["x"] else summary["x"]
        best = ", ".join(
            f"{name} {'cannot' if rate is None else format(rate, '.2f')}" for name, rate in given["best_mbps"].items()
        )
        return [f"With {given['group']} at {given['rate_mbps']:g} Mbit/s, the best for {other} in Mbit/s is: {best}."]
    shown = table.region_table(summary)
    if not shown.rows:
        return []
    rate_mbps, *best_mbps = shown.rows[len(shown.rows) // 3]
    best_at = dict(zip((name for name in summary["curves"] if name != "wci"), best_mbps, strict=True))
    return region_findings(
        summary | {"given": {"group": summary["x"], "rate_mbps": round(rate_mbps, 2), "best_mbps": best_at}}
    )


def region_page(summary: Summary) -> Page:
    data = [
        _series(name, None, values(curve["x_mbps"]), values(curve["y_mbps"]))
        for name, curve in summary["curves"].items()
    ]
    data[-1] |= {"name": "WCI guarantee", "mode": "lines"}
    x_axis, y_axis = (axis(f"{text(summary[key])} (Mbit/s)", rangemode="tozero") for key in "xy")
    caption = (
        "A group's rate is that of its slowest line. "
        "The guarantees are what can be promised to both groups as one of them lowers its budget."
    )
    sections = [
        Section("Rate regions", caption, {"region": style.figure(data, 520, xaxis=x_axis, yaxis=y_axis)}),
        Section(
            "The points", "A dash means that the algorithm cannot give that rate.", table=table.region_table(summary)
        ),
    ]
    return Page(
        f"Rate regions: {summary['name']}",
        f"{summary['y']} against {summary['x']}",
        region_findings(summary),
        sections,
        summary["versions"],
    )


def papers_findings(summary: Summary) -> list[str]:
    cases: dict[str, bool] = {}
    for row in summary["rows"]:
        cases[row["case"]] = cases.get(row["case"], True) and row["within_10_percent"]
    notes = {row["case"]: row["note"] for row in summary["rows"]}
    return [
        f"{sum(cases.values())} of {len(cases)} cases come within 10 % of their papers, with no constant tuned.",
        *(f"{case}. {notes[case]}" for case, close in cases.items() if not close),
    ]


def papers_page(summary: Summary) -> Page:
    by_paper: dict[str, dict[str, Figure]] = defaultdict(dict)
    for number, chart in enumerate(summary["charts"]):
        data = []
        for name, series in chart["series"].items():
            algorithm, _, group = name.partition(", ")
            line = style.stroke(algorithm) | ({"dash": "dot" if group in ("far", "up") else "solid"} if group else {})
            data.append(
                _series(
                    name,
                    None,
                    series["x"],
                    series["y"],
                    line=line,
                    mode="lines" if len(series["x"]) > 20 else "lines+markers",
                )
            )
        y_axis = axis(chart["y"], rangemode="tozero" if "Mbit/s" in chart["y"] else "normal")
        paper = chart["title"].replace(":", ",").partition(",")[0]
        by_paper[paper][f"chart-{number}"] = style.figure(
            data, 380, chart["title"], xaxis=axis(chart["x"]), yaxis=y_axis
        )
    sections = [Section("The figures", table=table.papers_table(summary))]
    sections += [
        Section(f"The {paper} paper", figures=figures, side_by_side=True) for paper, figures in by_paper.items()
    ]
    return Page(
        summary["name"],
        "Computed from the bundled topologies.",
        papers_findings(summary),
        sections,
        summary["versions"],
    )


PAGES = {"compare": comparison_page, "sweep": sweep_page, "region": region_page, "reproduce": papers_page}
