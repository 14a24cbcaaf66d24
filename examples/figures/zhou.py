"""Zhou (1997): first passage under lognormal jumps."""

from examples.figures.curves import DEFAULT, SPREAD, Curve, Figure, Measure, Panel, curve

PAPER = "zhou"
_WITHOUT_PATHS = {"method": {"type": "analytic"}}  # the files simulate, as Zhou does
_MARGINAL = Measure("Default probability in the year (%)", "marginal_default_probability", 100)
_WRITEDOWN = Measure("Expected writedown", "expected_recovery", -1, 1)
_WRITEDOWN_STD = Measure("Standard deviation of the writedown", "recovery_std")


def _variances(**more: list[int]) -> list[Curve]:
    changes = {**_WITHOUT_PATHS, **more}
    return [curve("no jumps", PAPER, "no-jumps", changes)] + [
        curve(f"jump variance {variance}", PAPER, f"jump-variance-{variance}", changes)
        for variance in ("0.25", "0.50")
    ]


_VARIANCES = _variances()
_INTENSITIES = [curve(f"λ = {rate}", PAPER, f"pure-jumps-{rate}") for rate in (0.1, 1, 10)]
_FIRMS = [
    curve(
        f"X = {value / 100}",
        PAPER,
        "jump-variance-0.25",
        {**_WITHOUT_PATHS, "process.value": value},
    )
    for value in (125, 150, 200, 300)
]
_CORRELATIONS = [
    curve(f"ρ = {rho}".replace("-", "−"), PAPER, "vasicek", {"rates.correlation": rho})
    for rho in (0.5, 0, -0.5)
]
_JUMPS, _FIRM = "jumps, at one total variance", "the firm's value over its debt"

FIGURES = {
    2: Figure(_JUMPS, [Panel(_MARGINAL, _variances(maturities=list(range(1, 21))))]),
    3: Figure(_JUMPS, [Panel(DEFAULT, _VARIANCES)]),
    4: Figure(_JUMPS, [Panel(_WRITEDOWN_STD, _VARIANCES)]),
    5: Figure(_JUMPS, [Panel(_WRITEDOWN, _VARIANCES)]),
    6: Figure(_JUMPS, [Panel(SPREAD, _VARIANCES)]),
    7: Figure("pure jumps, at one total variance", [Panel(SPREAD, _INTENSITIES)]),
    9: Figure(_FIRM, [Panel(SPREAD, _FIRMS)]),
    10: Figure(_FIRM, [Panel(DEFAULT, _FIRMS)]),
    11: Figure(_FIRM, [Panel(_WRITEDOWN, _FIRMS)]),
    12: Figure("correlation with Vasicek rates", [Panel(SPREAD, _CORRELATIONS)]),
}
