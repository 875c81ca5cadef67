"""Each kind of function, from prompt to suggestion and from wrong body to refutation, through `gate check`."""

import ast
import textwrap
from pathlib import Path

import pytest

from gate import api

RECORD = "import dataclasses, functools\n@dataclasses.dataclass(frozen=True)\nclass Box:\n    n: int\n"
DOC = '"""Return n plus step."""'
BY_STEP = "def solve_for_n(result, step):\n    return [result - step]"
BOXED = "def solve_for_self(result):\n    return [Box(result - 3)]"

# What precedes the body, a call, the body, and an inverse.
SHAPES = {
    "default": (f"def f(n: int, step: int = 3) -> int:\n    {DOC}", "f({})", "return n + step", BY_STEP),
    "keyword-only": (f"def f(n, /, *, step):\n    {DOC}", "f({}, step=2)", "return n + step", BY_STEP),
    "sentinel": (
        '_UNSET = object()\ndef f(n, step=_UNSET):\n    """Return n plus 3."""',
        "f({})",
        "return n + 3 if step is _UNSET else None",
        "def solve_for_n(result, step):\n    return [result - 3]",
    ),
    "async": (f"async def f(n, step):\n    {DOC}", "await f({}, 2)", "return n + step", BY_STEP),
    "cached": (
        f"import functools\n@functools.cache\ndef f(n, step):\n    {DOC}",
        "f({}, 2)",
        "return n + step",
        BY_STEP,
    ),
    "static": (
        f"class A:\n    @staticmethod\n    def f(n, step):\n        {DOC}",
        "A.f({}, 2)",
        "return n + step",
        BY_STEP,
    ),
    "class": (
        f"class A:\n    @classmethod\n    def f(cls, n, step):\n        {DOC}",
        "A.f({}, 2)",
        "return n + step",
        BY_STEP,
    ),
    "method": (RECORD + '    def f(self):\n        """Return n plus 3."""', "Box({}).f()", "return self.n + 3", BOXED),
    "property": (
        RECORD + '    @property\n    def f(self):\n        """Return n plus 3."""',
        "Box({}).f",
        "return self.n + 3",
        BOXED,
    ),
    "generator": (
        'from collections.abc import Iterator\ndef f(n) -> Iterator[int]:\n    """Yield n plus 3, once."""',
        "list(f({}))",
        "yield n + 3",
        "def solve_for_n(result):\n    return [result[0] - 3]",
    ),
    "in-place": (
        'def f(xs: list[int]) -> None:\n    """Add 3 to the first item of xs."""',
        "f([{}, 1])",
        "xs[0] += 3",
        "def solve_for_xs(result):\n    return [[result[0] - 3, *result[1:]]]",
    ),
    "function-argument": (
        'def f(n, by):\n    """Return n plus by(1)."""',
        "f({}, lambda k: k + 1)",
        "return n + by(1)",
        "def solve_for_n(result, by):\n    return [result - by(1)]",
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shape(model, siding_with_samples, shape):
    head, call, body, inverse = SHAPES[shape]
    indent = " " * (len(last := head.splitlines()[-1]) - len(last.lstrip()))
    node = [node for node in ast.walk(ast.parse(head)) if getattr(node, "name", "") == "f"][-1]
    node.body, node.decorator_list = ast.parse(body).body, []
    model.scripts["f"] = {
        "inputs": ["\n".join(call.format(n) for n in range(9))],
        "ruling": siding_with_samples,
        "candidate": [ast.unparse(node)],
        inverse[4:].partition("(")[0]: [inverse],
    }

    def check(text):
        Path("m.py").write_text(f"{head}\n{textwrap.indent(text, indent)}\n")
        return api.check(["m.py"], sandbox="local").results[-1]

    suggested = check("...")
    assert suggested.edit.lines == (indent + ast.unparse(node.body[0]),)
    assert check(body).verdict == "corroborated"
    refuted = check(body.replace("3", "4") if "3" in body else body + " + 1")
    assert refuted.verdict == "refuted"
    if "_UNSET" not in head:
        scope = {}
        exec(refuted.edit.apply(Path("m.py").read_text()), scope)  # This test's own code.
        exec(
            "\n".join(line for line in refuted.counterexample.test.splitlines() if not line.startswith("from m ")),
            scope,
        )
        scope["test_f"]()
