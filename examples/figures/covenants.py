"""Each claim on the firm of examples/covenant.json, against the length of its grace period."""

import json
from pathlib import Path

import matplotlib.figure
import numpy as np

import bondbridge

REQUEST = Path(__file__).parents[1] / "covenant.json"
WINDOWS = np.linspace(0.0, 1.0, 21) ** 2
IMMEDIATE_FRACTIONS = {"No immediate barrier": 0.0, "Immediate default at 90% of the barrier": 0.9}
_STYLES = (("#0072b2", "-"), ("#d55e00", "--"))


def claim_values(windows: list[float], immediate_fraction: float) -> dict[str, list[float]]:
    """The value of each bond and of the equity under a Parisian covenant of each window."""
    covenant = {"type": "parisian", "immediate_fraction": immediate_fraction}
    scenarios = [{"name": f"{w}", "covenant": covenant | {"window": w}} for w in windows]
    result = bondbridge.issuer(json.loads(REQUEST.read_text()) | {"scenarios": scenarios})
    claims = {f"{each.id} bond, per 100": each for each in result.positions}
    return {
        name.capitalize(): [claim.value + each.change for each in claim.scenarios]
        for name, claim in (claims | {"equity": result.equity}).items()
    }


def draw(out: Path) -> None:
    """Draw the value of each class of debt and of the equity against the grace period."""
    picture = matplotlib.figure.Figure((10.5, 3.9), layout="constrained")
    panels = picture.subplots(1, 3)
    for (label, fraction), (colour, dashes) in zip(
        IMMEDIATE_FRACTIONS.items(), _STYLES, strict=True
    ):
        values = claim_values(WINDOWS.tolist(), fraction)
        for axes, (name, curve) in zip(panels, values.items(), strict=True):
            axes.plot(365 * WINDOWS, curve, dashes, color=colour, label=label)
            axes.set(title=name, xlabel="Grace period (days)")
            axes.spines[["top", "right"]].set_visible(False)
            axes.grid(visible=True, alpha=0.3)
    panels[0].set_ylabel("Value")
    picture.legend(
        handles=panels[0].get_lines(), loc="outside lower center", ncols=2, frameon=False
    )
    picture.savefig(out, dpi=90)
