"""What the rules of traffic amount to for each line in one direction: its kinds of stream, or the uses of a table."""

from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

from dslnet.plant.network import Network
from dslnet.provision.churn_schedule import Day, line_finder, weekdays_of
from dslnet.scenario.keys.traffic import Traffic
from dslnet.scenario.tables.times import Timing
from dslnet.scenario.tables.usage_log import Use, read_usage


class StreamKind(NamedTuple):
    """One kind of stream through the week. On the days that another rule governs, none is active."""

    name: str  # keys its draws
    rate_bps: float
    days: tuple[Day, ...]  # with the mean numbers at once as shares; they repeat


class TrafficPlan(NamedTuple):
    """The random streams or the table of each line. A line with neither has no traffic."""

    kinds: dict[str, tuple[StreamKind, ...]]
    logged: dict[str, list[Use]]

    def names(self, line: str) -> bool:
        """Whether some rule speaks of this line, if only to give it `streams: none`."""
        return line in self.logged or line in self.kinds


_known: WeakKeyDictionary[Network, TrafficPlan] = WeakKeyDictionary()


def traffic_plan(network: Network) -> TrafficPlan:
    """Worked out once for a direction of a network, however many batches it is run in."""
    if network not in _known:
        first = network.directions[0].direction
        every = enumerate(network.scenario.traffic)
        rules = {index: rule for index, rule in every if (rule.direction or first) == network.direction}
        _known[network] = TrafficPlan(_kinds_by_line(network, rules), _logged_by_line(network, rules))
    return _known[network]


def _kinds_by_line(network: Network, rules: dict[int, Traffic]) -> dict[str, tuple[StreamKind, ...]]:
    weekdays = weekdays_of(network.scenario, "traffic")
    rules_of: dict[str, tuple[int, ...]] = {}
    for index, rule in rules.items():
        for name in () if rule.log else network.select(rule.lines, ["traffic", index, "lines"]):
            rules_of[name] = (*rules_of.get(name, ()), index)
    weeks = {own: _kinds([rules[index] for index in own], weekdays) for own in set(rules_of.values())}
    return {name: weeks[own] for name, own in rules_of.items()}


def _kinds(rules: list[Traffic], weekdays: list[int | None]) -> tuple[StreamKind, ...]:
    """A stream's draws depend on its place in its rule and on that rule's days, but not on any other rule."""
    governing = [next((rule for rule in reversed(rules) if rule.holds_on(day)), None) for day in weekdays]
    kinds = []
    for rule in (rule for rule in rules if any(rule is each for each in governing)):
        for number, streams in enumerate(rule.streams_on(None)):
            curves = (
                rule.streams_on(day)[number].active if own is rule else {0.0: 0.0}
                for day, own in zip(weekdays, governing, strict=True)
            )
            week = tuple(Day(tuple(sorted(curve.items())), streams.mean_length_s) for curve in curves)
            name = f"{number} {','.join(rule.days or ())}"
            kinds.append(StreamKind(name, streams.rate_bps, week if len(set(week)) > 1 else week[:1]))
    return tuple(kinds)


def _logged_by_line(network: Network, rules: dict[int, Traffic]) -> dict[str, list[Use]]:
    scenario = network.scenario
    found: dict[str, list[Use]] = {}
    for index, rule in rules.items():
        if not rule.log:
            continue
        finder = line_finder(network, rule.lines, ["traffic", index, "lines"])
        warn = partial(scenario.warn, ["traffic", index, "log"])
        timing = Timing(scenario.start, scenario.duration_s, rule.dates, warn)
        usage = read_usage(rule.log, timing, network.direction, finder)
        if not usage:
            cause = f"the table names none of these lines {network.direction}stream"
            raise scenario.error(["traffic", index, "lines"], cause)
        times_s = [use.from_s for uses in usage.values() for use in uses]
        if times_s and (min(times_s) > scenario.duration_s or max(times_s) < 0):
            cause = f"no row of this table begins within the run; see `start` ({scenario.start}) and `duration`"
            warn(cause)
        found |= usage
    return found
