"""Looks for a call that shows a body to be wrong. Every doubt goes to the body."""

from collections.abc import Sequence
from dataclasses import dataclass

from gate.sandbox.outcome import Kind, Outcome
from gate.sandbox.values import Arguments, Value, alike, magnitude
from gate.source import docstrings
from gate.triangulation.choice import Doubt, repeats
from gate.triangulation.consensus import Support
from gate.triangulation.derive import Input
from gate.triangulation.habits import as_tree
from gate.triangulation.hearing import Hearing, agree
from gate.triangulation.logic import Truth
from gate.triangulation.mutate import number_of, places, smaller
from gate.triangulation.parties import Body, Entrant, Witness, weight
from gate.triangulation.trial import Trial

WITNESSES = 2
SCORE = 4
SUSPECTS = 30
SHRINK_ROUNDS = 12
SHRINK_WIDTH = 40
# In the sandbox a body has no files, no network, little memory and perhaps not all of its packages.
_SURROUNDINGS = frozenset({"ImportError", "OSError", "MemoryError", "RecursionError", "Unencodable"})


@dataclass(frozen=True)
class Fault:
    """What the body did on a call, and what the witnesses support; `allowed` lists the answers, if several."""

    call: Arguments
    actual: Outcome
    expected: Outcome
    allowed: tuple[Value, ...] = ()


def _simplicity(call: Arguments) -> tuple[object, ...]:
    numbers = [abs(number) for _, part in places(as_tree(call)) if (number := number_of(part)) is not None]
    return magnitude(call)[0], sorted(numbers, reverse=True), call


def _reordered(first: Value, second: Value) -> bool:
    lists = {first.kind, second.kind} <= {"list", "iterator"}
    return lists and sorted(m.key for m in first.members()) == sorted(m.key for m in second.members())


