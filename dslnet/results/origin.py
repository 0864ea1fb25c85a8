"""What every summary says of how it was made."""

import platform
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from typing import TypedDict

import dslnet
from dslnet.plant.network import Network
from dslnet.results.released import omitted
from dslnet.results.storage.tables import FORMAT
from dslnet.scenario.model import Scenario

_POOR_R, _OPTIMISTIC_R = 0.2, 0.5  # from these, the linear model can be off by about 0.6 dB and 2 dB


@dataclass(frozen=True)
class AssumedVectoring:
    """The vectoring that a result rests on."""

    models: list[str]  # `linear`, or a depth such as `25 dB`
    largest_r: float | None  # of linear vectoring, with every line on. The model is poor where this is large
    join_s: list[float]  # how long its rules take to bring a line up that need not wait

    def caveats(self) -> list[str]:
        r = self.largest_r or 0.0
        verdict = "are optimistic" if r > _OPTIMISTIC_R else "may be too high"
        caveat = f"The crosstalk is too strong for the model of linear vectoring (r is {r:.2f}), so rates {verdict}."
        return [caveat] if r > _POOR_R else []


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The part that the summaries of all runs and studies share."""

    format: int = FORMAT
    name: str
    crosstalk: str | None  # the model, or each of them if a study's scenarios differ
    approximate: bool = omitted(False)  # tones were grouped, so nothing is proven of the real ones
    vectoring: AssumedVectoring | None = omitted(None)
    versions: dict[str, str]


class Origin(TypedDict):
    """The fields of `Summary` that follow from the scenarios."""

    crosstalk: str | None
    approximate: bool
    vectoring: AssumedVectoring | None
    versions: dict[str, str]


def origin_of(scenarios: Iterable[Scenario]) -> Origin:
    scenarios = list(scenarios)
    return {
        "crosstalk": ", ".join(dict.fromkeys(scenario.crosstalk_model for scenario in scenarios)),
        "approximate": any(scenario.tone_group > 1 for scenario in scenarios),
        "vectoring": assumed_vectoring(scenarios),
        "versions": versions(),
    }


def assumed_vectoring(scenarios: Sequence[Scenario]) -> AssumedVectoring | None:
    rules = [rule for scenario in scenarios for rule in scenario.vectoring]
    models = dict.fromkeys("linear" if rule.is_linear else f"{rule.depth_db:g} dB" for rule in rules)
    linear = (Network(each) for each in scenarios if any(rule.is_linear for rule in each.vectoring))
    join_s = sorted({rule.join_s for rule in rules if rule.is_linear})
    return AssumedVectoring(list(models), max(map(_largest_r, linear), default=None), join_s) if rules else None


def _largest_r(network: Network) -> float:
    built = (one_way.build(lines).cancellation for one_way in network.directions for lines in network.groups)
    return max((each.largest_r for each in built if each), default=0.0)


@cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "numba", "simpy")}
    return {"dslnet": dslnet.__version__, "python": platform.python_version(), **libraries}
