"""The verdict on a case. It depends on the case alone, so a replay needs no model."""

import re
from dataclasses import dataclass
from typing import Any

from gate.case import Case, View
from gate.result import Evidence, Result, Verdict
from gate.sandbox.job import Mode, Sandbox
from gate.sandbox.outcome import Kind, Outcome
from gate.sandbox.values import Arguments
from gate.source.functions import Function
from gate.triangulation import citing, diagnosis
from gate.triangulation.body import judge_body, missing_exception
from gate.triangulation.choice import Doubt, choose
from gate.triangulation.consensus import Support
from gate.triangulation.hearing import Hearing
from gate.triangulation.levers import Levers
from gate.triangulation.parties import Body, Entrant, weight
from gate.triangulation.refutation import Fault
from gate.triangulation.subject import Subject

CLEAR_LEAD = 3
OVERWHELMING = 8
SHOWN_WITNESS_CHARS = 2000


@dataclass(frozen=True)
class Finding:
    """A verdict, and what it says about drawing more samples.

    Attributes:
        settled: More samples cannot reasonably change the verdict.
        led: Some class of samples has enough witnesses.
        promising: The indexes of the views in which some pair agrees.
        too_large: The indexes of the views that may work on smaller inputs.
    """

    result: Result
    settled: bool = False
    led: bool = False
    promising: frozenset[int] = frozenset()
    too_large: frozenset[int] = frozenset()


class Judge:
    """Judges one function, again each time that its case has grown."""

    def __init__(self, case: Case, sandbox: Sandbox, function: Function | None = None) -> None:
        self.subject = Subject(case, sandbox, function)
        self._function = self.subject.function
        self._place = {"id": case.id, "path": case.path, "line": self._function.node.lineno, "function": case.function}

    def _result(self, verdict: Verdict, reason: str, **details: Any) -> Result:
        return Result.model_validate({**self._place, "verdict": verdict, "reason": reason, **details})

    def decide(self, case: Case, levers: Levers = Levers()) -> Finding:  # noqa: B008 - frozen
        if failure := self.subject.load_failure():
            return Finding(self._unloadable(failure), settled=True)
        return self.conclude(Hearing(case, self.subject, levers))

    def conclude(self, hearing: Hearing) -> Finding:
        leader = hearing.leader
        choice = choose(hearing, leader) if leader else diagnosis.diagnose(hearing)
        result = self._of_stub(hearing, choice) if self._function.is_stub else self._of_body(hearing, choice)
        indexes = {id(view): index for index, view in enumerate(hearing.case.views)}

        def where(views: list[View]) -> frozenset[int]:
            return frozenset(indexes[id(view)] for view in views)

        return Finding(
            result,
            settled=bool(hearing.case.candidates) and _is_settled(hearing, choice, result),
            led=leader is not None,
            promising=where([support.trial.view for support in hearing.supports]),
            too_large=where([trial.view for trial in hearing.trials if trial.is_inconclusive(hearing.entrants)]),
        )

    def _unloadable(self, failure: Outcome) -> Result:
        missing = re.search(r"No module named '([^']+)'", failure.text) if "ImportError" in failure.errors else None
        if missing:
            return self._result("skipped", "missing-dependency", detail=missing[1])
        return self._result("skipped", "import-failed", detail=": ".join([*failure.errors[:1], failure.text]))

    def _abstain(self, hearing: Hearing, doubt: Doubt, body: Body | None = None) -> Result:
        split = diagnosis.split(hearing, doubt.call, body)
        return self._result("abstained", doubt.reason, detail=doubt.detail, split=split)

    def _of_stub(self, hearing: Hearing, choice: Entrant | Doubt) -> Result:
        if isinstance(choice, Doubt):
            return self._abstain(hearing, choice)
        return self._result("selected", "witnesses-agree", **_suggestion(hearing, choice))

    def _refute(self, reason: str, *calls: Arguments, mode: Mode = "value", **details: Any) -> Result:
        """Every refutation is made here, so that none rests on something that the sandbox lacks."""
        if lack := self.subject.lack(*calls, mode=mode):
            return self._result("abstained", "sandbox-limit", detail=f"it lacks {lack}")
        return self._result("refuted", reason, **details)

    def _of_body(self, hearing: Hearing, choice: Entrant | Doubt) -> Result:
        """A failed example decides, unless the fault is older or the sandbox's: then a new one is looked for."""
        replacement = _suggestion(hearing, choice) if isinstance(choice, Entrant) else {}
        lesser = None
        for miss in hearing.examiner.misses(self.subject.body()):
            example = citing.cite_miss(self._function, hearing.case.module, miss)
            reason = "older-fault" if miss.older else "fails-example"
            result = self._refute(reason, *miss.steps, mode="example", counterexample=example, **replacement)
            if result.reason == "fails-example":
                return result
            lesser = lesser or result
        result = self._by_witnesses(hearing, choice)
        return lesser if lesser and result.verdict != "refuted" else result

    def _by_witnesses(self, hearing: Hearing, choice: Entrant | Doubt) -> Result:
        function, module, body = self._function, hearing.case.module, self.subject.body()
        reference = choice if isinstance(choice, Entrant) else None
        replacement = _suggestion(hearing, reference) if reference else {}
        found = judge_body(hearing, body, reference)
        if body.routine.failure and not body.routine.finished:
            return self._abstain(hearing, Doubt("sandbox-limit", detail=body.routine.failure.text))
        if isinstance(found, Support):
            found = missing_exception(hearing, body) or found
        if isinstance(found, Fault) and reference:
            reason = "contradicts-witnesses" if found.expected.value else "missing-exception"
            example = citing.cite_fault(function, module, found)
            return self._refute(reason, found.call, counterexample=example, **replacement)
        if isinstance(found, Support):
            fellows = [program.indexes[0] for program in found.programs if program is not body]
            evidence, method = _evidence(hearing, found, body), found.trial.view.method
            candidate = min(fellows, default=None)
            return self._result(
                "corroborated", "witnesses-agree", method=method, candidate=candidate, evidence=evidence
            )
        if isinstance(found, Fault):
            found = Doubt("exception-unclear", found.call)
        return self._abstain(hearing, found or (choice if isinstance(choice, Doubt) else Doubt("no-agreement")), body)


