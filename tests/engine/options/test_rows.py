"""Bonds as they are issued, against values that were found apart from this project."""

from tests.engine.issuer.issuers import solved
from tests.rows import assert_row, each_row


@each_row("options.json")
def test_a_bond_agrees_with_a_daily_backward_induction(row):
    result = solved(row["request"])
    assert_row(row, result)
    assert not result.warnings
