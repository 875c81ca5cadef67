"""Finishes a package's `__init__.py` that stopped at a missing dependency, so that its other modules can be checked."""

import __future__

import ast
import traceback
import types
from typing import Any


def _changes_something(statement: ast.stmt, namespace: dict[str, Any]) -> bool:
    """Whether the statement would have altered an object that exists: `config.RATE = ...`, or `set_up(app)`."""
    if isinstance(statement, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
        return False
    for node in ast.walk(statement):
        stores = isinstance(node, ast.Attribute | ast.Subscript) and isinstance(node.ctx, ast.Store)
        if stores or isinstance(node, ast.Expr):
            while isinstance(node, ast.Expr | ast.Attribute | ast.Subscript | ast.Call):
                node = node.func if isinstance(node, ast.Call) else node.value
            if isinstance(node, ast.Name) and node.id in namespace:
                return True
    return False


def finish(code: types.CodeType, source: str, namespace: dict[str, Any], error: ModuleNotFoundError) -> None:
    """Run the statements after the one that raised `error`, leaving out those that fail for the same want.

    Raises `error` if one that is left out could have changed what the package's other modules do.
    """
    stopped = next(line for frame, line in traceback.walk_tb(error.__traceback__) if frame.f_code is code)
    flags = code.co_flags & __future__.annotations.compiler_flag
    for statement in ast.parse(source.lstrip("\ufeff")).body:
        if (statement.end_lineno or 0) < stopped:
            continue
        if statement.lineno > stopped:
            try:
                exec(compile(ast.Module([statement], []), code.co_filename, "exec", flags, True), namespace)
                continue
            except (ImportError, NameError):
                pass
        if _changes_something(statement, namespace):
            raise error
