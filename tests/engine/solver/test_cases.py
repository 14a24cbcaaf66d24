"""The solver against values computed apart from this project."""

import numpy as np
import pytest

from engine.spec.parsing import parse
from engine.spec.requests import PriceRequest
from engine.structural.model.firm import model_of
from engine.structural.solver.moments import solve_bonds
from engine.structural.solver.scope import obstacle
from tests.cases import CASES, assert_agrees, price
from tests.rows import assert_row, each_row

ANALYTIC = {"type": "analytic"}
MODELS = {
    name: model_of(parse(PriceRequest, case["request"]))
    for name, case in CASES.items()
    if case["route"] == "/v1/price"
}
IN_SCOPE = [name for name, model in MODELS.items() if not obstacle(model)]


@each_row("solver.json")
@pytest.mark.parametrize("method", ["analytic", "auto"])
def test_bonds_and_swaps_on_curves(row, method):
    result = price(row["request"], method={"type": method})
    assert (result.method, result.paths) == ("analytic", 0)
    assert_row(row, result)


def test_the_scope_holds_every_reference_case_with_one_of_its_clocks():
    assert len(IN_SCOPE) == 30


@pytest.mark.parametrize("name", [*IN_SCOPE, "zhou/cds", "zhou/cds-paid-at-maturity"])
def test_a_reference_case_agrees_by_analytic(name):
    result = price(CASES[name]["request"], method=ANALYTIC)
    assert result.method == "analytic"
    assert_agrees(result, name)


@pytest.mark.parametrize("name", IN_SCOPE)
@pytest.mark.parametrize("tolerance", [1e-3, 1e-5])
def test_the_estimated_error_covers_the_gap_to_a_reference_case(name, tolerance):
    """Also where a formula would come first."""
    case, face = CASES[name], CASES[name]["request"]["bond"]["face"]
    (moments,), (errors,), _ = solve_bonds([MODELS[name]], tolerance)
    fields = ("price", "default_probability", "early_default_probability")
    expected, uncertainty = (
        np.array([case[key][field] for field in fields]) / [face, 1, 1]
        for key in ("expected", "uncertainty")
    )
    assert (errors[:3] <= tolerance / 100).all()
    assert (np.abs(moments[:3] - expected) <= errors[:3] + uncertainty).all()
