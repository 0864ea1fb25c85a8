"""Reads a line, or all the lines of a group, at this instant. A reading is exact, and has no effect on the line."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dslnet.arrays import Floats, Ints
from dslnet.dsm import rates
from dslnet.dsm.line import Level
from dslnet.live.medium import Medium
from dslnet.live.modem import Modem
from dslnet.live.signals import DirectionSignals
from dslnet.live.transceiver import Transceiver
from dslnet.results.storage.tables import STATES
from dslnet.units import dbm
from dslnet.vocabulary import State

_POSITIONS = {state: STATES.index(state) for state in State}
SHOWTIME = _POSITIONS[State.SHOWTIME]


class LineReading(NamedTuple):
    """One direction of a line at one instant. A silent line has rates of zero, and no margin or power."""

    rate_mbps: float
    supported_mbps: float
    margin_db: float | None
    power_dbm: float | None


_SILENT = LineReading(0.0, 0.0, None, None)


def read_line(transceiver: Transceiver) -> LineReading:
    """The line's rates, margin and power now."""
    if not transceiver.sending:
        return _SILENT
    return LineReading(*transceiver.service.rates_now(), dbm(transceiver.port.total_power_w))


def read_attainable_mbps(transceiver: Transceiver, hint: Level | None = None) -> float:
    """The most that the line could carry in its real noise. That takes a water-filling, which `hint` shortens."""
    if not transceiver.sending:
        return 0.0
    port, line, hint = transceiver.port, transceiver.equipment.line, hint or Level()
    floor_w = (port.heard_w() if line.virtual_noise_w is None else port.real_noise_w()) * port.gap_over_gain
    bits, hint.last = rates.attainable_bits(floor_w, port.mask_w, line.max_bits, line.budget_w, hint.last)
    return transceiver.equipment.net_mbps(bits)


class GroupReading(NamedTuple):
    """One direction of a group at one instant, with one value per line. NaN stands for one that does not exist."""

    state: Ints  # positions in STATES
    rate_mbps: Floats
    supported_mbps: Floats
    attainable_mbps: Floats
    margin_db: Floats
    power_dbm: Floats


class GroupReader:
    """A reader of all the lines in one direction of a group, which is faster than reading them one by one."""

    def __init__(
        self, signals: DirectionSignals, modems: Sequence[Modem], transceivers: Sequence[Transceiver], medium: Medium
    ) -> None:
        self._modems = modems
        self._transceivers = transceivers
        self._medium = medium
        self._levels = np.full(len(modems), Level().last)
        self._terms = np.concatenate([each.equipment.terms for each in transceivers])
        signals.equipped.listen(self._note_equipment, first=True)

    def _note_equipment(self, line: int) -> None:
        self._terms[line : line + 1] = self._transceivers[line].equipment.terms

    def read(self) -> GroupReading:
        medium = self._medium
        state = np.array([_POSITIONS[modem.state] for modem in self._modems])
        lines = np.flatnonzero(state == SHOWTIME)
        agreed_mbps = np.array([each.service.rate_mbps for each in self._transceivers], dtype=float)
        readings = np.zeros((4, len(state)))
        readings[-1] = np.nan  # the margin
        is_rated = np.ones(len(state), dtype=bool)
        for each in map(self._transceivers.__getitem__, lines.tolist()):
            if each.is_resting or each.index in medium.virtual_noise_w:  # its rates are not those of its real noise
                readings[[0, 1, 3], each.index] = np.array(each.service.rates_now(), dtype=float)
                is_rated[each.index] = False
        blocks = medium.survey_w(lines), medium.sent_w, medium.gap_over_gain, medium.mask_w
        rates.read_lines(lines, is_rated, medium.tones, *blocks, self._terms, agreed_mbps, self._levels, readings)
        power_w = np.array(medium.total_power_w)
        power_dbm = 10 * np.log10(np.where(power_w > 0, power_w * 1e3, np.nan))
        rate_mbps, supported_mbps, attainable_mbps, margin_db = readings
        return GroupReading(state, rate_mbps, supported_mbps, attainable_mbps, margin_db, power_dbm)
