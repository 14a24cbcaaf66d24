"""Calls, puts, floaters, steps, sinking funds and classes of debt read as their JSON does."""

import json

import pytest

from tests.books.files import as_csv, grid, saved, workbook_of
from tests.books.holdings import (
    TERMS,
    codes,
    holding,
    instruments,
    refusal,
    requests,
    warnings,
    without,
)
from tests.books.reading import valued

BOND = {"type": "bond", "coupon_rate": 0.0525, "maturity_date": "2031-03-14"}
CALLS = [
    {"date": "2028-03-14", "price_per_100": 102.5},
    {"date": "2029-03-14", "price_per_100": 100},
]
FIRST = {"Next Call Date": "2028-03-14", "Call Price": 102.5}
STEPS = [{"date": "2028-03-14", "coupon_rate": 0.0625}]
SINKS = [{"date": f"{year}-03-14", "share": 0.25} for year in (2029, 2030)]
ISSUED = [
    (FIRST | {"Callable": "Y"}, {"call_schedule": CALLS[:1]}),
    (FIRST | {"Par Call Date": "14-Mar-29"}, {"call_schedule": CALLS}),
    (FIRST | {"Call Date 2": "2029-03-14", "Call Price 2": "100%"}, {"call_schedule": CALLS}),
    (FIRST | {"Call Type": "European"}, {"call_schedule": CALLS[:1], "call_style": "bermudan"}),
    (FIRST | {"Call Type": "Make Whole", "Callable": "Y"}, {}),
    (FIRST | {"Make Whole": "Y"}, {"call_schedule": CALLS[:1]}),
    ({"Make Whole Call": "Y", "Callable": "Y"}, {}),
    ({"Structure": "Make-whole callable", "Callable": "Y"}, {}),
    ({"Next Call Date": "NC", "Call Price": 0, "Call Type": "None"}, {}),
    ({"Call Schedule": "2028-03-14 @ 102.5; 2029-03-14 @ 100"}, {"call_schedule": CALLS}),
    ({"Call Schedule": "2028-03-14:102.5, 2029-03-14:100"}, {"call_schedule": CALLS}),
    ({"Call Schedule": "Mar 14, 2028 102.5|3/14/2029 100"}, {"call_schedule": CALLS}),
    ({"Put Date": "2029-03-14", "Put Price": 100}, {"put_schedule": CALLS[1:]}),
    ({"Margin": 120, "Coupon Type": "Floating"}, {"floating": {"margin_bp": 120}}),
    ({"Margin": 0, "Coupon Type": "Floating"}, {"floating": {"margin_bp": 0}}),
    ({"Margin": 0, "Coupon Type": "Fixed"}, {}),
    (
        {"Margin (%)": 1.5, "Reset Date": "2030-03-14", "Coupon Type": "Fixed to Float"},
        {"floating": {"margin_bp": 150, "from_date": "2030-03-14"}},
    ),
    ({"Coupon Steps": "2028-03-14 @ 6.25"}, {"coupon_steps": STEPS}),
    ({"Step Date": "2028-03-14", "Step Coupon": "6.25%"}, {"coupon_steps": STEPS}),
    ({"Sinking Schedule": "2029-03-14 @ 25%; 2030-03-14 @ 25%"}, {"sinking_schedule": SINKS}),
    ({"Sinking Schedule": "2029-03-14=0.25; 2030-03-14=0.25"}, {"sinking_schedule": SINKS}),
    ({"Settlement Days": 2, "Calendar": "target"}, {"settlement_days": 2, "calendar": "TARGET"}),
]


@pytest.mark.parametrize(
    ("cells", "terms"), ISSUED, ids=[" ".join(map(str, c.values())) for c, _ in ISSUED]
)
def test_terms_stand_in_columns_or_in_a_table_by_id(cells, terms):
    assert instruments(as_csv([holding() | cells, holding()])) == [BOND | terms, BOND]
    files = {"terms": as_csv([{"ISIN": "bond one"} | cells])}
    body = as_csv([holding("Bond One"), holding()])
    assert instruments(body, files=files) == [BOND | terms, BOND]


@pytest.mark.parametrize(
    "cells",
    [{"Maturity": "Perp"}, {"Maturity": "9999-12-31"}, {"Maturity": None, "Perpetual": "Y"}],
)
def test_a_perpetual_has_no_maturity(cells):
    body = as_csv([holding() | cells])
    assert instruments(body) == [{"type": "bond", "coupon_rate": 0.0525, "perpetual": True}]
    assert "without a call (row 2) are never repaid" in warnings(body)["terms_assumed"]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"Next Call Date": "2028-03-14", "Make Whole": "Y"}, "callable, but its terms are not"),
        (FIRST | {"Call Date 2": "2029-03-14"}, "callable, but its terms are not given"),
        (FIRST | {"Puttable": "Y"}, "puttable, but its terms are not given"),
        (FIRST | {"Convertible": "Y"}, "convertible, and such bonds are not priced"),
        ({"Margin": 120, "Coupon Type": "Fixed to Float"}, "give them under Margin and Reset Date"),
        ({"Margin": 120, "Coupon Type": "Fixed"}, "give them under Margin and Reset Date"),
        ({"Margin": 120, "Coupon (%)": None}, "must hold a coupon"),
        ({"Margin": 1.2}, "is small for basis points"),
        ({"Call Schedule": "see prospectus"}, "is not a schedule"),
        ({"Call Schedule": "03/04/2028 @ 101"}, "has '03/04/2028', which is ambiguous"),
        (FIRST | {"Call Price": "par-ish"}, "(row 2) is not a number"),
    ],
)
def test_terms_in_part_fail_their_row_by_name(cells, message):
    assert message in instruments(as_csv([holding() | cells]))[0]


