"""The five papers' main figures, redrawn by the engine from the requests in examples/papers."""

from examples.figures import chang_lee, ishizaka_takaoka, nardon, wong_hodges, zhou

FIGURES = {
    f"{paper.PAPER}-{number}": figure
    for paper in (chang_lee, ishizaka_takaoka, nardon, wong_hodges, zhou)
    for number, figure in paper.FIGURES.items()
}
