"""Descriptions for routes that read their own bodies, and the finishing of the OpenAPI document."""

from typing import Any

import orjson
from fastapi import FastAPI
from pydantic import BaseModel

from service.web.idempotency import MAX_KEY_LENGTH
from service.web.problems import CODES, PROBLEM_JSON, RETRY_SECONDS, Problem, problem_body
from vicore.errors import Error

Json = dict[str, Any]

REFERENCE = "#/components/schemas/{model}"
ARROW_STREAM = "application/vnd.apache.arrow.stream"
EVERY_ROUTE = ("unauthorized", "forbidden", "busy", "unavailable")
EVERY_BODY = ("malformed_body", "too_large", "unsupported_format", "invalid_spec")
EXAMPLE_ROWS = [{"x": 0.5, "hour": 7, "y": 3}, {"x": 1.5, "hour": 8, "y": 6}]
EXAMPLE_CSV = "x,hour,y\n0.5,7,3\n1.5,8,6\n"

CELL: Json = {"type": ["number", "string", "boolean", "null"]}
ROWS: Json = {
    "type": "array",
    "items": {"type": "object", "additionalProperties": CELL},
    "description": "A list of rows.",
    "examples": [EXAMPLE_ROWS],
}
COLUMNS: Json = {
    "type": "object",
    "additionalProperties": {"type": "array", "items": CELL},
    "description": "An object of columns.",
    "examples": [{"x": [0.5, 1.5], "hour": [7, 8], "y": [3, 6]}],
}
TABLE: Json = {
    "anyOf": [ROWS, COLUMNS],
    "description": "Rows or columns, or as pandas' to_json writes them. Spare columns are ignored.",
    "examples": [EXAMPLE_ROWS],
}
FILE: Json = {
    "type": "string",
    "format": "binary",
    "description": "CSV, TSV, NDJSON, Parquet, Arrow, xlsx, xls or ods, alone or in gzip or zip.",
    "examples": [EXAMPLE_CSV],
}
TEXT_FILES = {"text/csv": EXAMPLE_CSV, "text/tab-separated-values": EXAMPLE_CSV.replace(",", "\t")}
# Tools that send a document's examples cannot write these types, so they are given none.
OTHER_FILES = (
    "application/x-ndjson",
    "application/vnd.apache.parquet",
    ARROW_STREAM,
    "application/vnd.apache.arrow.file",
    "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "application/vnd.ms-excel",
    "application/vnd.oasis.opendocument.spreadsheet",
    "application/gzip",
    "application/zip",
)


def header(name: str, description: str, example: str, **schema: object) -> Json:
    described = {"type": "string", "examples": [example], **schema}
    return {"name": name, "in": "header", "description": description, "schema": described}


IDEMPOTENCY_KEY = header(
    "Idempotency-Key",
    "For a day, the same key and body replay the first success instead of writing again.",
    "6f1c0a52-3d1e-4c0b-9d55-0c2f7a1b8e34",
    minLength=1,
    maxLength=MAX_KEY_LENGTH,
)


def schema_of(model: type[BaseModel]) -> Json:
    """A reference to the model's schema. It carries the definitions, which `document` gathers up."""
    schema = model.model_json_schema(ref_template=REFERENCE)
    definitions = schema.pop("$defs", {}) | {model.__name__: schema}
    return {"$ref": REFERENCE.format(model=model.__name__), "$defs": definitions}


def json_body(model: type[BaseModel], example: object) -> Json:
    return {
        "required": True,
        "content": {"application/json": {"schema": schema_of(model), "example": example}},
    }


def form(**fields: Json) -> Json:
    """The media type object of a multipart body with these fields, all but the first optional."""
    return {"schema": {"type": "object", "properties": fields, "required": [next(iter(fields))]}}


def table_body() -> Json:
    wrapped = {"type": "object", "properties": {"data": TABLE}, "required": ["data"]}
    content = {
        "application/json": {"schema": {"anyOf": [wrapped, ROWS]}, "example": {"data": EXAMPLE_ROWS}},
        "multipart/form-data": form(file=FILE),
        **{kind: {"schema": {"type": "string"}, "example": text} for kind, text in TEXT_FILES.items()},
        **{kind: {"schema": {"type": "string", "format": "binary"}} for kind in OTHER_FILES},
        "application/octet-stream": {"schema": FILE},
    }
    return {"required": True, "description": "A table, as JSON or as a file.", "content": content}


