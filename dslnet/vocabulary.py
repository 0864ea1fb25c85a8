"""The fixed words of the results: states, kinds of event, causes and outcomes. Their values are what is stored."""

from enum import StrEnum
from typing import NamedTuple

from dslnet.directions import Direction


class State(StrEnum):
    """Where a line is in its life."""

    OFF = "off"
    TRAINING = "training"
    SHOWTIME = "showtime"


class EventKind(StrEnum):
    """What a row of the log says has happened."""

    JOIN = "join"
    LEAVE = "leave"
    UNPLUG = "unplug"  # the leave that follows is a disorderly one
    QUEUED = "queued"  # to join its vectoring group
    ADMITTED = "admitted"
    LEFT_QUEUE = "left-queue"  # before it was admitted
    SHOWTIME = "showtime"
    RETRAIN = "retrain"
    TRAIN_FAILED = "train-failed"
    UPSHIFT = "upshift"
    DOWNSHIFT = "downshift"
    SOS = "sos"
    LOW_POWER = "low-power"
    WAKE = "wake"
    TARGET_MISSED = "target-missed"
    TARGET_MET = "target-met"
    SET = "set"
    NOISE_START = "noise-start"
    NOISE_END = "noise-end"
    IMPULSE_START = "impulse-start"
    IMPULSE_END = "impulse-end"
    STEP_DOWN = "step-down"
    STEP_UP = "step-up"
    CUT = "cut"
    REPAIR = "repair"
    POWER_FAILURE = "power-failure"
    POWER_BACK = "power-back"
    SMC_OFF = "smc-off"
    SMC_ON = "smc-on"
    SMC_START = "smc-start"
    SMC_APPLIED = "smc-applied"
    CYCLING = "cycling"
    NOT_CONVERGING = "not-converging"
    VIOLATION = "violation"
    UNCOVERED_DIP = "uncovered-dip"


class Cause(StrEnum):
    """What disturbs a group, and so begins an episode or asks the SMC for a plan."""

    START = "start"
    JOIN = "join"
    LEAVE = "leave"
    UNPLUG = "unplug"
    RETRAIN = "retrain"
    RESTART = "restart"
    SET = "set"
    NOISE = "noise"
    CUT = "cut"
    POWER_FAILURE = "power-failure"
    SMC_OFF = "smc-off"
    SMC_ON = "smc-on"
    TIMER = "timer"
    TRAIN_FAILED = "train-failed"
    LOW_POWER = "low-power"  # a step of it
    WAKE = "wake"
    CROSSTALK = "crosstalk"  # a line outside the SMC has answered its plan


class Reason(StrEnum):
    """Why a line was switched or set up anew, or why it retrained."""

    START = "start"
    CHURN = "churn"
    SCRIPT = "script"
    UNDO = "undo"
    LOW_MARGIN = "low-margin"
    IMPULSE_ERRORS = "impulse-errors"
    MARGIN_ERRORS = "margin-errors"
    LOST_SYNC = "lost-sync"  # as a log says
    NEW_SETTINGS = "new-settings"
    CUT = "cut"
    POWER_FAILURE = "power-failure"


_PHRASES = {
    Reason.LOW_MARGIN: "low margin",
    Reason.IMPULSE_ERRORS: "errors from impulse noise",
    Reason.MARGIN_ERRORS: "errors at a low margin",
    Reason.LOST_SYNC: "a logged loss of sync",
    Reason.NEW_SETTINGS: "new settings",
}


class Why(NamedTuple):
    """The reason for an event. A loss of margin also has the disturbance that came last before it."""

    reason: Reason
    cause: Cause | None = None
    cause_line: str | None = None
    cause_direction: Direction | None = None  # the one that gave up, of a line that has two

    def phrase(self) -> str:
        """Such as `low margin after join of near (upstream)`."""
        after = f" after {self.cause}" if self.cause else ""
        whose = f" of {self.cause_line}" if self.cause_line else ""
        where = f" ({self.cause_direction}stream)" if self.cause_direction else ""
        return f"{_PHRASES.get(self.reason, self.reason)}{after}{whose}{where}"


class EpisodeOutcome(StrEnum):
    """How an episode ended."""

    SETTLED = "settled"
    INTERRUPTED = "interrupted"
    OSCILLATING = "oscillating"
    UNFINISHED = "unfinished"


class RoundsOutcome(StrEnum):
    """How the search for a steady state ended."""

    CONVERGED = "converged"
    CYCLING = "cycling"
    ITERATION_LIMIT = "iteration-limit"


class WciVerdict(StrEnum):
    """How a line's rates stand to its guarantee."""

    HOLDS = "holds"
    STALE = "stale"
    BY_CHOICE = "by-choice"
    VIOLATION = "violation"
    NOT_COVERED = "not-covered"  # under it in passing, while vectoring learns or an unplugged line reflects
