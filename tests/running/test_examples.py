"""A `>>>` example blocks only if the project's own runner would fail it, and the change is the cause."""

import pytest

from tests.support.cases import PAGES_RIGHT, judge, pages
from tests.support.pulls import REFUTED, RIGHT, UNREFUTED, WRONG, examine, module, outcome

PLAIN = ">>> posts(2)\n7"


@pytest.mark.parametrize(
    "examples",
    [
        ">>> for n in (1, 2):\n...     posts(n)\n4\n7",
        ">>> import contextlib\n>>> with contextlib.suppress():\n...     posts(2)\n7",
        ">>> if True:\n...     posts(2)\n... else:\n...     0\n7",
        ">>> try:\n...     posts(2)\n... except KeyError:\n...     pass\n7",
        ">>> posts(1); posts(2)\n4\n7",
        ">>> 2\n2\n>>> posts(_)\n7",
        ">>> print(posts(2))\n7",
        ">>> print(f'{posts(2)} posts')\n7 posts",
        ">>> print(posts(1))\n>>> print(posts(2))\n4\n7",
        ">>> print({posts(2), 1})\n{7, 1}",
        ">>> assert posts(2) == 7",
        ">>> n = posts(2)\n>>> m = 0\n>>> n\n7",
        "```python\n>>> for n in (1, 2):\n...     posts(n)\n4\n7\n```",
        ">>> posts(2) / 3  # doctest: +NUMBER\n2.33",
        ">>> [posts(2) / 3]  # doctest: +FLOAT_CMP\n[2.333333]",
        ">>> str(posts(2)).encode()  # doctest: +ALLOW_BYTES\n'7'",
        ">>> posts(9)  # doctest: +MY_OWN_FLAG\n0\n" + PLAIN,
        PLAIN + "\n>>> posts(9)  # doctest: SKIP, +ELLIPSIS\n0",
        ">>> posts(9)  # xdoctest: +SKIP\n0\n" + PLAIN,
        ">>> # xdoctest: +SKIP\n>>> posts(9)\n0\n>>> # xdoctest: -SKIP\n" + PLAIN,
        ".. doctest-skip::\n\n    >>> posts(9)\n    0\n\nBut this holds:\n\n" + PLAIN,
        ".. skip: start\n\n>>> posts(9)\n0\n\n.. skip: end\n\n" + PLAIN,
        ">>> posts(...)\n0\n" + PLAIN,
        ">>> posts(None)\nTypeError\n" + PLAIN,
        PLAIN + "\n>>>posts(9)\n0",
        PLAIN + "\n>>> posts(UNDEFINED)\n0",
    ],
)
def test_example_that_tells_right_from_wrong(local, examples):
    assert outcome(examine(local, module(examples, RIGHT))) == UNREFUTED
    assert outcome(examine(local, module(examples, WRONG))) == REFUTED


@pytest.mark.parametrize(
    "examples",
    [
        ">>> posts(...)\n7",
        ">>> posts([1, ...])\n7",
        ">>> posts(int)\n7",
        ">>> posts(2)\nint",
        ">>> posts(<panels>)\n7",
        ">>> posts(None)\nValueError: not a number",
        ">>> posts(None)\nraises ValueError",
        ">>> posts(None)  # raises an exception",
        ">>> posts(2)\n<the number of posts>",
        ">>> posts(2)\n8  # roughly",
        ">>> posts(2)  # may vary\n8",
        ">>> print(posts(2))\nthe number of posts",
        ">>> print(posts(2))\n7\nand so on for any other fence",
        ">>> # doctest: +SKIP\n>>> posts(2)\n8",
        ">>> # xdoctest: +REQUIRES(module:torch)\n>>> posts(2)\n8",
        ">>> # DISABLE_DOCTEST\n>>> posts(2)\n8",
        ">>> posts(2)  # doctest: +REMOTE_DATA\n8",
        ">>> posts(2)  # doctest: +IGNORE_OUTPUT\n8",
        ".. doctest-requires:: scipy\n\n    >>> posts(2)\n    8",
        ".. doctest::\n    :skipif: True\n\n    >>> posts(2)\n    8",
        ">>> import pytest; pytest.skip()\n>>> posts(2)\n8",
        ">>> seen = []\n>>> seen.append(posts(PANELS))\n>>> seen\n[7]",
        ">>> n = 0\n>>> n = posts(open('missing').read())\n>>> n\n7",
        ">>> n = 0\n>>> n = <your count>\n>>> posts(n)\n7",
        ">>> n = 0\n>>> n = ask()  # doctest: +SKIP\n>>> posts(n)\n7",
        ">>> n = ...\n>>> posts(n)\n7",
    ],
)
def test_example_that_refutes_nothing(local, examples):
    assert outcome(examine(local, module(examples))) == UNREFUTED


