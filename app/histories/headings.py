"""The headings of a history: the request's own names, and those of vendors' exports.

Words are given as their keys. A bar parts them into ranks: where a table has headings of two ranks
for one column, the first is read.
"""

from app.tables.columns import USUAL_RATE, Column

DATE = Column("date", "date", is_past=True)

_WORDS = (
    (
        Column("issuer", "text"),
        "issuer | issuername issuerid | permno | gvkey | ticker tic symbol | firm company "
        "companyname obligor entity emittent | isin | name",
    ),
    (
        DATE,
        "date dates datum fecha | tradedate tradingdate tradingday pricedate datetime "
        "dlycaldt mthcaldt caldt "
        "timestamp | asof asofdate valuationdate observationdate | datadate | yearmonth yyyymm",
    ),
    (Column("time", "number"), "time times t years"),
    (
        Column("equity", "money"),
        "equity marketcap mktcap mcap marketcapitalisation marketcapitalization curmktcap "
        "equityvalue marketequity equitymarketvalue marketvalueofequity marktkapitalisierung "
        "| marketvalue dlycap mthcap mkvalt mkvaltq",
    ),
    (
        Column("price", "money"),
        "price shareprice stockprice close closeprice closingprice pxlast lastprice last prc kurs "
        "closelast schlusskurs dlyprc mthprc prccd prccm | dlyclose altprc "
        "| adjclose adjustedclose",
    ),
    (
        Column("shares", "money"),
        "shares sharesoutstanding sharesout outstandingshares numberofshares sharecount eqyshout "
        "commonsharesoutstanding shrout cshoc | cshoq csho",
    ),
    (
        Column("debt", "money"),
        "defaultpoint | debt totaldebt totdebt debtface grossdebt debtoutstanding totalborrowings "
        "shortandlongtermdebt schulden | totalliabilities liabilities verbindlichkeiten ltq",
    ),
    (Column("short_term_debt", "money"), "shorttermdebt stdebt currentdebt dlc dlcq"),
    (Column("long_term_debt", "money"), "longtermdebt ltdebt dltt dlttq"),
    (
        Column("currency", "text"),
        "pricecurrency quotecurrency tradingcurrency curcdd | currency ccy crncy curr cur "
        "currencycode wahrung devise",
    ),
    (Column("debt_currency", "text"), "debtcurrency reportingcurrency curcdq curcd"),
    (
        Column("rate", "decimal", usual=USUAL_RATE, most=1),
        "rate riskfreerate risklessrate riskfree rf rfr zins | interestrate 1yrate rate1y tbill "
        "tbillrate treasuryrate | r",
    ),
)

VENDORS_SCALES = {
    **dict.fromkeys(("shrout", "dlycap", "mthcap"), "thousands"),
    **dict.fromkeys(("cshoq", "csho", "mkvalt", "mkvaltq"), "millions"),
    **dict.fromkeys(("dlc", "dlcq", "dltt", "dlttq", "ltq"), "millions"),
}
"""The units of CRSP's and Compustat's headings, which do not state them."""

_COLUMNS = {
    word: column._replace(rank=rank)
    for column, ranks in _WORDS
    for rank, words in enumerate(ranks.split("|"))
    for word in words.split()
}


def history_column(name: str) -> Column | None:
    return _COLUMNS.get(name)
