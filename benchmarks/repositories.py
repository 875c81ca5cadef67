"""Reads commits from a folder of clones, in which `owner/name` is at `owner+name`, `owner/name` or `name`."""

import io
import subprocess
from pathlib import Path


def clone_of(clones: Path, repository: str) -> Path:
    names = (repository.replace("/", "+"), repository, repository.partition("/")[2])
    return next(clones / name for name in names if (clones / name).exists())


def git(clone: Path, *arguments: str, stdin: str = "") -> bytes:
    command = ["git", "-C", str(clone), *arguments]
    return subprocess.run(command, input=stdin.encode(), capture_output=True, check=True).stdout


def export(clone: Path, commit: str, folder: Path) -> None:
    """Write a commit's regular files into `folder`. A partial clone may lack some large ones."""
    entries = [line.split(None, 3) for line in git(clone, "ls-tree", "-rz", commit).decode().split("\0") if line]
    files = [(blob, path) for mode, _, blob, path in entries if mode.startswith("100")]
    blobs = io.BytesIO(git(clone, "cat-file", "--batch", stdin="".join(f"{blob}\n" for blob, _ in files)))
    for _, path in files:
        if (size := blobs.readline().split()[-1]) != b"missing":
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_bytes(blobs.read(int(size) + 1)[:-1])


def commit_all(folder: Path) -> None:
    """Make a folder a repository whose one commit holds its files."""
    git(folder, "init", "--quiet")
    git(folder, "add", "--all", "--force")
    git(
        folder, "-c", "user.name=benchmark", "-c", "user.email=benchmark@example.com", "commit", "--quiet", "-m", "base"
    )
