"""A JSON book: faults of the whole, faults of one position, and requests that are equal."""

import json

import pytest

from tests.books.files import as_json, position, row
from tests.books.reading import loaded, read, refusal

GOOD = json.dumps(position(row()))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (f"[{GOOD}]", "body: must be an object"),
        ("{}", "positions: is required"),
        ('{"positions": {}}', "positions: must be a list"),
        ('{"positions": []}', "positions: must not be empty"),
        (f'{{"positions": [{GOOD}], "name": 1}}', "name: is not a field here"),
        (f'{{"positions": [{GOOD}], "positions": []}}', "positions: is given twice"),
        (f'{{"positions": [{GOOD},]}}', "body: is not valid JSON"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_fault_of_the_whole_is_refused(body, message):
    assert refusal(body).startswith(message)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (GOOD, "null", "position: must be an object"),
        (GOOD, "{}", "notional: is required; request: is required"),
        ("1000", "NaN", "notional: must be a finite number"),
        ("1000", "true", "notional: must be a number"),
        ("1000", "9" * 5000, "notional: must be a finite number"),
        ("1000", '1, "notional": 2', "notional: is given twice"),
        ("1000", '1, "desk": 2', "desk: is not a field here"),
        ('"A"', "[]", "id: must be text"),
        ('"A"', r'"\ud800"', "id: must be valid Unicode text"),
        ('"face"', '"fase"', "bond.fase: is not a field here; did you mean face?"),
        ("0.25", "[" * 20 + "]" * 20, "the limit, max_nesting, is 16"),
    ],
    ids=lambda text: text[:30],
)
def test_a_fault_of_one_position_stays_with_it(old, new, message):
    before, bad, after = read(f'{{"positions": [{GOOD}, {GOOD.replace(old, new)}, {GOOD}]}}')
    assert [before, after] == read(as_json([row(), row()]))
    assert message in bad[2]


def test_requests_that_differ_only_in_spelling_are_one():
    same = [row(), row("B", -5, bond__maturity=5.0, bond__coupon_rate=0, method__type="auto")]
    rows = [*same, dict(reversed(row().items())), row(bond__maturity=6)]
    book = loaded(as_json(rows))
    assert [line.request for line in book.lines] == [0, 0, 0, 1]
