"""The tables that pages and the terminal both show."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

Column = tuple[str, str | None]  # the heading, and the format of its numbers or None for text


@dataclass
class Table:
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]


def table_of(records: Sequence[dict[str, Any]], columns: dict[str, Column]) -> Table:
    """The given keys of `records`, less the columns in which no record has a value."""
    keys = [key for key in columns if any(record.get(key) is not None for record in records)]
    return Table([columns[key] for key in keys], [[record.get(key) for key in keys] for record in records])


_LINE_COLUMNS: dict[str, Column] = {
    "line": ("Line", None),
    "origin": ("From", None),
    "length_m": ("Length (m)", ",.0f"),
    "algorithm": ("Algorithm", None),
    "online_percent": ("On (%)", ".0f"),
    "mean_rate_mbps": ("Mean rate (Mbit/s)", ".2f"),
    "guaranteed_mbps": ("Guarantee (Mbit/s)", ".2f"),
    "target_mbps": ("Target (Mbit/s)", ".2f"),
    "under_target_s": ("Under target (s)", ",.0f"),
    "least_margin_db": ("Least margin (dB)", ".1f"),
    "retrains": ("Retrains", ",d"),
    "unavailable_s": ("Unavailable (s)", ",.0f"),
    "energy_j": ("Energy (J)", ",.1f"),
}


def lines_table(summary: dict[str, Any], leave_out: Sequence[str] = ()) -> Table:
    records = [
        line
        | {"line": name, "online_percent": 100 * line["online_s"] / (summary["simulated_s"] or 1.0)}
        | ({} if line["target_mbps"] else {"under_target_s": None})
        for name, line in summary["lines"].items()
    ]
    return table_of(records, {key: column for key, column in _LINE_COLUMNS.items() if key not in leave_out})


def comparison_table(summary: dict[str, Any], level: str) -> Table:
    """`level` is `groups` or `lines`."""
    records = [
        {"name": name, "run": run, **figures} for name, runs in summary[level].items() for run, figures in runs.items()
    ]
    for record in records:
        if record["run"] == summary["baseline"]:
            record.update(change_in_mean_rate_mbps=None, better=None, worse=None)
    columns: dict[str, Column] = {
        "name": (level.removesuffix("s").title(), None),
        "run": ("Run", None),
        "mean_rate_mbps": _LINE_COLUMNS["mean_rate_mbps"],
        "change_in_mean_rate_mbps": ("Change (Mbit/s)", "+.2f"),
        "better": ("Lines better", "d"),
        "worse": ("Lines worse", "d"),
        "retrains": ("Retrains per line", ".3g"),
        **{key: _LINE_COLUMNS[key] for key in ("under_target_s", "energy_j")},
    }
    return table_of(records, columns)


SWEEP_FIGURES = {
    "mean_rate_mbps": "Mean rate (Mbit/s)",
    "median_settle_s": "Median settling time (s)",
    "unsettled": "Unsettled episodes",
    "retrains": "Retrains per line",
    "under_target_s": "Under target, per line (s)",
}


def sweep_table(summary: dict[str, Any]) -> Table:
    """Each mean, with half the width of its 95 % interval."""
    columns: dict[str, Column] = {f"key {key}": (key, None) for key in summary["vary"]}
    records = [{f"key {key}": str(value) for key, value in point["values"].items()} for point in summary["points"]]
    for name, heading in SWEEP_FIGURES.items():
        found = [point["figures"].get(name, {}) for point in summary["points"]]
        if any(figure.get("mean") for figure in found):
            columns |= {name: (heading, ",.2f"), f"{name} interval": ("\N{PLUS-MINUS SIGN} 95 %", ",.2f")}
            for record, figure in zip(records, found, strict=True):
                record[name] = figure.get("mean")
                if figure.get("high_95") is not None:
                    record[f"{name} interval"] = figure["high_95"] - figure["mean"]
    return table_of(records, columns)


def region_table(summary: dict[str, Any]) -> Table:
    curves = {
        name: dict(zip(curve["x_mbps"], curve["y_mbps"], strict=True))
        for name, curve in summary["curves"].items()
        if name != "wci"
    }
    rates = sorted({rate for curve in curves.values() for rate in curve})
    columns = [
        (f"{summary['x']} (Mbit/s)", ".2f"),
        *((f"{summary['y']} under {name} (Mbit/s)", ".2f") for name in curves),
    ]
    return Table(columns, [[rate, *(curve.get(rate) for curve in curves.values())] for rate in rates])


def papers_table(summary: dict[str, Any], notes: bool = True) -> Table:
    columns: dict[str, Column] = {
        "case": ("Case", None),
        "quantity": ("Figure", None),
        "paper": ("Paper", ".3g"),
        "ours": ("Ours", ".2f"),
        "unit": ("Unit", None),
        "difference_percent": ("Difference (%)", "+.1f"),
    }
    return table_of(summary["rows"], columns | ({"note": ("Note", None)} if notes else {}))
