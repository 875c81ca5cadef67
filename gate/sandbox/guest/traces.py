"""A trace builds an object, calls it, and ends with the expression that is looked at.

Its tree is `["trace", *steps]`, and a step is `["step", template, *values]`: `cache.put('a', 1)` has the template
`cache.put(_0, _1)`. So the host can change a trace's values, and drop or repeat its steps, as it does a list's.
"""

import ast
import contextlib
import re
from collections.abc import Callable
from typing import Any

from .trees import Tree

FILENAME = "<trace>"


def read(script: str, encode: Callable[[str], Tree]) -> Tree:
    """`encode` evaluates the source of an argument."""
    module = ast.parse(script.strip())
    variables = {node.id for node in ast.walk(module) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    return ["trace", *(_step(statement, variables, encode) for statement in module.body)]


def _step(statement: ast.stmt, variables: set[str], encode: Callable[[str], Tree]) -> Tree:
    values: list[Tree] = []

    def lifted(node: ast.expr) -> ast.expr:
        if isinstance(node, ast.Starred | ast.Slice) or any(
            isinstance(part, ast.Name) and part.id in variables for part in ast.walk(node)
        ):
            visit(node)
            return node
        values.append(encode(ast.unparse(node)))
        return ast.Name(f"_{len(values) - 1}", ast.Load())

    def visit(node: ast.AST) -> None:
        if isinstance(node, ast.Call):
            visit(node.func)
            node.args = [lifted(argument) for argument in node.args]
            for keyword in node.keywords:
                keyword.value = lifted(keyword.value)
        elif isinstance(node, ast.With):  # Its header, `contextlib.suppress(Exception)`, holds no value to vary.
            for inner in node.body:
                visit(inner)
        elif isinstance(node, ast.Subscript):
            visit(node.value)
            node.slice = lifted(node.slice)
        elif isinstance(node, ast.Compare):
            node.left, *node.comparators = map(lifted, [node.left, *node.comparators])
        elif isinstance(node, ast.Assign) and not isinstance(node.targets[0], ast.Name):
            visit(node.targets[0])
            node.value = lifted(node.value)
        else:
            for child in ast.iter_child_nodes(node):
                visit(child)

    visit(statement)
    return ["step", ast.unparse(statement), *values]


def play(trace: Tree, decode: Callable[[Tree], Any], namespace: dict[str, Any]) -> Any:
    """The value of the last step, or `None` if that is no expression."""
    scope, result = {"contextlib": contextlib, **namespace}, None
    for _, template, *values in trace[1:]:
        scope.update({f"_{index}": decode(value) for index, value in enumerate(values)})
        try:
            code = compile(template, FILENAME, "eval")
        except SyntaxError:
            code = compile(template, FILENAME, "exec")
        result = eval(code, scope)
    return result


def as_history(trace: Tree, decode: Callable[[Tree], Any]) -> list[tuple[Any, ...]]:
    """A trace for a witness, which cannot run it: for each step, the name of what it calls and its arguments."""
    return [(_called(template), *map(decode, values)) for _, template, *values in trace[1:]]


def _called(template: str) -> str:
    names = re.findall(r"(\w+)\(", template.rpartition("\n")[2])
    return names[0] if names else template
