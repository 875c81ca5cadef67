"""Chooses the data files that go into the sandbox with a module."""

import base64
import functools
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from pathspec import GitIgnoreSpec

from gate import limits
from gate.environment.documents import Documents, folders_above, join

_FINDS_FILES = re.compile(r"\b(__file__|__path__|resources|importlib_resources|pkgutil|pkg_resources|PackageLoader)\b")
_OPENS_FILES = re.compile(r"\b(open|read_\w+|read|load\w*|glob|listdir)\(")
_NOT_DATA = re.compile(r"\.(py[icodx]?|pxd|pxi|so|dll|dylib|[cho]|cpp|rs|typed)$|(^|/)tests?/")
# A working tree can hold secrets that no commit does, and neither a sample nor a case file may get one.
_SECRET = re.compile(
    r"(^|/)\.|\.(env|pem|key|p12|pfx|jks|keystore|tfvars|tfstate)$|secret|credential|service.?account|id_(rsa|ed25519)",
    re.IGNORECASE,
)


@dataclass
class Data:
    """`wanted` means that the code may look for files, even if only for its own."""

    wanted: bool = False
    files: dict[str, str] = field(default_factory=dict)
    withheld: list[str] = field(default_factory=list)


class DataFiles:
    def __init__(self, documents: Documents) -> None:
        self._documents = documents
        self._ignores = functools.cache(self._read_ignores)
        self._encoded = functools.cache(self._read)
        self._finds_files = functools.cache(_FINDS_FILES.search)
        self._words = functools.cache(_quoted_words)

    @functools.cached_property
    def _paths(self) -> list[str]:
        return sorted(path for path in self._documents.files.paths() if not _NOT_DATA.search(path))

    def _read_ignores(self, folder: str) -> GitIgnoreSpec | None:
        try:
            return GitIgnoreSpec.from_lines(self._documents.text(join(folder, ".gitignore")).splitlines())
        except (ValueError, re.error):
            return None

    def _is_ignored(self, path: str) -> bool:
        rules = {folder: self._ignores(folder) for folder in folders_above(path)}
        return any(spec is None or spec.match_file(path[len(folder) :].lstrip("/")) for folder, spec in rules.items())

    def _read(self, path: str) -> str | None:
        data = None if _SECRET.search(path) or self._is_ignored(path) else self._documents.files.read(path)
        return base64.b64encode(data).decode() if data is not None and len(data) <= limits.DATA_FILE_BYTES else None

    def of(self, sources: Mapping[str, str], packages: Mapping[str, str]) -> Data:
        """The files that `sources` name, then the others of the packages that look for files.

        Both are keyed by repository path; `packages` gives the folder of a source's top-level package, if it has one.
        """
        finders = [path for path, text in sources.items() if self._finds_files(text)]
        if not finders and not any(map(_OPENS_FILES.search, sources.values())):
            return Data()
        words = {word for text in sources.values() for word in self._words(text)}
        homes = tuple({f"{packages[path]}/" for path in finders if path in packages})
        near = {folder for path in finders for folder in folders_above(path)}

        def in_named_folder(path: str) -> bool:
            beside = path.rpartition("/")[0] in near and words & {
                f"{star}.{path.rpartition('.')[2]}" for star in ("", "*")
            }
            splits = (folder.rpartition("/") for folder in folders_above(path)[:-1])
            return bool(beside) or any(parent in near and name in words for parent, _, name in splits)

        named = [path for path in self._paths if "." in (name := path.rpartition("/")[2]) and name in words]
        others = [path for path in self._paths if path.startswith(homes) or in_named_folder(path)] if finders else []
        data, room = Data(bool(finders or named)), limits.DATA_BYTES
        for count, path in enumerate(dict.fromkeys([*named, *others])):
            encoded = self._encoded(path) if count < limits.DATA_FILES and room > 0 else None
            if encoded is None:
                data.withheld.append(path)
            else:
                data.files[path] = encoded
                room -= len(encoded)
        del data.withheld[limits.DATA_FILES :]
        return data


def _quoted_words(source: str) -> frozenset[str]:
    """The parts of what may be paths in a module's strings: `data` and `rates.json` for `"data/rates.json"`."""
    return frozenset(re.findall(r"""(?<=["'/}])[\w.*@+ -]+(?=["'/])""", source))
