"""The files of a commit, read in a number of requests that does not grow with the files."""

import logging
import threading
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import quote

from gate import limits
from gate.errors import GitHubError
from gate.github import bulk, payloads
from gate.github.api import Api
from gate.github.blobs import Blobs, blob_id
from gate.github.patches import apply_patch
from gate.github.trees import Listing, Trees
from gate.source.project import SPECIAL_MODES, Special

SINGLE_READS = 4  # For each commit, before its files are read in bulk.
BYTES_PER_EXTRA_READ = 8 * limits.MIB  # The archive of a large repository is not worth fetching for a few files.
LARGE_FILE_BYTES = 16 * limits.MIB
FAILED_QUERIES = 3

log = logging.getLogger(__name__)


class Repository:
    """What the commits of a run share."""

    def __init__(self, api: Api) -> None:
        self.api = api
        self.trees = Trees(api)
        self.blobs = Blobs()
        self.lock = threading.RLock()
        self.offers_archives = True
        self.queries_may_fail = FAILED_QUERIES
        self.expected: set[str] = set()  # The changed Python files, which are likely to be read.


@dataclass(frozen=True)
class Patch:
    """How a file came from the one at `path` in `files`. For a new file, `path` is `None`."""

    text: str
    files: "CommitFiles"
    path: str | None


class CommitFiles:
    """`Files` of one commit.

    The first few are fetched one by one. After that a file comes from the first of these that gives bytes with the ID
    in the commit's tree: another commit, the pull request's patch, the commit's archive, a GraphQL query. If none
    does, it is fetched alone.
    """

    def __init__(self, repository: Repository, sha: str) -> None:
        self.sha = sha
        self.patches: Mapping[str, Patch] = {}
        self._repository = repository
        self._listed: Listing | None = None
        self._fetched: dict[str, bytes | None] = {}
        self._tried_archive = False
        self._queried: set[str] = set()

    @property
    def _listing(self) -> Listing:
        with self._repository.lock:
            if self._listed is None:
                self._listed = self._repository.trees.listing(self.sha)
            return self._listed

    def exists(self, path: str) -> bool:
        if path in self._listing.entries:
            return self.special(path) != "submodule"
        return not self._listing.complete and self.read(path) is not None

    def paths(self) -> Collection[str]:
        """During an outage this raises: an empty list would be taken for a repository with no dependencies."""
        if self._listing.failure and not self._listing.failure.refused:
            raise self._listing.failure
        return [path for path, entry in self._listing.entries.items() if entry.mode not in SPECIAL_MODES]

    def special(self, path: str) -> Special | None:
        entry = self._listing.entries.get(path)
        return SPECIAL_MODES.get(entry.mode) if entry else None

    def read(self, path: str) -> bytes | None:
        """A link to a file of the repository reads as that file, as it does in a checkout."""
        with self._repository.lock:
            if path in self._fetched:
                return self._fetched[path]
            if self._listed is None and not self._fetched:  # Often the only file that is read: the settings.
                return self._fetch(path)
            entry = self._listing.entries.get(path)
            if entry is None:
                return None if self._listing.complete else self._fetch(path)
            if self.special(path) == "submodule":
                return None
            if self.special(path) is None and (data := self._from_bulk(path, entry)) is not None:
                return data
            return self._fetch(path, listed=self.special(path) is None)

    def _from_bulk(self, path: str, entry: payloads.TreeEntry) -> bytes | None:
        blobs = self._repository.blobs
        if entry.sha and entry.sha not in blobs and entry.size <= limits.SOURCE_BYTES and self._needs_bulk(path):
            self._apply_patch(path)
            if entry.sha not in blobs:
                self._read_archive()
            if entry.sha not in blobs and entry.sha not in self._queried:
                self._query(path)
        return blobs.get(entry.sha)

    @cached_property
    def _size(self) -> int:
        return sum(entry.size for entry in self._listing.entries.values())

    def _needs_bulk(self, path: str) -> bool:
        allowed, expected = SINGLE_READS + self._size // BYTES_PER_EXTRA_READ, self._repository.expected
        return self._tried_archive or len(self._fetched) >= allowed or (path in expected and len(expected) > allowed)

    def _apply_patch(self, path: str) -> None:
        if patch := self.patches.get(path):
            old = patch.files.read(patch.path) if patch.path else b""
            self._repository.blobs.add(apply_patch(old or b"", patch.text))

    def _read_archive(self) -> None:
        repository = self._repository
        if self._tried_archive:
            return
        self._tried_archive = True
        if not repository.offers_archives or self._size > bulk.ARCHIVE_BYTES:
            return
        wanted = {entry.sha for entry in self._listing.entries.values() if entry.sha}
        for _ in range(2):
            try:
                bulk.read_archive(repository.api, self.sha, wanted, repository.blobs)
                return
            except GitHubError as error:
                log.debug("no archive: %s", error)
                if error.refused:
                    repository.offers_archives = False
                    return

    def _query(self, path: str) -> None:
        """Ask for `path`, and fill the query with the changed files and then the other Python files near it."""
        repository, entries = self._repository, self._listing.entries
        if repository.queries_may_fail <= 0:
            return
        folder = path.rpartition("/")[0]
        likely = [
            other
            for other, entry in entries.items()
            if (other == path or other.endswith(".py"))
            and entry.size <= limits.SOURCE_BYTES
            and entry.sha not in repository.blobs
            and entry.sha not in self._queried
        ]
        likely.sort(key=lambda other: (other != path, other not in repository.expected, not other.startswith(folder)))
        shas = bulk.next_query(entries[other] for other in likely)
        try:
            bulk.read_by_query(repository.api, shas, repository.blobs)
            self._queried.update(shas)
        except GitHubError as error:
            log.debug("no answer from GraphQL: %s", error)
            repository.queries_may_fail = 0 if error.refused else repository.queries_may_fail - 1

    def _fetch(self, path: str, *, listed: bool = False) -> bytes | None:
        try:
            found = self._repository.api.get(f"contents/{quote(path)}", payloads.Contents, ref=self.sha).root
        except GitHubError as error:
            if error.status != 404:
                raise
            if listed:
                raise GitHubError(f"{path}: GitHub lists the file but does not give it", 404, "unreadable") from None
            found = []
        data = self._bytes_of(found) if isinstance(found, payloads.Content) and found.type == "file" else None
        self._fetched[path] = data
        return data

    def _bytes_of(self, found: payloads.Content) -> bytes:
        """GitHub withholds the content above 1 MB. Then, and if it is not the file's own bytes, ask for the blob."""
        data = found.data
        if found.sha and found.size <= LARGE_FILE_BYTES and (data is None or blob_id(data) != found.sha):
            try:
                data = self._repository.api.get(f"git/blobs/{found.sha}", payloads.Blob).data
            except GitHubError as error:
                if not error.refused:
                    raise
        if data is None:
            return b" " * (limits.SOURCE_BYTES + 1)  # All that is known is that it is past gate's limit.
        self._repository.blobs.add(data)
        return data
