"""What a heading, a title or a cell says of a curve: its kind, compounding, day count and currency.

A text states a kind outright ("par yields", "spot") or only implies one ("swap", "deposit"). What
is stated outranks what is implied, since zero rates are often listed by the swaps they came from.
"""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from app.tables.headings import words_of
from app.tables.units import CURRENCY_CODES

PERIODS_A_YEAR = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12, "daily": 365}


def _patterns(**words: str) -> dict[str, re.Pattern[str]]:
    return {name: re.compile(rf"\b(?:{pattern})\b") for name, pattern in words.items()}


_KINDS = _patterns(
    discount=r"discount factors?|dfs?|^discount$",
    zero=r"zeros?(?: coupon)?|spot(?! (?:date|days?|lag|start))|zc|strips?|sveny",
    par=r"par|constant maturity|cmt|ytm|yields? to maturity|svenpy|dgs",
    forward=r"forwards?|fwds?|svenf",
)
_INSTRUMENTS = _patterns(
    par=r"swaps?|irs|ois|bonds?(?! equiv| basis)|notes?|gilts?|bunds?|benchmarks?|ust"
    r"|(?:us|u s) treasur(?:y|ies)|treasury (?=yield)",
    deposit=r"depo(?:sit)?s?|cash|money market|mm|(?:t )?bills?",
    forward=r"futures?|fras?",
)
_ONLY_IN_A_CELL = re.compile(  # in a title, as in "Note: a simple example", these mean nothing
    r"\b(?:bonds?(?! yield| equiv| basis)|notes?|benchmarks?|cash|mm|futures?"
    r"|simpl[ey](?! (?:interest|comp|rates?|act))(?<!compounding simple))\b"
)
_REAL = re.compile(
    r"\b(?:real (?:yields?|rates?|curves?|spot|zero|par)|^real$|tips|inflation|breakeven|dfii)\b"
)
_COMPOUNDINGS = _patterns(
    continuous=r"continuous(?:ly)?|cont|cc|nacc|sveny",
    semiannual=r"(?:semi|half|bi) ?(?:annual|ann|year)(?:ly)?|semi|twice a year|nacs|bey|svenpy"
    r"|(?:bond|coupon) equivalent",
    simple=r"simple|simply",
    annual=r"naca|effective annual|annual effective|aer",
    quarterly=r"nacq",
    monthly=r"nacm",
)
# These may as well say how often a curve is published, or that a rate is for a year.
_PERIODS = _patterns(
    annual=r"annual(?:ly)?|ann|yearly", quarterly=r"quarterly", monthly=r"monthly", daily=r"daily"
)
_PERIOD = "|".join(pattern.pattern for pattern in _PERIODS.values())
_OF_INTEREST = r"\b(?:comp(?:ound(?:ed|ing))?|coupons?|pa(?:y|id|yments?)|fixed|freq(?:uency)?)\b"
_PERIOD_OF_INTEREST = re.compile(
    rf"(?:{_PERIOD}) (?:{_OF_INTEREST}|act|30)|{_OF_INTEREST} (?:\w+ )?(?:{_PERIOD})"
)
_PERIOD_ALONE = re.compile(r"(?:^|[(\[,;]) *([a-z]+)\.? *(?=$|[)\],;])")
_DAY_COUNTS = _patterns(
    of_360=r"(?:act(?:ual)?|a) ?360",
    of_365=r"(?:act(?:ual)?|a) ?(?:365 ?(?:f|fixed)?|act(?:ual)?)|30 ?[eu]? ?360|bond basis",
)
_CODES = CURRENCY_CODES.lower().split()
_CURRENCIES = _patterns(
    **{code.upper(): code for code in _CODES}
    | {
        "USD": r"usd|sofr|fed funds|ust|(?:us|u s) treasur(?:y|ies)|dgs|sven(?:y|py)",
        "EUR": r"eur|euro(?: area)?|estr|euribor|bunds?",
        "GBP": r"gbp|sonia|sterling|gilts?",
    }
)
_RATE = re.compile(r"\b(?:rates?|yields?|mid|last|close|quotes?|values?)\b")
_FILLERS = re.compile(
    rf"{_OF_INTEREST}|\b(?:curves?|nominal|interest|market|risk ?(?:free|less)|in|of|the|a|p|pa|"
    r"per|cent|percent|pct|bps?|decimals?|annum|annuali[sz]ed|compounded)\b"
)


class Conventions(NamedTuple):
    """What one text says. A field is empty if it says nothing, and has several items if unclear."""

    source: str = ""  # where the text stands, for a message
    is_title: bool = False  # it speaks of the whole table
    kinds: frozenset[str] = frozenset()  # of zero, par, discount, forward and real
    instruments: frozenset[str] = frozenset()  # of par, deposit and forward
    compoundings: frozenset[str] = frozenset()
    day_counts: frozenset[str] = frozenset()  # of of_360 and of_365
    currencies: frozenset[str] = frozenset()
    names_a_rate: bool = False
    other_words: str = ""

    @property
    def says_something(self) -> bool:
        return any(
            (self.kinds, self.instruments, self.compoundings, self.day_counts, self.currencies)
        )


@lru_cache(maxsize=1024)
def conventions_in(text: str, source: str, *, is_title: bool = False) -> Conventions:
    """What a heading or a cell says, or a title or a name, in which stray words are likelier."""
    words = words_of(text[:1000])
    if is_title:
        words = _ONLY_IN_A_CELL.sub("", words)
    kinds = _found(_KINDS, words)
    compoundings = _found(_COMPOUNDINGS, words)
    if not compoundings:
        phrases = [found[0] for found in _PERIOD_OF_INTEREST.finditer(words)]
        alone = _PERIOD_ALONE.findall(text[:1000].casefold())
        phrases += [word for word in alone if not is_title or word.startswith("ann")]
        compoundings = _found(_PERIODS, " ".join(phrases))
    vocabularies = (_KINDS, _INSTRUMENTS, _COMPOUNDINGS, _PERIODS, _DAY_COUNTS, _CURRENCIES)
    rest = words
    for pattern in (*(p for known in vocabularies for p in known.values()), _RATE, _FILLERS):
        rest = pattern.sub("", rest)
    return Conventions(
        source,
        is_title,
        frozenset({"real"}) if _REAL.search(words) else kinds,
        _found(_INSTRUMENTS, words),
        compoundings,
        _found(_DAY_COUNTS, words),
        _found(_CURRENCIES, words),
        bool(_RATE.search(words)),
        " ".join(rest.split()),
    )


def _found(patterns: dict[str, re.Pattern[str]], words: str) -> frozenset[str]:
    return frozenset(name for name, pattern in patterns.items() if pattern.search(words))


def nearest(texts: Iterable[Conventions], field: str) -> tuple[frozenset[str], str]:
    """What the first text to speak of a field says of it, and where that text stands."""
    said = ((getattr(text, field), text.source) for text in texts)
    return next((found for found in said if found[0]), (frozenset(), ""))
