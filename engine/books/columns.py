"""The columns by which a book's positions are grouped, and picked by a scenario's `where`."""

from collections.abc import Callable, Iterable, Mapping

from engine.measures.groups import named_columns, require_columns
from engine.spec.terms import ValuationTerms

ISSUER, CURRENCY, SECTOR = "issuer", "currency", "sector"
"""Fields that serve as columns."""

Labeller = Callable[[Mapping[str, str], Mapping[str, str]], dict[str, str]]
"""From a position's columns and those fields, its text under each column that the terms name."""


def labeller(terms: ValuationTerms, columns: Iterable[str], fields: Iterable[str]) -> Labeller:
    """Find each column that the terms name, among the positions' `columns` and then `fields`.

    A name that is not there as written is looked for in any case. Raises RequestError.
    """
    known = {name: (name, True) for name in fields} | {name: (name, False) for name in columns}
    known[ISSUER] = ISSUER, True
    in_any_case = {
        name.casefold(): known[name] for name in sorted(known, key=lambda n: -known[n][1])
    }
    found = {
        name: source
        for _, name in named_columns(terms)
        if (source := known.get(name) or in_any_case.get(name.casefold()))
    }
    require_columns(terms, known | found)

    def labels(columns: Mapping[str, str], fields: Mapping[str, str]) -> dict[str, str]:
        return {
            name: (fields if is_field else columns).get(own, "")
            for name, (own, is_field) in found.items()
        }

    return labels
