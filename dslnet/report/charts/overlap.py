"""Curves that would hide each other are told apart by their widths."""

from typing import Any

import numpy as np

from dslnet.arrays import Floats

Trace = dict[str, Any]

_MOST_CURVES = 24
_WIDER_BY = 2.5
_WIDEST = 10
_LOOKS = 100
_HIDDEN_WITHIN = 0.005  # of the curves' height
_HIDDEN_SHARE = 0.15  # of a curve's length


def tell_apart(data: list[Trace]) -> None:
    """Make a curve wider than each later one that would hide it, so that it shows on both sides."""
    curves = [trace for trace in data if "lines" in trace.get("mode", "") and trace.get("name") and trace["x"]]
    curves = [curve for curve in curves if curve["line"]["width"]]  # an area has no line to widen
    if not 1 < len(curves) <= _MOST_CURVES:
        return
    places = [_places(curve["x"]) for curve in curves]
    for position in reversed(range(len(curves))):
        under = curves[position]
        grid = np.linspace(places[position][0], places[position][-1], _LOOKS)
        heights = _heights(under, places[position], grid)
        widths = [
            over["line"]["width"]
            for over, over_places in zip(curves[position + 1 :], places[position + 1 :], strict=True)
            if over.get("yaxis") == under.get("yaxis") and _covers(_heights(over, over_places, grid), heights)
        ]
        if widths:
            under["line"] = under["line"] | {
                "width": max(under["line"]["width"], min(max(widths) + _WIDER_BY, _WIDEST))
            }


def _places(x: list[Any]) -> Floats:
    """Numbers as they are, times as milliseconds, and categories by their position."""
    if not isinstance(x[0], str):
        return np.array(x, dtype=float)
    try:
        return np.array(x, dtype="datetime64[ms]").astype(float)
    except ValueError:
        return np.arange(len(x), dtype=float)


def _heights(curve: Trace, places: Floats, grid: Floats) -> Floats:
    y = np.array(curve["y"], dtype=float)
    if curve["line"].get("shape") == "hv":
        return y[np.maximum(np.searchsorted(places, grid, side="right") - 1, 0)]
    heights: Floats = np.interp(grid, places, y, left=np.nan, right=np.nan)
    return heights


def _covers(over: Floats, under: Floats) -> bool:
    """Lying together at zero hides nothing."""
    tolerance = _HIDDEN_WITHIN * np.nanmax(np.abs([over, under]), initial=0.0)
    return bool(np.mean((np.abs(over - under) <= tolerance) & (under != 0)) > _HIDDEN_SHARE)
