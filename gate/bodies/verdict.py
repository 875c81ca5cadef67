"""From what was seen and how it was ruled on, to a verdict. Nothing here runs code or asks a model."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from gate.bodies import picking
from gate.bodies.disputes import Dispute, runs_on
from gate.bodies.examination import Examination
from gate.bodies.questions import body_is_first, key_of
from gate.case import Ruling
from gate.sandbox.values import magnitude
from gate.selection import Doubt
from gate.source.branches import Branch

RULINGS = 3
VETO = 2
QUOTE_CHARS = 6
READABLE_CALL = 100

Lean = Literal["samples", "body", "open", "invalid", "neither"]
# For each question's key, its rulings; `None` for a case that has none and is judged by its witnesses.
Rulings = Mapping[str, Sequence[Ruling]] | None


@dataclass(frozen=True)
class Settlement:
    """What became of one dispute.

    Attributes:
        state: It refutes the body; it casts a doubt; it is waiting for rulings; the docstring leaves it open or rules
            the call out; or the body is right there.
        reason: The slug of a refutation or a doubt.
        quote: The docstring's words that decide.
    """

    dispute: Dispute
    state: Literal["refutes", "doubt", "waiting", "open", "invalid", "cleared"]
    reason: str = ""
    quote: str | None = None


@dataclass(frozen=True)
class Decision:
    """One of `fault` and `doubt` is set, unless the body is corroborated.

    Attributes:
        waiting: The batch that lacks rulings, and `draws` how many each of its questions should have.
        left_open: The disputes that the docstring leaves open or rules out, the plainest first.
        unreached: The first branch of each stretch that no checked call reached.
    """

    fault: Settlement | None = None
    doubt: Doubt | None = None
    waiting: tuple[Dispute, ...] = ()
    draws: int = 0
    left_open: tuple[Settlement, ...] = ()
    unreached: tuple[Branch, ...] = ()


def decide(examination: Examination, rulings: Rulings, docstring: str, fallback: Doubt) -> Decision:
    """`fallback` says why the witnesses agree with no sample, should they not agree with the body either."""
    settlements = [
        _by_witnesses(dispute, examination) if rulings is None else _by_rulings(dispute, rulings, docstring)
        for dispute in examination.disputes
    ]
    settlements = [_among_its_like(settlement, settlements) for settlement in settlements]
    faults = sorted((s for s in settlements if s.state == "refutes"), key=_readability)
    waiting = [s.dispute for s in settlements if s.state == "waiting"]
    doubts = [s for s in settlements if s.state == "doubt"]
    left_open = sorted((s for s in settlements if s.state in ("open", "invalid")), key=_openness)
    unreached = _unreached(examination, left_open)

    if new := [fault for fault in faults if not fault.dispute.older]:
        return Decision(fault=new[0])
    if waiting:
        batch = next(batch for batch in examination.batches if waiting[0] in batch)
        asked = tuple(dispute for dispute in batch if _needs_ruling(dispute))
        draws = max(_rulings_needed(dispute, rulings or {}, docstring) for dispute in asked)
        return Decision(doubt=Doubt("no-rulings", waiting[0].call), waiting=asked, draws=draws)
    if faults:
        return Decision(fault=faults[0])
    if examination.doubt and examination.doubt.reason == "conflict":
        return Decision(doubt=examination.doubt)
    if doubts:
        return Decision(doubt=_doubt(doubts[0]))
    if examination.doubt or examination.backing is None:
        return Decision(doubt=examination.doubt or fallback, left_open=tuple(left_open))
    # A case that is judged by its witnesses alone keeps its verdict; what was not reached is only listed.
    is_partly_run = rulings is not None and any(branch.ordinary for branch in unreached)
    doubt = Doubt("unreached-code") if is_partly_run else None
    return Decision(doubt=doubt, left_open=tuple(left_open), unreached=unreached)


def _by_rulings(dispute: Dispute, rulings: Mapping[str, Sequence[Ruling]], docstring: str) -> Settlement:
    if dispute.witnesses.allows_both:
        return Settlement(dispute, "cleared")
    if not _needs_ruling(dispute):
        may_be_invalid = dispute.flaw == "sandbox-limit" and picking.oddness(dispute) == picking.DOUBTFUL
        return Settlement(dispute, "cleared") if may_be_invalid else Settlement(dispute, "doubt", dispute.flaw or "")
    drawn = rulings.get(key_of(dispute), ())
    if len(drawn) < _rulings_needed(dispute, rulings, docstring):
        return Settlement(dispute, "waiting")
    counted = [(lean, ruling.quote) for ruling in drawn if (lean := _lean(dispute, ruling, docstring))]
    leans = [lean for lean, _ in counted]
    if not leans:
        return Settlement(dispute, "doubt", "rulings-unclear")
    if dispute.newly_fails and set(leans) <= {"invalid", "open"} and picking.oddness(dispute) < picking.DOUBTFUL:
        return Settlement(dispute, "doubt", "newly-fails")
    if set(leans) == {"invalid"}:
        return Settlement(dispute, "invalid")
    if "samples" in leans or "neither" in leans or runs_on(dispute.actual):
        if dispute.flaw:
            return Settlement(dispute, "doubt", dispute.flaw)
        if _is_vetoed(dispute):
            return Settlement(dispute, "doubt", "rulings-vetoed")
        if leans.count("samples") < max(RULINGS, len(leans)):
            return Settlement(dispute, "doubt", "rulings-unclear")
        return Settlement(dispute, "refutes", _reason(dispute), quote=min((quote for _, quote in counted), key=len))
    if 2 * leans.count("body") <= len(leans):
        return Settlement(dispute, "open" if "open" in leans else "invalid")
    # The rulings side with the body. They cannot outrank witnesses that contradict it.
    return Settlement(dispute, "doubt", "outvoted") if _is_contradicted(dispute) else Settlement(dispute, "cleared")


def _among_its_like(settlement: Settlement, settlements: Sequence[Settlement]) -> Settlement:
    """A call that was searched for does not refute if most calls like it were ruled open.

    With `' 4s'` and `' 45s'` ruled open, a ruling against accepting `'1d\\n'` is only the harshest of several.
    """
    dispute = settlement.dispute
    if settlement.state != "refutes" or dispute.entry.given:
        return settlement
    kind = picking.sort_of(dispute), dispute.branches
    states = [s.state for s in settlements if (picking.sort_of(s.dispute), s.dispute.branches) == kind]
    is_outnumbered = states.count("open") > states.count("refutes")
    return Settlement(dispute, "doubt", "rulings-unclear") if is_outnumbered else settlement


def _by_witnesses(dispute: Dispute, examination: Examination) -> Settlement:
    witnesses, borne_out = dispute.witnesses, dispute.call in examination.confirmed
    if dispute.expected.value is None and (examination.backing is None or examination.doubt):
        return Settlement(dispute, "cleared")  # The samples' exceptions count only where their results are borne out.
    if witnesses.refutes and borne_out:
        return Settlement(dispute, "doubt", "conflict")
    if witnesses.refutes:
        return (
            Settlement(dispute, "doubt", dispute.flaw)
            if dispute.flaw
            else Settlement(dispute, "refutes", _reason(dispute))
        )
    if witnesses.doubt is None or (borne_out and witnesses.doubt not in ("type-differs", "argument-unclear")):
        return Settlement(dispute, "cleared")
    return Settlement(dispute, "doubt", witnesses.doubt)


def _needs_ruling(dispute: Dispute) -> bool:
    """The docstring cannot settle a failure that the sandbox may have caused, or one that does not repeat."""
    by_sandbox = dispute.lack or (dispute.flaw == "sandbox-limit" and not runs_on(dispute.actual))
    return not (dispute.witnesses.allows_both or by_sandbox or dispute.flaw == "unrepeatable")


def _rulings_needed(dispute: Dispute, rulings: Mapping[str, Sequence[Ruling]], docstring: str) -> int:
    """One ruling is enough to clear a call on which neither it nor the witnesses speak against the body."""
    first = [_lean(dispute, ruling, docstring) for ruling in rulings.get(key_of(dispute), ())[:1]]
    if first == ["invalid"]:
        return 1
    against = any(lean in (None, "samples", "neither") for lean in first)
    return RULINGS if against or (first and _is_contradicted(dispute)) else 1


def _is_contradicted(dispute: Dispute) -> bool:
    return dispute.witnesses.against > dispute.witnesses.for_body and dispute.witnesses.against >= VETO


def _is_vetoed(dispute: Dispute) -> bool:
    """Two witnesses that bear the body out are a veto. So is one, unless more bear the samples out."""
    witnesses = dispute.witnesses
    return witnesses.for_body >= VETO or witnesses.for_body >= max(1, witnesses.against)


def _lean(dispute: Dispute, ruling: Ruling, docstring: str) -> Lean | None:
    """Which way a ruling goes; `None` if it does not count."""
    if ruling.answer in ("open", "invalid"):
        return "open" if ruling.answer == "open" else "invalid"
    if ruling.answer is None or not is_quoted(ruling.quote, docstring):
        return None
    if ruling.answer == "neither":
        return "neither"
    return "body" if (ruling.answer == "first") == body_is_first(dispute) else "samples"


def _plain(text: str) -> str:
    """Text without what a careful quotation may still change: case, white space, markup and the style of quotes."""
    return re.sub(r"[\s`*\"'\u2018\u2019\u201c\u201d\\]", "", unicodedata.normalize("NFKC", text).casefold())


def is_quoted(quote: str, docstring: str) -> bool:
    """Whether the docstring has these words. A quotation may leave a part out with `...`."""
    whole = _plain(docstring)
    parts = [part for piece in _plain(quote).split("...") if (part := piece.strip(".,;:"))]
    position = 0
    for part in parts:
        position = whole.find(part, position)
        if position < 0:
            return False
    return max(map(len, parts), default=0) >= QUOTE_CHARS


def _reason(dispute: Dispute) -> str:
    if dispute.older:
        return "older-fault"
    if runs_on(dispute.actual):
        return "never-ends"
    if dispute.expected.value is None:
        return "missing-exception"
    if dispute.only_changes_differ:
        return "changes-argument"
    return (
        "contradicts-witnesses" if _is_contradicted(dispute) or dispute.witnesses.refutes else "contradicts-docstring"
    )


def _doubt(settlement: Settlement) -> Doubt:
    dispute = settlement.dispute
    detail = None
    if settlement.reason == "sandbox-limit":
        detail = (
            f"it lacks {dispute.lack}" if dispute.lack else ": ".join([*dispute.actual.errors[:1], dispute.actual.text])
        )
    return Doubt(settlement.reason, dispute.call, detail)


def _readability(settlement: Settlement) -> tuple[object, ...]:
    """A short call that somebody wrote reads best. Failing that, the simplest of the natural ones."""
    dispute = settlement.dispute
    is_trace = any(value.kind == "trace" for value in dispute.call)  # Of those, the shortest.
    is_long = is_trace or magnitude(dispute.call)[0] > READABLE_CALL
    return is_long, 0 if is_long else picking.oddness(dispute), picking.simplicity(dispute.call)


def _openness(settlement: Settlement) -> tuple[object, ...]:
    return settlement.state != "open", *_readability(settlement)


def _unreached(examination: Examination, left_open: Sequence[Settlement]) -> tuple[Branch, ...]:
    """Code that a call reaches which the docstring leaves open or rules out has no specification to be held to."""
    missing = examination.unreached.difference(*(settlement.dispute.branches for settlement in left_open))
    found = [(index, examination.branches[index]) for index in sorted(missing)]
    return tuple(branch for _, branch in found if branch.after not in missing)
