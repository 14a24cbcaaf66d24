"""Ishizaka and Takaoka: four covenants that start from the first passage to a level A."""

from collections.abc import Callable, Sequence

from examples.figures.curves import Curve, Figure, Measure, Panel, request, sweep

PAPER = "ishizaka-takaoka"
_PRICE = Measure("Price (face 100)", "price")
_MATURITY = 5
_COVENANTS = {
    "first-passage": "D¹ first passage",
    "occupation": "D² occupation",
    "edokko-occupation": "D³ Edokko occupation",
    "edokko-recovery": "D⁴ Edokko recovery",
    "at-maturity": "Merton",
}


def _level(name: str, level: float) -> dict[str, float]:
    return {} if name == "at-maturity" else {"covenant.barrier.level": level}


def _grace(name: str, share: float) -> dict[str, float]:
    if name == "occupation":
        return {"covenant.window": share * _MATURITY}
    return {"covenant.fraction": share} if name.startswith("edokko") else {}


def _curves(changes: Callable[[str, float], dict[str, float]], xs: Sequence[float]) -> list[Curve]:
    return [
        sweep(label, ((x, request(PAPER, name, changes(name, x))) for x in xs))
        for name, label in _COVENANTS.items()
    ]


_LEVELS = _curves(_level, [40 + 2.5 * k for k in range(20)])
_SHARES = _curves(_grace, [(k / 20) ** 2 for k in range(20)])

FIGURES = {
    1: Figure("the barrier", [Panel(_PRICE, _LEVELS, x_label="Barrier A")]),
    2: Figure("the grace period", [Panel(_PRICE, _SHARES, x_label="Share of the life, α")]),
}
