"""Counts what an agreement rests on, for the report."""

from gate.result import Evidence
from gate.sandbox.outcome import Kind
from gate.triangulation import citing
from gate.triangulation.consensus import Support
from gate.triangulation.hearing import Hearing
from gate.triangulation.parties import Entrant, weight

SHOWN_WITNESS_CHARS = 2000


def suggestion(hearing: Hearing, chosen: Entrant) -> dict[str, object]:
    """The fields of a result that suggests a sample."""
    assert hearing.leader and chosen.spliced
    return {
        "method": hearing.leader.trial.view.method,
        "candidate": chosen.indexes[0],
        "code": chosen.spliced.code,
        "edit": chosen.spliced.edit,
        "evidence": evidence(hearing, hearing.leader, chosen),
    }


def evidence(hearing: Hearing, support: Support, program: Entrant) -> Evidence:
    trial, view = support.trial, support.trial.view
    confirmed = trial.confirmed[program]
    given = len(confirmed.intersection(hearing.given))
    outcomes = zip(hearing.given, hearing.runner.run(program.run(hearing.given)), strict=True)
    rejected = next((call for call, outcome in outcomes if outcome.kind is Kind.INVALID), None)
    shown = min((w for w in support.witnesses if not w.enumerates), key=lambda w: (-w.weight, len(w.text), w.text))
    return Evidence(
        samples=weight(support.programs),
        samples_drawn=len(hearing.case.candidates),
        witnesses=weight(support.witnesses),
        witnesses_drawn=len(view.inverses.samples) + len(view.enumerators.samples if view.enumerators else ()),
        inputs=given,
        derived_inputs=len(confirmed) - given,
        echoes=hearing.echoes,
        blind=weight(trial.blind),
        rejected=citing.brief(citing.call_text(hearing.subject.function, rejected)) if rejected else None,
        witness=shown.text if len(shown.text) <= SHOWN_WITNESS_CHARS else None,
    )
