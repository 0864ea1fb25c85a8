"""The JSON Schema of scenario files, derived from the models."""

from typing import Annotated, Any

from pydantic import TypeAdapter
from pydantic.fields import FieldInfo

from dslnet.scenario.fields import Model
from dslnet.scenario.model import Scenario

_EXTENDS = {"type": "string", "description": "A bundled name or a path. This file is laid over that one."}


def written_default(field: FieldInfo) -> Any:
    """A key's default as it would stand in a file."""
    if field.is_required() or isinstance(field.default, Model):
        return None
    annotation: Any = Annotated[field.annotation, *field.metadata, None]
    return TypeAdapter(annotation).dump_python(field.default, mode="json", by_alias=True)


def _models(root: type[Model] = Model) -> dict[str, type[Model]]:
    found = {model.__name__: model for model in root.__subclasses__()}
    return found | {name: model for parent in found.values() for name, model in _models(parent).items()}


def json_schema() -> dict[str, Any]:
    """Nothing is required, because a file that extends another may give any part."""
    schema, models = Scenario.model_json_schema(), _models()
    for name, definition in {"Scenario": schema, **schema["$defs"]}.items():
        definition.pop("required", None)
        for field_name, field in models[name].model_fields.items():
            described = definition["properties"][field.alias or field_name]
            described.pop("default", None)
            described.pop("title", None)
            if (default := written_default(field)) is not None:
                described["default"] = default
    topology = schema["$defs"]["Topology"]["properties"]
    for keys, name in ((schema["properties"], "topology"), (topology, "binders"), (topology, "lines")):
        keys[name] = {"description": keys[name].pop("description"), "anyOf": [keys[name], {"type": "string"}]}
    schema["properties"]["extends"] = topology["extends"] = _EXTENDS
    schema["description"] = "A dslnet scenario."
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}
