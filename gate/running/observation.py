"""What the sandbox saw of a script."""

from pydantic import BaseModel, ValidationError

from gate.sandbox.outcome import Outcome
from gate.source.effects import Effect

# The script, or the sandbox, is at fault for these.
_NOT_THE_CODE = frozenset({"ImportError", "ModuleNotFoundError", "SyntaxError", "MemoryError", "PermissionError"})
_WRONG_TYPE = frozenset({"TypeError", "AttributeError"})
_EFFECTS = ("does-io", "uses-time", "uses-chance", "uses-state")


class Observation(BaseModel):
    """What `gate.sandbox.guest.observe` wrote.

    Attributes:
        result: The value as text that is the same for equal values. `shown` is its `repr`.
        early: The exception came from a statement before the last.
        lazy: How the value was got out of an iterator or a coroutine.
        views: What some expressions show afterwards. In them `_` is the result, and `_0` the first argument.
        private: The private state of the script's objects.
    """

    result: str | None = None
    shown: str = ""
    error: str = ""
    message: str = ""
    deliberate: bool = False
    early: bool = False
    lazy: str = ""
    views: dict[str, str] = {}
    private: str = ""
    effects: list[tuple[str, str, bool]] = []
    branches: frozenset[int] = frozenset()
    constants: list[int | float | str] = []

    @classmethod
    def of(cls, outcome: Outcome) -> "Observation | None":
        """`None` if the script timed out or ended its process."""
        try:
            return (
                cls.model_validate_json(outcome.value.tree) if outcome.value and outcome.value.kind == "str" else None
            )
        except ValidationError:
            return None

    @property
    def effect(self) -> Effect | None:
        return next(
            (Effect(reason, f"seen to use {what[:80]}") for reason, what, _ in self.effects if reason in _EFFECTS), None
        )

    @property
    def is_comparable(self) -> bool:
        return all(steady for _, _, steady in self.effects) and self.error not in _NOT_THE_CODE

    @property
    def is_mistyped(self) -> bool:
        return self.error in _WRONG_TYPE and not self.deliberate

    @property
    def text(self) -> str:
        if self.error:
            return f"raises {self.error}: {self.message}" if self.message else f"raises {self.error}"
        return f"an iterator of {self.shown}" if self.lazy in ("list", "islice") else self.shown


def effect_in(outcome: Outcome) -> Effect | None:
    seen = Observation.of(outcome)
    return seen.effect if seen else None
