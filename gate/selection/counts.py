"""Counts what an agreement rests on, for the report."""

from gate.result import Evidence
from gate.running import Sample, weight
from gate.sandbox.outcome import Kind
from gate.selection.agreement import Agreement
from gate.selection.consensus import Support
from gate.wording import brief, call_text

SHOWN_WITNESS_CHARS = 2000


def suggestion(agreement: Agreement, chosen: Sample) -> dict[str, object]:
    """The fields of a result that suggests a sample."""
    assert agreement.leader and chosen.spliced
    return {
        "method": agreement.leader.view.method,
        "candidate": chosen.indexes[0],
        "code": chosen.spliced.code,
        "edit": chosen.spliced.edit,
        "evidence": evidence(agreement, agreement.leader, chosen),
    }


def evidence(agreement: Agreement, support: Support, program: Sample) -> Evidence:
    pairs, view = support.pairs, support.view.spec
    confirmed = pairs.confirmed_for(program)
    given = len(confirmed.intersection(agreement.runs.given))
    outcomes = zip(agreement.runs.given, agreement.runs.runner.run(program.run(agreement.runs.given)), strict=True)
    rejected = next((call for call, outcome in outcomes if outcome.kind is Kind.INVALID), None)
    shown = min((w for w in support.witnesses if not w.enumerates), key=lambda w: (-w.weight, len(w.text), w.text))
    return Evidence(
        samples=weight(support.programs),
        samples_drawn=len(agreement.runs.case.candidates),
        witnesses=weight(support.witnesses),
        witnesses_drawn=len(view.inverses.samples) + len(view.enumerators.samples if view.enumerators else ()),
        inputs=given,
        derived_inputs=len(confirmed) - given,
        echoes=agreement.echoes,
        blind=weight(pairs.blind),
        rejected=brief(call_text(agreement.runs.bench.function, rejected)) if rejected else None,
        witness=shown.text if len(shown.text) <= SHOWN_WITNESS_CHARS else None,
    )
