"""Methods of ordinary classes, other shapes of function, and effects that show only in a run."""

import contextlib
import textwrap
from dataclasses import replace
from pathlib import Path

import pytest

from gate import api
from gate.report import markdown
from tests.support.cases import define
from tests.support.changes import Task

CLASS = '''class Tally:
    """Counts up to a limit."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._count = 0

    def count(self) -> int:
        """Return the count so far."""
        return self._count + 0 * 987654

    def add(self, n: int) -> None:
        """Add n >= 0 to the count, which stops at the limit."""
'''
RIGHT = "self._count = min(self._limit, self._count + n)"
WRONG = "self._count += min(self._limit, n)"
TRACES = "\n\n".join(
    f"tally = Tally({limit})\ntally.add({first})\ntally.add({second})\ntally.count()"
    for limit in (3, 10)
    for first, second in ((0, 1), (2, 2), (7, 7), (1, 0))
)
CONSTRUCTION = """
def build_cases():
    for limit in (3, 10):
        for total in range(limit + 1):
            for first in {0, total // 2, total}:
                start = f"tally = Tally({limit})\\ntally.add({first})\\n"
                yield total, start + f"tally.add({total - first})\\ntally.count()"
                yield limit, start + f"tally.add({limit + 1})\\ntally.count()"
"""


@pytest.fixture
def tally(model, siding_with_samples):
    def check(body, sample=RIGHT, **settings):
        model.scripts["add"] = {
            "inputs": [f"```python\n{TRACES}\n```"],
            "candidate": [define("add(self, n)", sample)],
            "build_cases": [CONSTRUCTION],
            "ruling": siding_with_samples,
        }
        Path("m.py").write_text(CLASS + textwrap.indent(body, " " * 8) + "\n")
        return api.check(["m.py::Tally.add"], settings={"samples": 4, **settings}, sandbox="local")

    return check


class TestTraces:
    def test_right_method_is_corroborated(self, tally):
        (result,) = tally("self._count += n\nself._count = min(self._count, self._limit)").results
        assert (result.verdict, result.method) == ("corroborated", "fwd-gen")

    def test_counterexample_is_a_short_trace_and_a_test(self, tally):
        report = tally(WRONG)
        example = report.results[0].counterexample
        assert (report.status, len(example.call.split("; "))) == (1, 4)
        assert "tally.count()\n```" in markdown.summary(report)
        for body, passes in ((RIGHT, True), (WRONG, False)):
            scope = {}
            exec(CLASS + " " * 8 + body + "\n" + example.test.replace("from m import Tally", ""), scope)
            (test,) = (value for name, value in scope.items() if name.startswith("test_"))
            with contextlib.nullcontext() if passes else pytest.raises(AssertionError):
                test()

    def test_stub_gets_a_suggestion_that_replays(self, tally):
        (result,) = tally("raise NotImplementedError").results
        assert result.edit.lines == (" " * 8 + RIGHT,)
        assert api.replay([result.case], sandbox="local").results[0].edit == result.edit

    def test_wrong_samples_are_not_suggested(self, tally):
        assert tally("raise NotImplementedError", sample=WRONG).results[0].verdict == "abstained"

    @pytest.mark.parametrize("send_code", [False, True])
    def test_other_methods_are_sent_only_with_send_code(self, tally, model, send_code):
        tally("raise NotImplementedError", **{"send-code": send_code})
        assert any("987654" in prompt for prompt in model.prompts) == send_code
        assert any("'_limit': 3" in prompt for prompt in model.prompts)

    def test_method_needs_no_key(self, tally, monkeypatch):
        monkeypatch.delenv("OPENAI_API_KEY")
        monkeypatch.delenv("OPENAI_BASE_URL")
        report = tally(WRONG)
        assert (report.status, report.results[0].reason) == (0, "not-required")


SHIFT = Task(
    "shift(n: int) -> int",
    "Return the number that is two more than n.",
    list(map(str, range(-4, 8))),
    "return n + 2",
    ("solve_for_n(result)", "return [result - 2]"),
    prelude="import datetime, os, random, socket, time\n\n\n",
)


class TestEffects:
    def test_name_from_a_module_with_effects_is_no_effect(self, model):
        assert SHIFT.check(model, "return n + int(socket.AF_INET)").verdict == "corroborated"

    @pytest.mark.parametrize(
        ("use", "reason", "named"),
        [
            ("getattr(time, 'time')()", "uses-time", "time.time"),
            ("getattr(random, 'random')()", "uses-chance", "random.random"),
            ("getattr(os, 'listdir')('.')", "does-io", "os.listdir"),
            ("getattr(os, 'environ').get('OFFSET')", "uses-state", "OFFSET"),
        ],
    )
    def test_wrong_body_that_is_seen_to_have_one_does_not_block(self, model, use, reason, named):
        result = SHIFT.check(model, f"{use}\nreturn n + 3")
        assert (result.verdict, result.reason, result.blocks) == ("skipped", reason, False)
        assert named in result.detail


class TestShapes:
    TOTAL = Task(
        "total(first: int, *rest: int, **named: int) -> int",
        "Return the sum of all the arguments.",
        [f"{n}{more}" for n in range(4) for more in ("", ", 1", ", 2, 5", ", 1, extra=4")],
        "return first + sum(rest) + sum(named.values())",
        ("solve_for_first(result, rest, named)", "return [result - sum(rest) - sum(named.values())]"),
    )

    def test_variadic_function(self, model):
        assert self.TOTAL.check(model, "return sum([first, *rest, *named.values()])").verdict == "corroborated"

    def test_variadic_counterexample_reads_as_a_call(self, model):
        example = self.TOTAL.check(model, "return first + sum(rest)").counterexample
        assert example.call.startswith("total(0, ")
        assert "extra=" in example.call

    def test_decorated_function_is_called_as_its_users_call_it(self, model):
        task = replace(SHIFT, prelude="def plus_one(f):\n    return lambda n: f(n) + 1\n\n\n@plus_one\n")
        assert replace(task, sample="return n + 1").check(model, "return 1 + n").verdict == "corroborated"

    def test_stub_that_its_module_needs_at_import(self, model):
        assert SHIFT.check(model, "raise NotImplementedError").verdict == "selected"
        Path("m.py").write_text(Path("m.py").read_text() + "\nTABLE = [shift(1)]\n")
        assert api.check(["m.py"], settings={"samples": 4}, sandbox="local").results[0].verdict == "selected"
