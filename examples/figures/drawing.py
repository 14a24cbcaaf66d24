"""A figure as a picture, and as a table of its points."""

import csv
import math
from itertools import cycle
from pathlib import Path

import matplotlib.figure
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from examples.figures.curves import Figure, Panel

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#555555")
_DASHES = ("-", "--", "-.", ":")


def draw(name: str, figure: Figure, path: Path) -> None:
    count = len(figure.panels)
    columns = 2 if count % 2 == 0 else count
    rows = math.ceil(count / columns)
    picture = matplotlib.figure.Figure(
        (2.6 + 3.2 * columns, 1.4 + 2.6 * rows), layout="constrained"
    )
    paper, _, number = name.rpartition("-")
    picture.suptitle(f"{paper.title()}, figure {number}: {figure.title}", fontsize=10)
    grid = picture.subplots(rows, columns, sharey=True, squeeze=False)
    for axes, panel in zip(grid.flat, figure.panels, strict=True):
        _draw_panel(axes, panel)
        axes.label_outer()
    lines = grid[0, 0].get_lines()
    across = 3 if len(lines) in (3, 6) else 2 * columns
    picture.legend(handles=lines, loc="outside lower center", ncols=across, frameon=False)
    picture.savefig(path, dpi=90)


def _draw_panel(axes: Axes, panel: Panel) -> None:
    """Simulated curves have a band of two standard errors on each side."""
    for curve, colour, dashes in zip(panel.curves, cycle(_COLOURS), cycle(_DASHES)):
        x, y, error = np.array(curve.points(panel.measure)).T
        axes.plot(x, y, dashes, color=colour, label=curve.label)
        axes.fill_between(x, y - 2 * error, y + 2 * error, color=colour, alpha=0.2, linewidth=0)
    axes.set_title(panel.title, fontsize=10)
    axes.set(xlabel=panel.x_label, ylabel=panel.measure.label)
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.3)


def tabulate(figure: Figure, path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        table.writerow(["panel", "curve", "x", "y", "std_error"])
        for panel in figure.panels:
            for curve in panel.curves:
                for point in curve.points(panel.measure):
                    table.writerow([panel.title, curve.label, *(f"{n:.8g}" for n in point)])
