"""Holds traffic against GitHub's description of its REST API, the npm package @octokit/openapi."""

import functools
import json
import os
import re
from pathlib import Path

from jsonschema import Draft7Validator

DESCRIPTION = os.environ.get("GITHUB_OPENAPI")


@functools.cache
def _description():
    return json.loads(Path(DESCRIPTION).read_text("utf-8"))


def _resolved(node):
    while "$ref" in node:
        node = functools.reduce(dict.get, node["$ref"].split("/")[1:], _description())
    return node


def _schema(node, complete, depth=0):
    """A JSON Schema that allows no undescribed field. The stand-in's replies need not be `complete`."""
    node = _resolved(node)
    options = [_schema(option, complete, depth) for option in node.get("oneOf", node.get("anyOf", ()))]
    schema = {"anyOf": options} if options else {key: node[key] for key in ("type", "enum") if key in node}
    if "items" in node:
        schema["items"] = _schema(node["items"], complete, depth + 1)
    if node.get("properties") and depth < 4:
        schema["properties"] = {name: _schema(part, complete, depth + 1) for name, part in node["properties"].items()}
        schema |= {"additionalProperties": False, "required": node.get("required", []) * complete}
    return {"anyOf": [schema, {"type": "null"}]} if node.get("nullable") else schema


def _operation(request):
    for template, verbs in sorted(_description()["paths"].items(), key=lambda entry: entry[0].count("{")):
        pattern = re.sub(r"\{\w+\}", "[^/]+", re.sub(r"\{(path|ref)\}$", ".+", template))
        if re.fullmatch(pattern, request.path) and request.verb.lower() in verbs:
            return verbs[request.verb.lower()]
    raise AssertionError(f"{request.verb} {request.path} is not in the description")


def check_traffic(traffic):
    """Returns the names of the operations that were used."""
    used = set()
    for request, response in traffic:
        if request.path.startswith("/download/"):  # Where the request for an archive is redirected to.
            continue
        operation = _operation(request)
        used.add(operation["operationId"])
        assert request.query.keys() <= {_resolved(parameter)["name"] for parameter in operation.get("parameters", ())}
        if "requestBody" in operation:
            schema = _schema(operation["requestBody"]["content"]["application/json"]["schema"], complete=True)
            Draft7Validator(schema).validate(request.body)
        described = _resolved(operation["responses"][str(response.status)])
        if response.status == 200:
            Draft7Validator(_schema(described["content"]["application/json"]["schema"], complete=False)).validate(
                response.body
            )
    return used
