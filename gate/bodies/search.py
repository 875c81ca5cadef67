"""Runs a body and the samples on every call that there is, and notes where they differ."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from gate.bodies.blame import against_the_base, is_partial_fix, with_blame
from gate.bodies.disputes import Comparison, Dispute, runs_on
from gate.bodies.flaws import fits_annotations, flaw_of
from gate.bodies.reach import Reach
from gate.inputs import Input, constants_in
from gate.lazy import cached_property
from gate.running import Body
from gate.sandbox.values import Arguments
from gate.selection import Agreement

EXPLORED_CALLS = 150
# Characters that the given inputs seldom hold, and that bodies often mishandle.
_AWKWARD = (" ", "-", ".", ",", "_", "\n", "0", "A", "é", "É")


@dataclass(frozen=True)
class Found:
    """Every call that was `tried`; the valid ones among them, smallest first; and the disputes on those."""

    tried: frozenset[Arguments]
    inputs: tuple[Input, ...]
    disputes: tuple[Dispute, ...]

    @cached_property
    def disputed(self) -> frozenset[Arguments]:
        return frozenset(dispute.call for dispute in self.disputes)


class DisputeSearch:
    """Tries calls from several sources, each call once. `found` is all that it has seen so far.

    With `for_rulings`, disputes will be ruled on, so calls may be bolder and need no witness.
    """

    def __init__(
        self, agreement: Agreement, body: Body, comparison: Comparison, reach: Reach, *, for_rulings: bool
    ) -> None:
        self._agreement = agreement
        self._runs = agreement.runs
        self._run = self._runs.runner.run
        self._body = body
        self._comparison = comparison
        self._reach = reach
        self._for_rulings = for_rulings
        self._vetting = agreement.vetting or self._runs.vetting
        self._tried: set[Arguments] = set()
        self._valid: dict[Arguments, Input] = {}
        self._disputes: dict[Arguments, Dispute] = {}

    @property
    def found(self) -> Found:
        inputs = sorted(self._valid.values(), key=lambda entry: entry.order)
        return Found(frozenset(self._tried), tuple(inputs), tuple(self._disputes.values()))

    # The sources of calls.

    def try_first_calls(self) -> None:
        """The samples' inputs, boundaries from the body's constants, and what the witnesses and the base led to."""
        function = self._runs.bench.function
        calls = [*self._runs.given, *(entry.arguments for entry in self._agreement.pool)]
        if self._runs.levers.inputs:
            calls += self._runs.deriver.inputs(constants_in("", function.body))
            calls += [] if self._agreement.pool else self._runs.deriver.inputs(constants_in(function.docstring, ()))
        self.try_calls([*calls, *self._body.routine.known])
        if self._for_rulings:
            self._try_changed_calls()
        self._note(self._run(self._comparison.disputes(self._comparison.rejected_but_borne_out(self.found.inputs))))

    def explore(self) -> None:
        """Calls with awkward characters, and then calls that reach the rest of the body."""
        if self._for_rulings:
            self.try_calls(self._runs.deriver.neighbours(self._runs.given, _AWKWARD, EXPLORED_CALLS))
        sure = [entry.arguments for entry in self.found.inputs if not entry.doubtful]
        self._reach.search(sure, self._reach.ordinary, self._runs.deriver.neighbours, self.try_calls)

    @cached_property
    def _changed_calls(self) -> list[Arguments]:
        return self._runs.bench.inputs(self._runs.case.changed_calls or ())

    def _try_changed_calls(self) -> None:
        """A call on which the base differs is a dispute even if the samples do as the body does."""
        valid = self.try_calls(self._changed_calls, keep=True)
        undisputed = [self._valid[call] for call in valid if call not in self._disputes]
        self._note(self._run(against_the_base(self._runs.bench, self._body, undisputed)))

    # What is done with them.

    def try_calls(self, calls: Sequence[Arguments], *, keep: bool = False) -> list[Arguments]:
        """Compare the body with the samples on some calls. Returns those that are valid.

        With `keep`, neither an earlier try nor the docstring's wording drops a call.
        """
        calls = [call for call in dict.fromkeys(calls) if keep or call not in self._tried]
        self._tried.update(calls)
        if self._for_rulings:
            function = self._runs.bench.function
            calls = [call for call in calls if call in self._runs.given or fits_annotations(function, call)]
        inputs = self._vetted(calls, keep=keep)
        self._valid.update((entry.arguments, entry) for entry in inputs)
        # A timeout ends a batch, so calls that may be invalid wait for the others.
        ordered = sorted(inputs, key=lambda entry: (entry.large, entry.doubtful))
        self._note(self._run(self._comparison.disputes(ordered)))
        self._note(self._run(self._comparison.missing_exceptions([c for c in calls if c not in self._valid])))
        return [entry.arguments for entry in inputs]

    def disputes_among(self, calls: Sequence[Arguments]) -> list[Dispute]:
        """The disputes on some calls, without their branches. They do not join what was `found`."""
        return self._with_causes(self._run(self._comparison.disputes(self._vetted(calls))))

    def _vetted(self, calls: Sequence[Arguments], *, keep: bool = False) -> list[Input]:
        inputs, self._vetting = self._run(self._vetting.vet(calls, self._body.voters, keep_all=keep))
        return inputs

    def _note(self, disputes: Sequence[Dispute]) -> None:
        self._disputes.update((dispute.call, dispute) for dispute in self.with_branches(self._with_causes(disputes)))

    def _with_causes(self, disputes: Sequence[Dispute]) -> list[Dispute]:
        blamed = with_blame(self._runs.bench, disputes, partial_fix=bool(disputes) and self._is_partial_fix)
        return [replace(dispute, flaw=flaw_of(dispute)) for dispute in blamed]

    def with_branches(self, disputes: Sequence[Dispute]) -> list[Dispute]:
        paths = self._reach.paths(dispute.call for dispute in disputes if not runs_on(dispute.actual))
        return [replace(d, branches=paths[d.call].branches) if d.call in paths else d for d in disputes]

    @cached_property
    def _is_partial_fix(self) -> bool:
        if not self._for_rulings or not self._runs.case.changed_calls:
            return False
        votes = self._run(self._body.voters.votes(self._changed_calls))
        inputs = [Input(call, given=True) for call in self._runs.valid]
        inputs += [Input(call) for call, vote in zip(self._changed_calls, votes, strict=True) if vote.valid]
        return is_partial_fix(self._agreement, self._body, self._comparison.reference, inputs)
