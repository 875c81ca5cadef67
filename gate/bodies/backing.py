"""Whether the witnesses agree with a body, and any reason not to vouch for it all the same."""

from collections.abc import Collection, Sequence

from gate.bodies.disputes import Undisputed
from gate.sandbox.outcome import TIMEOUT, Kind
from gate.sandbox.values import Arguments
from gate.triangulation import consensus
from gate.triangulation.choice import Doubt, conflict, is_telling, repeats
from gate.triangulation.consensus import Support
from gate.triangulation.derive import Input
from gate.triangulation.hearing import Hearing
from gate.triangulation.logic import Truth
from gate.triangulation.parties import MISTYPED, Body, weight


def backing_of(hearing: Hearing, body: Body) -> Support | None:
    """The witnesses that agree with the body, and the samples that agree with most of them. The body comes first."""
    for trial in sorted(hearing.trials, key=lambda trial: (not trial.cascade, -weight(trial.agreeing(body)))):
        witnesses = trial.agreeing(body)
        fellows = [
            entrant
            for entrant in hearing.entrants
            if 2 * weight(trial.agreeing(entrant) & witnesses) > weight(witnesses)
        ]
        if found := consensus.leader_of([Support(trial, (body, *fellows), witnesses)], hearing.levers.quorum):
            return found
    return None


def objection(
    hearing: Hearing, backing: Support, inputs: Sequence[Input], disputed: Collection[Arguments]
) -> Doubt | None:
    """A reason not to vouch for a body that the witnesses back, whatever becomes of its disputes."""
    body = backing.programs[0]
    if rival := hearing.rival(backing, body, inputs):
        return conflict(hearing, backing, rival, body, inputs)
    if example := hearing.examiner.unmet(body):
        return Doubt("example-unclear", detail=example)
    calls = [entry.arguments for entry in inputs]
    for entry, outcome in zip(inputs, hearing.runner.run(body.run(calls, 2)), strict=True):
        if outcome.kind is Kind.TIMEOUT and not (entry.large or entry.doubtful or entry.arguments in disputed):
            return Doubt("too-slow", entry.arguments)
    if isinstance(body, Undisputed) and 2 * sum(call in disputed for call in hearing.given) > len(hearing.given):
        return Doubt("open-input", next(call for call in hearing.given if call in disputed))
    if not is_telling(hearing, backing, body):
        return Doubt("weak-inputs")
    return None if repeats(hearing, body, calls) else Doubt("unrepeatable")


def unheard(hearing: Hearing, body: Body) -> Doubt | None:
    """Why no witness could agree with the body, if that lies with the body and not with its results."""
    outcomes = hearing.runner.run(body.run(hearing.given))
    if MISTYPED in outcomes:
        return Doubt("type-differs")
    if TIMEOUT in outcomes:
        return Doubt("too-slow", hearing.given[outcomes.index(TIMEOUT)])
    return Doubt("too-slow") if body.routine.hopeless else None


def uncontradicted(hearing: Hearing, backing: Support, calls: Sequence[Arguments]) -> list[Arguments]:
    """The calls on which one of the backing witnesses bears the body out, or none speaks against it."""
    trial, body = backing.trial, backing.programs[0]
    results = list(zip(calls, hearing.runner.run(body.run(calls, 2)), strict=True))
    rows = hearing.runner.all(trial.statements(witness, results) for witness in backing.witnesses)
    return [
        call
        for (call, outcome), *truths in zip(results, *rows, strict=True)
        if outcome.value is not None and (Truth.TRUE in truths or Truth.FALSE not in truths)
    ]
