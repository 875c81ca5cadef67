"""Works out the `sys.path` under which each file of a repository is meant to be imported."""

import functools
import re
import sys
from collections import defaultdict

from gate.environment.documents import folders_above, join
from gate.environment.projects import Projects, is_aside
from gate.environment.requirements import is_named
from gate.environment.testing import pytest_settings
from gate.source.tree import Files

Location = tuple[str, str]  # A module's path below its import root, and its path in the repository.


def _below(path: str, root: str) -> str:
    return path.removeprefix(f"{root}/") if root else path


def _parent(path: str) -> str:
    return path.rpartition("/")[0]


def _is_importable(folder: str, root: str) -> bool:
    return folder == root or all(part.isidentifier() for part in _below(folder, root).split("/"))


def _shared_depth(first: str, second: str) -> int:
    return len(set(folders_above(first)) & set(folders_above(f"{second}/")))


class Layout:
    def __init__(self, files: Files) -> None:
        self.files = files
        self.projects = Projects(files)
        self.pytest = functools.cache(lambda folder: pytest_settings(self.projects.documents, join(folder, "_")))
        self._text = functools.lru_cache(64)(self.projects.documents.text)
        self._exists = functools.cache(files.exists)
        self.root = functools.cache(self._find_root)
        self.import_path = functools.cache(self._find_import_path)
        self._roots_for = functools.cache(self._find_roots_for)
        self._added_by = functools.cache(self._find_added_by)
        self._first_in = functools.cache(self._find_first_in)
        self._search_path = functools.cache(self._find_search_path)
        self._declared_names = functools.cache(lambda folder: self.projects.dependencies(join(folder, "_")).names)

    def _is_package(self, folder: str) -> bool:
        return bool(folder) and self._exists(f"{folder}/__init__.py")

    def _declared_roots(self, path: str) -> list[str]:
        """The import roots that a file's project names, and the `src` folders above the file."""
        pytest = self.pytest(_parent(path))
        roots = [root for manifest in self.projects.above(path)[:1] for root in manifest.roots]
        roots += [folder for folder in folders_above(path) if folder.rpartition("/")[2] == "src"]
        roots += [join(pytest.folder, entry) for entry in pytest.words("pythonpath")]
        return [root for root in roots if not root.startswith(("/", ".."))]

    def _find_root(self, path: str) -> str:
        """The folder that gives a file its module name."""
        above = folders_above(path)
        homes = (manifest.folder for manifest in self.projects.above(path) if not self._is_package(manifest.folder))
        home = next(homes, "")
        inside = above[: above.index(home)]
        package = next((folder for folder in reversed(inside) if self._is_package(folder)), None)
        start = above[0] if package is None else _parent(package)
        declared = [root for root in self._declared_roots(path) if root in above[above.index(start) :]]
        if named := [root for root in declared if root != home and _is_importable(start, root)]:
            root = max(named, key=len)
        elif package is None:
            root = home if _is_importable(start, home) else start
        else:
            root = self._namespace_root(path, package)
        # `from ..rates import x` needs two packages above the file.
        levels = re.findall(r"(?m)^[ \t]*from\s+(\.+)[\w.]*\s+import\b", self._text(path))
        depth = min(max(map(len, levels), default=0), len(above) - 1)
        return above[max(above.index(root), depth)]

    def _namespace_root(self, path: str, package: str) -> str:
        """The folder above a package; or a higher one, if `acme/billing/` calls itself `acme.billing`."""
        written = self._text(path) + "\n" + self._text(f"{package}/__init__.py")
        names = [manifest.name for manifest in self.projects.above(path)]
        for root in folders_above(package)[1:]:
            name = _below(package, root).replace("/", ".")
            imported = re.search(rf"(?m)^[ \t]*(>>> )?(from|import)\s+{re.escape(name)}\b", written)
            if _is_importable(package, root) and (imported or re.sub(r"[._]", "-", name).lower() in names):
                return root
        return _parent(package)

    def _find_import_path(self, path: str) -> str:
        parts = _below(path, self.root(path)).removesuffix(".py").split("/")
        if parts[0] in sys.stdlib_module_names and len(parts) == 1:
            parts[0] += "_"
        return "/".join(part.replace(".", "_") for part in parts) + ".py"

    def _is_script(self, path: str) -> bool:
        """Whether Python would have the file's own folder first on its path."""
        written, folder = self._text(path), _parent(path)
        if re.search(r"(?m)^[ \t]*from\s+\.", written):
            return False
        if self._is_package(folder):
            top = re.escape(self.import_path(path).partition("/")[0])
            runs = re.search(r"""(?m)^if __name__ == ["']__main__""", written)
            return bool(runs) and not re.search(rf"(?m)^[ \t]*(from|import)\s+{top}\b", written)
        root = self.root(path)
        return not (root and root in self._declared_roots(path))

    def _find_search_path(self, path: str) -> tuple[list[str], list[str]]:
        """The folders in which a file's imports are looked for, in order; and those of them that are not guesses."""
        root, above = self.root(path), folders_above(path)
        loose = [folder for folder in above if not self._is_package(folder)]
        homes = [manifest.folder for manifest in self.projects.above(path)]
        sure = [root, *self._declared_roots(path), *(join(home, "src") for home in homes[:1])]
        first = []
        if self._is_script(path):
            first = [above[0], *(folder for folder in loose if len(folder) > len(root))]
        return list(dict.fromkeys([*first, *sure, *loose, "src"])), [*first[:1], *sure]

    @functools.cached_property
    def _elsewhere(self) -> dict[str, list[str]]:
        """For each top-level name, the import roots anywhere in the repository that have it."""
        sources = [path for path in self.files.paths() if path.endswith(".py")]
        packages = {_parent(path) for path in sources if path.endswith("/__init__.py")}
        declared = {root for manifest in self.projects.all for root in manifest.roots}
        declared |= {manifest.folder for manifest in self.projects.all if manifest.name}
        found: defaultdict[str, set[str]] = defaultdict(set)
        for path in sources:
            for folder in reversed(folders_above(path)):
                if folder in packages:
                    break
                child = _below(path, folder).partition("/")[0]
                if folder in declared or folder.rpartition("/")[2] == "src" or join(folder, child) in packages:
                    found[child.removesuffix(".py")].add(folder)
        return {name: sorted(root for root in roots if not is_aside(root)) for name, roots in found.items()}

    @functools.cached_property
    def _folders(self) -> list[str]:
        return sorted({folder for path in self.files.paths() if path.endswith(".py") for folder in folders_above(path)})

    def _find_added_by(self, importer: str) -> list[str]:
        """The folders that a file, or a conftest.py above it, seems to put on `sys.path` by name."""
        scripts = [importer, *(join(folder, "conftest.py") for folder in folders_above(importer))]
        written = "".join(text for text in map(self._text, scripts) if "sys.path" in text)
        words = set(re.findall(r"""(?<=["'/])[\w.-]+(?=["'/])""", written))
        return [folder for folder in self._folders if folder.rpartition("/")[2] in words] if words else []

    def _find_roots_for(self, top: str, importer: str) -> tuple[str, ...]:
        roots, sure = self._search_path(importer)
        if importer.endswith(f"/{top}.py") and self._imports_namesake(importer):
            roots = [root for root in roots if root != _parent(importer)]
        if any(is_named(name, top) for name in self._declared_names(_parent(importer))):
            return tuple(root for root in roots if root in sure)  # A guess must not hide a declared package.
        others = [*self._added_by(importer), *self._elsewhere.get(top, ())]
        return (*roots, *sorted(others, key=lambda root: -_shared_depth(importer, root)))

    def module_in(self, root: str, name: str) -> Location | None:
        stem = name.replace(".", "/")
        for relative in (f"{stem}/__init__.py", f"{stem}.py"):
            if self._exists(path := f"{root}/{relative}" if root else relative):
                return relative, path
        return None

    def locate(self, name: str, importer: str) -> Location | None:
        """The module that an absolute name means in the file `importer`, if it is one of the repository's."""
        parts = name.split(".")
        if not all(parts) or (parts[0] in sys.stdlib_module_names and self._top(importer) != parts[0]):
            return None
        return self._first_in(self._roots_for(parts[0], importer), name)

    def _find_first_in(self, roots: tuple[str, ...], name: str) -> Location | None:
        """The first root that has a package on the way to `name` hides the others, unless that package is shared."""
        parts = name.split(".")
        for count in range(1, len(parts) + 1):
            for root in roots:
                found = self.module_in(root, ".".join(parts[:count]))
                if found is None:
                    continue
                if count == len(parts):
                    return found
                if not re.search("extend_path|declare_namespace", self._text(found[1])):
                    return self.module_in(root, name) if found[0].endswith("/__init__.py") else None
        return None

    def _imports_namesake(self, path: str) -> bool:
        """`import yaml` in `tools/yaml.py` means the package of that name, and not the file itself."""
        name = re.escape(path.rpartition("/")[2].removesuffix(".py"))
        return "/" in self.import_path(path) and bool(
            re.search(rf"(?m)^[ \t]*(from|import) {name}\b", self._text(path))
        )

    def _top(self, path: str) -> str:
        return self.import_path(path).partition("/")[0]
