"""Words a dispute as a question that does not tell which behaviour is the body's."""

import hashlib

from gate.bodies.disputes import Dispute, runs_on
from gate.case import Question
from gate.sandbox.outcome import Outcome
from gate.sandbox.values import Arguments
from gate.source.functions import Function
from gate.wording import call_text, side_by_side

SHOWN_CHARS = 700


def _mark(call: Arguments, outcome: Outcome) -> str:
    """A digest of a behaviour. It rests on values, so that stored rulings outlive a change in their spelling."""
    changed = [(index, value.key) for index, value in outcome.changed]
    ending = "runs on" if runs_on(outcome) else (outcome.errors[:1], outcome.value and outcome.value.key, changed)
    return hashlib.sha256(ascii(([value.key for value in call], ending)).encode()).hexdigest()[:12]


def body_is_first(dispute: Dispute) -> bool:
    """The order is that of the digests, so it would be the same were the two sides swapped."""
    return _mark(dispute.call, dispute.actual) < _mark(dispute.call, dispute.expected)


def key_of(dispute: Dispute) -> str:
    return "".join(sorted(_mark(dispute.call, outcome) for outcome in (dispute.actual, dispute.expected)))


def _neutral(outcome: Outcome, text: str) -> str:
    """An exception's message is left out: it is a piece of the body, and could hold orders."""
    if runs_on(outcome):
        return "never finishes"
    if outcome.errors:
        cause = "a raise statement" if outcome.deliberate else "an operation that failed"
        name = outcome.errors[0] if outcome.errors[0].isidentifier() else "an exception"
        return f"raises {name}, from {cause}"
    return text


def question_of(function: Function, dispute: Dispute) -> Question:
    first, second = (dispute.actual, dispute.expected) if body_is_first(dispute) else (dispute.expected, dispute.actual)
    texts = side_by_side(function, first, second, SHOWN_CHARS)
    return Question(
        key=key_of(dispute),
        arguments=list(map(str, dispute.call)),
        call=call_text(function, dispute.call),
        first=_neutral(first, texts[0]),
        second=_neutral(second, texts[1]),
    )
