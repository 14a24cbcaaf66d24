"""How a default's recovery is shared among the classes of debt.

Let R be the share of the whole debt that a default pays. A class that holds the share w of the
debt, behind senior classes that hold the share a, recovers per unit of its own face

    s R + (1 − s) min(max((R − a) / w, 0), 1),

where s is the pro rata share. R is a clamped linear function of the firm's value, and so is the
second term. Every class's recovery is therefore a weighted sum of `RecoveryRule`s.
"""

import math
from itertools import accumulate

from engine.spec.debt import Debt
from engine.structural.model.recovery import RecoveryRule

WeightedRules = tuple[tuple[float, RecoveryRule], ...]


def class_recoveries(debt: Debt, whole: RecoveryRule) -> dict[str | None, WeightedRules]:
    """Each class's recovery by its name, and the whole debt's under None."""
    recoveries: dict[str | None, WeightedRules] = {None: ((1.0, whole),)}
    faces, pro_rata = [each.face for each in debt.classes], debt.pro_rata_share
    total = math.fsum(faces)
    for each, ahead in zip(debt.classes, accumulate(faces, initial=0.0), strict=False):
        if len(faces) == 1 or pro_rata == 1:
            recoveries[each.name] = recoveries[None]
            continue
        strict = (1 - pro_rata, _by_priority(whole, ahead / total, each.face / total))
        recoveries[each.name] = ((pro_rata, whole), strict) if pro_rata else (strict,)
    return recoveries


def _by_priority(whole: RecoveryRule, ahead: float, share: float) -> RecoveryRule:
    """The rule of a class under strict priority."""
    of_face = (whole.of_face - ahead) / share
    if of_face >= 1 or not whole.of_firm_value:
        return RecoveryRule(min(max(of_face, 0.0), 1.0))
    return RecoveryRule(of_face, whole.of_firm_value / share)
