"""Decides which inputs are valid, and how far each can be trusted."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from gate.inputs.habits import RANGES, Habits
from gate.running import Task, Voters
from gate.sandbox.values import Arguments, magnitude

_BOUNDS = RANGES | {"sign"}


@dataclass(frozen=True)
class Input:
    """An input that the samples accept.

    Attributes:
        strays: The habits of the given inputs that it breaks.
        doubtful: The samples accept it, but it may break a condition that they do not check. It counts against nobody.
        certain: It counts against a program even if no other program is confirmed on it.
        unanimous: Hardly any sample rejects it, so it may carry a refutation.
    """

    arguments: Arguments
    given: bool = False
    strays: frozenset[str] = frozenset()
    doubtful: bool = False
    certain: bool = True
    unanimous: bool = True

    @property
    def large(self) -> bool:
        """It is larger than any given input, so running out of time on it means nothing."""
        return "above" in self.strays

    @property
    def order(self) -> tuple[bool, tuple[int, Arguments]]:
        return self.large, magnitude(self.arguments)


@dataclass(frozen=True)
class Vetting:
    """Asks samples about inputs. `enforced` are the habits of the given inputs that they were seen to insist on."""

    given: frozenset[Arguments]
    habits: Habits
    enforced: frozenset[str] = frozenset()

    def vet(
        self, inputs: Iterable[Arguments], voters: Voters, *, keep_all: bool = False
    ) -> Task[tuple[list[Input], "Vetting"]]:
        """The inputs that the voters accept, smallest first, and a `Vetting` that has learnt from the others.

        Unless `keep_all`, those that the docstring's wording seems to rule out are dropped too.
        """
        strays = {a: frozenset() if a in self.given else self.habits.broken_by(a) for a in inputs}
        ordered = sorted(strays, key=lambda a: Input(a, strays=strays[a]).order)
        votes = dict(zip(ordered, (yield from voters.votes(ordered)), strict=True))
        enforced = _enforced_by([strays[a] for a, vote in votes.items() if not vote.valid], self.enforced)
        # If no sample was seen to refuse anything, their accepting `f(low=5, high=1)` does not make it valid.
        unchecked = self.habits.spoken_of - enforced if enforced else self.habits.spoken_of | {"relation"}
        # Where the docstring speaks of a lower bound, an order or distinctness, these are surely out of bounds.
        ruled_out = unchecked & ({"order", "distinct", "sign"} if "below" in unchecked else {"order", "distinct"})
        accepted = [
            Input(
                arguments,
                given=arguments in self.given,
                strays=strays[arguments],
                doubtful=bool(strays[arguments] & unchecked),
                certain=not strays[arguments] or (bool(enforced) and strays[arguments] <= RANGES - unchecked),
                unanimous=vote.rejecting < 0.2,
            )
            for arguments, vote in votes.items()
            if vote.valid and (keep_all or not strays[arguments] & ruled_out)
        ]
        return accepted, replace(self, enforced=enforced)


def _enforced_by(rejected: Iterable[frozenset[str]], known: frozenset[str]) -> frozenset[str]:
    """The `known` habits, and those that explain why some inputs were rejected, given the habits that each breaks.

    Samples that refuse n = -1 would refuse any n out of range. And once they have refused `[1, 1]` for its repeat,
    their refusing `[3, 1, 1]` says nothing of unsorted lists.
    """
    enforced = known
    for broken in sorted((habits - {"promise"} for habits in rejected), key=len):
        if not broken & enforced:
            enforced |= _BOUNDS if broken & _BOUNDS else broken
    return enforced
