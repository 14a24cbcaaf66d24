"""Small books whose tails lie in different places: faces, probabilities, sectors and terms."""

from functools import cache

import numpy as np

from tests.engine.losses.books import simulate
from tests.engine.losses.convolution import law_of

_random = np.random.default_rng(0)
FACES, CHANCES = _random.integers(40, 300, 30), _random.uniform(0.002, 0.03, 30)
SECTORS = list("ABC" * 10)
_SIGNS = np.array([1, -1, 1] * 10)
DEFAULT = {"mode": "default", "correlation": 0.3, "sector_correlation": 0.5}
MARKET = DEFAULT | {"mode": "market_value"}
APART = {"correlation": 0, "sector_correlation": 0}

KINDS = {
    "long": ((FACES, CHANCES, SECTORS), DEFAULT),
    "long, market value": ((FACES[:12], CHANCES[:12], SECTORS[:12]), MARKET),
    "short": ((-FACES[:12], CHANCES[:12], SECTORS[:12]), MARKET),
    "hedged across sectors": ((_SIGNS[:12] * FACES[:12], CHANCES[:12], SECTORS[:12]), MARKET),
    # Long sound names and short weak ones: it loses when the market rises and when it collapses.
    "hedged, two tails": (
        (np.r_[FACES[:12], -FACES[12:17]], np.r_[CHANCES[:12] / 10, [0.3] * 5]),
        MARKET | {"correlation": 0.7, "sector_correlation": 0.7},
    ),
    "one name": (([100], 0.0002), MARKET),
    "one rare giant": ((np.r_[FACES[:15] // 10, 3000], np.r_[CHANCES[:15], 2e-6]), DEFAULT),
    "uncorrelated": ((FACES, CHANCES), DEFAULT | APART),
    "uncorrelated, market value": ((FACES[:12], CHANCES[:12]), MARKET | APART),
    "sectors only": ((FACES, CHANCES, SECTORS), DEFAULT | {"correlation": 0}),
    "student": ((FACES[:9] // 3, CHANCES[:9], SECTORS[:9]), DEFAULT | {"degrees_of_freedom": 4}),
    "random recovery": ((FACES[:12], CHANCES[:12]), DEFAULT | {"recovery_std": 0.25}),
}


@cache
def truth(kind):
    book, terms = KINDS[kind]
    return law_of(*book, **terms)


def simulated(kind, **more):
    book, terms = KINDS[kind]
    return simulate(*book, **terms | more)
