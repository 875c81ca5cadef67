"""What the files in one project's folder declare, whichever tool they were written for."""

import ast
import contextlib
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from gate.environment import poetry
from gate.environment.documents import Documents, Table, join, table, tables, text, texts
from gate.environment.requirements import Index, parse, read_requirements, without_credentials
from gate.source.module import last_name, try_parse
from gate.source.nodes import walk

_MAIN_FILES = ("requirements", "base", "common", "main", "core", "runtime", "prod", "production", "app")
_VERSION_KEYS = ("version-file", "version_file", "write_to", "versionfile_source")


@dataclass
class Manifest:
    """Attributes:
    name: The distribution's name; empty if the folder is not one.
    version: Empty if only a build could tell.
    python: The versions of Python that it allows, as a specifier.
    extras: Its extras; `groups` has its dependency groups and its other requirements files.
    indexes: The packages that must come from one index, and `urls` those that come from no index.
    local: The packages that come from a folder, and `folders` the projects that it installs by path.
    roots: The folders that its modules are imported from, if not its own.
    version_files: Modules that its build writes.
    """

    folder: str
    name: str = ""
    version: str = ""
    python: str = ""
    required: list[Requirement] = field(default_factory=list)
    extras: dict[str, list[Requirement]] = field(default_factory=dict)
    groups: dict[str, list[Requirement]] = field(default_factory=dict)
    constraints: list[Requirement] = field(default_factory=list)
    index: Index = field(default_factory=Index)
    indexes: dict[str, str] = field(default_factory=dict)
    urls: dict[str, str] = field(default_factory=dict)
    local: set[str] = field(default_factory=set)
    folders: list[str] = field(default_factory=list)
    roots: list[str] = field(default_factory=list)
    entry_points: dict[str, Table] = field(default_factory=dict)
    version_files: list[str] = field(default_factory=list)
    is_workspace: bool = False

    @property
    def declares(self) -> bool:
        """False for a `pyproject.toml` that only holds a linter's settings."""
        return bool(self.name or self.required or self.extras or self.groups or self.is_workspace or self.folders)


def project_folder(path: str) -> str | None:
    """The folder that `path` makes a project of, if it is a file that declares one."""
    found = re.fullmatch(
        r"(?:(.*?)/)??(pyproject\.toml|setup\.(cfg|py)|Pipfile|(requirements/[^/]*|[^/]*requirements[^/]*)\.(txt|in))",
        path,
    )
    return (found[1] or "") if found else None


def read_manifest(documents: Documents, folder: str, paths: Collection[str]) -> Manifest:
    """`paths` are the folder's files for which `project_folder` holds."""
    reader = _Reader(documents, Manifest(folder))
    document = documents.toml(join(folder, "pyproject.toml"))
    reader.standard(document)
    reader.build_tools(table(document, "tool"))
    reader.uv(table(document, "tool", "uv"))
    reader.poetry(table(document, "tool", "poetry"))
    reader.setup_cfg(documents.ini(join(folder, "setup.cfg")))
    reader.setup_py(documents.text(join(folder, "setup.py")))
    reader.pipfile(documents.toml(join(folder, "Pipfile")))
    reader.requirements_files(sorted(path for path in paths if path.endswith((".txt", ".in"))))
    reader.manifest.name = canonicalize_name(reader.manifest.name)
    return reader.manifest


def _version_files(value: Table, depth: int = 0) -> Iterator[str]:
    for key, inner in value.items():
        if key in _VERSION_KEYS and text(inner).endswith(".py"):
            yield text(inner)
        elif depth < 5:
            yield from _version_files(table(inner), depth + 1)


def _purpose(path: str) -> str:
    """`dev` for `requirements-dev.txt` and for `requirements/dev.in`."""
    stem = path.rpartition("/")[2].rpartition(".")[0]
    return re.sub(r"[-_.]?requirements[-_.]?", "", stem) or "requirements"


