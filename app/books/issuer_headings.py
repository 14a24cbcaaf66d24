"""The headings of a book of issuers: field paths, and the words of desks, funds and Bloomberg.

Words are given as their keys, in lower case without spaces. A bar parts them into ranks: where a
table has headings of two ranks for one field, the first is read and the other carried as text.
"""

import re
from functools import cache

from app.tables.cells import key
from app.tables.columns import (
    USUAL_RATE,
    USUAL_SHARE,
    USUAL_VOLATILITY,
    Column,
    Vocabulary,
    column_in,
    columns_of,
)
from engine.spec.base import MAX_VOLATILITY
from engine.spec.bond import BondTerms
from engine.spec.issuer import Issuer
from engine.spec.issuer_instruments import IssuerPosition
from engine.spec.portfolio import BookTerms
from engine.spec.unsupported import FEATURES

QUOTES = "quotes"
"""Heads the path of a CDS column: (QUOTES, tenor or "" for every tenor, field)."""
RECOVERIES = "recoveries"
"""Heads the path of the recovery of one seniority."""

CLASSES = "classes"
"""Heads the path of the debt of one seniority."""
SENIORITIES = ("secured", "senior", "subordinated")
"""In order of priority."""
PRICES = ("clean_price_per_100", "full_price_per_100")
"""The columns that give a bond's price, of which the first that a table has is read."""
VALUES = ("full_value", "clean_value", "market_value")
"""The same for market values. The last does not say whether accrued interest is in it."""
SCHEDULES = {
    "call_schedule": Column("price_per_100", "price"),
    "put_schedule": Column("price_per_100", "price"),
    "coupon_steps": Column("coupon_rate", "decimal", usual=USUAL_RATE, most=1),
    "sinking_schedule": Column("share", "decimal", usual=USUAL_SHARE, most=1),
}
"""A bond's schedules, each with the amount that goes with its dates."""
PAR_CALL = 100
"""The item of a call schedule that a Par Call Date gives."""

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
    "| accrualdate accrualstart interestfrom interestcommencementdate firstaccrualdate "
    "| intereststartdate interestaccrualstartdate intaccrualdate accruesfrom accrualdt dated "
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
    "currency": "issuecurrency securitycurrency bondcurrency | localcurrency localccy "
    "| marketcurrency marktwahrung | currency ccy crncy curr cur currencycode wahrung devise "
    "| curcd | tradecurrency",
    "valuation_date": "valuationdate valdate | asofdate asof | pricingdate | reportdate",
    "rates.rate": "riskfreerate risklessrate",
}
# In the vocabularies from here to the issuers', each word has a rank of its own.
_TERM_WORDS = {
    "instrument.call_schedule": "callschedule",
    "instrument.call_schedule.0.date": "nextcalldate nxtcalldt nextcall calldate calldt "
    "firstcalldate firstcall callablefrom",
    "instrument.call_schedule.0.price_per_100": "nextcallprice nxtcallpx callprice callpx "
    "firstcallprice",
    f"instrument.call_schedule.{PAR_CALL}.date": "parcalldate nxtparcalldt",
    "instrument.call_style": "callstyle calltype exercisestyle",
    "instrument.call_notice_days": "callnoticedays callnotice noticedays",
    "instrument.put_schedule.0.date": "nextputdate nxtputdt putdate firstputdate",
    "instrument.put_schedule.0.price_per_100": "nextputprice nxtputpx putprice firstputprice",
    "instrument.floating.margin_bp": "quotedmargin floatingmargin floatmargin resetmargin "
    "resetspread floatspread floaterspread floatingspread fltspread couponspread margin marginbp",
    "instrument.floating.from_date": "floatingfrom floatfrom floatdate floatingdate "
    "firstresetdate resetdate nextresetdate nxtrefixdt",
    "instrument.coupon_steps": "couponsteps couponschedule stepupschedule stepschedule",
    "instrument.coupon_steps.0.date": "stepdate stepupdate couponstepdate",
    "instrument.coupon_steps.0.coupon_rate": "stepcoupon stepupcoupon steprate stepuprate",
    "instrument.sinking_schedule": "sinkingschedule sinkschedule sinkingfundschedule "
    "amortisationschedule amortizationschedule",
    "instrument.sinking_schedule.0.date": "sinkdate sinkingdate",
    "instrument.sinking_schedule.0.share": "sinkshare sinkingshare",
    "instrument.settlement_days": "settlementdays settledays daystosettle settlementlag",
    "instrument.calendar": "calendar settlementcalendar holidaycalendar",
    "factor": "factor currentfactor poolfactor principalfactor bondfactor sinkfactor sinkingfactor "
    "amortisationfactor amortizationfactor",
    "index_ratio": "indexratio",
}
_FX_WORDS = {"exchange_rate": "fxrate exchangerate exchangert wechselkurs"}
_MARK_WORDS = {
    "name": "name securityname holdingname holdings securitydescription description "
    "security securitydes bondname title",
    "clean_price_per_100": "cleanpriceper100 cleanprice mark price marketprice pxlast pxmid "
    "midprice lastprice closeprice closingprice currentprice localprice bondprice px kurs",
    "full_price_per_100": "fullpriceper100 dirtyprice fullprice pxdirtymid",
    "full_value": "fullvalue fullmarketvalue dirtyvalue dirtymarketvalue",
    "clean_value": "cleanvalue cleanmarketvalue",
    "market_value": "marketvalue mktvalue mktval mv marktwert basemarketvalue marketvaluebase "
    "localmarketvalue fairvalue currencyvalue val value",
    "yield_to_worst": "yieldtoworst ytw yldtoworst worstyield",
    "workout_date": "workoutdate workoutdt worstdate",
}
_FUND_WORDS = {  # as funds head their exports; read with marks, and after a desk's words
    "id": "securityidentifier",
    "notional": "balance",
    "instrument.coupon_rate": "annualizedrate annualizedrt couponyield",
    "instrument.type": "assetcat assetcategory anlageklasse",
    "side": "payoffprofile",
    "valuation_date": "positiondate holdingsdate",
}
_LOSS_WORDS = {
    "sector": "sector issuersector industrysector gicssector sektor",
    "default_probability": "defaultprobability pd probabilityofdefault defaultprob defaultrate "
    "pd1y 1ypd defaultprobability1y 1ydefaultprobability",
    "spread_volatility": "spreadvolatility spreadvol",
}
_RATING_WORDS = {
    "rating": "issuerrating rating creditrating compositerating sprating ratingsp moodysrating "
    "fitchrating"
}
_CLASS_WORDS = {
    "debt.secured": "secureddebt seniorsecureddebt",
    "debt.senior": "seniordebt seniorunsecureddebt",
    "debt.subordinated": "subordinateddebt subdebt juniordebt",
    "debt.pro_rata_share": "proratashare",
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
    r"(?:market|bp|cds|spread|sprd|quoted?|conventional|mid|last|px|level|senior|snr|sr|issuer|rate|usd|eur"
    r"|(?P<par_spread_bp>par)|(?P<upfront>upfront)|(?P<coupon_bp>coupon|cpn)|running"
    r"|(?P<recovery_rate>recovery))+"
)
_VOLATILITY = re.compile(
    r"(?:equity|eqty|eq|stock|shareprice|share|implied|impl?|historical|historic|hist|reali[sz]ed"
    r"|annuali[sz]ed|annual|atm|\d+(?:days?|d|m|yr?|year)|(?P<volatility>vol(?:atility)?|iv))+"
)
_USUAL_UPFRONT = (0.001, 0.9)
_LONGEST = 50  # of a key that is worth matching with the patterns

