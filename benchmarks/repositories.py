"""Reads commits from a folder of clones, in which `owner/name` is at `owner+name`, `owner/name` or `name`."""

import io
import subprocess
import tarfile
from pathlib import Path


def clone_of(clones: Path, repository: str) -> Path:
    names = (repository.replace("/", "+"), repository, repository.partition("/")[2])
    return next(clones / name for name in names if (clones / name).exists())


def git(clone: Path, *arguments: str) -> bytes:
    return subprocess.run(["git", "-C", str(clone), *arguments], capture_output=True, check=True).stdout


def export(clone: Path, commit: str, folder: Path, *paths: str) -> None:
    """Write a commit's files, or those below `paths`, into `folder`."""
    with tarfile.open(fileobj=io.BytesIO(git(clone, "archive", commit, *paths))) as archive:
        archive.extractall(folder, [entry for entry in archive if entry.isfile()], filter="data")


def commit_all(folder: Path) -> None:
    """Make a folder a repository whose one commit holds its files."""
    git(folder, "init", "--quiet")
    git(folder, "add", "--all", "--force")
    git(
        folder, "-c", "user.name=benchmark", "-c", "user.email=benchmark@example.com", "commit", "--quiet", "-m", "base"
    )
