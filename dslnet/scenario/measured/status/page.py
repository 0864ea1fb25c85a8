"""A line's status, from all that a modem printed about it."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from dslnet.directions import DIRECTIONS, Direction
from dslnet.errors import InputError, Place, warn
from dslnet.scenario.measured.status.counting_time import counting_times_s
from dslnet.scenario.measured.status.entries import SWITCHES, read_entries
from dslnet.scenario.measured.status.meanings import Figure, subject
from dslnet.scenario.measured.status.rows import plain_rows, with_values_below
from dslnet.scenario.measured.status.system import System, read_system
from dslnet.scenario.measured.status.values import COUNTERS, Value, read_values

_OF_THE_WHOLE_LINE = (Figure.RETRAINS, Figure.TRAININGS, Figure.LENGTH, *SWITCHES)
_MOST_INTERLEAVED_INP = 16
_USUAL_MARGIN_DB, _RARE_MARGIN_DB = 12.0, 25.0  # the greatest of each
_SAME_RATE = 1.01


@dataclass
class Status:
    """One direction, as the modem sums it up. What it does not say is None."""

    attainable_mbps: float | None = None
    attenuation_db: float | None = None
    attenuation_is_of_first_band: bool = False
    rate_mbps: float | None = None
    margin_db: float | None = None
    power_dbm: float | None = None
    errored_s: float | None = None
    severely_errored_s: float | None = None
    unavailable_s: float | None = None
    inp: float | None = None
    rein_inp: float | None = None
    delay_ms: float | None = None
    retransmits: bool = False


@dataclass
class Page:
    """A line as its modem sums it up. `unread` has the first row of each figure that could not be given a direction."""

    status: dict[Direction, Status] = field(default_factory=lambda: {"down": Status(), "up": Status()})
    system: System = field(default_factory=System)
    vectored: bool = False
    adapts_seamlessly: bool = False
    length_m: float | None = None
    retrains: float | None = None
    counted_s: float | None = None  # the time over which the counters have run
    unread: dict[Figure, str] = field(default_factory=dict)


def read_page(text: str, place: Place, pair: int | None = None) -> Page:
    """Of a page with several lines, such as the pairs of a bonded one, `pair` chooses one, from 1."""
    rows = plain_rows(text)
    values = read_values(list(read_entries(rows)), place)
    chosen = _Chosen(values, pair, place)
    page = Page(system=read_system(with_values_below(rows), place))
    for value in values:
        if value.direction is None:
            page.unread.setdefault(value.entry.meaning.figure, " ".join(value.entry.row.split()))
    page.status = {direction: _status(chosen, direction, page.system) for direction in DIRECTIONS}
    _warn_of_doubtful_labels(chosen, place)
    switched = chosen.amount(Figure.VECTORING, "down")
    page.vectored = page.system.vectored if switched is None else bool(switched)
    page.adapts_seamlessly = bool(chosen.amount(Figure.SRA, "down"))
    page.length_m = chosen.amount(Figure.LENGTH, "down")
    page.retrains = _retrains(chosen)
    counters_s, link_s = counting_times_s(with_values_below(rows))
    outlast_link = page.retrains or any((side.errored_s or 0.0) > link_s for side in page.status.values())
    if counters_s or (link_s and not outlast_link):
        page.counted_s = max(counters_s, link_s)
    return page


class _Chosen:
    """The values of one line. Of each figure, only those under its best label count."""

    def __init__(self, values: Iterable[Value], pair: int | None, place: Place) -> None:
        by_figure: dict[tuple[Figure, Direction], list[Value]] = defaultdict(list)
        for value in values:
            figure = value.entry.meaning.figure
            unstated = DIRECTIONS if figure in _OF_THE_WHOLE_LINE else ()
            for direction in [value.direction] if value.direction else unstated:
                by_figure[figure, direction].append(value)
        self._values = {name: _under_best_label(own) for name, own in by_figure.items()}
        self._lines = self._count_lines()
        self._pair = (pair or 1) - 1
        if not 0 <= self._pair < self._lines or pair == 0:
            raise InputError(f"it has no line {pair}, since it holds {self._lines}", place)
        if self._lines > 1 and pair is None:
            cause = f"it holds {self._lines} lines, such as the pairs of a bonded one, or as many readings of a line"
            raise InputError(f"{cause}; choose one with --pair 1", place)

    def _count_lines(self) -> int:
        """Each attenuation is of a line of its own, unless they and the rates only repeat each other."""
        down, up = (self._values.get((Figure.ATTENUATION, direction), []) for direction in DIRECTIONS)
        differ = any(len({each.amount for each in side}) > 1 for side in (down, up))
        rates = self._values.get((Figure.ATTAINABLE, "down"), [])
        differ |= len(rates) == len(down) and len({each.amount for each in rates}) > 1
        return len(down) if differ and down else 1

    def value(self, figure: Figure, direction: Direction) -> Value | None:
        """A counter may be given for several periods, of which the longest counts."""
        values = self._values.get((figure, direction), [])
        if self._lines > 1 and len(values) > 1:
            return values[self._pair] if len(values) == self._lines else None
        if figure in (*COUNTERS, Figure.RETRAINS):
            return max(values, key=lambda each: each.amount, default=None)
        in_use = (each for each in values if each.amount and each.entry.row == values[0].entry.row)  # of its paths
        return next(in_use, values[0] if values else None)

    def amount(self, figure: Figure, direction: Direction) -> float | None:
        value = self.value(figure, direction)
        return value.amount if value else None


def _under_best_label(values: list[Value]) -> list[Value]:
    """An attenuation is best that of the first band, since modems differ in how they sum up the others."""

    def label(value: Value) -> tuple[bool, int, list[str]]:
        words = [word for word in subject(value.entry.label).split() if len(word) > 1]  # "line A" is "line B"
        is_preferred = value.is_of_first_band == (value.entry.meaning.figure is Figure.ATTENUATION)
        return not is_preferred, value.entry.meaning.rank, words

    best = min(values, key=lambda value: label(value)[:2])
    return values if best.entry.meaning.figure in COUNTERS else [each for each in values if label(each) == label(best)]


def _status(chosen: _Chosen, direction: Direction, system: System) -> Status:
    def amount(figure: Figure) -> float | None:
        return chosen.amount(figure, direction)

    attenuation, switched = chosen.value(Figure.ATTENUATION, direction), amount(Figure.RETRANSMISSION)
    beyond_interleaving = (amount(Figure.INP) or 0.0) > _MOST_INTERLEAVED_INP
    return Status(
        attainable_mbps=amount(Figure.ATTAINABLE),
        attenuation_db=amount(Figure.ATTENUATION),
        attenuation_is_of_first_band=bool(attenuation and attenuation.is_of_first_band),
        rate_mbps=amount(Figure.RATE),
        margin_db=amount(Figure.MARGIN),
        power_dbm=amount(Figure.POWER),
        errored_s=amount(Figure.ERRORED),
        severely_errored_s=amount(Figure.SEVERELY_ERRORED),
        unavailable_s=amount(Figure.UNAVAILABLE),
        inp=amount(Figure.INP),
        rein_inp=amount(Figure.REIN_INP),
        delay_ms=amount(Figure.DELAY),
        retransmits=beyond_interleaving or (system.retransmits if switched is None else bool(switched)),
    )


def _warn_of_doubtful_labels(chosen: _Chosen, place: Place) -> None:
    """`Max rate` may be the service's cap, and `SNR` the ratio itself. The other figures show where that is likely."""
    most, rate, margin = (chosen.value(each, "down") for each in (Figure.ATTAINABLE, Figure.RATE, Figure.MARGIN))
    if not (rate and margin):
        return
    spare = f"{margin.amount:g} dB"
    if most and most.amount <= _SAME_RATE * rate.amount and margin.amount > _USUAL_MARGIN_DB:
        cause = f"{most.amount:g} Mbit/s is read as the attainable rate, but with a margin of {spare} it may be a cap"
        warn(f"{cause}, and the line then attains more", place)
    if not most and margin.amount > _RARE_MARGIN_DB and "marg" not in margin.entry.label.lower():
        warn(f"its SNR of {spare} is read as a margin; if it is the ratio itself, the estimate is far too high", place)


def _retrains(chosen: _Chosen) -> float | None:
    """Its own count, or else its trainings after the first, or else its losses of signal."""
    counts = filter(None, (chosen.value(figure, "down") for figure in (Figure.RETRAINS, Figure.TRAININGS)))
    best = min(counts, key=lambda each: each.entry.meaning.rank, default=None)
    return best and max(best.amount - (best.entry.meaning.figure is Figure.TRAININGS), 0.0)
