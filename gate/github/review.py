"""Keeps one summary and the current suggestions on a pull request, run after run."""

import contextlib
import hashlib
import re
import time
from collections.abc import Callable
from typing import Any

from gate.errors import GitHubError
from gate.github import api as github
from gate.github import payloads
from gate.github.pull import PullRequest
from gate.report import markdown
from gate.result import Report, Result

SUMMARY = "<!-- gate:summary -->"
DEFAULT_LOGIN = "github-actions[bot]"
MAX_COMMENTS = 30
RESENDS = 2
_ROUTINE = ("no-docstring", "interface", "no-change-seen", "more-callers")  # Not worth a review on their own.
_FINDING = re.compile(r"<!-- gate:finding (\w+) (\w+) -->")


def _hash(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]


def _fingerprint(result: Result) -> str:
    call = result.counterexample and (result.counterexample.call, result.counterexample.actual)
    return _hash(result.id, result.verdict, result.code, call)


def _is_news(result: Result) -> bool:
    was_compared = result.comparison is not None and result.comparison.calls > 0
    return result.blocks or was_compared or result.reason not in _ROUTINE


class Reviewer:
    """gate's own posts are those by its account that start with its marker: anyone can copy the marker."""

    def __init__(self, pull: PullRequest, login: str | None = None) -> None:
        self._pull = pull
        self._api = pull.api
        self._path = f"pulls/{pull.number}"
        self._login = login or self._who_am_i()

    def _who_am_i(self) -> str:
        try:
            return self._api.get("/user", payloads.User).login
        except GitHubError as error:
            if error.status in (401, 403, 404):  # A workflow's token may not ask.
                return DEFAULT_LOGIN
            raise

    def _is_own(self, post: payloads.Review | payloads.Comment) -> bool:
        return post.user is not None and post.user.login == self._login

    def _reviews(self) -> list[payloads.Review]:
        return [review for review in self._api.pages(f"{self._path}/reviews", payloads.Review) if self._is_own(review)]

    def _posted(self, marker: str) -> payloads.Review | None:
        return next((r for r in self._reviews() if r.state != "PENDING" and (r.body or "").startswith(marker)), None)

    def publish(self, report: Report) -> bool:
        """Bring the pull request up to date with `report`. False if its head has moved, and so nothing was posted."""
        summary = self._posted(SUMMARY)
        if summary is None and not any(map(_is_news, report.results)):
            return True
        comments = list(self._api.pages(f"{self._path}/comments", payloads.Comment))
        wanted = {_fingerprint(result): result for result in report.results if self._fits(result)}
        if self._pull.has_moved():
            return False
        standing, unknown = self._tidy(comments, wanted, report)
        fresh = [result for mark, result in wanted.items() if mark not in standing and _hash(result.id) not in unknown]
        fresh = sorted(fresh, key=lambda result: result.verdict != "refuted")[:MAX_COMMENTS]

        def text(new: list[Result]) -> str:
            inline = {result.id for result in new} | {wanted[mark].id for mark in standing}
            return f"{SUMMARY}\n{markdown.summary(report, commit=self._pull.sha, inline=inline)}"

        if summary is None:
            self._create(SUMMARY, text, fresh)
            return True
        if fresh:
            marker = f"<!-- gate:batch {_hash(time.time_ns())} -->"
            note = f"{marker}\ngate has new suggestions. Its summary, further up, is up to date."
            fresh = self._create(marker, lambda new: note if new else "", fresh)
        self._api.send("PUT", f"{self._path}/reviews/{summary.id}", {"body": text(fresh)})
        return True

    def _fits(self, result: Result) -> bool:
        if result.edit is None or result.path is None:
            return False
        # A suggestion is committed as UTF-8, whatever the file's coding line says.
        portable = "".join(result.edit.lines).isascii() or _is_utf8(self._pull.head.read(result.path) or b"")
        exact = "\n".join(result.edit.lines) in (text := markdown.comment(result))
        small = len(text) < markdown.COMMENT_CHARS
        return portable and exact and small and self._pull.can_comment(result.path, result.edit.start, result.edit.end)

    def _tidy(
        self, comments: list[payloads.Comment], wanted: dict[str, Result], report: Report
    ) -> tuple[set[str], set[str]]:
        """Delete stale comments that nobody answered.

        Returns the fingerprints that are still on the page, and the functions with a stale comment that would not go.
        """
        answered = {comment.in_reply_to_id for comment in comments}
        errors = [result for result in report.results if result.verdict == "error"]
        unchecked = {_hash(result.id) for result in errors}
        standing, stuck = set(), set()
        for comment in comments:
            found = _FINDING.match(comment.body) if self._is_own(comment) and comment.in_reply_to_id is None else None
            if found is None:
                continue
            subject, mark = found.groups()
            outdated = comment.line is None
            if mark in wanted and mark not in standing and (not outdated or comment.id in answered):
                standing.add(mark)
            elif comment.id not in answered and subject not in unchecked and all(error.function for error in errors):
                try:
                    self._api.send("DELETE", f"pulls/comments/{comment.id}")
                except GitHubError:
                    if mark in wanted:
                        stuck.add(subject)
            elif mark in wanted:
                stuck.add(subject)
        return standing, stuck

    def _comment(self, result: Result) -> dict[str, Any]:
        assert result.edit
        marker = f"<!-- gate:finding {_hash(result.id)} {_fingerprint(result)} -->"
        place = {"path": result.path, "line": result.edit.end, "side": "RIGHT"}
        if result.edit.start < result.edit.end:
            place |= {"start_line": result.edit.start, "start_side": "RIGHT"}
        return {**place, "body": f"{marker}\n{markdown.comment(result)}"}

    def _create(self, marker: str, text: Callable[[list[Result]], str], inline: list[Result]) -> list[Result]:
        """Post a review at most once. Returns the results that got their inline comments."""
        resends, cleared = RESENDS, False
        while body := text(inline):
            review = {"commit_id": self._pull.sha, "event": "COMMENT", "body": body}
            try:
                self._api.send(
                    "POST", f"{self._path}/reviews", {**review, "comments": list(map(self._comment, inline))}
                )
                break
            except GitHubError as error:
                if error.status == 422 and "pending review" in str(error).lower() and not cleared:
                    cleared = True
                    self._delete_pending()
                elif error.status == 422 and inline:
                    inline = []
                elif error.status is None or error.status >= 500:
                    time.sleep(2 * github.BACKOFF_SECONDS)
                    if self._posted(marker):
                        break
                    resends -= 1
                    if resends < 0 or error.status is None:  # With no answer at all, it may yet go through.
                        raise
                else:
                    raise
        return inline

    def _delete_pending(self) -> None:
        """A person whose token gate borrows may have a draft of their own, which is not gate's to delete."""
        for review in self._reviews():
            ours = (review.user and review.user.type == "Bot") or (review.body or "").startswith("<!-- gate:")
            if review.state == "PENDING" and ours:
                with contextlib.suppress(GitHubError):
                    self._api.send("DELETE", f"{self._path}/reviews/{review.id}")


def _is_utf8(data: bytes) -> bool:
    declared = re.search(rb"coding[:=]\s*([-\w.]+)", b"\n".join(data.split(b"\n", 2)[:2]))
    return declared is None or declared[1].lower().replace(b"_", b"-") in (b"utf-8", b"utf8")