class Prosecution:
    """Compares the body with a reference: a sample that the leading class of witnesses corroborates."""

    def __init__(self, hearing: Hearing, leader: Support, reference: Entrant, body: Body) -> None:
        self._hearing = hearing
        self._leader = leader
        self._reference = reference
        self._body = body
        self._docstring = hearing.subject.function.docstring

    def suspects(self, inputs: Sequence[Input]) -> list[Input]:
        """The simplest of the inputs on which the reference returns a value and the body does something else."""
        calls = [entry.arguments for entry in inputs]
        rows = self._hearing.table([self._reference, self._body], calls)
        found = [
            entry
            for entry, expected, actual in zip(inputs, rows[self._reference], rows[self._body], strict=True)
            if expected.value and not actual.rejected and not agree(expected, actual)
            if not (actual.kind is Kind.TIMEOUT and entry.large)
        ]
        return sorted(found, key=lambda entry: (entry.doubtful or not entry.unanimous, _simplicity(entry.arguments)))

    def examine(self, suspects: Sequence[Input]) -> list[Fault | Doubt | None]:
        """For each input: a fault, a difference that proves nothing, or `None` if the body is right there."""
        runner = self._hearing.runner
        calls = [entry.arguments for entry in suspects]
        actual, expected = runner.all(party.routine.ask(calls, 2) for party in (self._body, self._reference))
        panel = [(trial, w) for trial in self._hearing.trials for w in (*trial.inverses, *trial.enumerators)]
        panel = [(trial, w) for trial, w in panel if w not in trial.blind and not w.routine.hopeless]
        for_body, for_reference = (
            runner.all(trial.statements(witness, list(zip(calls, row, strict=True))) for trial, witness in panel)
            for row in (actual, expected)
        )
        return [
            self._weigh(
                entry,
                Fault(entry.arguments, actual[index], expected[index]),
                {member: (b[index], r[index]) for member, b, r in zip(panel, for_body, for_reference, strict=True)},
            )
            for index, entry in enumerate(suspects)
        ]

    def _weigh(
        self, entry: Input, fault: Fault, said: dict[tuple[Trial, Witness], tuple[Truth, Truth]]
    ) -> Fault | Doubt | None:
        leader, call, actual = self._leader, fault.call, fault.actual
        own = {w: truths for (trial, w), truths in said.items() if trial is leader.trial and w in leader.witnesses}
        defended = any(body is Truth.TRUE for body, _ in own.values())
        if leader.trial.cascade and actual.value and not any(body.contradicts for body, _ in own.values()):
            return None  # Where several answers are valid, differing from the reference is no fault.
        against = [
            witness
            for witness, (body, reference) in own.items()
            if reference is Truth.TRUE and (actual.value is None or self._denies(body))
        ]
        if actual.kind is Kind.TIMEOUT:
            return Doubt("too-slow", call)
        if actual.value is None and (not actual.errors or _SURROUNDINGS & set(actual.errors)):
            return Doubt("sandbox-limit", call, ": ".join([*actual.errors[:1], actual.text]))
        if actual.value and fault.expected.value and alike(actual.value, fault.expected.value):
            return Doubt("type-differs", call)
        if not against and not entry.certain:
            return None  # Nothing shows that this input is valid.
        if entry.doubtful or not entry.unanimous or (actual.rejected and entry.strays):
            return Doubt("open-input", call)
        if actual.kind is Kind.DOCUMENTED:
            return Doubt("exception-unclear", call)
        if actual.value and fault.expected.value and self._leaves_a_choice(actual.value, fault.expected.value):
            return Doubt("several-answers", call)
        dissent = weight(w for (_, w), (body, other) in said.items() if body is Truth.TRUE and other is not Truth.TRUE)
        enough = weight(w for w in against if not w.enumerates) >= WITNESSES
        enough &= weight(against) * weight(leader.programs) >= SCORE
        if defended or not enough or dissent >= weight(against):
            return Doubt("outvoted", call)
        return Fault(call, actual, fault.expected, self._allowed(call, against))

    def _denies(self, truth: Truth) -> bool:
        """With one answer to each input, a witness that traces the input to another output denies this one."""
        return truth.contradicts if self._leader.trial.cascade else truth is not Truth.TRUE

    def _leaves_a_choice(self, actual: Value, expected: Value) -> bool:
        if _reordered(actual, expected) and not docstrings.speaks_of_order(self._docstring):
            return True
        if self._leader.trial.cascade:
            return False
        traits = self._hearing.case.traits
        enumerators = [enumerator for trial in self._hearing.trials for enumerator in trial.enumerators]
        several = [
            enumerator
            for enumerator in enumerators
            if any(o.answers and len(o.answers.members) > 1 for o in enumerator.routine.known.values())
        ]
        said = self._hearing.inexact or (traits is not None and not traits.exact)
        return said or 2 * weight(several) > weight(enumerators)

    def _allowed(self, call: Arguments, against: list[Witness]) -> tuple[Value, ...]:
        lens = self._leader.trial.lens
        points = () if lens.streams else lens.points(call) or ()
        listed = (w.routine.known[point.values].answers for w in against if w.enumerates for point in points)
        return next((a.members for a in listed if a and a.whole and not a.digests and len(a.members) > 1), ())

    def shrink(self, fault: Fault) -> Fault | Doubt:
        """The simplest fault that can be reached from this one, provided that it repeats."""
        deriver = self._hearing.deriver
        for _ in range(SHRINK_ROUNDS if self._hearing.levers.inputs else 0):
            options = {deriver.habits.repaired(tree) for tree in smaller(as_tree(fault.call))}
            simpler = sorted((call for call in options if _simplicity(call) < _simplicity(fault.call)), key=_simplicity)
            vetted = self._hearing.runner.run(deriver.vet(simpler[:SHRINK_WIDTH], self._body.jury))
            faults = [found for found in self.examine(self.suspects(vetted)) if isinstance(found, Fault)]
            if not faults:
                break
            fault = faults[0]
        steady = all(repeats(self._hearing, party, [fault.call]) for party in (self._body, self._reference))
        return fault if steady else Doubt("unrepeatable", fault.call)
