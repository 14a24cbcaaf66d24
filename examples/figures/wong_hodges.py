"""Wong and Hodges (2001): endogenous default on coupon bonds, with jumps, payout and taxes."""

from examples.figures.curves import BOUNDARY, SPREAD, Figure, Panel, curve

PAPER = "wong-hodges"
_AFTER_TAX_COUPON = 0.05

_JUMPS = [
    curve("λ = 0.3", PAPER, "jumps-often"),
    curve("λ = 0.05", PAPER, "jumps-seldom"),
    curve("no jumps", PAPER, "no-jumps"),
]
_TAXES = [
    curve("tax 4.875%", PAPER, "taxed"),
    curve("no tax", PAPER, "jumps-seldom", {"bond.face": 50}),
]
_BOUNDARIES = [
    curve(
        f"tax {tax:.3%}",
        PAPER,
        "boundary",
        {"bond.tax_rate": tax, "bond.coupon_rate": _AFTER_TAX_COUPON / (1 - tax)},
    )
    for tax in (0.04875, 0.0525)
]
_PAYOUTS = [
    curve(f"payout {payout:.0%}", PAPER, "jumps-seldom", {"process.payout_rate": payout})
    for payout in (0.07, 0.05)
]

FIGURES = {
    2: Figure("jumps, at one total variance", [Panel(SPREAD, _JUMPS)]),
    4: Figure("taxes", [Panel(SPREAD, _TAXES)]),
    6: Figure(
        "the default boundary", [Panel(BOUNDARY, _BOUNDARIES, x_label="Coupon date (years)")]
    ),
    7: Figure("the payout", [Panel(SPREAD, _PAYOUTS)]),
}
