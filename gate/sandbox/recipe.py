"""What a back end is asked to put into a sandbox, and how it builds each such environment once."""

import dataclasses
import hashlib
import json
import logging
import os
import re
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from importlib import resources
from typing import Literal

from gate.environment.requirements import without_credentials
from gate.errors import SandboxError

INSTALL_SECONDS = 900
FRESH_SECONDS = 7 * 24 * 3600
RETRY_SECONDS = 600
_PROXY_VARIABLES = ("HTTP_PROXY", "HTTPS_PROXY", "NO_PROXY", "http_proxy", "https_proxy", "no_proxy")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Packages:
    """Requirements as text. Those named `added` come from the pull request, and all else from the base commit.

    Attributes:
        index: Options of pip. `indexes` has the packages that come from an index of their own.
        spare: What to try as well if one of `modules` would be missing.
        local: Names that are never asked of an index for the pull request.
    """

    index: tuple[str, ...] = ()
    indexes: tuple[tuple[str, str], ...] = ()
    required: tuple[str, ...] = ()
    constraints: tuple[str, ...] = ()
    added: tuple[str, ...] = ()
    added_constraints: tuple[str, ...] = ()
    modules: tuple[str, ...] = ()
    spare: tuple[str, ...] = ()
    added_spare: tuple[str, ...] = ()
    local: tuple[str, ...] = ()

    @property
    def is_on_loopback(self) -> bool:
        urls = [*self.index, *(url for _, url in self.indexes)]
        return any(re.search(r"://(localhost|127(\.\d+){3}|\[::1\])([:/]|$)", url) for url in urls)


@dataclass(frozen=True)
class Recipe:
    """Attributes:
    python: A version such as `3.12`; empty for the default.
    file: The requirements file that the settings name. An image gets it as it is written.
    needed: The code imports packages, so a `file` that cannot be installed is an error.
    """

    python: str = ""
    packages: Packages | None = None
    file: str | None = None
    needed: bool = True


PLAIN = Recipe()


@dataclass(frozen=True)
class Built:
    """An image or a folder, what could not be installed in it, and when it was made."""

    place: str
    problems: tuple[str, ...] = ()
    made: float = 0.0

    @property
    def is_fresh(self) -> bool:
        """Unpinned versions move on, and a failure may pass."""
        return time.time() - self.made < (RETRY_SECONDS if self.problems else FRESH_SECONDS)


def installer() -> str:
    return (resources.files("gate.sandbox.guest") / "install.py").read_text("utf-8")


def plan(packages: Packages, keep: Literal["all", "fitting", "none"], *, builds: bool, file: str | None = None) -> str:
    """The installer's input. Of gate's variables it holds the proxies alone, without their credentials."""
    proxies = {name: os.environ[name] for name in _PROXY_VARIABLES if name in os.environ}
    variables = {
        name: without_credentials(url) if "://" in url else url.rpartition("@")[2] for name, url in proxies.items()
    }
    details = {"indexes": dict(packages.indexes), "keep": keep, "builds": builds, "file": file, "variables": variables}
    return json.dumps(dataclasses.asdict(packages) | details)


def key(*parts: str) -> str:
    return hashlib.sha256(json.dumps([installer(), *parts]).encode()).hexdigest()[:24]


def read_problems(output: bytes) -> tuple[str, ...]:
    """What the installer says that it could not install. Raises `SandboxError` if it did not get that far."""
    last = output.decode(errors="replace").strip().rpartition("\n")[2]
    try:
        problems = json.loads(last)
    except (ValueError, RecursionError):
        problems = None
    if not isinstance(problems, list):
        raise SandboxError(f"the installer failed: {last[-200:] or 'it was stopped'}")
    return tuple(str(problem)[:300] for problem in problems[:20])


class Environments:
    """Builds each recipe once, however many threads ask for it."""

    def __init__(self, build: Callable[[Recipe], Built]) -> None:
        self._build = build
        self._built: dict[Recipe, Built] = {}
        self._building: defaultdict[Recipe, threading.Lock] = defaultdict(threading.Lock)
        self._said: set[str] = set()
        self._lock = threading.Lock()

    def get(self, recipe: Recipe) -> Built:
        shared = dataclasses.replace(recipe, needed=True)
        with self._lock:
            building = self._building[shared]
        with building:
            if shared not in self._built:
                self._built[shared] = self._build(shared)
                for problem in sorted(set(self._built[shared].problems) - self._said):
                    self._said.add(problem)
                    log.warning("the sandbox's environment is incomplete: %s", problem)
            return self._built[shared]
