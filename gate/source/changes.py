"""Works out which functions a change adds or alters, by comparing syntax trees."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from gate.errors import SourceError
from gate.source.context import helpers_of
from gate.source.functions import Function, functions_of
from gate.source.module import Definition, Module
from gate.source.project import Files, Project, Symbol
from gate.source.shape import fingerprint


@dataclass(frozen=True)
class ChangedFile:
    """A file's path before and after a change; `None` on the side where it does not exist."""

    old: str | None
    new: str | None


@dataclass(frozen=True)
class Target:
    """A function to check.

    Attributes:
        hidden: Helpers that came with the body and so are part of it; no prompt shows them and no sample may use them.
        skip_is_new: The change itself added the `# gate: skip` comment.
        before: The function as the base has it, if it has.
    """

    function: Function
    hidden: tuple[str, ...] = ()
    skip_is_new: bool = False
    lost_docstring: bool = False
    before: Function | None = None


@dataclass
class Selection:
    """What to check. `base` is the repository before the change, if there is a change."""

    targets: list[Target] = field(default_factory=list)
    failures: dict[str, SourceError] = field(default_factory=dict)
    base: Project | None = None


@dataclass(frozen=True)
class _Past:
    function: Function
    fingerprint: str
    documented: bool
    skipped: bool


def whole_target(function: Function) -> Target:
    """With no base to compare with, a body's private helpers are taken to have come with it."""
    return Target(function, tuple(sorted(name for name in helpers_of(function) if name.startswith("_"))))


def _past(files: Files, path: str | None) -> dict[str, list[_Past]]:
    found: dict[str, list[_Past]] = {}
    data = files.read(path) if path else None
    try:
        functions = functions_of(Module.from_bytes(path, data)) if path and data is not None else []
    except SourceError:  # A file that was broken has no past: all of it is new.
        functions = []
    for function in functions:
        past = _Past(function, fingerprint(function), bool(function.docstring.strip()), function.skip_requested)
        found.setdefault(function.name, []).append(past)
    return found


def _blamed(error: SourceError, change: ChangedFile, base: Files) -> SourceError:
    """A file that does not parse is the change's fault, unless it is a template or did not parse before."""
    if error.reason != "syntax-error":
        return error
    excused = SourceError(str(error), "never-parsed")
    if re.search(r"\{\{.+\}\}", change.new or ""):  # A folder such as `{{cookiecutter.name}}`.
        return excused
    data = base.read(change.old) if change.old and not base.special(change.old) else None
    try:
        Module.from_bytes(change.old or "", data or b"")
    except SourceError as earlier:
        return excused if earlier.reason == "syntax-error" else error
    return error


def changed_functions(
    changes: Iterable[ChangedFile], base: Files, head: Project, in_scope: Callable[[str], bool]
) -> Selection:
    """The functions in scope whose syntax tree is new. One that was only moved, renamed or reformatted is not."""
    selection = Selection(base=Project(base))
    vanished: Counter[tuple[str, bool]] = Counter()
    fresh: list[tuple[Function, str, list[_Past]]] = []
    for change in changes:
        # Code that comes from outside the scope was never checked, so moving it in counts as writing it.
        before = _past(base, change.old if change.old and in_scope(change.old) else None)
        try:
            now = functions_of(head.module(change.new)) if change.new and in_scope(change.new) else []
        except SourceError as error:
            selection.failures[change.new or ""] = _blamed(error, change, base)
            continue
        remaining = Counter((name, past.fingerprint, past.skipped) for name, old in before.items() for past in old)
        for function in now:
            mark = fingerprint(function)
            keys = [(function.name, mark, skipped) for skipped in (function.skip_requested, True)]
            if key := next((key for key in keys if remaining[key]), None):
                remaining[key] -= 1
            else:
                fresh.append((function, mark, before.get(function.name, [])))
        vanished.update((mark, skipped) for _, mark, skipped in remaining.elements())

    written = []
    for function, mark, history in fresh:
        # Giving an old body the name of a function that already existed does change that function.
        if not history and vanished[mark, function.skip_requested]:
            vanished[mark, function.skip_requested] -= 1
        else:
            written.append((function, history))
    places = {(function.module.path, function.node.name) for function, _ in written}
    for function, history in written:
        selection.targets.append(
            Target(
                function,
                hidden=tuple(sorted(name for name in helpers_of(function) if _place(function, name, head) in places)),
                skip_is_new=function.skip_requested and not any(past.skipped for past in history),
                lost_docstring=not function.docstring.strip() and any(past.documented for past in history),
                before=history[-1].function if history else None,
            )
        )
    return selection


def _place(function: Function, helper: str, project: Project) -> tuple[str, str]:
    symbol = project.resolve(function.module, helper)
    if isinstance(symbol, Symbol) and isinstance(symbol.statement, Definition):
        return symbol.module.path, symbol.statement.name
    return function.module.path, helper
