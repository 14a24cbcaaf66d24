"""Books of plain exposures, for tests and benchmarks that need no pricer."""

import numpy as np

from engine.losses.inputs import IssuerExposure, PositionExposure
from engine.losses.ladder import spread_ladder
from engine.losses.simulation import LossSimulation
from engine.spec.loss import IssuerLossTerms, Loss
from engine.work import complete

RECOVERY = 0.4


def bond_change(factors, spread=0.015, duration=7.0):
    """The change of a par bond of face 1 whose spread is multiplied, down to its recovery."""
    return np.maximum(np.exp(-duration * spread * (np.asarray(factors) - 1)), RECOVERY) - 1


def bond(loss, face, groups=(), volatility=None):
    changes = face * bond_change(spread_ladder(loss, volatility))
    return PositionExposure(-face * (1 - RECOVERY), RECOVERY, face, changes.tolist(), groups)


def issuer(name, probability, positions, **terms):
    terms = IssuerLossTerms(default_probability=float(probability), **terms)
    return IssuerExposure(name, terms, None, positions)


def issuers_of(loss, faces, probabilities, sectors=None):
    """One par bond for each issuer."""
    columns = np.broadcast_arrays(faces, probabilities, np.array(sectors, object))
    return [
        issuer(f"I{n}", probability, [bond(loss, float(face))], sector=sector)
        for n, (face, probability, sector) in enumerate(zip(*map(np.ravel, columns), strict=True))
    ]


def simulate(faces, probabilities, sectors=None, **terms):
    loss = Loss(**terms)
    return complete(LossSimulation(loss, issuers_of(loss, faces, probabilities, sectors)))
