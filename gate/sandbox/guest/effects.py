"""Sees when the repository's code turns to files, sockets, processes, the clock, chance or the environment.

What could change anything outside the process is also refused. Generated calls reach code that nobody meant to run
with these arguments, and the local sandbox may not isolate files.
"""

import contextlib
import json
import os
import random
import sys
from collections.abc import Callable, Container
from types import FrameType
from typing import Any

_REFUSED = {
    "open": "a file",
    "os": "files or processes",
    "shutil": "files",
    "tempfile": "files",
    "glob": "files",
    "pathlib": "files",
    "mmap": "a file",
    "socket": "the network",
    "subprocess": "a process",
    "pty": "a process",
    "_posixsubprocess": "a process",
    "_thread": "a thread",
    "ctypes": "native code",
    "sqlite3": "a database",
    "webbrowser": "a browser",
    "signal": "a signal",
    "resource": "the process's limits",
}
_CLOCK = frozenset(
    {"time", "time_ns", "monotonic", "monotonic_ns", "perf_counter", "perf_counter_ns", "process_time", "sleep"}
)
_LOOKS = frozenset({"stat", "lstat", "access", "readlink", "getcwd"})
_PROCESS = frozenset({"getpid", "getppid", "getuid", "getlogin", "uname", "cpu_count", "isatty", "get_terminal_size"})
_DRAWS = frozenset({"random", "getrandbits", "urandom"})
_NAMES = _CLOCK | _LOOKS | _PROCESS | _DRAWS | {"now", "utcnow", "today", "print", "input"}
# What these do for their own ends is no effect of their caller's: a log record's time, an import's files.
_MACHINERY = frozenset(
    """_frozen_importlib _frozen_importlib_external importlib zipimport logging warnings linecache traceback inspect
    zoneinfo pytz dateutil encodings mimetypes gettext locale _strptime sysconfig pkgutil django""".split()  # noqa: SIM905
)
_READ_VARIABLE = type(os.environ).__getitem__.__code__

# The skip reason, what was used, and whether the result is the same on every run all the same.
Effect = tuple[str, str, bool]


class Guard:
    """Args:
    files: The repository's files, as its code objects name them.
    scripts: The same for gate's own scripts. What they do is refused too, but is not the function's doing.
    data: The folders in which packages keep their data.
    """

    def __init__(self, files: Container[str], scripts: Container[str], data: tuple[str, ...]) -> None:
        self._files = files
        self._scripts = scripts
        self._data = (*filter(None, data), sys.prefix + "/lib", sys.base_prefix + "/lib", "/usr/share/zoneinfo")
        self._watching = False
        self.seen: list[Effect] = []
        sys.addaudithook(self._on_audit)

    def __enter__(self) -> None:
        self.seen, self._watching = [], True
        sys.setprofile(self._on_profile)

    def __exit__(self, *_: object) -> None:
        sys.setprofile(None)
        self._watching = False

    def around(self, perform: Callable[[Any], Any]) -> Callable[[Any], list[Any]]:
        """`perform`, giving the effects that it had in the place of its result."""

        def guarded(call: Any) -> list[Any]:
            with self, contextlib.suppress(BaseException):
                perform(call)
            return ["value", json.dumps({"effects": self.seen}), False]

        return guarded

    def _note(self, frame: FrameType | None, effect: Effect) -> bool:
        """Record an effect if the repository's code asked for it."""
        while frame and frame.f_code.co_filename not in self._files:
            if frame.f_code.co_filename in self._scripts:
                effect = ("", *effect[1:])
                break
            if str(frame.f_globals.get("__name__")).partition(".")[0] in _MACHINERY:
                return False
            frame = frame.f_back
        if frame and effect not in self.seen:
            self.seen.append(effect)
        return frame is not None

    def _on_audit(self, event: str, arguments: tuple[Any, ...]) -> None:
        what = _REFUSED.get(event.partition(".")[0]) if self._watching else None
        if what is None or (event == "open" and self._is_package_data(*arguments)):
            return
        if self._note(sys._getframe(1), ("does-io", f"{what} ({event})", False)):
            raise PermissionError(13, "the sandbox refuses this")

    def _is_package_data(self, path: object, mode: object, flags: int) -> bool:
        reads = not flags & (os.O_WRONLY | os.O_RDWR)
        return reads and isinstance(path, str | os.PathLike) and str(path).startswith(self._data)

    def _on_profile(self, frame: FrameType, event: str, callee: Any) -> None:
        if event == "c_call" and callee.__name__ in _NAMES:
            effect = _effect_of(callee)
            if effect and self._note(frame, effect) and callee.__name__ == "sleep":
                raise PermissionError(13, "the sandbox does not wait")
        elif event == "call" and frame.f_code is _READ_VARIABLE:
            self._note(frame, ("uses-state", f"the environment variable {frame.f_locals['key']!s:.40}", True))


def _effect_of(callee: Any) -> Effect | None:
    name, owner = callee.__name__, getattr(callee, "__self__", None)
    home = getattr(owner, "__name__", "")
    if home == "time" and name in _CLOCK and not isinstance(owner, type):
        return "uses-time", f"the clock (time.{name})", False
    if name in ("now", "utcnow", "today") and isinstance(owner, type):
        return "uses-time", f"the clock ({home}.{name})", False
    # A generator of the code's own may be seeded. If it is not, its results will not repeat.
    if name in _DRAWS and (name == "urandom" or owner is vars(random)["_inst"]):
        return "uses-chance", f"chance ({'os' if name == 'urandom' else 'random'}.{name})", False
    if home == "posix" and name in _LOOKS:
        return "does-io", f"files (os.{name})", True
    if home == "posix" and name in _PROCESS:
        return "uses-state", f"the process (os.{name})", False
    if home == "builtins" and name in ("print", "input"):
        return "does-io", f"the terminal ({name})", name == "print"
    return None
