"""The keys of virtual noise: a noise that a line loads its bits against, though it is not there."""

from typing import Annotated, Any, Literal, Self

from pydantic import SerializerFunctionWrapHandler, WrapSerializer, model_validator

from dslnet.errors import InputError, unknown
from dslnet.scenario.keys.fields import KeyProblem, Maybe, Refinable, Shorthand, is_word, key
from dslnet.scenario.keys.profile import Mask

MOST_BREAKPOINTS = {"down": 32, "up": 16}
_FULL_BINDER = "full-binder"
_LOWEST_DBM_HZ, _HIGHEST_DBM_HZ = -140, -40


class VirtualNoise(Refinable):
    """The least noise that a line allows for on each tone."""

    levels: Maybe[Mask] = key(
        None,
        None,
        "A flat level or breakpoints, as for `mask`, from -140 to -40 dBm/Hz. `auto` is the noise of the full binder.",
    )
    referred_to: Literal["transmitter", "receiver"] = key(
        None, "transmitter", "Whether the line's own loss weakens those levels, or (upstream only) not."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        for _, level in self.levels or ():
            if not _LOWEST_DBM_HZ <= level <= _HIGHEST_DBM_HZ:
                raise KeyProblem("levels", f"{level:g} dBm/Hz is outside {_LOWEST_DBM_HZ} to {_HIGHEST_DBM_HZ} dBm/Hz")
        return self

    @property
    def is_full_binder(self) -> bool:
        return self.levels is None


def _expand(value: Any) -> Any:
    if value is None or isinstance(value, dict | VirtualNoise):
        return value
    if is_word(value, "none", "auto", "off", "false"):
        return None
    if is_word(value, _FULL_BINDER, "on", "true"):
        return {"levels": None}
    if isinstance(value, str) and value[:1].isalpha():
        raise InputError(f"{unknown('virtual noise', value, [_FULL_BINDER])}; or give a level or breakpoints")
    return {"levels": value}


def _write(noise: VirtualNoise | None, write: SerializerFunctionWrapHandler) -> Any:
    return _FULL_BINDER if noise and noise.given() == {"levels": None} else write(noise)


VirtualNoiseKey = Annotated[
    VirtualNoise | None, Shorthand(_expand, {"type": ["string", "boolean", "array"]}), WrapSerializer(_write)
]
