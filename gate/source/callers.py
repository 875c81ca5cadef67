"""Finds the functions that use a helper or a constant that changed, nearest first."""

import ast
import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass

from gate.errors import SourceError
from gate.source.functions import Function, functions_of
from gate.source.module import Definition, Module, bound_names, dotted, free_names, statements, used_names
from gate.source.nodes import walk
from gate.source.project import Project, Symbol

FILES_SEARCHED = 300


@dataclass(frozen=True)
class Changed:
    """A function, a method or a constant whose behaviour may have changed. `cause` is what the change touched."""

    path: str
    name: str
    cause: str
    owner: str = ""


@dataclass(frozen=True)
class Use:
    function: Function
    changed: Changed


def _assignments(module: Module) -> dict[str, ast.stmt]:
    found = (node for node in statements(module.tree.body) if isinstance(node, ast.Assign | ast.AnnAssign))
    return {name: node for node in found for name in bound_names(node) if node.value}


def changed_constants(before: Module, after: Module) -> list[Changed]:
    """The module's variables that get another value, and those that are computed from them."""
    old, new = _assignments(before), _assignments(after)
    causes: dict[str, str] = {}
    for name, node in new.items():
        if name not in old or name.startswith("__"):
            continue
        if ast.dump(getattr(node, "value", node)) != ast.dump(getattr(old[name], "value", node)):
            causes[name] = name
        elif used := sorted(used_names(node) & causes.keys()):
            causes[name] = causes[used[0]]
    return [Changed(after.path, name, cause) for name, cause in causes.items()]


def as_changed(function: Function, cause: str = "") -> Changed:
    owner = function.name.rpartition(".")[0]
    return Changed(function.module.path, function.node.name, cause or function.name, owner)


def callers(changed: Iterable[Changed], project: Project, in_scope: Callable[[str], bool]) -> Iterator[Use]:
    """Each user once: those that use a change directly, then their own users. Within a step, near files come first."""
    level = list(changed)
    seen = {(each.path, each.owner, each.name) for each in level}
    while level:
        found: list[Changed] = []
        for module in _modules_naming(level, project, in_scope):
            for function in functions_of(module):
                own = as_changed(function)
                if (own.path, own.owner, own.name) not in seen and (used := _used_by(function, level, project)):
                    seen.add((own.path, own.owner, own.name))
                    found.append(as_changed(function, used.cause))
                    yield Use(function, used)
        level = found


def _modules_naming(
    changed: Collection[Changed], project: Project, in_scope: Callable[[str], bool]
) -> Iterator[Module]:
    homes = {each.path for each in changed}
    # A method is followed within its class alone: who else holds an instance cannot be told from the source.
    names = {each.name for each in changed if not each.owner}
    folders = {home.rpartition("/")[0] + "/" for home in homes}
    others = [path for path in project.files.paths() if path not in homes and in_scope(path)] if names else []
    others.sort(key=lambda path: (-max(len(os.path.commonprefix([folder, path])) for folder in folders), path))  # noqa: RUF071
    for path in (*sorted(homes), *others[:FILES_SEARCHED]):
        words = (
            re.findall(r"\w+", (project.files.read(path) or b"").decode(errors="replace")) if path not in homes else ()
        )
        if path in homes or names.intersection(words):
            try:
                yield project.module(path)
            except SourceError:
                continue


def _used_by(function: Function, changed: Iterable[Changed], project: Project) -> Changed | None:
    by_place: Mapping[tuple[str, str, str], Changed] = {(each.path, each.owner, each.name): each for each in changed}
    module, owner, free = function.module, function.name.rpartition(".")[0], free_names(function.node)
    for name in sorted({dotted(node) for node in walk(function.node) if isinstance(node, ast.Name | ast.Attribute)}):
        head, _, member = name.partition(".")
        places = [(module.path, owner if head in ("self", "cls") else head, member)] if member else []
        if head in free and isinstance(symbol := project.resolve(module, name), Symbol):
            own = [symbol.statement.name] if isinstance(symbol.statement, Definition) else bound_names(symbol.statement)
            places += [(symbol.module.path, "", bound) for bound in sorted(own)]
        if used := next((by_place[place] for place in places if place in by_place), None):
            return used
    return None


def entry_points(function: Function, count: int = 6) -> set[str]:
    """The functions and classes of a function's module that lead to it. Tests reach a private one through these."""
    names = {function.node.name}
    found: list[str] = []
    tops = [node for node in function.module.tree.body if isinstance(node, Definition | ast.ClassDef)]
    words = {
        node.name: {getattr(part, "id", None) or getattr(part, "attr", "") for part in walk(node)} for node in tops
    }
    for _ in range(3):
        fresh = [name for name, used in words.items() if used & names and name not in names]
        found += fresh
        names.update(fresh)
    return set([name for name in found if not name.startswith("_")][:count])
