"""Nardon: excursion clocks on the solvency ratio, under CIR rates."""

from examples.figures.curves import SPREAD, Figure, Panel, curve

PAPER = "nardon"
_COVENANTS = {"first-passage": "First passage", "parisian": "Parisian", "occupation": "Occupation"}
_CLOCKS = ("parisian", "occupation")
_RATIOS = (1.5, 2, 2.5)


def _writedowns(name: str, ratio: float) -> Panel:
    curves = [
        curve(f"w = {w}", PAPER, name, {"process.ratio": ratio, "recovery.of_face": 1 - w})
        for w in (0.25, 0.5, 0.75, 1)
    ]
    return Panel(SPREAD, curves, f"{_COVENANTS[name]}, V/H = {ratio}")


def _ratios(name: str, prefix: str = "") -> Panel:
    curves = [curve(f"V/H = {x}", PAPER, prefix + name, {"process.ratio": x}) for x in _RATIOS]
    return Panel(SPREAD, curves, _COVENANTS[name])


def _decays(name: str) -> Panel:
    curves = [
        curve(
            f"V/H = {ratio}, γ = {decay}",
            PAPER,
            f"severity-{name}",
            {"process.ratio": ratio, "covenant.decay": decay},
        )
        for ratio in _RATIOS
        for decay in (0, 0.25)
    ]
    return Panel(SPREAD, curves, _COVENANTS[name])


FIGURES = {
    1: Figure("the writedown", [_writedowns(name, x) for name in _COVENANTS for x in (1.5, 2)]),
    2: Figure("the solvency ratio", [_ratios(name) for name in _COVENANTS]),
    3: Figure("clocks that forget at γ = 0.05", [_ratios(name, "weighted-") for name in _CLOCKS]),
    4: Figure("clocks weighted by severity, H/V", [_decays(name) for name in _CLOCKS]),
}
