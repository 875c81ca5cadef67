"""Explains an abstention: why nothing agreed, and where the implementations part ways."""

from collections import Counter

from gate.result import Answer, Split
from gate.sandbox.outcome import Kind
from gate.sandbox.values import Arguments
from gate.triangulation.choice import Doubt
from gate.triangulation.citing import brief, call_text, outcome_text
from gate.triangulation.hearing import Hearing, agree
from gate.triangulation.logic import Truth
from gate.triangulation.parties import Body, grouped, weight

SHOWN_ANSWERS = 4


def diagnose(hearing: Hearing) -> Doubt:
    """Why no class of samples has enough witnesses."""
    if not hearing.given:
        return Doubt("no-inputs")
    if hearing.drawn and not hearing.entrants:
        return Doubt("examples-unmet")
    if not hearing.running:
        rows = hearing.table(hearing.entrants, hearing.given[:1]).values()
        if any(row[0].rejected for row in rows):
            return Doubt("invalid-inputs")
        common = Counter(outcome_text(hearing.subject.function, row[0]) for row in rows).most_common(1)
        slow = any(row[0].kind is Kind.TIMEOUT for row in rows)
        return Doubt("too-slow" if slow else "no-samples", detail=f"a sample {common[0][0]}" if common else None)
    impure = {entrant: effect for entrant in hearing.running if (effect := hearing.subject.effect_of(entrant))}
    if 2 * weight(impure) > weight(hearing.running):
        return Doubt("unsafe-samples", detail=next(iter(impure.values())).detail)
    opinions = hearing.opinions
    invalid = sum(not o.valid and o.rejection is not None and o.rejection.kind is Kind.INVALID for o in opinions)
    if 3 * invalid >= len(opinions):
        return Doubt("invalid-inputs", detail=f"{invalid} of {len(opinions)} inputs")
    return Doubt(_of_witnesses(hearing))


def _of_witnesses(hearing: Hearing) -> str:
    trials = hearing.trials
    independent = sum(weight(trial.inverses) for trial in trials)
    truths = Counter(
        truth
        for trial in trials
        for row in (*trial.rulings.values(), *trial.matches.values())
        for truth in row.values()
    )
    outputs = [o.value for row in hearing.table(hearing.running, hearing.given).values() for o in row if o.value]
    if any(support.programs for support in hearing.supports):
        return "lone-witness"
    if trials and all(output.kind == "bool" for output in outputs):
        return "predicate"
    if hearing.echoes and hearing.echoes >= independent:
        return "echo-witnesses"
    if any(trial.blind for trial in trials):
        return "blind-witnesses"
    if not independent:
        return "no-witnesses"
    if hearing.case.traits and hearing.case.traits.optimisation:
        return "optimisation"
    if truths[Truth.THIN]:
        return "thin-evidence"
    return "too-slow" if 2 * truths[Truth.SLOW] > truths.total() else "no-agreement"


def split(hearing: Hearing, call: Arguments | None, body: Body | None) -> Split | None:
    """How the implementations answer `call`; with none given, the smallest call on which their values differ."""
    function = hearing.subject.function
    calls = hearing.given if call is None else [call]
    table = hearing.table(hearing.running, calls)
    for index, shown in enumerate(calls):
        outcomes = {entrant: row[index] for entrant, row in table.items() if row[index].value or row[index].rejected}
        groups = grouped(outcomes, agree)
        if call is None and sum(outcomes[group[0]].value is not None for group in groups) < 2:
            continue
        answers = [
            Answer(outcome=outcome_text(function, outcomes[group[0]]), samples=weight(group))
            for group in groups[:SHOWN_ANSWERS]
        ]
        own = outcome_text(function, hearing.runner.run(body.routine.ask([shown]))[0]) if body else None
        return Split(call=brief(call_text(function, shown)), answers=answers, body=own)
    return None
