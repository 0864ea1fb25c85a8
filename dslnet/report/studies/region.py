"""The findings, tables and pages of rate regions, and of one best rate."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from dslnet.report.charts import style
from dslnet.report.charts.style import axis, text, values
from dslnet.report.findings.ceiling import ceiling_caveats, rounded_up
from dslnet.report.findings.finding import Finding, Rank
from dslnet.report.presenter import Presenter
from dslnet.report.render.page import Section, View
from dslnet.report.render.table import Heading, Table
from dslnet.report.studies.solve import solved_lines_table, solved_lines_view
from dslnet.results.studies.region import CEILING_CURVE, WCI_CURVE, Curve, Given, OperatingPoint, RegionSummary
from dslnet.wording import and_list, told_apart

_OTHER_CURVES: dict[str, dict[str, Any]] = {
    WCI_CURVE: {"name": "WCI guarantee", "mode": "lines"},
    # A region bulges over the straight line between two points of its ceiling, so none is drawn.
    CEILING_CURVE: {"name": "Proven ceiling", "mode": "markers", "marker": {"size": 9, "symbol": "diamond-open"}},
}


@dataclass(frozen=True)
class BestRates(Finding):
    """By algorithm, the best rate of one group while the other has a given one."""

    given: Given
    other: str

    rank = Rank.MAIN

    def sentence(self) -> str:
        given = self.given
        lead = f"With {given.group} at {given.rate_mbps:g} Mbit/s"
        rates = {name: rate for name, rate in given.best_mbps.items() if rate is not None}
        if not rates:
            return f"No algorithm can give {given.group} {given.rate_mbps:g} Mbit/s."
        most, least = max(rates.values()), min(rates.values())
        best, worst = (
            and_list(name for name in rates if abs(rates[name] - end) <= 0.002 * most) for end in (most, least)
        )
        cannot = [name for name in given.best_mbps if name not in rates]
        differ = least < 0.996 * most
        high, low = told_apart(most, least if differ else most)
        against = f", against {low} under {worst}" if differ else ""
        out_of_reach = f"; {and_list(cannot)} cannot give {given.group} that" if cannot else ""
        return f"{lead}, {self.other} can have {high} Mbit/s under {best}{against}{out_of_reach}."


@dataclass(frozen=True)
class MostPossible(Finding):
    """The rate that no spectra can exceed at the point of the answer."""

    group: str
    ceiling_mbps: float
    has_bystanders: bool

    rank = Rank.MAIN

    def sentence(self) -> str:
        silent = ", even if the lines of neither group were silent" if self.has_bystanders else ""
        return f"No spectra could give {self.group} more than {rounded_up(self.ceiling_mbps):.2f} Mbit/s there{silent}."


class RegionPresenter(Presenter[RegionSummary]):
    """How rate regions are shown."""

    @property
    def title(self) -> str:
        return f"Rate regions: {self.first.name}"

    @property
    def subtitle(self) -> str:
        return f"{self.first.y} against {self.first.x}"

    def find(self, side: RegionSummary) -> Iterator[Finding]:
        yield from self.answer_of(side)
        yield from ceiling_caveats([side.ceiling_caveats] if side.ceiling_caveats else [])

    def answer_of(self, side: RegionSummary) -> Iterator[Finding]:
        given = side.given or _telling_point(side)
        other = side.y if given.group == side.x else side.x
        yield BestRates(given, other)
        if given.ceiling_mbps is not None:
            yield MostPossible(other, given.ceiling_mbps, bool(side.has_bystanders))

    def tabulate(self, side: RegionSummary) -> Table:
        titles = [side.x, *(f"{side.y} under {name}" for name in _algorithms(side))]
        rows = [[rate_mbps, *best.values()] for rate_mbps, best in _points(side).items()]
        if ceilings := _ceilings(side):
            titles.append(f"{side.y} at most")
            for row, rate_mbps in zip(rows, _points(side), strict=True):
                row.append(rounded_up(ceilings[rate_mbps]))
        return Table([Heading(f"{title} (Mbit/s)", ".2f") for title in titles], rows)

    def view(self, side: RegionSummary) -> View:
        data = [
            style.series(name, None, values(own.x_mbps), values(own.y_mbps)) | _OTHER_CURVES.get(name, {})
            for name, own in side.curves.items()
        ]
        x_axis, y_axis = (axis(f"{text(group)} (Mbit/s)", rangemode="tozero") for group in (side.x, side.y))
        caption = (
            "A group's rate is that of its slowest line. Lines in neither group keep their own settings. "
            "The guarantees are what can be promised to both groups as one of them lowers its budget."
        )
        if "osb" not in side.curves:
            caption += " The groups are too large for OSB, so ISB stands in for it, which proves no bound."
        if CEILING_CURVE in side.curves:
            caption += " No spectra can lie above a point of the ceiling, which takes all other lines as silent."
        return View(
            [
                Section("Rate regions", caption, {"region": style.chart(data, 520, xaxis=x_axis, yaxis=y_axis)}),
                Section(
                    "The points", "A dash means that the algorithm cannot give that rate.", table=self.tabulate(side)
                ),
            ]
        )


def _telling_point(summary: RegionSummary) -> Given:
    """The point at which the choice of algorithm matters most."""
    if not (points := _points(summary)):
        return Given(summary.x, 0.0, {})
    rate_mbps = max(points, key=lambda rate_mbps: _spread_mbps(points[rate_mbps]))
    return Given(summary.x, round(rate_mbps, 2), points[rate_mbps], _ceilings(summary).get(rate_mbps))


def _algorithms(summary: RegionSummary) -> dict[str, Curve]:
    return {name: curve for name, curve in summary.curves.items() if name not in _OTHER_CURVES}


def _ceilings(summary: RegionSummary) -> dict[float, float]:
    curve = summary.curves.get(CEILING_CURVE, Curve([], []))
    return dict(zip(curve.x_mbps, curve.y_mbps, strict=True))


def _spread_mbps(best_mbps: dict[str, float | None]) -> float:
    """How much the choice of algorithm matters at one point."""
    rates = [rate for rate in best_mbps.values() if rate is not None]
    return max(rates) - min(rates)


def _points(summary: RegionSummary) -> dict[float, dict[str, float | None]]:
    """For each rate of the group `x`, in rising order, each algorithm's best rate for the group `y`."""
    curves = {name: dict(zip(curve.x_mbps, curve.y_mbps, strict=True)) for name, curve in _algorithms(summary).items()}
    rates_mbps = sorted({rate for curve in curves.values() for rate in curve})
    return {rate: {name: curve.get(rate) for name, curve in curves.items()} for rate in rates_mbps}


@dataclass(frozen=True)
class BestRate(Finding):
    """The rate that one group is given, and the best that is left to the other."""

    given_mbps: float
    best_mbps: float

    rank = Rank.MAIN

    def sentence(self) -> str:
        return f"With {self.given_mbps:.2f} Mbit/s given to one group, the other has {self.best_mbps:.2f}."


class BestRatePresenter(Presenter[OperatingPoint]):
    """How one point of a rate region is shown."""

    title = "The best rate"

    def find(self, side: OperatingPoint) -> Iterator[Finding]:
        yield BestRate(side.given_mbps, side.best_mbps)

    def answer_of(self, side: OperatingPoint) -> Iterator[Finding]:
        return self.find(side)

    def tabulate(self, side: OperatingPoint) -> Table:
        return solved_lines_table(side.lines)

    def view(self, side: OperatingPoint) -> View:
        return solved_lines_view(side.lines)
