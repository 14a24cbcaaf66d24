"""The progress bar of a command."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from tqdm import tqdm


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[float], None]]:
    """A function that shows the share done, on standard error and only if that is a terminal."""
    layout = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with tqdm(total=1.0, bar_format=layout, leave=False, disable=not sys.stderr.isatty()) as bar:

        def show(share: float) -> None:
            bar.update(max(min(share, 0.999) - bar.n, 0))

        yield show
