"""Decides what is installed for a module, and from where. A pull request has no say in the where."""

import logging
import os
import re
import threading
from collections.abc import Collection, Iterable

from packaging.requirements import Requirement
from packaging.specifiers import InvalidSpecifier, SpecifierSet

from gate.environment.projects import Dependencies, Projects
from gate.environment.requirements import (
    Index,
    is_named,
    lines_of,
    may_provide,
    name_of,
    read_requirements,
    without_credentials,
)
from gate.environment.surroundings import Surroundings
from gate.sandbox.job import Scene
from gate.sandbox.recipe import PLAIN, Packages, Recipe
from gate.source.tree import Files

PYTHONS = ("3.13", "3.12", "3.14", "3.11", "3.10", "3.9", "3.8", "3.7", "3.6")  # In order of preference.
_NOT_FOR_CODE = re.compile(r"doc|lint|format|style|typ|mypy|release|publish|build|commit|benchmark|tox")
_TOOLS = re.compile(
    r"(pytest|tox|nox|sphinx|mkdocs|flake8|mypy|types|coverage|pre-commit)(-.*)?|.*-stubs"
    r"|black|build|hatch|hypothesis|ipython|isort|pip|pip-tools|pylint|pyright|ruff|twine|uv|wheel"
)
_INDEX_VARIABLES = ("UV_DEFAULT_INDEX", "UV_INDEX_URL", "PIP_INDEX_URL")

log = logging.getLogger(__name__)


def allows(specifier: str, version: str) -> bool:
    try:
        return SpecifierSet(specifier).contains(version, prereleases=True)
    except (InvalidSpecifier, ValueError):
        return True


def choose_python(pinned: str, allowed: str) -> str:
    """The version of Python to run; empty for the default. The sandbox needs 3.10, which stands in for older ones."""
    fitting = (version for version in PYTHONS if any(allows(allowed, f"{version}.{patch}") for patch in range(40)))
    chosen = pinned or next(fitting, PYTHONS[0])
    if int(chosen.partition(".")[2]) < 10:
        chosen = "3.10"
    return "" if chosen == PYTHONS[0] else chosen


def workflow_index() -> Index:
    """The index that gate's own variables name, as they would for pip or uv."""
    url = next(filter(None, map(os.environ.get, _INDEX_VARIABLES)), "")
    offline = os.environ.get("PIP_NO_INDEX", "").lower() in ("1", "true", "yes", "on")
    return Index(url, os.environ.get("PIP_EXTRA_INDEX_URL", "").split(), offline=offline)


def _lines(requirements: Iterable[Requirement]) -> tuple[str, ...]:
    return tuple(sorted(set(map(str, requirements))))


def _unaccounted(needs: Surroundings, chosen: Collection[Requirement]) -> tuple[str, ...]:
    return tuple(module for module in needs.essential if not any(may_provide(name_of(r), module) for r in chosen))


def _choose(dependencies: Dependencies, needs: Surroundings) -> tuple[list[Requirement], list[Requirement]]:
    """What to install, and what else to try if a module that cannot be done without is still missing.

    Extras and groups can be far larger than the project, so only those of their packages are taken that look needed.
    """
    chosen = list(dependencies.required)
    groups = sorted(dependencies.optional.items(), key=lambda group: bool(_NOT_FOR_CODE.search(group[0])))
    declared, fitting = set(map(name_of, dependencies.declared)), set()
    for module in needs.imports:  # `django` means Django, and not each `django-...` as well.
        named = {name for name in declared if is_named(name, module)}
        fitting |= named or {name for name in declared if may_provide(name, module)}
    for _, group in groups:
        missing = fitting - set(map(name_of, chosen))
        chosen += [entry for entry in group if name_of(entry) in missing]
    taken = set(map(name_of, chosen))
    spare = [entry for name, group in groups if not _NOT_FOR_CODE.search(name) for entry in group]
    spare = [entry for entry in spare if name_of(entry) not in taken and not _TOOLS.fullmatch(name_of(entry))]
    return chosen, spare if _unaccounted(needs, chosen) else []


