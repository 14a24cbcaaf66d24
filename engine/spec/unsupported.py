"""The features that set a bond apart from a plain one, and the words by which users name them.

JSON and tables share this vocabulary. Patterns match lower-case words parted by single spaces.
"""

import re
from typing import NamedTuple


class Feature(NamedTuple):
    """Something that a bond with one fixed coupon and one maturity does not have."""

    name: str
    terms: str | None  # the field of an issuer's bond that gives its terms; None if it stays out
    headings: str  # a pattern for the name of a field or a column that gives it
    words: str  # a pattern for text that says a bond has it, as a description may


FEATURES = (
    Feature(
        "callable",
        "call_schedule",
        r"call(s|able|ability)?|redeemable|(early|optional) redemption|(embedded|issuer) options?"
        r"|optionality|prepayable",
        r"callable|nc ?\d+",
    ),
    Feature("puttable", "put_schedule", r"put(s|t?able)?|retractable", r"putt?able|retractable"),
    Feature(
        "fixed-to-floating",
        "floating.from_date",
        r"fix(ed)? to float(ing)?",
        r"(fix|fixed|fxd|fx) (to )?(float|floating|flt|frn|fixed|fxd|variable)",
    ),
    Feature(
        "floating",
        "floating",
        r"frn|flt|float(er|ers|ing)?|reset|refix|quoted margin|reference (rate|index)"
        r"|(rate|coupon) index|coupon spread|variable (rate|coupon)",
        r"frn|float(er|ing)?|variable|sofr|sonia|euribor|libor|estr",
    ),
    Feature(
        "step-up",
        "coupon_steps",
        r"step(s|ped|up|down)?|coupon schedule",
        r"step ?(up|down|cpn|coupon)|stepped",
    ),
    Feature(
        "amortising",
        "sinking_schedule",
        r"sink(ing|able|er)?|amorti[sz]ing|amorti[sz]ation (schedule|type|flag)",
        r"sinkable|sinking|sinker|amorti[sz]ing",
    ),
    Feature(
        "perpetual",
        "perpetual",
        r"perp(etuals?|etuity)?|irredeemable",
        r"perp|perpetual|undated",
    ),
    Feature(
        "convertible",
        None,
        r"conv(er)?tible|exchangeable|coco|conversion (price|ratio|date)",
        r"convertible|exchangeable|coco",
    ),
    Feature(
        "inflation-linked",
        None,
        r"inflation|index (ratio|linked)|indexation|linker|[cr]pi|hicp",
        r"(inflation|index|[cr]pi) (linked|indexed|protected)|linker|cpi|i l",
    ),
    Feature(
        "payment-in-kind",
        None,
        r"pik|pa(y|yment|id) (in )?kind|toggle",
        r"pik|pa(y|yment|id) in kind|toggle",
    ),
    Feature("capped", None, r"(coupon|cpn) (cap|floor)", r"capped|floored|collared"),
    Feature("extendible", None, r"extend[ai]ble", r"extend[ai]ble|soft bullet"),
)

# An unknown field of a bond is refused in any case, so looser words may pick the reason. As a
# table's headings they would be ordinary figures.
_FIELD_NAMES = {
    "callable": r"(non|is)call(able)?|call(date|price|schedule|type)s?|make ?whole|ytc",
    "floating": r"fixing|margin|(ref|base) rate|coupon type|spread over"
    r"|^(index( name| tenor)?|spread( bps?)?)$",
    "amortising": r"amorti[sz]ation",
    "convertible": r"conversion",
}
_PATTERNS = [
    (re.compile(rf"\b({f.headings}|{f.words}|{_FIELD_NAMES.get(f.name, f.words)})\b"), f)
    for f in FEATURES
]
_LONGEST = 100


def unsupported_feature(text: str) -> str | None:
    """The reason to refuse a bond's field or value whose text names a feature."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:_LONGEST])
    words = " ".join(re.findall(r"[a-z]+", spaced.lower()))
    feature = next((feature for pattern, feature in _PATTERNS if pattern.search(words)), None)
    if feature is None:
        return None
    subject = "floating coupons" if feature.name == "floating" else f"{feature.name} bonds"
    if feature.terms is None:
        return f"{subject} are not supported"
    cure = f"/v1/issuer prices them, from the bond's field {feature.terms}"
    return f"{subject} are not supported in this form: {cure}"
