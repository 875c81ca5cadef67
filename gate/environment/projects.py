"""The projects of one commit: one at the root, or many in a monorepo."""

import functools
import re
from collections import defaultdict
from dataclasses import dataclass, field

from packaging.requirements import Requirement

from gate.environment.documents import Documents, folders_above, join
from gate.environment.locks import Lock, read_lock
from gate.environment.manifest import Manifest, project_folder, read_manifest
from gate.environment.requirements import Index, name_of, parse
from gate.source.tree import Files

_USUAL_FILES = ("pyproject.toml", "setup.cfg", "setup.py", "requirements.txt")
# What lies in such a folder may be named like a real package without being it.
_ASIDE = re.compile(
    r"(^|/)(tests?|testing|test_?data|fixtures?|examples?|samples?|docs?|stubs|typings|mocks?|templates?|build|dist)(/|$)"
)


def is_aside(folder: str) -> bool:
    return bool(_ASIDE.search(folder))


@dataclass
class Dependencies:
    """What a project needs from outside the repository, with what its sibling projects need.

    Attributes:
        optional: Extras, dependency groups and requirements files for development, by name.
        indexes: The packages that must come from one index.
        local: The names of the repository's own projects, which no index is asked for.
    """

    required: list[Requirement] = field(default_factory=list)
    optional: dict[str, list[Requirement]] = field(default_factory=dict)
    constraints: list[Requirement] = field(default_factory=list)
    index: Index = field(default_factory=Index)
    indexes: dict[str, str] = field(default_factory=dict)
    lock: Lock = field(default_factory=Lock)
    local: set[str] = field(default_factory=set)

    @property
    def declared(self) -> list[Requirement]:
        return [*self.required, *(requirement for group in self.optional.values() for requirement in group)]

    @property
    def names(self) -> set[str]:
        """The distributions that are declared or locked."""
        return set(map(name_of, [*self.declared, *self.lock.pins]))


class Projects:
    def __init__(self, files: Files) -> None:
        self.documents = Documents(files)
        self.at = functools.cache(self._read)
        self._lock = functools.cache(functools.partial(read_lock, self.documents))
        self._dependencies = functools.cache(self._gather)

    @functools.cached_property
    def _listed(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for path in self.documents.files.paths():
            if not path.endswith(".py") or path.endswith("setup.py"):
                folder = project_folder(path)
                if folder is not None:
                    found[folder].append(path)
        return dict(found)

    def _read(self, folder: str) -> Manifest | None:
        files = self.documents.files
        usual = [path for name in _USUAL_FILES if files.exists(path := join(folder, name))]
        paths = {*usual, *self._listed.get(folder, ())}
        manifest = read_manifest(self.documents, folder, paths) if paths else None
        return manifest if manifest and manifest.declares else None

    def above(self, path: str) -> list[Manifest]:
        """The projects that hold a file, nearest first."""
        return [manifest for folder in folders_above(path) if (manifest := self.at(folder))]

    @functools.cached_property
    def all(self) -> list[Manifest]:
        """Every project but those among tests and examples."""
        return [manifest for folder in sorted(self._listed) if not is_aside(folder) and (manifest := self.at(folder))]

    def python(self, path: str) -> tuple[str, str]:
        """The version of Python that is pinned for a file, such as `3.12`, and the versions that its project allows."""
        pinned = (self.documents.text(join(folder, ".python-version")) for folder in folders_above(path))
        found = re.search(r"(?m)^[^#\d\n]*(3\.\d{1,2})", next(filter(None, pinned), ""))
        return found[1] if found else "", next((m.python for m in self.above(path) if m.python), "")

    def dependencies(self, path: str) -> Dependencies:
        nearest = self.above(path)[:1]
        return self._dependencies(nearest[0].folder) if nearest else Dependencies()

    def _gather(self, folder: str) -> Dependencies:
        own, *outer = self.above(join(folder, "pyproject.toml"))
        found = Dependencies()
        siblings = {manifest.name: manifest for manifest in (*self.all, *outer, own) if manifest.name}
        # A folder that is no distribution, such as `docs/` with its own requirements, adds to the project around it.
        family = [own, *(manifest for manifest in outer if manifest.is_workspace or not own.name)]
        urls: dict[str, str] = {}
        for manifest in family:
            found.index.add(manifest.index)
            found.indexes = manifest.indexes | found.indexes
            found.local |= manifest.local
            urls = manifest.urls | urls
        found.local |= siblings.keys()
        found.constraints = [pin for manifest in family for pin in manifest.constraints]
        locks = (self._lock(manifest.folder) for manifest in family)
        found.lock = next(filter(None, locks), Lock())

        def outside(requirements: list[Requirement], seen: set[str]) -> list[Requirement]:
            """The requirements, with what a sibling project needs in the place of that project."""
            result = []
            for requirement in requirements:
                name = name_of(requirement)
                if name in siblings and str(requirement) not in seen:
                    seen.add(str(requirement))
                    sibling = siblings[name]
                    found.indexes = sibling.indexes | found.indexes
                    found.local |= sibling.local
                    urls.update(sibling.urls | urls)
                    extras = [entry for extra in sorted(requirement.extras) for entry in sibling.extras.get(extra, ())]
                    result += outside([*sibling.required, *extras], seen)
                elif name not in found.local:
                    result += parse([f"{name} @ {urls[name]}"]) if name in urls else [requirement]
            return result

        by_path = filter(None, (self.at(path) for path in own.folders if not path.startswith(("/", ".."))))
        found.required = outside([entry for manifest in (own, *by_path) for entry in manifest.required], set())
        for manifest in (own, *outer):
            groups = {**manifest.extras, **manifest.groups, "around": manifest.required if manifest is not own else []}
            for name, requirements in groups.items():
                found.optional.setdefault(name, []).extend(outside(requirements, set()))
        return found
