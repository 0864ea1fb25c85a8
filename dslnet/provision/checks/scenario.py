"""The checks of a scenario that need its plant or its algorithms. All of them run before anything is written."""

from collections.abc import Mapping
from typing import Any

from dslnet import limits
from dslnet.formats.located_yaml import KeyPath
from dslnet.plant.network import Network
from dslnet.provision.checks.advice import (
    advise_on_crosstalk,
    advise_on_equipment,
    advise_on_shared_tones,
    advise_on_traffic,
    advise_on_vectoring,
)
from dslnet.provision.checks.events import check_events, check_events_fit_the_run
from dslnet.provision.checks.modems import check_ladders, check_modems
from dslnet.provision.churn_schedule import churn_schedule
from dslnet.provision.equipment import equip
from dslnet.provision.line_management import first_look_s
from dslnet.provision.planner import Planner, smc_settings, start_smc_algorithm
from dslnet.provision.recording_plan import spectra_plan, trace_plan
from dslnet.provision.traffic_plan import traffic_plan
from dslnet.results.run.requirements import limits_of
from dslnet.scenario.loading.load import Source, read_scenario
from dslnet.units import format_span


def checked_network(source: Source, overrides: Mapping[str, Any] | None = None, *, timed: bool = False) -> Network:
    """A scenario's network, once everything in it is known to make sense. `timed` adds what only a run needs."""
    network = Network(read_scenario(source, overrides))
    for each in network.directions:
        check_modems(each)
        check_ladders(each)
        each.frequency_hz(each.lines)
    churn_schedule(network)
    check_events(network)
    for each in network.directions:
        traffic_plan(each)
        _check_smc(each)
        _check_measured_lines(each)
    spectra_plan(network)
    limits_of(network)
    if timed:
        _check_size(network)
        trace_plan(network)
        advise_on_traffic(network)
        check_events_fit_the_run(network)
    advise_on_crosstalk(network)
    advise_on_equipment(network)
    advise_on_shared_tones(network)
    advise_on_vectoring(network, timed)
    return network


def _check_measured_lines(network: Network) -> None:
    for group in network.groups:
        if network.routes and any(network.routes[name].entry.measured for name in group):
            network.build(group)


def _check_smc(network: Network) -> None:
    smc = smc_settings(network)
    network.select(smc.lines, ["smc", "lines"])
    if smc.grid_db == 0:
        network.scenario.warn(["smc", "grid"], "no grid has steps of 0 dB, so this counts as `auto`")
    if start_smc_algorithm(network) and smc.too_large == "refuse":
        for group in map(network.build, network.groups):
            equipment = [equip(network, group, index) for index in range(len(group.lines))]
            Planner(network, group).refuse_if_too_large(equipment, group.background_w)


def _check_size(network: Network) -> None:
    scenario = network.scenario

    def limit(path: KeyPath, amount: float, most: float, what: str) -> None:
        if amount > most:
            span = format_span(scenario.duration_s)
            raise scenario.error(path, f"that makes {amount:,.0f} {what} in {span}; the limit is {most:,.0f}")

    times = scenario.duration_s / scenario.sample_s
    limit(["sample"], times, limits.SAMPLE_TIMES, "samples")
    limit(["sample"], times * len(network.lines) * len(network.directions), limits.SAMPLE_ROWS, "rows of samples")
    step_s, lines = spectra_plan(network)
    tones = min(scenario.record.spectra_tones, len(network.frequency_hz(network.lines)))
    limit(["record"], scenario.duration_s / step_s * len(lines) * tones, limits.SPECTRUM_VALUES, "values of spectra")
    if scenario.smc and scenario.smc.every_s:
        limit(["smc", "every"], scenario.duration_s / scenario.smc.every_s, limits.SCRIPTED_EVENTS, "computations")
    for index, management in enumerate(scenario.line_management):
        looks = scenario.duration_s / management.every_s
        limit(["line_management", index, "every"], looks, limits.SCRIPTED_EVENTS, "looks")
        if first_look_s(scenario, index) > scenario.duration_s:
            scenario.warn(["line_management", index], "its first look is after the end of the run, so it does nothing")
    for index, churn in enumerate(scenario.churn):
        sessions = scenario.duration_s / churn.mean_session_s
        limit(["churn", index, "mean_session"], sessions, limits.SESSIONS_PER_LINE, "sessions a line")
    for index, traffic in enumerate(scenario.traffic):
        per_s = sum(max(each.active.values()) / each.mean_length_s for each in traffic.streams_on(None))
        limit(["traffic", index, "streams"], per_s * scenario.duration_s, limits.SESSIONS_PER_LINE, "streams a line")
