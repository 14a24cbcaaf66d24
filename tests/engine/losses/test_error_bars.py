"""Over many seeds, estimate ± 1.96 standard errors holds the truth about 95 times in 100."""

import numpy as np
import pytest

from engine.losses.simulation import LossSimulation
from engine.spec.loss import Loss
from tests.engine.losses.books import issuers_of
from tests.engine.losses.kinds import KINDS, truth

SEEDS = 150
QUICK = "long, market value"


def measures(kind, seed):
    """Those of a short run, without the second pass, which changes none of them."""
    book, terms = KINDS[kind]
    loss = Loss(**terms, paths=16_000, seed=seed)
    work = LossSimulation(loss, issuers_of(loss, *book))
    state = work.start()
    while "contributions" not in state:
        state = work.merge(state, work.block(state["merged"], state))
    return work.result(state).loss.measures


def coverage(kind, seeds):
    """Of the value at risk and of the shortfall, over the seeds and both confidences."""
    law, held = truth(kind), []
    for measure in (measure for seed in range(seeds) for measure in measures(kind, seed)):
        level, errors = measure.confidence, measure.std_error
        misses = [
            abs(measure.value_at_risk - law.value_at_risk(level)) - 1.96 * errors.value_at_risk,
            abs(measure.expected_shortfall - law.shortfall(level))
            - 1.96 * errors.expected_shortfall,
        ]
        held.append(np.array(misses) <= 1e-9)
    return np.mean(held, axis=0)


@pytest.mark.parametrize(
    "kind",
    [pytest.param(kind, marks=() if kind == QUICK else pytest.mark.system) for kind in KINDS],
)
def test_the_intervals_cover_the_convolved_truth(kind):
    of_quantile, of_shortfall = coverage(kind, SEEDS)
    assert 0.90 <= of_shortfall <= 0.99
    # A quantile well inside one loss of a discrete law is exact, and so is always covered.
    assert 0.90 <= of_quantile <= (1 if truth(kind).is_discrete else 0.99)
