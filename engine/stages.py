"""Computations in stages, so that several can take each stage together.

One issuer's valuation runs through more code than the processor's cache holds, and so finds none
of it there. If several issuers take each stage in turn, only the first has to fetch its code. That
saves about a quarter of a book's time, and changes no result.
"""

from collections.abc import Generator, Sequence
from contextvars import copy_context
from typing import TypeVar

T = TypeVar("T")

Stages = Generator[None, None, T]
"""A computation that yields between its stages, and returns its result."""


def finish(stages: Stages[T]) -> T:
    """The result of one computation."""
    while True:
        try:
            next(stages)
        except StopIteration as end:
            result: T = end.value
            return result


def finish_together(computations: Sequence[Stages[T]]) -> list[T]:
    """The result of each. Each runs in its own context, so `numpy.errstate` may span stages."""
    results: dict[int, T] = {}
    running = [(place, copy_context(), stages) for place, stages in enumerate(computations)]
    try:
        while running:
            for place, context, stages in running:
                try:
                    context.run(next, stages)
                except StopIteration as end:
                    results[place] = end.value
            running = [one for one in running if one[0] not in results]
    finally:
        for _, context, stages in running:  # one has raised, or the worker was interrupted
            context.run(stages.close)
    return [results[place] for place in range(len(computations))]
