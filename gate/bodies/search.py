"""Runs a body on every call that there is, and returns what was seen. No ruling has any part in this."""

from collections.abc import Sequence
from dataclasses import replace

from gate.bodies import picking, shrinking
from gate.bodies.backing import backing_of, objection, uncontradicted, why_unbacked
from gate.bodies.blame import against_the_base, is_partial_fix, with_blame
from gate.bodies.disputes import Comparison, Dispute, Undisputed, runs_on
from gate.bodies.examination import Examination
from gate.bodies.flaws import fits_annotations, flaw_of
from gate.bodies.reach import Reach
from gate.bodies.rechecks import rechecked, with_endless
from gate.bodies.witnesses import with_witnesses
from gate.inputs import Input, constants_in
from gate.lazy import cached_property
from gate.running import Body, Sample, Voters
from gate.sandbox.values import Arguments, magnitude
from gate.selection import Agreement, Doubt, Support
from gate.source.branches import instrument
from gate.source.context import own_helpers
from gate.triangulation import check_body, check_further

DISPUTES_FOR_WITNESSES = 120
CALLS_FOR_A_BRANCH = 4
EXPLORED_CALLS = 150
# Characters that the given inputs seldom hold, and that bodies often mishandle.
_AWKWARD = (" ", "-", ".", ",", "_", "\n", "0", "A", "é", "É")


