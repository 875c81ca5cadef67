"""The methods that triangulation is compared with. Each says which samples agree with which of its witnesses."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

from gate.case import Baseline, Invert
from gate.inputs import number_of
from gate.running import Sample, Task, Witness, grouped, texts, weight
from gate.sandbox.guest import trees
from gate.sandbox.outcome import Kind, Outcome
from gate.sandbox.values import Value, collect, same
from gate.selection import Agreement, classes
from gate.triangulation import Lens, Truth, forall, outputs, special, tolerated

NAMES = {"tests": "codet", "postcondition": "postcondition", "syntactic": "syntactic", "off-by-one": "off-by-one"}


@dataclass(frozen=True)
class Backers:
    """For each sample, the witnesses that it agrees with, as pairs of an identity and a count; out of `drawn`."""

    agreeing: dict[Sample, frozenset[tuple[object, int]]]
    drawn: int

    def share(self, sample: Sample) -> float:
        return sum(count for _, count in self.agreeing.get(sample, ())) / (self.drawn or 1)

    def ransac(self) -> int | None:
        scored = [
            (-weight(programs) * sum(count for _, count in witnesses), min(program.indexes[0] for program in programs))
            for programs, witnesses in classes(self.agreeing)
        ]
        return min(scored)[1] if scored else None


def _equal(first: Outcome, second: Outcome) -> Truth:
    if first.value is not None and second.value is not None:
        return Truth.TRUE if same(first.value, second.value) else Truth.FALSE
    return max(Truth.ANGELIC if o.rejected or o.value is not None else special(o) for o in (first, second))


def equivalence_classes(agreement: Agreement) -> list[list[Sample]]:
    """Samples grouped by behaviour on the given inputs, largest group first. One that crashes is alone."""
    table = agreement.runs.table(agreement.runs.drawn, agreement.runs.given)
    return grouped(table, lambda first, second: forall(list(map(_equal, first, second))) is Truth.TRUE)


def among_samples(groups: Sequence[list[Sample]], drawn: int) -> Backers:
    """Plurality's witnesses are the other samples."""
    return Backers({e: frozenset({(None, weight(group) - 1)}) for group in groups for e in group}, drawn - 1)


def shifted(value: Value) -> Value | None:
    """The answer to the off-by-one problem."""
    if value.kind in ("bool", "str"):
        return Value.of(not value.tree if value.kind == "bool" else value.tree + "_1")
    if value.kind == "list":
        return collect("list", [*value.members(), Value.of(1)])
    number = number_of(value.tree) if value.kind in ("int", "float") else None
    if number is None:
        return None
    return Value.of(trees.integer(number + 1) if isinstance(number, int) else ["float", repr(number + 1)])


def _by_tests(agreement: Agreement, baseline: Baseline) -> Backers:
    calls = texts(baseline.samples)
    routines = [
        agreement.runs.runner.routine(dataclasses.replace(e.routine.program, mode="test")) for e in agreement.runs.drawn
    ]
    rows = agreement.runs.runner.all(routine.ask(calls, len(calls)) for routine in routines)
    real = ["def test" in sample for sample in baseline.samples]
    passed = (frozenset((i, 1) for i, o in enumerate(row) if o.kind is Kind.VALUE and real[i]) for row in rows)
    return Backers(dict(zip(agreement.runs.drawn, passed, strict=True)), len(calls))


def backers(agreement: Agreement, name: str, baseline: Baseline) -> Backers:
    if name == "tests":
        return _by_tests(agreement, baseline)
    lens = Lens(baseline.reshape, Invert(param=None))
    points = list(dict.fromkeys(point for arguments in agreement.runs.given for point in lens.points(arguments) or ()))
    witnesses = [witness for found in agreement.runs.bench.witnesses(baseline, "value") for witness in found]

    def check(sample: Sample, witness: Witness) -> Task[Truth]:
        outcomes = yield from outputs(sample, lens, points)
        known = [(point, o.value) for point, o in zip(points, outcomes, strict=True) if o.value is not None]
        if name == "postcondition":
            calls, expected = [(*point.values, out) for point, out in known], [Value.of(True)] * len(known)
        else:
            calls, expected = [point.values for point, _ in known], [out for _, out in known]
        said = yield from witness.routine.ask(calls)
        wanted = [Outcome(Kind.VALUE, shifted(value) if name == "off-by-one" else value) for value in expected]
        return forall([*map(_equal, wanted, said), *tolerated(outcomes)])

    pairs = [(sample, witness) for sample in agreement.runs.drawn for witness in witnesses]
    truths = dict(zip(pairs, agreement.runs.runner.all(check(*pair) for pair in pairs), strict=True))
    agreeing: dict[Sample, frozenset[tuple[object, int]]] = {
        sample: frozenset((w, w.weight) for w in witnesses if truths[sample, w] is Truth.TRUE)
        for sample in agreement.runs.drawn
    }
    return Backers(agreeing, len(baseline.samples))
