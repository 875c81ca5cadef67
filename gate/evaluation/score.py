"""Runs every method on one case."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from gate.case import METHODS, Case
from gate.errors import UsageError
from gate.evaluation import baselines, metrics
from gate.evaluation.baselines import Backers
from gate.judge import Judge
from gate.running import Sample, load_failure, weight
from gate.sandbox.job import Sandbox
from gate.selection import Agreement, find_agreement, run_samples
from gate.triangulation import Levers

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
        is_stub = judge.bench.function.is_stub
        if is_stub and (case.labels is None or len(labels) != len(case.candidates)):
            raise UsageError(f"case {case.id}: `labels` must hold one boolean for each candidate")
        if failure := load_failure(judge.bench):
            raise UsageError(f"case {case.id}: its module does not load: {failure.text}")
        agreement = score.timed(name, lambda: find_agreement(run_samples(case, judge.bench, levers)))  # noqa: B023 - called at once
        result = score.timed(name, lambda: judge.conclude(agreement)).result  # noqa: B023
        if not is_stub:
            score.verdicts[name] = "older-fault" if result.reason == "older-fault" else result.verdict
            continue
        score.cells[name] = metrics.cell(labels, result.candidate)
        if name == TRIANGULATION and labels:
            _compare(score, agreement, labels)
    if score.verdicts and case.review_blocks is not None:  # A review runs nothing, so it never vouches.
        score.verdicts[PLAIN_REVIEW] = "refuted" if case.review_blocks else "abstained"
    return score


def _compare(score: Score, agreement: Agreement, labels: list[bool]) -> None:
    groups = score.timed("plurality", lambda: baselines.equivalence_classes(agreement))
    commonest = groups[0][0].indexes[0] if groups else 0
    score.cells["plurality"] = metrics.cell(labels, commonest)
    score.cells["majority"] = metrics.cell(
        labels, commonest if groups and 2 * weight(groups[0]) >= len(labels) else None
    )
    by_method = {"plurality": baselines.among_samples(groups, len(labels))}
    for key, name in baselines.NAMES.items():
        if baseline := agreement.runs.case.baselines.get(key):
            by_method[name] = score.timed(name, lambda: baselines.backers(agreement, key, baseline))  # noqa: B023
            score.cells[name] = metrics.cell(labels, by_method[name].ransac())

    def is_right(group: list[Sample]) -> bool:
        return 2 * sum(labels[index] for sample in group for index in sample.indexes) > weight(group)

    for method in METHODS:
        if found := _of_method(agreement, method):
            by_method[method] = found
            masses = [(group, weight(group) / len(labels), max(map(found.share, group))) for group in groups]
            right, wrong = (
                [(own, their) for g, own, their in masses if their and is_right(g) is side] for side in (True, False)
            )
            score.variation[method] = metrics.variation(right), metrics.variation(wrong)
    score.agreement["unconditional"] = (sum(labels) / len(labels), 1.0)
    for name, backers in by_method.items():
        shares = {
            index: backers.share(sample) / len(labels) for sample in agreement.runs.drawn for index in sample.indexes
        }
        score.agreement[name] = (sum(share for index, share in shares.items() if labels[index]), sum(shares.values()))

    unusable = [1] * (len(labels) - weight(agreement.runs.drawn))
    score.entropy = metrics.entropy([*map(weight, groups), *unusable])
    score.error_entropy = metrics.normalised_entropy([*(weight(g) for g in groups if not is_right(g)), *unusable])


def _of_method(agreement: Agreement, method: str) -> Backers | None:
    by_view = [pairs for pairs in agreement.by_view if pairs.view.method == method]
    agreeing: dict[Sample, frozenset[tuple[object, int]]] = {
        sample: frozenset((w, w.weight) for pairs in by_view for w in pairs.agreeing(sample) if not w.enumerates)
        for sample in agreement.runs.drawn
    }
    return Backers(agreeing, sum(len(pairs.view.spec.inverses.samples) for pairs in by_view)) if by_view else None
