"""Judges a written body: one more candidate, which no prompt has seen."""

from collections.abc import Sequence

from gate.sandbox.outcome import Kind
from gate.sandbox.values import Arguments
from gate.triangulation import consensus
from gate.triangulation.choice import Doubt, conflict, is_telling, repeats
from gate.triangulation.consensus import Support
from gate.triangulation.derive import Input, constants_in
from gate.triangulation.hearing import Hearing, agree
from gate.triangulation.parties import MISTYPED, Body, Entrant, Jury, weight
from gate.triangulation.refutation import SUSPECTS, Fault, Prosecution


def judge_body(hearing: Hearing, body: Body, reference: Entrant | None) -> Support | Fault | Doubt | None:
    """The support that corroborates the body, the fault that refutes it, or why neither stands.

    `None` means that the witnesses have nothing to say for or against it.
    """
    leader = hearing.leader
    body.jury = Jury(leader.programs if leader else hearing.running)
    hearing.runner.all(trial.hear([body], samples=False) for trial in hearing.trials)
    if reference is None and not any(trial.agreeing(body) for trial in hearing.trials):
        return None
    pool = _inputs(hearing, body)
    prosecution = Prosecution(hearing, leader, reference, body) if leader and reference else None
    suspects = prosecution.suspects(pool) if prosecution else []
    asked = {entry.arguments for entry in hearing.inputs} | {entry.arguments for entry in suspects[: 4 * SUSPECTS]}
    inputs = [entry for entry in pool if entry.arguments in asked or prosecution is None]
    hearing.runner.all(trial.press([body], inputs) for trial in hearing.trials)
    backing = _backing(hearing, body)

    findings = prosecution.examine(_varied(suspects)) if prosecution else []
    fault = next((found for found in findings if isinstance(found, Fault)), None)
    doubt = next((found for found in findings if isinstance(found, Doubt)), None)
    if fault and prosecution and leader:
        if backing and fault.call in backing.trial.confirmed[body]:
            return conflict(hearing, backing, leader, body, inputs)
        return prosecution.shrink(fault)
    if backing is None:
        mistyped = MISTYPED in hearing.runner.run(body.run(hearing.given))
        return doubt or (Doubt("type-differs") if mistyped else None)
    if rival := hearing.rival(backing, body, inputs):
        return conflict(hearing, backing, rival, body, inputs)
    for found in findings:
        # Where its own witnesses bear the body out, the reference is the one that is wrong, or as right.
        if isinstance(found, Doubt) and (
            found.reason == "type-differs" or found.call not in backing.trial.confirmed[body]
        ):
            return found
    if leader and reference and (call := _disputed(hearing, leader, reference, body)):
        return Doubt("open-input", call)
    return _reservation(hearing, body, backing, inputs) or backing


def _disputed(hearing: Hearing, leader: Support, reference: Entrant, body: Body) -> Arguments | None:
    """A given input that the jury rejects, on which the witnesses bear the reference out and the body differs."""
    valid = {entry.arguments for entry in hearing.pool}
    calls = [call for call in hearing.given if call not in valid and call in leader.trial.confirmed[reference]]
    own, expected = hearing.runner.all(party.routine.ask(calls) for party in (body, reference))
    return next((call for call, one, other in zip(calls, own, expected, strict=True) if not agree(one, other)), None)


def _varied(suspects: Sequence[Input]) -> list[Input]:
    """The simplest suspects, and some of the rest: where several answers are valid, most suspects are innocent."""
    rest = suspects[SUSPECTS:]
    return [*suspects[:SUSPECTS], *rest[:: len(rest) // (6 * SUSPECTS) + 1]]


def _inputs(hearing: Hearing, body: Body) -> list[Input]:
    """Every valid input: the samples' own, boundaries from the body's constants, and what the inverses listed."""
    calls = [*hearing.given, *(entry.arguments for entry in hearing.pool)]
    if hearing.levers.inputs:
        function = hearing.subject.function
        calls += hearing.deriver.inputs(constants_in("", function.body))
        calls += [] if hearing.pool else hearing.deriver.inputs(constants_in(function.docstring, ()))
    calls += body.routine.known
    return hearing.runner.run(hearing.deriver.vet(calls, body.jury))


def _backing(hearing: Hearing, body: Body) -> Support | None:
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


def _reservation(hearing: Hearing, body: Body, backing: Support, inputs: Sequence[Input]) -> Doubt | None:
    """A reason not to vouch for a body that the witnesses back."""
    if example := hearing.examiner.unmet(body):
        return Doubt("example-unclear", detail=example)
    calls = [entry.arguments for entry in inputs]
    for entry, outcome in zip(inputs, hearing.runner.run(body.run(calls, 2)), strict=True):
        if outcome.kind is Kind.TIMEOUT and not entry.large and not entry.doubtful:
            return Doubt("too-slow", entry.arguments)
    if not is_telling(hearing, backing, body):
        return Doubt("weak-inputs")
    return None if repeats(hearing, body, calls) else Doubt("unrepeatable")


def missing_exception(hearing: Hearing, body: Body) -> Fault | Doubt | None:
    """Check that the body raises what the docstring says, on the inputs where all of the jury does.

    Samples also raise `ValueError` for inputs that the docstring merely rules out, and the body need not. So a missing
    `ValueError` refutes only a body that never raises one.
    """
    if not hearing.subject.documented or weight(body.jury.members) < 2:
        return None
    calls = [*hearing.given, *(call for call in body.jury.members[0].routine.known if call not in hearing.given)]
    rows = list(hearing.table(body.jury.members, calls).values())
    raising = {
        call: column[0]
        for call, column in zip(calls, zip(*rows, strict=True), strict=True)
        if all(outcome.kind is Kind.DOCUMENTED and outcome.errors[0] == column[0].errors[0] for outcome in column)
    }
    actual = dict(zip(raising, hearing.runner.run(body.routine.ask(list(raising), 2)), strict=True))
    for call, expected in raising.items():
        named = hearing.subject.documented & set(expected.errors)
        if named & set(actual[call].errors):
            continue
        never = not any(named & set(outcome.errors) for outcome in body.routine.known.values())
        plain = actual[call].value is not None or bool(actual[call].errors)
        certain = call in hearing.given and plain and (never or "ValueError" not in expected.errors)
        if certain and hearing.leader and repeats(hearing, body, [call]):
            return Fault(call, actual[call], expected)
        return Doubt("exception-unclear", call)
    return None
