"""Writes a dispute up for the reader: as a counterexample, or as a call that the docstring leaves open."""

from collections.abc import Sequence
from dataclasses import replace

from gate.bodies.disputes import Dispute, runs_on, same_behaviour
from gate.bodies.verdict import RULINGS, Standing
from gate.result import Counterexample, OpenCall
from gate.sandbox.outcome import TIMEOUT
from gate.sandbox.spelling import ORIGINS, spell
from gate.source.functions import Function
from gate.source.module import try_parse, used_names
from gate.triangulation import citing
from gate.triangulation.calls import AMPLE_SECONDS
from gate.triangulation.contrast import cut
from gate.triangulation.hearing import Hearing
from gate.triangulation.parties import Body, Entrant
from gate.triangulation.subject import Subject

CALL_CHARS = 1000
EXAMPLE_CHARS = 400


def behaves_as_expected(hearing: Hearing, sample: Entrant, dispute: Dispute) -> bool:
    return same_behaviour(hearing.runner.run(sample.run([dispute.call]))[0], dispute.expected)


def counterexample(function: Function, module: str, fault: Standing) -> Counterexample:
    dispute, testimony = fault.dispute, fault.dispute.testimony
    actual, expected = citing.side_by_side(function, dispute.actual, dispute.expected)
    if dispute.actual is TIMEOUT:
        actual = f"does not finish in {AMPLE_SECONDS:g} s"
    if testimony.allowed:
        expected = citing.brief("returns one of " + ", ".join(map(spell, testimony.allowed)))
    elif dispute.expected.errors:
        expected = f"raises {dispute.expected.errors[0]}"
    return Counterexample(
        call=cut(citing.call_text(function, dispute.call), CALL_CHARS),
        actual=actual,
        expected=expected,
        test=citing.test_of(function, module, dispute.call, dispute.actual, dispute.expected, testimony.allowed),
        quote=fault.quote and citing.brief(" ".join(fault.quote.split())),
        witnesses=testimony.against,
        rulings=RULINGS if fault.quote else 0,
    )


def open_call(subject: Subject, body: Body, left_open: Sequence[Standing]) -> OpenCall | None:
    """The plainest of the open disputes, with the example that would pin what the body does."""
    shown = next((standing for standing in left_open if not runs_on(standing.dispute.actual)), None)
    if shown is None:
        return None
    function, dispute = subject.function, shown.dispute
    own, others = citing.side_by_side(function, dispute.actual, dispute.expected)
    fits_one_line = not (
        function.shape == "traced" or function.changes or function.is_async or dispute.only_changes_differ
    )
    return OpenCall(
        call=citing.brief(citing.call_text(function, dispute.call)),
        body=own,
        samples=others,
        valid=shown.state == "open",
        example=_example(subject, body, dispute) if fits_one_line else None,
    )


def _example(subject: Subject, body: Body, dispute: Dispute) -> str | None:
    function, actual = subject.function, dispute.actual
    call = citing.call_text(function, dispute.call)
    if function.is_generator or (actual.value and actual.value.kind == "iterator"):
        call = f"list({call})"
    if actual.errors:
        want = f"Traceback (most recent call last):\n{actual.errors[0]}: {actual.text}".removesuffix(": ")
    else:
        routine = subject.runner.routine(replace(body.routine.program, mode="shown"), patient=True)
        printed = subject.runner.run(routine.ask([dispute.call]))[0].value
        if printed is None or printed.kind != "str" or " at 0x" in printed.tree:
            return None
        call, want = (f"{call} is None", "True") if printed.tree == "None" else (call, printed.tree)
    tree = try_parse(call)
    if tree is None or len(call + want) > EXAMPLE_CHARS:
        return None
    lacking = sorted(used_names(tree) & ORIGINS.keys() - function.module.bindings.keys())
    return "\n".join([*(f">>> from {ORIGINS[name]} import {name}" for name in lacking), f">>> {call}", want])
