"""The cures that are tried. Each is a function that yields its strengths, the mildest first."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from dslnet import units
from dslnet.directions import ByDirection
from dslnet.dsm import error_rates
from dslnet.plant.network import Network
from dslnet.provision.event_lines import lines_of
from dslnet.results.run.line_figures import LineFigures
from dslnet.scenario.keys.features.protection import Interleaving, Protection, Retransmission
from dslnet.scenario.keys.impulses import Impulse
from dslnet.scenario.keys.modem import ModemRule, ModemSettings
from dslnet.scenario.model import Scenario

Keys = dict[str, Any]
KeysByLine = dict[str, Keys]

_MORE_MARGIN_DB = (3, 6, 9)
_CAP_SHARES = (0.9, 0.8, 0.7, 0.5)
_DELAYS_MS = (4, 8, 16, 32)
_MOST_INP = 16
_SELDOM_KEYS = ("rein_repeat", "delay", "reserve")  # of retransmission
_SINGLE_INPS = (0, 8, 16, 32, 48, 63)
_MOST_REIN_INP = 7
_MOST_COST = 0.5  # of the rate


class Patient(NamedTuple):
    """The troubled lines, their network, and their figures as they are."""

    network: Network
    lines: Sequence[str]
    figures: ByDirection[dict[str, LineFigures]]


class Remedy(NamedTuple):
    """A change of settings, as keys of `modems` for each line.

    The script's `set` events lie over `modems`. So `after_sets` has the keys that must follow them, by their numbers.
    """

    name: str
    keys: KeysByLine
    after_sets: dict[int, KeysByLine]

    def plus(self, other: "Remedy") -> "Remedy":
        name = f"{self.name} with {other.name}"
        return Remedy(name, _merged(self.keys, other.keys), _merged(self.after_sets, other.after_sets))

    def additions(self, scenario: Scenario) -> dict[str, list[Keys]]:
        """What it adds to the end of the scenario's `modems` and `events`. A new event has the times of its `set`."""
        events = [
            scenario.events[number].written() | {"set": rule}
            for number, keys in sorted(self.after_sets.items())
            for rule in _rules(keys)
        ]
        return {"modems": _rules(self.keys), "events": events}


def _rules(by_line: KeysByLine) -> list[Keys]:
    """Lines with the same keys share a rule."""
    rules: list[tuple[list[str], Keys]] = []
    for line, keys in by_line.items():
        if alike := [lines for lines, own in rules if own == keys]:
            alike[0].append(line)
        else:
            rules.append(([line], keys))
    return [{"lines": lines[0] if len(lines) == 1 else lines} | keys for lines, keys in rules]


def _merged(keys: dict[Any, Any], more: dict[Any, Any]) -> dict[Any, Any]:
    """Two different cures share no key of a modem, so only the mappings above those overlap."""
    return keys | {key: _merged(keys[key], value) if key in keys else value for key, value in more.items()}


def _remedy(name: str, patient: Patient, keys_of: Callable[[Network, str, ModemSettings], Keys]) -> Remedy:
    """The remedy that gives each line `keys_of` its settings: of those at the start, and of those under each `set`."""

    def at_start(network: Network, line: str) -> Keys:
        return keys_of(network, line, network.settings[line])

    def after(change: ModemRule, network: Network, line: str) -> Keys:
        start, rule = network.settings[line], change.one_way(network.direction)
        wanted = keys_of(network, line, start.updated(rule))
        treated = start.updated(ModemRule.model_validate(at_start(network, line))).updated(rule)
        return wanted if treated.updated(ModemRule.model_validate(wanted)) != treated else {}

    after_sets = {}
    for number, event in enumerate(patient.network.scenario.events):
        if event.set:
            changed = set(lines_of(event, patient.network, []))
            lines = [line for line in patient.lines if line in changed]
            if keys := _by_direction(patient.network, lines, partial(after, event.set)):
                after_sets[number] = keys
    return Remedy(name, _by_direction(patient.network, patient.lines, at_start), after_sets)


def _by_direction(network: Network, lines: Sequence[str], keys_of: Callable[[Network, str], Keys]) -> KeysByLine:
    """Each line's keys, under `down` and `up` where its two directions need different ones."""
    by_line = {}
    for line in lines:
        sides: dict[str, Keys] = {way.direction: keys_of(way, line) for way in network.directions}
        first, *others = sides.values()
        by_line[line] = (
            first if all(keys == first for keys in others) else {way: keys for way, keys in sides.items() if keys}
        )
    return {line: keys for line, keys in by_line.items() if keys}


def seamless_rate_adaptation(patient: Patient) -> Iterator[Remedy]:
    def keys(network: Network, line: str, settings: ModemSettings) -> Keys:
        return {"adaptation": "sra"} if settings.adaptation == "fixed" else {}

    yield _remedy("SRA", patient, keys)


