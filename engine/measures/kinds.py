"""The kinds of instrument: how each is resolved, priced and described."""

from collections.abc import Callable
from typing import Any, NamedTuple

from engine.measures.bond_figures import Fields, bond_figures
from engine.measures.revaluation import Batch
from engine.measures.swap_figures import swap_figures
from engine.pricers.cash import Cash, CashPricer
from engine.pricers.pricer import Pricer
from engine.pricers.registry import bond_pricer
from engine.pricers.swaps import SwapPricer
from engine.products.bonds import resolve_bond
from engine.products.swaps import resolve_swap
from engine.spec.issuer_instruments import IssuerPosition
from engine.spec.terms import ValuationTerms


class Kind(NamedTuple):
    """All that the engine needs to value one `type` of instrument."""

    resolve: Callable[[Any, ValuationTerms, str | None], Any]
    """Gives the product, from the instrument's terms, the request and the name of its curve."""
    pricer: Callable[[Any], type[Pricer]]
    figures: Callable[[Batch, list[IssuerPosition], ValuationTerms], list[Fields]]
    needs_curves: bool = True


KINDS = {
    "bond": Kind(resolve_bond, bond_pricer, bond_figures),
    "cds": Kind(resolve_swap, lambda swap: SwapPricer, swap_figures),
    "cash": Kind(
        lambda *_: Cash(),
        lambda cash: CashPricer,
        lambda batch, positions, terms: [{"type": "cash"}] * len(positions),
        needs_curves=False,
    ),
}
