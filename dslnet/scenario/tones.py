"""One real line's gain and noise per tone, from a CSV table."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dslnet import limits
from dslnet.arrays import Floats, Ints
from dslnet.errors import InputError, Place, shorten
from dslnet.scenario.sheets import Sheet
from dslnet.scenario.text import DataFile, decode
from dslnet.units import FREQUENCY, TONE_SPACING_HZ

_COLUMNS = {
    **dict.fromkeys(("tone", "tone_number", "tone_index", "subcarrier", "carrier", "bin"), "tone"),
    **dict.fromkeys(("frequency", "freq"), "frequency"),
    **dict.fromkeys(("hlog", "gain"), "hlog"),
    **dict.fromkeys(("qln", "noise"), "qln"),
}
# Modems write "not measured" as the end of their scale: Hlog -96 dB or a little under, QLN -150.5 or -160 dBm/Hz.
_HLOG_RANGE_DB = (-95.99, 6.0)
_QLN_RANGE_DBM_HZ = (-150.25, -23.0)
GROUP_SIZES = (1, 2, 4, 8, 16)


@dataclass(frozen=True, eq=False)
class MeasuredLine:
    """Only the tones on which the gain was measured."""

    tones: Ints  # rising
    gain_db: Floats
    noise_dbm_hz: Floats  # NaN if no noise was measured at all

    def to_csv(self) -> str:
        rows = zip(self.tones, self.gain_db, self.noise_dbm_hz, strict=True)
        return "tone,hlog_db,qln_dbm_hz\n" + "".join(f"{t},{h:.4f},{q:.4f}\n".replace("nan", "") for t, h, q in rows)


def measured_line(
    hlog_db: Mapping[int, float], qln_dbm_hz: Mapping[int, float], place: Place, group_size: int = 1
) -> MeasuredLine:
    """Rows count groups of `group_size` tones. Rows that are evenly 2 to 16 tones apart also stand for groups."""
    rows = np.array(sorted(hlog_db), dtype=np.int64)
    spacing = int(np.diff(rows).min()) if len(rows) > 1 else 1
    width = group_size * (spacing if spacing in GROUP_SIZES else 1)
    rows = np.array([row for row in rows if _HLOG_RANGE_DB[0] <= hlog_db[row] <= _HLOG_RANGE_DB[1]], dtype=np.int64)
    tones = (rows[:, None] * group_size + np.arange(width)).ravel()
    gain_db = np.repeat([hlog_db[row] for row in rows], width)
    kept = (tones >= 1) & (tones <= limits.HIGHEST_TONE)
    if not kept.any():
        raise InputError("no tone has a measured Hlog, which is a gain from -95 to 6 dB (a loss is negative)", place)
    heard = sorted(
        (row, level) for row, level in qln_dbm_hz.items() if _QLN_RANGE_DBM_HZ[0] <= level <= _QLN_RANGE_DBM_HZ[1]
    )
    noise = np.interp(rows, *np.array(heard).T) if heard else np.full(len(rows), np.nan)
    return MeasuredLine(tones[kept], gain_db[kept], np.repeat(noise, width)[kept])


@lru_cache(maxsize=64)
def read_line(file: DataFile) -> MeasuredLine:
    return parse_tone_table(decode(file.content, file.path), file.path)


def parse_tone_table(text: str, source: str, group_size: int = 1) -> MeasuredLine:
    def is_header(found: set[str]) -> bool:
        return "hlog" in found and bool(found & {"tone", "frequency"})

    sheet = Sheet(text, source, _COLUMNS, is_header, "tone (or frequency), hlog and qln", set(_COLUMNS.values()))
    levels: dict[str, dict[int, float]] = {"hlog": {}, "qln": {}}
    for row in sheet.rows:
        if position := sheet.figure(row, "tone"):
            tone = float(position[0])
        elif position := sheet.figure(row, "frequency"):
            try:
                tone = FREQUENCY.parse(" ".join(position)) / TONE_SPACING_HZ
            except InputError as error:
                raise InputError(f"frequency: {error}", row.place) from None
        else:
            raise InputError("this row has no tone", row.place)
        if not 0 <= tone <= limits.HIGHEST_TONE or ("tone" in row.cells and not tone.is_integer()):
            raise InputError(f"{shorten(position[0])} is not a tone from 0 to {limits.HIGHEST_TONE}", row.place)
        if round(tone) in levels["hlog"]:
            raise InputError(f"tone {round(tone)} is given twice", row.place)
        for column, values in levels.items():
            figure = sheet.figure(row, column)
            values[round(tone)] = float(figure[0]) if figure else np.nan
    return measured_line(levels["hlog"], levels["qln"], Place(source), group_size)
