"""Follows a module's imports through the repository."""

import ast
import functools
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from gate import limits
from gate.environment.testing import django_settings
from gate.errors import SourceError
from gate.source.layout import Layout, Location
from gate.source.module import Definition, Module, decode_source, last_name, try_parse
from gate.source.nodes import children, walk

Import = ast.Import | ast.ImportFrom

_BY_NAME = frozenset({"import_module", "__import__", "find_spec", "import_string", "resolve_name"})
_LISTING = re.compile(r"\b(iter_modules|walk_packages|lazy_loader|entry_points)\b")
_DOTTED = re.compile(r"""["']([A-Za-z_]\w*(?:\.\w+)*)(?::\w+)?["']""")
_DJANGO_LISTS = re.compile(r"(?:APPS|MIDDLEWARE)\b[^\[(\n]{0,80}[\[(]([^\])]*)")
_NOT_LOADED = re.compile(r"(^|/)(tests?/|migrations/|test_[^/]*$|tests\.py$|conftest\.py$|__main__\.py$)")
_GENERATED = re.compile(r"_{1,2}version\w*")
_VERSION_MODULE = """\
__version__ = version = VERSION = {version!r}
__version_tuple__ = version_tuple = {numbers!r}
__commit_id__ = commit_id = __git_version__ = None
"""
# The module under review may be imported under a second name, which must give the same code and not the body.
_ALIAS = "import importlib, sys\nsys.modules[__name__] = importlib.import_module({name!r})\n"


class Wanted(NamedTuple):
    """One imported name: `from ..a import b` is the module `a`, at level 2, with the member `b`.

    `essential` is false in a function, a `try` or an `if`, where the module can load without it.
    """

    module: str
    level: int = 0
    member: str = ""
    essential: bool = False


@dataclass
class Closure:
    """What importing one module may load.

    Attributes:
        files: The text of the repository's other files, by import path.
        places: The repository path of each, and of the module itself.
        stand_ins: The files among them that the project's build would have written.
        outside: The top-level modules that are not the repository's, the standard library's included.
        essential: Those of them without which the module cannot load.
    """

    files: dict[str, str] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)
    stand_ins: list[str] = field(default_factory=list)
    outside: set[str] = field(default_factory=set)
    essential: set[str] = field(default_factory=set)
    django: str = ""

    @property
    def own(self) -> set[str]:
        """The top-level names of the repository's modules."""
        return {path.partition("/")[0].removesuffix(".py") for path in (*self.places, *self.files)}


def module_name(import_path: str) -> str:
    return import_path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def absolute_name(module: str, level: int, import_path: str) -> str:
    package = import_path.split("/")[:-level] if level else []
    return ".".join(filter(None, [*package, module]))


