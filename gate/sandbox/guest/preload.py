"""Imports, once in the supervisor, the standard modules that each job's process would otherwise import again."""

import contextlib
import functools
import gc
import importlib
import re
import sys
from collections.abc import Iterable

# Each module here makes every fork slower, so the others wait until some code names them.
ALWAYS = ("bisect", "copy", "heapq", "math", "operator", "random", "re", "string", "typing")
# Importing these does nothing but define things. The code under review only chooses among them.
_HARMLESS = frozenset(
    """argparse array asyncio base64 binascii calendar codecs concurrent configparser contextvars csv difflib
    doctest email encodings fnmatch getpass gettext glob gzip hashlib hmac html http importlib ipaddress locale
    logging mimetypes netrc numbers pickle pkgutil platform pprint queue secrets selectors shlex shutil socket
    socketserver ssl statistics struct subprocess sysconfig tarfile tempfile textwrap threading tomllib
    unicodedata urllib weakref xml zipfile zlib zoneinfo""".split()  # noqa: SIM905
)
_IMPORT = re.compile(r"(?m)^(?:from|import) +([a-z][a-z0-9]*(?:\.[a-z][a-z_]*){0,2})\b")
_tried: set[str] = set()


@functools.lru_cache(96)
def _named_in(source: str) -> frozenset[str]:
    return frozenset(name for name in _IMPORT.findall(source) if name.partition(".")[0] in _HARMLESS)


def preload(names: Iterable[str]) -> None:
    if fresh := sorted(set(names) - _tried):
        _tried.update(fresh)
        for name in fresh:
            with contextlib.suppress(Exception):
                importlib.import_module(name)
        gc.freeze()  # So that a child's collector does not copy the pages that hold them.


def preload_for(sources: Iterable[str], imports: Iterable[str] = ()) -> None:
    """Preload what some modules import at their top, and what is harmless of the further `imports`."""
    texts = [*sources, *(f"import {name}" for name in imports)]
    preload(name for text in texts for name in _named_in(text))


def make_way_for(own_modules: Iterable[str]) -> None:
    """In a job's process: a package of the repository that is named like a preloaded one has to win."""
    if shadowed := _HARMLESS.intersection(own_modules):
        for name in [name for name in sys.modules if name.partition(".")[0] in shadowed]:
            del sys.modules[name]
