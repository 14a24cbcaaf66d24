"""The headings of a book of issuers: field paths, and the words of desks, funds and Bloomberg.

Words are given as their keys, in lower case without spaces. A bar parts them into ranks: where a
table has headings of two ranks for one field, the first is read and the other carried as text.
"""

import re

from app.tables.cells import key
from app.tables.columns import USUAL_SHARE, Column, column_in, columns_of
from engine.spec.issuer import Issuer
from engine.spec.issuer_instruments import IssuerPosition
from engine.spec.portfolio import BookTerms

QUOTES = "quotes"
"""Heads the path of a CDS column: (QUOTES, tenor or "" for every tenor, field)."""
RECOVERIES = "recoveries"
"""Heads the path of the recovery of one seniority."""

_POSITION_WORDS = {
    "id": "id | isin idisin isincode isinnumber | cusip idcusip cusipnumber | sedol | figi "
    "idbbglobal | positionid | tradeid | securityid | instrumentid | bondid | identifier",
    "issuer": "issuer | issuername nameofissuer | issuerid | obligor obligorname | referenceentity "
    "refentity | borrower | company companyname | entity | emittent emetteur emisor | ticker",
    "notional": "notional notionalamount nominal nominalamount nominalvalue nominale par parvalue "
    "paramount parheld face facevalue faceamount currentface principal principalamount nennwert "
    "sharespar sharesparvalue parshares parvalueshares quantitynominal nominalquantity "
    "| originalface notionalvalue | quantity qty | amount | position positionsize | holding",
    "instrument.coupon_rate": "coupon couponrate cpn cpnrate annualcoupon fixedcoupon bondcoupon "
    "kupon | currentcoupon | interestrate fixedrate",
    "instrument.maturity_date": "maturitydate matdate mtydate maturitydt finalmaturity "
    "finalmaturitydate legalmaturity statedmaturity | redemptiondate duedate | enddate expirydate "
    "terminationdate",
    "instrument.maturity": "maturity mty matures falligkeit echeance vencimiento "
    "| yearstomaturity timetomaturity",
    "instrument.tenor": "tenor",
    "instrument.coupon_frequency": "frequency freq couponfreq cpnfreq cpnfrequency couponsperyear "
    "paymentfrequency payfrequency payfreq paymentsperyear interestfrequency",
    "instrument.day_count": "daycountconvention daycountbasis daycntdes daycnt dcc daybasis "
    "daycountfraction accrualbasis interestbasis daycountmethod",
    "instrument.issue_date": "dateddate interestaccrualdate intaccdt accrualstartdate "
    "| issuedate issuedt issued dateofissue",
    "instrument.first_coupon_date": "firstcoupondate firstcoupon firstcpndt firstcpndate",
    # A desk's Last Coupon Date is the one last paid, so that field goes by its path alone.
    "instrument.last_coupon_date": "penultimatecoupondate penultimatecpndt lastregularcoupondate",
    "instrument.ex_coupon_days": "exdividenddays exdivdays",
    "instrument.recovery_rate": "recovery recoveryrate recrate bondrecovery assumedrecovery "
    "expectedrecovery recoveryassumption",
    "instrument.type": "instrumenttype | type | securitytype sectype securitytyp | producttype "
    "| product | assettype | assetclass | instrument",
    "side": "side buysell bs | longshort ls | direction | protection protectionside",
    "seniority": "seniority | paymentrank | ranking | rank | tier",
    "currency": "currency ccy crncy curr cur currencycode wahrung devise | localcurrency localccy "
    "| issuecurrency securitycurrency bondcurrency | tradecurrency | marketcurrency",
    "valuation_date": "valuationdate valdate | asofdate asof | pricingdate | reportdate",
    "rates.rate": "riskfreerate risklessrate",
}
_ISSUER_WORDS = {
    "market.equity.value": "marketcap mktcap mcap marketcapitalisation marketcapitalization "
    "curmktcap currentmarketcap equitymarketcap equityvalue equitymarketvalue marketvalueofequity "
    "issuermarketcap marktkapitalisierung",
    "market.equity.volatility": "equityvol equityvolatility eqvol eqtyvol stockvol stockvolatility "
    "sharevolatility",
    "debt.face": "totaldebt debt totdebt grossdebt issuerdebt debtoutstanding totaldebtoutstanding "
    "shortandlongtermdebt totalborrowings",
    "process.value": "firmvalue",
    "process.volatility": "assetvol assetvolatility",
    "process.payout_rate": "payoutrate",
    "recovery.of_face": "issuerrecovery",
    "recovery.senior": "seniorrecovery recoverysenior seniorunsecuredrecovery srrecovery",
    "recovery.secured": "securedrecovery recoverysecured seniorsecuredrecovery",
    "recovery.subordinated": "subordinatedrecovery recoverysubordinated subrecovery recoverysub "
    "juniorrecovery recoveryjunior",
}
_OWN_TABLE_WORDS = {  # in the table of issuers
    "issuer": _POSITION_WORDS["issuer"] + " | name | id",
    "recovery.of_face": "recovery recoveryrate recrate assumedrecovery recoveryassumption",
    "currency": _POSITION_WORDS["currency"],
}

