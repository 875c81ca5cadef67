"""Model replies on disk, one small file each. It holds samples and never verdicts."""

import contextlib
import hashlib
import json
import logging
import os
import time
from pathlib import Path

from gate import limits
from gate.files import write_atomically

FORMAT = 1
BLOCK_BYTES = 4096  # What even the smallest file takes on a disk.

log = logging.getLogger(__name__)


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


class Cache:
    """A damaged entry reads as missing, and a cache that cannot be written costs only a warning."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._warned = False

    @staticmethod
    def now() -> float:
        """A time before that of any entry used from now on. File times come from a coarser clock, hence the margin."""
        return time.time() - 0.1

    @staticmethod
    def key(model: str, system: str, user: str, index: int) -> str:
        return _digest(model, system, user, index)

    def get(self, key: str, reply_tokens: int) -> str | None:
        """The stored reply. An empty one was cut off or refused, and counts only under the same token cap."""
        if self._folder is None:
            return None
        path = self._folder / f"v{FORMAT}" / f"{key}.json"
        try:
            with path.open("rb") as file:
                entry = json.loads(file.read(8 * limits.REPLY_CHARS))
            reply = entry["reply"]
            intact = isinstance(reply, str) and entry["check"] == _digest(key, reply)
            if not intact or (not reply and entry["reply_tokens"] != reply_tokens):
                return None
        except (OSError, ValueError, LookupError, TypeError, RecursionError):
            return None
        with contextlib.suppress(OSError):
            os.utime(path)  # `prune` takes this for the time of its last use.
        return str(reply)

    def put(self, key: str, reply: str, reply_tokens: int) -> None:
        if self._folder is None:
            return
        entry = {"reply": reply, "reply_tokens": reply_tokens, "check": _digest(key, reply)}
        try:
            write_atomically(self._folder / f"v{FORMAT}" / f"{key}.json", json.dumps(entry))
        except OSError as error:
            if not self._warned:
                self._warned = True
                log.warning("cannot write the cache in %s: %s", self._folder, error.strerror)

    def prune(self, limit: int, *, used_since: float) -> None:
        """Drop the entries that have gone unused the longest, down to `limit` bytes.

        Those used since `used_since` stay whatever they take, so that the same run can be repeated for nothing.
        """
        if self._folder is None:
            return
        entries = []
        for path in (self._folder / f"v{FORMAT}").glob("*.json"):
            with contextlib.suppress(OSError):  # Another run may be pruning too.
                status = path.lstat()
                entries.append((status.st_mtime, max(status.st_size, BLOCK_BYTES), path))
        total = 0
        for used, size, path in sorted(entries, reverse=True):
            total += size
            if total > limit and used < used_since:
                with contextlib.suppress(OSError):
                    path.unlink()
