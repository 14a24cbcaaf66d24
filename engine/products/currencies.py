"""Which of a request's curves and exchange rates serve a currency."""

from engine.spec.problems import refuse
from engine.spec.terms import ValuationTerms


def curve_name(currency: str | None, terms: ValuationTerms) -> str | None:
    """The currency's key among the market's curves. Raises a RequestError for a missing curve."""
    base = terms.base_currency
    name = (currency or base) if base else None
    if name not in (terms.curves or (base,)):
        cure = f"add curves.{name}" if terms.curves else f"rates are for {base}, so give curves"
        raise refuse("currency", f"{name} has no riskless curve: {cure}")
    return name


def exchange_rate(currency: str | None, terms: ValuationTerms) -> float:
    """The price of a unit of the currency in the base. Raises a RequestError if it is missing."""
    if terms.base_currency is None or currency in (None, terms.base_currency):
        return 1.0
    if not terms.fx or currency not in terms.fx:
        message = f"{currency} has no price in {terms.base_currency}: add fx.{currency}"
        raise refuse("currency", message)
    return terms.fx[currency]
