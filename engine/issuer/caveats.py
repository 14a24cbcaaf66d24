"""The warnings about an issuer's positions and scenarios. Each names the bonds that it is about."""

from collections.abc import Iterator, Sequence

from engine.market.credit import CreditCurve
from engine.market.firm import RolledOverFirm
from engine.measures.holdings import (
    BULLET_ASSUMED,
    COUPON_DATES_ASSUMED,
    STEPS_NOT_USED,
    WORKOUT_ASSUMED,
    Holding,
)
from engine.products.swaps import MOST_RECOVERY
from engine.spec.issuer import IssuerRequest
from engine.spec.issuer_instruments import BondInstrument
from engine.spec.issuer_results import BondFigures, IssuerPositionResult, ScenarioChange
from engine.spec.results import Caveat
from engine.structural.model.clock import FIRST_PASSAGE

_MOST_NAMED = 10
_LOW_PERPETUAL_YIELD = 0.009  # under this, what lies past 1,000 years is over 0.01 per 100
_MOST_GRID_ERROR = 0.01  # per 100

ABOUT_BONDS = {
    WORKOUT_ASSUMED: "{}: taken to be repaid at par on the workout date, which was stated or "
    "follows from the yield to worst. The risk is that of a bullet to that date.",
    BULLET_ASSUMED: "{}: terms are missing, or no repayment at par by the maturity fits the stated "
    "yield to worst or workout date. The value is the mark's, but yields and risk are those of a "
    "bullet to maturity.",
    COUPON_DATES_ASSUMED: "{}: no date sets the cycle of a perpetual bond's coupons, so one is "
    "taken to have been paid today. Give first_coupon_date or issue_date.",
    STEPS_NOT_USED: "{}: a coupon step falls where the coupon floats, and is not used. Steps "
    "change a fixed rate, and not the margin.",
    "recovery_above_mark": "{}: the recovery is above the mark, so a default would be a gain. "
    "State a lower recovery.",
    "marks_say_little": "{}: the curve comes from these marks alone, but a default would repay "
    "over 90% of each, so they say little of its probability. Give a credit quote or another mark.",
    "negative_oas": "{}: the mark is above the value on the riskless curve, which no probability "
    "of default explains. Check the curve and the bond's terms.",
    "extreme_yield": "{}: the yield is beyond 100% a year, as when a bond near its maturity trades "
    "on its recovery. Such a yield and its spread say little, and can swamp a book's means.",
    "perpetual_cut_short": "{}: the yield is so low that it matters that a perpetual bond is taken "
    "to be repaid after 1,000 years.",
    "grid_error": "{}: the estimated error of the options' value is over 0.01 per 100.",
    "options_at_first_passage": "{}: under a grace period or periodic tests, the issuer's or a "
    "scenario's, calls and puts are valued on a firm that defaults at first passage, fitted to the "
    "same market. The rest of the price is under the covenant given.",
}
"""The messages that open with the names of some bonds, by their codes."""


def position_caveats(
    request: IssuerRequest,
    holdings: Sequence[Holding],
    results: Sequence[IssuerPositionResult],
    credit: CreditCurve,
) -> Iterator[Caveat]:
    """One warning for each kind of assumption or doubt, however many bonds it is about."""
    named: dict[str, list[str]] = {}
    covenants = [each.covenant for each in request.scenarios if each.covenant and credit.firm]
    has_grace = bool(credit.first_passage) or any(
        covenant.type != "first_passage" or covenant.tests_per_year for covenant in covenants
    )
    for holding, result in zip(holdings, results, strict=True):
        if isinstance(result.instrument, BondFigures) and (holding.mark or holding.product.periods):
            for code in _codes(holding, result.instrument, credit, has_grace):
                named.setdefault(code, []).append(_name(holding))
    marked = [holding for holding in holdings if holding.mark]
    recover_all = all(_recovery(holding, credit) > MOST_RECOVERY for holding in marked)
    if marked and recover_all and request.is_fitted_to_marks:
        named["marks_say_little"] = [_name(holding) for holding in marked]
    for code, names in named.items():
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        yield Caveat(
            code=code, message=ABOUT_BONDS[code].format(", ".join(names[:_MOST_NAMED]) + more)
        )


def _codes(
    holding: Holding, figures: BondFigures, credit: CreditCurve, has_grace: bool
) -> Iterator[str]:
    yield from holding.assumptions
    bond = holding.product
    if holding.mark:
        if 100 * _recovery(holding, credit) > figures.clean_price_per_100:
            yield "recovery_above_mark"
        if (figures.oas_bp or 0) < 0:
            yield "negative_oas"
        if abs(figures.yield_to_worst or 0) > 1:
            yield "extreme_yield"
    if bond.perpetual and (figures.street_yield or 0) < _LOW_PERPETUAL_YIELD:
        yield "perpetual_cut_short"
    if (figures.grid_error_per_100 or 0) > _MOST_GRID_ERROR:
        yield "grid_error"
    if has_grace and (bond.calls or bond.puts):
        yield "options_at_first_passage"


def _recovery(holding: Holding, credit: CreditCurve) -> float:
    bond = holding.product
    return credit.recoveries[bond.seniority] if bond.recovery is None else float(bond.recovery)


def _name(holding: Holding) -> str:
    position, terms = holding.position, holding.position.instrument
    assert isinstance(terms, BondInstrument)
    due = terms.maturity_date or (terms.maturity and f"in {terms.maturity:g} years")
    name = (
        position.id
        or f"the {100 * terms.coupon_rate:g}% {f'bond due {due}' if due else 'perpetual'}"
    )
    return f"{name[:60]} ({position.missing_terms[:40]})" if position.missing_terms else name[:60]


def scenario_caveats(
    request: IssuerRequest, credit: CreditCurve, totals: Sequence[ScenarioChange]
) -> Iterator[Caveat]:
    """The warnings about each scenario, and about any that moves a firm or a covenant."""
    firm, scenarios = credit.firm, request.scenarios
    for index, (scenario, total) in enumerate(zip(scenarios, totals, strict=True)):
        if total.change is None:
            message = f"No method can price the firm of scenarios.{index}, so its change is null."
            yield Caveat(code="scenario_not_reached", message=message)
        elif firm and scenario.equity_change == -1 and not _equity_can_vanish(firm):
            message = (
                f"Under this covenant the equity always has some value, so scenarios.{index} "
                "is taken as a default now."
            )
            yield Caveat(code="scenario_is_default", message=message)
    of_covenant = any(scenario.covenant for scenario in scenarios)
    if firm is None:
        of_firm = of_covenant or any(s.equity_change or s.volatility_change for s in scenarios)
        if of_firm and (
            request.has_credit_quotes or request.background or request.is_fitted_to_marks
        ):
            message = (
                "The issuer has no debt figure and so no firm: a scenario's equity_change, "
                "volatility_change and covenant leave it alone."
            )
            yield Caveat(code="scenario_without_firm", message=message)
    elif of_covenant and not request.recovery.of_firm_value:
        message = (
            "The recovery is a fixed share of the face, so a covenant changes only when default "
            "comes, and not what it pays. Give recovery.of_firm_value to value both."
        )
        yield Caveat(code="recovery_is_fixed", message=message)


def _equity_can_vanish(firm: RolledOverFirm) -> bool:
    """Whether some value of the firm leaves its equity worthless: not so in a grace period."""
    clock = firm.sheet.clock
    return not clock.tests_per_year and (clock.kind == FIRST_PASSAGE or clock.floor > float("-inf"))
