import json
import re
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
import yaml

from service.app import create_api
from service.web.openapi import as_yaml
from tests.service.samples import fit, ok

PUBLISHED = Path(__file__).parents[2] / "openapi.yaml"
CONFORMANCE = ("status_code", "content_type", "response_schema", "response_headers")
CHECKS = ",".join(["not_a_server_error", *(f"{part}_conformance" for part in CONFORMANCE)])
REACH_THE_MODEL = """
[[operations]]
include-path-regex = "^/models/.id./"
parameters = { "path.id" = "target" }

# These would find the model in a list, and delete it.
[[operations]]
include-operation-id = ["remove_model", "remove_alias"]
enabled = false
"""


@pytest.fixture(scope="module")
def document():
    return create_api().openapi()


def operations(document):
    return [
        (f"{method} {path}", each)
        for path, item in document["paths"].items()
        for method, each in item.items()
    ]


def fields(node, where=""):
    """Every property of every schema, with a name to report it by."""
    if isinstance(node, dict):
        for key, child in node.items():
            if key == "properties":
                yield from ((f"{where}.{name}", schema) for name, schema in child.items())
            if key not in ("example", "examples", "default"):
                yield from fields(list(child.values()) if key == "properties" else child, f"{where}/{key}")
    elif isinstance(node, list):
        for child in node:
            yield from fields(child, where)


def test_the_published_document_is_current(document):
    current = yaml.safe_load(as_yaml(document)) == yaml.safe_load(PUBLISHED.read_bytes())
    assert current, "Run: vifit openapi > openapi.yaml"


def test_every_route_and_parameter_is_described(document):
    for name, operation in operations(document):
        assert all(operation.get(member) for member in ("summary", "description", "tags")), name
        for parameter in operation.get("parameters", ()):
            assert parameter.get("description"), (name, parameter["name"])
            assert parameter["schema"].get("examples"), (name, parameter["name"])
        for status, response in operation["responses"].items():
            assert response["description"] != "Successful Response", name
            assert status < "400" or set(response["content"]) == {"application/problem+json"}, (name, status)


def test_every_field_has_a_description_and_a_valid_example(document):
    lacking = []
    for name, schema in fields(document):
        # A field that is another object has that object's description, and its fields' examples.
        target = document["components"]["schemas"].get(schema.get("$ref", "").rpartition("/")[2], {})
        if not (target | schema).get("description") or not (schema.get("examples") or target):
            lacking.append(name)
        validator = jsonschema.Draft202012Validator({"components": document["components"], **schema})
        lacking += [
            f"{name}: {example}" for example in schema.get("examples", ()) if not validator.is_valid(example)
        ]
    assert not lacking


def test_the_explorer_needs_no_other_host(api):
    addresses = re.findall(r"""(?:src=|href=|url: )["']([^"']+)""", api.get("/docs").text)
    assert len(addresses) >= 3
    for address in addresses:
        assert re.match("/[a-z]", address)
        assert api.get(address).status_code == 200


def narrowed(document):
    """A model's routes without options and with its own columns, since random ones are all refused early."""
    document = json.loads(json.dumps(document))
    cells = {
        "x": {"type": ["number", "null"]},
        "hour": {"enum": [7, 8]},
        "y": {"type": "integer", "minimum": 0},
    }
    rows = {"type": "array", "items": {"type": "object", "properties": cells, "required": list(cells)}}
    document["paths"] = {path: item for path, item in document["paths"].items() if "/models/{id}/" in path}
    for _, operation in operations(document):
        operation["parameters"] = [each for each in operation["parameters"] if each["in"] == "path"]
        if "text/csv" in operation.get("requestBody", {}).get("content", ()):
            operation["requestBody"]["content"] = {"application/json": {"schema": rows}}
    return document


def run_schemathesis(server, document, folder, *options):
    (folder / "openapi.json").write_text(json.dumps(document))
    (folder / "schemathesis.toml").write_text(REACH_THE_MODEL)
    command = [sys.executable, "-m", "schemathesis.cli", "run", "openapi.json", "--url", server.url]
    checks = ["--checks", CHECKS, "--seed=1", "--suppress-health-check=all"]
    done = subprocess.run([*command, *checks, *options], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-6000:] + done.stderr[-2000:]


@pytest.mark.slow
def test_generated_requests_get_no_server_error_and_no_reply_outside_the_schema(
    start_server, document, tmp_path
):
    server = start_server()
    rows = [{"x": i % 7 / 4, "hour": 7 + i % 2, "y": i % 5} for i in range(60)]
    fit(server.client, rows, {"formula": "y ~ x + C(hour)", "family": "poisson"}, alias="target")
    run_schemathesis(server, narrowed(document), tmp_path, "--max-examples=25", "--phases=fuzzing")
    assert "observe" in [entry["kind"] for entry in ok(server.client.get("/models/target/versions"))["items"]]
    run_schemathesis(server, document, tmp_path, "--max-examples=8", "--phases=examples,fuzzing")
