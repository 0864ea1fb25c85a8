"""The keys of scripted events."""

import math
from collections.abc import Iterator
from enum import Enum, auto
from itertools import count
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import PlainSerializer, create_model, model_validator

from dslnet.errors import InputError
from dslnet.scenario.keys.fields import KeyProblem, Maybe, Model, Name, Period, Selection, Shorthand, Time, key
from dslnet.scenario.keys.impulses import Impulse
from dslnet.scenario.keys.modem import ModemRule
from dslnet.scenario.keys.noise import Noise
from dslnet.scenario.keys.times import Moment, Start
from dslnet.vocabulary import EventKind
from dslnet.wording import name_some

OnOff = Annotated[
    Literal["on", "off"], Shorthand(lambda value: ("off", "on")[value] if isinstance(value, bool) else value)
]
Change = Annotated[ModemRule, PlainSerializer(lambda rule: rule.written())]


class Aspect(Enum):
    """What an action changes. Where actions on one aspect overlap, they lie over each other."""

    SWITCH = auto()
    BLOCK = auto()
    SETTINGS = auto()
    NOISE = auto()
    IMPULSES = auto()
    SMC = auto()


class Scope(Enum):
    """How an action's argument names the lines that it acts on."""

    SELECTION = auto()
    LINES_KEY = auto()
    BINDER = auto()
    NODE = auto()
    EVERY_LINE = auto()


class Action(Enum):
    """What an event can do. Its key, checks, reference entry, lines, log entries and marks all follow from here."""

    JOIN = Selection, Scope.SELECTION, Aspect.SWITCH, "Switch these lines on."
    LEAVE = Selection, Scope.SELECTION, Aspect.SWITCH, "Switch these lines off."
    UNPLUG = (
        Selection,
        Scope.SELECTION,
        Aspect.SWITCH,
        "Pull these modems' plugs. The open end reflects the port's signal into the neighbours for a while.",
    )
    SET = Change, Scope.LINES_KEY, Aspect.SETTINGS, "Change modems: a rule like those of `modems`, without `online`."
    NOISE = Noise, Scope.LINES_KEY, Aspect.NOISE, "Add noise.", (EventKind.NOISE_START, EventKind.NOISE_END)
    IMPULSE = (
        Impulse,
        Scope.LINES_KEY,
        Aspect.IMPULSES,
        "Add impulse noise.",
        (EventKind.IMPULSE_START, EventKind.IMPULSE_END),
    )
    CUT = (
        Name,
        Scope.BINDER,
        Aspect.BLOCK,
        "Cut this binder. Its lines drop, and train again after the repair.",
        (EventKind.CUT, EventKind.REPAIR),
    )
    POWER_FAILURE = (
        Name,
        Scope.NODE,
        Aspect.BLOCK,
        "This CO or RT loses power, with the same effect on its lines.",
        (EventKind.POWER_FAILURE, EventKind.POWER_BACK),
    )
    SMC = OnOff, Scope.EVERY_LINE, Aspect.SMC, "The SMC fails (`off`) or returns (`on`)."

    def __init__(
        self, argument: Any, scope: Scope, aspect: Aspect, description: str, logged_as: tuple[EventKind, ...] = ()
    ) -> None:
        self.key = self.name.lower()
        self.argument = argument
        self.scope = scope
        self.aspect = aspect
        self.description = description
        self.logged_as = logged_as  # the kinds of event at its start and its end, unless what it acts on logs it

    @property
    def can_be_spread(self) -> bool:
        return self.aspect in (Aspect.SWITCH, Aspect.BLOCK)


class _Timing(Model):
    at: Moment = key(None, ..., "A time since the start, a clock time (its first occurrence), or a date and time.")
    lasts_s: Maybe[Period] = key("for", None, "Undo it after this long. Without it, it lasts to the end.")
    every_s: Maybe[Period] = key("every", None, "Repeat it at this interval.")
    spread_s: Time = key(
        "spread", 0.0, "Lines join or leave, or come back after a cut or power failure, at random over this time."
    )
    last: bool = key(
        None,
        False,
        "It comes after all else at its instant, also after the sample, as `Simulation.act` does.",
    )


_ACTION_KEYS: dict[str, Any] = {each.key: (each.argument | None, key(None, None, each.description)) for each in Action}
if TYPE_CHECKING:

    class _TimingAndActions(_Timing):
        def __getattr__(self, action_key: str) -> Any: ...

else:
    _TimingAndActions = create_model("TimingAndActions", __base__=_Timing, **_ACTION_KEYS)


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        return name_some((f"{name} {_plain_item(item)}" for name, item in value.items()), 4)
    return name_some(map(_plain, value), 3) if isinstance(value, list) else str(value)


def _plain_item(item: Any) -> str:
    """A feature that is given as `on` has no keys of its own."""
    if item == {}:
        return "on"
    if isinstance(item, list | dict):
        return f"[{_plain(item)}]"
    return str(item).lower() if isinstance(item, bool) else str(item)


class Event(_TimingAndActions):
    """One action of the script, and when it happens."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self._actions()) != 1:
            raise InputError(f"an event does exactly one of: {', '.join(_ACTION_KEYS)}")
        if self.set and "online" in self.set.model_fields_set:
            raise KeyProblem("set", "`online` holds at time zero only; use a `join` or `leave` event")
        if self.spread_s and not self.action.can_be_spread:
            *others, last = (each.key for each in Action if each.can_be_spread)
            raise KeyProblem("spread", f"only {', '.join(others)} and {last} can be spread")
        return self

    def _actions(self) -> list[Action]:
        return [each for each in Action if getattr(self, each.key) is not None]

    @property
    def action(self) -> Action:
        return self._actions()[0]

    @property
    def argument(self) -> Any:
        return getattr(self, self.action.key)

    def describe(self) -> str:
        """What it does, much as it was written: `leave near`, or `set rival: algorithm iwf`."""
        argument = self.written()[self.action.key]
        if not isinstance(argument, dict):
            return f"{self.action.key} {_plain(argument)}"
        lines = _plain(argument.pop("lines", "*"))
        return f"{self.action.key}{'' if lines == '*' else ' ' + lines}: {_plain(argument)}"

    def times_s(self, start: Start, end_s: float, from_s: float = 0.0) -> Iterator[float]:
        """When it happens, leaving out the repeats that are over by `from_s`."""
        first_s = start.time_s(self.at)
        over = math.floor((from_s - first_s - (self.lasts_s or 0)) / self.every_s) if self.every_s else 0
        for number in count(max(over, 0)) if self.every_s else [0]:
            time_s = first_s + number * (self.every_s or 0)
            if time_s > end_s:
                return
            yield time_s
