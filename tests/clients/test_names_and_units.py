"""What a generated client shows its user: names, and each field's meaning and unit."""

import json
import re

from app.http.api import openapi_document

DOCUMENT = json.loads(openapi_document())
SCHEMAS = DOCUMENT["components"]["schemas"]
OPERATIONS = [operation for path in DOCUMENT["paths"].values() for operation in path.values()]
FIELDS = {
    f"{name}.{field}": schema
    for name, model in SCHEMAS.items()
    for field, schema in model.get("properties", {}).items()
} | {
    f"{operation['operationId']}?{parameter['name']}": parameter["schema"]
    for operation in OPERATIONS
    for parameter in operation.get("parameters", ())
}
UNIT = re.compile(
    r"\b(years?|days|seconds|money|decimals?|basis points|per 100|share of|log (value|wealth)"
    r"|plain (numbers?|integer|ratio)|from −1 to 1|number of|seed|status code"
    r"|standard deviations|its number|observations|a number from 0|multiplied by this number"
    r"|(that|same) (field|unit))\b",
    re.IGNORECASE,
)


def test_every_number_has_its_unit():
    numbers = {
        name: schema.get("description", "")
        for name, schema in FIELDS.items()
        if re.search(r'"type": "(number|integer)"', json.dumps(schema))
    }
    assert {"Bond.maturity", "ZeroCurve.tenors", "PriceResult.paths", "get_job?wait"} <= {*numbers}
    assert {name: text for name, text in numbers.items() if not UNIT.search(text)} == {}


def test_every_field_is_described():
    def is_described(schema):
        target = SCHEMAS.get(schema.get("$ref", "").split("/")[-1], {})
        return "const" in schema or schema.get("description") or target.get("description")

    assert [name for name, schema in FIELDS.items() if not is_described(schema)] == []


def test_numbers_keep_their_digits_in_java():
    """Without a format the generator picks BigDecimal, and a 32-bit integer."""
    text = json.dumps(FIELDS)
    assert text.count('"type": "number"') == text.count('"format": "double"')
    assert FIELDS["UniformSampling.seed"]["format"] == "int64"


def test_no_union_holds_a_list_beside_another_type():
    """Java's generator writes `List<Double>.class` for one, and then nothing compiles."""
    unions = {name: {part.get("type") for part in s.get("anyOf", ())} for name, s in FIELDS.items()}
    assert [name for name, types in unions.items() if {"array"} < types - {"null"}] == []
    assert FIELDS["EstimateRequest.debt"]["then"]["type"] == "array"


def test_a_union_that_may_be_null_says_so_to_java():
    optional = {
        part["$ref"].split("/")[-1]
        for field in FIELDS.values()
        if {"type": "null"} in field.get("anyOf", ())
        for part in field["anyOf"]
        if "$ref" in part
    }
    unions = {name for name in optional if "oneOf" in SCHEMAS[name]}
    assert "IssuerCovenant" in unions
    assert unions == {name for name in SCHEMAS if SCHEMAS[name].get("x-nullable")}


def test_operation_ids_are_short_and_unique():
    ids = [operation["operationId"] for operation in OPERATIONS]
    assert len(set(ids)) == len(ids)
    assert [name for name in ids if not re.fullmatch(r"[a-z]+(_[a-z]+){0,3}", name)] == []


def test_schema_names_are_words():
    assert [name for name in SCHEMAS if not re.fullmatch(r"([A-Z][a-z]+)+", name)] == []
