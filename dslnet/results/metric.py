"""How a figure of the results is declared. Tables, sweeps, comparisons and the reference are made from that."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum, Flag, auto
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar, get_args, overload

from pydantic import GetCoreSchemaHandler
from pydantic_core import core_schema

from dslnet.units import format_energy, format_span
from dslnet.wording import told_apart

Value = TypeVar("Value")

_UNITS = {"mbps": "Mbit/s", "s": "s", "db": "dB", "dbm": "dBm", "m": "m", "j": "J", "percent": "%"}


class Use(Flag):
    """Where a figure appears, besides the summary and the files that are made from it."""

    NOWHERE = 0
    BRIEF = auto()  # the short table under an answer, unless it is zero throughout
    TERMINAL = auto()  # the table of `--details`
    PAGE = auto()  # the full table of a page
    SWEEP_DATA = auto()  # a sweep's results and means
    SWEEP_PAGE = auto()  # its printed table and its charts
    COMPARISON_DATA = auto()  # a comparison's differences
    COMPARISON_PAGE = auto()  # its printed table
    TABLES = TERMINAL | PAGE
    SWEEP = SWEEP_DATA | SWEEP_PAGE
    COMPARISON = COMPARISON_DATA | COMPARISON_PAGE
    DATA = SWEEP_DATA | COMPARISON_DATA
    EVERYWHERE = BRIEF | TABLES | SWEEP | COMPARISON


class Better(Enum):
    """Which way a figure is better."""

    MORE = 1
    LESS = -1


@dataclass(eq=False)
class Metric(Generic[Value]):
    """One figure, declared as an attribute of a class. On an instance of that class the attribute is its value."""

    label: str
    meaning: str
    digits: str | None = None  # the format of its numbers; None for text
    _: KW_ONLY
    noun: str = ""  # what a sentence calls it, if not its label
    use: Use = Use.EVERYWHERE
    better: Better | None = None
    only_if_on: bool = False  # a line that was never switched on has no part in a mean
    per_line: bool = False  # it is a total, so a mean over lines is headed "per line"
    is_signed: bool = False
    first_direction_only: bool = False  # a requirement holds for the other only if it says so
    shown_from: float = 0.0  # a short table leaves it out unless some value reaches this
    since: tuple[int, int] = (0, 2)  # the release that added it; later columns come last
    name: str = field(init=False)

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, figures: None, owner: type) -> Self: ...
    @overload
    def __get__(self, figures: object, owner: type) -> Value: ...
    def __get__(self, figures: object, owner: type) -> Self | Value:
        """Python finds an instance's own value without asking, so this is reached only if it has none."""
        if figures is not None:
            raise AttributeError(f"{self.name} has been given no value")
        return self

    if TYPE_CHECKING:

        def __set__(self, figures: object, value: Value) -> None: ...

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        return handler.generate_schema(get_args(source)[0])

    def of(self, figures: object) -> Value:
        value: Value = getattr(figures, self.name)
        return value

    @property
    def unit(self) -> str:
        """The unit that its name ends in, if any."""
        return _UNITS.get(self.name.rpartition("_")[2], "")

    @property
    def is_count(self) -> bool:
        return self.digits is not None and self.digits.endswith("d")

    @property
    def is_share(self) -> bool:
        """Whether it lies from 0 to 1, and is shown in percent."""
        return self.digits is not None and self.digits.endswith("%")

    @property
    def mean_digits(self) -> str:
        """The format of its mean over lines or seeds."""
        return ".2%" if self.is_share else ",.2f"

    def heading(self, label: str | None = None) -> str:
        """Its label, or another one, with its unit."""
        return f"{label or self.label} ({self.unit})" if self.unit else label or self.label

    def mean_heading(self) -> str:
        """The heading of its mean over lines."""
        return self.heading(f"{self.label} per line" if self.per_line else None)

    @property
    def mean_noun(self) -> str:
        """What a sentence calls its mean over lines."""
        return (self.noun or self.label.lower()) + (" per line" if self.per_line else "")

    def rounded(self, value: float) -> float:
        """A mean of it, as exactly as a sentence tells it."""
        return round(value, 1 if self.unit == "s" else 4 if self.is_share else 2)

    def amount(self, value: float) -> str:
        """A value of it, as a sentence writes it."""
        if self.unit == "s":
            return format_span(self.rounded(value))
        if self.unit == "J":
            return format_energy(value)
        if self.is_share:
            return f"{100 * value:.2f} %"
        if self.is_count:
            return f"{self.rounded(value):,g}"
        return f"{value:{self.digits}} {self.unit}".strip()

    def amounts(self, one: float, other: float) -> tuple[str, str]:
        """Two values of it that a sentence says are different."""
        if self.is_share:
            return told_apart(100 * one, 100 * other, "{:.2f} %".format, "%")
        return told_apart(one, other, self.amount, self.unit)


def metrics_of(owner: type, use: Use | None = None) -> list[Metric[Any]]:
    """The figures that a class declares, in the order in which tables show them; with `use`, those that have it."""
    declared = (each for each in vars(owner).values() if isinstance(each, Metric))
    return [metric for metric in declared if use is None or use & metric.use]


class Figures:
    """A set of declared figures, which whoever measures them fills in one by one."""

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        """From values by name. A figure that is not among them, as in an older folder, is None."""
        figures = cls()
        for name, declared in vars(cls).items():
            if isinstance(declared, Metric):
                setattr(figures, name, values.get(name))
        return figures

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({vars(self)})"

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        return core_schema.no_info_after_validator_function(cls.of, core_schema.dict_schema())