def _repinned(wanted: Collection[Requirement], base: Dependencies, head: Dependencies) -> list[Requirement]:
    """The pins that the pull request's lock file changes, of the packages that are wanted."""
    names, before = set(map(name_of, wanted)), set(_lines(base.lock.pins))
    return [pin for pin in head.lock.pins if name_of(pin) in names and str(pin) not in before]


class Planner:
    """Gives the recipe for each scene. It may be asked from any thread, and reads files from one at a time."""

    def __init__(self, base: Files, head: Files, requirements: str | None) -> None:
        self._base, self._head = Projects(base), Projects(head)
        self._requirements = requirements
        self._recipes: dict[tuple[str | None, ...], Recipe] = {}
        self._warned: set[str] = set()
        self._lock = threading.Lock()

    def __call__(self, scene: Scene) -> Recipe:
        needs = scene.surroundings
        path = needs.places.get(scene.module) if needs else None
        key = (path, *(needs.imports if needs else ()))
        with self._lock:
            if key not in self._recipes:
                self._recipes[key] = self._plan(path, needs)
                for problem in sorted(set(self._base.documents.problems.values()) - self._warned):
                    self._warned.add(problem)
                    log.warning("%s; what it declares is not installed", problem)
            return self._recipes[key]

    def _plan(self, path: str | None, needs: Surroundings | None) -> Recipe:
        if self._requirements is not None:
            return self._named(self._requirements.removeprefix("./"), needs)
        if path is None or needs is None:
            return PLAIN
        packages = self._packages(path, needs) if needs.imports else None
        return Recipe(choose_python(*self._base.python(path)), packages)

    def _named(self, path: str, needs: Surroundings | None) -> Recipe:
        """The recipe for the requirements file that the settings name."""
        documents = self._base.documents
        read = read_requirements(documents, path, "")
        read.index.add(workflow_index())
        packages = Packages(
            read.index.options(), required=_lines(read.requirements), constraints=_lines(read.constraints)
        )
        file = "".join(f"{line}\n" for line, constrains in lines_of(documents, path) if not constrains)
        return Recipe(packages=packages, file=file, needed=needs is None or bool(needs.imports))

    def _packages(self, path: str, needs: Surroundings) -> Packages | None:
        base, head = self._base.dependencies(path), self._head.dependencies(path)
        required, spare = _choose(base, needs)
        wanted, head_spare = _choose(head, needs)
        known = set(_lines(base.declared))
        # A package that the base takes from a folder or a URL must not be swapped for its namesake on the index.
        local = base.local | {name_of(entry) for entry in base.declared if entry.url}
        required += [entry for entry in wanted if str(entry) in known]
        added = [*(entry for entry in wanted if str(entry) not in known), *_repinned(wanted, base, head)]
        added_spare = [entry for entry in head_spare if str(entry) not in known]
        if not (required or spare or added or added_spare):
            return None
        index = Index()
        for source in (base.index, workflow_index(), Index(base.lock.index)):
            index.add(source)
        direct = set(map(name_of, base.declared))
        index.extra += sorted({url for name, url in base.lock.indexes.items() if name not in direct})
        indexes = {name: without_credentials(url) for name, url in (base.lock.indexes | base.indexes).items()}
        return Packages(
            index=index.options(),
            indexes=tuple(sorted(indexes.items())),
            required=_lines(required),
            constraints=_lines([*base.constraints, *base.lock.pins]),
            added=_lines(added),
            added_constraints=_lines(head.lock.pins if added or added_spare else ()),
            modules=_unaccounted(needs, wanted) if spare or added_spare else (),
            spare=_lines(spare),
            added_spare=_lines(added_spare),
            local=tuple(sorted(local)),
        )
