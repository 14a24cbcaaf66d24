"""Rows of inputs with independent answers, kept as JSON lists in tests/data.

| key | meaning |
| --- | --- |
| `route`, with `request` or `table` | what to post |
| `expect` | path: [value, tolerance]; a path for the tolerance allows four of that error |
| `at_most` | path: an upper bound on each value there. `*` stands for every item of a list |
| `warns` | the result has a warning, with this code if one is given |
"""

import json
from pathlib import Path

import pytest

DATA = Path(__file__).parent / "data"


def rows_of(file):
    return json.loads((DATA / file).read_text(encoding="utf-8"))


def each_row(file):
    """Run a test once for each `row` of the file."""
    return pytest.mark.parametrize("row", rows_of(file), ids=lambda row: row["id"])


def values_at(node, path):
    """Every value at a dotted path. A key may itself hold dots, as a derivative's does."""
    if not path:
        return [node]
    if isinstance(node, dict) and path in node:
        return [node[path]]
    key, _, rest = path.partition(".")
    children = node if key == "*" else [node[int(key) if isinstance(node, list) else key]]
    return [value for child in children for value in values_at(child, rest)]


def assert_row(row, result):
    """`result` is a result's class, or its JSON."""
    result = result if isinstance(result, dict) else result.model_dump(mode="json")
    assert row.keys() & {"expect", "at_most", "warns"}
    for path, (expected, tolerance) in row.get("expect", {}).items():
        if isinstance(tolerance, str):
            tolerance = 4 * values_at(result, tolerance)[0]
        assert values_at(result, path) == [pytest.approx(expected, rel=0, abs=tolerance)], path
    for path, bound in row.get("at_most", {}).items():
        assert all(value is None or value <= bound for value in values_at(result, path)), path
    if code := row.get("warns"):
        codes = [warning["code"] for warning in result["warnings"]]
        assert codes and (code is True or code in codes), codes
