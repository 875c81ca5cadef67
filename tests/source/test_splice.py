"""A suggestion changes the body and nothing else, however the file was saved."""

import ast
import codecs
import copy
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gate import api
from gate.source.functions import find_function
from gate.source.module import Module
from gate.source.samples import as_body
from tests.support.workflow import STUB, WRONG

HEAD = 'def f(x):\n    """Doc."""\n'
SAMPLE = '''import math, os
from typing import *
TABLE = {}
for k in range(3):
    TABLE[k] = k

def helper(n: List):
    # a comment
    return """a
  b""" * n

def f(y):
    """Another docstring."""
    if y:
        return (math.floor(y) +
                TABLE[2])
    return helper(1)

print(f(1))
assert f(1) == 99
'''


def spliced(source, sample, name="f"):
    body = as_body(sample, find_function(Module("m.py", source), name))
    return body and body.edit.apply(source)


def test_imports_and_helpers_come_along_and_the_rest_does_not():
    text = spliced(HEAD + "    ...\n", SAMPLE)
    assert text.startswith(HEAD + "    import math\n    from typing import List\n\n    y = x\n")
    assert "# a comment" in text
    assert not any(word in text for word in ("os", "print", "assert", "Another"))
    scope = {}
    exec(text, scope)  # This test's own code.
    assert (scope["f"](1.5), scope["f"](0)) == (3, "a\n  b")


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (HEAD, HEAD + "    return x\n"),
        (HEAD + "    # to do\n    pass  # later\n", HEAD + "    # to do\n    return x\n"),
        (HEAD + "    # the old way\n    return 0\n", HEAD + "    return x\n"),
        ('def f(x): "Dóc."; pass', 'def f(x):\n    "Dóc."\n    return x'),
        ('def f(x):\n  """A\n  b."""; ...\n', 'def f(x):\n  """A\n  b."""\n  return x\n'),
        ("import math\n" + HEAD + "    ...\n", "import math\n" + HEAD + "    return x\n"),
    ],
)
def test_layouts(source, expected):
    assert spliced(source, "import math\ndef f(x): return x") == expected


def test_import_that_the_module_has_is_not_repeated():
    source = "import math\n" + HEAD
    assert spliced(source, "import math\ndef f(x):\n    return math.e\n") == source + "    return math.e\n"


def test_the_modules_own_definitions_win():
    source = "LIMIT = 1\nclass P: ...\n" + HEAD
    assert (
        spliced(source, "LIMIT = 2\nclass P: pass\ndef f(x):\n    return P, LIMIT\n")
        == source + "    return P, LIMIT\n"
    )


@pytest.mark.parametrize(
    "sample",
    [
        "def f(x:",
        "def g(x):\n    return x",
        "def f(a, b):\n    return a",
        "def f(x):\n    return x  # \u202e",
        'def f(x):\n    "only"',
    ],
)
def test_unusable_sample(sample):
    assert spliced(HEAD, sample) is None


NEIGHBOURS = st.lists(
    st.sampled_from(
        [
            "import os\n",
            "\n",
            "\f\n",
            "# é\u2028 remark\n",
            "X = '''a\n\n b'''\n",
            "def g():\n\treturn 1\n",
            "y = 1; z = 2 \n",
        ]
    ),
    max_size=4,
).map("".join)


@given(
    before=NEIGHBOURS,
    after=NEIGHBOURS,
    unit=st.sampled_from(["    ", "  ", "\t"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    method=st.booleans(),
    final_newline=st.booleans(),
    header=st.sampled_from(["def f(x):", "async def f(x: 'é' = 1):  # note", "@staticmethod\ndef f(\n  x,\n) -> int:"]),
    docstring=st.sampled_from(['"""Dóc."""', "r'''One.\n\n>Two \\d\n>'''", "('a'\n>'b')"]),
    body=st.sampled_from(
        ["", "...", "pass\n>pass", "raise NotImplementedError(\n>'x')", "if x:\n>>return 1\n>return 2"]
    ),
    sample=st.sampled_from(
        [SAMPLE, "def f(x):\n\tfor _ in x:\n\t\tpass\n\treturn 1", "class C:\n  def f(x): a = 1; return a"]
    ),
)
def test_nothing_outside_the_body_changes(
    before, after, unit, ending, method, final_newline, header, docstring, body, sample
):
    outer = unit * method
    kept = "class C:\n" * method + outer + header.replace("\n", "\n" + outer) + f"\n>{docstring}\n"
    inside = f">{body}\n" * bool(body)
    kept, inside = (
        part.replace("\n>>", f"\n>{unit}").replace("\n>", f"\n{outer}{unit}") for part in (kept, "\n" + inside)
    )
    prefix, suffix = (before + kept).replace("\n", ending), after.replace("\n", ending)
    source = prefix + inside[1:].replace("\n", ending) + suffix
    if not final_newline and not after:
        source = source.removesuffix(ending)
    name = "C.f" if method else "f"
    result = spliced(source, sample, name)
    assert result.startswith(prefix)
    assert result.endswith(suffix)
    assert result.endswith(ending) == source.endswith(ending)
    assert not {"\r", "\n"} & set(result.replace(ending, ""))
    modules = [copy.deepcopy(Module("m.py", text)) for text in (source, result)]  # Their trees are altered below.
    assert not find_function(modules[1], name).is_stub
    assert result[len(prefix) :].startswith(outer + unit)
    for module in modules:
        del find_function(module, name).node.body[1:]
    assert ast.dump(modules[0].tree) == ast.dump(modules[1].tree)


SAVED = {
    "byte-order-mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "coding-line": lambda text: f"# coding: latin-1\n# é\n{text}".encode("latin-1"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "tabs": lambda text: text.replace("    ", "\t").encode(),
    "form-feed": lambda text: f"\f\n\f{text}".encode(),
    "no-final-newline": lambda text: text.rstrip().encode(),
    "non-ascii-name": lambda text: f"größe = 'ß'\n{text}".encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_files_as_people_save_them(form):
    Path("größe").mkdir()
    for name, text in (("größe/é 1.py", STUB), ("größe/é 2.py", WRONG)):
        Path(name).write_bytes(SAVED[form](text))
    stub, wrong = api.check(["größe"], sandbox="local").results
    assert (stub.verdict, wrong.verdict, wrong.counterexample.call) == ("selected", "refuted", "page_count(0, 1)")
    assert stub.edit.lines[0].startswith("\tif" if form == "tabs" else "    if")
