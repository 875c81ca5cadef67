"""The measures of selection and abstention, as Dai et al. define them."""

import math
import random
from collections import Counter
from collections.abc import Iterable, Sequence

from pydantic import BaseModel, computed_field

RESAMPLES = 10_000


def ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def cell(labels: Sequence[bool], chosen: int | None) -> str:
    """Which of N1 to N5 a decision falls in."""
    if chosen is None:
        return "n3" if any(labels) else "n5"
    return "n1" if labels[chosen] else "n2" if any(labels) else "n4"


class Matrix(BaseModel):
    """Decisions. With a right sample to be had: selected it (n1), selected a wrong one (n2), abstained (n3).

    With none: selected (n4), abstained (n5).
    """

    n1: int = 0
    n2: int = 0
    n3: int = 0
    n4: int = 0
    n5: int = 0

    @classmethod
    def of(cls, cells: Iterable[str]) -> "Matrix":
        return cls(**Counter(cells))

    @property
    def total(self) -> int:
        return self.n1 + self.n2 + self.n3 + self.n4 + self.n5

    @computed_field
    def reliable_accuracy(self) -> float | None:
        return ratio(self.n1, self.n1 + self.n2 + self.n4)

    @computed_field
    def overall_accuracy(self) -> float | None:
        return ratio(self.n1 + self.n5, self.total)

    @computed_field
    def abstention_rate(self) -> float | None:
        return ratio(self.n3 + self.n5, self.total)

    @computed_field
    def abstention_f1(self) -> float | None:
        """The harmonic mean of n5 / (n3 + n5) and n5 / (n2 + n4 + n5)."""
        return ratio(2 * self.n5, 2 * self.n5 + self.n2 + self.n3 + self.n4)


MEASURES = ("reliable_accuracy", "overall_accuracy", "abstention_rate", "abstention_f1")


def paired_intervals(pairs: Sequence[tuple[str, str]]) -> dict[str, tuple[float, float] | None]:
    """95% percentile intervals for the first method's lead over the second, resampling whole cases, seeded.

    A resample in which either measure is undefined is left out; if most are, there is no interval.
    """
    dice = random.Random(0)
    leads: dict[str, list[float]] = {measure: [] for measure in MEASURES}
    for _ in range(RESAMPLES if pairs else 0):
        first, second = map(Matrix.of, zip(*dice.choices(pairs, k=len(pairs)), strict=True))
        for measure, found in leads.items():
            one, other = getattr(first, measure), getattr(second, measure)
            if one is not None and other is not None:
                found.append(one - other)
    ordered = {measure: sorted(found) for measure, found in leads.items()}
    return {
        measure: (found[int(0.025 * len(found))], found[int(0.975 * len(found))])
        if 2 * len(found) > RESAMPLES
        else None
        for measure, found in ordered.items()
    }


def entropy(sizes: Sequence[int]) -> float:
    """Of a distribution over classes, in nats."""
    total = sum(sizes)
    return sum(size / total * math.log(total / size) for size in sizes)


def normalised_entropy(sizes: Sequence[int]) -> float | None:
    """1 if the classes are equally common, near 0 if one dominates; undefined with none."""
    return None if not sizes else 0.0 if len(sizes) == 1 else entropy(sizes) / math.log(len(sizes))


def variation(masses: Sequence[tuple[float, float]]) -> float | None:
    """One side of the paper's dissociation inequality, from each class's probability and its witnesses'."""
    return ratio(sum((own - matched) ** 2 for own, matched in masses), sum(own**2 for own, _ in masses))


def mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return ratio(sum(known), len(known))
