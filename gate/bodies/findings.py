"""Writes a dispute up for the reader: as a counterexample, or as a call that the docstring leaves open."""

from collections.abc import Sequence
from dataclasses import replace

from gate.bodies.disputes import Dispute, runs_on, same_behaviour
from gate.bodies.verdict import RULINGS, Settlement
from gate.result import Counterexample, OpenCall
from gate.running import SECONDS, Body, Limit, Sample, Workbench
from gate.sandbox.outcome import TIMEOUT
from gate.sandbox.spelling import ORIGINS, spell
from gate.selection import Agreement
from gate.source.functions import Function
from gate.source.module import try_parse, used_names
from gate.wording import brief, call_text, cut, side_by_side, test_of

CALL_CHARS = 1000
EXAMPLE_CHARS = 400


def behaves_as_expected(agreement: Agreement, sample: Sample, dispute: Dispute) -> bool:
    return same_behaviour(agreement.runs.runner.run(sample.run([dispute.call]))[0], dispute.expected)


def counterexample(function: Function, module: str, fault: Settlement) -> Counterexample:
    dispute, witnesses = fault.dispute, fault.dispute.witnesses
    actual, expected = side_by_side(function, dispute.actual, dispute.expected)
    if dispute.actual is TIMEOUT:
        actual = f"does not finish in {SECONDS[Limit.AMPLE]:g} s"
    if witnesses.allowed:
        expected = brief("returns one of " + ", ".join(map(spell, witnesses.allowed)))
    elif dispute.expected.errors:
        expected = f"raises {dispute.expected.errors[0]}"
    return Counterexample(
        call=cut(call_text(function, dispute.call), CALL_CHARS),
        actual=actual,
        expected=expected,
        test=test_of(function, module, dispute.call, dispute.actual, dispute.expected, witnesses.allowed),
        quote=fault.quote and brief(" ".join(fault.quote.split())),
        witnesses=witnesses.against,
        rulings=RULINGS if fault.quote else 0,
    )


def open_call(bench: Workbench, body: Body, left_open: Sequence[Settlement]) -> OpenCall | None:
    """The plainest of the open disputes, with the example that would pin what the body does."""
    shown = next((settlement for settlement in left_open if not runs_on(settlement.dispute.actual)), None)
    if shown is None:
        return None
    function, dispute = bench.function, shown.dispute
    own, others = side_by_side(function, dispute.actual, dispute.expected)
    fits_one_line = not (
        function.shape == "traced" or function.changes or function.is_async or dispute.only_changes_differ
    )
    return OpenCall(
        call=brief(call_text(function, dispute.call)),
        body=own,
        samples=others,
        valid=shown.state == "open",
        example=_example(bench, body, dispute) if fits_one_line else None,
    )


def _example(bench: Workbench, body: Body, dispute: Dispute) -> str | None:
    function, actual = bench.function, dispute.actual
    call = call_text(function, dispute.call)
    if function.is_generator or (actual.value and actual.value.kind == "iterator"):
        call = f"list({call})"
    if actual.errors:
        want = f"Traceback (most recent call last):\n{actual.errors[0]}: {actual.text}".removesuffix(": ")
    else:
        routine = bench.runner.routine(replace(body.routine.program, mode="shown"), Limit.LONG)
        printed = bench.runner.run(routine.ask([dispute.call]))[0].value
        if printed is None or printed.kind != "str" or " at 0x" in printed.tree:
            return None
        call, want = (f"{call} is None", "True") if printed.tree == "None" else (call, printed.tree)
    tree = try_parse(call)
    if tree is None or len(call + want) > EXAMPLE_CHARS:
        return None
    lacking = sorted(used_names(tree) & ORIGINS.keys() - function.module.bindings.keys())
    return "\n".join([*(f">>> from {ORIGINS[name]} import {name}" for name in lacking), f">>> {call}", want])
