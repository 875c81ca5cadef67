"""Plainer forms of a script, of which the search keeps those that still show a difference."""

import ast
from collections.abc import Iterator, Mapping

from gate.comparison.scripts import Script
from gate.source.module import joined
from gate.source.nodes import walk

_MEMBERS = 8
_SHORT_TEXT = 12


def simpler(script: Script) -> Iterator[Script]:
    """The script with one statement, one variable, one argument or one part of a literal less."""
    for statements in (*_shorter(script.statements()), *_inlined(script)):
        yield Script(joined(statements), script.guessed)
    statements = script.statements()
    for node in [node for statement in statements for node in walk(statement)]:
        for fields in _smaller(node):
            original = {name: getattr(node, name) for name in fields}
            vars(node).update(fields)
            yield Script(joined(statements), script.guessed)
            vars(node).update(original)


def _shorter(statements: list[ast.stmt]) -> Iterator[list[ast.stmt]]:
    for index in range(len(statements) - 1):
        yield statements[:index] + statements[index + 1 :]
        yield statements[: index + 1]
    if isinstance(statements[-1], ast.Assign):
        yield [*statements[:-1], ast.Expr(statements[-1].value)]


def _inlined(script: Script) -> Iterator[list[ast.stmt]]:
    """`xs = [1]; f(xs)` as `f([1])`."""
    for index, statement in enumerate(script.statements()[:-1]):
        match statement:
            case ast.Assign([ast.Name(name)], value):
                statements = script.statements()
                inliner = _Inliner(name, value)
                rest = [inliner.visit(later) for later in statements[index + 1 :]]
                if inliner.uses == 1:
                    yield statements[:index] + rest


class _Inliner(ast.NodeTransformer):
    def __init__(self, name: str, value: ast.expr) -> None:
        self._name = name
        self._value = value
        self.uses = 0

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id != self._name:
            return node
        self.uses += 1
        return self._value if isinstance(node.ctx, ast.Load) else node


def _smaller(node: ast.AST) -> Iterator[Mapping[str, object]]:
    """Other values for a node's fields."""
    match node:
        case ast.Call(_, [ast.Starred(ast.Tuple(members) | ast.List(members))]):
            yield {"args": members}
        case ast.Call(_, arguments, keywords):
            yield from ({"keywords": keywords[:i] + keywords[i + 1 :]} for i in range(len(keywords)))
            if len(arguments) > 1:
                yield {"args": arguments[:-1]}
        case ast.List(members) | ast.Tuple(members) | ast.Set(members):
            yield from ({"elts": members[:i] + members[i + 1 :]} for i in range(min(len(members), _MEMBERS)))
        case ast.Dict(keys, values):
            for i in range(min(len(keys), _MEMBERS)):
                yield {"keys": keys[:i] + keys[i + 1 :], "values": values[:i] + values[i + 1 :]}
        case ast.Constant(str(text) | bytes(text)) if len(text) > _SHORT_TEXT:
            half = len(text) // 2
            yield from ({"value": part} for part in (text[:half], text[half:], text[:-4], text[4:]))
        case ast.Constant(float(number)) if abs(number) < 1e6:
            yield {"value": int(number)}
