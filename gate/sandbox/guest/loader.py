"""Imports the module under review, and its repository's modules, from memory."""

import __future__

import contextlib
import functools
import importlib
import importlib.machinery
import inspect
import sys
import types
from collections.abc import Callable
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any

from .partial import finish
from .preload import make_way_for
from .stage import Code, Stage

_EMPTY = compile("", "<namespace>", "exec")


def module_name(path: str) -> str:
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


class _Loader(importlib.machinery.SourceFileLoader):
    """Takes a module's code from memory. Its data files are read from disk, as for any module."""

    def __init__(self, name: str, file: str, code: Code = _EMPTY, source: str = "") -> None:
        super().__init__(name, file)
        self._code = code
        self._source = source

    def get_code(self, fullname: str) -> types.CodeType:
        if isinstance(self._code, Exception):
            raise self._code
        return self._code

    def get_source(self, fullname: str) -> str:
        return self._source


class _ParentLoader(_Loader):
    """Loads a package above the module under review, which may need less than the package as a whole does."""

    def __init__(self, name: str, file: str, stage: Stage, path: str) -> None:
        super().__init__(name, file, stage.code[path], stage.sources[path])
        self._stage = stage

    def exec_module(self, module: types.ModuleType) -> None:
        try:
            super().exec_module(module)
        except ModuleNotFoundError as error:
            if not isinstance(self._code, types.CodeType):
                raise
            self._stage.passed_over = self._stage.passed_over or error
            finish(self._code, self._source, vars(module), error)


class MemoryImporter:
    """Finds the modules of a stage. `paths` has the import path of each by its name."""

    def __init__(self, stage: Stage) -> None:
        self.stage = stage
        self.subject = ""
        self.paths = {module_name(path): path for path in stage.code}
        self._packages = {name[:at]: name for name in self.paths for at, char in enumerate(name) if char == "."}

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name in self.paths:
            own = self.paths[name]
            file = self.stage.file(own)
            loader = _Loader(name, file, self.stage.code[own], self.stage.sources[own])
            if self.subject.startswith(f"{name}."):
                loader = _ParentLoader(name, file, self.stage, own)
            spec = ModuleSpec(name, loader, origin=file)
            spec.has_location = True
            if name in self._packages or own.endswith("__init__.py"):
                spec.submodule_search_locations = [file.rpartition("/")[0]]
            return spec
        if name in self._packages:
            return self._namespace(name, path)
        return self._extension(name)

    def _namespace(self, name: str, path: Any) -> ModuleSpec:
        """A package with no `__init__.py`. Installed packages may hold other parts of it."""
        member = self.paths[self._packages[name]]
        above = Path(self.stage.file(member)).parents
        folder = above[min(member.count("/") - name.count(".") - 1, len(above) - 1)]
        installed = PathFinder.find_spec(name, path)
        spec = ModuleSpec(name, _Loader(name, str(folder / "__init__.py")), is_package=True)
        others = installed.submodule_search_locations if installed else None
        spec.submodule_search_locations = list(dict.fromkeys([str(folder), *(others or ())]))
        return spec

    def _extension(self, name: str) -> ModuleSpec | None:
        """A compiled module of one of the repository's packages, from a copy that is installed in the image."""
        package = name.rpartition(".")[0]
        if package not in self.paths and package not in self._packages:
            return None
        spec = PathFinder.find_spec(name, [f"{root}/{package.replace('.', '/')}" for root in sys.path])
        return spec if spec and isinstance(spec.loader, importlib.machinery.ExtensionFileLoader) else None


def _import(importer: MemoryImporter) -> types.ModuleType:
    """A module in no package is made directly: in a fresh fork, the import system touches over a hundred more pages."""
    name = importer.subject
    spec = None if "." in name or name in sys.modules else importer.find_spec(name)
    if spec is None or not isinstance(spec.loader, _Loader):
        return importlib.import_module(name)
    module = sys.modules[name] = types.ModuleType(name)
    vars(module).update(__spec__=spec, __loader__=spec.loader, __package__=spec.parent, __file__=spec.origin)
    if spec.submodule_search_locations is not None:
        module.__path__ = spec.submodule_search_locations
    exec(spec.loader.get_code(name), vars(module))
    return sys.modules[name]


def load(path: str, importer: MemoryImporter) -> types.ModuleType:
    stage, importer.subject = importer.stage, module_name(path)
    stage.enter()
    make_way_for(importer.paths)
    sys.meta_path.insert(0, importer)
    stage.start_django()
    try:
        return _import(importer)
    except Exception as error:
        missing = isinstance(error, ModuleNotFoundError)
        raise error if missing else stage.django_error or stage.passed_over or error from None


def prepare(module: types.ModuleType, job: dict[str, Any]) -> None:
    """Import what the job's program needs, and add the witness, if there is one."""
    for name in job["imports"]:  # Now, so that no call's time budget pays for them.
        if name not in sys.modules:
            with contextlib.suppress(Exception):
                importlib.import_module(name)
    if job["unbind"]:
        *owners, name = job["unbind"].split(".")
        with contextlib.suppress(AttributeError):
            delattr(functools.reduce(getattr, owners, module), name)
    if job["extra"]:
        unevaluated_annotations = __future__.annotations.compiler_flag
        exec(compile(job["extra"], "<sample>", "exec", unevaluated_annotations, dont_inherit=True), vars(module))


def find(module: types.ModuleType, entry: str) -> Callable[..., Any]:
    """The function that `entry` names. A method or property takes its instance as the first argument."""
    *owners, name = entry.split(".")
    owner = functools.reduce(getattr, owners, module)
    member = inspect.getattr_static(owner, name)
    function: Callable[..., Any]
    if isinstance(member, functools.cached_property):
        function = member.func
    elif isinstance(member, property) and member.fget:
        function = member.fget
    else:
        function = getattr(owner, name)
    return function
