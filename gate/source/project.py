"""Resolves imports among the files of one commit or working tree."""

import ast
import functools
import sys
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Literal, Protocol

from gate import limits
from gate.errors import SourceError
from gate.source.module import Module, decode_source, last_name

Import = ast.Import | ast.ImportFrom
Special = Literal["link", "submodule"]
SPECIAL_MODES: dict[str, Special] = {"120000": "link", "160000": "submodule"}  # As git writes them in a tree.
_PARSED_MODULES = 48


class Files(Protocol):
    """Files by their path from the repository's root."""

    def exists(self, path: str) -> bool: ...

    def read(self, path: str) -> bytes | None:
        """A file's bytes, or `None` if there is none. A file past the size limit may be cut after it."""

    def paths(self) -> Collection[str]:
        """Every regular file, as far as they can be listed."""

    def special(self, path: str) -> Special | None:
        """What stands at `path`, if it is a symbolic link or a submodule."""


@dataclass(frozen=True)
class Texts:
    """`Files` held in memory."""

    texts: Mapping[str, str]

    def exists(self, path: str) -> bool:
        return path in self.texts

    def read(self, path: str) -> bytes | None:
        return self.texts[path].encode("utf-8-sig", "replace") if path in self.texts else None

    def paths(self) -> Collection[str]:
        return self.texts.keys()

    def special(self, path: str) -> Special | None:
        return None


@dataclass(frozen=True)
class Symbol:
    """Where a name is defined."""

    module: Module
    statement: ast.stmt


def _join(*parts: str) -> str:
    return "/".join(part for part in parts if part)


def _imports(tree: ast.AST) -> Iterator[Import]:
    pending = [tree]
    while pending:
        node = pending.pop()
        if isinstance(node, Import):
            yield node
        elif isinstance(node, ast.If) and last_name(node.test) == "TYPE_CHECKING":
            pending += node.orelse
        else:
            pending += (child for child in ast.iter_child_nodes(node) if not isinstance(child, ast.expr))


class Project:
    def __init__(self, files: Files) -> None:
        self.files = files
        self.module = functools.lru_cache(_PARSED_MODULES)(self._module)
        self._roots = functools.cache(self._find_roots)

    def _module(self, path: str) -> Module:
        data = self.files.read(path)
        if data is None:
            raise SourceError(f"{path}: cannot be read", "unreadable")
        return Module.from_bytes(path, data)

    def _find_roots(self, folder: str) -> tuple[str, ...]:
        """The folders that imports in `folder` are resolved against; the first gives its modules their names."""
        parts = PurePosixPath(folder).parts
        prefixes = ["/".join(parts[:count]) for count in range(len(parts) + 1)]
        packages = [count for count in range(1, len(parts) + 1) if self.files.exists(f"{prefixes[count]}/__init__.py")]
        source = [prefix for prefix in prefixes if prefix.rpartition("/")[2] == "src"]
        if packages:
            own = prefixes[packages[0] - 1]
        elif source:
            own = source[-1]
        else:
            own = "" if all(part.isidentifier() for part in parts) else folder
        return tuple(dict.fromkeys([own, *([] if packages else [folder]), *source, "", "src"]))

    def import_path(self, path: str) -> str:
        """The file's path below its import root: `pkg/core.py` for `src/pkg/core.py`."""
        root = self._roots(path.rpartition("/")[0])[0]
        parts = path.removeprefix(f"{root}/" if root else "").removesuffix(".py").split("/")
        if parts[0] in sys.stdlib_module_names and len(parts) == 1:
            parts[0] += "_"
        return "/".join(part.replace(".", "_") for part in parts) + ".py"

    def locate(self, name: str, importer: str) -> tuple[str, str] | None:
        """The import path and the repository path of the module that `name` means in the file `importer`."""
        roots = self._roots(importer.rpartition("/")[0])
        top = name.partition(".")[0]
        if top in sys.stdlib_module_names and not self.import_path(importer).startswith(f"{top}/"):
            return None
        stem = name.replace(".", "/")
        for root in roots:
            for relative in (_join(stem, "__init__.py"), f"{stem}.py"):
                if self.files.exists(_join(root, relative)):
                    return relative, _join(root, relative)
        return None

    def absolute(self, node: ast.ImportFrom, importer: str) -> str:
        package = self.import_path(importer).split("/")[: -node.level] if node.level else []
        return ".".join([*package, *filter(None, [node.module])])

    def imported_files(self, module: Module) -> dict[str, str]:
        """The text of every repository file that importing `module` may load, by import path."""
        own = self.import_path(module.path)
        found: dict[str, str] = {}
        pending = [(module.path, name) for name in (own.removesuffix(".py").replace("/", "."), *self._names(module))]
        seen = set(pending)
        while pending:
            importer, name = pending.pop()
            parts = name.split(".")
            for count in range(1, len(parts) + 1):
                relative, path = self.locate(".".join(parts[:count]), importer) or (own, "")
                if relative == own or relative in found or (data := self.files.read(path)) is None:
                    continue
                found[relative] = decode_source(data, path)
                if len(found) > limits.IMPORTED_FILES or sum(map(len, found.values())) > limits.IMPORTED_BYTES:
                    raise SourceError(f"{module.path} imports more of the repository than the limit", "too-large")
                if imported := self._parsed(path):
                    fresh = {(path, name) for name in self._names(imported)} - seen
                    seen |= fresh
                    pending += sorted(fresh)
        return found

    def _parsed(self, path: str) -> Module | None:
        try:
            return self.module(path)
        except SourceError:
            return None

    def _names(self, module: Module) -> Iterator[str]:
        for node in _imports(module.tree):
            base = self.absolute(node, module.path) if isinstance(node, ast.ImportFrom) else ""
            yield from (f"{base}.{alias.name}".lstrip(".") for alias in node.names)

    def imported_name(self, node: Import, name: str, importer: str) -> str:
        """The full dotted name of what an import statement binds to `name`."""
        for alias in node.names:
            if (alias.asname or alias.name.partition(".")[0]) == name:
                if isinstance(node, ast.ImportFrom):
                    return f"{self.absolute(node, importer)}.{alias.name}".lstrip(".")
                return alias.name if alias.asname else name
        return name

    def resolve(self, module: Module, name: str, hops: int = 8) -> Symbol | str | None:
        """What a dotted global name means: a definition in the repository, a dotted name outside it, or nothing."""
        head, dot, rest = name.partition(".")
        if head not in module.bindings:
            stars = [node for node in module.bindings.get("*", ()) if isinstance(node, ast.ImportFrom)]
            targets = (f"{self.absolute(node, module.path)}.{name}" for node in stars)
            found = (self.follow(target, module.path, hops // 2) for target in targets)
            return next((symbol for symbol in found if isinstance(symbol, Symbol)), None)
        statement = module.bindings[head][-1]
        if not isinstance(statement, Import):
            return Symbol(module, statement)
        return self.follow(self.imported_name(statement, head, module.path) + dot + rest, module.path, hops)

    def follow(self, name: str, importer: str, hops: int = 8) -> Symbol | str | None:
        """What an absolute dotted name means."""
        parts = name.split(".")
        for count in range(len(parts) - 1, 0, -1):
            if location := self.locate(".".join(parts[:count]), importer):
                target = self._parsed(location[1]) if hops else None
                return self.resolve(target, ".".join(parts[count:]), hops - 1) if target else None
        return name
