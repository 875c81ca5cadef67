"""What the sandbox saw of a script, and where two such observations differ."""

import ast
import re
from dataclasses import dataclass

from pydantic import BaseModel, ValidationError

from gate.comparison.scripts import Script, expression, joined
from gate.sandbox.guest.observe import ITEMS
from gate.sandbox.outcome import Outcome
from gate.source.effects import Effect

# The script, or the sandbox, is at fault for these.
_NOT_THE_CODE = frozenset({"ImportError", "ModuleNotFoundError", "SyntaxError", "MemoryError", "PermissionError"})
_WRONG_TYPE = frozenset({"TypeError", "AttributeError"})
_EFFECTS = ("does-io", "uses-time", "uses-chance", "uses-state")


class Observation(BaseModel):
    """What `gate.sandbox.guest.observe` wrote.

    Attributes:
        result: The value as text that is the same for equal values. `shown` is its `repr`.
        early: The exception came from a statement before the last.
        lazy: How the value was got out of an iterator or a coroutine.
        views: What some expressions show afterwards. In them `_` is the result, and `_0` the first argument.
        private: The private state of the script's objects.
    """

    result: str | None = None
    shown: str = ""
    error: str = ""
    message: str = ""
    deliberate: bool = False
    early: bool = False
    lazy: str = ""
    views: dict[str, str] = {}
    private: str = ""
    effects: list[tuple[str, str, bool]] = []
    branches: frozenset[int] = frozenset()
    constants: list[int | float | str] = []

    @classmethod
    def of(cls, outcome: Outcome) -> "Observation | None":
        """`None` if the script timed out or ended its process."""
        try:
            return (
                cls.model_validate_json(outcome.value.tree) if outcome.value and outcome.value.kind == "str" else None
            )
        except ValidationError:
            return None

    @property
    def effect(self) -> Effect | None:
        return next(
            (Effect(reason, f"seen to use {what[:80]}") for reason, what, _ in self.effects if reason in _EFFECTS), None
        )

    @property
    def is_comparable(self) -> bool:
        return all(steady for _, _, steady in self.effects) and self.error not in _NOT_THE_CODE

    @property
    def is_mistyped(self) -> bool:
        return self.error in _WRONG_TYPE and not self.deliberate

    @property
    def text(self) -> str:
        if self.error:
            return f"raises {self.error}: {self.message}" if self.message else f"raises {self.error}"
        return f"an iterator of {self.shown}" if self.lazy in ("list", "islice") else self.shown


@dataclass(frozen=True)
class Difference:
    """`view` is the expression that shows it, if the result does not. A `slight` one is in a message alone."""

    script: Script
    view: str = ""
    lazy: str = ""
    slight: bool = False

    @property
    def order(self) -> tuple[bool, bool, int, str]:
        return self.slight, bool(self.view), len(self.script.text) + len(self.view), self.script.text

    def showing(self) -> Script:
        """A script whose own result differs."""
        *before, last = self.script.statements()
        if not isinstance(last, ast.Expr):
            return Script(joined([*before, last, self.view] if self.view else [*before, last]))
        lines: list[ast.stmt | str] = [*before]
        text, lazy = ast.unparse(last), self.lazy
        subject = re.search(r"(?<![\w.])_(\d*)\b", self.view)
        if subject and subject[1] and isinstance(last.value, ast.Call):  # An argument was changed: give it a name.
            lines.append(f"argument = {ast.unparse(last.value.args[int(subject[1])])}")
            last.value.args[int(subject[1])] = expression("argument")
            lines, text = [*lines, last], self.view.replace(subject[0], "argument", 1)
        elif subject:
            text = self.view.replace(subject[0], text if isinstance(last.value, ast.Call) else f"({text})", 1)
        elif self.view:
            lines, text = [*lines, f"list({text})" if lazy == "list" else text], self.view
        if self.view:
            return Script(joined([*lines, re.sub(r"^iter\(", "list(", text)]))
        return Script(joined(_consuming(lines, text, lazy)))


def _consuming(lines: list[ast.stmt | str], text: str, lazy: str) -> list[ast.stmt | str]:
    if lazy == "list":
        return [*lines, f"list({text})"]
    if lazy == "islice":
        return ["import itertools", *lines, f"list(itertools.islice({text}, {ITEMS}))"]
    return ["import asyncio", *lines, f"asyncio.run({text})"] if lazy == "await" else [*lines, text]


def difference(script: Script, before: Observation, after: Observation) -> Difference | None:
    if not (before.is_comparable and after.is_comparable) or before.early or after.early:
        return None
    if _is_new_name(before) or _is_new_name(after):
        return None
    ways = {before.lazy, after.lazy} - {""}
    lazy = max(ways, key=["list", "islice", "await"].index, default="") if ways <= {"list", "islice", "await"} else ""
    if before.error and after.error:
        return _of_errors(script, before, after, lazy)
    if before.error or after.error:
        return Difference(script, lazy=lazy)
    if bool(before.lazy) != bool(after.lazy) or before.result != after.result:
        return Difference(script, lazy=lazy if before.lazy and after.lazy else "")
    views = [view for view, text in before.views.items() if after.views.get(view, text) != text]
    return Difference(script, views[0], lazy) if views else None


def _is_new_name(seen: Observation) -> bool:
    """Whether a call fails only because it names a parameter or a variable that this side does not have."""
    unknown_keyword = seen.error == "TypeError" and re.search(
        r"unexpected keyword|positional arguments? but", seen.message
    )
    return bool(unknown_keyword and not seen.branches) or (seen.error == "NameError" and not seen.branches)


def _of_errors(script: Script, before: Observation, after: Observation, lazy: str) -> Difference | None:
    """Which operation fails first on a senseless argument, and in what words, is nobody's concern."""
    if before.error != after.error:
        by_accident = not (before.deliberate or after.deliberate) and (before.is_mistyped or after.is_mistyped)
        return None if by_accident else Difference(script, lazy=lazy)
    reworded = before.deliberate and after.deliberate and before.message != after.message
    return Difference(script, lazy=lazy, slight=True) if reworded else None


def effect_in(outcome: Outcome) -> Effect | None:
    seen = Observation.of(outcome)
    return seen.effect if seen else None
