"""The verdict on a case. It depends on the case alone, so a replay needs no model."""

import re
from dataclasses import dataclass, field, replace

from gate import selection
from gate.bodies import BodyJudge, Mended, Wanted, read_mend
from gate.case import Case, Mend, View
from gate.result import Result
from gate.running import Sample, Workbench, load_failure, weight
from gate.sandbox.job import Sandbox
from gate.sandbox.outcome import Outcome
from gate.selection import Agreement, Doubt, choose, find_agreement, run_samples, suggestion
from gate.source.functions import Function
from gate.triangulation import Levers

CLEAR_LEAD = 3
OVERWHELMING = 8


@dataclass(frozen=True)
class Finding:
    """A verdict, and what it says about drawing more samples.

    Attributes:
        settled: More samples cannot reasonably change the verdict.
        led: Some class of samples has enough witnesses.
        promising: The indexes of the views in which some pair agrees.
        too_large: The indexes of the views that may work on smaller inputs.
        wanted: What the verdict on a body waits for, once there are samples enough.
    """

    result: Result
    settled: bool = False
    led: bool = False
    promising: frozenset[int] = frozenset()
    too_large: frozenset[int] = frozenset()
    wanted: Wanted = field(default_factory=Wanted)


@dataclass(frozen=True)
class _Judged:
    """What follows from a case's samples and witnesses. It is kept while the case gains only rulings."""

    agreement: Agreement
    choice: Sample | Doubt
    body: BodyJudge | None


class Judge:
    """Judges one function, again each time that its case has grown."""

    def __init__(
        self, case: Case, sandbox: Sandbox, function: Function | None = None, like: Workbench | None = None
    ) -> None:
        self.bench = Workbench(case, sandbox, function, like)
        self._sandbox = sandbox
        self._function = self.bench.function
        line = self._function.node.lineno
        self._place = Result(id=case.id, path=case.path, line=line, function=case.function, verdict="error", reason="")
        self._judged: _Judged | None = None
        self._latest: tuple[Case, Levers, Finding] | None = None
        self._mends: dict[str, tuple[Mended, Judge] | None] = {}

    def decide(self, case: Case, levers: Levers = Levers()) -> Finding:  # noqa: B008 - frozen
        if failure := load_failure(self.bench, case.candidates):
            return Finding(self._unloadable(failure), settled=True)
        unmended = case.model_copy(update={"mend": None, "change_call": None})
        if self._latest is None or self._latest[:2] != (unmended, levers):
            self._latest = unmended, levers, self._in_full(self._of_samples(case, levers), case)
        return self._with_mend(self._latest[2], case, levers)

    def between_rounds(self, case: Case) -> Finding:
        """As much of `decide` as says whether to draw more samples. Mostly that spares the search for disputes."""
        if load_failure(self.bench, case.candidates):
            return self.decide(case)
        judged = self._of_samples(case, Levers())
        if judged.body is None or _body_could_settle_it(judged):
            return self.decide(case)
        return self._finding(judged, judged.body.before_disputes(), Wanted())

    def conclude(self, agreement: Agreement) -> Finding:
        return self._in_full(self._begin(agreement), agreement.runs.case)

    def of_mend(self, case: Case, mend: Mend) -> tuple[Mended, "Judge"] | None:
        """The body with the mend in it and a judge for that, if the mend can be used."""
        if mend.code not in self._mends:
            self._mends[mend.code] = None
            if mended := read_mend(self.bench, mend.code):
                self._mends[mend.code] = mended, Judge(mended.case(case, mend), self._sandbox, like=self.bench)
        return self._mends[mend.code]

    def _with_mend(self, finding: Finding, case: Case, levers: Levers) -> Finding:
        """A refutation suggests the mend in place of a sample, if the mended body is corroborated."""
        if case.mend is None or finding.result.verdict != "refuted" or not (found := self.of_mend(case, case.mend)):
            return finding
        mended, judge = found
        verdict = judge.decide(mended.case(case, case.mend), levers).result
        if verdict.verdict != "corroborated":
            return finding
        fix = {"code": mended.code, "edit": mended.edit, "method": verdict.method, "evidence": verdict.evidence}
        return replace(finding, result=finding.result.but(candidate=None, **fix))

    def _of_samples(self, case: Case, levers: Levers) -> _Judged:
        if self._judged is None or not _has_same_samples(self._judged.agreement, case, levers):
            self._judged = self._begin(find_agreement(run_samples(case, self.bench, levers)))
        return self._judged

    def _begin(self, agreement: Agreement) -> _Judged:
        choice = choose(agreement, agreement.leader) if agreement.leader else selection.diagnose(agreement)
        return _Judged(agreement, choice, None if self._function.is_stub else BodyJudge(agreement, choice, self._place))

    def _in_full(self, judged: _Judged, case: Case) -> Finding:
        if judged.body:
            return self._finding(judged, *judged.body.judge(case))
        return self._finding(judged, self._of_stub(judged.agreement, judged.choice), Wanted())

    def _finding(self, judged: _Judged, result: Result, wanted: Wanted) -> Finding:
        agreement = judged.agreement
        has_samples = bool(agreement.runs.case.candidates)
        indexes = {id(view): index for index, view in enumerate(agreement.runs.case.views)}

        def where(views: list[View]) -> frozenset[int]:
            return frozenset(indexes[id(view)] for view in views)

        return Finding(
            result,
            settled=result.verdict == "skipped" or (has_samples and _is_settled(judged, result)),
            led=agreement.leader is not None,
            promising=where([support.view.spec for support in agreement.supports]),
            too_large=where(
                [
                    pairs.view.spec
                    for pairs in agreement.by_view
                    if pairs.may_work_on_smaller_inputs(agreement.runs.samples)
                ]
            ),
            wanted=wanted,
        )

    def _unloadable(self, failure: Outcome) -> Result:
        missing = re.search(r"No module named '([^']+)'", failure.text) if "ImportError" in failure.errors else None
        if missing:
            return self._place.but(verdict="skipped", reason="missing-dependency", detail=missing[1])
        return self._place.but(
            verdict="skipped", reason="import-failed", detail=": ".join([*failure.errors[:1], failure.text])
        )

    def _of_stub(self, agreement: Agreement, choice: Sample | Doubt) -> Result:
        if isinstance(choice, Doubt):
            split = selection.split(agreement, choice.call, None)
            return self._place.but(verdict="abstained", reason=choice.reason, detail=choice.detail, split=split)
        # `choose` has already weighed an effect that shows in the sample's source.
        if not self.bench.effect_of(choice) and (effect := self.bench.effect_seen(agreement.runs.given, of=choice)):
            return self._place.but(verdict="abstained", reason="unsafe-samples", detail=effect.detail)
        return self._place.but(verdict="selected", reason="witnesses-agree", **suggestion(agreement, choice))


