"""Differences of prices that are simulated on common random numbers."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from engine.numerics.arrays import Array
from engine.spec.method import Sampling
from engine.spec.sensitivities import SensitivitiesResult
from engine.structural.model.firm import model_of
from engine.structural.sensitivities.report import PRICE, Estimate, sensitivities_result
from engine.structural.sensitivities.stencils import SIMULATION_STEP, Bumper
from engine.structural.simulation.blocks import Simulation
from engine.structural.simulation.sampler import Sampler
from engine.work import Json


class SimulatedSensitivities(Simulation[SensitivitiesResult]):
    """Derivatives by simulation, on common random numbers.

    Row 0 is the price and default probability; each other row a derivative and its check. Taking
    the differences inside each block makes their scatter the honest error.
    """

    def __init__(
        self, bumper: Bumper, names: Sequence[str], known: Mapping[str, Estimate], max_work: float
    ) -> None:
        """Plan to simulate `names`. `known` holds the others, and perhaps the price."""
        request = bumper.request
        assert isinstance(request.method, Sampling)
        tried = {name: bumper.stencil(name, SIMULATION_STEP) for name in names}
        stencils = {name: stencil for name, stencil in tried.items() if stencil}
        bumped = list(dict.fromkeys(r for stencil in stencils.values() for r in stencil.requests))
        base, *companions = (Sampler(r, [model_of(r)]) for r in (request, *bumped))
        super().__init__([base], request.method, max_work, companions)
        self._bumper, self._names, self._known = bumper, list(stencils), known

        self._weights = np.zeros((len(stencils), 2, len(bumped)))
        for row, stencil in zip(self._weights, stencils.values(), strict=True):
            for r, weight, check in zip(*stencil[:3], strict=True):
                row[:, bumped.index(r)] += np.array([weight, check]) * r.bond.face
        self._riskless = np.array([s.payoffs[0].riskless[0] for s in companions])

    def arrange(self, effects: Array) -> Array:
        return np.vstack([effects[0, :2], (self._weights * effects[1:, 0]).sum(axis=2)])

    @cached_property
    def unseen(self) -> Array:
        """Each row's covariance from the defaults that no path may have met.

        A path may default under one bump and not the others, unless only the payoff moves.
        """
        loss = (self._payoffs[0].extremes[:, 0] ** 2).sum()
        flipped = (self._weights[:, 0] ** 2).sum(axis=1)
        still = [name.startswith(("recovery.", "bond.tax_rate")) for name in self._names]
        missed = self._bumper.request.bond.face**2
        reach = np.append(1, self._thinning**2 * np.where(still, missed, flipped))
        return np.asarray(np.multiply.outer(loss * reach, [[1, 0], [0, 0]]))

    def result(self, state: Json) -> SensitivitiesResult:
        mean, covariance = self.estimates(state)
        variances, face = covariance[:, 0, 0], self._bumper.request.bond.face
        values, checks = (mean[1:] + (self._weights * self._riskless).sum(axis=2)).T
        errors = np.sqrt(variances[1:] + checks**2)
        price = float(mean[0, 0] + self._payoffs[0].riskless[0])
        if not self._bumper.request.recovery.can_be_negative:  # less is noise
            price = max(price, 0.0)
        found = {PRICE: Estimate(price * face, float(variances[0] ** 0.5 * face))}
        found |= zip(self._names, map(Estimate, values.tolist(), errors.tolist()), strict=True)
        run = self.run(state, float(mean[0, 1]))
        return sensitivities_result(self._bumper, found | dict(self._known), run, {})
