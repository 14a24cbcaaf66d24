"""Any of the clocks, when the firm is seen only on test dates.

Between two tests the firm moves freely, so only the mean of the drift matters, and one matrix
exponential moves the masses exactly. They are held in layers, by the number of tests that they may
still fail. A test splits a node on the barrier between its two elements.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.numerics.arrays import Array
from engine.numerics.compiler import entry_point
from engine.spec.requests import SAME_TIME
from engine.structural.model.firm import Firm
from engine.structural.solver.drift import Drift
from engine.structural.solver.matrices import clear, halvings, multiply
from engine.structural.solver.scope import failures_allowed
from engine.structural.solver.space import Generator, Space


class Tests(NamedTuple):
    """The masses alive just before each date: a test, a horizon or both."""

    dates: Array
    is_test: NDArray[np.bool_]
    last_chance: Array  # those whose clock runs out if they fail
    others: Array


def sweep_tests(
    firm: Firm, space: Space, generator: Generator, drift: Drift, horizons: Array, start: Array
) -> Tests:
    """Follow the masses `start` from today to the last horizon."""
    clock, size = firm.clock, len(start)
    dates, is_test = _dates(clock.tests_per_year, horizons)
    spans = np.diff(dates, prepend=0.0)
    moves = np.diff(drift.displacement(dates), prepend=0.0)
    periods = np.round(spans, 12) + 1j * np.round(moves, 14)
    _, firsts, kinds = np.unique(periods, return_index=True, return_inverse=True)
    exponents = generator.at(moves[firsts] / spans[firsts]) * spans[firsts, None, None]
    transitions = np.array([halvings(each, 1.0)[0] for each in exponents]) + np.eye(size)

    today, afresh = failures_allowed(clock, horizons[-1])
    layers = np.zeros((max(today, afresh) + 1, size))
    layers[today] = start
    limits = space.share_below(np.array([clock.floor, 0.0]))
    tests = Tests(dates, is_test, *np.zeros((2, len(dates), size)))
    passing, failing = 1 - limits[1], limits[1] - limits[0]
    restart = afresh if clock.forgets else -1
    _sweep(transitions, kinds, passing, failing, restart, layers, np.empty_like(layers), tests)
    return tests


def _dates(tests_per_year: float, horizons: Array) -> tuple[Array, NDArray[np.bool_]]:
    count = math.floor((horizons[-1] + SAME_TIME) * tests_per_year)
    tests = np.arange(1, count + 1) / tests_per_year
    nearest = np.maximum(np.round(horizons * tests_per_year), 1) / tests_per_year
    dates = np.concatenate((tests, horizons[np.abs(horizons - nearest) > SAME_TIME]))
    order = np.argsort(dates)
    return dates[order], order < count


@entry_point
def _sweep(
    transitions: Array,
    kinds: NDArray[np.int64],
    passing: Array,
    failing: Array,
    restart: int,
    layers: Array,
    moved: Array,
    tests: Tests,
) -> None:
    """A firm that passes a test goes to layer `restart`, or stays in its own if that is −1."""
    for date in range(len(kinds)):
        multiply(moved, layers, transitions[kinds[date]])
        clear(layers)
        for layer in range(len(layers)):
            masses = moved[layer]
            total = tests.others[date] if layer else tests.last_chance[date]
            for i in range(len(masses)):
                total[i] += masses[i]
            if not tests.is_test[date]:
                for i in range(len(masses)):
                    layers[layer, i] = masses[i]
                continue
            passed = layers[layer if restart < 0 else restart]
            for i in range(len(masses)):
                passed[i] += passing[i] * masses[i]
            if layer:
                failed = layers[layer - 1]
                for i in range(len(masses)):
                    failed[i] += failing[i] * masses[i]
