"""The safeguards that `gate eval` can switch off to measure what each is worth. A real run uses them all."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Levers:
    """Attributes:
    bijective: The conjuncts beyond the round trip, which make a property one-to-one.
    blind: Probing witnesses with changed outputs.
    inputs: Deriving inputs beyond the model's list.
    echo: Leaving out witnesses that search with a forward solution.
    conflict: Abstaining on rival classes and on a lone witness.
    """

    bijective: bool = True
    blind: bool = True
    inputs: bool = True
    echo: bool = True
    conflict: bool = True

    @property
    def quorum(self) -> int:
        """The fewest witnesses that can vouch for a program."""
        return 2 if self.conflict else 1
