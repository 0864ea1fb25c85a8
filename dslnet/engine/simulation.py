"""A run that Python steers: go to a time, look, act, and go on."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

import simpy

from dslnet import units
from dslnet.arrays import Floats
from dslnet.engine.batch import Batch
from dslnet.engine.open_clock import OpenClock
from dslnet.engine.updates import Update, UpdateCallbacks
from dslnet.errors import InputError, InputWarning, Place, shorten, unknown
from dslnet.formats.located_yaml import from_python
from dslnet.live.clock import Rank
from dslnet.live.transceiver import Transceiver
from dslnet.plant.network import Network
from dslnet.provision.checks.events import check_added_event
from dslnet.provision.checks.scenario import checked_network
from dslnet.provision.planner import smc_settings
from dslnet.provision.spectrum import real_bits, real_density_dbm_hz, sent_spectrum
from dslnet.record.reading import read_attainable_mbps, read_line
from dslnet.results.run.run import Run, open_store
from dslnet.results.run.summary import summarise
from dslnet.scenario.keys.events import Event
from dslnet.scenario.keys.times import Kind, kind_of, parse_moment
from dslnet.scenario.loading.extends import with_noise_table
from dslnet.scenario.loading.from_python import with_event
from dslnet.scenario.loading.load import Source, read_scenario
from dslnet.scenario.model import Scenario
from dslnet.scenario.validation import validate
from dslnet.vocabulary import State
from dslnet.wording import name_some

_ACT = Place("act")
_BEFORE_THE_SCRIPT = Rank.SCRIPT - 0.5


@dataclass(frozen=True, eq=False)
class LineState:
    """One line at one instant, as `Simulation.line` returns it.

    `state` is `off`, `training` or `showtime`. `rate_mbps` is the customer's rate, `supported_mbps` what the present
    spectrum carries at the target margin, and `attainable_mbps` what the best spectrum would. A silent line has rates
    of zero, and no margin or power. The arrays have a value per tone, and the PSD is NaN where nothing is sent.
    With `direction: both` it has the downstream, and its `up` has the upstream.
    """

    state: str
    rate_mbps: float
    supported_mbps: float
    attainable_mbps: float
    margin_db: float | None
    power_dbm: float | None
    frequency_hz: Floats = field(repr=False)
    psd_dbm_hz: Floats = field(repr=False)
    noise_dbm_hz: Floats = field(repr=False)
    bits: Floats = field(repr=False)
    up: "LineState | None" = None  # with `direction: both`; the rest is then the downstream


def _line_state(state: State, transceiver: Transceiver, up: LineState | None = None) -> LineState:
    equipment = transceiver.equipment
    power_w = transceiver.port.power_w
    noise_w = transceiver.port.noise_w()
    return LineState(
        state=state.value,
        **read_line(transceiver)._asdict(),
        attainable_mbps=read_attainable_mbps(transceiver),
        **sent_spectrum(equipment, power_w),
        noise_dbm_hz=real_density_dbm_hz(equipment, transceiver.port.real_noise_w()),
        bits=real_bits(equipment, power_w, equipment.line.floor_w(noise_w)),
        up=up,
    )


class Simulation:
    """A run that Python steers: `run_until` a time, look at a `line`, `act` or `fork`, and `finish`.

    It begins at time zero.

    Args:
        scenario: A bundled name, a path, a mapping, or what `load` returns.
        out: The folder for the results. Without it they are kept in memory.
        overwrite: Whether to replace earlier results in `out`.
    """

    def __init__(self, scenario: Source, *, out: str | PathLike[str] | None = None, overwrite: bool = False) -> None:
        self._begin(checked_network(scenario, timed=True), out, overwrite)

    def _begin(self, network: Network, out: str | PathLike[str] | None, overwrite: bool) -> None:
        self.network = network
        self._scenario = network.scenario  # with what has been done from Python, as events
        self._store = open_store(out, self._scenario, overwrite)
        self._clock = OpenClock(self._scenario.duration_s)
        self._batch = Batch(network, range(len(network.groups)), self._store, self._clock)
        self._modems = {modem.name: modem for group in self._batch.groups for modem in group.modems}
        self._callbacks = UpdateCallbacks(self._batch.clock, self._batch.groups)
        self._result: Run | None = None

    @property
    def env(self) -> simpy.Environment:
        """The SimPy environment, in seconds, for processes of your own. Its `run` stops at the end."""
        return self._batch.clock

    @property
    def now_s(self) -> float:
        """The present time, in seconds since the start."""
        return self.env.now

    def run_until(self, time: str | float | datetime) -> None:
        """Go to a time since the start (`"90 min"`, or seconds), to the next clock time (`"19:00"`), or to a date."""
        self._callbacks.refuse_inside("run_until")
        if isinstance(time, str | datetime):
            moment = parse_moment(time)
            time_s = self._scenario.start.time_s(moment, self.now_s if kind_of(moment) is Kind.CLOCK else 0.0)
        else:
            time_s = float(time)
        if not self.now_s <= time_s <= self._scenario.duration_s:
            span = f"{units.format_span(self.now_s)} to {units.format_span(self._scenario.duration_s)}"
            raise InputError(f"{time!r} is outside what is left of the run, {span}")
        self._batch.advance(time_s)

    def line(self, name: str) -> LineState:
        """The line of this name, as it is now. Looking changes nothing."""
        if name not in self._modems:
            raise InputError(unknown("line", name, self._modems))
        modem = self._modems[name]
        first, *others = modem.transceivers
        return _line_state(modem.state, first, _line_state(modem.state, others[0]) if others else None)

    def on_update(self, callback: Callable[[Update], object]) -> None:
        """From now on, call `callback` whenever a line has changed its spectrum. It may look, but not act."""
        self._callbacks.add(callback)

    def act(self, event: Mapping[str, Any]) -> None:
        """Perform an event, written as in a scenario. Its `at` counts from now, and may be left out."""
        self._callbacks.refuse_inside("act")
        if self._result:
            raise InputError("the simulation has finished")
        scenario = self._with_event(event)
        network = self.network.varied({})
        for each in network.directions:
            each.scenario = scenario
        check_added_event(network, self.now_s)
        in_use = smc_settings(self.network).algorithm
        if smc_settings(network).algorithm != in_use:  # `auto` would choose otherwise, had it known of this event
            scenario = read_scenario(scenario, {"smc.algorithm": in_use})
        self._scenario = scenario
        self._store.replace_scenario(scenario)
        self._batch.play(scenario.events[-1], [])
        if self.env.active_process is None:
            self._batch.advance(self.now_s)

    def _with_event(self, event: Mapping[str, Any]) -> Scenario:
        """The scenario in which `event` happens just as it is about to happen here."""
        if not isinstance(event, Mapping):
            raise InputError(f"an event is a mapping, such as {{'leave': 'far'}}, not {shorten(event)}", _ACT)
        written = with_noise_table(from_python({"at": "0 s", **event}, _ACT), Path())
        at = validate(Event, written, written).at
        try:
            time_s = self._scenario.start.time_s(at, self.now_s)
        except InputError as error:
            raise InputError(f"at: {error}", _ACT) from None
        if time_s < self.now_s:
            raise InputError(f"at: {at} has passed; it is now {units.format_span(self.now_s)} into the run", _ACT)
        written["at"] = units.TIME.format(time_s)
        if time_s == self.now_s and self._instant_has_begun():
            written["last"] = True
        return with_event(self._scenario, validate(Event, written, written), written)

    def _instant_has_begun(self) -> bool:
        """Whether the script's turn at this instant has passed. Users' processes and `env.run` come before it."""
        return self._batch.clock.has_passed(self.now_s, Rank.SCRIPT)

    def fork(self, *, out: str | PathLike[str] | None = None, overwrite: bool = False) -> "Simulation":
        """An independent simulation at this instant, made by running the scenario and all that `act` did again.

        Your own SimPy processes are not copied: what they have done is in the fork, but they go on only here.
        It warns if one of them is still alive.
        """
        self._callbacks.refuse_inside("fork")
        if out is not None and self._store.folder and Path(out).resolve() == self._store.folder.resolve():
            raise InputError("a fork needs a folder of its own", Place(str(out)))
        if alive := self._clock.users_processes():
            problem = f"a fork does not copy your SimPy processes ({name_some(dict.fromkeys(alive))})"
            warnings.warn(f"{problem}; start them again on its env", InputWarning, stacklevel=2)
        forked = object.__new__(type(self))
        forked._begin(Network(self._scenario), out, overwrite)
        if self._instant_has_begun():
            forked._batch.advance(self.now_s)
        else:
            forked._batch.advance(self.now_s, rank=_BEFORE_THE_SCRIPT)
        return forked

    def finish(self) -> Run:
        """Run to the end, and return the results."""
        self._callbacks.refuse_inside("finish")
        if self._result is None:
            self._batch.advance(self._scenario.duration_s)
            totals = self._batch.close()
            summary = summarise(self._scenario, self.network, [totals], self._store.put_in_order())
            self._store.write_summary(summary)
            self._result = Run(summary, self._store, self._scenario)
        return self._result
