import json
import math
import random

import numpy as np
import pytest
from scipy import integrate, stats

from engine.parameters.tools import TOOLS
from engine.spec.parsing import parse
from engine.spec.problems import RequestError
from engine.spec.requests import PriceRequest
from tests.cases import ROOT, request_of
from tests.engine.log_returns import moments_of


def example(name):
    return json.loads((ROOT / f"examples/{name}.json").read_text())


def use(name, **fields):
    request, response, function = TOOLS[name]
    answer = function(parse(request, example(name) | fields))
    assert isinstance(answer, response)
    return answer


def kou(intensity, **fields):
    return {"type": "double_exponential", "intensity": intensity, **fields}


@pytest.mark.parametrize(
    ("intensity", "targets", "up_rate", "down_rate", "diffusion_variance"),
    [  # Chang and Lee (2013), sections 3.1 and 3.2
        (
            0.05,
            {"mean": 0.005, "skewness": None, "jump_share": 0.05 * 0.35 / 0.09},
            2.79667154579233,
            2.12168612641381,
            0.0725,
        ),
        (0.2, {"skewness": -0.5}, 2.470527501, 2.241299129, 0.017418446),
        (0.2, {"skewness": 0}, 2.616159165, 2.616159142, 0.03155712),
        (0.2, {"skewness": 0.5}, 2.85627674, 3.658956675, 0.050546344),
        (0.05, {"skewness": -0.5}, 1.83694595044413, 1.58459906319395, 0.0552696595816093),
        (0.05, {"skewness": 0}, 1.92390672760078, 1.92390672759791, 0.0629838660328502),
        (0.05, {"skewness": 0.5}, 2.07131120647897, 3.54067693331008, 0.0743575057803415),
    ],
)
def test_chang_and_lees_printed_sets(intensity, targets, up_rate, down_rate, diffusion_variance):
    """The printed sets miss their stated moments by up to 1e-6; their own moments return them."""
    jumps = kou(intensity, up_probability=0.5, up_rate=up_rate, down_rate=down_rate)
    own = moments_of(
        {"volatility": diffusion_variance**0.5, "payout_rate": 0, "jumps": jumps}, 0.05
    )
    stated = {"mean": 0, "variance": 0.09} | targets
    own = {name: None if value is None else own[name] for name, value in stated.items()}
    assert own == pytest.approx(stated, abs=1e-6)
    for moments, accuracy in ((own, 1e-10), (stated, 2e-5)):
        process = use("match-moments", jumps=kou(intensity), **moments).process
        found = process.jumps.up_rate, process.jumps.down_rate, process.volatility**2
        assert found == pytest.approx((up_rate, down_rate, diffusion_variance), rel=accuracy)


@pytest.mark.parametrize("dropped", ["skewness", "jump_share"])
def test_the_moments_of_any_firm_are_matched(dropped):
    rng = random.Random(2)
    for trial in range(40):
        intensity = 10 ** rng.uniform(-2, 1)
        if trial % 2:
            family = kou(intensity, up_probability=rng.uniform(0.05, 0.95))
            sizes = {"up_rate": rng.uniform(2, 30), "down_rate": rng.uniform(2, 30)}
        else:
            family = {"type": "lognormal", "intensity": intensity}
            sizes = {"log_mean": rng.uniform(-0.4, 0.4), "log_std": rng.uniform(0.02, 0.5)}
        firm = {"volatility": rng.uniform(0.01, 0.4), "payout_rate": 0.02, "jumps": family | sizes}
        wanted = moments_of(firm, 0.05)
        answer = use("match-moments", jumps=family, payout_rate=0.02, **wanted | {dropped: None})
        found = moments_of(answer.process.model_dump(), 0.05)
        assert found == pytest.approx(wanted | {dropped: getattr(answer, dropped)}, abs=1e-9)


def test_a_jump_share_of_one_leaves_no_volatility():
    assert use("match-moments", skewness=None, jump_share=1).process.volatility == 0


