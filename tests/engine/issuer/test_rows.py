"""Issuers and standard swaps against values that were found apart from this project."""

import pytest

from engine.parameters.tools import TOOLS
from engine.spec.parsing import parse
from tests.engine.issuer.issuers import codes, solved
from tests.rows import assert_row, each_row, rows_of


@each_row("issuers.json")
def test_an_issuer_agrees_with_an_independent_solution(row):
    assert_row(row, solved(row["request"]))


@each_row("marks.json")
def test_marks_long_quotes_and_published_curves_agree_with_quadrature(row):
    assert_row(row, solved(row["request"]))


@each_row("standard-cds.json")
def test_a_standard_swap_agrees_with_the_published_amounts(row):
    tool = TOOLS["cds-quote"]
    if row["route"] == "/v1/issuer":
        assert_row(row, solved(row["request"]))
    else:
        assert_row(row, tool.function(parse(tool.request, row["request"])))


@pytest.mark.parametrize("curve", rows_of("cds-quotes.json"), ids=lambda curve: curve["name"])
@pytest.mark.parametrize("equity", [{"value": 5}, {"value": 5, "volatility": 0.9}, {"value": 200}])
def test_a_real_curve_is_matched_to_a_hundredth_of_a_basis_point(curve, equity):
    quotes = list(zip(curve["maturities"], curve["spreads_bp"], strict=True))
    result = solved(
        {
            "rates": {"type": "flat", "rate": curve["flat_rate"]},
            "debt": {"face": 100},
            "recovery": {"of_face": curve["recovery"]},
            "market": {
                "equity": equity,
                "cds": [{"maturity": t, "par_spread_bp": spread} for t, spread in quotes],
            },
            "positions": [
                {"notional": 1, "instrument": {"type": "cds", "maturity": t}} for t, _ in quotes
            ],
        }
    )
    spreads = [position.instrument.par_spread_bp for position in result.positions]
    assert spreads == pytest.approx(curve["spreads_bp"], abs=1e-6)
    assert "poor_fit" not in codes(result)
