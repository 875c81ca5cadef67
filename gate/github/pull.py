"""A pull request as files. Everything is read through the API at a fixed commit; no checkout is used."""

import base64
import contextlib
import re
from collections.abc import Collection
from functools import cached_property
from urllib.parse import quote

from gate import limits
from gate.errors import GitHubError
from gate.github import payloads
from gate.github.api import Api
from gate.source.changes import ChangedFile
from gate.source.project import SPECIAL_MODES, Special

_HUNK = re.compile(r"^@@ -\d+(?:,\d+)? \+(\d+)(?:,(\d+))? @@", re.MULTILINE)


class CommitFiles:
    """`Files` of one commit."""

    def __init__(self, api: Api, sha: str) -> None:
        self._api = api
        self._sha = sha
        self._read: dict[str, bytes | None] = {}

    @cached_property
    def _listing(self) -> dict[str, str] | None:
        """The mode of every file, link and submodule, unless GitHub will not list that many."""
        with contextlib.suppress(GitHubError):
            found = self._api.get(f"git/trees/{self._sha}", payloads.Tree, recursive=1)
            if not found.truncated:
                return {entry.path: entry.mode for entry in found.tree if entry.type != "tree"}
        return None

    def exists(self, path: str) -> bool:
        if self._listing is None:
            return self.read(path) is not None
        return path in self._listing and self.special(path) != "submodule"

    def paths(self) -> Collection[str]:
        return [path for path, mode in (self._listing or {}).items() if mode not in SPECIAL_MODES]

    def special(self, path: str) -> Special | None:
        return SPECIAL_MODES.get((self._listing or {}).get(path, ""))

    def read(self, path: str) -> bytes | None:
        if path not in self._read:
            self._read[path] = self._fetch(path)
        return self._read[path]

    def _fetch(self, path: str) -> bytes | None:
        try:
            found = self._api.get(f"contents/{quote(path)}", payloads.Content, ref=self._sha)
        except GitHubError as error:
            if error.status == 404:
                return None
            raise
        if found.type != "file":
            return None
        # GitHub withholds the content above 1 MB, which is past gate's limit as well.
        return base64.b64decode(found.content) if found.encoding == "base64" else b" " * (limits.SOURCE_BYTES + 1)


class PullRequest:
    """The pull request at the head commit that the event names."""

    def __init__(self, api: Api, event: payloads.Pull) -> None:
        self.api = api
        self.number = event.number
        self.sha = event.head.sha
        self.base = CommitFiles(api, event.base.sha)
        self.head = CommitFiles(api, self.sha)
        self._base_sha = event.base.sha

    def now(self) -> payloads.Pull:
        """The pull request as it is at this moment: a rerun's event still has the old labels."""
        return self.api.get(f"pulls/{self.number}", payloads.Pull)

    @cached_property
    def files(self) -> list[payloads.File]:
        return list(self.api.pages(f"pulls/{self.number}/files", payloads.File))

    @cached_property
    def fork_point(self) -> CommitFiles:
        """The diff starts at the merge base, not at the tip of a base that has moved on."""
        comparison = self.api.get(f"compare/{self._base_sha}...{self.sha}", payloads.Comparison, per_page=1)
        return CommitFiles(self.api, comparison.merge_base_commit.sha)

    def changes(self) -> list[ChangedFile]:
        return [
            ChangedFile(
                None if file.status in ("added", "copied") else file.previous_filename or file.filename,
                None if file.status == "removed" else file.filename,
            )
            for file in self.files
        ]

    def can_comment(self, path: str, start: int, end: int) -> bool:
        """Whether the lines lie within one hunk of the diff. GitHub refuses a whole review for one that does not."""
        data = self.head.read(path) or b""
        if re.search(rb"\r(?!\n)", data):  # Python counts a lone CR as a line ending, and git does not.
            return False
        patch = next((file.patch for file in self.files if file.filename == path), None) or ""
        return any(int(first) <= start and end < int(first) + int(count or 1) for first, count in _HUNK.findall(patch))
