"""Whether the witnesses agree with a body, and any reason not to vouch for it all the same."""

from collections.abc import Collection, Sequence

from gate.bodies.disputes import Undisputed
from gate.bodies.reach import CALLS_FOR_A_BRANCH, Reach
from gate.bodies.search import Found
from gate.inputs import Input
from gate.running import MISTYPED, Body, weight
from gate.sandbox.outcome import TIMEOUT, Kind
from gate.sandbox.values import Arguments, magnitude
from gate.selection import Agreement, Doubt, Runs, Support, conflict, is_telling, leader_of, repeats
from gate.triangulation import Truth


def backing_of(agreement: Agreement, body: Body) -> Support | None:
    """The witnesses that agree with the body, and the samples that agree with most of them. The body comes first."""
    for pairs in sorted(
        agreement.by_view, key=lambda pairs: (not pairs.view.has_enumerators, -weight(pairs.agreeing(body)))
    ):
        witnesses = pairs.agreeing(body)
        fellows = [
            sample
            for sample in agreement.runs.samples
            if 2 * weight(pairs.agreeing(sample) & witnesses) > weight(witnesses)
        ]
        if found := leader_of([Support(pairs, (body, *fellows), witnesses)], agreement.runs.levers.quorum):
            return found
    return None


def objection(
    agreement: Agreement, backing: Support, inputs: Sequence[Input], disputed: Collection[Arguments]
) -> Doubt | None:
    """A reason not to vouch for a body that the witnesses back, whatever becomes of its disputes."""
    body = backing.programs[0]
    if rival := agreement.rival(backing, body, inputs):
        return conflict(agreement, backing, rival, body, inputs)
    if example := agreement.runs.examples.unmet(body):
        return Doubt("example-unclear", detail=example)
    calls = [entry.arguments for entry in inputs]
    for entry, outcome in zip(inputs, agreement.runs.runner.run(body.run(calls, 2)), strict=True):
        if outcome.kind is Kind.TIMEOUT and not (entry.large or entry.doubtful or entry.arguments in disputed):
            return Doubt("too-slow", entry.arguments)
    given_in_dispute = [call for call in agreement.runs.given if call in disputed]
    if isinstance(body, Undisputed) and 2 * len(given_in_dispute) > len(agreement.runs.given):
        return Doubt("open-input", given_in_dispute[0])
    if not is_telling(agreement, backing, body):
        return Doubt("weak-inputs")
    return None if repeats(agreement, body, calls) else Doubt("unrepeatable")


def why_unbacked(runs: Runs, body: Body) -> Doubt | None:
    """Why no witness could agree with the body, if that lies with the body and not with its results."""
    outcomes = runs.runner.run(body.run(runs.given))
    if MISTYPED in outcomes:
        return Doubt("type-differs")
    if TIMEOUT in outcomes:
        return Doubt("too-slow", runs.given[outcomes.index(TIMEOUT)])
    return Doubt("too-slow") if body.routine.hopeless else None


def unreached_branches(agreement: Agreement, backing: Support, reach: Reach, found: Found) -> frozenset[int]:
    """A call counts if witnesses bear the body out on it, or the samples agree and no witness objects."""
    if not agreement.runs.levers.inputs:
        return frozenset()
    confirmed = backing.pairs.confirmed_for(backing.programs[0])
    missing = frozenset(range(len(reach.branches))) - reach.of(sorted(confirmed))
    agreed = [entry for entry in found.inputs if entry.arguments not in found.disputed]
    reaching = reach.reaching(missing, (entry.arguments for entry in agreed), 2 * CALLS_FOR_A_BRANCH)
    missing -= reach.of(_uncontradicted(agreement, backing, reaching))
    if not missing & reach.ordinary:
        return missing
    # What only invalid calls reach, such as `if n < 0: return 0` under "n >= 0", is outside the docstring.
    valid = [*(entry.arguments for entry in agreed if not entry.doubtful), *(d.call for d in found.disputes)]
    invalid = sorted(found.tried.difference(valid), key=magnitude)
    return missing - (reach.of(invalid) - reach.of(valid))


def _uncontradicted(agreement: Agreement, backing: Support, calls: Sequence[Arguments]) -> list[Arguments]:
    """The calls on which one of the backing witnesses bears the body out, or none speaks against it."""
    pairs, body = backing.pairs, backing.programs[0]
    results = list(zip(calls, agreement.runs.runner.run(body.run(calls, 2)), strict=True))
    rows = agreement.runs.runner.all(pairs.view.statements(witness, results) for witness in backing.witnesses)
    return [
        call
        for (call, outcome), *truths in zip(results, *rows, strict=True)
        if outcome.value is not None and (Truth.TRUE in truths or Truth.FALSE not in truths)
    ]
