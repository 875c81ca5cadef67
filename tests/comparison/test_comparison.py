"""The base as a witness: both versions of a function on the same calls."""

import os

import pytest

from gate import api
from gate.comparison.scripts import Script
from gate.comparison.shrinking import simpler
from gate.comparison.sides import ENDLESS
from gate.report import phrases
from gate.running import SECONDS, Limit
from tests.support.cases import define
from tests.support.changes import check_change
from tests.support.model import label
from tests.support.workflow import PAGES, RIGHT


@pytest.fixture
def no_key(monkeypatch, model):
    monkeypatch.delenv("OPENAI_API_KEY")
    monkeypatch.delenv("OPENAI_BASE_URL")
    yield
    assert not model.requests


def compared(header, before, after, prelude="", **settings):
    (result,) = check_change(*(prelude + define(header, body) for body in (before, after)), **settings).results
    return result


def shown(result):
    return result.change.call, result.change.before, result.change.after


@pytest.mark.usefixtures("no_key")
class TestChanges:
    def test_boundary_comes_from_the_constants(self):
        result = compared("fee(total: int)", "return 0 if total > 4999 else 5", "return 0 if total >= 4999 else 5")
        assert shown(result) == ("fee(4999)", "5", "0")
        assert (result.verdict, result.reason, result.blocks) == ("skipped", "no-docstring", False)

    def test_exception(self):
        result = compared("mean(xs: list[int])", "return sum(xs) / len(xs) if xs else 0", "return sum(xs) / len(xs)")
        assert shown(result) == ("mean([])", "0", "raises ZeroDivisionError: division by zero")

    def test_iterator_against_exception(self):
        before = "if n < 0:\n    raise ValueError('negative')\nreturn iter(range(n))"
        result = compared("upto(n: int)", before, "return iter(range(n))")
        assert result.change.call.startswith("list(upto(-")
        assert shown(result)[1:] == ("raises ValueError: negative", "[]")

    def test_loop_that_no_longer_ends(self, monkeypatch):
        monkeypatch.setitem(SECONDS, Limit.LONG, 0.3)
        result = compared("f(n: int)", "return n", "while n == 77:\n    pass\nreturn n")
        assert shown(result) == ("f(77)", "77", ENDLESS)

    def test_iterator_is_guessed_only_where_the_name_invites_it(self):
        versions = "return 2 * len(list({0}))", "return len(list({0})) + len(list({0}))"
        assert compared("f(keys)", *(body.format("keys") for body in versions)).change is None
        assert "iter([" in compared("f(iterable)", *(body.format("iterable") for body in versions)).change.call

    def test_value_that_differs_from_run_to_run_is_no_change(self):
        prelude = "import time\nSTARTED = time.time_ns()\n"
        assert compared("since(n: int)", "return STARTED - n", "return -n + STARTED", prelude).change is None

    def test_changed_argument(self):
        result = compared("least(xs: list[int])", "return sorted(xs)[:1]", "xs.sort()\nreturn xs[:1]")
        assert result.change.call.endswith("least(argument); argument")

    def test_dropped_test_of_none(self):
        result = compared("size(items)", "return 0 if items is None else len(items)", "return len(items)")
        assert shown(result)[:2] == ("size(None)", "0")

    def test_changed_default(self):
        report = check_change(*(define(f"pad(text: str, fill={fill!r})", "return text + fill") for fill in "-."))
        assert shown(report.results[0]) == ("pad('')", "'-'", "'.'")

    def test_variadic(self):
        result = compared("total(*xs: int, **more: int)", "return sum(xs) + sum(more.values())", "return sum(xs)")
        assert result.change.after == "0"

    def test_decorator_is_applied(self):
        prelude = "def twice(f):\n    return lambda n: 2 * f(n)\n\n\n@twice\n"
        assert shown(compared("f(n: int)", "return 1", "return 2", prelude))[1:] == ("2", "4")

    def test_function_that_its_module_needs_at_import(self):
        report = check_change(*(f"def f(n: int):\n    return n % {k}\n\nTABLE = [f(1)]\n" for k in (7, 8)))
        assert report.results[0].change

    def test_calls_are_taken_from_the_tests(self):
        module = "def kind(token):\n    return {} if hash_of(token) == 2103 else 0\n"
        module += "def hash_of(token):\n    return sum(ord(c) * i for i, c in enumerate(token['name']))\n"
        test = "from m import kind\n\ndef test_kind():\n    token = {'name': 'bracket'}\n    assert kind(token) == 1\n"
        digest = str(sum(ord(c) * i for i, c in enumerate("bracket")))
        before, after = (module.format(value).replace("2103", digest) for value in (1, 2))
        report = check_change({"m.py": before, "tests/test_m.py": test}, after)
        assert shown(report.results[0]) == ("kind({'name': 'bracket'})", "1", "2")

    def test_call_with_a_text_inside_an_f_string(self):
        test = "from m import f\n\ndef test_f():\n    assert f(f\"{'a' * 3}{'b'}\")\n"
        before, after = (define("f(text)", body) for body in ("return text.split('\\n')", "return text.split(chr(10))"))
        (result,) = check_change({"m.py": before, "test_m.py": test}, after).results
        assert result.comparison.is_complete

    def test_method_is_compared_on_a_trace(self):
        source = """
            class Stack:
                def __init__(self):
                    self._items = []

                def push(self, item: int):
                    self._items.{}

                def top(self):
                    return self._items[-1]
            """
        report = check_change(source.format("append(item)"), source.format("insert(0, item)"), max_callers=0)
        steps = report.results[0].change.call.split("; ")
        assert (steps[0], len(steps), steps[-1]) == ("stack = Stack()", 4, "stack.top()")

    @pytest.mark.docker
    def test_in_containers(self):
        sides = (define("f(n: int)", f"return min(n, {cap})") for cap in (10, 9))
        report = check_change(*sides, sandbox="docker", image=os.environ["GATE_IMAGE"])
        assert shown(report.results[0]) == ("f(10)", "10", "9")


