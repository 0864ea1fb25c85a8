"""The checks of the rules that set up modems."""

from collections.abc import Collection

from dslnet.dsm.algorithms import find_algorithm
from dslnet.errors import InputError
from dslnet.formats.located_yaml import KeyPath
from dslnet.plant.network import Network
from dslnet.scenario.keys.features.protection import Retransmission
from dslnet.scenario.keys.features.virtual_noise import MOST_BREAKPOINTS
from dslnet.scenario.keys.modem import ModemRule, ModemSettings
from dslnet.scenario.keys.profile import FEATURES, catalogue
from dslnet.wording import name_some


def check_modems(network: Network) -> None:
    rules = [(path, rule, set(network.select(rule.lines, [*path, "lines"]))) for path, rule in network.rules()]
    aimed = aimed_lines(network)
    for path, rule, lines in rules:
        check_rule(network, rule, path)
        if path[0] == "modems":
            lines = {name for name in lines if network.settings[name].algorithm == rule.algorithm}
        check_target(network, rule, path, lines, aimed)
    for name, settings in {id(s): (name, s) for name, s in network.settings.items()}.values():
        own = [(path, rule) for path, rule, lines in rules if path[0] == "modems" and name in lines]
        check_settings(network, settings, own)


def check_ladders(network: Network) -> None:
    for index, management in enumerate(network.scenario.line_management):
        names = network.select(management.lines, ["line_management", index, "lines"])
        kinds = {id(network.settings[name]): network.settings[name] for name in names}
        for number, step in enumerate(management.ladder):
            path: KeyPath = ["line_management", index, "ladder", number]
            rule = step.one_way(network.direction)
            check_rule(network, rule, path)
            for settings in kinds.values():
                check_settings(network, settings.updated(rule), [(path, rule)])


def aimed_lines(network: Network) -> set[str]:
    """The lines that have a target, at the start or after an event."""
    selections = {rule.lines for _, rule in network.rules() if rule.target_bps}
    return {name for selection in selections for name in network.select(selection)}


def check_target(network: Network, rule: ModemRule, path: KeyPath, lines: Collection[str], aimed: set[str]) -> None:
    if lines and find_algorithm(rule.algorithm).needs_target and aimed.isdisjoint(lines):
        raise network.scenario.error([*path, "algorithm"], f"{rule.algorithm} needs a `target`, such as 6 Mbps")


def check_rule(network: Network, rule: ModemRule, path: KeyPath) -> None:
    try:
        find_algorithm(rule.algorithm)
    except InputError as error:
        raise network.scenario.error([*path, "algorithm"], str(error)) from None
    if rule.reference:
        network.select([rule.reference], [*path, "reference"])


def check_settings(network: Network, settings: ModemSettings, rules: list[tuple[KeyPath, ModemRule]]) -> None:
    """Check a line's keys against each other, and blame the last of its `rules` that gave one of them."""
    scenario = network.scenario

    def blame(*fields: str) -> KeyPath:
        return next((path for path, rule in reversed(rules) if rule.model_fields_set & set(fields)), ["profile"])

    scenario.validate_part(
        find_algorithm(settings.algorithm).Options, settings.options, [*blame("options", "algorithm"), "options"]
    )
    profile = network.profile(settings)
    if profile.equipment == "typical" and not profile.base:
        raise scenario.error(blame("profile"), "`equipment: typical` needs a named profile: give a `base` such as adsl")
    for feature in FEATURES:
        if getattr(settings, feature) and not profile.has(feature):
            having = name_some((name for name, entry in catalogue().items() if feature in entry["features"]), 4)
            cause = f"the profile {profile.base} has no `{feature}`; these have: {having}"
            raise scenario.error(blame(feature, "profile"), cause)
    if settings.protection and settings.retransmission:
        cause = "give `protection` or `retransmission`, not both; under `down` and `up` each direction can have its own"
        raise scenario.error(blame("protection", "retransmission"), cause)
    if keys := settings.retransmission:  # several rules may have given them
        scenario.validate_part(Retransmission, keys.written(), [*blame("retransmission"), "retransmission"])
    if (noise := settings.virtual_noise) and noise.levels:
        way = network.direction
        if len(noise.levels) > MOST_BREAKPOINTS[way]:
            cause = f"virtual noise has at most {MOST_BREAKPOINTS[way]} breakpoints {way}stream"
            raise scenario.error(blame("virtual_noise"), cause)
        if noise.referred_to == "receiver" and way == "down":
            cause = "only the upstream's virtual noise can be referred to the receiver; give it under `up`"
            raise scenario.error(blame("virtual_noise"), cause)
    least_db, down_db, up_db = settings.thresholds_db(profile.margin_db)
    asked_down_db = down_db if settings.downshift_margin_db is None else settings.downshift_margin_db
    if not least_db <= asked_down_db <= profile.margin_db <= up_db:
        order = f"min_margin <= downshift_margin <= the target margin ({profile.margin_db:g} dB) <= upshift_margin"
        raise scenario.error(
            blame("min_margin_db", "downshift_margin_db", "upshift_margin_db", "target_margin_db"), f"expected {order}"
        )
    if settings.min_rate_bps and settings.max_rate_bps and settings.min_rate_bps > settings.max_rate_bps:
        raise scenario.error(blame("min_rate_bps", "max_rate_bps"), "min_rate is above max_rate")
    if settings.min_rate_bps and profile.top_rate_bps and settings.min_rate_bps > profile.top_rate_bps:
        cause = f"min_rate is above the equipment's top rate of {profile.top_rate_bps / 1e6:g} Mbit/s"
        raise scenario.error(blame("min_rate_bps", "profile"), cause)
