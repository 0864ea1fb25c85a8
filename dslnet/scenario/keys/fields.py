"""The types that the keys of a scenario are made of, and the base of every model."""

import hashlib
import math
import re
from collections.abc import Callable
from pathlib import PurePath
from typing import Annotated, Any, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
    model_validator,
)

from dslnet import limits, units
from dslnet.errors import InputError, shorten, unknown
from dslnet.formats.cells import split_sheet_name
from dslnet.formats.text import DataFile

Item = TypeVar("Item")


class KeyProblem(InputError):
    """The error by which a model's validator blames one of the model's keys."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(cause)
        self.key = key


class Model(BaseModel):
    """The base of every block of keys: frozen, and strict about its keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def key_names(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, dict):
            known = cls.key_names()
            for name in data:
                if name not in known:
                    raise KeyProblem(name, unknown("key", name, known))
        return data

    def given(self) -> dict[str, Any]:
        """The fields that the user wrote, by field name."""
        return {name: getattr(self, name) for name in self.model_fields_set}

    def written(self, everything: bool = False) -> dict[str, Any]:
        """The keys that the user gave, or all of them, as they would stand in a file."""
        return self.model_dump(mode="json", by_alias=True, exclude_unset=not everything)


class Refinable(Model):
    """A block of keys that a later rule changes only in the keys that it gives."""


def laid_over(earlier: Any, later: Any) -> Any:
    """What a key comes to when it is given again."""
    if isinstance(earlier, Refinable) and isinstance(later, Refinable):
        return earlier.model_copy(update=later.given())
    return (earlier or {}) | later if isinstance(later, dict) else later


class Sided(Model):
    """A model whose keys `down` and `up` each hold other keys of it, for that direction alone."""

    def one_way(self, direction: str) -> Self:
        """The keys that hold in one direction."""
        given = self.given()
        sides = {name: given.pop(name, None) for name in ("down", "up")}
        if not any(sides.values()):
            return self
        for name, value in sides[direction].given().items() if sides[direction] else ():
            given[name] = laid_over(given.get(name), value)
        return type(self)().model_copy(update=given)


def key(name: str | None, default: Any, description: str, **more: Any) -> Any:
    """Declare a key once: its name in files (None: the field's own), its default and its meaning."""
    return Field(default, alias=name, description=description, **more)


class Quantity:
    """Annotation for a float that is written with a unit and held in its dimension's base unit."""

    def __init__(self, dimension: units.Dimension, least: float, most: float) -> None:
        self.dimension, self.least, self.most = dimension, least, most

    def parse(self, value: object) -> float:
        amount = self.dimension.parse(value)
        if amount < 0 <= self.least:
            raise InputError(f"{shorten(value)} must not be negative")
        if amount < self.least:
            raise InputError(f"{shorten(value)} must be at least {self.dimension.format(self.least)}")
        if amount > self.most:
            raise InputError(f"{shorten(value)} is over the limit of {self.dimension.format(self.most)}")
        return amount

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        serializer = PlainSerializer(self.dimension.format)
        return handler.generate_schema(Annotated[float, PlainValidator(self.parse), serializer])

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        return {"type": "string", "examples": [self.dimension.example]}


class Shorthand:
    """Annotation for a key that also takes a short form, which `expand` turns into the full one."""

    def __init__(self, expand: Callable[[Any], Any], schema: dict[str, Any] | None = None) -> None:
        self._expand, self._schema = expand, schema or {"type": ["string", "boolean", "number"]}

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return BeforeValidator(self._expand).__get_pydantic_core_schema__(source, handler)

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        full = handler(schema)
        return {"anyOf": [full, full.get("items", {}) if self._expand is as_list else self._schema]}


def as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [] if value is None else [value]


def is_word(value: Any, *words: str) -> bool:
    return isinstance(value, str | bool) and str(value).strip().lower() in words


