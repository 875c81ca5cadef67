"""ENUM-SINV: holds each enumerator to each inverse. No program has a part in this."""

from collections.abc import Sequence
from dataclasses import replace

from gate.running import Task, Witness, together
from gate.triangulation import properties
from gate.triangulation.lens import Claim
from gate.triangulation.logic import Truth
from gate.triangulation.pairs import Pairs


def match_enumerators(pairs: Pairs) -> Task[Pairs]:
    view = pairs.view
    listings = yield from together(properties.enumerated(enumerator, view.points) for enumerator in view.enumerators)
    listed = [claim.question for groups, _ in listings for group in groups for claim in group[:: len(group) // 2 or 1]]
    pairs = replace(pairs, questions=tuple(dict.fromkeys([*pairs.questions, *listed])))
    rows = yield from together(
        together(_match(pairs, enumerator, inverse, *listing) for inverse in view.inverses)
        for enumerator, listing in zip(view.enumerators, listings, strict=True)
    )
    matches = {e: dict(zip(view.inverses, row, strict=True)) for e, row in zip(view.enumerators, rows, strict=True)}
    return replace(pairs, matches=matches)


def _match(
    pairs: Pairs, enumerator: Witness, inverse: Witness, groups: Sequence[list[Claim]], others: list[Truth]
) -> Task[Truth]:
    """`groups` are the enumerator's answers at each point where it has some."""
    view = pairs.view
    truth = yield from properties.answers_lead_back(inverse, groups, others + view.misfits)
    if truth is not Truth.TRUE or not view.levers.bijective:
        return truth
    own = dict.fromkeys(claim.question for group in groups for claim in group)
    truth = yield from properties.origins_are_listed(enumerator, inverse, view.lens, list(own), reachable=True)
    if truth is not Truth.TRUE:
        return truth
    # A changed output may be a valid one, so here the enumerator decides whether the inverse may list it.
    changed = [probe.question for probe in view.probes(group[0] for group in groups)]
    foreign = [question for question in dict.fromkeys([*pairs.questions, *changed]) if question not in own]
    return (yield from properties.origins_are_listed(enumerator, inverse, view.lens, foreign, reachable=False))
