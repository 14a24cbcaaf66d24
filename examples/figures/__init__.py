"""The five papers' figures, redrawn from the requests in examples/papers, and the docs' own."""

from examples.figures import (
    callable_bond,
    chang_lee,
    covenants,
    ishizaka_takaoka,
    nardon,
    wong_hodges,
    zhou,
)

FIGURES = {
    f"{paper.PAPER}-{number}": figure
    for paper in (chang_lee, ishizaka_takaoka, nardon, wong_hodges, zhou)
    for number, figure in paper.FIGURES.items()
}
PLOTS = {"callable-bond": callable_bond.draw, "covenants": covenants.draw}
"""The docs' own pictures: each a function that draws one to a path."""