@pytest.mark.parametrize("prelude", ["__doctest_skip__ = ['po*']", "__doctest_requires__ = {('posts',): ['scipy']}"])
def test_skip_that_the_module_declares(local, prelude):
    assert outcome(examine(local, module(body=WRONG, prelude=prelude))) == UNREFUTED
    assert outcome(examine(local, module(body=WRONG, prelude=prelude.replace("'po", "'other")))) == REFUTED


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("pytest.ini", "[pytest]\ndoctest_optionflags = ELLIPSIS NUMBER\n"),
        ("tox.ini", "[pytest]\ndoctest_optionflags =\n    ELLIPSIS\n    NUMBER\n"),
        ("setup.cfg", "[tool:pytest]\ndoctest_optionflags = NUMBER  # as printed\r\n"),
        ("pyproject.toml", "[tool.pytest.ini_options]\ndoctest_optionflags = 'NUMBER ELLIPSIS'\n"),
        ("pyproject.toml", "[tool.pytest]\ndoctest_optionflags = ['NUMBER']\n"),
        ("pytest.toml", "[pytest]\naddopts = ['-o', 'doctest_optionflags=NUMBER']\n"),
    ],
)
def test_option_flags_of_pytest(local, name, text):
    rounded = ">>> posts(2) / 3\n2.33"
    assert outcome(examine(local, {name: text, "lib/fence.py": module(rounded)}, "lib/fence.py")) == UNREFUTED
    assert outcome(examine(local, {name: text, "fence.py": module(rounded, WRONG)})) == REFUTED


def test_rounding_needs_its_flag(local):
    assert outcome(examine(local, module(">>> posts(2) / 3\n2.33"))) == REFUTED


@pytest.mark.parametrize(
    ("prose", "body", "expected"),
    [
        ("Return the posts up to n, in any order.", "return [1, 0]", UNREFUTED),
        ("Return the posts up to n. Their order is not guaranteed.", "return [1, 0]", UNREFUTED),
        ("Return the posts up to n, in any order.", "return [1, 2]", REFUTED),
        ("Return the posts up to n, in rising order.", "return list({1}) + [0]", REFUTED),
        ("Return the distinct posts up to n.", "return list({1}) + [0]", UNREFUTED),
        ("Return the distinct posts up to n.", "return [1, 0]", REFUTED),
        ("Return any two posts up to n.", "return [1, 2]", UNREFUTED),
        ("Return the posts up to an arbitrarily large n.", "return [1, 2]", REFUTED),
    ],
)
def test_one_of_several_answers(local, prose, body, expected):
    assert outcome(examine(local, module(">>> posts(2)\n[0, 1]", body, prose=prose))) == expected


AUTOUSE = "import pytest\n@pytest.fixture(autouse=True)\ndef prepare({}):\n    {}\n"
MARKING = "import pytest\ndef pytest_collection_modifyitems(items):\n    for item in items:\n        if {}:\n            item.add_marker(pytest.mark.skip)"
PRECISION = "import decimal\ndecimal.getcontext().prec = 2\n"


