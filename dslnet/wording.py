"""The turns of phrase that messages and findings share."""

import math
from collections.abc import Callable, Iterable
from typing import Any


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def name_some(names: Iterable[str], most: int = 8) -> str:
    """The first few names, and how many more there are."""
    listed = list(names)
    more = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + more


def and_list(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def verb(lines: int, plural: str) -> str:
    """`goes down` for one line, from `go down`."""
    first, _, rest = plural.partition(" ")
    irregular = {"go": "goes", "are": "is", "have": "has"}
    return f"{irregular.get(first, first + 's')} {rest}".strip() if lines == 1 else plural


def told_apart(
    one: float, other: float, write: Callable[[float], str] = "{:.2f}".format, unit: str = ""
) -> tuple[str, str]:
    """Two figures that a statement compares, as `write` gives them.

    If they differ and would read the same, they get the decimals that show it, followed by `unit`.
    """
    if write(one) != write(other) or math.isclose(one, other):
        return write(one), write(other)
    decimals = max(math.ceil(-math.log10(abs(one - other)) - 1e-6), 0)
    return f"{one:,.{decimals}f} {unit}".strip(), f"{other:,.{decimals}f} {unit}".strip()


def change(before_mbps: float, after_mbps: float) -> str:
    before, after = told_apart(before_mbps, after_mbps)
    return f"from {before} to {after} Mbit/s ({100 * (after_mbps / before_mbps - 1):+z.0f} %)"


def percent(share: float) -> str:
    """A share in percent, to two figures."""
    return f"{float(f'{100 * share:.2g}'):g} %"


def point_name(point: dict[str, Any]) -> str:
    """A point of a grid, by the values of its keys."""
    return ", ".join(f"{key} = {value}" for key, value in point.items())


def signed_percent(share: float) -> str:
    """A change in percent, with a decimal only where it is small."""
    return f"{100 * share:+z.{0 if abs(share) >= 0.095 else 1}f} %"


def times(number: int) -> str:
    return {1: "once", 2: "twice"}.get(number, f"{number:,} times")
