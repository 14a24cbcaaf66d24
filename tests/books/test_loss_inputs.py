"""Sectors, probabilities of default and ratings are read for a credit VaR, and only then."""

import pytest

from tests.books.files import as_csv
from tests.books.holdings import TERMS, book_of, codes, marked, refusal, warnings
from tests.books.reading import valued

RATINGS = {"ratings": "Rating,PD (%)\nA,0.05\nBBB,0.2\nB,4\n"}
LOSS = {"var": 0.99, "files": RATINGS}
ROWS = [
    marked("ALDER INC", Sector="Food", Rating="bbb", PD=None),
    marked("BRISA SA", Sector="Telecoms", Rating="NR", PD=0.015),
    marked("USD CASH", Sector="Cash", Rating="AAAm", PD=None, Maturity="-"),
]


def read(rows, **options):
    units = book_of(as_csv(rows), **options).units
    return [(unit.loss_terms.sector, unit.loss_terms.default_probability) for unit in units[:2]]


def test_a_pd_comes_before_a_rating():
    assert read(ROWS, **LOSS) == [("Food", 0.002), ("Telecoms", 0.015)]
    assert codes(as_csv(ROWS), **LOSS) == []


def test_they_serve_the_simulation_and_the_groups():
    options = TERMS | LOSS | {"group_by": "Sector,Rating", "mode": "default", "paths": 20_000}
    result = valued(as_csv(ROWS), **options)
    assert [issuer.loss.default_probability for issuer in result.issuers[:2]] == [0.002, 0.015]
    assert [group.name for group in result.groups] == [
        "Food",
        "Telecoms",
        "Cash",
        "bbb",
        "NR",
        "AAAm",
    ]


def test_without_a_loss_they_stay_text():
    rows = [row | {"PD": "high"} for row in ROWS]
    assert book_of(as_csv(rows)).lines[0].columns["PD"] == "high"
    assert "'ratings'" in warnings(as_csv(rows), files=RATINGS)["sheet_not_read"]


def test_the_table_of_issuers_may_give_them():
    files = RATINGS | {"issuers": "Issuer,Sector,Rating\nAlder Inc,Retail,B\nOther,Retail,ZZ\n"}
    assert read(ROWS, var=0.99, files=files) == [("Retail", 0.04), ("Telecoms", 0.015)]


def test_an_issuer_whose_rows_differ_takes_the_most_common_in_any_order():
    rows = [ROWS[0], ROWS[0] | {"Sector": "Drinks", "Rating": "B"}, ROWS[0] | {"Rating": "A"}]
    assert read(rows, **LOSS) == read(rows[::-1], **LOSS) == [("Food", 0.04)]
    assert "most common: 'ALDER INC'" in warnings(as_csv(rows), **LOSS)["issuer_rows_differ"]


@pytest.mark.parametrize(
    ("cells", "ratings", "message"),
    [
        ({"Rating": "BBB+"}, RATINGS["ratings"], "'BBB+' in cell H2 (row 2) is an unknown rating"),
        ({"PD": 1.5}, RATINGS["ratings"], "'1.5' in cell I2 (row 2) must be a probability from 0"),
        ({"PD": "-1%"}, RATINGS["ratings"], "must be a probability"),
        ({"PD": "low"}, RATINGS["ratings"], "is not a number"),
        ({}, "Rating,PD\nBBB,0.2\nB,4\n", "(row 3 of ratings) must be a probability"),
        ({}, "Rating,PD\nBBB,0.002\nbbb,0.003\n", "has two probabilities"),
        ({}, "Grade,Odds\nBBB,0.002\n", "header row of Rating and PD"),
    ],
)
def test_a_bad_probability_or_rating_refuses_the_file(cells, ratings, message):
    assert message in refusal(as_csv([ROWS[0] | cells]), var=0.99, files={"ratings": ratings})


def test_probabilities_that_may_be_in_per_cent_are_named():
    assert (
        "is read as decimals" in warnings(as_csv([ROWS[0] | {"PD": 0.3}]), var=0.99)["check_units"]
    )
