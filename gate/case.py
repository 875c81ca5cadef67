"""The case file: everything that a verdict on one function rests on. docs/case-files.md describes the format."""

import json
from pathlib import Path
from typing import Final, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from gate import limits
from gate.environment.surroundings import Surroundings
from gate.errors import UsageError
from gate.files import read_text
from gate.sandbox.job import Shape
from gate.sandbox.values import Arguments, checked

FORMAT: Final = 1
Method = Literal["enum-sinv", "fwd-sinv", "fwd-inv", "fwd-gen"]
METHODS: tuple[Method, ...] = ("enum-sinv", "fwd-sinv", "fwd-inv", "fwd-gen")


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True)


class Step(_Part):
    op: Literal["drop-length", "stream", "unpack", "last-call"]
    param: int | None = Field(default=None, ge=0)
    of: int | None = Field(default=None, ge=0)
    template: str | None = None

    @model_validator(mode="after")
    def _complete(self) -> "Step":
        if self.op == "drop-length" and (self.param is None or self.of is None or self.param == self.of):
            raise ValueError("drop-length needs two different indexes, `param` and `of`")
        return self


class Invert(_Part):
    param: int | None = Field(ge=0)
    suffix: int | None = Field(default=None, ge=1)


class Samples(_Part):
    """Samples for one transformed problem."""

    entry: str = ""
    samples: list[str] = Field(default=[], max_length=1000)
    inputs: list[str] = []


class View(_Part):
    """A transformed problem. With `small`, agreement is required on the smaller half of the inputs alone."""

    method: Method
    reshape: list[Step] = []
    invert: Invert
    inverses: Samples = Samples()
    enumerators: Samples | None = None
    small: bool = False


class Baseline(Samples):
    reshape: list[Step] = []


class Traits(_Part):
    """What the model said of the problem."""

    exact: bool = True
    optimisation: bool = False


class Ruling(_Part):
    """One answer to a question: which behaviour the docstring requires. `None` stands for a reply that gave none."""

    answer: Literal["first", "second", "open", "invalid", "neither"] | None = None
    quote: str = ""


class Question(_Part):
    """A dispute as the model saw it, with the rulings on it. `key` is a digest of the call and the two behaviours."""

    key: str
    arguments: list[str]
    call: str
    first: str
    second: str
    rulings: list[Ruling] = Field(default=[], max_length=100)

    def call_arguments(self) -> Arguments | None:
        try:
            return tuple(checked(json.loads(text), is_input=True) for text in self.arguments)
        except (ValueError, RecursionError):
            return None


class Mend(_Part):
    """A model's fix of a refuted body, with what was asked about the fix."""

    code: str
    rulings: list[Question] = Field(default=[], max_length=1000)
    challenges: list[str] | None = Field(default=None, max_length=1000)
    changed_calls: list[str] | None = Field(default=None, max_length=1000)


class Base(_Part):
    """The module before the change. `files` holds those of its imports that differ from the case's own."""

    source: str
    files: dict[str, str] = {}


class Case(_Part):
    format: Literal[1]
    id: str
    source: str
    function: str
    inputs: list[str] = Field(default=[], max_length=1000)
    candidates: list[str] = Field(default=[], max_length=1000)
    views: list[View] = Field(default=[], max_length=100)
    rulings: list[Question] | None = Field(default=None, max_length=1000)
    challenges: list[str] | None = Field(default=None, max_length=1000)
    changed_calls: list[str] | None = Field(default=None, max_length=1000)
    change_call: str | None = None
    mend: Mend | None = None
    review_blocks: bool | None = None
    baselines: dict[str, Baseline] = {}
    labels: list[bool] | None = None
    body_label: bool | None = None
    path: str | None = None
    module: str = Field(default="subject.py", pattern=r"\.py$")
    files: dict[str, str] = {}
    surroundings: Surroundings | None = None
    shape: Shape | None = None
    hidden: list[str] = []
    base: Base | None = None
    traits: Traits | None = None
    model: str | None = None
    spent_tokens: dict[str, int] | None = None

    def to_json(self) -> str:
        document = self.model_dump(exclude_none=True)
        for view, written in zip(self.views, document["views"], strict=True):
            written["invert"]["param"] = view.invert.param
        return json.dumps(document, indent=1) + "\n"


def describe(error: ValidationError) -> str:
    """The first fault that pydantic found, on one line."""
    fault = error.errors(include_url=False)[0]
    place = ".".join(map(str, fault["loc"]))
    message = fault["msg"].removeprefix("Value error, ")
    return f"{place}: {message}" if place else message


def load_case(path: Path) -> Case:
    try:
        document = json.loads(read_text(path, limits.CASE_BYTES))
    except (ValueError, RecursionError) as error:
        raise UsageError(f"{path}: not JSON: {error}") from None
    if not isinstance(document, dict):
        raise UsageError(f"{path}: not a case file: it must hold one JSON object")
    if type(document.get("format")) is int and document["format"] > FORMAT:
        raise UsageError(f"{path}: case format {document['format']} is newer than this gate reads; upgrade gate")
    try:
        return Case.model_validate({"id": path.stem, **document})
    except ValidationError as error:
        raise UsageError(f"{path}: not a case file: {describe(error)}") from None


def case_files(paths: list[Path]) -> list[Path]:
    """The files named, and the `.json` files in the folders named."""
    found = []
    for path in paths:
        inside = sorted(path.rglob("*.json")) if path.is_dir() else [path]
        if not inside:
            raise UsageError(f"{path}: holds no case file")
        found += inside
    return found
