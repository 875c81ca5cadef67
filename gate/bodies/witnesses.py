"""Asks the witnesses about disputes. Where they have to decide alone, every doubt goes to the body."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from gate.bodies.disputes import Dispute, WitnessCount
from gate.running import Body, Witness, weight
from gate.sandbox.outcome import Kind
from gate.sandbox.values import Value, alike
from gate.selection import Agreement, Support
from gate.source import docstrings
from gate.triangulation import LoadedView, Truth

WITNESSES = 2
SCORE = 4


@dataclass(frozen=True)
class _Statement:
    """Whether one witness bears out the body's result, and the samples'."""

    view: LoadedView
    witness: Witness
    of_body: Truth
    of_samples: Truth


def with_witnesses(agreement: Agreement, body: Body, disputes: Sequence[Dispute]) -> list[Dispute]:
    asked = [
        (pairs.view, witness)
        for pairs in agreement.by_view
        for witness in (*pairs.view.inverses, *pairs.view.enumerators)
        if witness not in pairs.blind and not witness.routine.hopeless
    ]
    sides = [(d.call, d.actual) for d in disputes], [(d.call, d.expected) for d in disputes]
    of_body, of_samples = (agreement.runs.runner.all(view.statements(w, side) for view, w in asked) for side in sides)
    counted = []
    for index, dispute in enumerate(disputes):
        rows = zip(asked, of_body, of_samples, strict=True)
        statements = [_Statement(view, witness, own[index], other[index]) for (view, witness), own, other in rows]
        counted.append(replace(dispute, witnesses=_count(agreement, body, dispute, statements)))
    return counted


def _count(agreement: Agreement, body: Body, dispute: Dispute, statements: list[_Statement]) -> WitnessCount:
    if dispute.only_changes_differ:  # Witnesses speak of results alone.
        promised = dispute.actual.changed and docstrings.promises_no_change(agreement.runs.bench.function.docstring)
        return WitnessCount(doubt="argument-unclear" if promised else None)
    counts = WitnessCount(
        for_body=weight(s.witness for s in statements if s.of_body is Truth.TRUE and s.of_samples is not Truth.TRUE),
        against=weight(s.witness for s in statements if s.of_samples is Truth.TRUE and s.of_body is not Truth.TRUE),
    )
    if dispute.expected.value is None:
        certain = _exception_is_missing(agreement, body, dispute)
        return replace(counts, refutes=certain, doubt="exception-unclear")
    leader = agreement.leader
    if leader is None:
        return counts
    leading = [s for s in statements if s.view is leader.view and s.witness in leader.witnesses]
    if leader.view.has_enumerators and dispute.actual.value and not any(s.of_body.contradicts for s in leading):
        return replace(counts, allows_both=any(s.of_body is Truth.TRUE for s in leading))
    denying = [s.witness for s in leading if _denies(leader, dispute, s)]
    if doubt := _harmless_cause(dispute):
        return replace(counts, doubt=doubt)
    if not denying and not dispute.entry.certain:
        return counts  # Nothing shows that this input is valid.
    doubt = _open_question(agreement, leader, dispute)
    enough = weight(w for w in denying if not w.enumerates) >= WITNESSES
    enough = enough and weight(denying) * weight(leader.programs) >= SCORE
    borne_out = any(s.of_body is Truth.TRUE for s in leading) or counts.for_body >= weight(denying)
    if doubt is None and (borne_out or not enough):
        doubt = "outvoted"
    return replace(counts, refutes=doubt is None, doubt=doubt, allowed=_allowed(leader, dispute, denying))


def _denies(leader: Support, dispute: Dispute, statement: _Statement) -> bool:
    if statement.of_samples is not Truth.TRUE:
        return False
    if dispute.actual.value is None:
        return True
    # With one answer to each input, a witness that traces the input to another output denies this one.
    return statement.of_body.contradicts if leader.view.has_enumerators else statement.of_body is not Truth.TRUE


def _harmless_cause(dispute: Dispute) -> str | None:
    actual, expected = dispute.actual, dispute.expected
    if dispute.flaw:
        return dispute.flaw
    if actual.value and expected.value and alike(actual.value, expected.value):
        return "type-differs"
    return None


def _open_question(agreement: Agreement, leader: Support, dispute: Dispute) -> str | None:
    """A reason to think that the docstring does not decide the call."""
    entry, actual, expected = dispute.entry, dispute.actual, dispute.expected
    if entry.doubtful or not entry.unanimous or (actual.rejected and entry.strays):
        return "open-input"
    if actual.kind is Kind.DOCUMENTED:
        return "exception-unclear"
    if actual.value and expected.value and _leaves_a_choice(agreement, leader, actual.value, expected.value):
        return "several-answers"
    return None


def _reordered(first: Value, second: Value) -> bool:
    lists = {first.kind, second.kind} <= {"list", "iterator"}
    return lists and sorted(m.key for m in first.members()) == sorted(m.key for m in second.members())


def _leaves_a_choice(agreement: Agreement, leader: Support, actual: Value, expected: Value) -> bool:
    if _reordered(actual, expected) and not docstrings.speaks_of_order(agreement.runs.bench.function.docstring):
        return True
    if leader.view.has_enumerators:
        return False
    enumerators = [enumerator for pairs in agreement.by_view for enumerator in pairs.view.enumerators]
    listing_several = [
        enumerator
        for enumerator in enumerators
        if any(o.answers and len(o.answers.members) > 1 for o in enumerator.routine.known.values())
    ]
    return not agreement.runs.has_one_answer or 2 * weight(listing_several) > weight(enumerators)


def _allowed(leader: Support, dispute: Dispute, denying: list[Witness]) -> tuple[Value, ...]:
    lens = leader.view.lens
    points = () if lens.streams else lens.points(dispute.call) or ()
    listed = (w.routine.known[point.values].answers for w in denying if w.enumerates for point in points)
    return next((a.members for a in listed if a and a.whole and not a.digests and len(a.members) > 1), ())


def _exception_is_missing(agreement: Agreement, body: Body, dispute: Dispute) -> bool:
    """No witness speaks of exceptions, so this rests on all of the leading samples raising the documented one.

    Samples also raise `ValueError` for inputs that the docstring merely rules out, and the body need not. So a missing
    `ValueError` counts only against a body that never raises one.
    """
    named = agreement.runs.bench.documented & set(dispute.expected.errors)
    never_raised = not any(named & set(outcome.errors) for outcome in body.routine.known.values())
    unmistakable = never_raised or "ValueError" not in dispute.expected.errors
    return dispute.entry.given and dispute.flaw is None and unmistakable and agreement.leader is not None
