"""Rewrites a body so that running it shows which of its statements and branches were reached.

It is done on the syntax tree, and not with coverage.py or `sys.monitoring`, because the sandbox's image may have
neither, and because they do not tell the two arms of `a if c else b` apart.
"""

import ast
import copy
from collections.abc import Sequence
from dataclasses import dataclass

from gate.sandbox.guest.reach import COMPARED, REACHED
from gate.source.functions import Function
from gate.source.splice import Edit

_LEAVES_BLOCK = (ast.Return, ast.Raise, ast.Continue, ast.Break)
_TEXT_CHARS = 80


@dataclass(frozen=True)
class Branch:
    """A statement, an arm of a conditional expression, or the way past an `if` that has no `else`.

    Attributes:
        code: Its first line in full, after a word for each block around it. It tells whether the branch changed.
        after: The branch that runs just before it, if any.
        ordinary: It computes results, as opposed to raising or handling an exception.
    """

    line: int
    text: str
    code: str
    after: int | None
    ordinary: bool


@dataclass(frozen=True)
class Instrumented:
    """A module's text with hooks in it. A hook reports a branch by its index in `branches`."""

    source: str
    branches: tuple[Branch, ...]


def instrument(functions: Sequence[Function]) -> Instrumented:
    """Put hooks into some functions of one module."""
    hooks = _Hooks()
    edits = []
    for function in functions:
        node = copy.deepcopy(function.node)
        node.body = hooks.block(node.body)
        header = function.module.lines[node.lineno - 1]
        margin = header[: len(header) - len(header.lstrip())]
        lines = ast.unparse(ast.fix_missing_locations(node)).split("\n")
        edits.append(Edit(*function.span, tuple(margin + line for line in lines)))
    source = functions[0].module.text
    for edit in sorted(edits, key=lambda edit: -edit.start):
        source = edit.apply(source)
    return Instrumented(source, tuple(hooks.branches))


def _call(hook: str, number: int, *rest: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(hook, ast.Load()), [ast.Constant(number), *rest], [])


def _only_raises(statements: Sequence[ast.stmt]) -> bool:
    """Whether the statements lead straight to a `raise`, such as one that builds its message and then raises."""
    straight = all(isinstance(statement, ast.Assign | ast.Expr | ast.Import) for statement in statements[:-1])
    return straight and isinstance(statements[-1], ast.Raise)


def _first_line(node: ast.AST) -> str:
    return ast.unparse(node).partition("\n")[0]


class _Hooks(ast.NodeTransformer):
    def __init__(self) -> None:
        self.branches: list[Branch] = []
        self._operands = 0
        self._blocks: list[str] = []
        self._elifs: set[ast.stmt] = set()
        self._after: int | None = None
        self._ordinary = True

    def _hook(self, line: int, text: str, *, ordinary: bool = True) -> ast.Call:
        self.branches.append(
            Branch(line, text[:_TEXT_CHARS], " ".join([*self._blocks, text]), self._after, ordinary and self._ordinary)
        )
        return _call(REACHED, len(self.branches) - 1)

    def block(self, statements: list[ast.stmt], *, ordinary: bool = True) -> list[ast.stmt]:
        outer = self._after, self._ordinary
        self._ordinary &= ordinary
        hooked: list[ast.stmt] = []
        for index, statement in enumerate(statements):
            if isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant):
                hooked.append(statement)  # A docstring has to stay first.
                continue
            if isinstance(statement, ast.Assert | ast.Raise) or _only_raises(statements[index:]):
                hooked += [ast.Expr(self._hook(statement.lineno, _first_line(statement), ordinary=False)), statement]
                continue
            computes = not isinstance(statement, ast.Pass)
            hook = self._hook(statement.lineno, _first_line(statement), ordinary=computes)
            self._after = len(self.branches) - 1
            hooked += [ast.Expr(hook), self.visit(statement)]
        self._after, self._ordinary = outer
        return hooked

    def generic_visit(self, node: ast.AST) -> ast.AST:
        for field, value in ast.iter_fields(node):
            if isinstance(value, list) and value and isinstance(value[0], ast.stmt):
                condition = getattr(node, "type", None) or getattr(node, "pattern", None)  # Of an `except` or a `case`.
                self._blocks.append(ast.unparse(condition) if condition else f"<{field}>")
                setattr(node, field, self.block(value, ordinary=not isinstance(node, ast.ExceptHandler)))
                self._blocks.pop()
            elif isinstance(value, list):
                setattr(node, field, [self.visit(item) if isinstance(item, ast.AST) else item for item in value])
            elif isinstance(value, ast.AST):
                setattr(node, field, self.visit(value))
        return node

    def visit_If(self, node: ast.If) -> ast.AST:
        text = f"when not ({_first_line(node.test)})"
        falls_through = not node.orelse and not isinstance(node.body[-1], _LEAVES_BLOCK)
        if len(node.orelse) == 1 and isinstance(node.orelse[0], ast.If):
            self._elifs.add(node.orelse[0])
        self.generic_visit(node)
        if falls_through:
            # The last `elif` of a chain often covers all that is left, so there may be no way past it.
            node.orelse = [ast.Expr(self._hook(node.lineno, text, ordinary=node not in self._elifs))]
        return node

    def visit_IfExp(self, node: ast.IfExp) -> ast.AST:
        hooks = [self._hook(arm.lineno, _first_line(arm)) for arm in (node.body, node.orelse)]
        self.generic_visit(node)
        # A hook returns None, so `hook() or arm` is the arm.
        node.body, node.orelse = (
            ast.BoolOp(ast.Or(), [hooks[0], node.body]),
            ast.BoolOp(ast.Or(), [hooks[1], node.orelse]),
        )
        return node

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        """Neighbouring operands get neighbouring numbers, and a gap parts one comparison from the next."""
        self.generic_visit(node)
        operands: list[ast.expr] = [
            _call(COMPARED, number, operand)
            for number, operand in enumerate([node.left, *node.comparators], self._operands)
        ]
        self._operands += len(operands) + 1
        node.left, *node.comparators = operands
        return node