@pytest.mark.usefixtures("no_key")
class TestRefactors:
    @pytest.mark.parametrize(
        ("header", "before", "after"),
        [
            ("f(xs: list[int])", "total = 0\nfor x in xs:\n    total += x\nreturn total", "return sum(xs)"),
            ("f(xs)", "return list(reversed(xs)) + [0]", "return [*reversed(xs), 0]"),
            (
                "f(table)",
                "return {k: table[k] for k in table if k is not None}",
                "return {k: v for k, v in table.items() if k is not None}",
            ),
            ("f(x: float)", "return x * 0.1 * 3", "return x * 3 * 0.1"),
            ("f(words: list[str])", "return set(words)", "return {w for w in reversed(words)}"),
            ("f(n: int)", "return [object(), n]", "return list((object(), n))"),
        ],
    )
    def test_no_change_is_shown(self, header, before, after):
        result = compared(header, before, after)
        assert result.change is None
        assert phrases.comparison_line(result) == f"Same on {result.comparison.calls} calls, changed lines reached."

    def test_lines_that_were_not_reached_are_counted(self):
        body = "if pow(3, n % 10**9, 10**9 + 7) == 123456:\n    return {}\nreturn 0"
        result = compared("f(n: int)", body.format(1), body.format(2), fail_on="unverified", allow_unchanged=True)
        assert phrases.comparison_line(result).endswith("0 of 2 changed lines reached.")
        assert result.blocks

    @pytest.mark.parametrize(
        ("after", "allowed", "blocks"), [("2 * n", True, False), ("2 * n", False, True), ("3 * n", True, True)]
    )
    def test_unchanged_behaviour_may_pass_a_strict_policy(self, after, allowed, blocks):
        result = compared("f(n: int)", "return n + n", f"return {after}", fail_on="unverified", allow_unchanged=allowed)
        assert result.blocks == blocks


@pytest.mark.usefixtures("no_key")
class TestEffects:
    PRELUDE = "import os, random, socket, time\n\n\n"

    @pytest.mark.parametrize("use", ["time.time()", "random.random()", "os.getpid()", "id([])"])
    def test_what_does_not_repeat_is_no_change(self, use):
        assert compared("f(n: int)", f"return [{use}, n]", f"return [{use}] + [n]", self.PRELUDE).change is None

    @pytest.mark.parametrize(
        "use", ["open(path, 'w').close()", "os.mkdir(path)", "os.system('touch ' + path)", "socket.socket()"]
    )
    def test_nothing_outside_is_touched(self, use, tmp_path):
        body = f"path = {str(tmp_path / 'made')!r}\n{use}\nreturn {{}}"
        result = compared("f(n: int)", body.format(1), body.format(2), self.PRELUDE)
        assert (result.change, result.comparison.calls) == (None, 0)
        assert result.comparison.obstacle.startswith("seen to use")
        assert not (tmp_path / "made").exists()

    def test_module_that_does_not_load_is_no_error(self):
        result = compared("f(n: int)", "return 1", "return 2", "raise RuntimeError('no settings')\n")
        assert (result.verdict, result.change) == ("skipped", None)
        assert "does not load" in result.comparison.obstacle


