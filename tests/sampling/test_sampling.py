"""Plans, rounds, reply parsing and the cache."""

import ast
import json
import subprocess
import sys
from pathlib import Path

import pytest

from gate import api
from gate.bodies.examiner import Examiner
from gate.checking import brief_of
from gate.sampling import replies
from gate.sampling.cache import Cache
from gate.sampling.plan import make_plan
from gate.source.echo import is_echo
from gate.source.functions import functions_of
from gate.source.project import Project, Texts
from tests.support.model import label, offset, ruler, siding_with
from tests.support.workflow import RIGHT, STUB

CODE = "def f(x):\n    return x\n"


def brief(header, docstring="Do it."):
    project = Project(Texts({"m.py": f'def {header}:\n    """{docstring}"""\n'}))
    return brief_of(functions_of(project.module("m.py"))[0], project)


def check(source, **settings):
    Path("m.py").write_text(source)
    return api.check(["m.py"], sandbox="local", settings=settings)


@pytest.mark.parametrize(
    "reply",
    [
        CODE,
        f"Sure!\n```python\n{CODE}```\nUse it so:\n```python\nprint(f(1))\n```",
        f"```py\ndef f(x):\n    return 0\n```\nBetter:\n~~~\n{CODE}~~~",
        f"```python\r\n{CODE}".replace("\n", "\r\n").replace("\r\r", "\r"),
        "1. Code:\n   ```python\n   def f(x):\n       return x\n   ```",
        f"<think>```python\ndef f(x): return 0\n```</think>```python\n{CODE}```",
    ],
)
def test_code_in_a_reply(reply):
    assert replies.code(replies.without_thinking(reply), "f") == CODE


def test_misnamed_witness_is_renamed_but_a_forward_solution_is_not():
    assert replies.code("def undo(y):\n    return y", "q", original="f").startswith("def q(y)")
    assert replies.code(CODE, "q", original="f") == CODE


def test_inputs_in_a_reply():
    reply = "Calls:\n1. f(1)  # one\n- `f(2, c=5)`\nassert f(a=3, b=4) == 9\n>>> print(f([1,\nf(*x)\nf(1)\nf(b=1)"
    assert replies.inputs(reply, brief("f(a, b=7, *, c=0)").function) == ["(1,)", "(2, 7, 5)", "(3, 4)"]


def first_views(header, inputs, docstring="Do it.", **advice):
    problems = make_plan(brief(header, docstring).function, inputs, advice).problems
    return [(p.method, [step.op for step in p.signature.steps], p.invert.param, p.invert.suffix) for p in problems]


def test_plans():
    assert first_views("f(a: str, b: int)", [])[0] == ("fwd-sinv", [], 1, None)
    assert first_views("f(a: int, b: int)", [], parameter="b", one_to_one=True)[:2] == [
        ("fwd-sinv", [], 1, None),
        ("fwd-inv", [], 1, None),
    ]
    assert first_views("f(a: list[int]) -> int", []) == [
        ("fwd-sinv", [], 0, 1),
        ("fwd-sinv", [], 0, 2),
        ("fwd-sinv", [], 0, None),
    ]
    assert first_views("f(a)", ["(1,)"], "Return any divisor of a.") == [("enum-sinv", [], 0, None)]
    assert first_views("f(a: int, b: int)", [], parameter=["b"], ending="x")[-1] == ("fwd-sinv", [], None, None)


def test_reshaping_and_its_wording():
    inputs = ["(1, [(1, 2)])", "(2, [(1, 2), (3, 4)])", "(0, [])"]
    asked = brief("f(n: int, spans: list[tuple[int, str]]) -> list[bool]", "Mind the gap of 17.")
    first, _, third, *_ = make_plan(asked.function, inputs, {"itemwise": True}).problems
    assert [step.op for step in first.signature.steps] == ["drop-length", "stream", "unpack"]
    assert [step.op for step in third.signature.steps] == ["drop-length"]
    prompt = first.inverse(asked).user
    assert "def solve_for_item_0(result: bool, item_1: str) -> list[int]" in prompt
    assert "f(len([(item_0, item_1)]), [(item_0, item_1)]) == [result]" in prompt
    assert "Mind the gap of 17." in prompt


@pytest.mark.parametrize(
    ("body", "echo"),
    [
        ("return [x for x in range(99) if x * x == y]", True),
        ("def go(x): return x + 1\nx = 0\nwhile go(x) < y:\n    x += 1\nreturn [x]", True),
        (
            "for x in range(9):\n    t = 0\n    for d in str(x):\n        t += int(d)\n    if t != y:\n        continue\n    yield x",
            True,
        ),
        ("table = {x % 7: x for x in range(7)}\nreturn [table[y]]", True),
        ("a, b = y\nspace = range(9)\nreturn [x for x in space if abs(x / 3 - a) < 1e-9]", True),
        ("def fits(x): return x * 2 == y\nreturn [x for x in range(9) if fits(x)]", True),
        ("return list(filter(lambda x: x * 2 == y, range(9)))", True),
        ("r = round(y ** 0.5)\nreturn [x for x in (r, -r) if x * x == y]", False),
        ("return [x for x in range(y * 5, y * 5 + 5) if x >= 0]", False),
        ("n = 0\nfor i in range(len(y)):\n    n = n * 26 + ord(y[i])\nreturn [n]", False),
        ("s = ''\nwhile y:\n    y, r = divmod(y, 2)\n    s += str(r)\nreturn [s]", False),
        ("n = y\nk = 1\nwhile n != k:\n    k += 1\n    n //= k\nreturn [k]", False),
    ],
)
def test_echo(body, echo):
    assert is_echo(ast.parse("def q(y):\n    " + body.replace("\n", "\n    ")), "q") is echo


