"""What FastAPI cannot tell for the OpenAPI document: the bodies, their examples, and the keys."""

import json
from pathlib import Path
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.models import Schema as SchemaObject
from fastapi.routing import APIRoute, iter_route_contexts
from pydantic.json_schema import models_json_schema

from app.http.bodies import FileOrJsonBody, JsonBody
from app.http.generators import Schema, suit_generators
from engine.spec.base import Spec

_EXAMPLES = Path(__file__).parent / "routes" / "examples"
_REFERENCE = "#/components/schemas/{model}"
_FILE = {"type": "string", "format": "binary", "description": "A CSV or xlsx file."}


def examples_of(operation_id: str) -> Schema:
    """What /docs offers as the body of an operation, by name."""
    file = _EXAMPLES / f"{operation_id}.json"
    return dict(json.loads(file.read_bytes())) if file.exists() else {}


def complete_document(api: FastAPI) -> None:
    """Have `api.openapi()` give the whole document, also after more routes have been added."""
    plain, completed = api.openapi, None

    def openapi() -> Schema:
        nonlocal completed
        if (document := plain()) is not completed:
            _describe_bodies(document, api)
            _describe_keys(document)
            suit_generators(document)
            completed = document
        return document

    api.openapi = openapi  # type: ignore[method-assign]


def _describe_bodies(document: Schema, api: FastAPI) -> None:
    models = []
    for route in iter_route_contexts(api.routes):
        if isinstance(route.original_route, APIRoute) and route.include_in_schema:
            for body in (dependency.call for dependency in route.dependant.dependencies):
                if isinstance(body, JsonBody | FileOrJsonBody):
                    operation = document["paths"][route.path_format]["post"]
                    operation |= request_body(body, operation["operationId"])
                    models.append(body.model)
    document["components"]["schemas"] |= _schemas_of(models)


def request_body(body: JsonBody[Any] | FileOrJsonBody, operation_id: str) -> Schema:
    """The part of an operation that describes its body."""
    schema = {"$ref": _REFERENCE.format(model=body.model.__name__)}
    content = {"application/json": {"schema": schema, "examples": examples_of(operation_id)}}
    if isinstance(body, FileOrJsonBody):
        content["application/octet-stream"] = {"schema": _FILE}
    return {"requestBody": {"required": True, "content": content}}


def _schemas_of(models: list[type[Spec]]) -> Schema:
    """The schemas of these models and of their parts, in the form that FastAPI writes."""
    _, schemas = models_json_schema([(m, "validation") for m in models], ref_template=_REFERENCE)
    return {
        name: SchemaObject(**schema).model_dump(mode="json", by_alias=True, exclude_none=True)
        for name, schema in schemas["$defs"].items()
    }


def _describe_keys(document: Schema) -> None:
    """Whether keys are on is the operator's choice, so the document offers both ways."""
    scheme = {"type": "http", "scheme": "bearer", "description": "One of BONDBRIDGE_API_KEYS."}
    document["components"].setdefault("securitySchemes", {})["ApiKey"] = scheme
    for path, operations in document["paths"].items():
        if path.startswith("/v1"):
            for operation in operations.values():
                operation.setdefault("security", [{"ApiKey": []}, {}])
