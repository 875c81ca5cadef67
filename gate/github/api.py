"""Requests to one repository, with GitHub's failures turned into `GitHubError`."""

import contextlib
import itertools
import threading
from collections.abc import Iterator
from typing import IO, Any, TypeVar, cast

import requests
import urllib3
from github import Auth, Github, GithubException, GithubRetry
from pydantic import BaseModel, ValidationError

from gate.errors import GitHubError

PAGE_SIZE = 100
MAX_PAGES = 100
BACKOFF_SECONDS = 1.0
TIMEOUT_SECONDS = 60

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
            timeout=TIMEOUT_SECONDS,
            retry=retry,
            seconds_between_requests=None,
            seconds_between_writes=None,
        )
        self._url = url.rstrip("/")
        self._token = token
        self._repository = repository
        self._prefix = f"/repos/{repository}"
        self._lock = threading.Lock()  # PyGithub keeps the request under way in its one connection object.

    def close(self) -> None:
        self._client.close()

    def _request(self, verb: str, path: str, query: dict[str, Any] | None, body: object) -> tuple[dict[str, Any], Any]:
        url = path if path.startswith(("/", "http://", "https://")) else f"{self._prefix}/{path}"
        try:
            with self._lock:
                return self._client.requester.requestJsonAndCheck(verb, url, parameters=query, input=body)
        except GithubException as error:
            said = error.data if isinstance(error.data, dict) else {}
            cause = " ".join(str(said[key]) for key in ("message", "errors") if said.get(key))[:300]
            raise GitHubError(f"{verb} {url}: HTTP {error.status} {cause}".strip(), error.status) from None
        except (requests.RequestException, ValueError, RuntimeError) as error:  # The last is for a bad redirect.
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

    def query(self, fields: str, shape: type[Reply]) -> Reply:
        """Ask GraphQL for `fields` of the repository."""
        owner, _, name = self._repository.partition("/")
        text = f"query($owner: String!, $name: String!) {{ repository(owner: $owner, name: $name) {{ {fields} }} }}"
        body = {"query": text, "variables": {"owner": owner, "name": name}}
        match self._request("POST", self._client.requester.graphql_url, None, body)[1]:
            case {"data": {"repository": dict(found)}}:
                return _as(shape, found, "graphql")
        raise GitHubError("POST graphql: the answer holds no data")

    @contextlib.contextmanager
    def download(self, path: str) -> Iterator[IO[bytes]]:
        """A file as a stream. PyGithub would read all of it into memory.

        GitHub redirects to another host, and requests does not send the token there.
        """
        url = f"{self._url}{self._prefix}/{path}"
        headers = {"Authorization": f"token {self._token}"} if self._token else {}
        try:
            with requests.get(url, headers=headers, stream=True, timeout=TIMEOUT_SECONDS) as response:
                if response.status_code != 200:
                    raise GitHubError(f"GET {path}: HTTP {response.status_code}", response.status_code)
                response.raw.decode_content = True
                yield cast(IO[bytes], response.raw)
        except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
            raise GitHubError(f"GET {path}: no usable answer ({type(error).__name__})") from None


def _as(shape: type[Reply], document: object, path: str) -> Reply:
    try:
        return shape.model_validate(document)
    except ValidationError:
        raise GitHubError(f"GET {path}: the answer does not have the expected form") from None
