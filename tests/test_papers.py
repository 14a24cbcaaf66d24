"""The requests under examples/papers, the figures drawn from them, and what the papers print."""

import csv
import json
from itertools import pairwise

import pytest
from click.testing import CliRunner

from engine.spec.parsing import parse
from engine.spec.requests import PriceRequest, TermStructureRequest
from examples.figures import FIGURES
from examples.figures.__main__ import main
from examples.figures.curves import REQUESTS, prices, request
from tests.engine.log_returns import moments_of

FILES = sorted(REQUESTS.glob("*/*.json"))


def at(years, paper, name, changes=None):
    return prices(request(paper, name, {"maturities": [years]} | (changes or {})))[0]


def rises(values):
    return all(low < high for low, high in pairwise(values))


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_every_file_is_a_request(path):
    body = json.loads(path.read_text())
    asked = parse(TermStructureRequest if "maturities" in body else PriceRequest, body)
    assert asked == request(path.parent.name, path.stem)


def test_the_main_figures_are_all_there():
    numbers = {
        "chang-lee": range(3, 11),
        "ishizaka-takaoka": (1, 2),
        "nardon": range(1, 5),
        "wong-hodges": (2, 4, 6, 7),
        "zhou": (*range(2, 8), *range(9, 13)),
    }
    assert list(FIGURES) == [f"{paper}-{n}" for paper in numbers for n in numbers[paper]]


def test_the_command_writes_a_picture_and_its_points(tmp_path):
    assert CliRunner().invoke(main, ["wong-hodges-6", "--out", tmp_path]).exit_code == 0
    assert (tmp_path / "wong-hodges-6.png").read_bytes().startswith(b"\x89PNG")
    rows = csv.DictReader((tmp_path / "wong-hodges-6.csv").read_text().splitlines())
    boundaries = [float(row["y"]) for row in rows]
    assert len(boundaries) == 18
    assert all(map(rises, zip(boundaries[:9], boundaries[9:], strict=True))), "tax raises it"
    assert "no figure zhou-8" in CliRunner().invoke(main, ["zhou-8", "--out", tmp_path]).output


@pytest.mark.parametrize(
    ("name", "mean", "variance", "skewness"),
    [
        ("model-1", 0.005, 0.09, -0.328),
        ("jumps-often-lognormal", 0, 0.09, 0.144),  # the skewness is printed as 0
        # Printed as 0, 0.09 and 0. Their variance leaves out the square of the jumps' mean.
        ("jumps-seldom-lognormal", -0.000827, 0.090057, 0.156),
        *[
            (f"jumps-{how_often}-{skew}-skew", 0, 0.09, skewness)
            for how_often in ("often", "seldom")
            for skew, skewness in (("negative", -0.5), ("no", 0), ("positive", 0.5))
        ],
    ],
)
def test_chang_and_lees_firms_have_their_stated_moments(name, mean, variance, skewness):
    found = moments_of(request("chang-lee", name).process.model_dump(), 0.05)
    assert found["mean"] == pytest.approx(mean, abs=1e-6)
    assert found["variance"] == pytest.approx(variance, abs=1e-6)
    assert found["skewness"] == pytest.approx(skewness, abs=5e-4)


def test_chang_and_lees_grace_lowers_defaults_and_recoveries_and_raises_long_spreads():
    def with_grace(years):
        windows = [{"covenant.window": days / 252} for days in (0, 5, 15)]
        return [at(years, "chang-lee", "model-1", window) for window in windows]

    short, long = with_grace(1), with_grace(10)
    for field in ("default_probability", "expected_recovery", "spread_bp"):
        assert rises([-getattr(price, field) for price in short]), field
    assert rises([price.spread_bp for price in long])


@pytest.mark.parametrize(
    "name", ["first-passage", "occupation", "edokko-occupation", "edokko-recovery"]
)
def test_ishizaka_and_takaokas_prices_fall_to_mertons_80_12_with_the_barrier(name):
    levels = [{"covenant.barrier.level": level} for level in (40, 60, 80)]
    found = [prices(request("ishizaka-takaoka", name, level))[0].price for level in levels]
    assert round(found[0], 2) == 80.12
    assert rises(found)


def test_nardons_grace_lowers_spreads_and_puts_default_off():
    found = [at(10, "nardon", name) for name in ("parisian", "occupation", "first-passage")]
    assert rises([price.spread_bp for price in found])
    assert rises([-price.expected_default_time for price in found])


def test_wong_and_hodges_firms_share_one_variance():
    total = request("wong-hodges", "no-jumps").process.volatility ** 2
    for name, printed_share in (("jumps-often", 0.55), ("jumps-seldom", 0.09)):
        process = request("wong-hodges", name).process
        found = moments_of(process.model_dump(), 0.05)
        assert found["variance"] == pytest.approx(total)
        assert found["jump_share"] == pytest.approx(printed_share, abs=0.01)
        assert round(process.jumps.mean_return, 3) == -0.095


def test_wong_and_hodges_jumps_raise_only_short_spreads():
    def spreads(years):
        names = ("no-jumps", "jumps-seldom", "jumps-often")
        return [at(years, "wong-hodges", name).spread_bp for name in names]

    short, long = spreads(0.5), spreads(5)
    assert rises(short)
    assert short[-1] > 6 * short[0]
    assert max(long) - min(long) < 1


def test_zhous_grid_of_100_steps_lowers_his_spread_without_jumps():
    stepped = at(2, "zhou", "no-jumps", {"covenant.tests_per_year": 50})
    assert 7 < stepped.spread_bp < 8 < at(2, "zhou", "no-jumps").spread_bp


def test_zhous_default_probabilities():
    assert round(at(1, "zhou", "no-jumps").default_probability, 4) == 0.0001
    assert round(at(10, "zhou", "no-jumps").default_probability, 3) == 0.116
    rare = {"process.jumps.intensity": 0.01, "process.jumps.log_std": 3.5**0.5}
    # He rounds N(−ln 2 / √3.5) = 0.3555 to 0.36, and leaves out the drift and a second jump.
    assert at(1, "zhou", "pure-jumps-1", rare).default_probability == pytest.approx(36e-4, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "spread", "writedown", "writedown_std"),
    [
        ("no-jumps", 9, (0.399, 0.401), 0),  # printed as 7 bp
        ("jump-variance-0.25", 32, (0.50, 0.55), 0.15),
        ("jump-variance-0.50", 57, (0.64, 0.66), 0.20),
    ],
)
def test_zhous_two_year_bonds(name, spread, writedown, writedown_std):
    price = at(2, "zhou", name)
    error = price.std_error.spread_bp if price.std_error else 0
    assert price.spread_bp == pytest.approx(spread, abs=0.5 + 4 * error)
    assert writedown[0] < 1 - price.expected_recovery < writedown[1]
    assert round(price.recovery_std, 2) == writedown_std


@pytest.mark.parametrize(("variance", "spread"), [("0.25", 32), ("0.50", 57)])
def test_the_solver_gives_zhous_spreads_on_his_steps_and_without(variance, spread):
    """He simulates on steps, which miss some crossings, and prints whole basis points."""
    stepped, continuous = (
        at(2, "zhou", f"jump-variance-{variance}", {"method": {"type": "analytic"}} | tests)
        for tests in ({"covenant.tests_per_year": 50}, {})
    )
    assert spread - 1 < stepped.spread_bp < continuous.spread_bp < spread + 1