def switch(when_on: Callable[[], Any]) -> Shorthand:
    """Annotation for a key that also takes `off`, and `on` for what `when_on` gives."""

    def expand(value: Any) -> Any:
        return when_on() if is_word(value, "on", "true") else None if is_word(value, "off", "false") else value

    return Shorthand(expand)


def parse_name(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f"{shorten(value)} is not a name; if it is meant as one, put it in quotes")
    name = str(value).strip()
    if not name or len(name) > 200 or re.search(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", name):
        raise InputError(f"{shorten(value)} is not a name: it must be 1 to 200 printable characters")
    return name


def parse_share(value: Any) -> float:
    text = str(value).strip()
    try:
        share = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        share = math.nan
    if not 0 <= share <= 1:
        raise InputError(f"{shorten(value)} is not a share from 0 to 1 (or 0 % to 100 %)")
    return share


def _rising(band: tuple[float, float]) -> tuple[float, float]:
    if band[0] >= band[1]:
        raise InputError("a band is [low, high], with the lower frequency first")
    return band


def _data_file(value: Any) -> DataFile:
    if not isinstance(value, DataFile):
        raise InputError(f"{shorten(value)} is not the path of a file")
    return value


def stored_name(file: DataFile) -> str:
    """Where a run folder keeps its copy of a data file."""
    suffix = re.sub(r"[^.a-z0-9]", "", PurePath(split_sheet_name(file.path)[0]).suffix.lower())
    return f"data/{hashlib.sha256(file.content).hexdigest()[:16]}{suffix}"


def stored_reference(file: DataFile) -> str:
    """How a run folder's scenario names that copy, or one sheet of it."""
    sheet = split_sheet_name(file.path)[1]
    return f"{stored_name(file)}#{sheet}" if sheet else stored_name(file)


def one_of(what: str, known: Callable[[], Any]) -> AfterValidator:
    """Annotation for a name from a catalogue, in any letter case."""

    def check(name: str) -> str:
        if name.lower() not in known():
            raise InputError(unknown(what, name, known()))
        return name.lower()

    return AfterValidator(check)


Name = Annotated[str, PlainValidator(parse_name), WithJsonSchema({"type": ["string", "number"]})]
Share = Annotated[float, PlainValidator(parse_share), WithJsonSchema({"type": ["number", "string"]})]
Length = Annotated[float, Quantity(units.LENGTH, 0, limits.LENGTH_M)]
Time = Annotated[float, Quantity(units.TIME, 0, limits.DURATION_S)]
Period = Annotated[float, Quantity(units.TIME, limits.SHORTEST_PERIOD_S, limits.DURATION_S)]
Rate = Annotated[float, Quantity(units.RATE, 1, 1e12)]
Frequency = Annotated[float, Quantity(units.FREQUENCY, 0, 1e9)]
Power = Annotated[float, Quantity(units.POWER, -150, 60)]
Density = Annotated[float, Quantity(units.DENSITY, -250, 30)]
Decibels = Annotated[float, Quantity(units.RATIO, -300, 100)]
NegativeDecibels = Annotated[float, Quantity(units.RATIO, -300, 0)]
PositiveDecibels = Annotated[float, Quantity(units.RATIO, 0, 100)]
Band = Annotated[tuple[Frequency, Frequency], AfterValidator(_rising)]
File = Annotated[
    DataFile, PlainValidator(_data_file), PlainSerializer(stored_reference), WithJsonSchema({"type": "string"})
]
# `none` and `auto` both mean "no value of my own"; which reads better depends on the key.
Maybe = Annotated[
    Item | None, Shorthand(lambda value: None if is_word(value, "none", "auto") else value, {"enum": ["none", "auto"]})
]
Several = Annotated[tuple[Item, ...], Shorthand(as_list)]
Selection = Annotated[
    Several[Name], Field(min_length=1), PlainSerializer(lambda names: names[0] if len(names) == 1 else names)
]
