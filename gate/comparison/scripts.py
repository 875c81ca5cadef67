"""Scripts as text and as syntax trees."""

import ast
from dataclasses import dataclass

from gate.source.module import try_parse
from gate.source.nodes import walk

SCRIPT_CHARS = 1500


@dataclass(frozen=True)
class Script:
    """`guessed` means that the type of some argument was made up, so the function may not be meant for it."""

    text: str
    guessed: bool = False

    def statements(self) -> list[ast.stmt]:
        tree = try_parse(self.text)
        return tree.body if tree else []


def expression(text: str) -> ast.expr:
    """The tree of an expression that gate wrote itself."""
    tree = try_parse(text)
    return tree.body[0].value if tree and isinstance(tree.body[0], ast.Expr) else ast.Constant(None)


def kind_of(node: ast.expr) -> str:
    """A rough type, as far as the source shows it."""
    match node:
        case ast.Constant(value):
            return type(value).__name__
        case ast.UnaryOp(_, operand):
            return kind_of(operand)
        case ast.List(members) | ast.Tuple(members) | ast.Set(members):
            return f"{type(node).__name__}[{','.join(sorted(set(map(kind_of, members))))}]"
        case ast.Call(callee):
            return ast.unparse(callee)
    return type(node).__name__


def kinds_in(script: Script) -> tuple[str, ...]:
    """The rough types of all the arguments in a script."""
    calls = [node for statement in script.statements() for node in walk(statement) if isinstance(node, ast.Call)]
    return tuple(sorted({f"{index} {kind_of(node)}" for call in calls for index, node in enumerate(call.args)}))
