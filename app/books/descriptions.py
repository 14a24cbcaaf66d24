"""What a table's text says of each position: that it is a swap, or something that is not priced."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

from app.tables import numbers
from app.tables.cells import Cell, is_not_available, text_of
from app.tables.headings import Heading, words_of
from app.tables.table import Table
from engine.spec.problems import FieldError

_FEATURES = {  # as a cell names each, and as a heading does
    "callable": (r"callable|make whole|nc ?\d+", r"call|callable|make whole"),
    "floating": (
        r"frn|float(er|ing)?|variable|sofr|sonia|euribor|libor|estr",
        r"frn|flt|float(er|ing)?|reset|reference (rate|index)|quoted margin",
    ),
    "perpetual": (r"perp|perpetual|undated", r"perp|perpetual"),
    "puttable": (r"putt?able", r"put|putt?able"),
    "convertible": (r"convertible|coco", r"convertible"),
    "amortising": (r"sinkable|sinking|amorti[sz]ing", r"sinkable|sinking|amorti[sz]ing"),
    "of a changing coupon": (r"step (up|down|cpn)|pik|inflation linked|index linked", r"step up"),
}
_NOT_NEGATED = r"(?<!non )(?<!not )(?<!no )"
_IN_CELLS = {
    name: re.compile(rf"{_NOT_NEGATED}\b(?:{pattern})\b")
    for name, (pattern, _) in _FEATURES.items()
}
_ANY_FEATURE = re.compile("|".join(pattern.pattern for pattern in _IN_CELLS.values()))
_DENIAL = re.compile(
    r"n|no|nein|f|false|falsch|faux|0( 0+)*|00 00 0+|nc|non.*|not .*|no .*|bullet|fix(ed)?.{0,7}"
    r"|at maturity|straight|performing|"
)
_FIXED = re.compile(r"(fix(ed)?|zero|plain|straight|vanilla|regular|none|f|z)\b.*|")
_FIGURE = re.compile(r"\b(yield|yld|ytc|free|duration|to call|convexity|equity|shares?)\b")
_OF_OTHERS = re.compile(r"\b(portfolio|fund|account|issuer|book|desk|strategy|manager|benchmark)\b")
_DESCRIBES = re.compile(
    r"\b(typ|type|structure|features?|des|desc|description|name|security|instrument|bond|notes?"
    r"|comments?|remarks?|class|category|product|redemption|option|optionality|kind|issue)\b"
)
_COUPON_TYPE = re.compile(r"(coupon|cpn|rate|interest|interest rate) typ(e)?")
_TYPE = re.compile(
    r"((security|sec|asset|product|instrument|investment) )?(typ|type|class)|product"
)
_SWAP = re.compile(r"\bcds\b|credit default")
_OTHER_KIND = re.compile(
    r"\b(cash|equity|equities|stock|shares?|futures?|options?|swaps?|irs|trs|fx|forwards?|funds?"
    r"|etf|loans?|abs|mbs|cmbs|clo|repo|deposit|warrants?|derivatives?|money market|swaption)\b"
)
_INDEX = re.compile(r"\b(cdx|itraxx|index|tranche|options?|swaption)\b")
_NO_END = re.compile(r"\b(9999|2999)\b")  # as systems write the maturity of a perpetual
# No test tells these apart, so a column of ids or dates has few shapes to be tested.
_ORDINARY_NUMBER = re.compile(r"(?<!\d)(?!0+\b|[29]999\b)\d+")
_ONLY_PLAIN = "only bonds with a fixed coupon and a fixed maturity are priced"
_DEFAULT_FLAG = re.compile(
    r"(is ?)?(defaulted|in ?default)( flag)?|is ?default|default (flag|indicator)|trad(es|ing) flat"
)
_STATUS = re.compile(r"\bstatus\b")
_DEFAULTED = re.compile(rf"default|(.* )?{_NOT_NEGATED}(defaulted|in default)( .*)?")
_FACTOR = re.compile(
    r"((pool|current|principal|bond|sink|sinking|amorti[sz]ation) )?factor|index ratio"
)
_WHOLE_FACE = {0, 1, 100}  # as a factor; some systems write 0 for a bond that has none


class Descriptions:
    """`swaps` and `faults` go by the index of the row. A column that is ignored says nothing."""

    def __init__(self, table: Table, issuers: Sequence[str | None]) -> None:
        self._table = table
        self.swaps: set[int] = set()
        self.faults: dict[int, FieldError] = {}
        self.inspected: dict[int, str] = {}  # what was looked for, by the place of the column
        headings = [heading for heading in table.headings if heading.text and not heading.ignored]
        types = [heading for heading in headings if _gives_the_type(heading)]
        for heading in types:
            self.inspected[heading.place] = "instrument.type"
            self.swaps.update(index for index, _ in self._found(heading, _swap))
        for heading in types:
            for index, _ in self._found(heading, _other_kind):
                if index not in self.swaps:
                    self._fail(heading, index, "is neither a bond nor a single-name CDS")
        for heading in headings:
            for index, feature in self._features(heading):
                is_a_name = _describes(heading) and heading.place not in self.inspected
                if index not in self.swaps and not (
                    is_a_name and self._is_only_the_issuer(heading, index, issuers[index] or "")
                ):
                    self._fail(heading, index, f"shows the bond to be {feature}; {_ONLY_PLAIN}")
            for index, _ in self._defaults(heading):
                cause = "shows it to be in default, but it would be priced as performing"
                self._fail(heading, index, f"{cause}; value it at its recovery, outside the book")
            if not types and _describes(heading):
                for index, _ in self._found(heading, _swap):
                    if "cds" not in words_of(issuers[index] or "").split():
                        self._fail(heading, index, "may be a CDS; say so in a column Type")

    def _features(self, heading: Heading) -> Iterator[tuple[int, str]]:
        words = words_of(heading.text)
        if heading.column is None and _FACTOR.fullmatch(words):
            self.inspected[heading.place] = "amortising"
            cells = self._table.cells(heading)
            scaling = set(filter(_scales_the_face, set(cells)))
            return ((n, "amortising or indexed") for n, cell in enumerate(cells) if cell in scaling)
        flags = [
            name for name, (_, word) in _FEATURES.items() if re.search(rf"\b({word})\b", words)
        ]
        if heading.column is None and flags and not _FIGURE.search(words):
            self.inspected[heading.place] = flags[0]
            return self._found(heading, partial(_flagged, flags[0]))
        if _COUPON_TYPE.fullmatch(words):
            self.inspected[heading.place] = "floating"
            return self._found(heading, _not_fixed)
        if heading.column and "maturity" in heading.column.name:
            return self._found(heading, _without_end)
        is_coupon = heading.column and heading.column.name == "instrument.coupon_rate"
        return self._found(heading, _feature) if is_coupon or _describes(heading) else iter(())

    def _defaults(self, heading: Heading) -> Iterator[tuple[int, str]]:
        words = "" if heading.column else words_of(heading.text)
        if _DEFAULT_FLAG.fullmatch(words):
            self.inspected[heading.place] = "defaulted"
            return self._found(heading, partial(_flagged, "defaulted"))
        return self._found(heading, _defaulted) if _STATUS.search(words) else iter(())

    def _found(
        self, heading: Heading, test: Callable[[str], str | None]
    ) -> Iterator[tuple[int, str]]:
        """The rows whose cell, in lower-case words, `test` has something to say of."""
        cells = self._table.cells(heading)
        verdict_on = cache(lambda shape: test(words_of(shape)))
        verdicts: dict[Cell, str] = {}
        for cell in set(cells) - {""}:
            verdict = verdict_on(_ORDINARY_NUMBER.sub("1", text_of(cell)))
            if verdict and not is_not_available(cell):
                verdicts[cell] = verdict
        if verdicts:
            yield from ((n, verdicts[cell]) for n, cell in enumerate(cells) if cell in verdicts)

    def _is_only_the_issuer(self, heading: Heading, index: int, issuer: str) -> bool:
        """Perpetual Limited issues plain bonds too."""
        words = words_of(text_of(self._table.rows[index].cell(heading.place))).split()
        for word in words_of(issuer).split():
            if word in words:
                words.remove(word)
        return _feature(" ".join(words)) is None

    def _fail(self, heading: Heading, index: int, cause: str) -> None:
        self.faults.setdefault(index, heading.error(f"{self._table.cite(heading, index)} {cause}"))


def _gives_the_type(heading: Heading) -> bool:
    if heading.column:
        return heading.column.name == "instrument.type"
    return bool(_TYPE.fullmatch(words_of(heading.text)))


def _describes(heading: Heading) -> bool:
    if heading.column:
        return heading.column.name in ("id", "instrument.type", "seniority")
    words = words_of(heading.text)
    return bool(_DESCRIBES.search(words) and not _OF_OTHERS.search(words))


def _swap(words: str) -> str | None:
    return "cds" if _SWAP.search(words) and not _INDEX.search(words) else None


def _other_kind(words: str) -> str | None:
    is_a_name = re.search(r"\d", words)
    other = re.search(r"\b(cds|cdx|itraxx)\b", words) or (
        not is_a_name and _OTHER_KIND.search(words)
    )
    return "other" if other else None


def _feature(words: str) -> str | None:
    if not _ANY_FEATURE.search(words):
        return None
    return next(name for name, pattern in _IN_CELLS.items() if pattern.search(words))


def _flagged(feature: str, words: str) -> str | None:
    return _feature(words) or (None if _DENIAL.fullmatch(words) else feature)


def _defaulted(words: str) -> str | None:
    return "defaulted" if _DEFAULTED.fullmatch(words) else None


def _scales_the_face(factor: Cell) -> bool:
    values = numbers.readings(text_of(factor)).values.values()
    return bool(values) and _WHOLE_FACE.isdisjoint(values)


def _not_fixed(words: str) -> str | None:
    return _feature(words) or (None if _FIXED.fullmatch(words) else "floating, or not fixed")


def _without_end(words: str) -> str | None:
    return "perpetual" if _NO_END.search(words) else _feature(words)
