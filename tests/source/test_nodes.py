"""The quick ways through a syntax tree give what the standard ones give."""

import ast
import inspect

import pytest

from gate.source import nodes

LEFT_OUT = (ast.expr_context, ast.operator, ast.boolop, ast.unaryop, ast.cmpop)
RARE_SYNTAX = """
async def f(a, /, *b: int, c=1, **d) -> None:
    global g
    async with x as (y, *z): del y
    match {**a, None: f"{b!r:>{c}}"}:
        case {"k": [1, *rest], **more} | P(q=None) as n if n: pass
    try: yield [v async for v in w if v]
    except* E as e: raise F from e
"""


@pytest.mark.parametrize("source", [inspect.getsource(ast), RARE_SYNTAX], ids=["ast", "rare"])
def test_walk(source):
    tree = ast.parse(source)
    assert nodes.walk(tree) == [node for node in ast.walk(tree) if not isinstance(node, LEFT_OUT)]


def depth(node):
    return 1 + max(map(depth, nodes.children(node)), default=0)


@pytest.mark.parametrize("source", [RARE_SYNTAX, "-" * 60 + "1", "a" + ".b" * 60, "@" + "~" * 60 + "a\ndef f(): 0"])
def test_depth(source):
    tree = ast.parse(source)
    assert [nodes.is_deeper_than(tree, depth(tree) + spare) for spare in (-1, 0)] == [True, False]


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("f( 1,x )", "\n\nf(1, x)", True),
        ("1", "1.0", False),
        ("1", "True", False),
        ("a + b", "a - b", False),
        ("[a]", "[a, a]", False),
    ],
)
def test_same_tree(first, second, expected):
    assert nodes.same_tree(ast.parse(first), ast.parse(second)) is expected