@pytest.mark.parametrize("coupon_type", ["Fixed", "Fixed to Float"])
def test_a_marked_bond_whose_reset_is_not_dated_keeps_its_fixed_coupon(coupon_type):
    body = as_csv([holding(Price=99, Margin=120, Coupon_Type=coupon_type)])
    assert instruments(body, marks=True) == [BOND]
    assert valued(body, marks=True, **TERMS).positions[0].assumptions == ("bullet_assumed",)


def test_a_schedule_out_of_order_is_the_engines_to_refuse():
    body = as_csv([holding(Call_Schedule="2029-03-14 @ 100; 2028-03-14 @ 102")])
    assert "instrument.call_schedule" in valued(body, **TERMS).positions[0].error.detail


def test_what_a_next_call_leaves_open_is_named():
    message = warnings(as_csv([holding() | FIRST]))["terms_assumed"]
    assert "without a Call Style (row 2) may be called on any day" in message
    assert "one call price above par (row 2) keep it until maturity" in message
    assert "worth nothing" in warnings(as_csv([holding(Make_Whole="Y")]))["terms_assumed"]


def test_a_sheet_of_terms_may_give_a_row_for_each_date_under_any_id():
    workbook = workbook_of(grid([holding(CUSIP="007", Callable="Y", Next_Call_Date="2028-03-14")]))
    sheet = workbook.create_sheet("Terms")
    sheet.append(["CUSIP", "Call Date", "Call Price"])
    for id, call in (("007", CALLS[1]), ("008", CALLS[1]), ("007", CALLS[0])):
        sheet.append([id, *call.values()])
    assert instruments(saved(workbook)) == [BOND | {"call_schedule": CALLS}]
    assert "no position has: '008'" in warnings(saved(workbook))["terms_not_matched"]


def test_the_table_of_terms_may_give_any_term_but_must_agree():
    files = {"terms": "ISIN,Coupon (%),Maturity\nXS1,5.25,2031-03-14\n"}
    body = as_csv(without([holding(), holding("XS2")], "Coupon (%)", "Maturity"))
    known, unknown = instruments(body, files=files)
    assert (known, unknown[:41]) == (BOND, "instrument.coupon_rate: row 3 must hold a")
    other = as_csv([holding(Maturity="2032-03-14")])
    assert "is 2031-03-14 in the table terms, but 2032" in instruments(other, files=files)[0]
    assert "needs a column of ids" in refusal(as_csv(without([holding()], "ISIN")), files=files)


CLASSES = {"Secured Debt": 0, "Senior Debt": 6000, "Subordinated Debt": 2000}


def test_classes_of_debt_read_as_their_json():
    rows = [holding(Seniority=rank) | CLASSES for rank in ("Sr Unsecured", "Tier 2", None)]
    classes = [{"name": "senior", "face": 6000}, {"name": "subordinated", "face": 2000}]
    for body in (as_csv(rows), as_csv(without(rows, "Total Debt"))):
        assert requests(body)["Acme"]["debt"] == {"face": 8000, "classes": classes}
        assert [bond.get("seniority") for bond in instruments(body)] == [
            "senior",
            "subordinated",
            None,
        ]
    assert "without a Seniority (row 4)" in warnings(as_csv(rows))["seniority_not_priced"]
    senior, junior, whole = (p.value for p in valued(as_csv(rows), **TERMS).positions)
    assert senior > whole > junior


def test_a_recovery_by_seniority_overrules_the_class():
    body = as_csv([holding(Seniority="Sub", Sub_Recovery="20%") | CLASSES])
    assert instruments(body) == [BOND | {"seniority": "subordinated", "recovery_rate": 0.2}]
    assert codes(body) == []


def test_an_unknown_class_and_faces_that_do_not_add_up_fail_by_name():
    for rank in ("Mezzanine", "Secured"):
        (error,) = instruments(as_csv([holding(Seniority=rank) | CLASSES]))
        assert f"seniority: '{rank}' in cell J2 (row 2) is an unknown class" in error
    result = valued(as_csv([holding(Total_Debt=9000) | CLASSES]), **TERMS)
    assert "debt.classes: the faces sum to 8000, but debt.face is 9000" in json.dumps(
        result.issuers[0].error.detail
    )
