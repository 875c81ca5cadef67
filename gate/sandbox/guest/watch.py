"""Watches a program load and run, and reports where it met something that the sandbox lacks."""

import contextlib
import os
import re
import sys
import traceback
from collections.abc import Callable, Mapping
from types import FrameType
from typing import Any

from .session import FILENAME
from .stage import Stage

MAX_GAPS = 200
# No Python that gate runs has these, so code that tries them first lacks nothing.
_PYTHON_2 = frozenset(
    """__builtin__ ConfigParser Cookie cookielib cPickle cStringIO HTMLParser htmlentitydefs httplib Queue StringIO
    thread urllib2 urlparse UserDict""".split()  # noqa: SIM905
)
_BY_CLASS = {
    "AppRegistryNotReady": "Django's set-up",
    "DistributionNotFound": "a package's metadata",
    "ImproperlyConfigured": "the framework's settings",
    "OperationalError": "a database",
    "TemplateDoesNotExist": "a template",
    "TemplateNotFound": "a template",
    "UndefinedValueError": "a setting",
    "UnboundExecutionError": "a database",
    "ZoneInfoNotFoundError": "time zone data",
}
_BY_MESSAGE = {
    r"Working outside of \w+ context|^Unable to build URLs": "an application context",
    r"unsupported locale setting": "a locale",
    r"Resource \S+ not found": "a library's downloaded data",
    r"No installed app with label|INSTALLED_APPS|Settings' object has no attribute": "Django's settings",
    r"(?i)\b(not been|not|never|n't) (configured|initiali[sz]ed|set up)\b": "the application's set-up",
}


def _module(name: str | None) -> str | None:
    top = (name or "").partition(".")[0]
    if top in sys.stdlib_module_names or top in _PYTHON_2:
        return None
    return f"the module {name}" if name else "a package"


def _cause(error: BaseException) -> str | None:
    """What the sandbox lacks, if that may be why `error` was raised."""
    names = [kind.__name__ for kind in type(error).__mro__]
    if "PackageNotFoundError" in names:
        return "a package's metadata"
    if isinstance(error, ImportError):
        return _module(error.name)
    if isinstance(error, OSError) and error.errno:
        return f"the file {os.path.basename(str(error.filename))}" if error.filename else "the network"  # noqa: PTH119
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    if isinstance(error, KeyError) and frames and frames[-1].f_code is type(os.environ).__getitem__.__code__:
        return f"the environment variable {error}"
    if isinstance(error, ValueError) and "ValidationError" in names:
        from_settings = any(frame.f_globals.get("__package__") == "pydantic_settings" for frame in frames)
        return "the application's settings" if from_settings else None
    by_message = (what for pattern, what in _BY_MESSAGE.items() if re.search(pattern, str(error)[:500]))
    return next((_BY_CLASS[name] for name in names if name in _BY_CLASS), None) or next(by_message, None)


def _versions(modules: set[str]) -> dict[str, dict[str, str]]:
    """The installed distributions that hold each top-level module, with their versions."""
    from importlib import metadata

    with contextlib.suppress(Exception):
        holders = metadata.packages_distributions()
        return {top: {name: metadata.version(name) for name in holders[top]} for top in modules & holders.keys()}
    return {}


class Watch:
    """Starts to watch when it is made."""

    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        self._files = {*stage.code, FILENAME}
        self._loading = True
        self._gaps: set[tuple[str, str, int]] = set()
        self._lines: set[tuple[str, int]] = set()
        self._entered: set[str] = set()
        stage.notice = self._notice
        finder: Any = self
        sys.meta_path.append(finder)
        sys.settrace(self._on_call)

    def _notice(self, what: str | None, frame: FrameType | None = None) -> None:
        """Record a gap, with the line of the module-level statement that was running, if one was."""
        frame = frame or sys._getframe()
        while frame and not (frame.f_code.co_name == "<module>" and frame.f_code.co_filename in self._stage.code):
            frame = frame.f_back
        if what and len(self._gaps) < MAX_GAPS:
            self._gaps.add((what[:200], frame.f_code.co_filename, frame.f_lineno) if frame else (what[:200], "", 0))

    def _asker(self, frame: FrameType | None, through: tuple[str, ...]) -> FrameType | None:
        """The repository's frame that called `frame`, directly or through the modules named."""
        while frame and str(frame.f_globals.get("__name__")).startswith(through):
            frame = frame.f_back
        return frame if frame and frame.f_code.co_filename in self._files else None

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> None:
        """As the last finder, this is asked only for what no other has."""
        if path is None and (asker := self._asker(sys._getframe(1), ("importlib", "_frozen_importlib", "pkgutil"))):
            self._notice(_module(name), asker)

    def _on_call(self, frame: FrameType, event: str, argument: Any) -> Any:
        if frame.f_code.co_filename in self._files:
            frame.f_trace_lines = not self._loading
            return self._on_event
        if frame.f_code is Mapping.get.__code__ and frame.f_locals["self"] is os.environ:
            name, default = frame.f_locals["key"], frame.f_locals["default"]
            if default is None and name not in os.environ and (asker := self._asker(frame.f_back, ("os",))):
                self._notice(f"the environment variable {name!r}", asker)
        elif not self._loading:
            self._entered.add(str(frame.f_globals.get("__name__")).partition(".")[0])
        return None

    def _on_event(self, frame: FrameType, event: str, argument: Any) -> Any:
        if event == "line":
            self._lines.add((frame.f_code.co_filename, frame.f_lineno))
        elif event == "exception":
            with contextlib.suppress(Exception):
                self._notice(_cause(argument[1].with_traceback(argument[2])), frame)
        return self._on_event

    def _report(self) -> dict[str, Any]:
        sys.settrace(None)
        report = {"gaps": sorted(self._gaps), "lines": sorted(self._lines), "entered": sorted(self._entered)}
        self._gaps, self._lines, self._entered = set(), set(), set()
        return report

    def loaded(self) -> dict[str, Any]:
        """The report on loading."""
        self._loading = False
        report, error = self._report(), self._stage.django_error
        outside = {name.partition(".")[0] for name in sys.modules} - sys.stdlib_module_names
        return {
            **report,
            "python": ".".join(map(str, sys.version_info[:3])),
            "versions": _versions(outside) if self._stage.has_versions else {},
            "django": f"{type(error).__name__}: {error}"[:200] if error else "",
        }

    def around(self, perform: Callable[[Any], Any]) -> Callable[[Any], dict[str, Any]]:
        """`perform`, giving a report in the place of its result."""

        def watched(call: Any) -> dict[str, Any]:
            sys.settrace(self._on_call)
            try:
                perform(call)
            except BaseException as error:
                names = [kind.__name__ for kind in type(error).__mro__]
                return {**self._report(), "errors": names, "message": str(error)[:200]}
            return self._report()

        return watched
