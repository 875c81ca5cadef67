"""Lists functions and whether they can be checked, with no model and no sandbox."""

import functools
from collections.abc import Iterable, Iterator

from gate.environment.requirements import may_provide, name_of, read_requirements
from gate.errors import SourceError
from gate.result import Listing
from gate.settings import Settings
from gate.source.functions import functions_of
from gate.source.imports import third_party
from gate.source.project import Files, Project
from gate.source.screening import Screen


def _lacks(project: Project, settings: Settings, path: str) -> list[str] | None:
    """The modules that a file cannot load without, and that no declared package seems to hold."""
    try:
        essential = third_party(project.importer.closure(project.module(path)).essential)
    except SourceError:
        return None
    projects = project.layout.projects
    if settings.requirements:
        names = set(map(name_of, read_requirements(projects.documents, settings.requirements, "").requirements))
    else:
        names = projects.dependencies(path).names if essential else set()
    missing = [module for module in essential if not any(may_provide(name, module) for name in names)]
    return None if missing and settings.image else missing


def listings(files: Files, paths: Iterable[str], settings: Settings) -> Iterator[Listing]:
    project = Project(files)
    screen, lacks = Screen(project), functools.cache(functools.partial(_lacks, project, settings))
    for path in paths:
        try:
            functions = functions_of(project.module(path))
        except SourceError as error:
            yield Listing(path=path, line=None, function=None, status="skipped", reason=error.reason, detail=str(error))
            continue
        for function in functions:
            reason, detail = ("skip-comment", "") if function.skip_requested else screen.skip(function) or (None, "")
            yield Listing(
                path=path,
                line=function.node.lineno,
                function=function.name,
                status="skipped" if reason else "stub" if function.is_stub else "implemented",
                reason=reason,
                detail=detail or None,
                lacks=None if reason else lacks(path),
            )
