"""Requests to one repository, with GitHub's failures turned into `GitHubError`."""

import itertools
from collections.abc import Iterator
from typing import Any, TypeVar

import requests
from github import Auth, Github, GithubException, GithubRetry
from pydantic import BaseModel, ValidationError

from gate.errors import GitHubError

PAGE_SIZE = 100
MAX_PAGES = 100
BACKOFF_SECONDS = 1.0

Reply = TypeVar("Reply", bound=BaseModel)


class Api:
    def __init__(self, url: str, token: str | None, repository: str) -> None:
        # Only reads are retried: a write that met a 502 may have taken effect.
        retry = GithubRetry(
            total=3,
            allowed_methods={"GET"},
            status_forcelist=[429, *range(500, 600)],
            backoff_factor=BACKOFF_SECONDS,
            max_rate_limit_wait=90,
        )
        self._client = Github(
            auth=Auth.Token(token) if token else None,
            base_url=url.rstrip("/"),
            timeout=60,
            retry=retry,
            seconds_between_requests=None,
            seconds_between_writes=None,
        )
        self._prefix = f"/repos/{repository}"

    def close(self) -> None:
        self._client.close()

    def _request(self, verb: str, path: str, query: dict[str, Any] | None, body: object) -> tuple[dict[str, Any], Any]:
        url = path if path.startswith("/") else f"{self._prefix}/{path}"
        try:
            return self._client.requester.requestJsonAndCheck(verb, url, parameters=query, input=body)
        except GithubException as error:
            said = error.data if isinstance(error.data, dict) else {}
            cause = " ".join(str(said[key]) for key in ("message", "errors") if said.get(key))[:300]
            raise GitHubError(f"{verb} {url}: HTTP {error.status} {cause}".strip(), error.status) from None
        except (requests.RequestException, ValueError) as error:
            raise GitHubError(f"{verb} {url}: no usable answer ({type(error).__name__})") from None

    def get(self, path: str, shape: type[Reply], **query: object) -> Reply:
        return _as(shape, self._request("GET", path, query or None, None)[1], path)

    def pages(self, path: str, shape: type[Reply]) -> Iterator[Reply]:
        for page in itertools.count(1):
            headers, items = self._request("GET", path, {"per_page": PAGE_SIZE, "page": page}, None)
            if not isinstance(items, list) or page > MAX_PAGES:
                raise GitHubError(f"GET {path}: not a list, or an endless one")
            yield from (_as(shape, item, path) for item in items)
            if 'rel="next"' not in headers.get("link", ""):
                return

    def send(self, verb: str, path: str, body: object = None) -> None:
        self._request(verb, path, None, body)


def _as(shape: type[Reply], document: object, path: str) -> Reply:
    try:
        return shape.model_validate(document)
    except ValidationError:
        raise GitHubError(f"GET {path}: the answer does not have the expected form") from None
