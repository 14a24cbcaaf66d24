"""A high-yield bond's price against its firm's value, with and without its call."""

import json
from pathlib import Path

import matplotlib.figure
import numpy as np

import bondbridge

REQUEST = Path(__file__).parents[1] / "callable.json"


def draw(path: Path) -> None:
    request = json.loads(REQUEST.read_text(encoding="utf-8")) | {"risk": False}
    values, rows = 100 + 400 * np.linspace(0.02, 1, 50) ** 2, []
    for value in values.tolist():
        result = bondbridge.issuer(request | {"process": request["process"] | {"value": value}})
        figures = result.positions[0].instrument
        clean = figures.clean_price_per_100
        rows.append((clean - figures.option_value_per_100, clean))
    bullet, with_call = np.array(rows).T

    picture = matplotlib.figure.Figure((6.6, 4.0), layout="constrained")
    axes = picture.subplots()
    axes.plot(values / 100, bullet, "--", color="#d55e00", label="without the call")
    axes.plot(values / 100, with_call, color="#0072b2", label="with the call")
    axes.set_title("An 8% bond due in 2033, callable from 2028 at 104", fontsize=10)
    axes.set(xlabel="The firm's value over its debt", ylabel="Clean price per 100")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.3)
    axes.legend(frameon=False, loc="lower right")
    picture.savefig(path, dpi=90)
