"""The findings of a qualification."""

from collections import Counter
from dataclasses import dataclass

from dslnet.report.findings.finding import Finding, Rank
from dslnet.results.studies.qualify import ProductVerdict, Upgrade
from dslnet.wording import and_list, count, verb


@dataclass(frozen=True)
class Assumed(Finding):
    """Something that the verdicts rest on."""

    note: str

    rank = Rank.REMARK

    def sentence(self) -> str:
        return self.note


@dataclass(frozen=True)
class Caveat(Assumed):
    """Something that a reader of any verdict needs to know."""

    rank = Rank.ASSUMPTION


@dataclass(frozen=True)
class Reach(Finding):
    """How many lines get each verdict for a product: now, and after the what-if if there is one."""

    product: str
    now: Counter[ProductVerdict]
    after: Counter[ProductVerdict]

    rank = Rank.MAIN

    def sentence(self) -> str:
        lines = count(self.now.total(), "line")
        now = f"Product {self.product} is within reach of {_can(self.now):,} of {lines} ({_split(self.now)})"
        return (
            f"{now}, and of {_can(self.after):,} ({_split(self.after)}) after the change." if self.after else f"{now}."
        )


def _can(tally: Counter[ProductVerdict]) -> int:
    return tally.total() - tally[ProductVerdict.NO]


def _split(tally: Counter[ProductVerdict]) -> str:
    return f"{tally[ProductVerdict.GUARANTEED]:,} guaranteed"


@dataclass(frozen=True)
class Oversold(Finding):
    """The lines that have a product, by the direction in which they fail it: now, and after the what-if."""

    now: Counter[str]
    after: Counter[str]

    rank = Rank.MAIN

    def sentence(self) -> str:
        failing, lines = self.now.total() - self.now[""], count(self.now.total(), "line")
        if failing:
            ways = {"down": "downstream", "up": "upstream", "both": "in both directions"}
            told = and_list(f"{self.now[key]:,} {way}" for key, way in ways.items() if self.now[key])
            now = f"{failing:,} of {lines} cannot get the product that is sold ({told})"
        else:
            now = f"The product that is sold is within reach on {lines} of {self.now.total():,}"
        return f"{now}; after the change {self.after.total() - self.after['']:,} cannot." if self.after else f"{now}."


@dataclass(frozen=True)
class BestUpgrade(Finding):
    """The upgrade that lifts the most lines, if any lifts one: to what they are sold, or else to a faster product."""

    upgrade: Upgrade | None
    to_sold: bool

    rank = Rank.MAIN

    def sentence(self) -> str:
        best, faster = self.upgrade, "" if self.to_sold else " to a faster product"
        if best is None:
            return f"Neither vectoring nor a new cabinet lifts a line{faster}."
        what = f"a new cabinet at {best.site!r}" if best.site else f"vectoring {best.cabinet or 'the lines'}"
        drops = f" and drops {len(best.dropped):,}" if best.dropped else ""
        return f"The best upgrade is {what}, which lifts {count(len(best.lifted), 'line')}{faster}{drops}."


@dataclass(frozen=True)
class Unrated(Finding):
    """How many rows of the list get no verdict."""

    rows: int

    rank = Rank.TROUBLE

    def sentence(self) -> str:
        return f"{count(self.rows, 'row')} {verb(self.rows, 'get')} no verdict."


@dataclass(frozen=True)
class Doubted(Finding):
    """How many rows have rates, and a note that puts their verdict in doubt or withholds it."""

    rows: int

    rank = Rank.TROUBLE

    def sentence(self) -> str:
        return f"{count(self.rows, 'row')} with rates {verb(self.rows, 'need')} checking; `verdict_note` says why."
