"""Edits to the OpenAPI document that change no meaning, and give generated clients better types."""

from collections.abc import Iterator
from typing import Any

Schema = dict[str, Any]

# pydantic writes a union, a choice or a map out wherever it is used, and generators then invent a
# type for each use. These get one name each, and are found by the schema and field of one use.
_SHARED = {
    "Process": ("PriceRequest", "process"),
    "Jumps": ("FirmValue", "jumps"),
    "Rates": ("PriceRequest", "rates"),
    "Covenant": ("PriceRequest", "covenant"),
    "Method": ("PriceRequest", "method"),
    "Result": ("Job", "result"),
    "JobStatus": ("Job", "status"),
    "MethodName": ("PriceResult", "method"),
    "PaidAt": ("Recovery", "paid_at"),
    "DayCount": ("Bond", "day_count"),
    "Severity": ("DistressClock", "severity"),
    "JumpFamily": ("MatchMomentsRequest", "jumps"),
    "ShortRate": ("SolvencyRatioRequest", "rates"),
    "Estimator": ("EstimateRequest", "estimator"),
    "CurveRates": ("IssuerRequest", "rates"),
    "IssuerCovenant": ("IssuerRequest", "covenant"),
    "Instrument": ("IssuerPosition", "instrument"),
    "InstrumentFigures": ("IssuerPositionResult", "instrument"),
    "CallStyle": ("BondInstrument", "call_style"),
    "Calendar": ("BondInstrument", "calendar"),
    "Compounding": ("ZeroCurve", "compounding"),
    "LossMode": ("Loss", "mode"),
    "Curves": ("IssuerRequest", "curves"),
    "ExchangeRates": ("IssuerRequest", "fx"),
    "Columns": ("IssuerPosition", "columns"),
    "Where": ("Scenario", "where"),
}
# The same, in a query.
_PARAMETERS = {
    "DateOrder": "date_order",
    "DecimalMark": "decimal",
    "CurveKind": "curve_kind",
    "CurveCompounding": "curve_compounding",
}
_LONG_FIELDS = ("paths", "seed")  # past 2³¹, where a plain integer overflows in Java


def suit_generators(document: Schema) -> None:
    """Name the shared types, give numbers their width, and let each class fill in its own tag."""
    schemas = document["components"]["schemas"]
    fields = list(_fields(document))
    for name, (owner, field) in _SHARED.items():
        schemas[name] = _share(name, schemas[owner]["properties"][field], fields)
    for name, parameter in _PARAMETERS.items():
        schemas[name] = _share(name, dict(_parameters(document))[parameter], fields)
    for field, schema in fields:
        if "const" in schema:
            schema["default"] = schema["const"]
        elif schema.get("type") == "number":
            schema["format"] = "double"
        elif schema.get("type") == "integer" and field in _LONG_FIELDS:
            schema["format"] = "int64"
    for _, schema in fields:
        _as_condition(schema)
    _offer_files_as_bytes(document)
    document["components"]["schemas"] = dict(sorted(schemas.items()))


def _share(name: str, use: Schema, fields: list[tuple[str, Schema]]) -> Schema:
    """The shape in `use`, once every field that spells it out refers to it by name."""
    shape = next(filter(None, map(_shape, _within(use))))
    reference = f"#/components/schemas/{name}"
    for _, schema in fields:
        if _shape(schema) == shape:
            for key in (*shape, "title"):
                schema.pop(key, None)
            schema["$ref"] = reference
    # Java's class for a union refuses a null, even where the field allows one, unless told here.
    unions = (schema.get("anyOf", ()) for _, schema in fields)
    optional = ({"$ref": reference}, {"type": "null"})
    nullable = "oneOf" in shape and any(all(one in union for one in optional) for union in unions)
    return shape | {"title": name} | ({"x-nullable": True} if nullable else {})


def _as_condition(schema: Schema) -> None:
    """Restate "a number or a list" with if and else: as a union it gives invalid Java."""
    choices = {choice.get("type"): choice for choice in schema.get("anyOf", ())}
    if choices.keys() >= {"number", "array"}:
        del schema["anyOf"]
        schema |= {"if": {"type": "array"}, "then": choices.pop("array")}
        schema["else"] = {"anyOf": list(choices.values())}


def _offer_files_as_bytes(document: Schema) -> None:
    """Python's generator leaves out a response of a media type that it does not know."""
    for operation in _operations(document):
        content = operation["responses"].get("200", {}).get("content", {})
        for media in list(content.values()):
            if media.get("schema", {}).get("format") == "binary":
                content["application/octet-stream"] = media


def _shape(schema: Schema) -> Schema:
    """What makes the schema a tagged union, a choice or a map; empty if it is none of them."""
    if isinstance(schema.get("additionalProperties"), dict):
        keys = ("type", "additionalProperties", "propertyNames")
        return {key: schema[key] for key in keys if key in schema}
    if "discriminator" in schema:
        return {key: schema[key] for key in ("oneOf", "discriminator")}
    return {key: schema[key] for key in ("type", "enum")} if "enum" in schema else {}


def _fields(document: Schema) -> Iterator[tuple[str, Schema]]:
    """Every schema within a model's field or an operation's parameter, with that one's name."""
    models = document["components"]["schemas"].values()
    properties = [item for model in models for item in model.get("properties", {}).items()]
    for field, schema in (*properties, *_parameters(document)):
        for part in _within(schema):
            yield field, part


def _parameters(document: Schema) -> Iterator[tuple[str, Schema]]:
    for operation in _operations(document):
        for parameter in operation.get("parameters", ()):
            yield parameter["name"], parameter["schema"]


def _operations(document: Schema) -> Iterator[Schema]:
    for operations in document["paths"].values():
        yield from operations.values()


def _within(schema: Schema) -> Iterator[Schema]:
    """The schema, its alternatives, and the schemas of its items or values."""
    yield schema
    for part in (*schema.get("anyOf", ()), schema.get("items"), schema.get("additionalProperties")):
        if isinstance(part, dict):
            yield from _within(part)
