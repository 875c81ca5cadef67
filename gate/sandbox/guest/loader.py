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
from typing import Any

Code = types.CodeType | Exception


def module_name(path: str) -> str:
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


class MemoryImporter:
    """A finder and loader over compiled files, keyed by their path below the import root."""

    def __init__(self, files: dict[str, Code]) -> None:
        self._files = files
        self.paths = {module_name(path): path for path in files}
        self._packages = {name[:index] for name in self.paths for index, char in enumerate(name) if char == "."}

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> importlib.machinery.ModuleSpec | None:
        if name not in self.paths and name not in self._packages:
            return None
        is_package = name in self._packages or self.paths[name].endswith("__init__.py")
        loader: Any = self
        return importlib.machinery.ModuleSpec(name, loader, is_package=is_package)

    def create_module(self, spec: importlib.machinery.ModuleSpec) -> None:
        return None

    def exec_module(self, module: types.ModuleType) -> None:
        path = self.paths.get(module.__name__)
        if path is None:
            return
        module.__file__ = f"/repository/{path}"
        code = self._files[path]
        if isinstance(code, Exception):
            raise code
        exec(code, vars(module))


def load(job: dict[str, Any], importer: MemoryImporter) -> types.ModuleType:
    """Import the job's module, then add the witness, if there is one."""
    sys.meta_path.insert(0, importer)
    module = importlib.import_module(module_name(job["module"]))
    for name in job["imports"]:  # Now, so that no call's time budget pays for them.
        with contextlib.suppress(Exception):
            importlib.import_module(name)
    if job["unbind"]:
        *owners, name = job["unbind"].split(".")
        with contextlib.suppress(AttributeError):
            delattr(functools.reduce(getattr, owners, module), name)
    unevaluated_annotations = __future__.annotations.compiler_flag
    exec(compile(job["extra"], "<sample>", "exec", unevaluated_annotations, dont_inherit=True), vars(module))
    return module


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