@pytest.mark.usefixtures("no_key")
class TestCallers:
    CHAIN = "def near(n: int):\n    return helper(n) + 1\n\ndef far(n: int):\n    return near(n) + 1\n"

    def chain(self, **settings):
        report = check_change(*(define("helper(n: int)", f"return {k} * n") + self.CHAIN for k in (2, 3)), **settings)
        return {result.function or result.reason: result for result in report.results}

    def test_users_of_a_helper(self):
        results = self.chain()
        assert {name: (r.uses, bool(r.change)) for name, r in results.items()} == {
            "helper": (None, True),
            "near": ("helper", True),
            "far": ("helper", True),
        }

    def test_nearest_come_first_within_the_cap(self):
        assert set(self.chain(max_callers=1)) == {"helper", "near", "more-callers"}

    def test_caller_that_was_not_edited_does_not_block_as_unverified(self):
        assert [name for name, result in self.chain(fail_on="unverified").items() if result.blocks] == ["helper"]

    def test_user_of_a_constant_in_another_file(self):
        user = "from rates import RATE\n\ndef tax(cents: int):\n    return cents * RATE // 100\n"
        (result,) = check_change({"rates.py": "RATE = 20\n", "m.py": user}, {"rates.py": "RATE = 21\n"}).results
        assert (result.id, result.uses, bool(result.change)) == ("m.py::tax", "RATE", True)

    def test_documented_caller_needs_no_key(self):
        caller = PAGES + "    return helper(items + size - 1, size)\n"
        report = check_change(*(define("helper(a, b)", f"return a {op} b") + caller for op in ("//", "%")))
        assert (report.status, report.results[1].reason) == (0, "not-required")
        assert report.results[1].change


class TestWithAModel:
    SECRET = "return {} if sum(map(ord, code)) == 1187 and code[::-1].startswith('emases') else 0"

    def test_model_finds_what_the_search_does_not(self, model):
        model.scripts["door"] = {"contrast": ["```python\ndoor('open')\n\ndoor('opensesame')\n```"]}
        body = self.SECRET.replace("1187", str(sum(map(ord, "opensesame"))))
        result = compared("door(code: str)", body.format(1), body.format(2))
        assert shown(result) == ("door('opensesame')", "1", "2")
        assert [label(request) for request in model.requests] == [("door", "contrast")]
        assert "emases" not in model.prompts[0]

    def test_both_versions_are_sent_with_send_code(self, model):
        compared("door(code: str)", self.SECRET.format(771), self.SECRET.format(772), send_code=True)
        assert "771" in model.prompts[0]
        assert "772" in model.prompts[0]

    def test_change_is_a_dispute_and_replays(self):
        wrong = PAGES + "    return -(-items // size) + (items == 4321)\n"
        (result,) = check_change(RIGHT, wrong).results
        assert (result.verdict, result.blocks) == ("refuted", True)
        assert result.counterexample.call.startswith("page_count(4321,")
        (again,) = api.replay([result.case], sandbox="local").results
        assert (again.counterexample, again.change) == (result.counterexample, result.change)

    def test_change_that_does_not_end_replays(self, monkeypatch):
        monkeypatch.setitem(SECONDS, Limit.LONG, 0.3)
        endless = PAGES + "    while items == 4321:\n        pass\n    return -(-items // size)\n"
        (result,) = check_change(RIGHT, endless).results
        assert result.change.after == ENDLESS
        assert api.replay([result.case], sandbox="local").results[0].change == result.change


@pytest.mark.usefixtures("no_key")
def test_review_has_a_table_that_keeps_values_as_text(workflow):
    before, after = (define("f(n: int)", f"return {text!r}") for text in ("a|b", "`@all` <img>"))
    workflow.github.start({"m.py": before})
    workflow.github.push({"m.py": after})
    run = workflow.run(api_key="", base_url="")
    (row,) = [line for line in run.summary.splitlines() if line.startswith("| `f`")]
    assert run.status == 0
    assert row.endswith("| `'a\\|b'` | `` '`@all` <img>' `` |")
    assert "1 only compared with the base" in run.summary


@pytest.mark.parametrize(
    ("script", "plainer"),
    [
        ("xs = [1]; f(xs)", "f([1])"),
        ("f(*(1, 2))", "f(1, 2)"),
        ("x = f(1)", "f(1)"),
        ("f(1.5, key=2)", "f(1, key=2)"),
        ("a = A(); a.b(); a.c()", "a = A(); a.c()"),
    ],
)
def test_shrinking(script, plainer):
    assert Script(plainer) in simpler(Script(script))


@pytest.mark.usefixtures("no_key")
@pytest.mark.parametrize(
    ("top", "reason"),
    [
        ("from importlib import metadata\nVERSION = metadata.version('shop')", "not-required"),
        ("from ._version import version", "not-required"),
        ("from pathlib import Path\nRATES = Path(__file__).with_name('rates.txt').read_text()", "not-required"),
        ("from importlib import metadata", "no-key"),
    ],
)
def test_module_that_loads_only_in_its_surroundings_needs_no_key(tmp_path, top, reason):
    (tmp_path / "shop").mkdir()
    files = {
        "pyproject.toml": "[project]\nname = 'shop'\nversion = '1'",
        "shop/rates.txt": "1",
        "shop/__init__.py": top,
    }
    for path, text in {**files, "shop/paging.py": RIGHT}.items():
        (tmp_path / path).write_text(text)
    assert api.check(["shop/paging.py"], sandbox="local").results[0].reason == reason
