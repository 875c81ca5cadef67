"""Walks syntax trees, about four times as fast as `ast.walk`.

The order is the same. The `Load` and `Store` markers and the operators are left out, since they are read from the node
that holds them: `node.ctx`, `node.op`.
"""

import ast
from typing import Any

_NO_CHILDREN = frozenset(
    {"ctx", "op", "ops", "id", "attr", "arg", "kind", "type_comment", "module", "level", "asname", "is_async"}
)


_PLACED = (ast.expr, ast.stmt)
_CHILD_FIELDS: dict[type[ast.AST], tuple[str, ...]] = {ast.Constant: ()}


def _add_children(node: ast.AST, found: list[ast.AST]) -> None:
    kind = type(node)
    if kind not in _CHILD_FIELDS:
        _CHILD_FIELDS[kind] = tuple(name for name in kind._fields if name not in _NO_CHILDREN)
    for name in _CHILD_FIELDS[kind]:
        value = getattr(node, name, None)
        if type(value) is list:
            for member in value:
                if isinstance(member, ast.AST):
                    found.append(member)
        elif isinstance(value, ast.AST):
            found.append(value)


def children(node: ast.AST) -> list[ast.AST]:
    found: list[ast.AST] = []
    _add_children(node, found)
    return found


def walk(root: ast.AST) -> list[ast.AST]:
    """The root and every node below it, level by level."""
    found = [root]
    for node in found:
        if type(node) is not ast.Name:
            _add_children(node, found)
    return found


def is_deeper_than(root: ast.AST, levels: int) -> bool:
    level = [root]
    for remaining in range(levels, 0, -1):
        below: list[ast.AST] = []
        for node in level:
            if not _is_too_short_for(node, remaining):
                _add_children(node, below)
        if not (level := below):
            return False
    return True


def _is_too_short_for(node: ast.AST, levels: int) -> bool:
    """Whether a node is one line that has no room for that many levels. No character opens more than two."""
    if not isinstance(node, _PLACED) or node.lineno != node.end_lineno:
        return False
    return not hasattr(node, "decorator_list") and 2 * ((node.end_col_offset or 0) - node.col_offset + 2) < levels


def same_tree(first: object, second: object) -> bool:
    """Whether two trees, or lists of them, are the same but for their positions."""
    pending: list[tuple[Any, Any]] = [(first, second)]
    for one, other in pending:
        if type(one) is not type(other):
            return False
        if type(one) is list:
            if len(one) != len(other):
                return False
            pending += zip(one, other, strict=True)
        elif isinstance(one, ast.AST):
            for name in one._fields:
                pending.append((getattr(one, name, None), getattr(other, name, None)))
        elif one != other:
            return False
    return True
