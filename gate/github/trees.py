"""Lists the files of a commit, even when there are more than GitHub puts in one answer."""

from dataclasses import dataclass, field

from gate.errors import GitHubError
from gate.github import payloads
from gate.github.api import Api

MAX_REQUESTS = 150  # For the folders of one commit.


@dataclass
class Listing:
    """Files, links and submodules by path. `failure` is why there are none, if GitHub gave none."""

    entries: dict[str, payloads.TreeEntry] = field(default_factory=dict)
    complete: bool = True
    failure: GitHubError | None = None

    def add(self, folder: str, tree: payloads.Tree) -> None:
        self.entries.update({folder + entry.path: entry for entry in tree.tree if entry.type != "tree"})


class Trees:
    """Remembers each tree by its ID, so a folder that two commits share is listed once."""

    def __init__(self, api: Api) -> None:
        self._api = api
        self._known: dict[tuple[str, bool], payloads.Tree] = {}

    def _tree(self, sha: str, *, recursive: bool) -> payloads.Tree:
        if (sha, recursive) not in self._known:
            query = {"recursive": 1} if recursive else {}
            self._known[sha, recursive] = self._api.get(f"git/trees/{sha}", payloads.Tree, **query)
        return self._known[sha, recursive]

    def listing(self, commit: str) -> Listing:
        """A tree that is truncated is listed again, one folder at a time."""
        listing, pending = Listing(), [("", commit)]
        allowed = len(self._known) + MAX_REQUESTS
        try:
            while pending and len(self._known) < allowed:
                folder, sha = pending.pop()
                whole = self._tree(sha, recursive=True)
                listing.add(folder, whole)
                if whole.truncated:
                    level = self._tree(sha, recursive=False)
                    listing.add(folder, level)
                    folders = [entry for entry in level.tree if entry.type == "tree"]
                    pending += [(f"{folder}{entry.path}/", entry.sha) for entry in folders if entry.sha]
                    if level.truncated or not all(entry.sha for entry in folders):
                        listing.complete = False
        except GitHubError as error:
            return Listing(listing.entries, complete=False, failure=None if listing.entries else error)
        if pending:
            listing.complete = False
        return listing
