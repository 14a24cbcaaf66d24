"""What holds of every issuer, on firms drawn from a seed."""

import math
import random

import pytest

from engine.planning import solve
from engine.spec.parsing import parse
from engine.spec.requests import PriceRequest
from tests.engine.issuer.issuers import CURVE, KOU, SHARED_FIGURES, TODAY, bond, cds, codes, solved

PLAIN = [{"covenant": {"type": "first_passage"}}] * 24
OTHERS = [
    {"covenant": {"type": "first_passage", "barrier": {"level": 0.8}}},
    {"covenant": {"type": "parisian", "window": 0.1}},
    {"process": {"jumps": KOU | {"intensity": 0.01, "down_rate": 8}}},
    {"covenant": {"type": "parisian", "window": 0.1, "immediate_fraction": 0.9}},
]
each_issuer = pytest.mark.parametrize("seed", range(len(PLAIN + OTHERS)))


def log_uniform(draw, low, high):
    return math.exp(draw.uniform(math.log(low), math.log(high)))


def random_bond(draw):
    terms = {
        "coupon_rate": draw.choice([0, 0.02, 0.075]),
        "coupon_frequency": draw.choice([1, 2, 4]),
    }
    if draw.random() < 0.3:
        return terms | {"maturity": draw.uniform(0.05, 30)}
    day = f"{draw.randint(2027, 2060)}-{draw.randint(1, 12):02}-{draw.randint(1, 28):02}"
    return terms | {
        "maturity_date": day,
        "day_count": draw.choice(["30/360", "ACT/ACT", "ACT/360"]),
    }


def random_issuer(seed):
    draw, blocks = random.Random(seed), (PLAIN + OTHERS)[seed]
    plain = seed < len(PLAIN)
    face, spread = log_uniform(draw, 1e-3, 1e12) if plain else 1.0, log_uniform(draw, 20, 2000)
    quotes = []
    for years in sorted(draw.sample([1, 3, 5, 7, 10], draw.randint(1, 5))):
        spread *= draw.uniform(0.97, 1.1)
        end = draw.choice([{"tenor": f"{years}Y"}, {"maturity": years}])
        quotes.append(end | {draw.choice(["quoted_spread_bp", "par_spread_bp"]): spread})
    draw.shuffle(quotes)
    equity = face * (log_uniform(draw, 0.01, 50) if plain else 0.6)
    return blocks | {
        "valuation_date": TODAY,
        "rates": draw.choice([CURVE, {"type": "flat", "rate": draw.uniform(-0.01, 0.08)}]),
        "debt": {"face": face},
        "recovery": draw.choice([{"of_face": 0.4}, {"of_face": 0.1, "of_firm_value": 0.3}]),
        "market": {"equity": {"value": equity, "volatility": draw.uniform(0.2, 1)}, "cds": quotes},
        "least_background_share": draw.choice([0, 0.5, 0.9]),
        "positions": [
            bond(**random_bond(draw)),
            bond(-2e5, **random_bond(draw), recovery_rate=0.2),
            cds(tenor="5Y", coupon_bp=500),
            cds(-1e6, maturity=draw.uniform(0.3, 12)),
        ],
    }


def posted_back(body, result):
    kept = {key: value for key, value in body.items() if key != "market"}
    return kept | result.model_dump(mode="json")["model"]


def values(result):
    return [position.value for position in result.positions]


@each_issuer
def test_the_default_curve_never_falls(seed):
    body = random_issuer(seed)
    horizons = [k / 8 for k in range(300)]
    positions = [bond(maturity=t) for t in horizons[1::7]]
    result = solved(body | {"horizons": horizons, "positions": positions, "risk_premium": 0.02})
    for field in type(result.default_curve[0]).model_fields:
        curve = [getattr(point, field) for point in result.default_curve]
        assert curve == sorted(curve) and curve[0] == 0 and (field == "time" or curve[-1] <= 1)
    assert [position.instrument.default_probability for position in result.positions] == (
        pytest.approx([point.default_probability for point in result.default_curve[1::7]], abs=1e-9)
    )


@each_issuer
def test_each_quote_reprices_as_a_position(seed):
    body = random_issuer(seed)
    quotes = body["market"]["cds"]
    held = [cds(**{k: v for k, v in q.items() if "spread" not in k}) for q in quotes]
    result = solved(body | {"positions": held})
    assert "poor_fit" not in codes(result)
    for quote, position, residual in zip(
        quotes, result.positions, result.residuals[2:], strict=True
    ):
        field = residual.target.rpartition(".")[2]
        assert residual.model == pytest.approx(quote[field], abs=1e-6)
        if "tenor" in quote or field == "par_spread_bp":
            assert getattr(position.instrument, field) == pytest.approx(quote[field], abs=1e-6)


