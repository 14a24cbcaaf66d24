"""The example and the picture of docs/options.md."""

import json

import pytest
from click.testing import CliRunner

from examples.figures.__main__ import main
from examples.figures.callable_bond import REQUEST
from tests.engine.issuer.issuers import solved


def test_the_example_gives_the_figures_that_the_page_quotes():
    figures = solved(json.loads(REQUEST.read_text())).positions[0].instrument
    quoted = {
        "clean_price_per_100": 98.82,
        "option_value_per_100": -4.15,
        "effective_duration": 3.98,
        "modified_duration": 4.96,
    }
    assert {name: getattr(figures, name) for name in quoted} == pytest.approx(quoted, abs=0.005)
    assert (figures.oas_bp, figures.spread_bp) == pytest.approx((372, 407), abs=0.5)


def test_the_command_draws_the_picture(tmp_path):
    assert CliRunner().invoke(main, ["callable-bond", "--out", tmp_path]).exit_code == 0
    assert (tmp_path / "callable-bond.png").read_bytes().startswith(b"\x89PNG")