class _Reader:
    """Each public method adds one tool's declarations to the manifest."""

    def __init__(self, documents: Documents, manifest: Manifest) -> None:
        self._documents = documents
        self.manifest = manifest

    def _identify(self, name: object, version: object, python: object) -> None:
        manifest = self.manifest
        manifest.name = manifest.name or text(name)
        manifest.python = manifest.python or text(python)
        if not manifest.version and re.fullmatch(r"\d[\w.+!-]*", text(version)):
            manifest.version = text(version)

    def _add_roots(self, *folders: object) -> None:
        self.manifest.roots += [join(self.manifest.folder, text(folder)) for folder in folders if text(folder)]

    def _add_group(self, name: str, lines: list[str]) -> None:
        self.manifest.groups.setdefault(name, []).extend(parse(lines))

    def _listed_in(self, paths: list[str]) -> list[Requirement]:
        folder = self.manifest.folder
        files = [read_requirements(self._documents, join(folder, path.strip()), folder) for path in paths]
        return [requirement for file in files for requirement in file.requirements]

    def _version_in(self, path: str) -> None:
        written = self._documents.text(join(self.manifest.folder, path))
        found = re.search(r"""(?im)^_*version_*\s*(?::\s*str\s*)?=\s*["']([^"']+)["']""", written)
        self._identify("", found[1] if found else written, "")

    def _version_at(self, attribute: str) -> None:
        stem = attribute.strip().rpartition(".")[0].replace(".", "/")
        for path in (f"{root}{stem}{ending}" for root in ("", "src/") for ending in (".py", "/__init__.py")):
            self._version_in(path)

    def standard(self, document: Table) -> None:
        project, manifest = table(document, "project"), self.manifest
        self._identify(project.get("name"), project.get("version"), project.get("requires-python"))
        manifest.required += parse(texts(project.get("dependencies")))
        manifest.extras |= {
            name: parse(texts(lines)) for name, lines in table(project, "optional-dependencies").items()
        }
        for name, lines in table(document, "dependency-groups").items():
            self._add_group(name, texts(lines))
        manifest.entry_points = {name: table(points) for name, points in table(project, "entry-points").items()}

    def build_tools(self, tool: Table) -> None:
        manifest, dynamic = self.manifest, table(tool, "setuptools", "dynamic")
        manifest.version_files += [join(manifest.folder, path) for path in _version_files(tool)]
        manifest.required += self._listed_in(texts(table(dynamic, "dependencies").get("file")))
        for name, source in table(dynamic, "optional-dependencies").items():
            manifest.extras[name] = self._listed_in(texts(table(source).get("file")))
        if attribute := text(table(dynamic, "version").get("attr")):
            self._version_at(attribute)
        for source in (table(dynamic, "version"), table(tool, "hatch", "version"), table(tool, "pdm", "version")):
            for path in texts(source.get("file") or source.get("path")):
                self._version_in(path)
        self._add_roots(
            table(tool, "setuptools", "package-dir").get(""),
            *texts(table(tool, "setuptools", "packages", "find").get("where")),
            table(tool, "pdm", "build").get("package-dir"),
            table(tool, "maturin").get("python-source"),
            table(tool, "uv", "build-backend").get("module-root"),
        )
        for build in (table(tool, "hatch", "build"), table(tool, "hatch", "build", "targets", "wheel")):
            self._add_roots(*texts(build.get("sources")))
            self._add_roots(*(path.rstrip("/").rpartition("/")[0] for path in texts(build.get("packages"))))
        for name, environment in table(tool, "hatch", "envs").items():
            self._add_group(name, texts(table(environment).get("dependencies")))
        for name, lines in table(tool, "pdm", "dev-dependencies").items():
            self._add_group(name, texts(lines))

    def _source(self, name: str, details: Table, indexes: dict[str, str]) -> None:
        """Note where one package comes from, if that is not the usual index."""
        name, manifest = canonicalize_name(name), self.manifest
        revision = next(filter(None, (text(details.get(key)) for key in ("rev", "tag", "branch", "ref"))), "")
        if details.get("workspace") or "path" in details:
            manifest.local.add(name)
        elif git := text(details.get("git")):
            url = f"git+{without_credentials(git).removeprefix('git+')}"
            url += f"@{revision}" if revision else ""
            subdirectory = text(details.get("subdirectory"))
            manifest.urls[name] = f"{url}#subdirectory={subdirectory}" if subdirectory else url
        elif url := text(details.get("url")):
            manifest.urls[name] = url
        elif index := indexes.get(text(details.get("index") or details.get("source"))):
            manifest.indexes[name] = index

    def uv(self, uv: Table) -> None:
        manifest = self.manifest
        manifest.is_workspace = "workspace" in uv
        manifest.constraints += parse(texts(uv.get("constraint-dependencies")))
        if lines := texts(uv.get("dev-dependencies")):
            self._add_group("dev", lines)
        index = Index(text(uv.get("index-url")), texts(uv.get("extra-index-url")), texts(uv.get("find-links")))
        index.offline = uv.get("no-index") is True
        named = {}
        for entry in tables(uv.get("index")):
            url = named[text(entry.get("name"))] = text(entry.get("url"))
            if entry.get("explicit"):
                continue
            if entry.get("format") == "flat":
                index.links.append(url)
            elif entry.get("default"):
                index.url = url
            else:
                index.extra.append(url)
        manifest.index.add(index)
        for name, sources in table(uv, "sources").items():
            for source in tables(sources)[:1]:
                self._source(name, source, named)

    def _dependencies(self, entries: Table, group: str | None, indexes: dict[str, str]) -> None:
        for name, value in entries.items():
            for details in poetry.variants(value) if name != "python" else ():
                self._source(name, details, indexes)
                lines = [poetry.requirement(name, details)]
                if group or details.get("optional"):
                    self._add_group(group or "optional", lines)
                else:
                    self.manifest.required += parse(lines)

    def _sources(self, sources: list[Table]) -> dict[str, str]:
        """The first source that is asked for every package takes the place of the usual index."""
        for source in sources:
            url, priority = text(source.get("url")), source.get("priority", "primary")
            if priority in ("primary", "default") and not source.get("secondary") and not self.manifest.index.url:
                self.manifest.index.url = url
            elif priority != "explicit":
                self.manifest.index.extra.append(url)
        return {text(source.get("name")): text(source.get("url")) for source in sources}

    def poetry(self, tool: Table) -> None:
        python = poetry.specifier(text(table(tool, "dependencies").get("python")))
        self._identify(tool.get("name"), tool.get("version"), python)
        self._add_roots(*(package.get("from") for package in tables(tool.get("packages"))))
        indexes = self._sources(tables(tool.get("source")))
        self._dependencies(table(tool, "dependencies"), None, indexes)
        self._dependencies(table(tool, "dev-dependencies"), "dev", indexes)
        for name, group in table(tool, "group").items():
            self._dependencies(table(group, "dependencies"), name, indexes)

    def pipfile(self, document: Table) -> None:
        indexes = self._sources(tables(document.get("source")))
        self._dependencies(table(document, "packages"), None, indexes)
        self._dependencies(table(document, "dev-packages"), "dev", indexes)
        if version := text(table(document, "requires").get("python_version")):
            self._identify("", "", f"=={version}.*")

    def _cfg_requirements(self, value: object) -> list[Requirement]:
        if text(value).startswith("file:"):
            return self._listed_in(text(value).removeprefix("file:").split(","))
        return parse(texts(value))

    def setup_cfg(self, document: Table) -> None:
        metadata, options, manifest = table(document, "metadata"), table(document, "options"), self.manifest
        self._identify(metadata.get("name"), metadata.get("version"), options.get("python_requires"))
        if text(metadata.get("version")).startswith("attr:"):
            self._version_at(metadata["version"].removeprefix("attr:"))
        manifest.required += self._cfg_requirements(options.get("install_requires"))
        for name, lines in table(document, "options.extras_require").items():
            manifest.extras[name] = self._cfg_requirements(lines)
        self._add_roots(table(document, "options.packages.find").get("where"))
        self._add_roots(*(line[1:] for line in texts(options.get("package_dir")) if line.startswith("=")))

    def setup_py(self, source: str) -> None:
        """Only the arguments of `setup` that are literals, or names for literals, can be known without running it."""
        tree = try_parse(source) or ast.Module([], [])
        names = {ast.unparse(node.targets[0]): node.value for node in tree.body if isinstance(node, ast.Assign)}
        given: Table = {}
        for node in walk(tree):
            for keyword in node.keywords if isinstance(node, ast.Call) and last_name(node) == "setup" else ():
                with contextlib.suppress(ValueError, TypeError):
                    given[keyword.arg or ""] = ast.literal_eval(names.get(ast.unparse(keyword.value), keyword.value))
        self._identify(given.get("name"), given.get("version"), given.get("python_requires"))
        self.manifest.required += parse(texts(given.get("install_requires")))
        self.manifest.extras |= {
            text(name): parse(texts(lines)) for name, lines in table(given, "extras_require").items()
        }
        self._add_roots(table(given, "package_dir").get(""))

    def requirements_files(self, paths: list[str]) -> None:
        manifest = self.manifest
        for path in sorted(paths, key=lambda path: _purpose(path) not in _MAIN_FILES):
            if path.endswith(".in") and f"{path[:-3]}.txt" in paths:  # The compiled file has the same, with versions.
                continue
            file, name = read_requirements(self._documents, path, manifest.folder), _purpose(path)
            manifest.folders += [folder for folder in file.folders if folder != manifest.folder]
            if name in _MAIN_FILES:
                manifest.required += file.requirements
                manifest.constraints += file.constraints
                manifest.index.add(file.index)
            else:
                manifest.groups.setdefault(name, []).extend(file.requirements)
                # Such a file must not cut the main ones off from their index.
                extra = [file.index.url, *file.index.extra]
                manifest.index.add(Index("", extra, file.index.links) if manifest.required else file.index)
