"""What was seen of a body. With the rulings, it is all that a verdict rests on."""

from dataclasses import dataclass

from gate.bodies.disputes import Dispute
from gate.sandbox.values import Arguments
from gate.selection import Doubt, Support
from gate.source.branches import Branch


@dataclass(frozen=True)
class Examination:
    """What was seen of a body.

    Attributes:
        batches: The disputes that were picked, in the groups that are put to the model together.
        backing: The witnesses that agree with the body, on all calls or on all that are not in dispute.
        confirmed: The calls on which those witnesses bear the body out.
        doubt: A reason not to vouch for the body, whatever becomes of the disputes.
        unreached: The branches that no checked call reached, by index, other than those only invalid calls reach.
    """

    batches: tuple[tuple[Dispute, ...], ...] = ()
    backing: Support | None = None
    confirmed: frozenset[Arguments] = frozenset()
    doubt: Doubt | None = None
    branches: tuple[Branch, ...] = ()
    unreached: frozenset[int] = frozenset()

    @property
    def disputes(self) -> list[Dispute]:
        return [dispute for batch in self.batches for dispute in batch]
