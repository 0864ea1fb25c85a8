"""A wire's gauge as people write it, and the cable that models it."""

import re

from dslnet.errors import InputError, Place, shorten, warn

# Those that the plant has models of. A list of circuits must tell a bad gauge before there is a plant.
CABLE_NAMES = ("awg24", "awg26", "0.5mm", "0.4mm", "dwug", "cad55", "b05a", "cat5", "t05u", "t05b", "t05h")

_GAUGE = re.compile(r"(0?[.,][0-9]{1,3}) ?(?:mm)?|(?:awg ?)?([12][0-9])(?:[ -]?(?:awg|ga|gauge))?")
_COPPER = re.compile(r"\(?(?<![a-z])(?:cu|copper|kupfer)(?![a-z])\)?")
_ALUMINIUM = re.compile(r"(?:(?<![a-z])|(?<=mm))(?:al|ali|alu|alumini?um|cca)(?![a-z])")
_BETWEEN_GAUGES = re.compile(r" ?(?:[/+&;]|\band\b|(?<=[0-9m]) ?-(?= ?[0-9])|, ) ?")
_MODELLED_MM = (0.4, 0.5)
_TOLERANCE_MM = 0.02  # 24 AWG is 0.511 mm


def cable_of(cell: str, source: Place) -> str:
    """A gauge such as `0,5 mm Cu` or `26 AWG` by its name in the catalogue. Anything else is left as it is."""
    text = cell.lower()
    if is_aluminium(text):
        raise InputError(f"{shorten(cell)} is aluminium, which is not modelled")
    gauges = [_GAUGE.fullmatch(part.strip()) for part in _BETWEEN_GAUGES.split(_COPPER.sub("", text).strip())]
    if not all(gauges):
        return cell
    diameter_mm, name = min(_diameter_and_name(gauge) for gauge in gauges if gauge)
    if len(gauges) > 1:
        warn(f"{shorten(cell)} mixes gauges, so the thinnest stands for all; its rates are too low", source)
    if diameter_mm > max(_MODELLED_MM) + _TOLERANCE_MM:
        warn(f"there is no model of {cell} wire, so 0.5 mm stands in; its rates are too low", source)
        return "0.5mm"
    return name


def is_aluminium(cell: str) -> bool:
    return bool(_ALUMINIUM.search(cell.lower()))


def known_cable_of(cell: str, source: Place) -> str:
    """The same, but a cable that has no model is refused."""
    cable = cable_of(cell, source).lower()
    if cable not in CABLE_NAMES:
        raise InputError(f"unknown cable {shorten(cell)}; write a gauge, as in 0.4 mm, 0.5 mm or 26 AWG")
    return cable


def _diameter_and_name(gauge: re.Match[str]) -> tuple[float, str]:
    if gauge[2]:
        return 0.127 * 92 ** ((36 - int(gauge[2])) / 39), f"awg{gauge[2]}"
    diameter_mm = float(gauge[1].replace(",", "."))
    nominal_mm = next((known for known in _MODELLED_MM if abs(known - diameter_mm) < _TOLERANCE_MM), diameter_mm)
    return diameter_mm, f"{nominal_mm:g}mm"
