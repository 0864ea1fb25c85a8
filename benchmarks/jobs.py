"""The standard job and its variants, as scenario mappings."""

from typing import Any

import numpy as np


def cabinets(count: int = 1, lines: int = 100) -> dict[str, Any]:
    """Separate cabinets, each with lines of 100 to 1200 m along one binder."""
    lengths_m = np.linspace(100, 1200, lines)
    topology: dict[str, Any] = {
        "cable": "awg26",
        "crosstalk": {"model": "statistical"},
        "nodes": {},
        "binders": [],
        "lines": [],
    }
    for cabinet in (f"c{number}" for number in range(count)):
        topology["nodes"][cabinet] = "rt"
        previous = cabinet
        for number, step_m in enumerate(np.diff(lengths_m, prepend=0)):
            home = f"{cabinet}-{number}"
            topology["binders"].append({"from": previous, "to": home, "length": f"{step_m:.2f} m"})
            topology["lines"].append({"name": home, "from": cabinet, "to": home})
            previous = home
    return topology


def standard_job(**changes: Any) -> dict[str, Any]:
    churn = [{"online": {"04:00": 0.5, "21:00": 0.9}, "mean_session": "4 h"}]
    return {"topology": cabinets(), "profile": "vdsl2-17a", "duration": "24 h", "churn": churn} | changes
