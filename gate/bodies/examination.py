"""Runs a body on every call that there is, and returns what was seen. No ruling has any part in this."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from gate.bodies import picking
from gate.bodies.backing import backing_of, objection, uncontradicted, unheard
from gate.bodies.blame import against_the_base, with_blame
from gate.bodies.disputes import Comparison, Dispute, Undisputed, runs_on, same_behaviour
from gate.bodies.flaws import fits_annotations, flaw_of, never_ends
from gate.bodies.reach import Reach
from gate.bodies.testimony import with_testimony
from gate.sandbox.values import Arguments, magnitude
from gate.source.branches import Branch, instrument
from gate.source.context import own_helpers
from gate.triangulation.choice import Doubt
from gate.triangulation.consensus import Support
from gate.triangulation.derive import Input, constants_in
from gate.triangulation.habits import as_tree
from gate.triangulation.hearing import Hearing
from gate.triangulation.mutate import smaller
from gate.triangulation.parties import Body, Entrant, Jury

PRESSED_DISPUTES = 120
CALLS_FOR_A_BRANCH = 4
EXPLORED_CALLS = 150
SHRINK_ROUNDS = 12
SHRINK_WIDTH = 40
SHRUNK_SORTS = 2
# Text that documentation covers and examples forget.
_AWKWARD = (" ", "-", ".", ",", "_", "\n", "0", "A", "é", "É")


@dataclass(frozen=True)
class Examination:
    """What was seen of a body.

    Attributes:
        batches: The disputes that were picked, in the groups that are put to the model together.
        backing: The witnesses that agree with the body, on all calls or on all that are not in dispute.
        confirmed: The calls on which those witnesses bear the body out.
        doubt: A reason not to vouch for the body, whatever becomes of the disputes.
        unreached: The branches that no checked call reached, by index, other than those only invalid calls reach.
    """

    batches: tuple[tuple[Dispute, ...], ...] = ()
    backing: Support | None = None
    confirmed: frozenset[Arguments] = frozenset()
    doubt: Doubt | None = None
    branches: tuple[Branch, ...] = ()
    unreached: frozenset[int] = frozenset()

    @property
    def disputes(self) -> list[Dispute]:
        return [dispute for batch in self.batches for dispute in batch]


class Inquiry:
    """Gathers calls for one body and examines it on them.

    Args:
        reference: The sample that the witnesses agree with most, if there is one.
        for_rulings: Disputes will be ruled on, so calls may be bolder and need no witness.
    """

    def __init__(self, hearing: Hearing, body: Body, reference: Entrant | None, *, for_rulings: bool) -> None:
        self._hearing = hearing
        self._run = hearing.runner.run
        self._body = body
        self._reference = reference
        self._for_rulings = for_rulings
        body.jury = Jury(hearing.leader.programs if hearing.leader else hearing.running)
        self._comparison = Comparison(hearing, body, reference, by_majority=for_rulings)
        self._undisputed = Undisputed(body, self._comparison)
        function = hearing.subject.function
        measured = instrument([function, *own_helpers(function, hearing.case.hidden)])
        self._reach = Reach(hearing.runner, body.routine.program, measured)
        self._written = set(hearing.given)
        self._tried: set[Arguments] = set()
        self._valid: dict[Arguments, Input] = {}
        self._disputes: dict[Arguments, Dispute] = {}
        self._pressed = {entry.arguments for entry in hearing.inputs}
        self._batches: list[tuple[Dispute, ...]] = []
        self._left_over: list[Dispute] = []

    def examine(self) -> Examination:
        """Examine the body on the calls that were made without reading it."""
        hearing = self._hearing
        hearing.runner.all(trial.hear([self._body], samples=False) for trial in hearing.trials)
        self._try(self._first_calls())
        if self._for_rulings:
            self._try_changed(hearing.subject.inputs(hearing.case.changed_calls or ()))
        if self._reference is None:
            self._pressed.update(self._valid)
        self._note(self._run(self._comparison.disputes(self._comparison.rejected_but_borne_out(self._inputs))))
        if hearing.levers.inputs:
            if self._for_rulings:
                self._try(hearing.deriver.neighbours(hearing.given, _AWKWARD, EXPLORED_CALLS))
            self._search()
        return self._conclude(set())

    def examine_further(self, calls: Sequence[Arguments]) -> Examination:
        """Add written calls. Their disputes go into batches of their own, and so cannot sway a ruling on the others."""
        earlier = set(self._disputes)
        fresh = [call for call in calls if call not in earlier]
        self._written.update(calls)
        self._try(fresh, keep=True)
        self._pressed.update(fresh)
        picked = {dispute.call for batch in self._batches for dispute in batch}
        return self._conclude(picked | (earlier - set(calls)))

    def has_picked(self, call: Arguments) -> bool:
        return any(dispute.call == call for batch in self._batches for dispute in batch)

    @property
    def _inputs(self) -> list[Input]:
        return sorted(self._valid.values(), key=lambda entry: entry.order)

    def _first_calls(self) -> list[Arguments]:
        """The samples' own inputs, boundaries from the body's constants, and whatever the witnesses listed."""
        hearing, function = self._hearing, self._hearing.subject.function
        calls = [*hearing.given, *(entry.arguments for entry in hearing.pool)]
        if hearing.levers.inputs:
            calls += hearing.deriver.inputs(constants_in("", function.body))
            calls += [] if hearing.pool else hearing.deriver.inputs(constants_in(function.docstring, ()))
        return calls + list(self._body.routine.known)

    def _try(self, calls: Sequence[Arguments], *, keep: bool = False) -> list[Arguments]:
        """Compare the body with the samples on some calls. Returns those that are valid."""
        calls = [call for call in dict.fromkeys(calls) if keep or call not in self._tried]
        self._tried.update(calls)
        if self._for_rulings:
            function = self._hearing.subject.function
            calls = [call for call in calls if call in self._hearing.given or fits_annotations(function, call)]
        inputs = self._run(self._hearing.deriver.vet(calls, self._body.jury, keep_all=keep))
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
        self._note(self._run(against_the_base(self._hearing.subject, self._body, undisputed)))

    def _note(self, disputes: Sequence[Dispute]) -> None:
        self._disputes.update((dispute.call, dispute) for dispute in self._described(disputes))

    def _described(self, disputes: Sequence[Dispute]) -> list[Dispute]:
        paths = self._reach.paths(dispute.call for dispute in disputes if not runs_on(dispute.actual))
        return [
            replace(d, flaw=flaw_of(d), branches=paths[d.call].branches if d.call in paths else frozenset())
            for d in with_blame(self._hearing.subject, disputes)
        ]

    def _search(self) -> None:
        """Look for calls that reach the rest of the body, and have the witnesses see a few for each branch."""
        wanted = [index for index, branch in enumerate(self._reach.branches) if branch.ordinary]
        sure = [entry.arguments for entry in self._inputs if not entry.doubtful]
        self._reach.search(sure, wanted, self._hearing.deriver.neighbours, self._try)
        seen = self._reach.of(call for call in self._valid if call in self._pressed)
        paths = self._reach.paths(entry.arguments for entry in self._inputs)
        for branch in set(wanted) - seen:
            self._pressed.update([call for call, path in paths.items() if branch in path.branches][:CALLS_FOR_A_BRANCH])

    def _conclude(self, settled: set[Arguments]) -> Examination:
        """`settled` are the calls whose disputes have had their turn."""
        hearing = self._hearing
        self._pressed.update(d.call for d in picking.plainest_first(list(self._disputes.values()))[:PRESSED_DISPUTES])
        backing, doubt = self._backing(self._body)
        if self._for_rulings and self._disputes and (backing is None or doubt is not None):
            if not any(self._undisputed in trial.rulings for trial in hearing.trials):
                hearing.runner.all(trial.hear([self._undisputed], samples=False) for trial in hearing.trials)
                self._try(list(self._body.routine.known))
            apart, reservation = self._backing(self._undisputed)
            if apart and (backing is None or reservation is None):
                backing, doubt = apart, reservation
        confirmed = frozenset(backing.trial.confirmed[backing.programs[0]]) if backing else frozenset()
        self._pick(
            [replace(d, written=d.call in self._written) for d in self._disputes.values() if d.call not in settled]
        )
        if backing is None:
            doubt = unheard(hearing, self._body)
        unasked = [dispute for dispute in self._left_over if dispute.call not in confirmed]
        if backing and unasked:
            doubt = doubt or Doubt("outvoted", unasked[0].call)
        unreached = self._unreached(backing, confirmed) if backing and hearing.levers.inputs else frozenset()
        return Examination(tuple(self._batches), backing, confirmed, doubt, self._reach.branches, unreached)

    def _backing(self, party: Body) -> tuple[Support | None, Doubt | None]:
        hearing = self._hearing
        inputs = [entry for entry in self._inputs if entry.arguments in self._pressed]
        hearing.runner.all(trial.press([party], inputs) for trial in hearing.trials)
        backing = backing_of(hearing, party)
        return backing, objection(hearing, backing, inputs, self._disputes.keys()) if backing else None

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
        missing -= self._reach.of(uncontradicted(self._hearing, backing, list(dict.fromkeys(reaching))))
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
            picked = self._with_lack(self._steady(self._with_endless(self._with_smaller(picked))))
            picked = with_testimony(self._hearing, self._body, picked)
            self._batches += [tuple(picked[at : at + picking.BATCH]) for at in range(0, len(picked), picking.BATCH)]
            return
        heard = with_testimony(self._hearing, self._body, picking.for_witnesses(disputes))
        faults = sorted((dispute for dispute in heard if dispute.testimony.refutes), key=lambda d: d.older)
        rest = [dispute for dispute in heard if not dispute.testimony.refutes]
        self._batches.append((*self._with_lack(self._steady([self._shrunk(fault) for fault in faults[:1]])), *rest))

    def _with_smaller(self, picked: list[Dispute]) -> list[Dispute]:
        """Add a shrunk call for the first sorts of dispute, in the places of the last calls of a full batch."""
        firsts: dict[object, Dispute] = {}
        for dispute in picked:
            firsts.setdefault(picking.sort_of(dispute), dispute)
        calls = {dispute.call for dispute in picked}
        shrunk = {d.call: d for d in map(self._shrunk, list(firsts.values())[:SHRUNK_SORTS]) if d.call not in calls}
        return [*picked, *list(shrunk.values())[: -len(picked) % picking.BATCH]]

    def _shrunk(self, dispute: Dispute) -> Dispute:
        """The simplest dispute of the same kind that small steps lead to."""
        hearing = self._hearing
        if dispute.flaw or dispute.expected.value is None or not hearing.levers.inputs:
            return dispute
        for _ in range(SHRINK_ROUNDS):
            options = {hearing.deriver.habits.repaired(tree) for tree in smaller(as_tree(dispute.call))}
            simpler = [call for call in options if picking.simplicity(call) < picking.simplicity(dispute.call)]
            inputs = self._run(
                hearing.deriver.vet(sorted(simpler, key=picking.simplicity)[:SHRINK_WIDTH], self._body.jury)
            )
            found = picking.plainest_first(self._described(self._run(self._comparison.disputes(inputs))))
            if self._for_rulings:  # Shrinking drifts to nonsense, so it may break no further habit of the given inputs.
                found = [d for d in found if d.entry.strays - {"text"} <= dispute.entry.strays]
                found = [d for d in found if picking.sort_of(d) == picking.sort_of(dispute)]
            else:
                found = with_testimony(hearing, self._body, found)
                found = [d for d in found if d.testimony.refutes and d.older == dispute.older]
            if not found:
                break
            dispute = found[0]
        return dispute

    def _with_endless(self, picked: list[Dispute]) -> list[Dispute]:
        """Give the smallest call that ran on ample time. If it still does not end, that can refute."""
        running_on = [dispute for dispute in picked if runs_on(dispute.actual) and dispute.expected.value is not None]
        smallest = min(running_on, key=lambda d: (d.older, d.entry.doubtful, picking.simplicity(d.call)), default=None)
        if smallest is None or not never_ends(self._hearing.runner, self._body.routine, smallest.call):
            return picked
        return [replace(dispute, flaw=None) if dispute is smallest else dispute for dispute in picked]

    def _steady(self, disputes: list[Dispute]) -> list[Dispute]:
        """Mark the disputes that a new process, taking the calls in reverse, does not show again."""
        sound = [dispute for dispute in disputes if not dispute.flaw and not runs_on(dispute.actual)]
        shaky: set[Arguments] = set()
        for party in (self._body, *dict.fromkeys(dispute.sample for dispute in sound)):
            calls = [dispute.call for dispute in reversed(sound) if party in (self._body, dispute.sample)]
            again = zip(calls, self._run(party.routine.afresh().ask(calls)), strict=True)
            shaky.update(call for call, outcome in again if not same_behaviour(outcome, party.routine.known[call]))
        return [replace(dispute, flaw="unrepeatable") if dispute.call in shaky else dispute for dispute in disputes]

    def _with_lack(self, disputes: list[Dispute]) -> list[Dispute]:
        """Mark the disputes that may come from something that the sandbox lacks. One look at all mostly finds none."""
        subject = self._hearing.subject
        calls = [dispute.call for dispute in disputes if not dispute.flaw]
        if not calls or not subject.lack(*calls):
            return disputes
        lacks = {call: subject.lack(call) for call in calls}
        return [replace(d, flaw="sandbox-limit", lack=lack) if (lack := lacks.get(d.call)) else d for d in disputes]
