"""Files on this machine: a working tree, and commits read through git."""

import os
import subprocess
from collections.abc import Collection, Iterator
from functools import cached_property
from pathlib import Path

from gate import limits
from gate.errors import UsageError
from gate.source.changes import ChangedFile
from gate.source.project import SPECIAL_MODES, Special

_NOT_SOURCE = frozenset({"__pycache__", "node_modules", "site-packages"})


class Folder:
    """`Files` below a root. A link that leaves the root is not followed: its text could end up in a prompt."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()

    def exists(self, path: str) -> bool:
        return os.path.isfile(self.root / path)  # noqa: PTH113 - Path.is_file raises on a name that is too long.

    def read(self, path: str) -> bytes | None:
        try:
            if not self.exists(path) or not (self.root / path).resolve().is_relative_to(self.root):
                return None
            with (self.root / path).open("rb") as file:
                return file.read(limits.SOURCE_BYTES + 1)
        except OSError:
            return None

    @cached_property
    def _paths(self) -> frozenset[str]:
        files = (path for path in _walk(self.root) if not path.is_symlink())
        return frozenset(path.relative_to(self.root).as_posix() for path in files)

    def paths(self) -> Collection[str]:
        return self._paths

    def special(self, path: str) -> Special | None:
        if os.path.islink(self.root / path):  # noqa: PTH114 - as above
            return "link"
        return "submodule" if os.path.lexists(self.root / path / ".git") else None


def python_files(folder: Path) -> Iterator[Path]:
    return (path for path in _walk(folder) if path.name.endswith((".py", ".pyi")))


def _walk(folder: Path) -> Iterator[Path]:
    """The files below a folder, leaving out hidden folders and virtual environments."""
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(
            name
            for name in folders
            if not name.startswith(".") and name not in _NOT_SOURCE and not Path(parent, name, "pyvenv.cfg").exists()
        )
        yield from (Path(parent, name) for name in sorted(names))


def find_root(start: Path) -> Path:
    """The repository that holds `start`; failing that, the working directory or the folder above its package."""
    start = start.absolute()
    folder = start if start.is_dir() else start.parent
    if marked := next((path for path in (folder, *folder.parents) if (path / ".git").exists()), None):
        return marked
    if folder.is_relative_to(Path.cwd()) and not (Path.cwd() / "__init__.py").exists():
        return Path.cwd()
    while (folder / "__init__.py").exists() and folder != folder.parent:
        folder = folder.parent
    return folder


def _answers(root: Path, *arguments: str) -> bool:
    try:
        _git(root, *arguments)
    except UsageError:
        return False
    return True


def _git(root: Path, *arguments: str) -> bytes:
    try:
        done = subprocess.run(["git", "-C", str(root), *arguments], capture_output=True, check=False)
    except OSError as error:
        raise UsageError(f"--base needs git: {error.strerror}") from None
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().partition("\n")[0]
        raise UsageError(f"git {arguments[0]} failed: {cause or 'the commits share no history'}")
    return done.stdout


def _paths(output: bytes) -> list[str]:
    return [os.fsdecode(path) for path in output.split(b"\0") if path]


def _modes(listing: bytes) -> dict[str, str]:
    """The mode of each path in the output of `git ls-tree -z` or `git ls-files -sz`."""
    return {path: details.split()[0] for details, _, path in (entry.partition("\t") for entry in _paths(listing))}


class Tracked(Folder):
    """A working tree without the files that git does not track, other than those in `also`."""

    def __init__(self, root: Path, also: Collection[str] = ()) -> None:
        super().__init__(root)
        modes = _modes(_git(self.root, "ls-files", "-sz"))
        self._files = {*modes, *also}
        # What lies below a submodule or a link to a folder is not listed, but belongs to the commit.
        self._folders = tuple(f"{path}/" for path, mode in modes.items() if mode in SPECIAL_MODES)

    def _tracks(self, path: str) -> bool:
        return path in self._files or path.startswith(self._folders)

    def exists(self, path: str) -> bool:
        return self._tracks(path) and super().exists(path)

    def paths(self) -> Collection[str]:
        return [path for path in super().paths() if self._tracks(path)]

    def staged(self) -> set[str]:
        """The paths that the next commit changes."""
        return set(_paths(_git(self.root, "diff", "--staged", "--name-only", "-z", "--no-renames", "--no-ext-diff")))

    def is_merging(self) -> bool:
        return _answers(self.root, "rev-parse", "--verify", "MERGE_HEAD")


class Commit:
    """`Files` of one commit. Before a branch's first commit, `HEAD` is one with no files."""

    def __init__(self, root: Path, reference: str) -> None:
        self._root = root
        self.unborn = (
            reference == "HEAD"
            and _answers(root, "symbolic-ref", "HEAD")
            and not _answers(root, "rev-parse", "--verify", "HEAD")
        )
        if self.unborn:
            found = _git(root, "hash-object", "-t", "tree", os.devnull)  # The empty tree, which git always knows.
        else:
            found = _git(root, "rev-parse", "--verify", "--end-of-options", f"{reference}^{{commit}}")
        self.sha = found.decode().strip()
        self._modes = _modes(_git(root, "ls-tree", "-rz", self.sha))

    def exists(self, path: str) -> bool:
        return path in self._modes and self.special(path) != "submodule"

    def paths(self) -> Collection[str]:
        return [path for path, mode in self._modes.items() if mode not in SPECIAL_MODES]

    def special(self, path: str) -> Special | None:
        return SPECIAL_MODES.get(self._modes.get(path, ""))

    def read(self, path: str) -> bytes | None:
        return _git(self._root, "cat-file", "blob", f"{self.sha}:{path}") if self.exists(path) else None

    def fork_point(self) -> "Commit":
        """Where the current branch left this commit's history."""
        if self.unborn:
            return self
        return Commit(self._root, _git(self._root, "merge-base", self.sha, "HEAD").decode().strip())

    def changes(self, tree: Folder) -> list[ChangedFile]:
        """How the working tree differs from this commit. A file that git does not track counts if `tree` has it."""
        tracked = _paths(_git(self._root, "diff", "--name-only", "-z", "--no-renames", "--no-ext-diff", self.sha))
        untracked = _paths(_git(self._root, "ls-files", "-z", "--others", "--exclude-standard"))
        return [
            ChangedFile(path if self.exists(path) else None, path if tree.exists(path) else None)
            for path in sorted({*tracked, *filter(tree.exists, untracked)})
        ]
