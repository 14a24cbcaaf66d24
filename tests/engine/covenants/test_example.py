"""The numbers of docs/covenants.md are those of its example."""

import json

import bondbridge
from examples.figures.covenants import REQUEST, claim_values
from tests.cases import ROOT

PAGE = (ROOT / "docs/covenants.md").read_text(encoding="utf-8").replace("−", "-")
BODY = json.loads(REQUEST.read_text())


def test_the_pages_table_is_the_examples_answer():
    result = bondbridge.issuer(BODY)
    claims = [*result.positions, result.equity]
    assert f"| value today | {' | '.join(f'{each.value:.2f}' for each in claims)} |" in PAGE
    for i, scenario in enumerate(BODY["scenarios"]):
        changes = " | ".join(f"{each.scenarios[i].change:+.2f}" for each in claims)
        assert f"| {scenario['name']} | {changes} |" in PAGE

    refit = bondbridge.issuer(BODY | {"covenant": BODY["scenarios"][0]["covenant"]})
    senior, junior = (
        new.value - old.value for new, old in zip(refit.positions, result.positions, strict=True)
    )
    assert f"senior {senior:+.2f}, subordinated {junior:+.2f}" in PAGE


def test_in_the_plot_an_immediate_barrier_moves_value_to_the_senior_bond():
    without, limited = (claim_values([0.0, 0.5], fraction).values() for fraction in (0.0, 0.9))
    assert [curve[0] for curve in without] == [curve[0] for curve in limited]
    gains = [new[1] > old[1] for new, old in zip(limited, without, strict=True)]
    assert gains == [True, False, False]
