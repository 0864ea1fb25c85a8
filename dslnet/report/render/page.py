"""What a page is made of, and how it becomes HTML."""

import base64
import gzip
import json
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, Literal

from dslnet.directions import ByDirection, Direction
from dslnet.report.charts.looks import share_out, spare_colours
from dslnet.report.charts.style import Chart
from dslnet.report.render.table import Table

_HERE = Path(__file__).parent
_MOST_CHOSEN_LINES = 4


@dataclass
class Section:
    """A heading over some charts and a table."""

    title: str
    caption: str = ""
    charts: dict[str, Chart] = field(default_factory=dict)
    table: Table | None = None
    control: Literal["metric", "line", "time"] | None = None  # the input that the page puts above the charts
    side_by_side: bool = False
    folded: str = ""  # if given, the table is hidden behind these words


@dataclass
class View:
    """What a page shows of one direction. Its first section has the chart that shows the answer."""

    sections: list[Section] = field(default_factory=list)
    tiles: list[tuple[str, str]] = field(default_factory=list)  # a value, and what it is
    explorer: dict[str, Any] = field(default_factory=dict)  # what the controls switch between
    undrawn: dict[str, Chart] = field(default_factory=dict)  # for notebooks and paper only, beside or in place of those

    @property
    def charts(self) -> dict[str, Chart]:
        return {name: chart for section in self.sections for name, chart in section.charts.items()}


@dataclass(kw_only=True)
class Page:
    """A result's report: its answer and findings, and a view of each direction."""

    title: str
    question: str
    answer: str
    subtitle: str
    findings: list[str]
    views: ByDirection[View]
    versions: dict[str, str]
    opens_on: Direction | None = None  # the direction with which the answer begins, if it names one
    to_paste: str = ""
    scenario_yaml: str = ""

    def html(self) -> str:
        """The page as one file. Its data travels compressed, which also keeps users' text out of its scripts."""
        import jinja2
        from plotly.offline import get_plotlyjs

        looks = share_out(chart for view in self.views.values() for chart in view.charts.values())
        colours = {name: look.colour for name, look in looks.items()}
        data = {
            "views": [{"figures": view.charts, "explorer": view.explorer} for view in self.views.values()],
            "colours": list(colours.items()),
            "spare": list(islice(spare_colours(colours.values()), _MOST_CHOSEN_LINES)),  # for the lines that have none
        }
        payload = json.dumps(data, separators=(",", ":"), allow_nan=False)
        templates = jinja2.Environment(
            loader=jinja2.FileSystemLoader(_HERE), autoescape=True, trim_blocks=True, lstrip_blocks=True
        )
        return templates.get_template("page.html").render(
            page=self,
            payload=base64.b64encode(gzip.compress(payload.encode(), 4, mtime=0)).decode(),
            plotly=get_plotlyjs(),
        )
