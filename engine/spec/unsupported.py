"""Features of real bonds that stay out, and the words by which users name them."""

import re

_FEATURES = (
    (
        r"(non ?|is ?)?call(s|able|ability)?|call(date|price|schedule|type)s?|make ?whole|ytc"
        r"|worst|redeemable|early redemption|workout",
        "callable bonds are not supported: no call or make-whole is priced",
    ),
    (r"put(s|t?able)?", "puttable bonds are not supported: no put is priced"),
    (
        r"float(er|ers|ing)?|frn|variable|reset|fixing|margin|(reference|ref|base) rate"
        r"|(reference|rate|coupon) index|^index( name| tenor)?$|coupon (spread|type|floor|cap)"
        r"|^spread( bps?)?$|spread over|sofr|sonia|estr|euribor|libor",
        "floating coupons are not supported: the coupon is one fixed rate",
    ),
    (
        r"perp(etual|etuals|etuity)?|consol|irredeemable",
        "perpetual bonds are not supported: a bond needs a maturity",
    ),
    (
        r"step ?(up|down)|coupon schedule|pik",
        "coupons that change are not supported: the coupon is one fixed rate",
    ),
    (
        r"sink(ing|able|er)?|amorti[sz](ing|ation)",
        "sinking and amortising bonds are not supported: the whole face is due at maturity",
    ),
    (r"convertible|conversion", "convertible bonds are not supported"),
    (r"inflation|index (ratio|linked)|cpi", "inflation-linked bonds are not supported"),
)
_PATTERNS = [(re.compile(rf"\b({words})\b"), reason) for words, reason in _FEATURES]
_LONGEST = 100


def unsupported_feature(text: str) -> str | None:
    """The reason to refuse, if a field's name or a value names such a feature."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:_LONGEST])
    words = " ".join(re.findall(r"[a-z]+", spaced.lower()))
    return next((reason for pattern, reason in _PATTERNS if pattern.search(words)), None)
