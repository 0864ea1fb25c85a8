"""What a DSLAM would have counted for one line. Integrals come from the events, not from the samples."""

from typing import Any

from dslnet.live.clock import Clock


class _Integral:
    """The integral over time of a value that changes in steps."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self.value = self._since_s = self._area = 0.0

    def set(self, value: float) -> None:
        if value != self.value:
            self._area, self._since_s, self.value = self.total(), self._clock.now, value

    def total(self) -> float:
        return self._area + self.value * (self._clock.now - self._since_s)


class Account:
    def __init__(self, clock: Clock) -> None:
        self.online, self.showtime, self.unavailable = _Integral(clock), _Integral(clock), _Integral(clock)
        self.under_target, self.rate_mbps, self.power_w = _Integral(clock), _Integral(clock), _Integral(clock)
        self.retrains = self.failed_trainings = self.upshifts = self.downshifts = 0
        self.least_margin_db: float | None = None

    def note_margin(self, margin_db: float | None) -> None:
        if margin_db is not None and (self.least_margin_db is None or margin_db < self.least_margin_db):
            self.least_margin_db = margin_db

    def figures(self) -> dict[str, Any]:
        showtime_s = self.showtime.total()
        return {
            "mean_rate_mbps": self.rate_mbps.total() / showtime_s if showtime_s else 0.0,
            "least_margin_db": self.least_margin_db,
            "online_s": self.online.total(),
            "showtime_s": showtime_s,
            "unavailable_s": self.unavailable.total(),
            "under_target_s": self.under_target.total(),
            "energy_j": self.power_w.total(),
            "retrains": self.retrains,
            "failed_trainings": self.failed_trainings,
            "upshifts": self.upshifts,
            "downshifts": self.downshifts,
        }
