"""The verdict on one function, which every report renders."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from gate.source.splice import Edit

Verdict = Literal["selected", "corroborated", "refuted", "abstained", "skipped", "error"]


class _Data(BaseModel):
    model_config = ConfigDict(frozen=True)


class Counterexample(_Data):
    """A call that shows a fault.

    Attributes:
        test: A pytest test that fails on it.
        quote: The docstring's words that the rulings rest on.
        witnesses: How many witnesses bear out what is expected, and not what the body did.
        rulings: How many rulings side with what is expected.
        from_example: It is a `>>>` example of the docstring.
    """

    call: str
    actual: str
    expected: str
    test: str | None = None
    quote: str | None = None
    witnesses: int = 0
    rulings: int = 0
    from_example: bool = False


class OpenCall(_Data):
    """A call on which the body differs from the samples, and which the docstring leaves open or rules out.

    `valid` tells the two apart. `example` is a `>>>` example that would pin what the body does.
    """

    call: str
    body: str
    samples: str
    valid: bool
    example: str | None = None


class Unreached(_Data):
    """The start of a stretch of the body that no checked call reached."""

    line: int
    code: str


class Change(_Data):
    """A call on which the base and the change differ. It may be several statements, of which the last is looked at."""

    call: str
    before: str
    after: str


class Comparison(_Data):
    """How far the base and the change were run side by side.

    Attributes:
        calls: The calls on which both were run and could be compared.
        changed_lines: The lines that the change removes or adds.
        compared_lines: Those of them whose every changed branch such a call reached.
        reached_lines: Those that any call reached, one that read the clock or a file included.
        obstacle: Why there is no call.
    """

    calls: int = 0
    changed_lines: int = 0
    compared_lines: int = 0
    reached_lines: int = 0
    obstacle: str | None = None

    @property
    def is_complete(self) -> bool:
        return self.calls > 0 and self.compared_lines == self.changed_lines


class Answer(_Data):
    outcome: str
    samples: int


class Split(_Data):
    """A call on which implementations differ."""

    call: str
    answers: list[Answer]
    body: str | None = None


class Evidence(_Data):
    """What an agreement rests on. Repeated samples count each time. `rejected` is a call held to be invalid."""

    samples: int
    samples_drawn: int
    witnesses: int
    witnesses_drawn: int
    inputs: int
    derived_inputs: int
    echoes: int = 0
    blind: int = 0
    rejected: str | None = None
    witness: str | None = None


class Result(_Data):
    id: str
    path: str | None = None
    line: int | None = None
    function: str | None = None
    verdict: Verdict
    reason: str
    detail: str | None = None
    method: str | None = None
    candidate: int | None = None
    code: str | None = None
    counterexample: Counterexample | None = None
    split: Split | None = None
    change: Change | None = None
    comparison: Comparison | None = None
    uses: str | None = None
    open_call: OpenCall | None = None
    unreached: list[Unreached] | None = None
    evidence: Evidence | None = None
    edit: Edit | None = None
    case: str | None = None
    skip_ignored: bool = False
    blocks: bool = False

    def but(self, **changes: Any) -> "Result":
        return self.model_copy(update=changes)


class Usage(_Data):
    """What a run spent. Tokens are `None` if the server did not report them, cost if no prices are set."""

    requests: int = 0
    cached: int = 0
    input_tokens: int | None = 0
    output_tokens: int | None = 0
    cost: float | None = None
    seconds: float = 0.0


class Report(_Data):
    """One run. `notes` are gate's own remarks on the run as a whole."""

    format: Literal[1] = 1
    results: list[Result]
    usage: Usage = Usage()
    notes: list[str] = []
    status: int = 0


class Listing(_Data):
    """One row of `gate scan`. `lacks` has the imports that nothing declares; `None` if gate did not look."""

    path: str
    line: int | None
    function: str | None
    status: Literal["stub", "implemented", "skipped"]
    reason: str | None = None
    detail: str | None = None
    lacks: list[str] | None = None
