"""Tells a fault that the change brings from one that the base already has."""

from collections.abc import Sequence
from dataclasses import replace

from gate.bodies.disputes import BODY_PATIENCE, Comparison, Dispute, is_cosmetic, runs_on, same_behaviour
from gate.inputs import Input
from gate.running import Body, Sample, Task, Workbench, together
from gate.sandbox.outcome import Outcome
from gate.sandbox.spelling import is_default
from gate.sandbox.values import Arguments
from gate.selection import Agreement
from gate.source.functions import Function


def as_before(call: Arguments, now: Function, before: Function) -> Arguments | None:
    """The same call for the earlier signature. That may lack trailing parameters, if they are at their defaults."""
    count = len(before.parameters)
    if [p.name for p in before.parameters] != [p.name for p in now.parameters[:count]]:
        return None
    added = zip(call[count:], now.parameters[count:], strict=False)
    return call[:count] if all(is_default(value, parameter.default) for value, parameter in added) else None


def is_partial_fix(agreement: Agreement, body: Body, reference: Sample | None, inputs: Sequence[Input]) -> bool:
    """Whether the base does as the samples do on most given inputs, and the change mends a call on which it does not.

    The first condition keeps a body that replaces a placeholder, such as `return 0`, from counting as a fix.
    """
    runs = agreement.runs
    base, before = runs.bench.base_body(), runs.bench.before
    if base is None or before is None or before.parameters != runs.bench.function.parameters:
        return False
    if not runs.has_one_answer:
        return False
    comparisons = (Comparison(agreement, program, reference, by_majority=True) for program in (body, base))
    now, earlier = runs.runner.all(comparison.disputes(inputs) for comparison in comparisons)
    wrong_before = {dispute.call for dispute in earlier if _is_wrong(dispute.actual, dispute.expected)}
    given = {entry.arguments for entry in inputs if entry.given}
    return 2 * len(given & wrong_before) < len(given) and bool(wrong_before - {dispute.call for dispute in now})


def _is_wrong(outcome: Outcome, expected: Outcome) -> bool:
    return expected.value is not None and (outcome.value is None or not is_cosmetic(outcome.value, expected.value))


def with_blame(bench: Workbench, disputes: Sequence[Dispute], *, partial_fix: bool = False) -> list[Dispute]:
    """A fault is older if the base does the same. After a `partial_fix`, also if the base is wrong in another way."""
    base, before = bench.base_body(), bench.before
    if base is None or before is None:
        return list(disputes)
    calls = {dispute.call: as_before(dispute.call, bench.function, before) for dispute in disputes}
    bench.runner.run(base.routine.ask([call for call in calls.values() if call is not None], BODY_PATIENCE))

    def blamed(dispute: Dispute) -> Dispute:
        call, actual = calls[dispute.call], dispute.actual
        earlier = None if call is None else base.routine.known.get(call)
        if earlier is None:
            return dispute
        was_right = earlier.value is not None and same_behaviour(earlier, dispute.expected)
        newly_fails = was_right and bool(actual.errors) and not actual.deliberate
        was_wrong = partial_fix and not runs_on(earlier) and _is_wrong(earlier, dispute.expected)
        return replace(dispute, older=same_behaviour(earlier, actual) or was_wrong, newly_fails=newly_fails)

    return list(map(blamed, disputes))


def against_the_base(bench: Workbench, body: Body, inputs: Sequence[Input]) -> Task[list[Dispute]]:
    """The calls on which the base, under the same docstring and signature, gave a result that the body does not."""
    base, before = bench.base_body(), bench.before
    if base is None or before is None or before.parameters != bench.function.parameters:
        return []
    calls = [entry.arguments for entry in inputs]
    rows = yield from together(program.routine.ask(calls) for program in (body, base))
    return [
        Dispute(entry, actual, earlier, base)
        for entry, actual, earlier in zip(inputs, *rows, strict=True)
        if earlier.value is not None and not runs_on(actual) and not same_behaviour(actual, earlier)
    ]
