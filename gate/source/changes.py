"""Works out which functions a change adds or alters, by comparing syntax trees."""

import ast
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from gate.errors import SourceError
from gate.source.callers import Changed, as_changed, callers, changed_constants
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
        uses: For a function that did not change itself, the changed helper or constant that it uses.
    """

    function: Function
    hidden: tuple[str, ...] = ()
    skip_is_new: bool = False
    lost_docstring: bool = False
    before: Function | None = None
    uses: Changed | None = None


@dataclass
class Selection:
    """What to check.

    Attributes:
        base: The repository before the change, if there is a change.
        constants: The module-level variables that the change gives another value.
        old_paths: For each changed file, its path in the base.
    """

    targets: list[Target] = field(default_factory=list)
    failures: dict[str, SourceError] = field(default_factory=dict)
    base: Project | None = None
    constants: list[Changed] = field(default_factory=list)
    old_paths: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class _Past:
    function: Function
    fingerprint: str
    documented: bool
    skipped: bool


def whole_target(function: Function) -> Target:
    """With no base to compare with, a body's private helpers are taken to have come with it."""
    return Target(function, tuple(sorted(name for name in helpers_of(function) if name.startswith("_"))))


def _earlier(files: Files, path: str | None) -> Module | None:
    data = files.read(path) if path else None
    try:
        return Module.from_bytes(path, data) if path and data is not None else None
    except SourceError:  # A file that was broken has no past: all of it is new.
        return None


def _past(module: Module | None) -> dict[str, list[_Past]]:
    found: dict[str, list[_Past]] = {}
    for function in functions_of(module) if module else ():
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
        earlier = _earlier(base, change.old if change.old and in_scope(change.old) else None)
        before = _past(earlier)
        try:
            now = functions_of(head.module(change.new)) if change.new and in_scope(change.new) else []
        except SourceError as error:
            selection.failures[change.new or ""] = _blamed(error, change, base)
            continue
        if earlier and change.new and in_scope(change.new):
            selection.constants += changed_constants(earlier, head.module(change.new))
            selection.old_paths[change.new] = earlier.path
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
                before=_counterpart(function, [past.function for past in history]),
            )
        )
    return selection


def _counterpart(function: Function, earlier: list[Function]) -> Function | None:
    """Of the base's functions with the same name, the one that this was: a setter for a setter."""
    alike = [other for other in earlier if other.decorators == function.decorators]
    return (alike or earlier)[-1] if earlier else None


def caller_targets(selection: Selection, head: Project, in_scope: Callable[[str], bool]) -> Iterator[Target]:
    """The functions that did not change, but use a helper or a constant that did. The nearest come first."""
    if selection.base is None:
        return
    helpers = [t.function for t in selection.targets if t.before and _code(t.before) != _code(t.function)]
    listed = {(target.function.module.path, target.function.name) for target in selection.targets}
    names = {function.node.name for function in helpers}
    for use in callers([*map(as_changed, helpers), *selection.constants], head, in_scope):
        function, path = use.function, use.function.module.path
        if (path, function.name) in listed:
            continue
        try:
            earlier = functions_of(selection.base.module(selection.old_paths.get(path, path)))
        except SourceError:
            continue
        if before := _counterpart(function, [other for other in earlier if other.name == function.name]):
            hidden = names & helpers_of(function) | (
                {use.changed.name} if use.changed not in selection.constants else set()
            )
            yield Target(function, tuple(sorted(hidden)), before=before, uses=use.changed)


def _code(function: Function) -> list[str]:
    return [ast.dump(node) for node in (function.node.args, *function.node.decorator_list, *function.body)]


def _place(function: Function, helper: str, project: Project) -> tuple[str, str]:
    symbol = project.resolve(function.module, helper)
    if isinstance(symbol, Symbol) and isinstance(symbol.statement, Definition):
        return symbol.module.path, symbol.statement.name
    return function.module.path, helper