_TENOR = re.compile(r"(\d{1,3})(?:(y)(?:ears?|rs?)?|m(?!id)(?:onths?|ths?|os?)?)")
_QUOTE = re.compile(
    r"(?:cds|spread|sprd|quoted?|conventional|mid|last|px|level|senior|snr|sr|issuer|rate|usd|eur"
    r"|(?P<par_spread_bp>par)|(?P<upfront>upfront)|(?P<coupon_bp>coupon|cpn)|running"
    r"|(?P<recovery_rate>recovery))+"
)
_VOLATILITY = re.compile(
    r"(?:equity|eqty|eq|stock|shareprice|share|implied|impl?|historical|historic|hist|reali[sz]ed"
    r"|annuali[sz]ed|annual|atm|\d+(?:days?|d|m|yr?|year)|(?P<volatility>vol(?:atility)?|iv))+"
)
_USUAL_UPFRONT = (0.001, 0.9)
_LONGEST = 50  # of a key that is worth matching with the patterns

ISSUER_FIELDS = columns_of(Issuer) | {
    f"recovery.{name}": Column(
        f"recovery.{name}", "decimal", (RECOVERIES, name), {}, False, USUAL_SHARE, 1
    )
    for name in ("secured", "senior", "subordinated")
}
BOOK_FIELDS = {n: c for n, c in columns_of(BookTerms).items() if n.startswith(("val", "rates."))}
_TEXTS = {
    n: Column(n, "text") for n in ("issuer", "side", "seniority", "currency", "instrument.type")
}
_POSITION_FIELDS = columns_of(IssuerPosition) | _TEXTS
for _name in ("instrument.maturity", "instrument.tenor"):
    _POSITION_FIELDS[_name] = _POSITION_FIELDS[_name]._replace(kind="term")


def _by_key(fields: dict[str, Column], *vocabularies: dict[str, str]) -> dict[str, Column]:
    """Each field under its path and its words. An instrument's path may lose its first part."""
    columns = {key(name): column for name, column in fields.items()}
    for name, column in fields.items():
        block, _, field = name.partition(".")
        if block == "instrument":
            columns[key(f"bond.{field}")] = column
            if field != "last_coupon_date":
                columns[key(field)] = column
    for vocabulary in vocabularies:
        for name in vocabulary.keys() & fields.keys():
            for rank, words in enumerate(vocabulary[name].split("|")):
                columns |= dict.fromkeys(words.split(), fields[name]._replace(rank=rank))
    return columns


POSITION_HEADINGS = _by_key(
    _POSITION_FIELDS | BOOK_FIELDS | ISSUER_FIELDS, _POSITION_WORDS, _ISSUER_WORDS
)
ISSUER_HEADINGS = _by_key(
    ISSUER_FIELDS | {name: _TEXTS[name] for name in ("issuer", "currency")},
    _ISSUER_WORDS,
    _OWN_TABLE_WORDS,
)


def position_column(name: str) -> Column | None:
    return column_in(POSITION_HEADINGS, name) or _by_pattern(name)


def issuer_column(name: str) -> Column | None:
    return column_in(ISSUER_HEADINGS, name) or _by_pattern(name)


def without_tenor(name: str) -> tuple[str, str]:
    """A heading's key less its tenor, and that tenor, such as 5Y; empty if it has none."""
    if (found := _TENOR.search(name)) is None:
        return name, ""
    months = int(found[1]) * (12 if found[2] else 1)
    return name.replace(found[0], "", 1), f"{months}M" if months % 12 else f"{months // 12}Y"


def _by_pattern(name: str) -> Column | None:
    if len(name) > _LONGEST:
        return None
    if "cds" in name:
        return _quote_column(*without_tenor(name))
    if (found := _VOLATILITY.fullmatch(name)) and found["volatility"]:
        return ISSUER_FIELDS["market.equity.volatility"]._replace(rank=1)
    return None


def _quote_column(words: str, tenor: str) -> Column | None:
    if (found := _QUOTE.fullmatch(words)) is None:
        return None
    field, *others = [name for name, word in found.groupdict().items() if word] or [
        "quoted_spread_bp"
    ]
    if others or not (tenor or field in ("coupon_bp", "recovery_rate")):
        return None
    column = ISSUER_FIELDS[f"market.cds.0.{field}"]
    return column._replace(
        name=".".join(filter(None, ("market.cds", tenor, field))),
        path=(QUOTES, tenor, field),
        usual=_USUAL_UPFRONT if field == "upfront" else column.usual,
    )