def _wanted(node: ast.AST, *, essential: bool) -> Iterator[Wanted]:
    if isinstance(node, ast.Import):
        yield from (Wanted(alias.name, essential=essential) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from (Wanted(node.module or "", node.level, alias.name, essential) for alias in node.names)
    elif isinstance(node, ast.If) and last_name(node.test) == "TYPE_CHECKING":
        for statement in node.orelse:
            yield from _wanted(statement, essential=essential)
    else:
        certain = essential and isinstance(node, ast.Module | ast.ClassDef)
        for child in children(node):
            if not isinstance(child, ast.expr):
                yield from _wanted(child, essential=certain)


def _in_examples(module: Module) -> Iterator[Wanted]:
    for node in walk(module.tree) if ">>>" in module.text else ():
        docstring = ast.get_docstring(node) if isinstance(node, Definition) else None
        for line in re.findall(r"(?m)^[ \t]*>>> ((?:from|import) .*)", docstring or ""):
            if tree := try_parse(re.sub(r"\([^)]*$", "*", line)):
                yield from _wanted(tree, essential=False)


@dataclass(frozen=True)
class _Source:
    """A file and what it imports. `dynamic` means that it also imports modules whose names it works out."""

    text: str
    wanted: tuple[Wanted, ...] = ()
    dynamic: bool = False

    @functools.cached_property
    def inessential(self) -> tuple[Wanted, ...]:
        """What it imports, for a module that can do without this file."""
        return tuple(wanted._replace(essential=False) for wanted in self.wanted)

    @classmethod
    def of(cls, text: str, tree: ast.Module | None) -> "_Source":
        if tree is None:
            return cls(text)
        wanted = list(_wanted(tree, essential=True))
        dynamic = bool(_LISTING.search(text))
        for node in walk(tree) if any(name in text for name in _BY_NAME) else ():
            if isinstance(node, ast.Call) and last_name(node) in _BY_NAME and node.args:
                if isinstance(name := getattr(node.args[0], "value", None), str):
                    wanted.append(Wanted(name.lstrip("."), len(name) - len(name.lstrip("."))))
                else:
                    dynamic = True
        return cls(text, tuple(wanted), dynamic)


class Importer:
    """Finds closures, and reads no file twice to do so."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.source = functools.cache(self._read)
        self._closures: dict[tuple[str, str], Closure] = {}

    def _read(self, path: str) -> _Source | None:
        data = None if self.layout.files.special(path) == "submodule" else self.layout.files.read(path)
        if data is None:
            return None
        text = decode_source(data, path)
        return _Source.of(text, try_parse(text.removeprefix("\ufeff")))

    def closure(self, module: Module) -> Closure:
        key = module.path, module.text
        if key not in self._closures:
            self._closures[key] = _Walk(self, module).run()
        return self._closures[key]


class _Walk:
    """One search from one module. Python has one `sys.path`, so that module's decides for all that it imports."""

    def __init__(self, importer: Importer, module: Module) -> None:
        self._importer = importer
        self._layout = importer.layout
        self._module = module
        self._own = self._layout.import_path(module.path)
        self._locate = functools.cache(self._layout.locate)
        self._found = Closure(places={self._own: module.path})
        self._size = 0
        self._essential: dict[str, bool] = {self._own: True}
        self._pending: list[tuple[Location, Wanted]] = []
        self._dynamic: list[Location] = []

    def run(self) -> Closure:
        found, start = self._found, (self._own, self._module.path)
        self._queue(start, _Source.of(self._module.text, self._module.tree), essential=True)
        self._pending.append((start, Wanted(self._own.rpartition("/")[0].replace("/", "."), essential=True)))
        self._follow()
        # What is not imported by name is a guess, so it is taken only as far as there is room.
        self._try(start, _in_examples(self._module))
        if "django" in found.outside:
            self._add_django()
        for location in self._dynamic:
            self._add_package(location, location[0].partition("/")[0])
            self._add_named(location)
        found.outside -= found.own
        found.essential &= found.outside
        return found

    def _queue(self, location: Location, source: _Source, *, essential: bool) -> None:
        self._pending += [(location, wanted) for wanted in (source.wanted if essential else source.inessential)]
        if source.dynamic and location not in self._dynamic:
            self._dynamic.append(location)

    def _try(self, importer: Location, names: Iterable[Wanted]) -> None:
        for wanted in names:
            self._pending = [(importer, wanted)]
            try:
                self._follow()
            except SourceError:
                return

    def _find(self, name: str, importer: Location, *, relative: bool) -> Location | None:
        if relative:
            root = importer[1].rsplit("/", importer[0].count("/") + 1)[0] if importer[0] != importer[1] else ""
            if found := self._layout.module_in(root, name):
                return found
        return self._locate(name, self._module.path) or self._locate(name, importer[1])

    def _follow(self) -> None:
        while self._pending:
            importer, wanted = self._pending.pop()
            module = absolute_name(wanted.module, wanted.level, importer[0])
            parts = [part for part in (*module.split("."), wanted.member) if part and part != "*"]
            parent = None
            for count in range(1, len(parts) + 1):
                name = ".".join(parts[:count])
                if location := self._find(name, importer, relative=bool(wanted.level)):
                    self._add(location, essential=wanted.essential)
                elif parent:
                    self._stand_in(parent, parts[count - 1], is_member=len(name) > len(module))
                parent = location or (parent if count == len(parts) else None)
            if wanted.member == "*" and parent and parent[0].endswith("/__init__.py"):
                self._add_exported(parent, module)
            if parts and not wanted.level:
                self._found.outside.add(parts[0])
                if wanted.essential:
                    self._found.essential.add(parts[0])

    def _add(self, location: Location, *, essential: bool) -> None:
        relative, path = location
        found = self._found
        if path == self._module.path and relative != self._own:
            found.files[relative] = _ALIAS.format(name=module_name(self._own))
            return
        if self._essential.get(relative, -1) >= essential or (source := self._importer.source(path)) is None:
            return
        if relative not in self._essential:
            self._size += len(source.text)
            if len(found.files) >= limits.IMPORTED_FILES or self._size > limits.IMPORTED_BYTES:
                raise SourceError(f"{self._module.path} imports more of the repository than the limit", "too-large")
            found.files[relative], found.places[relative] = source.text, path
        self._essential[relative] = essential
        self._queue(location, source, essential=essential)

    def _add_exported(self, package: Location, name: str) -> None:
        """`from package import *` also imports the submodules that `__all__` lists."""
        source = self._importer.source(package[1])
        listed = re.search(r"__all__\b[^=]{0,80}= *[\[(]([^\])]*)", source.text if source else "")
        self._pending += [(package, Wanted(name, 0, member)) for member in _DOTTED.findall(listed[1] if listed else "")]

    def _stand_in(self, package: Location, name: str, *, is_member: bool) -> None:
        """Write the version module that a build would have put into `package`, if `name` is one."""
        if not package[0].endswith("/__init__.py"):
            return
        relative, path = (place.removesuffix("__init__.py") + f"{name}.py" for place in package)
        manifests = self._layout.projects.above(path)
        declared = any(path.endswith(file.rpartition("src/")[2]) for m in manifests for file in m.version_files)
        usual = name == "_version" or (not is_member and (name == "version" or _GENERATED.fullmatch(name)))
        if (declared or usual) and relative not in self._found.files:
            version = next((manifest.version for manifest in manifests[:1]), "") or "0.0.0"
            numbers = tuple(map(int, re.findall(r"\d{1,9}", version)[:3]))
            self._found.files[relative] = _VERSION_MODULE.format(version=version, numbers=numbers)
            self._found.places[relative] = path
            self._found.stand_ins.append(relative)

    @functools.cached_property
    def _sources(self) -> list[str]:
        return sorted(path for path in self._layout.files.paths() if path.endswith(".py"))

    def _add_package(self, member: Location, package: str) -> None:
        """Add the modules of `package`, an import path above `member`. For a script, add those beside it."""
        root = member[1].removesuffix(member[0])
        if "/" in member[0]:
            below = [path[len(root) :] for path in self._sources if path.startswith(f"{root}{package}/")]
        else:
            below = [path[len(root) :] for path in self._sources if re.fullmatch(f"{re.escape(root)}[^/]+", path)]
        self._try(member, (Wanted(module_name(path)) for path in below if not _NOT_LOADED.search(path)))

    def _add_named(self, importer: Location) -> None:
        """Add the modules, and whole packages, that the strings in a file name: `"shop.apps.ShopConfig"`."""
        for name in dict.fromkeys(_DOTTED.findall(self._found.files.get(importer[0], self._module.text))):
            parts = name.split(".")
            for count in range(len(parts), 0, -1):
                if location := self._find(".".join(parts[:count]), importer, relative=False):
                    self._try(importer, [Wanted(".".join(parts[:count]))])
                    if location[0].endswith(("/__init__.py", "/apps.py")):
                        self._add_package(location, location[0].rpartition("/")[0])
                    break

    def _add_django(self) -> None:
        path, found = self._module.path, self._found
        pytest = self._layout.pytest(path.rpartition("/")[0])
        name, origin = django_settings(self._layout.projects.documents, path, pytest) or ("", "")
        if not name or (location := self._locate(name, path) or self._locate(name, origin)) is None:
            return
        found.django = name
        before = set(found.files)
        self._try(location, [Wanted(name)])
        for relative in sorted({location[0], *found.files.keys() - before} & found.places.keys()):
            self._add_named((relative, found.places[relative]))
            for listed in _DJANGO_LISTS.findall(found.files.get(relative, "")):
                found.outside.update(name.partition(".")[0] for name in _DOTTED.findall(listed))


def third_party(names: Iterable[str]) -> list[str]:
    return sorted(name for name in names if name not in sys.stdlib_module_names and name.isidentifier())
