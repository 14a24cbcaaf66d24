"""Bonds and swaps at the edges of the market's conventions, with answers found apart from us."""

import re

import pytest

from engine.spec.problems import RequestError
from tests.cases import price
from tests.rows import assert_row, each_row


@each_row("bonds-and-swaps.json")
def test_row(row):
    if row.keys().isdisjoint(("refused", "never_says")):
        assert_row(row, price(row["request"]))
        return
    with pytest.raises(RequestError, match=row.get("refused")) as caught:
        price(row["request"])
    assert "never_says" not in row or not re.search(row["never_says"], str(caught.value))
