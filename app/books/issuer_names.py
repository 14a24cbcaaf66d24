"""Each row's issuer: from its own column, or from the security's name less its tags."""

import re
import unicodedata

from app.tables.cells import key
from app.tables.table import Table
from engine.spec.base import MAX_ID_LENGTH
from engine.spec.reading import MergedName
from engine.spec.unsupported import FEATURES

_FEATURE = "|".join(f.words.replace(" ?", " ").replace(" ", "[ /-]?") for f in FEATURES)
_TAG = rf"[egd]?mtn|144 ?a|reg[ -]?s|fxd|flt|var|nc[\d.]+|{_FEATURE}"
_RANKING = (
    r"((sr|senior|jr|junior) )?(unsecured|secured|subordina\w*)|company guar|local govt g|1st lien"
)
_COUPON = r"(\d\d?[.,]\d+ ?%?|\d\d? ?%|(1?\d )?[1357]/[248]|1?\d? ?[¼½¾⅛⅜⅝⅞])( (due )?\d{4})?"
_DATE = r"(1?\d )?(\d\d?[/.-]\d\d?[/.-]\d{2,4}|\d\d?/\d{2,4}|\d{4}-\d\d-\d\d|due \d{4})( 1?\d)?"
_IN_BRACKETS = re.compile(rf"\( ?(the|{_TAG}) ?\)|/the\b|\((?= |$)", re.IGNORECASE)
_AT_THE_END = re.compile(
    rf"([ ,]+(({_TAG})( rate)?( notes?| bonds?)?|{_RANKING}|{_COUPON}|{_DATE})){{1,6}}$",
    re.IGNORECASE,
)
_LONGEST_END = 80


def issuer_key(name: str) -> str:
    """What the spellings of one issuer's name share: case and spacing do not count."""
    spaced = name.replace("_x000D_", " ")  # a workbook's carriage return, which converters keep
    return " ".join(unicodedata.normalize("NFKC", spaced).casefold().split())


def issuer_in(name: str) -> str:
    """A security's name less what describes the bond. Its first word and legal form stay."""
    bare = " ".join(_IN_BRACKETS.sub(" ", name).split())
    end = _AT_THE_END.search(bare, max(len(bare) - _LONGEST_END, 0))
    return (bare[: end.start()] if end else bare) or name


class IssuerNames:
    """The issuers of a book's tables, each as it was first spelt."""

    def __init__(self) -> None:
        self._spellings: dict[str, str] = {}
        self._names: dict[str, dict[str, None]] = {}  # the securities' names behind each issuer

    def of(self, table: Table) -> list[str | None]:
        """Each row's issuer; None if it names none."""
        pairs = list(zip(table.values("issuer"), table.values("name"), strict=True))
        is_ticker = table.has("issuer") and key(table.heading("issuer").text) == "ticker"
        found = {pair: self._issuer(*pair, is_ticker) for pair in dict.fromkeys(pairs)}
        return list(map(found.__getitem__, pairs))

    def merged(self) -> tuple[MergedName, ...]:
        """The issuers that stand for several of the securities' names."""
        return tuple(
            MergedName(issuer=issuer, names=tuple(names))
            for issuer, names in self._names.items()
            if len(names) > 1
        )

    def _issuer(self, stated: str | None, name: str | None, is_ticker: bool) -> str | None:
        bare = name and (is_ticker or not stated) and issuer_in(name[: MAX_ID_LENGTH + 1])
        if not (issuer := stated or bare) or len(issuer) > MAX_ID_LENGTH:
            return None
        issuer = self._spellings.setdefault(issuer_key(issuer), issuer)
        if name and bare:  # a ticker may be a fund's, or that of two firms
            self._names.setdefault(issuer, {})[bare if stated else name] = None
        return issuer
