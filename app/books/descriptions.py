"""What a table's text says of each position: its kind, and the features of its bond."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache, partial
from itertools import chain
from typing import TypeVar

from app.tables.cells import NO, YES, Cell, is_not_available, text_of
from app.tables.headings import Heading, words_of
from app.tables.table import Table
from engine.spec.problems import FieldError
from engine.spec.unsupported import FEATURES

T = TypeVar("T")

MAKE_WHOLE, DEFAULTED = "make-whole", "defaulted"
"""Marks of a bond that a table may give besides those of `FEATURES`."""

_NOT_NEGATED = r"(?<!\bnon )(?<!\bnot )(?<!\bno )"
_MAKE_WHOLE = r"make ?whole( call(able)?)?|mw call|mwc"
_IN_CELLS = {MAKE_WHOLE: _MAKE_WHOLE} | {feature.name: feature.words for feature in FEATURES}
_IN_HEADINGS = {MAKE_WHOLE: _MAKE_WHOLE} | {f.name: f.headings for f in FEATURES}
_NAMES = list(_IN_CELLS)
_OF_TERMS = {feature.terms: feature.name for feature in FEATURES} | {"call_style": "callable"}
_DENIAL = re.compile(
    rf"{'|'.join(NO)}|0( 0+)*|00 00 0+|nc|non.*|not .*|no .*|bullet|fix(ed)?( rate| coupon)?"
    r"|at maturity|straight|performing|nominal|"
)
_FIXED = re.compile(r"(fix(ed)?|zero|plain|straight|vanilla|regular|none|f|z)\b.*|")
_FIGURE = re.compile(
    r"\b(yield|yld|ytc|free|duration|to call|convexity|equity|shares?|beta|sensitivity|notice)\b"
)
_OF_OTHERS = re.compile(
    r"\b(portfolio|fund|account|issuer|book|desk|strategy|manager|benchmark|curve)\b"
)
_DESCRIBES = re.compile(
    r"\b(typ|type|structure|features?|des|desc|description|name|security|instrument|bond|notes?"
    r"|comments?|remarks?|class|category|product|redemption|options?|kind|issue|title)\b"
)
_COUPON_TYPE = re.compile(r"(coupon|cpn|rate|interest|interest rate) (typ(e)?|kind|class)")
_TYPE = re.compile(
    r"((security|sec|asset|product|instrument|investment) )?(typ|type|class)|product"
)
_SWAP = re.compile(r"\bcds\b|credit default")
_CASH = re.compile(
    r"(?!.*\b(bonds?|derivatives?|futures?)\b).*\b(cash|money market|deposit|repo|stiv|geldmarkt)\b"
)
_CASH_NAME = re.compile(r"\b(cash|money market|mmf)\b|^(us dollars?|euro|pound sterling)$")
_OTHER_KIND = re.compile(
    r"\b(cash|equity|equities|stock|shares?|futures?|options?|swaps?|irs|trs|fx|forwards?|funds?"
    r"|etf|loans?|abs|mbs|cmbs|clo|repo|deposit|warrants?|derivatives?|money market|swaption)\b"
    r"|^(stiv|ec|ep|lon|ra|de|dir|dcr|dfe|dco)$"  # the categories of the SEC's Form N-PORT
)
_OTHER_DEBT = re.compile(r"\b(?:(?P<floating>loans?|lon)|(?P<amortising>abs|c?mbs|clo))\b")
_INDEX = re.compile(r"\b(cdx|itraxx|index|tranche|options?|swaption)\b")
_CODE, _NEAR_DATE = re.compile(r"[A-Z]*\d[A-Z\d]*"), re.compile(r"2[01]\d\d-")
_NO_END = re.compile(r"\b(9999|2999)\b")  # as systems write the maturity of a perpetual
# No test tells these apart, so a column of ids or dates has few shapes to be tested.
_ORDINARY_NUMBER = re.compile(r"(?<!\d)(?!0+\b|[29]999\b)\d+")
_DEFAULT_FLAG = re.compile(
    r"(is ?)?(defaulted|in ?default)( flag)?|is ?default|default (flag|indicator)|trad(es|ing) flat"
)
_STATUS = re.compile(r"\bstatus\b")
_IN_DEFAULT = re.compile(rf"default|(.* )?{_NOT_NEGATED}(defaulted|in default)( .*)?")
_FEW = 30  # distinct cells, in a column that sorts the bonds into kinds


def _any_of(patterns: dict[str, str]) -> re.Pattern[str]:
    """A pattern whose match has the number of its feature in `lastgroup`, as `f3`."""
    groups = (f"(?P<f{number}>{patterns[name]})" for number, name in enumerate(_NAMES))
    return re.compile(rf"{_NOT_NEGATED}\b(?:{'|'.join(groups)})\b")


_CELL_WORDS, _HEADING_WORDS = _any_of(_IN_CELLS), _any_of(_IN_HEADINGS)


class Descriptions:
    """The swaps, the cash, the bonds' features and the faults in a table, by the index of the row.

    A column that is ignored says nothing. Cash, loans and securitisations need `marks`.
    """

    def __init__(self, table: Table, issuers: Sequence[str | None], marks: bool = False) -> None:
        self._table, self._issuers = table, issuers
        self.swaps: set[int] = set()
        self.cash: set[int] = set()
        self.faults: dict[int, FieldError] = {}
        self.features: dict[int, dict[str, Heading]] = {}  # each with the column that shows it
        self.inspected: dict[int, str] = {}  # what was looked for, by the place of the column
        headings = [heading for heading in table.headings if heading.text and not heading.ignored]
        types = [heading for heading in headings if _gives_the_type(heading)]
        for heading in types:
            self.inspected[heading.place] = "instrument.type"
            self.swaps.update(index for index, _ in self._found(heading, _is_swap))
            self.cash.update(index for index, _ in self._found(heading, _CASH.match) if marks)
        self.cash = (self.cash | set(self._cash_by_name())) - self.swaps
        not_bonds, stated = self.swaps | self.cash, table.values("issuer")
        for heading in types:
            debts = dict(self._found(heading, _OTHER_DEBT.search)) if marks else {}
            for index, _ in self._found(heading, _is_other_kind):
                if index in debts and index not in not_bonds:
                    self.features.setdefault(index, {})[debts[index].lastgroup or ""] = heading
                elif index not in not_bonds:
                    self._fail(heading, index, "is neither a bond nor a single-name CDS")
        for heading in headings:
            for index, features in self._features(heading):
                for feature in features:
                    if index not in not_bonds or (feature == DEFAULTED and index in self.swaps):
                        self.features.setdefault(index, {}).setdefault(feature, heading)
            if not types and _describes(heading):
                for index, _ in self._found(heading, _is_swap):
                    if "cds" not in words_of(stated[index] or "").split():
                        self._fail(heading, index, "may be a CDS; say so in a column Type")

    def _cash_by_name(self) -> Iterator[int]:
        """Rows named as cash is, with no maturity. A money-market fund may have a nominal one."""
        table = self._table
        if table.has("name"):
            ends = [table.values(c.name) for c in table.columns() if "maturity" in c.name]
            for index, named in self._found(table.heading("name"), _CASH_NAME.search):
                if named[0] == "money market" or not any(end[index] for end in ends):
                    yield index

    def _features(self, heading: Heading) -> Iterator[tuple[int, Sequence[str]]]:
        words, name = words_of(heading.text), heading.column.name if heading.column else ""
        if name in ("factor", "index_ratio"):
            feature = "amortising" if name == "factor" else "inflation-linked"
            factors = enumerate(self._table.values(name))
            return ((index, [feature]) for index, size in factors if size not in (None, 0, 1, 100))
        if flag := _flag_of(heading, words):
            self.inspected[heading.place] = flag
            return self._found(heading, partial(_flagged, flag))
        if _COUPON_TYPE.fullmatch(words):
            self.inspected[heading.place] = "floating"
            return chain(self._found(heading, _not_fixed), self._fixed_with_margin(heading))
        if name.startswith("instrument.maturity"):
            return self._found(heading, _without_end)
        if not name and _STATUS.search(words):
            return self._found(heading, lambda cell: _IN_DEFAULT.fullmatch(cell) and [DEFAULTED])
        if name == "instrument.coupon_rate" or heading.place in self.inspected:
            return self._found(heading, _features_in)
        if _describes(heading):
            return self._beyond_the_issuer(heading)
        if name or heading.is_text or _OF_OTHERS.search(words):
            return iter(())
        is_few = len(set(self._table.cells(heading))) <= _FEW
        return self._found(heading, _only_features) if is_few else iter(())

    def _fixed_with_margin(self, heading: Heading) -> Iterator[tuple[int, Sequence[str]]]:
        """A coupon that is called fixed, and yet has a margin, can float only from a later date."""
        margins = self._table.values("instrument.floating.margin_bp")
        for index, _ in self._found(heading, lambda words: words.startswith("fix")):
            if isinstance(margins[index], float) and margins[index]:
                yield index, ["fixed-to-floating"]

    def _found(self, heading: Heading, test: Callable[[str], T | None]) -> Iterator[tuple[int, T]]:
        """The rows whose cell, in lower-case words, `test` has something to say of."""
        cells = self._table.cells(heading)
        verdict_on = cache(lambda shape: test(words_of(shape)))
        verdicts: dict[Cell, T] = {}
        distinct = set(cells) - {""}
        if heading.column and heading.column.name == "id":  # a code such as an ISIN has no words
            distinct = {cell for cell in distinct if not _CODE.fullmatch(text_of(cell))}
        elif heading.column and "maturity" in heading.column.name:  # nor has a real date
            known = self._table.reader(heading.column.name).values()
            distinct = {cell for cell in distinct if not _NEAR_DATE.match(str(known.get(cell)))}
        for cell in distinct:
            verdict = verdict_on(_ORDINARY_NUMBER.sub("1", text_of(cell)))
            if verdict and not is_not_available(cell):
                verdicts[cell] = verdict
        if verdicts:
            yield from ((n, verdicts[cell]) for n, cell in enumerate(cells) if cell in verdicts)

    def _beyond_the_issuer(self, heading: Heading) -> Iterator[tuple[int, Sequence[str]]]:
        """The features in a description, less its issuer's name: Perpetual Ltd has plain bonds."""
        for index, _ in self._found(heading, _features_in):
            words = words_of(text_of(self._table.rows[index].cell(heading.place))).split()
            for word in words_of(self._issuers[index] or "").split():
                if word in words:
                    words.remove(word)
            yield index, _features_in(" ".join(words))

    def _fail(self, heading: Heading, index: int, cause: str) -> None:
        self.faults.setdefault(index, heading.error(f"{self._table.cite(heading, index)} {cause}"))


