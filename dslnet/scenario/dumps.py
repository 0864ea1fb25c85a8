"""What a Broadcom modem prints for `xdslctl info` or `adsl info`."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from dslnet.errors import InputError, Place, shorten
from dslnet.scenario.text import read_text
from dslnet.scenario.tones import MeasuredLine, measured_line, parse_tone_table

_TABLE = re.compile(r"\s*Tone number\s+(\w+)", re.IGNORECASE)
_ENTRY = re.compile(r"\s*([0-9]{1,5})\s+(-?[0-9]{1,6}(?:[.,][0-9]*)?)\s*")
_SIGNED = r"-? {0,9}[0-9]{1,3}(?:\.[0-9]{1,6})?"  # a negative power may be printed as "-   5.8"
_POWERS = (rf"Aggregate Tx Power:\s*{_SIGNED} dBm\s+({_SIGNED}) dBm", rf"Pwr\(dBm\):\s*({_SIGNED})")
_GROUPED_ROWS = 512


@dataclass(frozen=True)
class Dump:
    """The downstream side of a real line. What the file does not say is None."""

    line: MeasuredLine
    profile: str | None = None
    power_dbm: float | None = None
    attainable_mbps: float | None = None


def read_dump(path: Path, group_size: int | None = None) -> Dump:
    return parse_dump(read_text(path), str(path), group_size)


def parse_dump(text: str, source: str, group_size: int | None = None) -> Dump:
    """A modem's dump, or else a per-tone CSV table."""
    tables = _tables(text, source)
    if not tables and not re.search(r"driver and PHY status|xdslctl|adsl info", text, re.IGNORECASE):
        return Dump(parse_tone_table(text, source, group_size or 1))
    if missing := [name for name in ("Hlog", "QLN") if not tables.get(name.lower())]:
        commands = " and ".join(f"`xdslctl info --{name}`" for name in missing)
        cause = f"it has no per-tone {' or '.join(missing)} table; on the modem run {commands}"
        raise InputError(
            f"{cause} (`adsl info ...` on older firmware), and save all the output in one file", Place(source)
        )
    profile = _profile(text)
    if group_size is None:
        one_row_per_group = len(tables["hlog"]) == _GROUPED_ROWS == max(tables["hlog"]) + 1
        group_size = {"vdsl2-17a": 8, "vdsl2-35b": 16}.get(profile or "", 1) if one_row_per_group else 1
    hlog_db = _in_bands_in_use(tables["hlog"], text, group_size)
    powers = (match for pattern in _POWERS if (match := re.search(pattern, text, re.IGNORECASE)))
    power, attainable = (
        next(powers, None),
        re.search(r"Max:.{0,80}Downstream rate = ([0-9]{1,9}) Kbps", text, re.IGNORECASE),
    )
    return Dump(
        measured_line(hlog_db, tables["qln"], Place(source), group_size),
        profile,
        float(power[1].replace(" ", "")) if power else None,
        int(attainable[1]) / 1000 if attainable else None,
    )


def _tables(text: str, source: str) -> dict[str, dict[int, float]]:
    tables: dict[str, dict[int, float]] = {}
    current = None
    for number, row in enumerate(text.replace("\N{MINUS SIGN}", "-").split("\n"), 1):
        if (title := _TABLE.match(row)) and len(row.split()) <= 4:
            current = tables[title[1].lower()] = {}
        elif current is not None and (entry := _ENTRY.fullmatch(row[:200])):
            current[int(entry[1])] = float(entry[2].replace(",", "."))
        elif current is not None and re.match(r"\s*[0-9]+\s+\S", row[:200]):
            raise InputError(f"expected a tone and a value, but found {shorten(row.strip())}", Place(source, number))
        elif row.strip() and "more" not in row.lower():  # a pager's prompt does not end a table
            current = None
    return tables


def _in_bands_in_use(hlog_db: dict[int, float], text: str, group_size: int) -> dict[int, float]:
    """In a band that training gave up, Hlog shows only the limit of the measurement."""
    plan = re.search(r"Medley Phase[^\n]*\n(?:[^\n]*\n){0,3}?\s*DS:([^\n]*)", text)
    bands = [(int(a), int(b)) for a, b in re.findall(r"\(([0-9]{1,5}), ?([0-9]{1,5})\)", plan[1])] if plan else []
    if not bands:
        return hlog_db
    return {
        row: level if any(a <= row * group_size <= b for a, b in bands) else math.nan for row, level in hlog_db.items()
    }


def _profile(text: str) -> str | None:
    for pattern, name in (
        (r"Profile:?\s+35b", "vdsl2-35b"),
        (r"Profile:?\s+17a", "vdsl2-17a"),
        (r"Mode:\s+ADSL2\+", "adsl2+"),
    ):
        if re.search(pattern, text, re.IGNORECASE):
            return name
    return None
