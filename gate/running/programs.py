"""Samples, witnesses and the body, as programs that can be run."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from gate.running.calls import together
from gate.running.routine import Routine, Task
from gate.sandbox.outcome import Kind, Outcome
from gate.sandbox.values import Arguments, same
from gate.source.samples import Spliced

T = TypeVar("T")

MOST_VOTERS = 8
_CONFUSABLE = frozenset({"bool", "int", "float", "list", "tuple", "set"})
_ENFORCED = _CONFUSABLE - {"float"}  # An int will do for a float.
MISTYPED = Outcome(Kind.CRASH, text="its result is not of the annotated type")
REFUSED = Outcome(Kind.CRASH, text="it rejects an input that the samples accept")


@dataclass(eq=False)
class Sample:
    """Samples of the function itself that are the same but for names and comments. The first of them is run."""

    routine: Routine
    indexes: list[int] = field(default_factory=list)
    spliced: Spliced | None = None
    returns: str = ""

    @property
    def weight(self) -> int:
        return len(self.indexes)

    def run(self, calls: Sequence[Arguments], patience: int = 1) -> Task[list[Outcome]]:
        outcomes = yield from self.routine.ask(calls, patience)
        if self.returns not in _ENFORCED:
            return outcomes
        # A witness takes 1 for True or 6.0 for 6 without complaint, so the annotation has to rule them out.
        wrong = _CONFUSABLE - {self.returns}
        return [MISTYPED if o.value is not None and o.value.kind in wrong else o for o in outcomes]


@dataclass(eq=False)
class Witness:
    """Samples of an inverse or an enumerator that are the same but for names and comments."""

    routine: Routine
    weight: int = 1
    enumerates: bool = False

    @property
    def text(self) -> str:
        return self.routine.program.extra


def agree(first: Outcome, second: Outcome) -> bool:
    """Whether two calls ended the same way."""
    if first.value is None or second.value is None:
        return first.kind is second.kind and first.errors[:1] == second.errors[:1]
    return same(first.value, second.value)


def weight(programs: Iterable[Sample] | Iterable[Witness]) -> int:
    """How many replies of the model some programs stand for."""
    return sum(program.weight for program in programs)


def grouped(behaviours: Mapping[Sample, T], equal: Callable[[T, T], bool]) -> list[list[Sample]]:
    """The samples in groups, heaviest first. Each joins the first group whose first member behaves as it does."""
    groups: list[list[Sample]] = []
    for sample, behaviour in behaviours.items():
        for group in groups:
            if equal(behaviours[group[0]], behaviour):
                group.append(sample)
                break
        else:
            groups.append([sample])
    return sorted(groups, key=lambda group: -weight(group))


@dataclass(frozen=True)
class Vote:
    """What some samples make of one input: the share that reject it, and how most of those do."""

    rejecting: float
    rejection: Outcome | None

    @property
    def valid(self) -> bool:
        return self.rejecting <= 0.5


class Voters:
    """Samples that decide which inputs are valid."""

    def __init__(self, samples: Iterable[Sample]) -> None:
        self.members = sorted(samples, key=lambda sample: (-sample.weight, sample.indexes))[:MOST_VOTERS]

    def votes(self, calls: Sequence[Arguments]) -> Task[list[Vote]]:
        rows = yield from together(member.run(calls, 2) for member in self.members)
        found = []
        for index in range(len(calls)):
            ballots = [(member.weight, row[index]) for member, row in zip(self.members, rows, strict=True)]
            against = [(count, outcome) for count, outcome in ballots if outcome.rejected]
            voting = sum(count for count, outcome in ballots if outcome.rejected or outcome.kind is Kind.VALUE)
            share = sum(count for count, _ in against) / (voting or 1)
            found.append(Vote(share, against[0][1] if against else None))
        return found


@dataclass(eq=False)
class Body(Sample):
    """The code under review. People do not validate as samples are told to, so samples vote on what is valid."""

    voters: Voters = field(default_factory=lambda: Voters(()))

    def run(self, calls: Sequence[Arguments], patience: int = 1) -> Task[list[Outcome]]:
        votes = yield from self.voters.votes(calls)
        valid = [call for call, vote in zip(calls, votes, strict=True) if vote.valid]
        own = iter((yield from super().run(valid, patience)))
        outcomes = []
        for vote in votes:
            if vote.rejection and not vote.valid:
                outcomes.append(vote.rejection)
            else:
                outcome = next(own)
                outcomes.append(REFUSED if outcome.rejected else outcome)
        return outcomes
