"""Explains an abstention: why nothing agreed, and where the implementations part ways."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence

from gate.result import Answer, Split
from gate.running import Body, Sample, agree, grouped, weight
from gate.sandbox.outcome import Kind, Outcome
from gate.sandbox.values import Arguments
from gate.selection.agreement import Agreement
from gate.selection.choice import Doubt
from gate.selection.runs import Runs
from gate.source.effects import Effect
from gate.triangulation import Truth
from gate.wording import brief, call_text, outcome_text

SHOWN_ANSWERS = 4


def diagnose(agreement: Agreement) -> Doubt:
    """Why no class of samples has enough witnesses."""
    if not agreement.runs.given:
        return Doubt("no-inputs")
    if agreement.runs.drawn and not agreement.runs.samples:
        return Doubt("examples-unmet")
    if not agreement.runs.running:
        rows = agreement.runs.table(agreement.runs.samples, agreement.runs.given[:1]).values()
        if any(row[0].rejected for row in rows):
            return Doubt("invalid-inputs")
        common = Counter(outcome_text(agreement.runs.bench.function, row[0]) for row in rows).most_common(1)
        slow = any(row[0].kind is Kind.TIMEOUT for row in rows)
        return Doubt("too-slow" if slow else "no-samples", detail=f"a sample {common[0][0]}" if common else None)
    if effect := _effect_of_most(agreement.runs):
        return Doubt("unsafe-samples", detail=effect.detail)
    votes = agreement.runs.votes
    invalid = sum(not o.valid and o.rejection is not None and o.rejection.kind is Kind.INVALID for o in votes)
    if 3 * invalid >= len(votes):
        return Doubt("invalid-inputs", detail=f"{invalid} of {len(votes)} inputs")
    return Doubt(_of_witnesses(agreement))


def _effect_of_most(runs: Runs) -> Effect | None:
    """The first effect that shows in the source of a running sample, if more than half of them have one."""
    first, harmless = None, 0
    for sample in runs.running:
        effect = runs.bench.effect_of(sample)
        first = first or effect
        harmless += 0 if effect else sample.weight
        if 2 * harmless >= weight(runs.running):
            return None
    return first


def _is_predicate(runs: Runs) -> bool:
    rows = runs.runner.all(sample.run(runs.given) for sample in runs.running)
    return all(outcome.value.kind == "bool" for row in rows for outcome in row if outcome.value)


def _of_witnesses(agreement: Agreement) -> str:
    by_view = agreement.by_view
    independent = sum(weight(pairs.view.inverses) for pairs in by_view)
    truths = Counter(
        truth
        for pairs in by_view
        for row in (*pairs.truths.values(), *pairs.matches.values())
        for truth in row.values()
    )
    if any(support.programs for support in agreement.supports):
        return "lone-witness"
    if by_view and _is_predicate(agreement.runs):
        return "predicate"
    if agreement.echoes and agreement.echoes >= independent:
        return "echo-witnesses"
    if any(pairs.blind for pairs in by_view):
        return "blind-witnesses"
    if not independent:
        return "no-witnesses"
    if agreement.runs.case.traits and agreement.runs.case.traits.optimisation:
        return "optimisation"
    if truths[Truth.THIN]:
        return "thin-evidence"
    return "too-slow" if 2 * truths[Truth.SLOW] > truths.total() else "no-agreement"


def _columns(runs: Runs, calls: Sequence[Arguments]) -> Iterator[dict[Sample, Outcome]]:
    """What the samples do on each call. The first few are usually known and enough, which spares further timeouts."""
    known = list(itertools.takewhile(lambda call: all(call in s.routine.known for s in runs.running), calls))
    for part, start in ((known, 0), (calls, len(known))):
        table = runs.table(runs.running, part)
        for index in range(start, len(part)):
            yield {sample: row[index] for sample, row in table.items()}


def split(agreement: Agreement, call: Arguments | None, body: Body | None) -> Split | None:
    """How the implementations answer `call`; with none given, the smallest call on which their values differ."""
    function = agreement.runs.bench.function
    calls = agreement.runs.given if call is None else [call]
    for shown, column in zip(calls, _columns(agreement.runs, calls), strict=True):
        outcomes = {sample: outcome for sample, outcome in column.items() if outcome.value or outcome.rejected}
        groups = grouped(outcomes, agree)
        if call is None and sum(outcomes[group[0]].value is not None for group in groups) < 2:
            continue
        answers = [
            Answer(outcome=outcome_text(function, outcomes[group[0]]), samples=weight(group))
            for group in groups[:SHOWN_ANSWERS]
        ]
        own = outcome_text(function, agreement.runs.runner.run(body.routine.ask([shown]))[0]) if body else None
        return Split(call=brief(call_text(function, shown)), answers=answers, body=own)
    return None
