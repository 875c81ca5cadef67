"""The files of one commit or working tree."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal, Protocol

Special = Literal["link", "submodule"]
SPECIAL_MODES: dict[str, Special] = {"120000": "link", "160000": "submodule"}  # As git writes them in a tree.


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
