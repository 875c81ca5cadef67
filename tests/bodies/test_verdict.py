"""The last step, from disputes and rulings to a verdict, with no sandbox and no model."""

from dataclasses import replace

import pytest

from gate.bodies.disputes import Dispute, WitnessCount
from gate.bodies.examination import Examination
from gate.bodies.questions import body_is_first, key_of
from gate.bodies.verdict import decide
from gate.case import Ruling
from gate.inputs import Input
from gate.sandbox.outcome import Kind, Outcome
from gate.sandbox.values import Value
from gate.selection import Doubt, Support

DOCSTRING = "Return the number after n."
BACKING = Support(None, (), frozenset())


def dispute(n=1, **fields):
    actual, expected = (Outcome(Kind.VALUE, Value.of(result)) for result in (n, n + 1))
    return Dispute(Input((Value.of(n),), given=True), actual, expected, None, **fields)


def rulings(of, *leans):
    body, samples = ("first", "second") if body_is_first(of) else ("second", "first")
    answers = ({"body": body, "samples": samples}.get(lean, lean) for lean in leans)
    return {key_of(of): [Ruling(answer=answer, quote="the number after") for answer in answers]}


def verdict(disputes, drawn, backing=BACKING):
    decision = decide(Examination((tuple(disputes),), backing), drawn, DOCSTRING, Doubt("no-agreement"))
    if decision.fault:
        return "refuted", decision.fault.reason
    return ("abstained", decision.doubt.reason) if decision.doubt else ("corroborated", None)


AGAINST = ["samples"] * 3


@pytest.mark.parametrize(
    ("leans", "fields", "expected"),
    [
        (AGAINST, {}, ("refuted", "contradicts-docstring")),
        (AGAINST, {"witnesses": WitnessCount(against=2)}, ("refuted", "contradicts-witnesses")),
        (AGAINST, {"older": True}, ("refuted", "older-fault")),
        (AGAINST, {"witnesses": WitnessCount(for_body=2, against=4)}, ("abstained", "rulings-vetoed")),
        (AGAINST, {"witnesses": WitnessCount(for_body=1)}, ("abstained", "rulings-vetoed")),
        (AGAINST, {"flaw": "unrepeatable"}, ("abstained", "unrepeatable")),
        (["samples", "samples", "open"], {}, ("abstained", "rulings-unclear")),
        (["samples"], {}, ("abstained", "no-rulings")),
        (["open"], {}, ("corroborated", None)),
        (["invalid"], {}, ("corroborated", None)),
        (["invalid"], {"newly_fails": True}, ("abstained", "newly-fails")),
        (["body"], {}, ("corroborated", None)),
        (["body"] * 3, {"witnesses": WitnessCount(against=2)}, ("abstained", "outvoted")),
    ],
)
def test_one_dispute(leans, fields, expected):
    only = dispute(**fields)
    assert verdict([only], rulings(only, *leans)) == expected


def test_rulings_alone_vouch_for_nothing():
    assert verdict([dispute()], rulings(dispute(), "body"), backing=None) == ("abstained", "no-agreement")


def test_new_fault_wins_over_an_older_one():
    older, new = dispute(1, older=True), dispute(20)
    drawn = rulings(older, *AGAINST) | rulings(new, *AGAINST)
    assert verdict([older, new], drawn) == ("refuted", "contradicts-docstring")


@pytest.mark.parametrize(("given", "expected"), [(True, "refuted"), (False, "abstained")])
def test_call_that_was_searched_for_does_not_refute_among_open_ones(given, expected):
    harsh = replace(dispute(1), entry=Input((Value.of(1),), given=given))
    drawn = rulings(harsh, *AGAINST) | rulings(dispute(2), "open") | rulings(dispute(3), "open")
    assert verdict([harsh, dispute(2), dispute(3)], drawn)[0] == expected
