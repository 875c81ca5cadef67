"""Resolves imports and names among the files of one commit or working tree."""

import ast
import functools
import re
from dataclasses import dataclass

from gate.errors import SourceError
from gate.source.imports import Import, Importer, absolute_name, module_name
from gate.source.layout import Layout
from gate.source.module import Module
from gate.source.tree import SPECIAL_MODES, Files, Special, Texts

__all__ = ["SPECIAL_MODES", "Files", "Import", "Project", "Special", "Symbol", "Texts"]

_PARSED_MODULES = 48
_SKIMMED_MODULES = 1024


@dataclass(frozen=True)
class Symbol:
    """Where a name is defined."""

    module: Module
    statement: ast.stmt


class Project:
    def __init__(self, files: Files) -> None:
        self.files = files
        self.module = functools.lru_cache(_PARSED_MODULES)(self._module)
        self._words = functools.lru_cache(_SKIMMED_MODULES)(self._read_words)
        self.layout = Layout(files)
        self.importer = Importer(self.layout)

    def _module(self, path: str) -> Module:
        if special := self.files.special(path):
            raise SourceError(f"{path}: a {special}", "not-a-file")
        data = self.files.read(path)
        if data is None:
            raise SourceError(f"{path}: cannot be read", "unreadable")
        return Module.from_bytes(path, data)

    def import_path(self, path: str) -> str:
        """The file's path below its import root: `pkg/core.py` for `src/pkg/core.py`."""
        return self.layout.import_path(path)

    def module_name(self, path: str) -> str:
        return module_name(self.import_path(path))

    def locate(self, name: str, importer: str) -> tuple[str, str] | None:
        """The import path and the repository path of the module that `name` means in the file `importer`."""
        return self.layout.locate(name, importer)

    def absolute(self, node: ast.ImportFrom, importer: str) -> str:
        return absolute_name(node.module or "", node.level, self.import_path(importer))

    def imported_files(self, module: Module) -> dict[str, str]:
        """The text of every repository file that importing `module` may load, by import path."""
        return self.importer.closure(module).files

    def _read_words(self, path: str) -> frozenset[str] | None:
        """The words of a file; `None` if it may bind others too, through `import *`."""
        text = (self.files.read(path) or b"").decode(errors="replace")
        return None if re.search(r"import[\s\\]*\*", text) else frozenset(re.findall(r"\w+", text))

    def _may_bind(self, path: str, name: str) -> bool:
        """Spares parsing each of the many modules that a package gathers with `import *`."""
        words = self._words(path)
        return words is None or name in words or not name.isascii()

    def _parsed(self, path: str) -> Module | None:
        try:
            return self.module(path)
        except SourceError:
            return None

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
                target = self._parsed(location[1]) if hops and self._may_bind(location[1], parts[count]) else None
                return self.resolve(target, ".".join(parts[count:]), hops - 1) if target else None
        return name