def test_easy_function_stops_after_one_round_and_a_rerun_is_free(model):
    stub, model.scripts["plus"] = offset("plus", 3)
    assert check(stub).usage.requests == 12  # Inputs, plan, five samples and five inverses.
    again = check(stub)
    assert (again.usage.requests, again.usage.cached, again.results[0].verdict) == (0, 12, "selected")


def test_only_a_run_that_asks_the_model_imports_its_client(model):
    stub, model.scripts["plus"] = offset("plus", 3)
    Path("m.py").write_text(stub)
    script = "import sys; from gate import api; api.check(['m.py'], sandbox='local'); print('openai' in sys.modules)"
    runs = [subprocess.check_output([sys.executable, "-c", script], text=True).strip() for _ in range(2)]
    assert runs == ["True", "False"]


def test_body_is_examined_only_after_the_last_round(model, monkeypatch):
    samples_seen, examine = [], Examiner.examine

    def counting(examiner):
        samples_seen.append([label(request)[1] for request in model.requests].count("candidate"))
        return examine(examiner)

    monkeypatch.setattr(Examiner, "examine", counting)
    model.scripts["page_count"] = {**model.scripts["page_count"], "solve_for_items": ["Sorry."]}
    assert check(RIGHT, samples=7).results[0].verdict == "abstained"
    assert samples_seen == [7]


def test_body_that_many_witnesses_back_ends_sampling_though_no_sample_is_right(model):
    stub, script = offset("plus", 3)
    model.scripts["plus"] = {
        **script,
        "candidate": ["def plus(n):\n    return n + 4"],
        "ruling": ruler(siding_with(lambda n: n + 3)),
    }
    check(stub.replace("...", "return n + 3"))
    assert [label(request)[1] for request in model.requests].count("candidate") == 10


def test_hopeless_function_stops_at_the_ceiling(model):
    model.scripts["page_count"] = {
        **model.scripts["page_count"],
        "solve_for_items": ["def solve_for_items(r, s): return []"],
    }
    assert check(STUB).results[0].verdict == "abstained"
    purposes = [label(request)[1] for request in model.requests]
    assert max(map(purposes.count, purposes)) == purposes.count("candidate") == 30


def test_another_view_is_tried_when_the_first_yields_nothing(model):
    stub, script = offset("plus", 3)
    model.scripts["plus"] = {
        **script,
        "solve_for_n": ["Sorry."],
        "recover_n": ["def recover_n(result):\n    return result - 3"],
    }
    assert check(stub).results[0].method == "fwd-inv"


def test_smaller_inputs_are_tried_when_sets_are_partial(model):
    model.scripts["parity"] = {
        "inputs": ["\n".join(f"parity({n})" for n in [*range(6), *range(1000, 1006)])],
        "candidate": ["def parity(n):\n    return n % 2"],
        "solve_for_n": ["def solve_for_n(r):\n    return (False, list(range(r - 50, 50, 2)) if r in (0, 1) else [])"],
    }
    (result,) = check('def parity(n):\n    """Return n modulo 2."""\n').results
    assert result.verdict == "selected"
    assert any(view["small"] for view in json.loads(Path(result.case).read_text())["views"])


def test_second_model_writes_the_witnesses(model):
    check(STUB, **{"model": "one", "witness-model": "two"})
    used = {(label(request)[1], request.body["model"]) for request in model.requests}
    assert {purpose for purpose, name in used if name == "two"} == {"solve_for_items"}


def test_cache_follows_the_specification_and_the_model(model):
    stub, model.scripts["plus"] = offset("plus", 3)
    check(stub)
    assert check("import os\n\n" + stub.replace("...", "return 3 + n")).usage.requests == 0
    assert check(stub.replace("plus 3", "and 3")).usage.cached == 0
    assert check(stub, model="another").usage.cached == 0


@pytest.mark.parametrize("damage", [b"", b"\xff\xfe", b"[]", b'{"reply": "def plus(n): return 0", "check": "x"}'])
def test_damaged_cache_entry_is_drawn_again(model, damage):
    stub, model.scripts["plus"] = offset("plus", 3)
    check(stub)
    for entry in sorted(Path("cache/v1").iterdir())[:4]:
        entry.write_bytes(damage)
    report = check(stub)
    assert (report.results[0].verdict, report.usage.cached) == ("selected", 8)


def test_unwritable_cache_costs_only_a_warning(caplog):
    Path("cache").write_text("in the way")
    assert check(STUB).results[0].verdict == "selected"
    assert caplog.text.count("cannot write the cache") == 1


def test_cache_format_1_is_stable():
    key = Cache.key("m", "s", "u", 0)
    assert key == "4ff50d379be7d79c3a57f925ddc7d3ee5e1e2f018fc8c24be59488958e68e8bd"
    Path("old/v1").mkdir(parents=True)
    check = "382a19f756b2791209299d41e3dc854f5ac0ee6c7a82ab17181df128842528f9"
    Path(f"old/v1/{key}.json").write_text(json.dumps({"reply": "r", "reply_tokens": 9, "check": check}))
    assert Cache(Path("old")).get(key, 1) == "r"


def test_cost():
    usage = check(STUB, prices={"input": 2, "output": 10}).usage
    assert usage.cost == pytest.approx(usage.requests * (100 * 2 + 20 * 10) / 1e6)