def _is_settled(hearing: Hearing, choice: Entrant | Doubt, result: Result) -> bool:
    """The stopping rule. A body can only end sampling sooner, so its run needs no sample that its stub's run lacked."""
    leader = hearing.leader
    if isinstance(choice, Doubt) or leader is None:
        backed = result.verdict == "corroborated" and result.evidence and result.evidence.witnesses >= OVERWHELMING
        futile = isinstance(choice, Doubt) and choice.reason in ("no-inputs", "unsafe-samples")
        return bool(backed) or futile or result.reason == "fails-example"
    if leader.inverses >= OVERWHELMING and weight(leader.programs) >= 2:
        return True
    clear = min(weight(leader.programs), leader.inverses) >= CLEAR_LEAD
    return clear and hearing.rival(leader, choice, hearing.inputs, slight=True) is None


def _suggestion(hearing: Hearing, chosen: Entrant) -> dict[str, Any]:
    assert hearing.leader and chosen.spliced
    return {
        "method": hearing.leader.trial.view.method,
        "candidate": chosen.indexes[0],
        "code": chosen.spliced.code,
        "edit": chosen.spliced.edit,
        "evidence": _evidence(hearing, hearing.leader, chosen),
    }


def _evidence(hearing: Hearing, support: Support, program: Entrant) -> Evidence:
    trial, view = support.trial, support.trial.view
    confirmed = trial.confirmed[program]
    given = len(confirmed.intersection(hearing.given))
    outcomes = zip(hearing.given, hearing.runner.run(program.run(hearing.given)), strict=True)
    rejected = next((call for call, outcome in outcomes if outcome.kind is Kind.INVALID), None)
    shown = min((w for w in support.witnesses if not w.enumerates), key=lambda w: (-w.weight, len(w.text), w.text))
    return Evidence(
        samples=weight(support.programs),
        samples_drawn=len(hearing.case.candidates),
        witnesses=weight(support.witnesses),
        witnesses_drawn=len(view.inverses.samples) + len(view.enumerators.samples if view.enumerators else ()),
        inputs=given,
        derived_inputs=len(confirmed) - given,
        echoes=hearing.echoes,
        blind=weight(trial.blind),
        rejected=citing.brief(citing.call_text(hearing.subject.function, rejected)) if rejected else None,
        witness=shown.text if len(shown.text) <= SHOWN_WITNESS_CHARS else None,
    )
