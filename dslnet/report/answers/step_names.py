"""What a sentence calls a step of the script."""

from dslnet.results.run.effects import StepEffects
from dslnet.scenario.keys.events import Action, Event
from dslnet.wording import name_some

_NOUNS = {  # for the start of an event, and for its end
    Action.JOIN: ("the join of {}", "the leave of {}"),
    Action.LEAVE: ("the leave of {}", "the return of {}"),
    Action.UNPLUG: ("the unplugging of {}", "the return of {}"),
    Action.CUT: ("the cut of {}", "the repair of {}"),
    Action.POWER_FAILURE: ("the power failure of {}", "the return of power to {}"),
    Action.NOISE: ("the noise begins", "the noise ends"),
    Action.IMPULSE: ("the impulses begin", "the impulses end"),
}
AS_NOUN = {  # where a step is named beside another
    "the noise begins": "the start of the noise",
    "the noise ends": "the end of the noise",
    "the impulses begin": "the start of the impulses",
    "the impulses end": "the end of the impulses",
    "the SMC fails": "the failure of the SMC",
    "the SMC returns": "the return of the SMC",
}


def step_name(event: Event, step: StepEffects) -> str:
    if event.action is Action.SMC:
        return "the SMC fails" if (event.argument == "off") != step.is_end else "the SMC returns"
    if event.set and event.set.model_fields_set - {"lines"} == {"vectored"}:
        change = "the loss of vectoring on {}" if event.set.vectored == step.is_end else "the return of {} to vectoring"
        return change.format("all lines" if event.set.lines == ("*",) else name_some(event.set.lines, 3))
    if event.action not in _NOUNS:
        return step.name
    named = event.argument if isinstance(event.argument, tuple) else (str(event.argument),)
    everyone = "the remaining lines" if event.action is Action.JOIN else "all lines"
    return _NOUNS[event.action][step.is_end].format(everyone if named == ("*",) else name_some(named, 3))
