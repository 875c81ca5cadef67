"""The parts of GitHub's events and replies that gate reads."""

import base64
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, Field, RootModel

Sha = Annotated[str, Field(pattern=r"^\w+$")]


class User(BaseModel):
    login: str
    type: str = "User"


class Commit(BaseModel):
    sha: Sha


class Target(Commit):
    """A pull request's base: the branch, and a commit that was once its tip."""

    ref: str = ""


class Reference(BaseModel):
    object: Commit


class Branch(BaseModel):
    commit: Commit


class Label(BaseModel):
    name: str


class Pull(BaseModel):
    number: int
    head: Commit
    base: Target
    user: User | None = None
    labels: list[Label] = []
    changed_files: int = 0


class Event(BaseModel):
    pull_request: Pull


class Comparison(BaseModel):
    merge_base_commit: Commit
    base_commit: Commit | None = None


class File(BaseModel):
    filename: str
    status: str
    previous_filename: str | None = None
    patch: str | None = None


def _decoded(text: object) -> object:
    return base64.b64decode(text) if isinstance(text, str) else text


class Blob(BaseModel):
    encoding: str = "none"
    content: Annotated[bytes, BeforeValidator(_decoded)] = b""

    @property
    def data(self) -> bytes | None:
        """`None` if GitHub withheld the content."""
        return self.content if self.encoding == "base64" else None


class Content(Blob):
    type: str
    sha: Sha | None = None
    size: int = 0


class Contents(RootModel[Content | list[object]]):
    """A folder's contents are a list."""


class BlobText(BaseModel):
    text: str | None = None


class BlobTexts(RootModel[dict[str, BlobText | None]]):
    """GraphQL's answers, by the alias that each had in the query."""


class TreeEntry(BaseModel):
    path: str
    type: str
    mode: str = "100644"
    sha: Sha | None = None
    size: int = 0


class Tree(BaseModel):
    tree: list[TreeEntry]
    truncated: bool = False


class Review(BaseModel):
    id: int
    user: User | None = None
    body: str | None = None
    state: str = "COMMENTED"


class Comment(BaseModel):
    id: int
    user: User | None = None
    body: str = ""
    line: int | None = None
    in_reply_to_id: int | None = None
