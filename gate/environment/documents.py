"""Reads a project's TOML and INI files. They may hold anything, so a value of the wrong type reads as absent."""

import configparser
import posixpath
import tomllib
from typing import Any

from gate import limits
from gate.errors import UsageError
from gate.files import decode_text
from gate.source.tree import Files

Table = dict[str, Any]


def join(folder: str, path: str) -> str:
    """`path` as seen from `folder`, as a path from the repository's root. The root itself is the empty text."""
    joined = posixpath.normpath(posixpath.join(folder, path.replace("\\", "/")))
    return "" if joined == "." else joined


def folders_above(path: str) -> list[str]:
    """The folders that hold `path`, nearest first: `a/b`, `a` and the root for `a/b/c.py`."""
    parts = path.split("/")[:-1]
    return ["/".join(parts[:count]) for count in range(len(parts), -1, -1)]


def table(value: object, *keys: str) -> Table:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value if isinstance(value, dict) else {}


def tables(value: object) -> list[Table]:
    """The tables of a list, or a single table as a list of one."""
    return [entry for entry in (value if isinstance(value, list) else [value]) if isinstance(entry, dict)]


def text(value: object) -> str:
    return value.strip() if isinstance(value, str) else ""


def texts(value: object) -> list[str]:
    """The texts of a list, or the lines of a text."""
    entries = value if isinstance(value, list) else text(value).splitlines()
    return [text(entry) for entry in entries if text(entry)]


class Documents:
    """The files of one commit. One that is malformed reads as empty, and `problems` says why."""

    def __init__(self, files: Files) -> None:
        self.files = files
        self.problems: dict[str, str] = {}

    def text(self, path: str) -> str:
        inside = not path.startswith(("/", "../"))
        data = (self.files.read(path) if inside and self.files.exists(path) else None) or b""
        was_cut = len(data) == limits.SOURCE_BYTES + 1  # Some `Files` give no more than that of a larger file.
        if was_cut or len(data) > limits.LOCK_BYTES:
            self.problems[path] = f"{path}: too large to read"
            return ""
        try:
            decoded = decode_text(data, path)
        except UsageError:  # A legacy code page. Names and versions are ASCII, so only comments are misread.
            decoded = data.decode("latin-1")
        return decoded.replace("\r\n", "\n").replace("\r", "\n")

    def toml(self, path: str) -> Table:
        try:
            return tomllib.loads(self.text(path))
        except (ValueError, RecursionError) as error:
            self.problems[path] = f"{path}: not TOML: {error}"
            return {}

    def ini(self, path: str) -> Table:
        parser = configparser.ConfigParser(interpolation=None, strict=False, inline_comment_prefixes=("#",))
        parser.optionxform = str  # type: ignore[assignment,method-assign]
        try:
            parser.read_string(self.text(path))
        except (configparser.Error, AttributeError) as error:
            self.problems[path] = f"{path}: not an INI file: {str(error).splitlines()[0]}"
            return {}
        return {name: dict(parser[name]) for name in parser.sections()}
