from pathlib import Path

import click

from examples.figures import FIGURES, PLOTS
from examples.figures.drawing import draw, tabulate


@click.command()
@click.argument("names", nargs=-1)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="build/figures",
    show_default=True,
    help="Folder for each figure's picture and its table of points.",
)
def main(names: tuple[str, ...], out: Path) -> None:
    """Redraw the figures: all, or the NAMES given, such as zhou-6 or nardon."""
    known = {name: {name, name.rpartition("-")[0]} for name in (*FIGURES, *PLOTS)}
    if unknown := set(names).difference(*known.values()):
        raise click.UsageError(f"no figure {min(unknown)}; there are {', '.join(known)}")
    out.mkdir(parents=True, exist_ok=True)
    for name in known:
        if not names or known[name].intersection(names):
            if name in PLOTS:
                PLOTS[name](out / f"{name}.png")
            else:
                draw(name, FIGURES[name], out / f"{name}.png")
                tabulate(FIGURES[name], out / f"{name}.csv")
            click.echo(out / f"{name}.png")


if __name__ == "__main__":
    main()