def query_parameters(model: type[BaseModel], prefix: str = "_") -> list[Json]:
    """Each field of a model of options, as a query parameter."""
    parameters = []
    for name, schema in model.model_json_schema(by_alias=False)["properties"].items():
        # A query cannot say null; it leaves the parameter out.
        choices = [choice for choice in schema.get("anyOf", [schema]) if choice.get("type") != "null"]
        plain = choices[0] if len(choices) == 1 else {"anyOf": choices}
        shown = {key: schema[key] for key in ("examples", "default") if schema.get(key) is not None}
        parameters.append(
            {
                "name": prefix + name,
                "in": "query",
                "description": schema["description"],
                "schema": plain | shown,
            }
        )
    return parameters


def described(
    *codes: str, body: Json | None = None, parameters: list[Json] | None = None, idempotent: bool = False
) -> Json:
    """A route's `openapi_extra`: the problems peculiar to it, and what it reads by itself."""
    extra: Json = {"x-problems": [*codes], "parameters": [*(parameters or [])]}
    if body:
        extra["requestBody"] = body
        extra["x-problems"] += EVERY_BODY
    if idempotent:
        extra["parameters"].append(IDEMPOTENCY_KEY)
        extra["x-problems"] += ["in_flight", "idempotency_conflict", *EVERY_BODY]
    return extra


def problem_responses(codes: set[str]) -> Json:
    responses: Json = {}
    for status in sorted({CODES[code].status for code in codes}):
        here = [code for code, kind in CODES.items() if code in codes and kind.status == status]
        example = problem_body(Error(here[0], f"{CODES[here[0]].title}."))
        schema = {"$ref": REFERENCE.format(model="Problem")}
        responses[str(status)] = {
            "description": " ".join(f"`{code}`: {CODES[code].title}." for code in here),
            "content": {PROBLEM_JSON: {"schema": schema, "example": example}},
        }
        if any(code in RETRY_SECONDS for code in here):
            wait = {"description": "Seconds to wait.", "schema": {"type": "integer", "examples": [1]}}
            responses[str(status)]["headers"] = {"Retry-After": wait}
    return responses


def document(app: FastAPI) -> Json:
    """FastAPI's own document, with problem replies in place of its validation errors."""
    whole = FastAPI.openapi(app)
    components = whole.setdefault("components", {})
    schemas = components.setdefault("schemas", {}) | schema_of(Problem)["$defs"]
    for path, operations in whole["paths"].items():
        for operation in operations.values():
            gather_definitions(operation, schemas)
            codes = {*operation.pop("x-problems", ()), *EVERY_ROUTE}
            codes |= {"not_found"} if "{" in path else set()
            codes |= {"invalid_spec"} if operation.get("parameters") else set()
            operation["responses"] = dict(sorted((operation["responses"] | problem_responses(codes)).items()))
            if not operation.get("parameters"):
                operation.pop("parameters", None)
    unused = ("HTTPValidationError", "ValidationError")
    components["schemas"] = {name: schemas[name] for name in sorted(schemas) if name not in unused}
    components["securitySchemes"] = {
        "key": {"type": "http", "scheme": "bearer", "description": "An API key; needed once any key exists."},
        "browser": {"type": "http", "scheme": "basic", "description": "An API key as the password."},
    }
    whole["security"] = [{"key": []}, {"browser": []}, {}]
    return whole


def gather_definitions(node: object, schemas: Json) -> None:
    if isinstance(node, dict):
        schemas.update(node.pop("$defs", {}))
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        gather_definitions(child, schemas)


def as_yaml(whole: Json) -> str:
    import yaml

    # A round trip through JSON parts the objects that routes share, which YAML would write as anchors.
    return yaml.safe_dump(orjson.loads(orjson.dumps(whole)), sort_keys=False, allow_unicode=True, width=110)
