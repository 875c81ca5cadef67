"""The result for a written body, and what a model would have to be asked to make it final."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gate import selection
from gate.bodies import findings
from gate.bodies.examination import Examination
from gate.bodies.examiner import Examiner
from gate.bodies.questions import question_of
from gate.bodies.verdict import Decision, Rulings, decide
from gate.case import Case, Question
from gate.lazy import cached_property
from gate.result import Result, Unreached
from gate.running import Sample
from gate.sandbox.job import Mode
from gate.sandbox.values import Arguments
from gate.selection import Agreement, Doubt, evidence, suggestion
from gate.source.effects import Effect
from gate.wording import cite_miss


@dataclass(frozen=True)
class Wanted:
    """What the verdict on a body still waits for.

    Attributes:
        questions: Disputes to rule on, each until it has `draws` rulings.
        challenge: Calls from a challenger could change the verdict.
    """

    questions: tuple[Question, ...] = ()
    draws: int = 0
    challenge: bool = False


def _may_change(decision: Decision) -> bool:
    """Whether all is ruled on, and more calls could still change the verdict."""
    return not decision.waiting and (decision.fault is None or decision.fault.dispute.older)


class BodyJudge:
    """Judges one body against one agreement, again each time that the case has gained rulings or challenges."""

    def __init__(self, agreement: Agreement, choice: Sample | Doubt, place: Result) -> None:
        self._agreement = agreement
        self._bench = agreement.runs.bench
        self._place = place
        self._body = self._bench.body()
        self._reference = choice if isinstance(choice, Sample) else None
        self._fallback = choice if isinstance(choice, Doubt) else Doubt("no-agreement")
        # gate's own suggestion was vouched for by its witnesses. Once it is committed, it needs nothing more.
        is_suggestion = self._reference is not None and self._bench.is_the_body(self._reference)
        self._is_ruled = agreement.runs.case.rulings is not None and not is_suggestion
        self._first: Examination | None = None
        self._challenged: Examination | None = None

    @property
    def backing_witnesses(self) -> int:
        return self._first.backing.inverses if self._first and self._first.backing else 0

    def judge(self, case: Case) -> tuple[Result, Wanted]:
        """A failed example decides, unless the fault is older or the sandbox's: then a new one is looked for."""
        early = self.before_disputes()
        if early.reason == "fails-example" or early.verdict == "skipped":
            return early, Wanted()
        result, wanted = self._by_disputes(case)
        is_new_fault = result.verdict == "refuted" and result.reason != "older-fault"
        return result if is_new_fault else self._by_examples or result, wanted

    def before_disputes(self) -> Result:
        """The result as far as the given inputs' effects and the docstring's examples show it."""
        if self._effect:
            return self._skipped(self._effect)
        return self._by_examples or self._place.but(verdict="abstained", reason=self._fallback.reason)

    @cached_property
    def _effect(self) -> Effect | None:
        return self._effect_seen(self._agreement.runs.given)

    def _effect_seen(self, calls: Sequence[Arguments], mode: Mode = "value") -> Effect | None:
        """A case that is judged by its witnesses alone keeps its verdict."""
        if self._agreement.runs.case.rulings is None:
            return None
        return self._bench.effect_seen(calls, mode=mode)

    def _skipped(self, effect: Effect) -> Result:
        return self._place.but(verdict="skipped", reason=effect.reason, detail=effect.detail)

    @cached_property
    def _by_examples(self) -> Result | None:
        lesser = None
        for miss in self._agreement.runs.examples.misses(self._body):
            example = cite_miss(self._bench.function, self._agreement.runs.case.module, miss)
            refuted = self._place.but(verdict="refuted", counterexample=example)
            if lack := self._bench.lack(*miss.steps, mode="example"):
                lesser = lesser or self._place.but(
                    verdict="abstained", reason="sandbox-limit", detail=f"it lacks {lack}"
                )
            elif effect := self._effect_seen(miss.steps, mode="example"):
                return self._skipped(effect)
            elif miss.older:
                lesser = lesser or refuted.but(reason="older-fault")
            else:
                return refuted.but(reason="fails-example", **self._replacement())
        return lesser

    @cached_property
    def _examiner(self) -> Examiner:
        return Examiner(self._agreement, self._body, self._reference, for_rulings=self._is_ruled)

    def _by_disputes(self, case: Case) -> tuple[Result, Wanted]:
        if not self._agreement.runs.given or not case.candidates:
            return self._abstained(self._fallback), Wanted()
        examination = self._first = self._first or self._examiner.examine()
        if self._body.routine.failure and not self._body.routine.finished:
            return self._abstained(Doubt("sandbox-limit", detail=self._body.routine.failure.text)), Wanted()
        if effect := self._effect_seen([dispute.call for dispute in examination.disputes]):
            return self._skipped(effect), Wanted()
        decision = self._decide(examination, case)
        # The challenger has read the body, so its calls come last: they cannot undo what the others have shown.
        if _may_change(decision) and case.challenges and self._challenged is None:
            self._challenged = self._examiner.examine_further(self._bench.inputs(case.challenges))
        if _may_change(decision) and self._challenged:
            examination, decision = self._challenged, self._decide(self._challenged, case)
        # A stored refutation must not depend on a later release deriving its call again.
        if decision.fault is None and (lost := self._ruled_but_not_found(case)):
            examination = self._examiner.examine_further(lost)
            decision = self._decide(examination, case)
        if decision.fault and (effect := self._effect_seen([decision.fault.dispute.call])):
            return self._skipped(effect), Wanted()
        questions = tuple(question_of(self._bench.function, dispute) for dispute in decision.waiting)
        challenge = (
            _may_change(decision) and self._is_ruled and case.challenges is None and bool(self._agreement.runs.running)
        )
        return self._result(case, examination, decision), Wanted(questions, decision.draws, challenge)

    def _ruled_but_not_found(self, case: Case) -> list[Arguments]:
        picked = self._examiner.picked
        ruled = (question.call_arguments() for question in case.rulings or ())
        return [call for call in ruled if call is not None and call not in picked]

    def _decide(self, examination: Examination, case: Case) -> Decision:
        rulings: Rulings = {q.key: q.rulings for q in case.rulings or ()} if self._is_ruled else None
        return decide(examination, rulings, self._bench.function.documentation, self._fallback)

    def _replacement(self) -> dict[str, Any]:
        return suggestion(self._agreement, self._reference) if self._reference else {}

    def _abstained(self, doubt: Doubt) -> Result:
        split = None if doubt.reason == "unreached-code" else selection.split(self._agreement, doubt.call, self._body)
        return self._place.but(verdict="abstained", reason=doubt.reason, detail=doubt.detail, split=split)

    def _result(self, case: Case, examination: Examination, decision: Decision) -> Result:
        if fault := decision.fault:
            example = findings.counterexample(self._bench.function, case.module, fault)
            refuted = self._place.but(verdict="refuted", reason=fault.reason, counterexample=example)
            if self._reference is None or fault.dispute.older:
                return refuted
            is_right_there = findings.behaves_as_expected(self._agreement, self._reference, fault.dispute)
            return refuted.but(**self._replacement()) if is_right_there else refuted
        notes = {
            "unreached": [Unreached(line=branch.line, code=branch.text) for branch in decision.unreached] or None,
            "open_call": findings.open_call(self._bench, self._body, decision.left_open),
        }
        backing = examination.backing
        if decision.doubt or backing is None:
            return self._abstained(decision.doubt or self._fallback).but(**notes)
        return self._place.but(
            verdict="corroborated",
            reason="witnesses-agree",
            method=backing.view.method,
            candidate=min((sample.indexes[0] for sample in backing.programs[1:]), default=None),
            evidence=evidence(self._agreement, backing, backing.programs[0]),
            **notes,
        )
