"""Gathers the surroundings of a module from its repository."""

import re
from collections import defaultdict

from gate.environment.data import DataFiles
from gate.environment.documents import text
from gate.environment.manifest import Manifest
from gate.environment.requirements import name_of
from gate.environment.surroundings import Distribution, Surroundings
from gate.environment.testing import doctests
from gate.source.imports import third_party
from gate.source.module import Module
from gate.source.project import Project

_READS_METADATA = re.compile(r"\b(metadata|importlib_metadata|pkg_resources)\b")


def _distribution(manifest: Manifest) -> Distribution:
    lines = []
    for group, points in manifest.entry_points.items():
        lines += [f"[{group}]", *(f"{name} = {text(target)}" for name, target in points.items())]
    return Distribution(name=manifest.name, version=manifest.version, entry_points="\n".join(lines))


class Survey:
    def __init__(self, project: Project) -> None:
        self._project = project
        self._projects = project.layout.projects
        self._data = DataFiles(self._projects.documents)
        self._known: dict[str, Surroundings] = {}

    def of(self, module: Module) -> Surroundings:
        if module.path not in self._known:
            self._known[module.path] = self._gather(module)
        return self._known[module.path]

    def _versions(self, path: str) -> dict[str, str]:
        """What the project allows of each package. One that is declared differently for some platforms is left out."""
        dependencies = self._projects.dependencies(path)
        allowed = defaultdict(list)
        for requirement in (*dependencies.required, *dependencies.constraints):
            if requirement.specifier and not requirement.marker:
                allowed[name_of(requirement)].append(str(requirement.specifier))
        versions = {name: ",".join(specifiers) for name, specifiers in allowed.items()}
        for requirement in (*dependencies.lock.pins, *dependencies.declared):
            if requirement.specifier and not requirement.marker:
                versions.setdefault(name_of(requirement), str(requirement.specifier))
        return versions

    def _gather(self, module: Module) -> Surroundings:
        closure, projects, path = self._project.importer.closure(module), self._projects, module.path
        sources = {place: closure.files.get(relative, module.text) for relative, place in closure.places.items()}
        packages = {
            place: place.rsplit("/", relative.count("/"))[0]
            for relative, place in closure.places.items()
            if "/" in relative
        }
        data = self._data.of(sources, packages)
        distributions = {}
        if any(map(_READS_METADATA.search, sources.values())):
            manifests = [manifest for place in sources for manifest in projects.above(place) if manifest.name]
            distributions = {manifest.name: manifest for manifest in (*projects.all, *manifests) if manifest.name}
        imports = third_party(closure.outside)
        pytest = self._project.layout.pytest(path.rpartition("/")[0])
        pinned, allowed = projects.python(path)
        return Surroundings(
            places=closure.places,
            folder=next((manifest.folder for manifest in projects.above(path)), ""),
            on_disk=data.wanted or bool(closure.django),
            data=data.files,
            withheld=data.withheld,
            stand_ins=closure.stand_ins,
            distributions=list(map(_distribution, distributions.values())),
            django=closure.django,
            imports=imports,
            essential=third_party(closure.essential),
            python=f"=={pinned}.*" if pinned else allowed,
            versions=self._versions(path) if imports else {},
            doctests=doctests(projects.documents, path, pytest, closure.own, closure.outside),
        )
