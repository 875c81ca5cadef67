"""Runs a script of a few statements, and describes in text all that a caller could see of its last one.

Any value can be described, where only some can be encoded. That is enough to compare two versions of a function.
"""

import ast
import contextlib
import dataclasses
import enum
import functools
import inspect
import itertools
import re
import types
from collections.abc import Callable, Container, Iterable, Iterator, Sized
from typing import Any, cast

from .effects import Guard

FILENAME = "<script>"
ITEMS = 50
_TEXT_CHARS = 2000
_VIEWS = 40
_ADDRESS = re.compile(r"(?: at|@) ?0x[0-9a-fA-F]+")
_CHANGES_ITS_OBJECT = re.compile(r"(clear|pop|close|reset|flush|remove|delete|discard|run|serve|start|stop|wait|main)")
_MUTABLE = (list, dict, set, bytearray)


class Observer:
    """Args:
    is_deliberate: Whether a `raise` statement of the repository raised an exception.
    """

    def __init__(
        self,
        namespace: dict[str, Any],
        own_modules: Container[str],
        guard: Guard,
        is_deliberate: Callable[[BaseException], bool],
    ) -> None:
        self._namespace = namespace
        self._own_modules = own_modules
        self._guard = guard
        self._is_deliberate = is_deliberate
        self._kept: list[object] = []

    def observe(self, script: str, *, final: bool) -> dict[str, Any]:
        """With `final`, only the result is looked at, and it is also given as `repr` shows it."""
        scope = dict(self._namespace)
        seen: dict[str, Any] = {}
        watched: dict[str, Any] = {}
        with self._guard:
            try:
                result = self._run(script, scope, seen, watched)
                seen["result"] = self._text(result)
                seen["shown"] = _ADDRESS.sub("", repr(result))[:_TEXT_CHARS] if final else ""
                watched["_"] = result
            except BaseException as error:  # SystemExit is a behaviour like any other.
                seen |= self._failure(error)
        seen["effects"] = list(self._guard.seen)
        if final:
            self._kept.append((scope, watched))  # So that a second run gets other addresses, and `id` shows itself.
        elif all(steady for _, _, steady in seen["effects"]):
            watched |= {name: value for name, value in scope.items() if self._namespace.get(name) is not value}
            seen["private"] = self._private_state(watched.values())
            seen["views"] = self._views(watched)
        return seen

    def _run(self, script: str, scope: dict[str, Any], seen: dict[str, Any], watched: dict[str, Any]) -> Any:
        *before, last = ast.parse(script).body
        seen["early"] = True
        exec(compile(ast.Module(before, []), FILENAME, "exec"), scope)
        seen["early"] = False
        if not isinstance(last, ast.Expr):
            return exec(compile(ast.Module([last], []), FILENAME, "exec"), scope)
        node = last.value
        for index, argument in enumerate(node.args if isinstance(node, ast.Call) else ()):
            if isinstance(argument, ast.List | ast.Dict | ast.Set | ast.Call) and isinstance(node, ast.Call):
                name = f"_{index}"
                watched[name] = scope[name] = eval(compile(ast.Expression(argument), FILENAME, "eval"), scope)
                node.args[index] = ast.copy_location(ast.Name(name, ast.Load()), argument)
        return self._finished(eval(compile(ast.Expression(node), FILENAME, "eval"), scope), seen)

    def _finished(self, result: Any, seen: dict[str, Any]) -> Any:
        """The items of an iterator, or the result of a coroutine that never waits."""
        if isinstance(result, types.CoroutineType):
            seen["lazy"] = "await"
            try:
                result.send(None)
            except StopIteration as done:
                return done.value
            self._guard.seen.append(("does-io", "an event loop", False))
        elif isinstance(result, Iterator) and not hasattr(result, "read"):
            seen["lazy"] = "list"
            result = list(itertools.islice(result, ITEMS + 1))
            if len(result) > ITEMS:
                seen["lazy"] = "islice"
                return result[:ITEMS]
        return result

    def _failure(self, error: BaseException) -> dict[str, Any]:
        message = ""
        with contextlib.suppress(Exception):
            message = _ADDRESS.sub("", str(error))[:300]
        return {"error": type(error).__name__, "message": message, "deliberate": self._is_deliberate(error)}

    def _is_own(self, value: Any) -> bool:
        return type(value).__module__ in self._own_modules and not isinstance(value, enum.Enum)

    def _text(self, value: Any, depth: int = 0) -> str:
        """Like `repr`, less what a refactoring may change: the order of a set or a dict, and a float's last digits."""
        kind = type(value)
        if kind is float:
            return f"{value + 0.0:.11e}" if abs(value) > 1e-300 or value != value else "0.0"
        if depth > 8:
            return "..."
        if kind is int or kind is bool or value is None or (kind is str and "0x" not in value):
            return f"{value!r}"[:_TEXT_CHARS]  # Under the guard each call is slow, so these go without any.
        if kind in (list, tuple, set, frozenset):
            parts = [self._text(member, depth + 1) for member in itertools.islice(value, 500)]
            text = f"{kind.__name__}({', '.join(sorted(parts) if kind in (set, frozenset) else parts)})"
        elif kind is dict or kind.__name__ in ("defaultdict", "Counter"):
            items = itertools.islice(value.items(), 500)
            text = f"dict({', '.join(sorted(self._text(item, depth + 1) for item in items))})"
        elif dataclasses.is_dataclass(kind) and kind.__dataclass_params__.repr:  # type: ignore[attr-defined]
            fields = [getattr(value, field.name, None) for field in dataclasses.fields(kind) if field.repr]
            text = kind.__name__ + self._text(fields, depth + 1)
        elif isinstance(value, Iterator) and not hasattr(value, "read"):
            text = "an iterator"
        elif callable(value) and not self._is_own(value) and not isinstance(value, type):
            text = "a function"
        else:
            text = _ADDRESS.sub("", repr(value))
        return text[:_TEXT_CHARS]

    def _private_state(self, values: Iterable[Any]) -> str:
        """No caller sees this. Where it differs, a longer script may show a difference."""
        with contextlib.suppress(Exception):
            return self._text([vars(value) for value in values if self._is_own(value) and hasattr(value, "__dict__")])
        return ""

    def _views(self, watched: dict[str, Any]) -> dict[str, str]:
        """The text of each expression that looks at the result (`_`), an argument (`_0`) or a variable."""
        views: dict[str, str] = {}
        for name, value in watched.items():
            templates = _ways_to_look(cast(type, type(value))) if self._is_own(value) else ()
            if self._is_own(value):
                templates += tuple(f"{{}}.{key}" for key in sorted(getattr(value, "__dict__", ())) if key[:1] != "_")
            elif isinstance(value, _MUTABLE) and name != "_":
                templates = ("{}",)
            # Calls come last, since one of them may change what the others would show.
            for template in sorted(templates, key=lambda template: template.endswith("()"))[:_VIEWS]:
                if (text := self._view(template, value)) is not None:
                    views[template.format(name)] = text
        return views

    def _view(self, template: str, value: Any) -> str | None:
        with self._guard:
            try:
                text = self._text(self._finished(eval(_compiled(template), {"it": value}), {}))
            except Exception as error:
                text = f"raises {type(error).__name__}"
        return text if all(steady for _, _, steady in self._guard.seen) else None


@functools.cache
def _compiled(template: str) -> types.CodeType:
    return compile(template.format("it"), FILENAME, "eval")


@functools.cache
def _ways_to_look(kind: type) -> tuple[str, ...]:
    """The expressions that show an instance's public side, with `{}` for the instance."""
    defined = {name for parent in kind.__mro__[:-1] for name in vars(parent)}
    found = ["{}"] if "__repr__" in defined else []
    found += ["str({})"] if "__str__" in defined else []
    found += ["len({})"] if issubclass(kind, Sized) else []
    found += ["iter({})"] if issubclass(kind, Iterable) and not issubclass(kind, Iterator) else []
    for name in (name for name in dir(kind) if name.isidentifier() and not name.startswith("_")):
        member = inspect.getattr_static(kind, name, None)
        if isinstance(member, types.FunctionType):
            required = member.__code__.co_argcount - len(member.__defaults__ or ())
            found += [f"{{}}.{name}()"] if required == 1 and not _CHANGES_ITS_OBJECT.match(name) else []
        elif hasattr(member, "__get__") and not callable(member) and not isinstance(member, classmethod):
            found.append(f"{{}}.{name}")
    return tuple(found)
