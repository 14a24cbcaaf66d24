"""Chang and Lee (2013): Parisian covenants under double exponential jumps."""

from typing import Any

from examples.figures.curves import DEFAULT, SPREAD, Curve, Figure, Measure, Panel, curve

PAPER = "chang-lee"
_RECOVERY = Measure("Average recovery (face 80)", "expected_recovery", 80)
_LAWS = {
    "lognormal": "lognormal",
    "negative-skew": "Kou, skewness −0.5",
    "no-skew": "Kou, skewness 0",
    "positive-skew": "Kou, skewness 0.5",
}


def _windows(method: dict[str, Any]) -> list[Curve]:
    changes = [{"covenant.window": days / 252, "method": method} for days in (0, 5, 10, 15)]
    labels = ("no grace", "5 days", "10 days", "15 days")
    return [curve(label, PAPER, "model-1", c) for label, c in zip(labels, changes, strict=True)]


def _laws(how_often: str) -> list[Curve]:
    return [curve(label, PAPER, f"jumps-{how_often}-{law}") for law, label in _LAWS.items()]


def _floors(measure: Measure) -> Figure:
    """Our copy of the paper has lost the window. At 15 days the four curves coincide."""
    panels = []
    for title, window in (("15 days of grace", 15 / 252), ("6 months of grace", 0.5)):
        grace = {"covenant.window": window}
        curves = [curve("model 1", PAPER, "model-1", grace)] + [
            curve(f"ρ = {share}", PAPER, "model-2", grace | {"covenant.immediate_fraction": share})
            for share in (0.9, 0.8, 0.6)
        ]
        panels.append(Panel(measure, curves, title))
    return Figure("the immediate barrier", panels)


_EXACT, _PRINTED = _windows({"type": "auto"}), _windows({"type": "chang_lee", "paths": 200_000})

FIGURES = {
    3: Figure("the grace period", [Panel(DEFAULT, _EXACT)]),
    4: Figure(
        "the grace period",
        [Panel(SPREAD, _EXACT, "Exact"), Panel(SPREAD, _PRINTED, "The algorithm as printed")],
    ),
    5: Figure("the grace period", [Panel(_RECOVERY, _EXACT[:2])]),
    6: Figure("the jump law, at λ = 0.2", [Panel(SPREAD, _laws("often"))]),
    7: Figure("the jump law, at λ = 0.05", [Panel(SPREAD, _laws("seldom"))]),
    8: _floors(SPREAD),
    9: _floors(DEFAULT),
    10: _floors(_RECOVERY),
}
