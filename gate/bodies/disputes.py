"""Finds the calls on which a body behaves otherwise than the samples."""

from collections.abc import Sequence
from dataclasses import dataclass

from gate.inputs import Input
from gate.running import Body, Sample, Task, Voters, agree, grouped, together, weight
from gate.sandbox.guest.trees import Tree, first_child
from gate.sandbox.outcome import TIMEOUT, Kind, Outcome
from gate.sandbox.values import Arguments, Value, alike, same
from gate.selection import Agreement

# The properties pass over a call that raises a documented exception, so a call in dispute is made to look like one.
SET_ASIDE = Outcome(Kind.DOCUMENTED, text="the call is in dispute")
BODY_PATIENCE = 3


@dataclass(frozen=True)
class WitnessCount:
    """What the witnesses say of a dispute. Repeated witnesses count each time.

    Attributes:
        for_body: How many bear out the body's result and not the samples'.
        against: How many bear out the samples' result and not the body's.
        refutes: They are enough to refute the body, in a case that has no rulings.
        doubt: If they are not, the reason to abstain; `None` if the difference is harmless.
        allows_both: The problem has several answers, and the enumerators list the body's.
        allowed: All the answers, if enumerators list several.
    """

    for_body: int = 0
    against: int = 0
    refutes: bool = False
    doubt: str | None = None
    allows_both: bool = False
    allowed: tuple[Value, ...] = ()


@dataclass(frozen=True)
class Dispute:
    """A call, what the body did on it (`actual`) and what the samples did (`expected`).

    Attributes:
        sample: One sample that did so.
        written: A model or the author wrote the call, so it looks like one that a caller would make.
        older: The call was wrong before the change too, under the same docstring; `blame.py` has the rule.
        newly_fails: The body fails by accident where it gave the samples' result before the change.
        branches: The branches of the body that the call reaches.
        flaw: Why what was seen cannot refute, whatever the docstring says: for one, `too-slow` for a mere timeout.
        lack: What the sandbox lacks, if that may be the cause.
    """

    entry: Input
    actual: Outcome
    expected: Outcome
    sample: Sample
    written: bool = False
    older: bool = False
    newly_fails: bool = False
    branches: frozenset[int] = frozenset()
    flaw: str | None = None
    lack: str | None = None
    witnesses: WitnessCount = WitnessCount()

    @property
    def call(self) -> Arguments:
        return self.entry.arguments

    @property
    def only_changes_differ(self) -> bool:
        """The results are the same, and the arguments are left otherwise."""
        return agree(self.actual, self.expected)


def runs_on(outcome: Outcome) -> bool:
    """Whether a call ran out of time, stack or memory."""
    return outcome is TIMEOUT or bool({"RecursionError", "MemoryError"} & set(outcome.errors))


def same_behaviour(first: Outcome, second: Outcome) -> bool:
    """Whether two calls ended the same way and left their arguments the same."""
    if not agree(first, second) or [i for i, _ in first.changed] != [i for i, _ in second.changed]:
        return False
    return all(same(one, other) for (_, one), (_, other) in zip(first.changed, second.changed, strict=True))


def is_cosmetic(first: Value, second: Value) -> bool:
    """Whether two results differ only in type, in late decimals or in the private state of an object."""
    return alike(Value.of(_public(first.tree)), Value.of(_public(second.tree)))


def _public(tree: Tree) -> Tree:
    if type(tree) is not list:
        return tree
    start = first_child(tree)
    members = [_public(member) for member in tree[start:]]
    if tree[0] != "object":
        return [*tree[:start], *members]
    kept = {name: member for name, member in zip(tree[2], members, strict=True) if not name.startswith("_")}
    return ["record", tree[1], list(kept), *kept.values()]


