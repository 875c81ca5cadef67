"""The way into this package: compares the version of a function that a case holds with its base's."""

import ast
import dataclasses
import re
from collections.abc import Collection, Iterable

from gate.case import Case
from gate.comparison.harvest import Harvest, harvest
from gate.comparison.scripts import Script
from gate.comparison.search import ROUNDS_FOR_A_CALLER, ROUNDS_IF_UNREACHED, Search
from gate.comparison.sides import Sides
from gate.errors import SourceError
from gate.result import Change
from gate.sandbox.job import Sandbox, Scene
from gate.sandbox.spelling import ORIGINS
from gate.source.callers import entry_points
from gate.source.examples import argument_tuple
from gate.source.functions import Function
from gate.source.module import joined, try_parse, used_names
from gate.source.project import Project
from gate.source.shapes import shaped

CHANGED_CALLS = 4
FURTHER_MODULES = 4


def _scenes(case: Case, further: dict[str, str]) -> tuple[Scene, Scene]:
    """The base's and the change's. `further` are files that the module does not import, but its tests do."""
    after = Scene(case.module, {**further, **case.files}, case.surroundings)
    return dataclasses.replace(after, files={**after.files, **(case.base.files if case.base else {})}), after


def _further_files(found: Harvest, function: Function, project: Project) -> dict[str, str]:
    names = dict.fromkeys(
        name for s in found.scripts for name in re.findall(r"(?:^|; )(?:from|import) ([\w.]+)", s.text)
    )
    paths = [location[1] for name in names if (location := project.locate(name, function.module.path))]
    files: dict[str, str] = {}
    for path in paths[:FURTHER_MODULES]:
        try:
            module = project.module(path)
            files |= {**project.imported_files(module), project.import_path(path): module.text}
        except SourceError:
            continue
    return files


def compare(
    case: Case, before: Function, after: Function, project: Project, sandbox: Sandbox, uses: Collection[str] = ()
) -> Search:
    """Search with no model. `uses` names a changed helper or constant, if the function itself is as it was."""
    before, after = shaped(before, None), shaped(after, None)
    found = harvest(
        after, project, entry_points(after) if after.node.name.startswith("_") or after.name.startswith("_") else ()
    )
    scenes = _scenes(case, _further_files(found, after, project))
    search = Search(Sides(sandbox, before, after, scenes, uses), project, found)
    search.run(ROUNDS_FOR_A_CALLER if uses else ROUNDS_IF_UNREACHED)
    return search


def replayed(case: Case, before: Function, after: Function, sandbox: Sandbox) -> Change | None:
    """The change that a stored case shows, run again."""
    if not case.change_call:
        return None
    sides, script = Sides(sandbox, before, after, _scenes(case, {})), Script(case.change_call)
    return sides.confirm_endless(script) or sides.confirm(script)


def changed_calls(search: Search, function: Function) -> list[str]:
    """The calls on which the versions differ, as inputs of the function."""
    if function.shape == "traced":
        return [search.change.call] if search.change else []
    lasts = (script.statements()[-1] for script in search.differing)
    inputs = (argument_tuple(last.value, function) for last in lasts if isinstance(last, ast.Expr))
    return list(dict.fromkeys(filter(None, inputs)))[:CHANGED_CALLS]


def as_scripts(calls: Iterable[str], function: Function) -> list[Script]:
    """Calls as gate writes them in a finding, with the imports that their spelling needs."""
    scripts, bound = [], function.module.bindings
    for tree in filter(None, map(try_parse, calls)):
        names = used_names(tree)
        imports = [
            f"from {ORIGINS[name]} import {name}" for name in sorted(names & ORIGINS.keys()) if name not in bound
        ]
        scripts.append(
            Script(joined([*imports, *(["import contextlib"] if "contextlib" in names else []), *tree.body]))
        )
    return [script for script in scripts if script.text]