@each_issuer
def test_the_volatility_is_the_largest_that_leaves_the_background_its_share(seed):
    body = random_issuer(seed)
    result, share = solved(body), body["least_background_share"]
    safe = {"value": 1e6 * body["debt"]["face"], "volatility": 0.01}
    alone = solved(body | {"process": safe}).model.background.intensities
    least = min(h / h0 for h, h0 in zip(result.model.background.intensities, alone, strict=True))
    shares = body["market"]["equity"]
    assert result.equity.value == pytest.approx(shares["value"], rel=1e-7)
    if "volatility_lowered" in codes(result):
        assert share <= least < share + 1e-5 and result.equity.volatility < shares["volatility"]
    else:
        assert least >= share
        assert result.equity.volatility == pytest.approx(shares["volatility"], rel=1e-5)


@each_issuer
def test_the_model_posted_back_gives_the_same_values(seed):
    body = random_issuer(seed)
    result = solved(body)
    again = solved(posted_back(body, result))
    for field in ("positions", "default_curve", "equity", "model"):
        assert getattr(again, field) == getattr(result, field)


@each_issuer
def test_a_price_ignores_what_else_is_held(seed):
    body = random_issuer(seed) | {"risk": True}
    short = bond(maturity=2.3, coupon_rate=0.05)
    together = solved(body | {"positions": [*body["positions"], short, bond(maturity=60)]})
    alone = solved(body | {"positions": [short], "horizons": [1]})
    assert alone.positions[0] == together.positions[-2]


@pytest.mark.parametrize("seed", range(30))
def test_without_background_or_rate_a_first_passage_bond_is_that_of_the_price_route(seed):
    draw = random.Random(seed)
    terms, face = random_bond(draw), log_uniform(draw, 1e-3, 1e9)
    process = {"type": "firm_value", "value": face * (1 + log_uniform(draw, 0.01, 5))}
    process |= {"volatility": log_uniform(draw, 0.01, 1), "payout_rate": draw.uniform(-0.02, 0.05)}
    firm = {
        "process": process | ({"jumps": KOU} if seed % 10 == 0 else {}),
        "rates": {"type": "flat", "rate": 0},
        "covenant": {"type": "first_passage"},
        "recovery": {"of_face": draw.uniform(-0.2, 0.4), "of_firm_value": draw.random()},
    }
    dated = {"valuation_date": TODAY} if "maturity_date" in terms else {}
    whole = solve(parse(PriceRequest, firm | {"bond": terms | dated | {"face": face}}))
    held = solved(firm | dated | {"debt": {"face": face}, "positions": [bond(**terms)]})
    for field, found in held.positions[0].instrument.model_dump(include=SHARED_FIGURES).items():
        assert found == pytest.approx(getattr(whole, field), rel=1e-6, abs=1e-6), field


@each_issuer
def test_each_risk_figure_matches_a_small_scenario(seed):
    body, small = random_issuer(seed), 1e-3
    moves = [
        {"name": field, field: sign * size}
        for field, size in (
            ("equity_change", small),
            ("volatility_change", small),
            ("rate_change", 1e-5),
        )
        for sign in (1, -1)
    ]
    result = solved(body | {"risk": True, "scenarios": moves})
    model = posted_back(body, result) | {"positions": []}

    def equity_volatility(factor):
        process = model["process"] | {"value": None}
        process["volatility"] *= factor
        market = {"equity": {"value": result.equity.value}}
        return solved(model | {"process": process, "market": market}).equity.volatility

    def after_quotes_rise(rise):
        quotes = [
            {key: value + rise if "spread" in key else value for key, value in quote.items()}
            for quote in body["market"]["cds"]
        ]
        return values(solved(body | {"process": model["process"], "market": {"cds": quotes}}))

    volatility_rise = equity_volatility(1 + small) - equity_volatility(1 - small)
    defaulted = model["process"] | {"value": 1e-3 * body["debt"]["face"], "jumps": None}
    on_barrier = result.model.covenant.barrier.level or body["debt"]["face"]
    recovery = body["recovery"]["of_face"] + body["recovery"].get("of_firm_value", 0) * (
        on_barrier / body["debt"]["face"]
    )
    after_default = {"process": defaulted, "recovery": {"of_face": recovery}, "market": {}}
    after_default = values(solved(body | after_default | {"covenant": {"type": "first_passage"}}))
    for position, wider, gone in zip(
        result.positions, after_quotes_rise(0.002), after_default, strict=True
    ):
        changes = [scenario.change for scenario in position.scenarios]
        expected = {
            "equity_delta": (changes[0] - changes[1]) * 0.01 / (2 * small),
            "vega": (changes[2] - changes[3]) * 0.01 / volatility_rise,
            "dv01": (changes[4] - changes[5]) * 5,
            "cs01": (wider - position.value) / 0.002,
            "jump_to_default": gone - position.value,
        }
        assert position.risk.model_dump() == pytest.approx(expected, rel=2e-4, abs=2e-3)
    assert result.totals.risk.vega == pytest.approx(sum(p.risk.vega for p in result.positions))
    assert result.totals.value == pytest.approx(sum(values(result)))
