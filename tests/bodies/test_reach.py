"""A body is vouched for only as far as it was run."""

import ast
import textwrap

import pytest

from gate.report import markdown
from gate.result import Report
from gate.source.branches import instrument
from gate.source.functions import functions_of
from gate.source.module import Module
from tests.support.cases import judge, pages

RIGHT = "return -(-items // size)"
RARE = "str(items)[::-1] == str(19**3)"


@pytest.mark.parametrize(
    ("prelude", "test", "shown"),
    [
        ("LIMIT = 70_000 + 123\n", "items == LIMIT", "pages(70123, 1)"),
        ("", "items + 1000 * 1000 * 7 == 3 * 7 * 1000 * 1000", "pages(14000000, 1)"),
        ("", "items > 900 * 900 and size == 33 * 33", "pages(810001, 1089)"),
    ],
)
def test_search_reaches_a_branch_that_no_input_does(sandbox, prelude, test, shown):
    result = judge(pages(prelude=prelude, body=f"if {test}:\n    return -1\n{RIGHT}"), sandbox)
    assert (result.verdict, result.counterexample.call) == ("refuted", shown)


@pytest.mark.parametrize(
    ("body", "line", "code"),
    [
        (f"if {RARE}:\n    extra = 1\n    return extra\n{RIGHT}", 4, "extra = 1"),
        (f"return 99 if {RARE} else -(-items // size)", 3, "99"),
        (
            f"if not {RARE}:\n    items += size - 1\nreturn items // size",
            3,
            f"when not (not {RARE.replace('**', ' ** ')})",
        ),
    ],
)
def test_unreached_logic_is_named_and_not_vouched_for(sandbox, body, line, code):
    assert judge(pages(body=body), sandbox).verdict == "corroborated"  # As a stored case without rulings always was.
    result = judge(pages(body=body, rulings=[]), sandbox)
    assert (result.verdict, result.reason) == ("abstained", "unreached-code")
    assert [(place.line, place.code) for place in result.unreached] == [(line, code)]
    assert f"- line {line}: `{code}`" in markdown.summary(Report(results=[result]))


def test_logic_in_the_bodys_own_helper_counts(sandbox):
    prelude = f"def _ceiling(items, size):\n    if {RARE}:\n        return 0\n    {RIGHT}\n"
    result = judge(
        pages(prelude=prelude, body="return _ceiling(items, size)", hidden=["_ceiling"], rulings=[]), sandbox
    )
    assert (result.reason, result.unreached[0].line) == ("unreached-code", 3)


@pytest.mark.parametrize(
    ("body", "listed"),
    [
        (f"if not isinstance(items, int):\n    message = 'no'\n    raise TypeError(message)\n{RIGHT}", True),
        (f"try:\n    {RIGHT}\nexcept OverflowError:\n    return 0", True),
        (f"if size < 1:\n    return 0\n{RIGHT}", False),
        (f"if items == 5000:\n    return (5000 + size - 1) // size\n{RIGHT}", False),
    ],
    ids=["guard", "handler", "outside the docstring", "reached and right"],
)
def test_what_is_no_obstacle(sandbox, body, listed):
    result = judge(pages(body=body, rulings=[]), sandbox)
    assert (result.verdict, bool(result.unreached)) == ("corroborated", listed)


def test_hooks_leave_the_behaviour_alone():
    source = textwrap.dedent('''
        class Shop:
        \tdef total(self, rows):
        \t\t"""Sum them.
        \t\tReally."""
        \t\tdef price(row):
        \t\t\t"Doc."
        \t\t\tmatch row:
        \t\t\t\tcase [n, *_] if 0 < n <= 9: return n if n % 2 else None
        \t\t\t\tcase _: return "a\\nb".count("\\n")
        \t\tfor row in rows:
        \t\t\tif (n := price(row)) is None: continue
        \t\t\tyield n, price.__doc__, [x for x in row if x in (1, 2)]
        \t\telse:
        \t\t\tyield 0
    ''')
    measured = instrument(functions_of(Module("m.py", source)))
    reached, results = set(), []
    for text in (source, measured.source):
        scope = {"__gate_reached__": reached.add, "__gate_compared__": lambda number, value: value}
        exec(compile(ast.parse(text), "m", "exec"), scope)  # This test's own code.
        results.append(list(scope["Shop"]().total([[1, 2], [2], [], [10]])))
    assert results[0] == results[1]
    assert reached == set(range(len(measured.branches)))
