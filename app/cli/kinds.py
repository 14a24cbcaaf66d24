"""Tell what a file asks for: a book, an equity history, or the request of some route."""

import json
import re
from pathlib import Path
from typing import Any

from app.books.files import NamedFile, is_json
from app.books.issuer_headings import position_column
from app.histories.headings import history_column
from app.settings import Limits
from app.tables.headings import HEADER_WITHIN, Glossary
from app.tables.options import TableOptions
from app.tables.sheets import sheets_of
from engine.parameters.tools import TOOLS
from engine.planning import REQUESTS
from engine.spec.base import Spec
from engine.spec.issuer import Issuer
from engine.spec.problems import RequestError, refuse

MODELS: dict[str, type[Spec]] = {**REQUESTS, **{name: t.request for name, t in TOOLS.items()}}


def named_kind(name: str) -> str:
    """A result's `kind`, or the last part of its route."""
    kinds = {kind.replace("-", "_"): kind for kind in (*MODELS, "portfolio")}
    if (kind := (kinds | {"calibrate": "calibration"}).get(name.replace("-", "_"))) is None:
        raise refuse("--kind", f"must be one of {', '.join(kinds.values())}")
    return kind


def is_book(body: bytes) -> bool:
    """Whether it is a book: a table, or JSON with positions that is not one issuer's request."""
    if not is_json(body):
        return True
    plain = body.replace(b"\0", b"")
    keys = set(re.findall(rb'"(positions|issuers?|request|instrument)"\s*:', plain))
    if b"positions" not in keys:
        return False
    if (b"issuers" in keys and b"issuer" in keys) or keys == {b"positions", b"request"}:
        return True  # without decoding what may be a large book
    try:
        data = json.loads(body)
    except (ValueError, RecursionError):
        return not re.search(rb'"debt"\s*:', plain) or b"issuers" in keys
    if not isinstance(data, dict) or "issuers" in data:
        return True
    is_issuers_own = b"instrument" in keys and not keys & {b"issuer", b"request"}
    return not (is_issuers_own or data.keys() & Issuer.model_fields.keys())


def is_history(body: bytes, options: TableOptions, limits: Limits) -> bool:
    """Whether it is a table with dates and an equity, in which nothing is held."""
    of_history = Glossary(history_column, options)
    glossaries, fields = (of_history, Glossary(position_column, options)), set[str]()
    try:
        for sheet in () if is_json(body) else sheets_of(body, of_history, options, limits, None):
            rows = list(sheet.rows(HEADER_WITHIN))
            for glossary in glossaries:
                if header := glossary.header_among(rows):
                    fields |= {h.column.name for h in glossary.headings(header) if h.column}
    except RequestError:
        return False
    held = fields & {"notional", "instrument.coupon_rate", "instrument.maturity_date"}
    return "date" in fields and bool(fields & {"equity", "price"}) and not held


def kind_of(data: Any, file: NamedFile) -> str:
    """The kind that has the most of these fields; of equals, the first.

    Sensitivities have the very fields of a price, so only the file's name can tell them.
    """
    given = data.keys() if isinstance(data, dict) else set()
    kind = max(MODELS, key=lambda kind: len(given & MODELS[kind].model_fields.keys()))
    return "sensitivities" if (kind, Path(file.name).stem) == ("price", "sensitivities") else kind