@lru_cache(maxsize=1024)
def denies(cell: Cell) -> bool:
    """Whether a cell under a feature's heading says that the bond lacks it, as No and NC do."""
    return bool(_DENIAL.fullmatch(words_of(text_of(cell))))


def _flag_of(heading: Heading, words: str) -> str | None:
    """The feature that a bond has if its cell in this column is filled, and is no denial."""
    if heading.column:
        path = heading.column.path
        return _OF_TERMS.get(str(path[1])) if path[:1] == ("instrument",) else None
    if heading.mentions or heading.is_text or _FIGURE.search(words):
        return heading.mentions
    if _DEFAULT_FLAG.fullmatch(words):
        return DEFAULTED
    return next(iter(_named(_HEADING_WORDS, words)), None)


def _gives_the_type(heading: Heading) -> bool:
    if heading.column:
        return heading.column.name == "instrument.type"
    return bool(_TYPE.fullmatch(words_of(heading.text)))


def _describes(heading: Heading) -> bool:
    if heading.column:
        return heading.column.name in ("id", "name", "instrument.type", "seniority")
    words = words_of(heading.text)
    return bool(_DESCRIBES.search(words) and not _OF_OTHERS.search(words))


def _is_swap(words: str) -> bool:
    return bool(_SWAP.search(words) and not _INDEX.search(words))


