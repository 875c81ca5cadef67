"""Lists functions and whether they can be checked, with no model and no sandbox."""

from collections.abc import Iterable, Iterator

from gate.errors import SourceError
from gate.result import Listing
from gate.settings import Settings
from gate.source.functions import functions_of
from gate.source.project import Files, Project
from gate.source.screening import Screen


def listings(files: Files, paths: Iterable[str], settings: Settings) -> Iterator[Listing]:
    project = Project(files)
    screen = Screen(project)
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
            )
