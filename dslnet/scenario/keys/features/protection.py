"""The keys of a line's protection against errors, in its two kinds: interleaving and retransmission."""

import math
from abc import abstractmethod
from typing import Annotated, Self

from pydantic import model_validator

from dslnet import units
from dslnet.scenario.keys.fields import KeyProblem, Maybe, Model, Quantity, Refinable, Share, key, switch
from dslnet.units import SYMBOLS_PER_S

BITS_PER_ERROR = 15  # a low margin spoils so many bits at a time
LONGEST_DELAY_S = 0.063
_BITS_PER_INTERLEAVED_ERROR = 40
_STATIONARY_OVERHEAD = 1e-4
_ROUND_TRIP_S = 0.004
_MOST_RESERVE = 0.1


class Protection(Model):
    """What every kind of protection has: a delay, a cost in rate, and the errors that it leaves."""

    delay_s: float

    @property
    @abstractmethod
    def cost(self) -> float:
        """The share of the rate that it takes."""

    @abstractmethod
    def protected_symbols(self, repeat_hz: float | None) -> int:
        """How many symbols an impulse may spoil without harm, if it repeats at this rate or (None) comes at random."""

    @abstractmethod
    def errors_left_per_s(self, wrong_bits_per_s: float) -> float:
        """How many errors a second reach the customer, when a low margin spoils so many bits."""


class Interleaving(Protection):
    """Protection by check bytes, which are spread out in time."""

    inp: float = key(None, ..., "How many symbols in a row may be lost with no error.", gt=0, le=16)
    delay_s: Annotated[float, Quantity(units.TIME, 0.002, LONGEST_DELAY_S)] = key(
        "delay", ..., "The interleaver's delay. The protection costs inp / (2 x delay in ms) of the rate."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.cost >= 1:
            raise KeyProblem("delay", f"inp {self.inp:g} would take all of the rate; it needs over {self.inp / 2:g} ms")
        return self

    @property
    def cost(self) -> float:
        return self.inp / (2 * self.delay_s * 1000)

    def protected_symbols(self, repeat_hz: float | None) -> int:
        """The impulses that fall within one delay share the protection."""
        return math.floor(self.inp) // (math.floor(self.delay_s * (repeat_hz or 0.0) + 1e-9) + 1)

    def errors_left_per_s(self, wrong_bits_per_s: float) -> float:
        return wrong_bits_per_s / _BITS_PER_INTERLEAVED_ERROR


class Retransmission(Protection, Refinable):
    """Protection by sending spoilt blocks again. A block is one symbol long."""

    inp: float = key(None, 0.0, "How many symbols in a row a single impulse may spoil with no error.", ge=0, le=63)
    rein_inp: float = key(
        None, 0.0, "The same for hum. It costs (rein_inp + 1) symbols in each period of the hum.", ge=0, le=7
    )
    rein_repeat_hz: Annotated[float, Quantity(units.FREQUENCY, 100, 120)] = key(
        "rein_repeat", 100.0, "The rate of the hum that it allows for: twice that of the mains."
    )
    reserve: Share = key(None, 0.0, "The share of the rate that is set aside for single impulses, up to 0.1.")
    delay_s: Annotated[float, Quantity(units.TIME, 0.001, LONGEST_DELAY_S)] = key(
        "delay", 0.016, "A block that has not got through within this time is lost."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.reserve > _MOST_RESERVE:
            raise KeyProblem("reserve", f"{self.reserve:g} is over the limit of {_MOST_RESERVE:g}")
        longest_s = max(self.inp, self.rein_inp) / SYMBOLS_PER_S
        if longest_s >= self.delay_s:
            cause = f"impulses of {1000 * longest_s:g} ms are to be corrected, so the delay must be longer than that"
            raise KeyProblem("delay", cause)
        return self

    @property
    def cost(self) -> float:
        return hum_overhead(self.rein_inp, self.rein_repeat_hz, SYMBOLS_PER_S) + self.reserve + _STATIONARY_OVERHEAD

    def protected_symbols(self, repeat_hz: float | None) -> int:
        """Impulses that are further apart than any delay count as single ones. Faster ones than the hum share."""
        if repeat_hz is None or repeat_hz * LONGEST_DELAY_S < 1:
            return math.floor(self.inp)
        return math.floor(self.rein_inp) // math.ceil(repeat_hz / self.rein_repeat_hz - 1e-9)

    def errors_left_per_s(self, wrong_bits_per_s: float) -> float:
        """A block is lost only if it is spoilt at every try, and there is a try for each round trip of the delay."""
        tries = 1 + math.floor(self.delay_s / _ROUND_TRIP_S + 1e-9)
        return SYMBOLS_PER_S * spoilt_share(wrong_bits_per_s) ** tries


def hum_overhead(rein_inp: float, repeat_hz: float, symbols_per_s: float) -> float:
    """The share of the symbols that retransmission sets aside for hum."""
    return (math.ceil(rein_inp) + 1) / math.floor(symbols_per_s / repeat_hz) if rein_inp else 0.0


def spoilt_share(wrong_bits_per_s: float) -> float:
    """The share of the symbols in which a low margin brings an error."""
    return -math.expm1(-wrong_bits_per_s / BITS_PER_ERROR / SYMBOLS_PER_S)


RetransmissionKey = Annotated[Maybe[Retransmission], switch(lambda: {"inp": 40, "rein_inp": 2, "reserve": 0.01})]
