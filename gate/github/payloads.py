"""The parts of GitHub's events and replies that gate reads."""

from pydantic import BaseModel, Field


class User(BaseModel):
    login: str
    type: str = "User"


class Commit(BaseModel):
    sha: str = Field(pattern=r"^\w+$")


class Label(BaseModel):
    name: str


class Pull(BaseModel):
    number: int
    head: Commit
    base: Commit
    user: User | None = None
    labels: list[Label] = []
    changed_files: int = 0


class Event(BaseModel):
    pull_request: Pull


class Comparison(BaseModel):
    merge_base_commit: Commit


class File(BaseModel):
    filename: str
    status: str
    previous_filename: str | None = None
    patch: str | None = None


class Content(BaseModel):
    type: str
    encoding: str = "none"
    content: str = ""


class TreeEntry(BaseModel):
    path: str
    type: str
    mode: str = "100644"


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
