"""Asks the witnesses about disputes. Where they have to decide alone, every doubt goes to the body."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from gate.bodies.disputes import Dispute, Testimony
from gate.sandbox.outcome import Kind
from gate.sandbox.values import Value, alike
from gate.source import docstrings
from gate.triangulation.consensus import Support
from gate.triangulation.hearing import Hearing
from gate.triangulation.logic import Truth
from gate.triangulation.parties import Body, Witness, weight
from gate.triangulation.trial import Trial

WITNESSES = 2
SCORE = 4


@dataclass(frozen=True)
class _Statement:
    """Whether one witness bears out the body's result, and the samples'."""

    trial: Trial
    witness: Witness
    of_body: Truth
    of_samples: Truth


def with_testimony(hearing: Hearing, body: Body, disputes: Sequence[Dispute]) -> list[Dispute]:
    panel = [
        (trial, witness)
        for trial in hearing.trials
        for witness in (*trial.inverses, *trial.enumerators)
        if witness not in trial.blind and not witness.routine.hopeless
    ]
    sides = [(d.call, d.actual) for d in disputes], [(d.call, d.expected) for d in disputes]
    of_body, of_samples = (hearing.runner.all(trial.statements(w, side) for trial, w in panel) for side in sides)
    heard = []
    for index, dispute in enumerate(disputes):
        rows = zip(panel, of_body, of_samples, strict=True)
        statements = [_Statement(trial, witness, own[index], other[index]) for (trial, witness), own, other in rows]
        heard.append(replace(dispute, testimony=_testimony(hearing, body, dispute, statements)))
    return heard


def _testimony(hearing: Hearing, body: Body, dispute: Dispute, statements: list[_Statement]) -> Testimony:
    if dispute.only_changes_differ:  # Witnesses speak of results alone.
        promised = dispute.actual.changed and docstrings.promises_no_change(hearing.subject.function.docstring)
        return Testimony(doubt="argument-unclear" if promised else None)
    counts = Testimony(
        for_body=weight(s.witness for s in statements if s.of_body is Truth.TRUE and s.of_samples is not Truth.TRUE),
        against=weight(s.witness for s in statements if s.of_samples is Truth.TRUE and s.of_body is not Truth.TRUE),
    )
    if dispute.expected.value is None:
        certain = _exception_is_missing(hearing, body, dispute)
        return replace(counts, refutes=certain, doubt="exception-unclear")
    leader = hearing.leader
    if leader is None:
        return counts
    leading = [s for s in statements if s.trial is leader.trial and s.witness in leader.witnesses]
    if leader.trial.cascade and dispute.actual.value and not any(s.of_body.contradicts for s in leading):
        return replace(counts, allows_both=any(s.of_body is Truth.TRUE for s in leading))
    denying = [s.witness for s in leading if _denies(leader, dispute, s)]
    if doubt := _innocent_cause(dispute):
        return replace(counts, doubt=doubt)
    if not denying and not dispute.entry.certain:
        return counts  # Nothing shows that this input is valid.
    doubt = _open_question(hearing, leader, dispute)
    enough = weight(w for w in denying if not w.enumerates) >= WITNESSES
    enough = enough and weight(denying) * weight(leader.programs) >= SCORE
    defended = any(s.of_body is Truth.TRUE for s in leading) or counts.for_body >= weight(denying)
    if doubt is None and (defended or not enough):
        doubt = "outvoted"
    return replace(counts, refutes=doubt is None, doubt=doubt, allowed=_allowed(leader, dispute, denying))


def _denies(leader: Support, dispute: Dispute, statement: _Statement) -> bool:
    if statement.of_samples is not Truth.TRUE:
        return False
    if dispute.actual.value is None:
        return True
    # With one answer to each input, a witness that traces the input to another output denies this one.
    return statement.of_body.contradicts if leader.trial.cascade else statement.of_body is not Truth.TRUE


def _innocent_cause(dispute: Dispute) -> str | None:
    actual, expected = dispute.actual, dispute.expected
    if dispute.flaw:
        return dispute.flaw
    if actual.value and expected.value and alike(actual.value, expected.value):
        return "type-differs"
    return None


def _open_question(hearing: Hearing, leader: Support, dispute: Dispute) -> str | None:
    """A reason to think that the docstring does not decide the call."""
    entry, actual, expected = dispute.entry, dispute.actual, dispute.expected
    if entry.doubtful or not entry.unanimous or (actual.rejected and entry.strays):
        return "open-input"
    if actual.kind is Kind.DOCUMENTED:
        return "exception-unclear"
    if actual.value and expected.value and _leaves_a_choice(hearing, leader, actual.value, expected.value):
        return "several-answers"
    return None


def _reordered(first: Value, second: Value) -> bool:
    lists = {first.kind, second.kind} <= {"list", "iterator"}
    return lists and sorted(m.key for m in first.members()) == sorted(m.key for m in second.members())


def _leaves_a_choice(hearing: Hearing, leader: Support, actual: Value, expected: Value) -> bool:
    if _reordered(actual, expected) and not docstrings.speaks_of_order(hearing.subject.function.docstring):
        return True
    if leader.trial.cascade:
        return False
    traits = hearing.case.traits
    enumerators = [enumerator for trial in hearing.trials for enumerator in trial.enumerators]
    listing_several = [
        enumerator
        for enumerator in enumerators
        if any(o.answers and len(o.answers.members) > 1 for o in enumerator.routine.known.values())
    ]
    said = hearing.inexact or (traits is not None and not traits.exact)
    return said or 2 * weight(listing_several) > weight(enumerators)


def _allowed(leader: Support, dispute: Dispute, denying: list[Witness]) -> tuple[Value, ...]:
    lens = leader.trial.lens
    points = () if lens.streams else lens.points(dispute.call) or ()
    listed = (w.routine.known[point.values].answers for w in denying if w.enumerates for point in points)
    return next((a.members for a in listed if a and a.whole and not a.digests and len(a.members) > 1), ())


def _exception_is_missing(hearing: Hearing, body: Body, dispute: Dispute) -> bool:
    """No witness speaks of exceptions, so this rests on all of the leading samples raising the documented one.

    Samples also raise `ValueError` for inputs that the docstring merely rules out, and the body need not. So a missing
    `ValueError` counts only against a body that never raises one.
    """
    named = hearing.subject.documented & set(dispute.expected.errors)
    never_raised = not any(named & set(outcome.errors) for outcome in body.routine.known.values())
    unmistakable = never_raised or "ValueError" not in dispute.expected.errors
    return dispute.entry.given and dispute.flaw is None and unmistakable and hearing.leader is not None
