"""The programs on the two sides of a triangulation."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from gate.sandbox.outcome import Kind, Outcome
from gate.sandbox.values import Arguments
from gate.source.samples import Spliced
from gate.triangulation.calls import Routine, Task, together
from gate.triangulation.lens import Claim
from gate.triangulation.logic import Truth, membership

T = TypeVar("T")

JURY_SIZE = 8
_CONFUSABLE = frozenset({"bool", "int", "float", "list", "tuple", "set"})
_ENFORCED = _CONFUSABLE - {"float"}  # An int will do for a float.
MISTYPED = Outcome(Kind.CRASH, text="its result is not of the annotated type")
REFUSED = Outcome(Kind.CRASH, text="it rejects an input that the samples accept")


@dataclass(eq=False)
class Entrant:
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

    def testify(self, claims: Sequence[Claim], patience: int = 1) -> Task[list[Truth]]:
        """Whether the witness bears each claim out."""
        if self.enumerates:
            calls, members = [claim.point.values for claim in claims], [claim.output for claim in claims]
        else:
            calls, members = [claim.question for claim in claims], [claim.point.hidden for claim in claims]
        truths = list(map(membership, members, (yield from self.routine.ask(calls, patience))))
        if Truth.TRUE in truths:
            self.routine.proved_helpful()
        return truths


def weight(parties: Iterable[Entrant] | Iterable[Witness]) -> int:
    return sum(party.weight for party in parties)


def grouped(behaviours: Mapping[Entrant, T], equal: Callable[[T, T], bool]) -> list[list[Entrant]]:
    """The entrants in groups, heaviest first. Each joins the first group whose first member behaves as it does."""
    groups: list[list[Entrant]] = []
    for entrant, behaviour in behaviours.items():
        for group in groups:
            if equal(behaviours[group[0]], behaviour):
                group.append(entrant)
                break
        else:
            groups.append([entrant])
    return sorted(groups, key=lambda group: -weight(group))


@dataclass(frozen=True)
class Opinion:
    """What some samples make of one input: the share that reject it, and how most of those do."""

    rejecting: float
    rejection: Outcome | None

    @property
    def valid(self) -> bool:
        return self.rejecting <= 0.5


class Jury:
    """Samples that decide which inputs are valid."""

    def __init__(self, entrants: Iterable[Entrant]) -> None:
        self.members = sorted(entrants, key=lambda entrant: (-entrant.weight, entrant.indexes))[:JURY_SIZE]

    def opinions(self, calls: Sequence[Arguments]) -> Task[list[Opinion]]:
        rows = yield from together(member.run(calls, 2) for member in self.members)
        found = []
        for index in range(len(calls)):
            votes = [(member.weight, row[index]) for member, row in zip(self.members, rows, strict=True)]
            against = [(count, outcome) for count, outcome in votes if outcome.rejected]
            voting = sum(count for count, outcome in votes if outcome.rejected or outcome.kind is Kind.VALUE)
            share = sum(count for count, _ in against) / (voting or 1)
            found.append(Opinion(share, against[0][1] if against else None))
        return found


@dataclass(eq=False)
class Body(Entrant):
    """The code under review. People do not validate as samples are told to, so the jury says what is valid."""

    jury: Jury = field(default_factory=lambda: Jury(()))

    def run(self, calls: Sequence[Arguments], patience: int = 1) -> Task[list[Outcome]]:
        opinions = yield from self.jury.opinions(calls)
        valid = [call for call, opinion in zip(calls, opinions, strict=True) if opinion.valid]
        own = iter((yield from super().run(valid, patience)))
        outcomes = []
        for opinion in opinions:
            if opinion.rejection and not opinion.valid:
                outcomes.append(opinion.rejection)
            else:
                outcome = next(own)
                outcomes.append(REFUSED if outcome.rejected else outcome)
        return outcomes
