"""File contents by their git object ID, shared by all the commits that a run reads."""

import hashlib
import os
import tempfile


def blob_id(data: bytes) -> str:
    """The ID that git gives a file with these bytes."""
    return hashlib.sha1(b"blob %d\0" % len(data) + data, usedforsecurity=False).hexdigest()


class Blobs:
    """Each blob is filed under the ID of its own bytes, so a copy that was altered on its way is never found.

    They are kept in a temporary file, because a repository can be larger than the memory that gate should take.
    """

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - `close` closes it.
        self._places: dict[str, tuple[int, int]] = {}

    def __contains__(self, sha: object) -> bool:
        return sha in self._places

    def add(self, data: bytes) -> None:
        sha = blob_id(data)
        if sha not in self._places:
            self._places[sha] = (self._file.seek(0, os.SEEK_END), len(data))
            self._file.write(data)

    def get(self, sha: str | None) -> bytes | None:
        if sha not in self._places:
            return None
        offset, size = self._places[sha]
        self._file.seek(offset)
        return self._file.read(size)

    def close(self) -> None:
        self._file.close()
