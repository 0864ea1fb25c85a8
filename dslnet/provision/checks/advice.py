"""Warnings about a valid scenario that may not mean what its author thinks."""

from collections import defaultdict

from dslnet.formats.located_yaml import KeyPath
from dslnet.plant.network import Network
from dslnet.provision.event_lines import lines_of
from dslnet.provision.traffic_plan import traffic_plan
from dslnet.scenario.keys.events import Aspect, Event
from dslnet.scenario.keys.modem import ModemSettings
from dslnet.scenario.keys.noise import Noise
from dslnet.scenario.keys.profile import Grade, Profile
from dslnet.scenario.keys.times import Kind, kind_of
from dslnet.units import DAY_S
from dslnet.wording import name_some

_SEVERAL_LINES = 3
_SAME_MARGIN_DB = 0.5
_SPELT_OUT_KEYS = 2  # one such key is a choice


def advise_on_crosstalk(network: Network) -> None:
    scenario = network.scenario
    topology = scenario.topology
    largest = max(map(len, network.groups))
    has_chosen = topology.channel or topology.crosstalk.model_fields_set & {"model", "coupling_db"}
    if largest == 1 and len(network.lines) > 1:
        why = "the channel has no crosstalk" if topology.channel else "no two of them share a binder"
        scenario.warn(["topology"], f"its lines do not couple at all, since {why}; each runs as if it were alone")
    elif largest >= _SEVERAL_LINES and not has_chosen:
        scenario.warn(
            ["topology"],
            "it names no crosstalk model, so it has `worst-case`: every pair couples as badly as the worst 1 %, which "
            "leaves a full binder 25 to 60 % under real lines. For typical rates give it `crosstalk: statistical`; "
            "`crosstalk: worst-case` keeps these",
        )


def advise_on_vectoring(network: Network, timed: bool) -> None:
    """Lines that could not be vectored, and keys of modems that do nothing for want of a group or because of one."""
    rule_of = {name: rule for rule, names in network.vectoring for name in names}
    for index, (vectoring, names) in enumerate(network.vectoring):
        members = (name for name in network.lines if name in names and network.settings[name].vectored)
        if vectoring.is_linear and (
            old := [n for n in members if not network.profile(network.settings[n]).has("vectored")]
        ):
            cause = f"ADSL has no vectoring, but this rule vectors {name_some(old, 3)} all the same; see its `lines`"
            network.scenario.warn(["vectoring", index], cause)
    for path, rule in network.rules():
        is_changed = not rule.vectored or (path[0] == "events" and "vectored" in rule.model_fields_set)
        has_own_training = timed and rule.training_s != ModemSettings().training_s
        lines = network.select(rule.lines) if is_changed or (has_own_training and rule_of) else []
        if is_changed and rule_of.keys().isdisjoint(lines):
            network.scenario.warn([*path, "vectored"], "no rule of `vectoring` names these lines, so it does nothing")
        joining = [n for n in lines if n in rule_of and rule_of[n].is_linear and network.settings[n].vectored]
        if has_own_training and joining and rule.vectored:
            cause = "a line under linear vectoring takes the stages of its rule instead; give `training` there"
            network.scenario.warn([*path, "training"], cause)


def advise_on_shared_tones(network: Network) -> None:
    """A profile that is written out with one list of tones gives that list to both directions."""
    if len(network.directions) == 1:
        return
    down, up = network.directions
    kinds = {(id(down.settings[name]), id(up.settings[name])): name for name in network.lines}
    if any(down.profile(down.settings[name]).tones == up.profile(up.settings[name]).tones for name in kinds.values()):
        network.scenario.warn(
            ["profile"],
            "both directions use the same tones, so NEXT will drown much of both. "
            "Give the profile a `base`, or `tones` under `down` and `up`",
        )


def advise_on_equipment(network: Network) -> None:
    """A run folder's scenario spells out every key of its profile, which leaves a new `equipment` little to decide."""
    scenario = network.scenario
    for direction in scenario.directions:
        profile = scenario.resolved_profile(direction)
        other: Grade = "ideal" if profile.equipment == "typical" else "typical"
        written = scenario.profile.one_way(direction).given()
        as_other = Profile.model_validate({"base": profile.base, "equipment": other}).resolved(direction)
        decided = as_other.changes_for(profile.equipment, direction)
        kept = [name for name in decided if name in written and written[name] == getattr(as_other, name)]
        if "equipment" in written and len(kept) >= _SPELT_OUT_KEYS:
            keys = ", ".join(f"`{Profile.model_fields[name].alias or name}`" for name in kept)
            scenario.warn(
                ["profile", "equipment"],
                f"the profile also gives {keys} as {other} equipment has them, and keys that are given win. "
                f"Take them out, or write the profile as {{base: {profile.base}, equipment: {profile.equipment}}}",
            )