def more_margin(patient: Patient) -> Iterator[Remedy]:
    for more_db in _MORE_MARGIN_DB:

        def keys(network: Network, line: str, settings: ModemSettings, more_db: float = more_db) -> Keys:
            return {"target_margin": f"{network.profile(settings).margin_db + more_db:g} dB"}

        yield _remedy(f"{more_db} dB more margin", patient, keys)


def rate_cap(patient: Patient) -> Iterator[Remedy]:
    """A cap at a share of each line's own mean rate, in the directions that have trouble from a low margin."""
    for share in _CAP_SHARES:

        def keys(network: Network, line: str, settings: ModemSettings, share: float = share) -> Keys:
            figures = patient.figures[network.direction][line]
            cap_bps = math.floor(100 * share * figures.mean_rate_mbps) * 1e4
            is_needed = round(figures.margin_errored_s or 0.0) or not any(
                round(side[line].margin_errored_s or 0.0) for side in patient.figures.values()
            )
            is_lower = 0 < cap_bps < (settings.max_rate_bps or math.inf)
            return {"max_rate": units.RATE.format(cap_bps)} if is_lower and is_needed else {}

        yield _remedy(f"a cap at {100 * share:.0f} %", patient, keys)


def protection(patient: Patient) -> Iterator[Remedy]:
    """The cheapest interleaving that leaves the fewest errors from the impulses which strike each line."""
    choices = [
        Interleaving.model_validate({"inp": inp, "delay": f"{delay_ms} ms"})
        for inp, delay_ms in product(range(1, _MOST_INP + 1), _DELAYS_MS)
        if inp / (2 * delay_ms) <= _MOST_COST
    ]

    def keys(network: Network, line: str, settings: ModemSettings) -> Keys:
        errors = partial(_errors, _impulses(network, line))
        best = min(choices, key=lambda choice: (errors(choice), choice.cost, choice.delay_s))
        if errors(best) >= errors(settings.protected_by):
            return {}
        return {"protection": {"inp": round(best.inp), "delay": f"{1000 * best.delay_s:g} ms"}}

    yield _remedy("protection", patient, keys)


def retransmission(patient: Patient) -> Iterator[Remedy]:
    """The cheapest that leaves the fewest errors from each line's impulses. It mends those of a thin margin too."""
    choices = [
        Retransmission.model_validate({"inp": inp, "rein_inp": rein_inp, "rein_repeat": f"{repeat_hz} Hz"})
        for inp, rein_inp, repeat_hz in product(_SINGLE_INPS, range(_MOST_REIN_INP + 1), (100, 120))
    ]

    def keys(network: Network, line: str, settings: ModemSettings) -> Keys:
        errors = partial(_errors, _impulses(network, line))
        best = min(choices, key=lambda choice: (errors(choice), choice.cost, choice.inp))
        own = settings.retransmission
        if not _has(network, settings, "retransmission") or (own and errors(best) >= errors(own)):
            return {}
        chosen: Keys = {"inp": round(best.inp), "rein_inp": round(best.rein_inp)}
        # A rule changes only the keys that it gives, so the others are named where the line has other values.
        wanted, present = (each.written(everything=True) for each in (best, own or Retransmission()))
        return {"retransmission": chosen | {key: wanted[key] for key in _SELDOM_KEYS if wanted[key] != present[key]}}

    yield _remedy("retransmission", patient, keys)


def virtual_noise(patient: Patient) -> Iterator[Remedy]:
    def keys(network: Network, line: str, settings: ModemSettings) -> Keys:
        is_new = _has(network, settings, "virtual_noise") and not settings.virtual_noise
        return {"virtual_noise": "full-binder"} if is_new else {}

    yield _remedy("virtual noise", patient, keys)


def sos(patient: Patient) -> Iterator[Remedy]:
    def keys(network: Network, line: str, settings: ModemSettings) -> Keys:
        is_new = _has(network, settings, "sos") and not settings.sos and settings.adaptation != "instant"
        return {"sos": True} if is_new else {}

    yield _remedy("SOS", patient, keys)


def _has(network: Network, settings: ModemSettings, feature: str) -> bool:
    """Nothing says that the modems of a profile with no `base` have it, so it is not recommended for them."""
    profile = network.profile(settings)
    return bool(profile.base) and profile.has(feature)


def _impulses(network: Network, line: str) -> list[Impulse]:
    strikes = ((event, event.impulse) for event in network.scenario.events if event.impulse)
    return [each for event, each in strikes if each.reaches(network.direction) and line in lines_of(event, network, [])]


def _errors(impulses: Sequence[Impulse], protection: Protection | None) -> float:
    return sum(error_rates.odds(error_rates.impulse_exposure([each], protection)).errored for each in impulses)


CURES: tuple[Callable[[Patient], Iterator[Remedy]], ...] = (
    seamless_rate_adaptation,
    more_margin,
    rate_cap,
    virtual_noise,
    sos,
    protection,
    retransmission,
)