_NUMBERED = re.compile(r"(call|put|step|sink)(\d\d?)?(date|price|coupon|share)(\d\d?)?")
_LAST_RANK = 50
_CALL_STYLES = {
    **dict.fromkeys(("american", "continuous", "anytime"), "american"),
    **dict.fromkeys(("bermudan", "european", "discrete", "onetime"), "bermudan"),
    **dict.fromkeys(("makewhole", "makewholecall", "mwc"), "make-whole"),
}


def _named(*columns: Column) -> dict[str, Column]:
    return {column.name: column for column in columns}


def _texts(*names: str) -> dict[str, Column]:
    return _named(*(Column(name, "text") for name in names))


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


def _ranked(fields: dict[str, Column], words: dict[str, str], first: int = 0) -> dict[str, Column]:
    """Each field under its words, which rank in their order."""
    return {
        word: fields[name]._replace(rank=rank)
        for name in words
        for rank, word in enumerate(words[name].split(), first)
    }


ISSUER_FIELDS = columns_of(Issuer) | _named(
    *(
        Column(f"recovery.{name}", "decimal", (RECOVERIES, name), usual=USUAL_SHARE, most=1)
        for name in SENIORITIES
    ),
    *(Column(f"debt.{name}", "money", (CLASSES, name)) for name in SENIORITIES),
)
BOOK_FIELDS = {n: c for n, c in columns_of(BookTerms).items() if n.startswith(("val", "rates."))}
_OF_JSON = columns_of(IssuerPosition)
_PLAIN_FIELDS = {  # of a bond with a fixed coupon, and of a swap
    name: column._replace(kind="term") if name.endswith((".maturity", ".tenor")) else column
    for name, column in _OF_JSON.items()
    if name
    in ("id", "notional", "instrument.recovery_rate", "instrument.tenor", "instrument.coupon_bp")
    or name.removeprefix("instrument.") in BondTerms.model_fields
} | _texts("issuer", "side", "seniority", "currency", "instrument.type")
_TERM_FIELDS = {
    name: column
    for name, column in _OF_JSON.items()
    if name.startswith("instrument.") and name not in _PLAIN_FIELDS
} | _named(
    *(Column(f"instrument.{name}", "text", ("instrument", name)) for name in SCHEDULES),
    *(
        Column(".".join(map(str, path)), "date", path)
        for path in [("instrument", "call_schedule", PAR_CALL, "date")]
    ),
    _OF_JSON["instrument.call_style"]._replace(words=_CALL_STYLES),
    Column("factor", "decimal"),
    Column("index_ratio", "decimal"),
)
_TERM_FIELDS["instrument.seniority"] = _PLAIN_FIELDS["seniority"]
_FLAGS = {
    key(prefix + name): Column(name, "mention")
    for name in (*(feature.name for feature in FEATURES), "make-whole", "defaulted")
    for prefix in ("", "instrument.", "bond.")
}
_TERMS = _by_key(_TERM_FIELDS) | _ranked(_TERM_FIELDS, _TERM_WORDS) | _FLAGS
_FX_FIELDS = _named(
    *(Column(n, "number", is_lenient=True) for n in ("exchange_rate", "fx.price", "fx.units"))
)
_MARK_FIELDS = _named(
    Column("name", "text", is_lenient=True),
    *(Column(name, "price") for name in PRICES),
    *(Column(name, "money", is_lenient=True) for name in VALUES),
    Column("yield_to_worst", "decimal", usual=USUAL_RATE, is_lenient=True),
    Column("workout_date", "date"),
)
_LOSS_FIELDS = _texts("sector", "rating") | _named(
    Column("default_probability", "decimal"),
    Column("spread_volatility", "decimal", usual=USUAL_VOLATILITY, most=MAX_VOLATILITY),
)
_MARKS = _ranked(_MARK_FIELDS, _MARK_WORDS) | _ranked(
    _PLAIN_FIELDS | BOOK_FIELDS, _FUND_WORDS, _LAST_RANK
)
_LOSS, _RATINGS = _ranked(_LOSS_FIELDS, _LOSS_WORDS), _ranked(_LOSS_FIELDS, _RATING_WORDS)
_CLASSES = _ranked(ISSUER_FIELDS, _CLASS_WORDS)