class DisputeSearch:
    """Gathers calls for one body and examines it on them.

    It remembers the calls that it has tried, since a challenger adds more later. What it returns is immutable.

    Args:
        reference: The sample that the witnesses agree with most, if there is one.
        for_rulings: Disputes will be ruled on, so calls may be bolder and need no witness.
    """

    def __init__(self, agreement: Agreement, body: Body, reference: Sample | None, *, for_rulings: bool) -> None:
        self._agreement = agreement
        self._runs = agreement.runs
        self._run = self._runs.runner.run
        voters = Voters(agreement.leader.programs if agreement.leader else self._runs.running)
        self._body = body = replace(body, voters=voters)
        self._reference = reference
        self._for_rulings = for_rulings
        self._comparison = Comparison(agreement, body, reference, by_majority=for_rulings)
        self._undisputed = Undisputed(body, self._comparison)
        function = self._runs.bench.function
        measured = instrument([function, *own_helpers(function, self._runs.case.hidden)])
        self._reach = Reach(self._runs.runner, body.routine.program, measured)
        self._written = set(self._runs.given)
        self._tried: set[Arguments] = set()
        self._valid: dict[Arguments, Input] = {}
        self._disputes: dict[Arguments, Dispute] = {}
        self._for_witnesses = {entry.arguments for entry in agreement.inputs}
        self._batches: list[tuple[Dispute, ...]] = []
        self._left_over: list[Dispute] = []

    def examine(self) -> Examination:
        """Examine the body on the calls that were made without reading it."""
        self._check(self._body)
        self._try(self._first_calls())
        if self._for_rulings:
            self._try_changed(self._runs.bench.inputs(self._runs.case.changed_calls or ()))
        if self._reference is None:
            self._for_witnesses.update(self._valid)
        self._note(self._run(self._comparison.disputes(self._comparison.rejected_but_borne_out(self._inputs))))
        if self._runs.levers.inputs:
            if self._for_rulings:
                self._try(self._runs.deriver.neighbours(self._runs.given, _AWKWARD, EXPLORED_CALLS))
            self._reach_further()
        return self._conclude(set())

    def examine_further(self, calls: Sequence[Arguments]) -> Examination:
        """Add written calls. Their disputes go into batches of their own, and so cannot sway a ruling on the others."""
        earlier = set(self._disputes)
        fresh = [call for call in calls if call not in earlier]
        self._written.update(calls)
        self._try(fresh, keep=True)
        self._for_witnesses.update(fresh)
        picked = {dispute.call for batch in self._batches for dispute in batch}
        return self._conclude(picked | (earlier - set(calls)))

    def has_picked(self, call: Arguments) -> bool:
        return any(dispute.call == call for batch in self._batches for dispute in batch)

    @property
    def _inputs(self) -> list[Input]:
        return sorted(self._valid.values(), key=lambda entry: entry.order)

    @cached_property
    def _is_partial_fix(self) -> bool:
        if not self._for_rulings or not self._runs.case.changed_calls:
            return False
        changed = self._runs.bench.inputs(self._runs.case.changed_calls)
        votes = self._run(self._body.voters.votes(changed))
        inputs = [Input(call, given=True) for call in self._runs.valid]
        inputs += [Input(call) for call, vote in zip(changed, votes, strict=True) if vote.valid]
        return is_partial_fix(self._agreement, self._body, self._reference, inputs)

    def _first_calls(self) -> list[Arguments]:
        """The samples' own inputs, boundaries from the body's constants, and whatever the witnesses listed."""
        function = self._runs.bench.function
        calls = [*self._runs.given, *(entry.arguments for entry in self._agreement.pool)]
        if self._runs.levers.inputs:
            calls += self._runs.deriver.inputs(constants_in("", function.body))
            calls += [] if self._agreement.pool else self._runs.deriver.inputs(constants_in(function.docstring, ()))
        return calls + list(self._body.routine.known)

    def _try(self, calls: Sequence[Arguments], *, keep: bool = False) -> list[Arguments]:
        """Compare the body with the samples on some calls. Returns those that are valid."""
        calls = [call for call in dict.fromkeys(calls) if keep or call not in self._tried]
        self._tried.update(calls)
        if self._for_rulings:
            function = self._runs.bench.function
            calls = [call for call in calls if call in self._runs.given or fits_annotations(function, call)]
        inputs = self._run(self._runs.vetting.vet(calls, self._body.voters, keep_all=keep))
        self._valid.update((entry.arguments, entry) for entry in inputs)
        # A timeout ends a batch, so calls that may be invalid wait for the others.
        ordered = sorted(inputs, key=lambda entry: (entry.large, entry.doubtful))
        self._note(self._run(self._comparison.disputes(ordered)))
        self._note(self._run(self._comparison.missing_exceptions([c for c in calls if c not in self._valid])))
        return [entry.arguments for entry in inputs]

    def _try_changed(self, calls: list[Arguments]) -> None:
        """A call on which the base differs is a dispute even if the samples do as the body does."""
        valid = self._try(calls, keep=True)
        undisputed = [self._valid[call] for call in valid if call not in self._disputes]
        self._note(self._run(against_the_base(self._runs.bench, self._body, undisputed)))

    def _note(self, disputes: Sequence[Dispute]) -> None:
        self._disputes.update((dispute.call, dispute) for dispute in self._with_branches(self._with_causes(disputes)))

    def _with_causes(self, disputes: Sequence[Dispute]) -> list[Dispute]:
        blamed = with_blame(self._runs.bench, disputes, partial_fix=bool(disputes) and self._is_partial_fix)
        return [replace(dispute, flaw=flaw_of(dispute)) for dispute in blamed]

    def _with_branches(self, disputes: Sequence[Dispute]) -> list[Dispute]:
        paths = self._reach.paths(dispute.call for dispute in disputes if not runs_on(dispute.actual))
        return [replace(d, branches=paths[d.call].branches) if d.call in paths else d for d in disputes]

    def _reach_further(self) -> None:
        """Look for calls that reach the rest of the body, and have the witnesses see a few for each branch."""
        wanted = [index for index, branch in enumerate(self._reach.branches) if branch.ordinary]
        sure = [entry.arguments for entry in self._inputs if not entry.doubtful]
        self._reach.search(sure, wanted, self._runs.deriver.neighbours, self._try)
        seen = self._reach.of(call for call in self._valid if call in self._for_witnesses)
        paths = self._reach.paths(entry.arguments for entry in self._inputs)
        for branch in set(wanted) - seen:
            self._for_witnesses.update(
                [call for call, path in paths.items() if branch in path.branches][:CALLS_FOR_A_BRANCH]
            )

    def _conclude(self, settled: set[Arguments]) -> Examination:
        """`settled` are the calls whose disputes have had their turn."""
        self._for_witnesses.update(
            d.call for d in picking.plainest_first(list(self._disputes.values()))[:DISPUTES_FOR_WITNESSES]
        )
        backing, doubt = self._backing(self._body)
        if self._for_rulings and self._disputes and (backing is None or doubt is not None):
            if not any(self._undisputed in pairs.truths for pairs in self._agreement.by_view):
                self._check(self._undisputed)
                self._try(list(self._body.routine.known))
            apart, reservation = self._backing(self._undisputed)
            if apart and (backing is None or reservation is None):
                backing, doubt = apart, reservation
        confirmed = backing.pairs.confirmed_for(backing.programs[0]) if backing else frozenset()
        self._pick(
            [replace(d, written=d.call in self._written) for d in self._disputes.values() if d.call not in settled]
        )
        if backing is None:
            doubt = why_unbacked(self._runs, self._body)
        unasked = [dispute for dispute in self._left_over if dispute.call not in confirmed]
        if backing and unasked:
            doubt = doubt or Doubt("outvoted", unasked[0].call)
        unreached = self._unreached(backing, confirmed) if backing and self._runs.levers.inputs else frozenset()
        return Examination(tuple(self._batches), backing, confirmed, doubt, self._reach.branches, unreached)

    def _check(self, body: Body) -> None:
        by_view = self._runs.runner.all(check_body(pairs, body) for pairs in self._agreement.by_view)
        self._agreement = replace(self._agreement, by_view=by_view)

    def _backing(self, body: Body) -> tuple[Support | None, Doubt | None]:
        inputs = [entry for entry in self._inputs if entry.arguments in self._for_witnesses]
        by_view = self._runs.runner.all(check_further(pairs, [body], inputs) for pairs in self._agreement.by_view)
        self._agreement = replace(self._agreement, by_view=by_view)
        backing = backing_of(self._agreement, body)
        return backing, objection(self._agreement, backing, inputs, self._disputes.keys()) if backing else None

    def _unreached(self, backing: Support, confirmed: frozenset[Arguments]) -> frozenset[int]:
        """A call counts if witnesses bear the body out on it, or the samples agree and no witness objects."""
        missing = frozenset(range(len(self._reach.branches))) - self._reach.of(sorted(confirmed))
        agreed = [entry for entry in self._inputs if entry.arguments not in self._disputes]
        paths = self._reach.paths(entry.arguments for entry in agreed)
        reaching = [
            call
            for branch in sorted(missing)
            for call in [call for call, path in paths.items() if branch in path.branches][: 2 * CALLS_FOR_A_BRANCH]
        ]
        missing -= self._reach.of(uncontradicted(self._agreement, backing, list(dict.fromkeys(reaching))))
        if not any(self._reach.branches[index].ordinary for index in missing):
            return missing
        # What only invalid calls reach, such as `if n < 0: return 0` under "n >= 0", is outside the docstring.
        sure = [entry.arguments for entry in agreed if not entry.doubtful]
        invalid = self._tried - {*sure, *self._disputes}
        return missing - (self._reach.of(sorted(invalid, key=magnitude)) - self._reach.of([*sure, *self._disputes]))

    def _pick(self, disputes: list[Dispute]) -> None:
        if self._for_rulings:
            picked, left_over = picking.for_rulings(disputes)
            self._left_over += left_over
            picked = with_endless(shrinking.with_smaller(picked, self._shrunk), self._runs.runner, self._body)
            picked = rechecked(picked, self._runs.bench, self._body)
            picked = with_witnesses(self._agreement, self._body, picked)
            self._batches += [tuple(picked[at : at + picking.BATCH]) for at in range(0, len(picked), picking.BATCH)]
            return
        counted = with_witnesses(self._agreement, self._body, picking.for_witnesses(disputes))
        faults = sorted((dispute for dispute in counted if dispute.witnesses.refutes), key=lambda d: d.older)
        rest = [dispute for dispute in counted if not dispute.witnesses.refutes]
        first = rechecked([self._shrunk(fault) for fault in faults[:1]], self._runs.bench, self._body)
        self._batches.append((*first, *rest))

    def _shrunk(self, dispute: Dispute) -> Dispute:
        if not self._runs.levers.inputs:
            return dispute
        smallest = shrinking.shrunk(dispute, self._runs.deriver, self._substitutes)
        return dispute if smallest is dispute else self._with_branches([smallest])[0]

    def _substitutes(self, dispute: Dispute, calls: Sequence[Arguments]) -> list[Dispute]:
        inputs = self._run(self._runs.vetting.vet(calls, self._body.voters))
        found = picking.plainest_first(self._with_causes(self._run(self._comparison.disputes(inputs))))
        if self._for_rulings:
            return [other for other in found if shrinking.is_like(other, dispute)]
        counted = with_witnesses(self._agreement, self._body, found)
        return [other for other in counted if other.witnesses.refutes and other.older == dispute.older]
