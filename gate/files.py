"""Reading the text files that people save, and writing files that others may be reading."""

import codecs
import contextlib
import os
import uuid
from pathlib import Path

from gate.errors import UsageError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode_text(data: bytes, name: str) -> str:
    """Decode settings or JSON saved as UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise UsageError(f"{name}: line {line} is neither UTF-8 nor UTF-16; save the file as UTF-8") from None


def read_text(path: Path, limit: int) -> str:
    """Read a text file of at most `limit` bytes."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise UsageError(f"{path}: {error.strerror}") from None
    if len(data) > limit:
        raise UsageError(f"{path}: larger than the limit of {limit:,} bytes")
    return decode_text(data, str(path))


def write_atomically(path: Path, text: str) -> None:
    """Replace `path` so that a reader sees the old file or the new one, never a part."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        draft.write_text(text, encoding="utf-8", errors="backslashreplace")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def keep_out_of_git(folder: Path) -> None:
    """Make a folder of gate's own ignore itself, if it exists, so that `git add .` does not take it."""
    if folder.is_dir() and not os.path.lexists(folder / ".gitignore"):
        with contextlib.suppress(OSError):
            write_atomically(folder / ".gitignore", "# Written by gate.\n*\n")


def hand_over(folder: Path, owner: Path) -> None:
    """Give what root wrote in `folder` to the owner of `owner`, so that later steps can remove it."""
    if os.geteuid() != 0 or not folder.is_dir():
        return
    status = owner.stat()
    for path in (folder, *folder.rglob("*")):
        os.lchown(path, status.st_uid, status.st_gid)