class Comparison:
    """Holds a body against the samples.

    Args:
        reference: The sample that the witnesses agree with most, if there is one.
        by_majority: Also compare with the other samples. Only rulings can settle such a dispute.
    """

    def __init__(self, agreement: Agreement, body: Body, reference: Sample | None, *, by_majority: bool) -> None:
        self._agreement = agreement
        self._body = body
        self.reference = reference
        self._by_majority = by_majority
        others = Voters(agreement.runs.running).members if by_majority else []
        self._samples = list(dict.fromkeys([*filter(None, [reference]), *others]))
        leader = agreement.leader
        self._borne_out = frozenset(leader.pairs.confirmed_for(reference)) if leader and reference else frozenset()

    def disputes(self, inputs: Sequence[Input]) -> Task[list[Dispute]]:
        """The disputes among valid inputs."""
        calls = [entry.arguments for entry in inputs]
        rows = yield from together(sample.run(calls, 2) for sample in self._samples)
        yield from self._body.routine.ask(calls, BODY_PATIENCE)
        found = []
        for entry, *column in zip(inputs, *rows, strict=True):
            actual = self._body.routine.known.get(entry.arguments, self._body.routine.failure)
            if actual is None or (entry.large and (runs_on(actual) if self._by_majority else actual is TIMEOUT)):
                continue
            answers = {sample: o for sample, o in zip(self._samples, column, strict=True) if o.value is not None}
            if sample := self._opponent(entry.arguments, actual, answers):
                found.append(Dispute(entry, actual, answers[sample], sample))
        return found

    def _opponent(self, call: Arguments, actual: Outcome, answers: dict[Sample, Outcome]) -> Sample | None:
        """The sample to hold the body against: the reference, or one of the largest group that differs."""
        differing = {sample: outcome for sample, outcome in answers.items() if not same_behaviour(outcome, actual)}
        if self.reference in differing and call in self._borne_out:
            return self.reference
        outnumbers = 2 * weight(differing) < weight(answers)
        if not differing or (outnumbers and self.reference not in differing):
            return None
        return grouped(differing, same_behaviour)[0][0]

    def rejected_but_borne_out(self, valid: Sequence[Input]) -> list[Input]:
        """Given inputs that most samples reject, although the witnesses bear the reference out on them."""
        accepted = {entry.arguments for entry in valid}
        calls = [call for call in self._agreement.runs.given if call not in accepted and call in self._borne_out]
        return [Input(call, given=True, doubtful=True) for call in calls]

    def missing_exceptions(self, calls: Sequence[Arguments]) -> Task[list[Dispute]]:
        """The calls on which all of the voters raise a documented exception, and the body does not."""
        documented, voters = self._agreement.runs.bench.documented, self._body.voters.members
        if not documented or weight(voters) < 2:
            return []
        rows = yield from together(sample.run(calls, 2) for sample in voters)
        raising = {
            call: column[0]
            for call, *column in zip(calls, *rows, strict=True)
            if all(o.kind is Kind.DOCUMENTED and o.errors[0] == column[0].errors[0] for o in column)
        }
        outcomes = yield from self._body.routine.ask(list(raising), 2)
        return [
            Dispute(Input(call, given=call in self._agreement.runs.given), actual, expected, voters[0])
            for (call, expected), actual in zip(raising.items(), outcomes, strict=True)
            if not documented & set(expected.errors) & set(actual.errors)
        ]


class Undisputed(Body):
    """The body with the disputed calls set aside, so that the witnesses can speak of all the others."""

    def __init__(self, body: Body, comparison: Comparison) -> None:
        super().__init__(body.routine, returns=body.returns, voters=body.voters)
        self._comparison = comparison

    def run(self, calls: Sequence[Arguments], patience: int = 1) -> Task[list[Outcome]]:
        outcomes = yield from super().run(calls, max(patience, BODY_PATIENCE))
        valid = [Input(call) for call, outcome in zip(calls, outcomes, strict=True) if not outcome.rejected]
        disputed = {dispute.call for dispute in (yield from self._comparison.disputes(valid))}
        return [SET_ASIDE if call in disputed else outcome for call, outcome in zip(calls, outcomes, strict=True)]
