"""What a finding is: a kind, a direction, some lines, the values that it states, and a rank."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, replace
from enum import IntEnum, auto
from typing import ClassVar

from dslnet.directions import ByDirection, Direction


class Rank(IntEnum):
    """How soon a reader needs a finding. Those of one rank keep the order in which they were found."""

    INCOMPLETE = auto()
    MAIN = auto()  # what a study was run to find
    TROUBLE = auto()  # what a reader must hear of, even unasked
    CHURN = auto()
    BASELINE = auto()
    STEP = auto()
    SERVICE = auto()
    GUARANTEE = auto()
    TIMING = auto()
    WORK = auto()
    REMARK = auto()
    GOOD_NEWS = auto()
    ASSUMPTION = auto()


@dataclass(frozen=True)
class Finding(ABC):
    """Something that a result shows. Its class is its kind, and its fields are the values that it states."""

    _: KW_ONLY
    lines: tuple[str, ...] = ()  # those that it is about, if it is about some
    direction: Direction | None = None  # only if it holds in one of a result's two directions

    is_two_sentences: ClassVar[bool] = False

    @property
    @abstractmethod
    def rank(self) -> Rank: ...

    @abstractmethod
    def sentence(self) -> str:
        """The finding in words. They are read only to count them, and to avoid saying a thing twice."""

    @property
    def is_news(self) -> bool:
        """False if it says only that nothing has changed."""
        return True

    def tells(self, other: "Finding") -> bool:
        """Whether this finding, as an answer, makes it needless to print the other beside it."""
        return False

    def text(self, joint: str = ".") -> str:
        """The sentence, after the name of its direction if it has one."""
        return f"{stream_name(self.direction)}{joint} {self.sentence()}" if self.direction else self.sentence()


def stream_name(direction: Direction) -> str:
    return f"{direction.title()}stream"


def paragraph(findings: Iterable[Finding]) -> str:
    return " ".join(finding.sentence() for finding in findings)


def ranked(sides: ByDirection[list[Finding]]) -> list[Finding]:
    """The findings in the order of their ranks. What holds in both directions stands once; the rest names its own."""
    shared = [finding for finding in sides.first if all(finding in side for side in sides.values())]
    own = [replace(each, direction=way) for way, side in sides.items() for each in side if each not in shared]
    return sorted([*shared, *own], key=lambda finding: finding.rank)
