"""Model replies on disk, one small file each. It holds samples and never verdicts."""

import hashlib
import json
import logging
from pathlib import Path

from gate import limits
from gate.files import write_atomically

FORMAT = 1

log = logging.getLogger(__name__)


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


class Cache:
    """A damaged entry reads as missing, and a cache that cannot be written costs only a warning."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._warned = False

    @staticmethod
    def key(model: str, system: str, user: str, index: int) -> str:
        return _digest(model, system, user, index)

    def get(self, key: str, reply_tokens: int) -> str | None:
        """The stored reply. An empty one was cut off or refused, and counts only under the same token cap."""
        if self._folder is None:
            return None
        try:
            with (self._folder / f"v{FORMAT}" / f"{key}.json").open("rb") as file:
                entry = json.loads(file.read(8 * limits.REPLY_CHARS))
            reply = entry["reply"]
            intact = isinstance(reply, str) and entry["check"] == _digest(key, reply)
            return reply if intact and (reply or entry["reply_tokens"] == reply_tokens) else None
        except (OSError, ValueError, LookupError, TypeError, RecursionError):
            return None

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
