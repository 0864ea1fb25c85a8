"""One receiver's error counters, and the retrain that too many severely errored seconds in a row bring."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import simpy

from dslnet.dsm import error_rates
from dslnet.dsm.error_rates import CLEAN, ERROR_FREE_MARGIN_DB, LOST, Exposure, Odds
from dslnet.dsm.error_seconds import ErrorSeconds
from dslnet.live.clock import Clock, Rank
from dslnet.live.signals import Signal
from dslnet.provision.equipment import Rates
from dslnet.scenario.keys.impulses import Impulse
from dslnet.scenario.keys.modem import ModemSettings
from dslnet.streams import stream_key, uniform_at
from dslnet.vocabulary import Reason, Why

_LIKELY = 0.5
_NEVER_S = 1e12


class ByCause(NamedTuple):
    """Errored seconds of showtime, by what caused them."""

    impulses_s: float
    margin_s: float


class ErrorCounters:
    """One receiver's error counts. They are expected values, and are worked out only when the odds change."""

    def __init__(self, clock: Clock, seed: int, name: str, settings: ModemSettings) -> None:
        self.settings = settings
        self.too_many_errors = Signal[Why]()  # it must retrain, for this reason
        self.losses_changed = Signal[float, float]()  # the shares of spoilt seconds, and of resent rate
        self._clock = clock
        self._odds = CLEAN
        self._seconds = ErrorSeconds()
        self._impulse_share = 0.0  # of the present odds; the rest is the margin's
        self._errored_s = ByCause(0.0, 0.0)  # until the odds last changed
        self._spoilt_s = 0.0  # likewise
        self._resent_s = 0.0  # likewise
        self._resending = 0.0  # the share of the customer's rate that retransmission takes now
        self._impulses: Sequence[Impulse] = ()
        self._rates: Rates | None = None  # in showtime
        self._severe_run = _SevereRun(clock, stream_key(seed, "severe seconds", name))
        self._severe_run.completed.listen(self._give_up)

    def note_rates(self, rates: Rates) -> None:
        was_up = self._rates is not None
        self._rates = rates
        at_risk = rates.margin_db is not None and rates.margin_db < ERROR_FREE_MARGIN_DB
        if at_risk or self._impulses or self._odds is not CLEAN or self._resending:
            self._change_odds(*self._odds_in_showtime(rates, at_risk), was_up)

    def hear_impulses(self, impulses: Sequence[Impulse]) -> None:
        self._impulses = impulses
        if self._rates:
            self.note_rates(self._rates)

    def note_outage(self) -> None:
        self._leave_showtime(LOST)

    def note_switched_off(self) -> None:
        self._leave_showtime(CLEAN)
        self._seconds = self._seconds.restarted()

    def _leave_showtime(self, odds: Odds) -> None:
        was_up = self._rates is not None
        self._rates = None
        self._change_odds(odds, 0.0, was_up)

    def _odds_in_showtime(self, rates: Rates, at_risk: bool) -> tuple[Odds, float]:
        """The odds, and the impulses' share of them: each cause counts by the errors that it would bring alone."""
        protection = self.settings.protected_by
        impulses = error_rates.impulse_exposure(self._impulses, protection)
        if not at_risk or rates.margin_db is None:
            return CLEAN if impulses == Exposure() else error_rates.odds(impulses), 1.0
        margin = error_rates.margin_exposure(rates.margin_db, rates.customer_mbps, protection)
        odds = CLEAN if impulses.plus(margin) == Exposure() else error_rates.odds(impulses.plus(margin))
        by_impulses = 0.0 if impulses == Exposure() else error_rates.odds(impulses).errored
        return odds, by_impulses and by_impulses / (by_impulses + error_rates.odds(margin).errored)

    def _change_odds(self, odds: Odds, impulse_share: float, was_up: bool) -> None:
        if was_up:
            self._errored_s = self._errored_until_now_s()
            self._spoilt_s += self._odds.severe * (self._clock.now - self._seconds.time_s)
            self._resent_s += self._lately_resent_s()
        self._impulse_share = impulse_share
        self._seconds = self._seconds.after(self._odds, self._clock.now)
        before = self._odds.severe, self._resending
        self._odds, self._resending = odds, self._resending_now()
        if (odds.severe, self._resending) != before:
            self.losses_changed.announce(odds.severe, self._resending)
        self._severe_run.await_run(self.settings.retrain_after_ses if self._rates else None, odds.severe)

    def _resending_now(self) -> float:
        if not (self._rates and (keys := self.settings.retransmission)):
            return 0.0
        return error_rates.resending_share(self._impulses, self._rates.margin_db, self._rates.customer_mbps, keys)

    def _lately_resent_s(self) -> float:
        return (1 - self._odds.severe) * self._resending * (self._clock.now - self._seconds.time_s)

    def _give_up(self) -> None:
        by_impulses = error_rates.odds(error_rates.impulse_exposure(self._impulses, self.settings.protected_by)).severe
        mostly = by_impulses >= self._odds.severe / 2
        self.too_many_errors.announce(Why(Reason.IMPULSE_ERRORS if mostly else Reason.MARGIN_ERRORS))

    def counts(self) -> tuple[float, float, float]:
        """Errored, severely errored and unavailable seconds."""
        return self._seconds.after(self._odds, self._clock.now).counts()

    def errored_by_cause_s(self) -> ByCause:
        """The seconds of showtime with an error, whether or not the line counted as available."""
        return self._errored_until_now_s() if self._rates else self._errored_s

    def troubled_s(self) -> float:
        """Those seconds, whatever their cause."""
        return sum(self.errored_by_cause_s())

    def has_lost_any(self) -> bool:
        """Whether errors or resending have taken any of its showtime."""
        return bool(self._resending or self._resent_s or self.troubled_s())

    def resent_s(self) -> float:
        """The seconds' worth of the customer's rate that retransmission has taken."""
        return self._resent_s + self._lately_resent_s()

    def spoilt_s(self) -> float:
        """That, and the severely errored seconds of showtime, whether or not the line counted as available."""
        lately_s = self._odds.severe * (self._clock.now - self._seconds.time_s) if self._rates else 0.0
        return self._spoilt_s + lately_s + self.resent_s()

    @property
    def usable_share(self) -> float:
        """The share of the customer's rate that gets through, as things stand."""
        return (1 - self._odds.severe) * (1 - self._resending)

    def _errored_until_now_s(self) -> ByCause:
        lately_s = self._odds.errored * (self._clock.now - self._seconds.time_s)
        if not lately_s:
            return self._errored_s
        impulses_s, margin_s = self._errored_s
        return ByCause(impulses_s + self._impulse_share * lately_s, margin_s + (1 - self._impulse_share) * lately_s)


