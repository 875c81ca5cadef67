"""Fingerprints of code that ignore what cannot change its behaviour."""

import ast
import builtins
import hashlib
import re
from collections.abc import Collection, Sequence
from typing import Any

from gate.source.functions import Function
from gate.source.module import Definition
from gate.source.nodes import walk

_NAME_FIELDS = {ast.Name: "id", ast.arg: "arg", ast.FunctionDef: "name", ast.AsyncFunctionDef: "name"}
_IGNORED_FIELDS = frozenset({"kind", "type_comment", "ctx"})
# The commonest nodes, which need not be tried against each pattern.
_BINDS_NOTHING = frozenset({ast.Constant, ast.Call, ast.BinOp, ast.Subscript, ast.Compare, ast.Assign, ast.If})


def _digest(root: ast.AST, rename: dict[str, str], *, docstrings: bool) -> str:
    """`rename` has the names to replace by numbers, in the order in which they are met."""
    tokens: list[str] = []
    pending: list[Any] = [root]
    while pending:
        item = pending.pop()
        kind = type(item)
        if kind is list:
            tokens.append(f"[{len(item)}")
            pending += item
        elif not isinstance(item, ast.AST):
            tokens.append(hex(item) if kind is int else repr(item))
        else:
            tokens.append(kind.__name__)
            name_field = _NAME_FIELDS.get(kind)
            for field in item._fields:
                if field in _IGNORED_FIELDS:
                    continue
                value = getattr(item, field, None)
                if field == name_field and value in rename:
                    rename[value] = value = rename[value] or f"${sum(map(bool, rename.values()))}"
                elif field == "body" and isinstance(item, Definition):
                    value = _body(item, with_docstring=docstrings)
                pending.append(value)
    return hashlib.sha256("\0".join(tokens).encode(errors="backslashreplace")).hexdigest()


def _body(function: Definition, *, with_docstring: bool) -> Sequence[object]:
    docstring = ast.get_docstring(function, clean=False)
    if docstring is None:
        return function.body
    if not with_docstring:
        return function.body[1:]
    return [re.sub(rf"\b{re.escape(function.name)}(?=\()", "$", " ".join(docstring.split())), *function.body[1:]]


def fingerprint(function: Function) -> str:
    """The same after a reformat, a move, or a rename of the function itself."""
    return _digest(function.node, {function.node.name: ""}, docstrings=True)


def behaviour(node: ast.AST, fixed: Collection[str]) -> str:
    """The same for code that differs only in comments, docstrings and the names that it binds, other than `fixed`."""
    bound: set[str] = set()
    pinned = {*fixed, *vars(builtins)}
    for part in walk(node):
        if type(part) in _BINDS_NOTHING or (type(part) is ast.Name and type(part.ctx) is ast.Load):
            continue
        match part:
            case ast.Name(name, ast.Store()) | ast.arg(name) | ast.FunctionDef(name):
                bound.add(name)
            case ast.Global(names) | ast.Nonlocal(names):
                pinned.update(names)
            case ast.alias(name, other):
                pinned.add(other or name.partition(".")[0])
            case ast.keyword(str(name)) | ast.Attribute(attr=name) | ast.ClassDef(name):
                pinned.add(name)
            case ast.ExceptHandler(name=str(name)) | ast.MatchAs(name=str(name)) | ast.MatchStar(str(name)):
                pinned.add(name)
    return _digest(node, dict.fromkeys(bound - pinned, ""), docstrings=False)
