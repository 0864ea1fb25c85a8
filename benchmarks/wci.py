"""The WCI solver against CVXPY with Clarabel, on the two 30-line binders of Brady and Cioffi.

Run with `python -m benchmarks.wci`.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cvxpy
import numpy as np

from dslnet.arrays import Floats
from dslnet.dsm.wci import Game, pool, solve_game

TONE_HZ = 4312.5
GAP = 10**1.25
NOISE_W = 1e-17 * TONE_HZ
FEXT_AT_1_MHZ_1_KM = 10**-4.595
AMATEUR_BANDS_HZ = [(3.5e6, 3.8e6), (10.1e6, 10.15e6)]
REPEATS = 5


@dataclass(frozen=True)
class Lines:
    """Identical lines, placed by their distance from the exchange."""

    count: int
    transmitter_km: float
    receiver_km: float
    power_dbm: float

    @property
    def budget_w(self) -> float:
        return 1e-3 * 10 ** (self.power_dbm / 10)

    def shared_km(self, other: "Lines") -> float:
        starts, ends = zip(*(sorted((x.transmitter_km, x.receiver_km)) for x in (self, other)), strict=True)
        return max(min(ends) - max(starts), 0.0)


def adsl_games(back_off_db: float) -> list[Game]:
    """Downstream, for one of 5 exchange lines and for one of 25 backed-off lines from a remote terminal."""
    binder = [Lines(5, 0.0, 5.0, 20.4), Lines(25, 4.0, 6.0, 20.4 - back_off_db)]
    return [_game(victim, binder, np.r_[33:256] * TONE_HZ) for victim in binder]


def vdsl_games(back_off_db: float) -> list[Game]:
    """Upstream, for one of 10 lines of 1200 m and for one of 20 backed-off lines of 300 m."""
    binder = [Lines(10, 1.2, 0.0, 14.5), Lines(20, 0.3, 0.0, 14.5 - back_off_db)]
    frequency_hz = np.r_[870:1206, 1972:2783] * TONE_HZ
    for low_hz, high_hz in AMATEUR_BANDS_HZ:
        frequency_hz = frequency_hz[(frequency_hz < low_hz) | (frequency_hz > high_hz)]
    return [_game(victim, binder, frequency_hz) for victim in binder]


def cvxpy_bits(game: Game) -> float:
    """The value of a game with no echo, bit cap or victim's mask, as one convex program.

    The variables are the victim's price of power, and the noise and the disturbers' powers times that price.
    """
    budgets_w = game.disturber_budget_w[:, None]
    coupling = game.coupling * budgets_w / game.budget_w
    price = cvxpy.Variable(nonneg=True)
    noise = cvxpy.Variable(len(game.floor_w))
    powers = cvxpy.Variable(coupling.shape, nonneg=True)
    interference = cvxpy.sum(cvxpy.multiply(coupling, powers), axis=0)
    limits: list[Any] = [
        noise <= price * (game.floor_w / game.budget_w) + interference,
        cvxpy.sum(powers, axis=1) <= price,
    ]
    if (game.disturber_mask_w < budgets_w).any():
        limits.append(powers <= price * (game.disturber_mask_w / budgets_w))
    problem = cvxpy.Problem(cvxpy.Minimize(price + cvxpy.sum(noise - 1 - cvxpy.log(noise))), limits)
    return float(problem.solve(solver=cvxpy.CLARABEL)) / math.log(2)


def measure() -> list[tuple[str, float, float | None]]:
    """For each binder: its name, our seconds and CVXPY's seconds on the same pooled games."""
    binders = {
        "WCI, ADSL binder, both kinds of line at 0 and 47 dB back-off": adsl_games(0) + adsl_games(47),
        "WCI, VDSL binder, both kinds of line at 0 and 45 dB back-off": vdsl_games(0) + vdsl_games(45),
    }
    return [
        (name, _seconds(solve_game, games), _seconds(cvxpy_bits, games)) for name, games in binders.items()
    ]


def _seconds(solve: Callable[[Game], object], games: list[Game]) -> float:
    """The least processor time of several runs, which leaves compiling and importing out."""
    times_s = []
    for _ in range(REPEATS):
        started_s = time.process_time()
        for game in games:
            solve(game)
        times_s.append(time.process_time() - started_s)
    return min(times_s)


def _game(victim: Lines, binder: list[Lines], frequency_hz: Floats) -> Game:
    def gain_from(lines: Lines) -> Floats:
        return _awg24_gain(frequency_hz, abs(lines.transmitter_km - victim.receiver_km))

    others = [lines for lines in binder for _ in range(lines.count - (lines is victim))]
    fext = np.array([victim.shared_km(lines) * gain_from(lines) for lines in others])
    budgets_w = np.array([lines.budget_w for lines in others])
    return pool(
        Game(
            floor_w=GAP * NOISE_W / gain_from(victim),
            coupling=GAP * FEXT_AT_1_MHZ_1_KM * (frequency_hz / 1e6) ** 2 * fext / gain_from(victim),
            budget_w=victim.budget_w,
            mask_w=np.full(len(frequency_hz), victim.budget_w),
            disturber_budget_w=budgets_w,
            disturber_mask_w=np.outer(budgets_w, np.ones(len(frequency_hz))),
        )
    )


def _awg24_gain(frequency_hz: Floats, length_km: float) -> Floats:
    """The power gain of 24 AWG cable between 100 ohm terminations."""
    bend = (frequency_hz / 553760) ** 1.1529766
    resistance = (174.55888**4 + 0.053073481 * frequency_hz**2) ** 0.25
    inductance = (617.29539e-6 + 478.97099e-6 * bend) / (1 + bend)
    series = resistance + 2j * np.pi * frequency_hz * inductance
    shunt = 234.87476e-15 * frequency_hz**1.38 + 2j * np.pi * frequency_hz * 50e-9
    propagation, match = np.sqrt(series * shunt) * length_km, np.sqrt(series / shunt) / 100
    return np.abs(np.cosh(propagation) + np.sinh(propagation) * (match + 1 / match) / 2) ** -2


if __name__ == "__main__":
    for name, ours_s, cvxpy_s in measure():
        print(f"{name}: {ours_s:.4f} s, CVXPY {cvxpy_s:.4f} s")
