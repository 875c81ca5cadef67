"""Truth values for properties that are checked by running code (Dai et al., appendix "Operational Semantics")."""

import enum
from collections.abc import Sequence

from gate.sandbox.outcome import Kind, Outcome
from gate.sandbox.values import Value


class Truth(enum.IntEnum):
    """In order of severity: a conjunction takes the greatest."""

    TRUE = 0
    ANGELIC = 1  # Cannot be told, and is tolerated in a minority of branches.
    THIN = 2  # Too many branches were angelic, or there were none.
    SLOW = 3  # Demonic for now; more time might decide it.
    DEMONIC = 4  # A program crashed.
    UNDEFINED = 5  # A program rejected a value that the other one produced.
    FALSE = 6

    @property
    def contradicts(self) -> bool:
        return self >= Truth.UNDEFINED


def forall(branches: Sequence[Truth]) -> Truth:
    """True if every branch is true or angelic, and fewer than a third are angelic."""
    worst = max(branches, default=Truth.THIN)
    if worst is not Truth.ANGELIC:
        return worst
    return Truth.TRUE if 3 * branches.count(Truth.ANGELIC) < len(branches) else Truth.THIN


def special(outcome: Outcome) -> Truth:
    """The special value that stands for a call without a result."""
    if outcome.rejected:
        return Truth.UNDEFINED
    return Truth.SLOW if outcome.kind is Kind.TIMEOUT else Truth.DEMONIC


def tolerated(outcomes: Sequence[Outcome]) -> list[Truth]:
    """The branches for test inputs that gave no result: invalid ones are angelic, documented exceptions no branch."""
    kinds = (Kind.VALUE, Kind.DOCUMENTED)
    return [Truth.ANGELIC if o.kind is Kind.INVALID else special(o) for o in outcomes if o.kind not in kinds]


def membership(value: Value, outcome: Outcome) -> Truth:
    answers = outcome.as_answers
    if answers is None:
        return special(outcome)
    if value in answers:
        return Truth.TRUE
    return Truth.FALSE if answers.whole else Truth.ANGELIC
