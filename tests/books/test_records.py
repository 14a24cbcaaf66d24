"""What a book of issuers puts in Redis, and how one of an earlier format is read."""

import json
import zlib

from engine.books.in_process import Valuation
from tests.books.reading import loaded
from tests.books.test_results import FIRM, TERMS, bond
from workers.store.book_records import StoredBook, job_request_of


def stored_bytes(issuers, tenors):
    times = [(n + 1) / 50 for n in range(tenors)]
    curve = {"type": "curve", "tenors": times, "zero_rates": [0.03 + t**0.5 / 999 for t in times]}
    scenarios = [{"name": f"wider by {n}", "spread_change_bp": n} for n in range(tenors // 10)]
    positions = [bond(f"I{n}", price=99) for n in range(issuers)]
    book = TERMS | {"rates": curve, "scenarios": scenarios, "positions": positions}
    job = job_request_of(loaded(json.dumps(book)))
    return len(job.request) + sum(len(zlib.decompress(part)) for part in job.scratch.values())


def test_the_curve_and_the_scenarios_are_stored_once():
    for_one, for_many = (stored_bytes(count, 1000) - stored_bytes(count, 10) for count in (1, 300))
    assert for_one > 20_000
    assert for_many < 1.2 * for_one


def earlier_book(*units):
    """The manifest and the scratch hash that format 2 had for one position of each unit."""
    risk = {"equity_delta": 0.0, "vega": 0.0, "dv01": 0.0, "cs01": None, "jump_to_default": 0.0}
    totals = {"value": 0.0, "std_error": 0.0, "priced": 0, "failed": 0, "risk": risk}
    totals["scenarios"] = [{"name": "crash", "change": 0.0}]
    manifest = {"format": 1, "of_issuers": True, "requests": len(units), "pages": 1, "digest": ""}
    lines = [[None, 100.0, unit[0], {}, [number, 0], None] for number, unit in enumerate(units)]
    parts = {"lines:0": lines} | {f"unit:{number}": unit for number, unit in enumerate(units)}
    scratch = {name: zlib.compress(json.dumps(part).encode()) for name, part in parts.items()}
    request = json.dumps(manifest | {"totals": totals, "reading": None}).encode()
    return StoredBook(request, lambda names: [scratch[name] for name in names])


def result_of_stored(stored):
    class Read:
        units, lines = stored.units(0, stored.valuer.units), stored.lines(0)

        def valuer(self):
            return stored.valuer

    return Valuation(Read(), 10, None).result()


def test_an_open_book_of_format_2_takes_its_terms_from_an_issuer_that_has_them():
    problem = {"title": "Invalid request", "status": 422, "detail": "id: no"}
    unread = ["Bad", "", 1, 0, 0.0, problem | {"errors": [{"field": "id", "message": "no"}]}]
    terms = TERMS | {"risk": True, "scenarios": [{"name": "crash", "equity_change": -0.3}]}
    held = {"notional": 100.0, "instrument": bond("Firm")["instrument"]}
    request = json.dumps(terms | FIRM | {"horizons": [1.0], "positions": [held]})
    found = result_of_stored(earlier_book(unread, ["Firm", request, 1, 0, 0.006, None]))
    today = terms | {"issuers": [{"id": "Firm"} | FIRM], "positions": [bond("Bad"), bond("Firm")]}
    expected = Valuation(loaded(json.dumps(today)), 10, None).result()
    assert found.totals == expected.totals
    assert found.terms == expected.terms.model_copy(update={"files": {}})
    assert found.totals.scenarios[0].change < 0

    totals = result_of_stored(earlier_book(unread)).totals
    assert (totals.failed, totals.risk.dv01, totals.scenarios[0].name) == (1, 0, "crash")