class _SevereRun:
    """Waits for so many severely errored seconds in a row, without going through the seconds.

    The wait is the run's own length, and then an exponential time that makes its mean right.
    """

    def __init__(self, clock: Clock, key: int) -> None:
        self.completed = Signal[()]()
        self._clock = clock
        self._key = key
        self._runs = 0
        self._spent = 0.0  # of this wait's draw
        self._hazard_per_s = 0.0
        self._from_s = 0.0  # when that hazard began to count
        self._severe = 0.0
        self._event: simpy.Event | None = None

    def await_run(self, length: int | None, severe: float) -> None:
        now_s = self._clock.now
        self._spent += self._hazard_per_s * max(now_s - self._from_s, 0.0)
        begins = not self._hazard_per_s or self._severe < _LIKELY <= severe
        self._severe = severe
        self._event = None
        extra_s = _extra_wait_s(length, severe) if length else math.inf
        self._hazard_per_s = 1 / extra_s if extra_s < _NEVER_S else 0.0
        if length and self._hazard_per_s:
            self._from_s = now_s + length if begins else max(self._from_s, now_s)
            left = max(-math.log1p(-uniform_at(self._key, self._runs)) - self._spent, 0.0)
            self._event = self._clock.at(round(self._from_s + left * extra_s, 6), Rank.SERVICE)
            self._event.callbacks.append(self._complete)

    def _complete(self, event: simpy.Event) -> None:
        if event is self._event:
            self._runs += 1
            self._spent = self._hazard_per_s = 0.0
            self.completed.announce()


def _extra_wait_s(length: int, severe: float) -> float:
    """The mean number of seconds until `length` severe ones in a row, less `length`."""
    if severe**length < 1 / _NEVER_S:
        return math.inf
    return max(sum(severe**-n for n in range(1, length + 1)) - length, 1e-9)
