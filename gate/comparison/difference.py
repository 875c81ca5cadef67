"""Where two observations of a script differ."""

import ast
import re
from dataclasses import dataclass

from gate.comparison.scripts import Script, expression
from gate.running import Observation
from gate.sandbox.guest.observe import ITEMS
from gate.source.module import joined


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