def test_systematic_jumps_are_the_real_ones_weighted_by_marginal_utility():
    def weighted(power):
        """E[(1 + k_w)^−R Y^power] for the example, integrating over the market's jump."""

        def integrand(z):
            firm = -0.1 + 0.25 * 0.6 * z
            return stats.norm.pdf(z) * math.exp(-3 * (-0.05 + 0.1 * z)) * firm**power

        return integrate.quad(integrand, -12, 12)[0]

    jumps = use("systematic-jumps").jumps
    assert jumps.intensity == pytest.approx(0.05 * weighted(0))
    assert jumps.log_mean == pytest.approx(weighted(1) / weighted(0))
    assert jumps.log_std == 0.25


def test_the_solvency_ratio_is_the_difference_of_two_logs():
    covariance = np.array([[1, -0.2], [-0.2, 1]])
    assets, debts = np.array([0.25, 0]), np.array([0.05, 0.03])
    ratio = assets - debts
    volatility = math.sqrt(ratio @ covariance @ ratio)
    drift = (-0.02 - assets @ covariance @ assets / 2) - (-0.06 - debts @ covariance @ debts / 2)
    answer = use("solvency-ratio")
    assert answer.process.volatility == pytest.approx(volatility)
    assert answer.process.log_drift == pytest.approx(drift)
    assert answer.rates.correlation == pytest.approx((covariance @ ratio)[1] / volatility)


def test_liabilities_that_track_the_assets_leave_no_risk():
    answer = use("solvency-ratio", liabilities={"asset_loading": 0.25}, rates=None)
    assert (answer.process.volatility, answer.correlation, answer.rates) == (0, 0, None)


def test_the_answers_paste_into_a_request():
    body = request_of("chang-lee/at-maturity")
    for name in ("match-moments", "solvency-ratio"):
        blocks = use(name).model_dump(mode="json", include={"process", "rates"})
        assert parse(PriceRequest, body | blocks).process == use(name).process
    body["process"]["jumps"] = use("systematic-jumps").model_dump(mode="json")["jumps"]
    assert parse(PriceRequest, body).process.jumps == use("systematic-jumps").jumps


@pytest.mark.parametrize(
    ("name", "fields", "field"),
    [
        ("match-moments", {"mean": 0.04}, "mean"),
        ("match-moments", {"skewness": -40}, "skewness"),
        ("match-moments", {"skewness": 40}, "skewness"),
        ("match-moments", {"jump_share": 0.5}, "skewness"),
        ("match-moments", {"jumps": kou(0)}, "jumps.intensity"),
        ("match-moments", {"jumps": kou(1, up_probability=0)}, "jumps.up_probability"),
        ("systematic-jumps", {"risk_aversion": 100}, "risk_aversion"),
        ("solvency-ratio", {"assets": {"volatility": 2}}, "assets.volatility"),
        ("solvency-ratio", {"liabilities": {"rate_loading": 3}}, "liabilities"),
    ],
)
def test_no_solution_names_the_field(name, fields, field):
    with pytest.raises(RequestError) as refusal:
        use(name, **fields)
    assert [error.field for error in refusal.value.errors] == [field]


def test_extreme_moments_are_matched_or_refused():
    rng = random.Random(3)
    for _ in range(150):
        law = rng.choice(["lognormal", "double_exponential"])
        variance = rng.choice([1e-12, 1e-3, 0.09, 9])
        third = rng.choice(
            [{"skewness": rng.choice([0, 5e-324, -1, 1e6, -1e6])}, {"jump_share": 1e-9}]
        )
        fields = {"skewness": None, "mean": rng.choice([-10, 0, 0.05 - variance / 2])} | third
        jumps = {"type": law, "intensity": rng.choice([1e-9, 0.1, 1000])}
        try:
            answer = use("match-moments", jumps=jumps, variance=variance, **fields)
        except RequestError as refusal:
            assert refusal.errors[0].field in ("mean", *third)
        else:
            assert answer.process.volatility**2 == pytest.approx(variance * (1 - answer.jump_share))
