"""What a kind of result must provide to be shown. Each part is written for one direction, and joined here."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Generic, TypeVar

from dslnet.directions import ByDirection, Direction
from dslnet.report.findings.caveats import Assumptions
from dslnet.report.findings.finding import Finding, Rank, ranked
from dslnet.report.render.page import Page, View
from dslnet.report.render.table import Table, joined_table
from dslnet.results.origin import Summary, versions

Side = TypeVar("Side")

_MOST_WORDS = 105  # with the paths, that makes under 120
_MOST_REMARKS = 3
_REMARKABLE = (Rank.INCOMPLETE, Rank.TROUBLE, Rank.CHURN)


class Presenter(ABC, Generic[Side]):
    """The answer, findings, tables and page of one result."""

    def __init__(self, sides: ByDirection[Side]) -> None:
        self.sides = sides
        self.first = sides.first

    # What each kind gives

    @property
    @abstractmethod
    def title(self) -> str: ...

    @property
    def question(self) -> str:
        """What the user has asked, if the scenario says."""
        return ""

    @property
    def to_paste(self) -> str:
        """YAML that the answer recommends, if any."""
        return ""

    @property
    def subtitle(self) -> str:
        return ""

    @abstractmethod
    def find(self, side: Side) -> Iterable[Finding]:
        """The findings of one direction."""

    @abstractmethod
    def answer_of(self, side: Side) -> Iterable[Finding]:
        """The findings that answer one direction, the most important first."""

    def answers(self) -> list[Finding]:
        """Of two directions that differ, the first finding of each. One that adds nothing leaves room to the other."""
        sides = self.sides.map(lambda side: list(self.answer_of(side)))
        if all(answer == sides.first for answer in sides.values()):
            return sides.first
        firsts = [answer[0] for answer in sides.values() if answer]
        if len(firsts) > 1 and len({first.sentence() for first in firsts}) == 1:
            return [firsts[0], *ranked(sides.map(lambda answer: answer[1:2]))]
        most = 1 if all(first.is_news for first in firsts) else 2
        return sorted(ranked(sides.map(lambda answer: answer[:most])), key=lambda finding: not finding.is_news)

    def brief_table(self) -> Table:
        """The short table that shows the answer."""
        return self.table()

    @abstractmethod
    def tabulate(self, side: Side) -> Table:
        """The main table of one direction."""

    @abstractmethod
    def view(self, side: Side) -> View:
        """The charts and tables of one direction's page."""

    def more_tables(self) -> list[Table]:
        """The tables that the command prints besides the main one."""
        return []

    @property
    def origin(self) -> Summary | None:
        """The summary that says how the result was made, if it has one."""
        return self.first if isinstance(self.first, Summary) else None

    def assumptions(self) -> Assumptions | None:
        origin = self.origin
        return (
            Assumptions(origin.crosstalk, origin.approximate, origin.vectoring) if origin and origin.crosstalk else None
        )

    # What is made of that

    @cached_property
    def found(self) -> ByDirection[list[Finding]]:
        return self.sides.map(lambda side: list(self.find(side)))

    @cached_property
    def answering(self) -> list[Finding]:
        """As many findings as make two sentences. That a result is incomplete comes before all else."""
        incomplete = [finding for finding in ranked(self.found) if finding.rank is Rank.INCOMPLETE][:1]
        first, *others = *incomplete, *self.answers()
        return [first, *others[:1]] if not any(each.is_two_sentences for each in (first, *others[:1])) else [first]

    @property
    def answer(self) -> str:
        return " ".join(finding.text(":") for finding in self.answering)

    @cached_property
    def findings(self) -> list[Finding]:
        """All of them, beginning with the answer."""
        others = [finding for finding in ranked(self.found) if finding not in self.answering]
        return [*self.answering, *others, *filter(None, [self.assumptions()])]

    @cached_property
    def brief(self) -> Table:
        """The short table, made once for the printing and for the count of words."""
        return self.brief_table()

    @property
    def _assumed(self) -> list[str]:
        return [finding.text() for finding in self.findings if finding.rank is Rank.ASSUMPTION]

    def remarks(self) -> list[str]:
        """What is printed beside the answer: the trouble that it leaves out, as far as there is room, and its model."""
        room = _MOST_WORDS - len(" ".join([self.question, self.answer, self.brief.note, *self._assumed]).split())
        remarks: list[str] = []
        for finding in self.findings[len(self.answering) :]:
            is_told = any(answer.tells(finding) for answer in self.answering)
            words = len(finding.text().split())
            if finding.rank in _REMARKABLE and not is_told and words <= room and len(remarks) < _MOST_REMARKS:
                remarks.append(finding.text())
                room -= words
        return remarks + self._assumed

    def table(self) -> Table:
        return joined_table(self.sides.map(self.tabulate))

    def page(self) -> Page:
        """With both directions, a page has the findings of both above the view of the one that a switch chooses."""
        views = self.sides.map(self.view)
        if views.has_both:
            views = ByDirection((direction, _labelled(view, direction)) for direction, view in views.items())
        assumed = self._assumed
        return Page(
            title=self.title,
            question=self.question,
            answer=self.answer,
            opens_on=self.answering[0].direction,
            to_paste=self.to_paste,
            subtitle=". ".join(filter(None, [self.subtitle.removesuffix("."), *assumed])) if assumed else self.subtitle,
            findings=[
                finding.text()
                for finding in self.findings[len(self.answering) :]
                if finding.rank is not Rank.ASSUMPTION
            ],
            views=views,
            versions=self.origin.versions if self.origin else versions(),
        )


def _labelled(view: View, direction: Direction) -> View:
    """The view with its direction in each title, so that a part that is printed or copied says what it shows."""
    mark = f" \N{MIDDLE DOT} {direction}stream"
    sections = [replace(section, title=section.title + mark) for section in view.sections]
    return replace(view, sections=sections, tiles=[(value, label + mark) for value, label in view.tiles])
