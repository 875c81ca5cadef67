"""A bounded, seeded fuzzing run over everything that parses hostile text. GATE_FUZZ_RUNS makes it longer."""

import os
import random

from hypothesis import given
from hypothesis import strategies as st

from gate.inputs.habits import Habits
from gate.inputs.mutate import probes
from gate.sampling import replies
from gate.sampling.plan import make_plan
from gate.sandbox.outcome import Kind, read_outcome
from gate.sandbox.spelling import spell
from gate.sandbox.values import same
from gate.source import samples
from gate.source.echo import is_echo
from gate.source.functions import functions_of
from gate.source.module import Module
from tests.support.model import DEMO
from tests.support.workflow import STUB

RUNS = int(os.environ.get("GATE_FUZZ_RUNS", "3000"))
(FUNCTION,) = functions_of(Module("m.py", STUB))
LINES = [
    '["value",["list",1,["float","0.5"],["dict",["tuple","a",["int","0x8000000000000000"]]],["set",null]],false]',
    '["value",["record","m:A",["x","~y"],["decimal","1.5"],["datetime","2024-01-01T00:00:00+01:00 UTC"]],true,[[0,["list",1]]]]',
    '["set",true,[["array","<i8",[2],1,2],["enum","m:E","A"],["subclass","m:S","x"],["fraction","1 3"]],""]',
    '["value",["tuple",["date","2024-02-29"],["timedelta","1 2 3"],["bytes","00"],["complex","1j"],["range","0 1 1"]],false]',
    '["raised",["ValueError","Exception"],"no"]',
]
REPLIES = [reply for purposes in DEMO.values() for stored in purposes.values() for reply in stored]
NOISE = [*"\"'`[]{}(),:;\\\n\t\f\0 #@*-.09e", "```", "</think>", "9" * 400, "(" * 300, "lambda ", "\ud800", "nan", "\r"]


def damaged(texts):
    dice = random.Random(0)
    for _ in range(RUNS):
        text = dice.choice(texts)
        for _ in range(dice.randint(1, 3)):
            at, other = dice.randrange(len(text) + 1), dice.choice(texts)
            piece = dice.choice(["", dice.choice(NOISE), other[(start := dice.randrange(len(other))) : start + 12]])
            text = text[:at] + piece + text[at + dice.choice((0, 1, 4)) :]
        yield text


def read_every_way(reply):
    """Returns whether the reply gave a usable body."""
    answer = replies.without_thinking(reply)
    make_plan(FUNCTION, replies.inputs(answer, FUNCTION), replies.json_object(answer))
    if witness := samples.witness_text(replies.code(answer, "q", original="page_count"), "q"):
        is_echo(witness[1], "q")
    spliced = samples.as_body(replies.code(answer, "page_count"), FUNCTION)
    if spliced:
        assert functions_of(Module("m.py", spliced.edit.apply(STUB)))[0].docstring == FUNCTION.docstring
    return bool(spliced)


def test_sandbox_output():
    accepted = 0
    for line in damaged(LINES):
        outcome = read_outcome(line.encode(errors="surrogatepass"), "set" if line.startswith('["set"') else "value")
        accepted += outcome.kind is Kind.VALUE
        for value in outcome.as_answers.members if outcome.as_answers else ():
            assert spell(value) and value.mark
            assert not any(same(value, probe) for probe in probes(value))
            assert not Habits([(value,)], "").broken_by((value,))
    assert 0 < accepted < RUNS


def test_model_replies():
    assert 0 < sum(map(read_every_way, damaged(REPLIES))) < RUNS


@given(st.lists(st.text() | st.sampled_from(NOISE)).map("".join))
def test_arbitrary_reply_gives_no_body(reply):
    assert not read_every_way(reply)


@given(st.binary())
def test_arbitrary_line_is_a_crash(line):
    assert read_outcome(line).kind is Kind.CRASH
