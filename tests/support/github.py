"""A stand-in for GitHub's REST API: one repository with one pull request."""

import base64
import difflib
import hashlib
import itertools
import posixpath
import re
import threading
import time

from tests.support.objects import Link, Submodule, archive, object_id, subtree, tree_entries
from tests.support.server import Response, Server

BOT = {"login": "github-actions[bot]", "type": "Bot"}
PERSON = {"login": "contributor", "type": "User"}
REPOSITORY = "example/project"


__all__ = ["BOT", "PERSON", "REPOSITORY", "GitHub", "Link", "Submodule", "refusal"]


def _lines(data):
    return re.findall(r"[^\n]*\n|[^\n]+", (data or b"").decode(errors="replace"))


def _patch(before, after):
    lines = list(difflib.unified_diff(_lines(before), _lines(after)))[2:]
    ended = (line if line.endswith("\n") else line + "\n\\ No newline at end of file\n" for line in lines)
    return "".join(ended).removesuffix("\n")


def _encoded(data):
    return {"encoding": "base64", "content": base64.encodebytes(data).decode()}


def refusal(status, message, *errors):
    return Response(status, {"message": message, **({"errors": list(errors)} if errors else {})})


class GitHub(Server):
    """Like GitHub, it refuses a whole review for one comment outside the diff, pages its lists, truncates large trees
    and allows 1,000 requests an hour.

    `base` is the tip of the base branch, and `base_sha` is what the pull request says: the tip at its last push.
    `refused` maps a part of a path, such as "tarball", to the status that such requests get.
    """

    def __init__(self, prefix=""):
        super().__init__()
        self.prefix = prefix
        self.url = self.address + prefix
        self.commits = {}
        self.reviews, self.comments = [], []
        self.author, self.labels, self.renames = PERSON, [], {}
        self.page_size, self.file_limit, self.patches, self.read_only = 100, 3000, True, False
        self.refused, self.tree_limit, self.requests_left = {}, 100_000, 1000
        self._trees, self._listed = {}, (None, [])
        self._ids = itertools.count(1)
        self._lock = threading.Lock()
        self.start({})

    def _commit(self, parent, files):
        tree = {
            **self.commits.get(parent, {}),
            **{p: t.encode() if isinstance(t, str) else t for p, t in files.items()},
        }
        sha = hashlib.sha1(str(next(self._ids)).encode()).hexdigest()
        self.commits[sha] = {path: data for path, data in tree.items() if data is not None}
        return sha

    def start(self, files):
        """Set the base branch, and open the pull request on it."""
        self.branch = "main"
        self.base = self.base_sha = self.fork = self.head = self._commit(None, files)

    def retarget(self, branch, files):
        """Aim the pull request at another branch, which holds `files` and is where its history now starts."""
        self.branch = branch
        self.base = self.base_sha = self.fork = self._commit(None, files)

    def push(self, files):
        """Add a commit to the pull request; `None` deletes a file. A comment on lines that change becomes outdated."""
        before, self.head = self.commits[self.head], self._commit(self.head, files)
        self.base_sha = self.base
        for comment in self.comments:
            span = slice((comment.get("start_line") or comment["line"] or 1) - 1, comment["line"])
            if _lines(before.get(comment["path"]))[span] != _lines(self.commits[self.head].get(comment["path"]))[span]:
                comment["line"] = None

    def advance_base(self, files):
        self.base = self._commit(self.base, files)

    def text(self, path):
        return self.commits[self.head][path].decode()

    def accept(self, comment):
        """Commit a comment's suggestion, as its button does."""
        code = re.search(r"(?ms)^(`{3,})suggestion\n(.*?)^\1$", comment["body"])[2]
        lines = _lines(self.commits[self.head][comment["path"]])
        lines[(comment.get("start_line") or comment["line"]) - 1 : comment["line"]] = [code]
        self.push({comment["path"]: "".join(lines)})

    def reply_to(self, comment):
        self.comments.append(
            {**comment, "id": next(self._ids), "user": PERSON, "body": "Why?", "in_reply_to_id": comment["id"]}
        )

    def add_review(self, user, body, state="COMMENTED"):
        self.reviews.append({"id": next(self._ids), "user": user, "body": body, "state": state, "commit_id": self.head})
        return self.reviews[-1]

    @property
    def summary(self):
        (review,) = [r for r in self.reviews if r["user"] == BOT and r["body"].startswith("<!-- gate:summary")]
        return review["body"]

    def pull(self):
        return {
            "number": 7,
            "head": {"sha": self.head, "ref": "topic"},
            "base": {"sha": self.base_sha, "ref": self.branch},
            "user": self.author,
            "labels": [{"name": name} for name in self.labels],
            "changed_files": len(self.files()),
        }

    def files(self):
        state = (self.fork, self.head, dict(self.renames), self.patches)
        if self._listed[0] != state:
            self._listed = (state, self._compare())
        return self._listed[1]

    def _compare(self):
        old, new = self.commits[self.fork], self.commits[self.head]
        listed = []
        for path in sorted({*old, *new} - set(self.renames.values())):
            before, after = old.get(self.renames.get(path, path)), new.get(path)
            if before == after and path not in self.renames:
                continue
            status = "added" if before is None else "removed" if after is None else "modified"
            entry = {"filename": path, "status": status}
            if path in self.renames:
                entry |= {"status": "renamed", "previous_filename": self.renames[path]}
            if self.patches and before != after:
                entry["patch"] = _patch(before, after)
            listed.append(entry)
        return listed

    def respond(self, request):
        path = request.path.removeprefix(f"{self.prefix}/repos/{REPOSITORY}/")
        if request.path.startswith("/download/"):  # On GitHub another host, which does not count requests.
            return Response(200, archive(self.commits[request.path.rpartition("/")[2]]))
        with self._lock:
            self.requests_left -= 1
            if self.requests_left < 0:
                limit = {"X-RateLimit-Remaining": 0, "X-RateLimit-Reset": int(time.time()) + 3600}
                return Response(403, {"message": "API rate limit exceeded for installation"}, limit)
            if status := next((status for part, status in self.refused.items() if part in request.path), None):
                return refusal(status, "Not Found" if status == 404 else "Resource not accessible by integration")
            if request.path == self.prefix.removesuffix("/v3") + "/graphql":
                return self._graphql(request.body["query"])
            if request.path == f"{self.prefix}/user" or (self.read_only and request.verb != "GET"):
                return refusal(403, "Resource not accessible by integration")
            return self._route(request, path.split("/")) or refusal(404, "Not Found")

    def _blobs(self):
        return {object_id(data): data for files in self.commits.values() for data in files.values()}

    def _graphql(self, query):
        blobs = self._blobs()
        asked = re.findall(r'(\w+): object\(oid: "(\w+)"\) \{ \.\.\. on Blob \{ text \} \}', query)
        texts = {alias: {"text": blobs[sha].decode(errors="replace")} for alias, sha in asked}
        return Response(200, {"data": {"repository": texts}})

    def _tree(self, sha, recursive):
        files = self.commits[sha] if sha in self.commits else self._trees[sha]
        entries = tree_entries(files, recursive)
        self._trees |= {entry["sha"]: subtree(files, entry["path"]) for entry in entries if entry["type"] == "tree"}
        return Response(200, {"truncated": len(entries) > self.tree_limit, "tree": entries[: self.tree_limit]})

    def _contents(self, files, path):
        data = files.get(path)
        if data is None:
            return Response(200, []) if subtree(files, path) else None
        if isinstance(data, Link):  # A link to a file of the repository is followed.
            data = files.get(posixpath.normpath(posixpath.join(posixpath.dirname(path), data.decode())), data)
        if isinstance(data, Link | Submodule):
            return Response(200, {"type": "symlink" if isinstance(data, Link) else "submodule"})
        content = {"encoding": "none", "content": ""} if len(data) > 1024**2 else _encoded(data)
        return Response(200, {"type": "file", "sha": object_id(data), "size": len(data), **content})

    def _route(self, request, parts):
        match request.verb, parts:
            case "GET", ["pulls", "7"]:
                return Response(200, self.pull())
            case "GET", ["pulls", "7", "files"]:
                return self._page(request, self.files()[: self.file_limit])
            case "GET", ["pulls", "7", "reviews" | "comments" as kind]:
                return self._page(request, getattr(self, kind))
            case "GET", ["compare", *span]:
                start = "/".join(span).partition("...")[0]
                base = self.base if start == self.branch else start
                return Response(200, {"merge_base_commit": {"sha": self.fork}, "base_commit": {"sha": base}})
            case "GET", ["git", "ref", "heads", *name] if "/".join(name) == self.branch:
                return Response(200, {"object": {"type": "commit", "sha": self.base}})
            case "GET", ["branches", *name] if "/".join(name) == self.branch:
                return Response(200, {"commit": {"sha": self.base}})
            case "GET", ["commits", *name] if "/".join(name) == self.branch:
                return Response(200, {"sha": self.base})
            case "GET", ["git", "trees", sha]:
                return self._tree(sha, "recursive" in request.query)
            case "GET", ["git", "blobs", sha]:
                return Response(200, _encoded(self._blobs()[sha]))
            case "GET", ["tarball", sha]:
                return Response(302, b"", {"Location": f"{self.address}/download/{sha}"})
            case "GET", ["contents", *path]:
                return self._contents(self.commits[request.query["ref"]], "/".join(path))
            case "POST", ["pulls", "7", "reviews"]:
                return self._review(request.body)
            case "PUT", ["pulls", "7", "reviews", number]:
                review = next(review for review in self.reviews if review["id"] == int(number))
                review["body"] = request.body["body"]
                return Response(200, dict(review))
            case "DELETE", ["pulls", "7", "reviews", number]:
                review = next(review for review in self.reviews if review["id"] == int(number))
                self.reviews.remove(review)
                return Response(200, review)
            case "DELETE", ["pulls", "comments", number]:
                self.comments[:] = [comment for comment in self.comments if comment["id"] != int(number)]
                return Response(204)
        return None

    def _page(self, request, items):
        size, page = min(self.page_size, int(request.query.get("per_page", 30))), int(request.query.get("page", 1))
        link = (
            {"Link": f'<{self.address}{request.path}?page={page + 1}>; rel="next"'} if page * size < len(items) else {}
        )
        return Response(
            200,
            [{k: v for k, v in item.items() if v is not None} for item in items[(page - 1) * size : page * size]],
            link,
        )

    def _in_diff(self, comment):
        patch = next((file.get("patch", "") for file in self.files() if file["filename"] == comment["path"]), "")
        start, end = comment.get("start_line", comment["line"]), comment["line"]
        if "start_line" in comment and start >= end:
            return False
        hunks = [range(int(at), int(at) + int(n or 1)) for at, n in re.findall(r"(?m)^@@ \S+ \+(\d+),?(\d*)", patch)]
        return any(start in hunk and end in hunk for hunk in hunks)

    def _review(self, body):
        comments = body.get("comments", [])
        if any(review["state"] == "PENDING" and review["user"] == BOT for review in self.reviews):
            return refusal(422, "Unprocessable Entity", "User can only have one pending review per pull request")
        if not all(map(self._in_diff, comments)):
            return refusal(422, "Unprocessable Entity", "Line could not be resolved")
        if body.get("event") != "COMMENT" or not all(0 < len(post["body"]) <= 65536 for post in (body, *comments)):
            return refusal(422, "Unprocessable Entity", "Body is missing or too long")
        review = self.add_review(BOT, body["body"])
        review["commit_id"] = body.get("commit_id", self.head)
        self.comments += [{**comment, "id": next(self._ids), "user": BOT} for comment in comments]
        return Response(200, dict(review))
