"""A pull request as files. Everything is read through the API at a fixed commit; no checkout is used."""

import re
from collections.abc import Callable
from functools import cached_property
from urllib.parse import quote

from gate.errors import GitHubError
from gate.github import payloads
from gate.github.api import Api
from gate.github.commit import CommitFiles, Patch, Repository
from gate.github.patches import new_lines
from gate.source.changes import ChangedFile


class PullRequest:
    """The pull request at the head commit that the event names, against the branch that it now targets."""

    def __init__(self, api: Api, event: payloads.Pull) -> None:
        self.api = api
        self.number = event.number
        self.sha = event.head.sha
        self._repository = Repository(api)
        self._commits: dict[str, CommitFiles] = {}
        self.head = self._commit(self.sha)

    def close(self) -> None:
        self._repository.blobs.close()

    def _commit(self, sha: str) -> CommitFiles:
        return self._commits.setdefault(sha, CommitFiles(self._repository, sha))

    def now(self) -> payloads.Pull:
        """The pull request as it is at this moment."""
        return self.api.get(f"pulls/{self.number}", payloads.Pull)

    @cached_property
    def state(self) -> payloads.Pull:
        """The pull request when this run began. A rerun's event still has the old labels and the old target."""
        return self.now()

    def has_moved(self) -> bool:
        """Whether it has got a newer commit, or another target, which starts another run."""
        now = self.now()
        return now.head.sha != self.sha or now.base.ref != self.state.base.ref

    @cached_property
    def base_tip(self) -> str | None:
        """The newest commit of the base branch, unless GitHub refuses to say. `base.sha` can be far older."""
        if not self.state.base.ref:
            return None
        api, branch = self.api, quote(self.state.base.ref)
        ways: list[Callable[[], payloads.Commit | None]] = [
            lambda: api.get(f"git/ref/heads/{branch}", payloads.Reference).object,
            lambda: api.get(f"branches/{branch}", payloads.Branch).commit,
            lambda: api.get(f"commits/{branch}", payloads.Commit, per_page=1),
            lambda: api.get(f"compare/{branch}...{self.sha}", payloads.Comparison, per_page=1).base_commit,
        ]
        for way in ways:
            try:
                if commit := way():
                    return commit.sha
            except GitHubError as error:
                if not error.refused:
                    raise
        return None

    @property
    def base(self) -> CommitFiles:
        return self._commit(self.base_tip or self.state.base.sha)

    @cached_property
    def files(self) -> list[payloads.File]:
        return list(self.api.pages(f"pulls/{self.number}/files", payloads.File))

    @cached_property
    def fork_point(self) -> CommitFiles:
        """The diff starts at the merge base, not at the tip of a base that has moved on."""
        comparison = self.api.get(f"compare/{self.state.base.sha}...{self.sha}", payloads.Comparison, per_page=1)
        start = self._commit(comparison.merge_base_commit.sha)
        self._repository.expected = {path for path in self.touched if path.endswith(".py")}
        if start is not self.head:
            self.head.patches = {
                file.filename: Patch(file.patch, start, _change(file).old) for file in self.files if file.patch
            }
        return start

    def changes(self) -> list[ChangedFile]:
        return [_change(file) for file in self.files]

    @cached_property
    def touched(self) -> set[str]:
        """The paths that the pull request adds, alters or removes."""
        return {path for change in self.changes() for path in (change.old, change.new) if path}

    def can_comment(self, path: str, start: int, end: int) -> bool:
        """Whether the lines lie within one hunk of the diff. GitHub refuses a whole review for one that does not."""
        data = self.head.read(path) or b""
        if re.search(rb"\r(?!\n)", data):  # Python counts a lone CR as a line ending, and git does not.
            return False
        patch = next((file.patch for file in self.files if file.filename == path), None) or ""
        return any(start in hunk and end in hunk for hunk in new_lines(patch))


def _change(file: payloads.File) -> ChangedFile:
    return ChangedFile(
        None if file.status in ("added", "copied") else file.previous_filename or file.filename,
        None if file.status == "removed" else file.filename,
    )
