"""Add positions up by the values of their columns, and check the columns that terms name."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from engine.measures.totals import Fields, add_up, in_words, with_risk
from engine.spec.issuer_results import Group, IssuerPositionResult
from engine.spec.problems import refuse
from engine.spec.results import Caveat
from engine.spec.terms import ValuationTerms

WHERE_UNMATCHED = "where_unmatched"
"""The code of the warning that a scenario asks for positions that are not there."""

GroupSums = list[dict[str, dict[str, Any]]]
"""For each column of `group_by`, what `add_up` gives for each value, in order of first mention."""


def group_sums(
    terms: ValuationTerms, names: Sequence[Sequence[str]], positions: Sequence[Fields]
) -> GroupSums:
    """The sums of these positions, each of which has a name under each column of `group_by`."""
    members: list[dict[str, list[Fields]]] = [{} for _ in terms.group_by]
    for column, groups in enumerate(members):
        for own, position in zip(names, positions, strict=True):
            groups.setdefault(own[column], []).append(position)
    return _added(terms, members)


def merged_groups(terms: ValuationTerms, parts: Sequence[GroupSums]) -> list[dict[str, Any]]:
    """Each `Group` of a book, from the sums of its successive parts."""
    members: list[dict[str, list[Fields]]] = [{} for _ in terms.group_by]
    for part in parts:
        for groups, sums in zip(members, part, strict=True):
            for name, some in sums.items():
                groups.setdefault(name, []).append(some)
    return [
        {"by": by, "name": name, **with_risk(sums, terms.risk), "loss": None}
        for by, groups in zip(terms.group_by, _added(terms, members), strict=True)
        for name, sums in groups.items()
    ]


def _added(terms: ValuationTerms, members: list[dict[str, list[Fields]]]) -> GroupSums:
    scenarios = [scenario.name for scenario in terms.scenarios]
    return [{name: add_up(some, scenarios) for name, some in one.items()} for one in members]


def groups_of(
    terms: ValuationTerms,
    columns: Sequence[Mapping[str, str]],
    positions: Sequence[IssuerPositionResult],
) -> tuple[Group, ...]:
    """The groups of one issuer's positions, given the `columns` of each."""
    if not terms.group_by:
        return ()
    names = [[own.get(by, "") for by in terms.group_by] for own in columns]
    sums = group_sums(terms, names, [position.model_dump() for position in positions])
    return tuple(map(Group.model_validate, merged_groups(terms, [sums])))


def named_columns(terms: ValuationTerms) -> Iterator[tuple[str, str]]:
    """The path of each field that names a column, and that column."""
    yield from (("group_by", column) for column in terms.group_by)
    for index, scenario in enumerate(terms.scenarios):
        yield from ((f"scenarios.{index}.where", column) for column in scenario.where or ())


def require_columns(terms: ValuationTerms, known: Collection[str]) -> None:
    """Refuse a `group_by` or a `where` that names a column which no position has."""
    if len(set(terms.group_by)) < len(terms.group_by):
        raise refuse("group_by", "names a column twice, so its positions would count twice")
    for path, column in named_columns(terms):
        if column not in known:
            theirs = f"; they have {in_words([*known], most=20)}" if known else ""
            raise refuse(path, f"names the column {column[:80]!r}, which no position has{theirs}")


def unmatched_scenarios(
    terms: ValuationTerms, columns: Sequence[Mapping[str, str]]
) -> list[Caveat]:
    """A warning if some `where` lists a value that no position has, or matches no position."""
    faults = []
    for scenario in terms.scenarios:
        if not scenario.where:
            continue
        wanted = [set(values) for values in scenario.where.values()]
        found = {tuple(own.get(column, "") for column in scenario.where) for own in columns}
        absent = [
            f"{column} {value!r}"
            for index, (column, values) in enumerate(scenario.where.items())
            for present in [{row[index] for row in found}]
            for value in values
            if value not in present
        ]
        moves = any(all(map(set.__contains__, wanted, row)) for row in found)
        if absent or not moves:
            lacking = in_words(absent) or "its values in all its columns at once"
            effect = "" if moves else ", so it moves nothing"
            faults.append(f"Scenario {scenario.name[:80]!r}: no position has {lacking}{effect}.")
    return [Caveat(code=WHERE_UNMATCHED, message=" ".join(faults))] if faults else []
