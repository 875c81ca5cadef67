"""Forms consensus from single agreements by RANSAC: the class with the most programs times witnesses."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from gate.case import METHODS
from gate.running import Sample, Witness, weight
from gate.triangulation import LoadedView, Pairs

P = TypeVar("P", bound=Hashable)
W = TypeVar("W", bound=Hashable)


def classes(agreeing: Mapping[P, frozenset[W]]) -> list[tuple[list[P], frozenset[W]]]:
    """Groups of programs and witnesses in which every program agrees with every witness."""
    seeds = list(dict.fromkeys(witnesses for witnesses in agreeing.values() if witnesses))
    overlaps = dict.fromkeys(one & other for one in seeds for other in seeds)
    return [
        ([program for program, own in agreeing.items() if witnesses <= own], witnesses)
        for witnesses in dict.fromkeys([*seeds, *overlaps])
        if witnesses
    ]


@dataclass(frozen=True)
class Support:
    """A class: programs and witnesses of one view that all agree."""

    pairs: Pairs
    programs: tuple[Sample, ...]
    witnesses: frozenset[Witness]

    @property
    def view(self) -> LoadedView:
        return self.pairs.view

    @property
    def score(self) -> int:
        return weight(self.programs) * weight(self.witnesses)

    @property
    def inverses(self) -> int:
        return weight(witness for witness in self.witnesses if not witness.enumerates)

    def rivals(self, leader: "Support") -> bool:
        """Whether this is support enough to cast doubt on the leader, should the two differ."""
        own = self.witnesses - leader.witnesses
        if weight(witness for witness in own if not witness.enumerates) < 2 and not (
            self.inverses >= 2 and any(witness.enumerates for witness in own)
        ):
            return False
        return 3 * weight(own) >= weight(leader.witnesses) or 4 * weight(self.programs) * weight(own) >= leader.score


def supports(by_view: Sequence[Pairs], samples: Sequence[Sample]) -> list[Support]:
    """Every class of every view: in the order of the methods, and within a method by score."""
    found = []
    for pairs in by_view:
        groups = classes({sample: pairs.agreeing(sample) for sample in samples})
        found += [
            Support(pairs, tuple(programs), witnesses)
            for programs, witnesses in groups
            if not pairs.view.has_enumerators or any(witness.enumerates for witness in witnesses)
        ]
        # Enumerators and inverses that agree are evidence even if no program fits them.
        fitted = set().union(*(witnesses for _, witnesses in groups))
        for enumerators, inverses in classes({e: pairs.partners(e) for e in pairs.matches if e not in fitted}):
            found.append(Support(pairs, (), inverses.union(enumerators)))
    return sorted(
        found,
        key=lambda support: (
            METHODS.index(support.view.method),
            -support.score,
            -weight(support.witnesses),
            [program.indexes for program in support.programs],
        ),
    )


def leader_of(found: Sequence[Support], quorum: int) -> Support | None:
    return next((support for support in found if support.programs and support.inverses >= quorum), None)