def _has_same_samples(agreement: Agreement, case: Case, levers: Levers) -> bool:
    def samples(of: Case) -> tuple[object, ...]:
        return of.inputs, of.candidates, of.views, of.traits, of.changed_calls, of.rulings is None

    return agreement.runs.levers == levers and samples(agreement.runs.case) == samples(case)


def _body_could_settle_it(judged: _Judged) -> bool:
    """Whether no sample is chosen, and some view has witnesses enough to back the body overwhelmingly."""
    has_enough = any(weight(pairs.view.inverses) >= OVERWHELMING for pairs in judged.agreement.by_view)
    return isinstance(judged.choice, Doubt) and has_enough


def _is_settled(judged: _Judged, result: Result) -> bool:
    """The stopping rule. A body can only end sampling sooner, so its run needs no sample that its stub's run lacked."""
    agreement, choice, leader = judged.agreement, judged.choice, judged.agreement.leader
    if isinstance(choice, Doubt) or leader is None:
        backed = judged.body is not None and judged.body.backing_witnesses >= OVERWHELMING
        futile = isinstance(choice, Doubt) and choice.reason in ("no-inputs", "unsafe-samples")
        return backed or futile or result.reason == "fails-example"
    if leader.inverses >= OVERWHELMING and weight(leader.programs) >= 2:
        return True
    clear = min(weight(leader.programs), leader.inverses) >= CLEAR_LEAD
    return clear and agreement.rival(leader, choice, agreement.inputs, slight=True) is None
