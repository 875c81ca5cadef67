"""Picks the sample to suggest from the leading class."""

import ast
from collections.abc import Sequence
from dataclasses import dataclass

from gate.inputs import Input
from gate.running import Sample, agree, grouped, weight
from gate.sandbox.outcome import Kind, Outcome
from gate.sandbox.values import Arguments, alike, collect
from gate.selection.agreement import Agreement
from gate.selection.consensus import Support
from gate.source.module import used_names

ATTEMPTS = 3
REPEATED_CALLS = 40


@dataclass(frozen=True)
class Doubt:
    """Why there is no verdict, and a call that shows it."""

    reason: str
    call: Arguments | None = None
    detail: str | None = None


def repeats(agreement: Agreement, sample: Sample, calls: Sequence[Arguments]) -> bool:
    """Whether a new process, taking the calls in reverse, gives the same results."""
    known = sample.routine.known
    calls = [call for call in calls if call in known and known[call].kind is not Kind.TIMEOUT][:REPEATED_CALLS][::-1]
    again = agreement.runs.runner.run(sample.routine.afresh().ask(calls))
    return all(agree(known[call], outcome) for call, outcome in zip(calls, again, strict=True))


def is_telling(agreement: Agreement, support: Support, sample: Sample) -> bool:
    """Whether what the witnesses bore out would not fit a constant function, or one that changes nothing in place."""
    known, changes = sample.routine.known, agreement.runs.bench.function.changes
    outputs = {call: value.key for call in support.pairs.confirmed_for(sample) if (value := known[call].value)}
    if changes and -1 not in changes:
        before = ([call[index] for index in changes] for call in outputs)
        untouched = [parts[0].key if len(parts) == 1 else collect("tuple", parts).key for parts in before]
        if untouched == list(outputs.values()):
            return False
    return len(set(outputs.values())) > 1


def _settle(support: Support, members: list[Sample], entry: Input, outcomes: dict[Sample, Outcome]) -> list[Sample]:
    """Of programs that an exact view cannot tell apart, those that are right on one input; none if that is unclear."""
    groups = grouped({member: outcomes[member] for member in members if outcomes[member].value}, agree)
    if len(groups) < 2:
        return members
    backed = [g for g in groups if any(entry.arguments in support.pairs.confirmed_for(member) for member in g)]
    if not backed and not entry.certain:
        return members
    best, *rest = backed or groups
    top = outcomes[best[0]].value
    others = [group for group in rest if not (top and (own := outcomes[group[0]].value) and alike(top, own))]
    if weight(best) < 2 * sum(map(weight, others)):
        return []
    return [member for member in members if member in best or not outcomes[member].value]


def choose(agreement: Agreement, leader: Support) -> Sample | Doubt:
    inputs = [entry for entry in agreement.inputs if not entry.doubtful]
    calls = [entry.arguments for entry in inputs]
    members = list(leader.programs)
    table = agreement.runs.table(members, calls)
    for index, entry in enumerate(inputs if not leader.view.has_enumerators else ()):
        members = _settle(leader, members, entry, {member: table[member][index] for member in members})
        if not members:
            return Doubt("samples-split", entry.arguments)

    effects = {member: agreement.runs.bench.effect_of(member) for member in members}

    def preference(member: Sample) -> tuple[object, ...]:
        assert member.spliced
        return (
            -len(leader.pairs.confirmed_for(member)),
            effects[member] is not None,
            any(outcome.changed for outcome in table[member]),
            "print" in used_names(member.spliced.node),
            -member.weight,
            sum(1 for _ in ast.walk(member.spliced.node)),
            member.indexes,
        )

    harmless = [member for member in members if (effect := effects[member]) is None or effect.reason != "does-io"]
    if not harmless:
        return Doubt("unsafe-samples", detail=next(effect.detail for effect in effects.values() if effect))
    chosen = next((m for m in sorted(harmless, key=preference)[:ATTEMPTS] if repeats(agreement, m, calls)), None)
    if chosen is None:
        return Doubt("unrepeatable")
    if not is_telling(agreement, leader, chosen):
        return Doubt("weak-inputs")
    if rival := agreement.rival(leader, chosen, inputs):
        return conflict(agreement, leader, rival, chosen, inputs)
    return chosen


def conflict(agreement: Agreement, leader: Support, rival: Support, chosen: Sample, inputs: Sequence[Input]) -> Doubt:
    call = agreement.runs.difference(chosen, rival.programs[0], inputs) if rival.programs else None
    sides = (f"{weight(side.witnesses)} {side.view.method} witnesses" for side in (leader, rival))
    return Doubt("conflict", call, " against ".join(sides))
