"""Adds the scores of single cases up."""

from collections.abc import Sequence
from typing import Literal

from pydantic import BaseModel

from gate.evaluation import metrics
from gate.evaluation.metrics import Matrix
from gate.evaluation.score import TRIANGULATION, Score
from gate.result import Usage


class MethodSummary(BaseModel):
    """`lead` holds the intervals for triangulation's lead over this method, on the cases that both decided."""

    matrix: Matrix
    seconds: float
    tokens: int | None
    lead: dict[str, tuple[float, float] | None]


class BodySummary(BaseModel):
    right: int = 0
    wrong: int = 0
    unlabelled: int = 0
    right_corroborated: int = 0
    wrong_refuted: int = 0
    wrong_passes: int = 0
    wrong_blocks: int = 0


class Variation(BaseModel):
    v_c: float | None
    v_b: float | None


class Summary(BaseModel):
    format: Literal[1] = 1
    results: list[dict[str, str]]
    methods: dict[str, MethodSummary]
    bodies: dict[str, BodySummary]
    correct_under_agreement: dict[str, float | None]
    variation: dict[str, Variation]
    semantic_entropy: float | None
    error_entropy: float | None
    failures: list[str]
    usage: Usage


def _method(scores: Sequence[Score], name: str) -> MethodSummary:
    own = [score for score in scores if name in score.cells]
    pairs = [(score.cells[TRIANGULATION], score.cells[name]) for score in own]
    family = TRIANGULATION if name.startswith("without") else name
    spent = [score.tokens.get("candidates", 0) + score.tokens.get(family, 0) for score in own if score.tokens]
    return MethodSummary(
        matrix=Matrix.of(score.cells[name] for score in own),
        seconds=round(sum(score.seconds.get(name, 0) for score in own), 2),
        tokens=sum(spent) if spent else None,
        lead={} if name == TRIANGULATION else metrics.paired_intervals(pairs),
    )


def _bodies(scores: Sequence[Score], name: str) -> BodySummary:
    seen = [(score.body_label, score.verdicts[name]) for score in scores if name in score.verdicts]
    labels = [label for label, _ in seen]
    return BodySummary(
        right=labels.count(True),
        wrong=labels.count(False),
        unlabelled=labels.count(None),
        right_corroborated=seen.count((True, "corroborated")),
        wrong_refuted=seen.count((False, "refuted")),
        wrong_passes=seen.count((False, "corroborated")),
        wrong_blocks=seen.count((True, "refuted")),
    )


def summarise(scores: Sequence[Score], failures: list[str], usage: Usage) -> Summary:
    def names(field: str) -> list[str]:
        return list(dict.fromkeys(name for score in scores for name in getattr(score, field)))

    def pooled(name: str) -> float | None:
        pairs = [score.agreement[name] for score in scores if name in score.agreement]
        return metrics.ratio(sum(right for right, _ in pairs), sum(agreeing for _, agreeing in pairs))

    def variation(name: str) -> Variation:
        pairs = [score.variation[name] for score in scores if name in score.variation]
        return Variation(v_c=metrics.mean(right for right, _ in pairs), v_b=metrics.mean(wrong for _, wrong in pairs))

    ranked = sorted(names("cells"), key=lambda name: (name != TRIANGULATION, not name.startswith("without")))
    return Summary(
        results=[{"id": score.id, **score.cells, **score.verdicts} for score in scores],
        methods={name: _method(scores, name) for name in ranked},
        bodies={name: _bodies(scores, name) for name in names("verdicts")},
        correct_under_agreement={name: pooled(name) for name in names("agreement")},
        variation={name: variation(name) for name in names("variation")},
        semantic_entropy=metrics.mean(score.entropy for score in scores),
        error_entropy=metrics.mean(score.error_entropy for score in scores),
        failures=failures,
        usage=usage,
    )
