"""Fingerprints of code that ignore what cannot change its behaviour."""

import ast
import builtins
import hashlib
import re
from collections.abc import Collection, Iterator

from gate.source.functions import Function
from gate.source.module import Definition

_NAME_FIELDS = {ast.Name: "id", ast.arg: "arg", ast.FunctionDef: "name", ast.AsyncFunctionDef: "name"}


def _tokens(root: ast.AST, rename: dict[str, str], docstrings: bool) -> Iterator[str]:
    pending: list[object] = [root]
    while pending:
        item = pending.pop()
        if isinstance(item, list):
            yield f"[{len(item)}"
            pending += item
        elif not isinstance(item, ast.AST):
            yield hex(item) if type(item) is int else repr(item)
        else:
            yield type(item).__name__
            for field, value in ast.iter_fields(item):
                if field == _NAME_FIELDS.get(type(item)) and value in rename:
                    rename[value] = value = rename[value] or f"${sum(map(bool, rename.values()))}"
                elif field == "body" and isinstance(item, Definition) and ast.get_docstring(item) is not None:
                    text = " ".join((ast.get_docstring(item) or "").split())
                    text = re.sub(rf"\b{re.escape(item.name)}(?=\()", "$", text)
                    value = [text, *value[1:]] if docstrings else value[1:]
                if field not in ("kind", "type_comment"):
                    pending.append(value)


def _digest(tokens: Iterator[str]) -> str:
    return hashlib.sha256("\0".join(tokens).encode(errors="backslashreplace")).hexdigest()


def fingerprint(function: Function) -> str:
    """The same after a reformat, a move, or a rename of the function itself."""
    return _digest(_tokens(function.node, {function.node.name: ""}, docstrings=True))


def behaviour(node: ast.AST, fixed: Collection[str]) -> str:
    """The same for code that differs only in comments, docstrings and the names that it binds, other than `fixed`."""
    bound: set[str] = set()
    pinned = {*fixed, *vars(builtins)}
    for part in ast.walk(node):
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
    return _digest(_tokens(node, dict.fromkeys(bound - pinned, ""), docstrings=False))
