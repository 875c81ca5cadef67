"""Looks for a simpler call that shows the same dispute."""

from collections.abc import Callable, Sequence

from gate.bodies import picking
from gate.bodies.disputes import Dispute
from gate.inputs import Deriver, as_tree, smaller
from gate.sandbox.values import Arguments

ROUNDS = 12
WIDTH = 40
SHRUNK_SORTS = 2

# Given a dispute and some simpler calls: the disputes on those that would serve in its place.
Substitutes = Callable[[Dispute, Sequence[Arguments]], list[Dispute]]


def shrunk(dispute: Dispute, deriver: Deriver, substitutes: Substitutes) -> Dispute:
    """The simplest substitute that small steps lead to, such as `[3]` for `[7, 3, 9]`."""
    if dispute.flaw or dispute.expected.value is None:
        return dispute
    for _ in range(ROUNDS):
        options = {deriver.habits.repaired(tree) for tree in smaller(as_tree(dispute.call))}
        simpler = [call for call in options if picking.simplicity(call) < picking.simplicity(dispute.call)]
        found = substitutes(dispute, sorted(simpler, key=picking.simplicity)[:WIDTH])
        if not found:
            break
        dispute = found[0]
    return dispute


def is_like(other: Dispute, dispute: Dispute) -> bool:
    """Shrinking drifts to nonsense, so a simpler call may break no further habit of the given inputs."""
    is_as_natural = other.entry.strays - {"text"} <= dispute.entry.strays
    return is_as_natural and picking.sort_of(other) == picking.sort_of(dispute)


def with_smaller(picked: list[Dispute], shrink: Callable[[Dispute], Dispute]) -> list[Dispute]:
    """Add a shrunk call for the first sorts of dispute, as far as the last batch has room."""
    firsts: dict[object, Dispute] = {}
    for dispute in picked:
        firsts.setdefault(picking.sort_of(dispute), dispute)
    calls = {dispute.call for dispute in picked}
    added = {d.call: d for d in map(shrink, list(firsts.values())[:SHRUNK_SORTS]) if d.call not in calls}
    room = -len(picked) % picking.BATCH
    return [*picked, *list(added.values())[:room]]