def _is_other_kind(words: str) -> bool:
    is_a_name = re.search(r"\d", words)
    is_a_derivative = re.search(r"\b(cds|cdx|itraxx)\b", words)
    return bool(is_a_derivative or (not is_a_name and _OTHER_KIND.search(words)))


def _named(pattern: re.Pattern[str], words: str) -> list[str]:
    return [_NAMES[int((match.lastgroup or "")[1:])] for match in pattern.finditer(words)]


def _only_features(words: str) -> list[str]:
    """Those of a cell that holds nothing else, such as Call/Put or Floating Rate."""
    rest = _HEADING_WORDS.sub("", words).split()
    return [] if set(rest) - {"and", "rate", "option"} else _named(_HEADING_WORDS, words)


def _features_in(words: str) -> list[str]:
    return _only_features(words) or _named(_CELL_WORDS, words)


def _flagged(feature: str, words: str) -> list[str]:
    if words in YES:
        return [feature]
    return [] if _DENIAL.fullmatch(words) else _features_in(words) or [feature]


def _not_fixed(words: str) -> list[str]:
    return _features_in(words) or ([] if _FIXED.fullmatch(words) else ["floating"])


def _without_end(words: str) -> list[str]:
    return ["perpetual"] if _NO_END.search(words) else _features_in(words)
