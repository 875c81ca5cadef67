"""Runs one step of a `>>>` session as the interactive prompt would."""

import ast
import builtins
import contextlib
import io
import sys
from typing import Any

FILENAME = "<example>"


def run_step(source: str, namespace: dict[str, Any]) -> tuple[Any, str]:
    """The value of the step's final expression, and all that it showed before that, values inside blocks included."""
    statements = ast.parse(source).body
    last = statements.pop() if statements and isinstance(statements[-1], ast.Expr) else None
    sys.displayhook = sys.__displayhook__
    value = None
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        for statement in statements:
            exec(compile(ast.Interactive([statement]), FILENAME, "single"), namespace)
        if isinstance(last, ast.Expr):
            value = eval(compile(ast.Expression(last.value), FILENAME, "eval"), namespace)
    if value is not None:
        vars(builtins)["_"] = value
    return value, printed.getvalue()
