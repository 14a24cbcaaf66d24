"""How a fit prices: smoothly in the inputs while it searches, and then as the request asks."""

from functools import partial

from engine.analytic import formulas
from engine.calibration.search import COSTLY, NOISY, SMOOTH
from engine.calibration.targets import Pricer
from engine.model.firm import model_of
from engine.pricing import plan_pricing
from engine.spec.base import Spec
from engine.spec.covenant import Endogenous
from engine.spec.method import Analytic, Auto, Sampling
from engine.spec.requests import FirmRequest
from engine.spec.results import MethodName, Priced
from engine.work import complete

_PRICES_A_FIT = 20  # at the very least, so one price gets this share of the work limit


class Pricers:
    def __init__(self, start: FirmRequest, horizon: float, max_work: float) -> None:
        """`start` is the search's first point, and `horizon` the longest maturity quoted."""
        self._max_work = max_work / _PRICES_A_FIT
        self.method = _method_of(start, horizon)
        self.effort = SMOOTH if self.method == "analytic" else NOISY
        if isinstance(start.covenant, Endogenous):
            self.effort = COSTLY

    def check(self, request: FirmRequest) -> None:
        """Raise what pricing the request would."""
        plan_pricing(request, self._max_work)

    def as_posted(self, request: FirmRequest) -> Priced:
        planned = plan_pricing(request, self._max_work)
        return planned if isinstance(planned, Spec) else complete(planned)

    def searching(self, paths: int) -> Pricer:
        """What has to be simulated takes that many paths, on one seed."""
        return partial(self._search_price, paths)

    def _search_price(self, paths: int, request: FirmRequest) -> Priced:
        if isinstance(request.method, Sampling):
            method = request.method.model_copy(update={"tolerance": None, "paths": paths})
            request = request.model_copy(update={"method": method})
        return self.as_posted(request)


def _method_of(start: FirmRequest, horizon: float) -> MethodName:
    """The method that most of the search will use."""
    if isinstance(start.method, Analytic) or isinstance(start.covenant, Endogenous):
        return "analytic"
    model = model_of(start, start.bond.maturing_in(horizon))
    solvent = model._replace(start=abs(model.start) + 0.1)  # any model in default has a formula
    by_formula = isinstance(start.method, Auto) and not formulas.obstacle(solvent)
    return "analytic" if by_formula else start.method.name
