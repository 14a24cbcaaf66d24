"""The options of a book. Each is a query parameter, a form field and a flag."""

from datetime import date
from typing import Annotated, Any

from pydantic import Field

from app.tables.options import TableOptions
from engine.spec.dates import Date
from engine.spec.issuer import MAX_SCENARIOS
from engine.spec.problems import refuse


class BookOptions(TableOptions):
    """How to read a book, and on what terms to value a book of issuers."""

    valuation_date: Date | None = None
    """Today, YYYY-MM-DD, for a book of issuers."""
    rate: float | None = Field(default=None, ge=-1, le=1)
    """The riskless rate for a book of issuers, continuously compounded, as a decimal a year."""
    risk: bool = False
    """Give the risk of each position and issuer."""
    equity_change: tuple[Annotated[float, Field(ge=-1, le=100)], ...] = Field(
        default=(), max_length=MAX_SCENARIOS
    )
    """A scenario in which all equity moves by this decimal, such as -0.3; repeatable."""

    def given_terms(self) -> list[str]:
        """The names of those that are set, of the options that only a book of issuers takes."""
        names = [name for name in BookOptions.model_fields if name not in TableOptions.model_fields]
        values = {name: getattr(self, name) for name in names}
        return [name for name, v in values.items() if v is not None and v is not False and v != ()]


def with_options(data: dict[str, Any], options: BookOptions) -> dict[str, Any]:
    """A book of issuers or an issuer in JSON, with the terms that the options add to it."""
    data = dict(data)
    day = options.valuation_date and options.valuation_date.isoformat()
    rates = None if options.rate is None else {"type": "flat", "rate": options.rate}
    for option, field, value in (("valuation_date",) * 2 + (day,), ("rate", "rates", rates)):
        if value is not None:
            given = data.get(field)
            if (given.isoformat() if isinstance(given, date) else given) not in (None, value):
                raise refuse(option, f"differs from the {field} in the file; give one of them")
            data[field] = value
    if options.risk:
        data["risk"] = True
    scenarios = data.get("scenarios") or []
    if options.equity_change and isinstance(scenarios, list | tuple):
        data["scenarios"] = [*scenarios, *map(_scenario, options.equity_change)]
    return data


def _scenario(change: float) -> dict[str, Any]:
    return {"name": f"equity {100 * change:+g}%", "equity_change": change}