@pytest.mark.parametrize(
    ("path", "conftest", "prelude", "expected"),
    [
        ("conftest.py", PRECISION, "import decimal", UNREFUTED),
        (
            "conftest.py",
            "import os\ndef pytest_configure(config):\n    os.environ['TZ'] = 'EST'",
            "import time",
            UNREFUTED,
        ),
        ("conftest.py", AUTOUSE.format("monkeypatch", "monkeypatch.setattr('app.fence.GAP', 1)"), "", UNREFUTED),
        ("app/conftest.py", "from . import fence\nfence.GAP = 1", "", UNREFUTED),
        ("conftest.py", "import app.patches", "", UNREFUTED),
        ("conftest.py", "collect_ignore = ['app/fence.py']", "", UNREFUTED),
        ("conftest.py", AUTOUSE.format("doctest_namespace", "doctest_namespace['N'] = 2"), "", UNREFUTED),
        ("pytest.ini", "[pytest]\naddopts = --doctest-modules --ignore=app", "", UNREFUTED),
        ("conftest.py", MARKING.format("'fence' in item.nodeid"), "", UNREFUTED),
        ("conftest.py", MARKING.format("'slow' in item.keywords"), "import decimal", REFUTED),
        ("conftest.py", "collect_ignore = ['setup.py']", "import decimal", REFUTED),
        ("conftest.py", PRECISION, "import math", REFUTED),
        ("tests/conftest.py", PRECISION, "import decimal", UNREFUTED),
        ("tests/conftest.py", PRECISION, "import datetime", REFUTED),
        (
            "tests/conftest.py",
            "import decimal\n" + AUTOUSE.format("", "decimal.setcontext(0)"),
            "import decimal",
            REFUTED,
        ),
        ("other/conftest.py", PRECISION, "import decimal", REFUTED),
        ("conftest.py", "import pytest\n@pytest.fixture\ndef panels():\n    return [1]", "import decimal", REFUTED),
        ("conftest.py", "import sys, os\nsys.path.insert(0, os.path.dirname(__file__))", "import decimal", REFUTED),
        ("conftest.py", AUTOUSE.format("doctest_namespace", "doctest_namespace['M'] = 2"), "import decimal", REFUTED),
    ],
)
def test_example_that_may_lean_on_conftest(local, path, conftest, prelude, expected):
    source = module(">>> posts(N)\n7", WRONG, f"{prelude}\nN = 2")
    files = {"app/__init__.py": "", "app/fence.py": source, path: conftest}
    assert outcome(examine(local, files, "app/fence.py")) == expected


def test_body_that_fails_such_an_example_is_not_vouched_for(local):
    case = pages(docstring="\n\n>>> pages(4, 2) + OFFSET\n2\n", body=PAGES_RIGHT, prelude="OFFSET = 1\n")
    doctests = {"unlike": "it may lean on conftest.py"}
    result = judge(case.model_validate(case.model_dump() | {"surroundings": {"doctests": doctests}}), local)
    assert (result.reason, result.detail) == ("example-unclear", "pages(4, 2) + OFFSET; it may lean on conftest.py")


@pytest.mark.parametrize(
    ("before", "after", "reason"),
    [
        (module(body="return n * 3"), module(body=WRONG), "older-fault"),
        (module(body="return n * 3", prose="Count the posts."), module(body=WRONG), "older-fault"),
        (module(body="return {}[n]"), module(body="return dict()[n]"), "older-fault"),
        (module(body=RIGHT), module(body=WRONG), "fails-example"),
        (module(body="return n"), module(body=WRONG), "fails-example"),
        (module("", body=WRONG), module(body=WRONG), "fails-example"),
        (module(body="..."), module(body=WRONG), "fails-example"),
    ],
)
def test_example_that_the_base_fails_too(local, before, after, reason):
    assert outcome(examine(local, after, base={"fence.py": before})) == ("refuted", reason)


def test_older_failure_does_not_hide_a_new_one(local):
    examples = ">>> posts(0)\n0\n" + PLAIN
    result = examine(local, module(examples, "return 1 + n"), base={"fence.py": module(examples)})
    assert (result.reason, result.counterexample.call) == ("fails-example", "posts(2)")


def test_older_failure_is_reported_and_does_not_block(workflow, github):
    github.start({"fence.py": module(body="return n * 3")})
    github.push({"fence.py": module(body=WRONG)})
    run = workflow.run(samples=2)
    assert (run.status, run.verdicts) == (0, [("posts", "refuted", "older-fault")])
    assert "`posts(2)`" in github.summary
    assert "would have blocked" not in github.summary
