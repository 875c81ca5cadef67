"""Takes one function's case from empty to final: judge it, ask the model for what it lacks, and judge it again."""

import contextlib
from collections.abc import Callable

from gate.case import Case, Mend
from gate.errors import ModelError
from gate.judge import Finding, Judge
from gate.result import Result
from gate.sampling.asking import Asker
from gate.sampling.sampler import Sampler
from gate.source.functions import Function


class Rounds:
    """`case` and `result` are the latest, also after a failure.

    `changed_calls` gives the inputs on which the base differs from a version of the function.
    """

    def __init__(
        self,
        case: Case,
        judge: Judge,
        sampler: Sampler,
        asker: Asker,
        say: Callable[[str], None],
        changed_calls: Callable[[Function], list[str] | None] = lambda function: None,
    ) -> None:
        self.case = case if judge.bench.function.is_stub else case.model_copy(update={"rulings": []})
        self.result: Result | None = None
        self.judge = judge
        self._sampler = sampler
        self._asker = asker
        self._say = say
        self._changed_calls = changed_calls

    def run(self) -> Result:
        # The empty case shows whether the sandbox works and the module imports, before anything is paid for.
        finding = self._judged(self.case)
        while not finding.settled:
            self._say("sampling")
            if (grown := self._sampler.more(self.case, finding)) is None:
                break
            self._say(f"judging {len(grown.candidates)} samples")
            self.case = grown
            finding = self.judge.between_rounds(grown)
            self.result = finding.result
        finding = self._judged(self.case)
        while answered := self._answered(self.judge, self.case, finding):
            finding = self._judged(answered)
        if self._asker.may_send_code and finding.result.verdict == "refuted" and finding.result.reason != "older-fault":
            with contextlib.suppress(ModelError):  # The refutation stands without a fix.
                finding = self._mended(finding)
        return finding.result

    def _judged(self, case: Case) -> Finding:
        self.case = case
        finding = self.judge.decide(case)
        self.result = finding.result
        return finding

    def _answered(self, judge: Judge, case: Case, finding: Finding) -> Case | None:
        """The case with the rulings or the challenges that the finding waits for; `None` if it waits for nothing."""
        wanted = finding.wanted
        if wanted.questions:
            self._say("asking for rulings")
            rulings = self._asker.rule(case.rulings or [], wanted.questions, wanted.draws)
            return case.model_copy(update={"rulings": rulings})
        if wanted.challenge and self._asker.may_send_code:
            self._say("asking for challenges")
            return case.model_copy(update={"challenges": self._asker.challenge(judge.bench.function)})
        return None

    def _mended(self, refutation: Finding) -> Finding:
        """Ask for the smallest fix and judge it like any other body, so that committing it takes no request."""
        fault = refutation.result.counterexample
        # With no witnesses that agree with anything, no fix can be corroborated.
        if fault is None or not refutation.led:
            return refutation
        self._say("asking for a fix")
        mend = Mend(code=self._asker.mend(fault))
        if (found := self.judge.of_mend(self.case, mend)) is None:
            return refutation
        mended, judge = found
        mend = Mend(code=mend.code, changed_calls=self._changed_calls(judge.bench.function))
        case = mended.case(self.case, mend)
        while (finding := judge.decide(case)).result.verdict == "corroborated" or finding.wanted.questions:
            if (answered := self._answered(judge, case, finding)) is None:
                break
            case = answered
        judged = mend.model_copy(update={"rulings": case.rulings or [], "challenges": case.challenges})
        return self._judged(self.case.model_copy(update={"mend": judged}))