SPELT_POSITIONS = _by_key(
    _PLAIN_FIELDS | BOOK_FIELDS | ISSUER_FIELDS, _POSITION_WORDS, _ISSUER_WORDS
)
"""The positions' headings in which a slip refuses the file."""
SPELT_ISSUERS = _by_key(
    ISSUER_FIELDS | _texts("issuer", "currency"), _ISSUER_WORDS, _OWN_TABLE_WORDS
)
"""The same for the table of issuers."""

_POSITIONS = (
    _TERMS | _CLASSES | _by_key(_FX_FIELDS) | _ranked(_FX_FIELDS, _FX_WORDS) | SPELT_POSITIONS
)
_OF_A_BOND = {
    word: column
    for word, column in _POSITIONS.items()
    if word in _TERMS
    or column.name in ("id", "issuer", "seniority")
    or column.path[:1] == ("instrument",)
}


def _of_a_loss(loss: bool, rated: bool) -> dict[str, Column]:
    return (_LOSS | (_RATINGS if rated else {})) if loss else {}


@cache
def position_vocabulary(*, marks: bool, loss: bool, rated: bool) -> Vocabulary:
    """The positions' headings. Prices count only with `marks`, and sectors only with `loss`."""
    columns = (_MARKS if marks else {}) | _of_a_loss(loss, rated) | _POSITIONS
    return lambda name: column_in(columns, name) or _numbered(name) or _by_pattern(name)


@cache
def issuer_vocabulary(*, loss: bool, rated: bool) -> Vocabulary:
    """The headings of the table of issuers."""
    columns = _of_a_loss(loss, rated) | _CLASSES | SPELT_ISSUERS
    return lambda name: column_in(columns, name) or _by_pattern(name)


position_column = position_vocabulary(marks=True, loss=True, rated=True)
"""Every heading that a table of positions can have."""


def terms_column(name: str) -> Column | None:
    """The column that a heading names in the table of bonds' terms."""
    return _OF_A_BOND.get(name) or _numbered(name)


def ratings_column(name: str) -> Column | None:
    """The column that a heading names in the table of ratings."""
    name = {"probability": "pd", "grade": "rating"}.get(name, name)
    column = _RATINGS.get(name) or _LOSS.get(name)
    return column if column and column.name in ("rating", "default_probability") else None


def is_carried(column: Column) -> bool:
    """Whether an input's text also goes to the positions' `columns`, as that of a price does."""
    if column.kind == "text":
        return column.name not in ("id", "issuer", "free")
    is_optional = column.name in _MARK_FIELDS | _LOSS_FIELDS | _FX_FIELDS
    return is_optional or column.name in _TERM_FIELDS or column.path[:1] == (CLASSES,)


def _numbered(name: str) -> Column | None:
    """An item of a schedule, such as Call Date 2 or Call 2 Price."""
    found = _NUMBERED.fullmatch(name)
    column = found and _TERMS.get(found[1] + found[3])
    if not (found and column and (number := found[2] or found[4])):
        return None
    path = (*column.path[:2], int(number), column.path[3])
    return column._replace(name=".".join(map(str, path)), path=path, rank=0)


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
