"""The pydantic base classes that the spec, the results and the export format share."""

import re
from typing import Any, get_args

from pydantic import BaseModel, ConfigDict, Field, GetJsonSchemaHandler, ValidationError, model_validator
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema, PydanticCustomError

from vicore.errors import Fault
from vicore.names import quote, suggestion

# pydantic puts the member of a union into an error's path, where it would read as a field.
_UNION_MEMBER = re.compile(r"constrained-\w+|(literal|function-\w+)\[.*|str|bool|int|float")


def about(description: str, example: object, **constraints: Any) -> Any:
    """A field with the description and the example that the API reference shows."""
    return Field(description=description, examples=[example], **constraints)


class Record(BaseModel):
    """Immutable plain data."""

    model_config = ConfigDict(frozen=True, defer_build=True)


class Checked(Record):
    """Data from a caller: finite numbers and no unknown fields."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _suggest_fields(cls, given: Any) -> Any:
        if isinstance(given, dict):
            fields = cls.model_fields
            for name in given:
                if name not in fields:
                    hint = f"Unknown field {quote(str(name))}. {suggestion(str(name), fields)}"
                    context = {"hint": hint, "name": quote(str(name))[1:-1]}
                    raise PydanticCustomError("unknown_field", "{hint}", context)
        return given


class Named(Checked):
    """A choice that may be written as its bare name when it has no parameters."""

    @classmethod
    def choices(cls) -> tuple[str, ...]:
        return get_args(cls.model_fields["name"].annotation)

    @model_validator(mode="before")
    @classmethod
    def _expand_name(cls, given: Any) -> Any:
        given = {"name": given} if isinstance(given, str) else given
        name = given.get("name") if isinstance(given, dict) else None
        if isinstance(name, str) and name not in cls.choices():
            raise ValueError(f"{quote(name)} is not known. {suggestion(name, cls.choices())}")
        return given

    @classmethod
    def __get_pydantic_json_schema__(cls, core: CoreSchema, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        schema = handler(core)
        target = handler.resolve_ref_schema(schema)
        if "anyOf" not in target:
            full = dict(target)
            target.clear()
            target.update({key: full.pop(key) for key in ("title", "description") if key in full})
            target["anyOf"] = [{"type": "string", "enum": list(cls.choices())}, full]
        return schema


def faults_of(error: ValidationError) -> list[Fault]:
    faults = []
    for item in error.errors(include_input=False, include_url=False)[:20]:
        path = ".".join(str(part) for part in item["loc"] if not _UNION_MEMBER.fullmatch(str(part)))
        message = item["msg"].removeprefix("Value error, ").rstrip()
        message += "" if message.endswith((".", "?")) else "."
        unknown = item["ctx"]["name"] if item["type"] == "unknown_field" else ""
        field = ".".join(filter(None, [path, unknown]))
        faults.append(Fault(f"{path}: {message}" if path else message, field=field or None))
    return faults