def advise_on_clock_times(network: Network) -> None:
    """Clock times that go backward in a list look like a log of several days, but all fall in the first."""
    scenario = network.scenario
    above: dict[str | None, list[Event]] = defaultdict(list)  # by file
    for index, event in enumerate(scenario.events):
        if event.every_s or kind_of(event.at) is not Kind.CLOCK:
            continue
        place = scenario.place("events", index)
        earlier = above[place.source if place else None]
        time_s = scenario.start.time_s(event.at)
        if earlier and time_s <= (previous_s := scenario.start.time_s(earlier[-1].at)):
            fits_a_day_later = time_s < previous_s and time_s + DAY_S <= scenario.duration_s
            was_done_before = any(each.action is event.action and each.argument == event.argument for each in earlier)
            if fits_a_day_later or was_done_before:
                scenario.warn(
                    ["events", index, "at"],
                    f"the clock times go backwards here, from {earlier[-1].at} to {event.at}, but they all fall in "
                    "the run's first day. For a later day give dates in `start` and `at`, or a time such as `30 h`",
                )
                return
        earlier.append(event)


def advise_on_repeat(network: Network, index: int, more_may_come: bool = False) -> None:
    """A repeat does something only if the event is undone in between, by its `for` or by another event."""
    event = network.scenario.events[index]
    if not event.every_s or (event.lasts_s and event.lasts_s < event.every_s):
        return
    if event.noise:
        if event.lasts_s or event.noise.curve_kind is Kind.ELAPSED:
            return
        remedy = "For noise that grows, give its `level` a curve, as in {0 d: -143 dBm/Hz, 14 d: -130 dBm/Hz}"
    elif event.action.aspect is Aspect.BLOCK or not (more_may_come or _has_rival(network, event)):
        remedy = "To undo it in between, give it a `for` that is shorter than `every`"
    else:
        return
    why = (
        "it is still in force when it is repeated" if event.lasts_s else "with no `for`, each repeat replaces the last"
    )
    network.scenario.warn(["events", index, "every"], f"this repeat does nothing: {why}. {remedy}")


def advise_on_logged_noise(network: Network, noise: Noise, lines: list[str], path: KeyPath) -> None:
    """A logged margin gives how far the margin fell. Where it fell from is up to the modem's settings."""
    hearing = [each for each in network.directions if noise.reaches(each.direction)]
    if not hearing:
        side = f"{noise.direction or 'down'}stream"
        network.scenario.warn(path, f"it is a figure of the {side}, which is not simulated; see `direction`")
    for one_way in hearing if noise.margin_db is not None else ():
        targets_db = {line: one_way.profile(one_way.settings[line]).margin_db for line in lines}
        if low := [line for line, target_db in targets_db.items() if target_db < noise.best - _SAME_MARGIN_DB]:
            network.scenario.warn(
                path,
                f"its best is {noise.best:g} dB, but {low[0]} trains at {targets_db[low[0]]:g} dB, and falls as far. "
                f"To replay the log, give that modem `target_margin: {noise.best:g} dB, adaptation: fixed`",
            )


def _has_rival(network: Network, event: Event) -> bool:
    lines = set(lines_of(event, network, []))
    return any(
        other is not event
        and other.action.aspect is event.action.aspect
        and not lines.isdisjoint(lines_of(other, network, []))
        for other in network.scenario.events
    )


def advise_on_traffic(network: Network) -> None:
    """Keys of traffic, low power and the ports that do not do what they seem to. `network` is the first direction."""
    scenario = network.scenario
    if scenario.traffic and all(rule.direction not in (None, *scenario.directions) for rule in scenario.traffic):
        cause = f"only the {network.direction}stream is simulated, so there is no demand; see `direction`"
        scenario.warn(["traffic", 0, "direction"], cause)
    later = [(path, rule) for path, rule in network.rules() if path[0] == "events"]
    resting = {name for name, settings in network.settings.items() if settings.low_power}
    resting |= {name for _, rule in later if rule.low_power for name in network.select(rule.lines)}
    if network.direction == "up":
        if resting:
            scenario.warn(["direction"], "`low_power` lowers only the downstream, so here it does nothing")
        if any(rule.port_power for _, rule in network.rules()):
            scenario.warn(["direction"], "the ports send the downstream, so here `port_power` counts no energy")
        return
    if idle := [name for name in network.lines if name in resting and not traffic_plan(network).names(name)]:
        cause = f"with `low_power` but no `traffic`, {name_some(idle, 3)} will come to rest and never wake"
        scenario.warn(["modems"], cause)
    for path, rule in () if scenario.counts_port_energy else later:
        if rule.low_power or rule.port_power:
            scenario.warn(
                path, "the energy at the ports is not counted; for that, give `port_power: on` under `modems`"
            )
            return
