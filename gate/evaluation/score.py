"""Runs every method on one case."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from gate.case import METHODS, Case
from gate.errors import UsageError
from gate.evaluation import baselines, metrics
from gate.evaluation.baselines import Agreement
from gate.sandbox.job import Sandbox
from gate.triangulation.hearing import Hearing
from gate.triangulation.judge import Judge
from gate.triangulation.levers import Levers
from gate.triangulation.parties import Entrant, weight

TRIANGULATION = "triangulation"
PLAIN_REVIEW = "plain-review"
VARIANTS = {TRIANGULATION: Levers(), "without-bijection": Levers(bijective=False)}
LEVERS = {
    "without-probes": Levers(blind=False),
    "without-derived-inputs": Levers(inputs=False),
    "without-echo-rule": Levers(echo=False),
    "without-conflict-rule": Levers(conflict=False),
    "without-any-lever": Levers(blind=False, inputs=False, echo=False, conflict=False),
}

T = TypeVar("T")


@dataclass
class Score:
    """One case.

    Attributes:
        cells: For a stub, each method's cell of the matrix.
        verdicts: For a body, each variant's verdict.
        agreement: For each method, the probability that a sample is right and agrees, and that it agrees.
        variation: For each method of triangulation, V_C and V_B.
    """

    id: str
    body_label: bool | None
    tokens: dict[str, int]
    cells: dict[str, str] = field(default_factory=dict)
    verdicts: dict[str, str] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)
    agreement: dict[str, tuple[float, float]] = field(default_factory=dict)
    variation: dict[str, tuple[float | None, float | None]] = field(default_factory=dict)
    entropy: float | None = None
    error_entropy: float | None = None

    def timed(self, name: str, work: Callable[[], T]) -> T:
        start = time.monotonic()
        result = work()
        self.seconds[name] = self.seconds.get(name, 0) + time.monotonic() - start
        return result


def score_case(case: Case, sandbox: Sandbox, variants: dict[str, Levers]) -> Score:
    score = Score(case.id, case.body_label, case.spent_tokens or {})
    labels = case.labels or []
    for name, levers in variants.items():
        judge = Judge(case, sandbox)  # Anew, so that no variant's time is shortened by another's calls.
        is_stub = judge.subject.function.is_stub
        if is_stub and (case.labels is None or len(labels) != len(case.candidates)):
            raise UsageError(f"case {case.id}: `labels` must hold one boolean for each candidate")
        if failure := judge.subject.load_failure():
            raise UsageError(f"case {case.id}: its module does not load: {failure.text}")
        hearing = score.timed(name, lambda: Hearing(case, judge.subject, levers))  # noqa: B023 - called at once
        result = score.timed(name, lambda: judge.conclude(hearing)).result  # noqa: B023
        if not is_stub:
            score.verdicts[name] = "older-fault" if result.reason == "older-fault" else result.verdict
            continue
        score.cells[name] = metrics.cell(labels, result.candidate)
        if name == TRIANGULATION and labels:
            _compare(score, hearing, labels)
    if score.verdicts and case.review_blocks is not None:  # A review runs nothing, so it never vouches.
        score.verdicts[PLAIN_REVIEW] = "refuted" if case.review_blocks else "abstained"
    return score


def _compare(score: Score, hearing: Hearing, labels: list[bool]) -> None:
    groups = score.timed("plurality", lambda: baselines.equivalence_classes(hearing))
    commonest = groups[0][0].indexes[0] if groups else 0
    score.cells["plurality"] = metrics.cell(labels, commonest)
    score.cells["majority"] = metrics.cell(
        labels, commonest if groups and 2 * weight(groups[0]) >= len(labels) else None
    )
    agreements = {"plurality": baselines.among_samples(groups, len(labels))}
    for key, name in baselines.NAMES.items():
        if baseline := hearing.case.baselines.get(key):
            agreements[name] = score.timed(name, lambda: baselines.agreement(hearing, key, baseline))  # noqa: B023
            score.cells[name] = metrics.cell(labels, agreements[name].ransac())

    def is_right(group: list[Entrant]) -> bool:
        return 2 * sum(labels[index] for entrant in group for index in entrant.indexes) > weight(group)

    for method in METHODS:
        if found := _of_method(hearing, method):
            agreements[method] = found
            masses = [(group, weight(group) / len(labels), max(map(found.share, group))) for group in groups]
            right, wrong = (
                [(own, their) for g, own, their in masses if their and is_right(g) is side] for side in (True, False)
            )
            score.variation[method] = metrics.variation(right), metrics.variation(wrong)
    score.agreement["unconditional"] = (sum(labels) / len(labels), 1.0)
    for name, agreement in agreements.items():
        shares = {
            index: agreement.share(entrant) / len(labels) for entrant in hearing.drawn for index in entrant.indexes
        }
        score.agreement[name] = (sum(share for index, share in shares.items() if labels[index]), sum(shares.values()))

    unusable = [1] * (len(labels) - weight(hearing.drawn))
    score.entropy = metrics.entropy([*map(weight, groups), *unusable])
    score.error_entropy = metrics.normalised_entropy([*(weight(g) for g in groups if not is_right(g)), *unusable])


def _of_method(hearing: Hearing, method: str) -> Agreement | None:
    trials = [trial for trial in hearing.trials if trial.view.method == method]
    agreeing: dict[Entrant, frozenset[tuple[object, int]]] = {
        entrant: frozenset((w, w.weight) for trial in trials for w in trial.agreeing(entrant) if not w.enumerates)
        for entrant in hearing.drawn
    }
    return Agreement(agreeing, sum(len(trial.view.inverses.samples) for trial in trials)) if trials else None
