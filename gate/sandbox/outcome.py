"""Reads what the sandbox wrote about one call. Every byte of it is hostile."""

import enum
import json
from collections.abc import Collection
from dataclasses import dataclass

from gate.lazy import cached_property
from gate.sandbox.guest import trees
from gate.sandbox.job import Mode
from gate.sandbox.values import Value, checked, same

OUTSIDE_SPECIFICATION = "outside the specification"


class Kind(enum.Enum):
    VALUE = enum.auto()
    INVALID = enum.auto()  # ValueError: the program holds that the input is not allowed.
    DOCUMENTED = enum.auto()  # An exception that the docstring names.
    CRASH = enum.auto()
    TIMEOUT = enum.auto()


@dataclass(frozen=True, eq=False)
class Answers:
    """A set that a witness returned. A large one arrives as a few members and a digest of each."""

    members: tuple[Value, ...]
    whole: bool = True
    digests: str = ""

    @cached_property
    def keys(self) -> frozenset[str]:
        return frozenset(member.key for member in self.members)

    @cached_property
    def inexact(self) -> bool:
        return any(member.inexact for member in self.members)

    def __contains__(self, value: Value) -> bool:
        if value.key in self.keys:
            return True
        if self.digests:
            return f" {trees.digest(value.key)} " in f" {self.digests} "
        return (self.inexact or value.inexact) and any(same(value, member) for member in self.members)

    def marks(self) -> list[str]:
        """A digest of each member. `None` is left out, since an inverse may use it to say "no such input"."""
        return self.digests.split() or [member.mark for member in self.members if member != "null"]


@dataclass(frozen=True, eq=False)
class Outcome:
    """How one call ended.

    Attributes:
        errors: The exception's class and its bases; empty when the process died or broke the protocol.
        text: The exception's message, or what an example showed.
        changed: The index and the new value of each argument that the call changed.
        deliberate: A `raise` statement of the repository's raised the exception, and not an operation that failed.
    """

    kind: Kind
    value: Value | None = None
    answers: Answers | None = None
    errors: tuple[str, ...] = ()
    text: str = ""
    changed: tuple[tuple[int, Value], ...] = ()
    deliberate: bool = False

    @property
    def rejected(self) -> bool:
        return self.kind is Kind.INVALID or self.kind is Kind.DOCUMENTED

    @cached_property
    def as_answers(self) -> Answers | None:
        """The set that a witness gave; one that returns a single value gives a set of one."""
        return self.answers if self.value is None else Answers((self.value,))


TIMEOUT = Outcome(Kind.TIMEOUT, text="it ran out of time")
DIED = Outcome(Kind.CRASH, text="its process ended or wrote something other than a result")
WRONG_SHAPE = Outcome(Kind.CRASH, text="its result has the wrong shape")
TOO_LARGE = Outcome(Kind.CRASH, errors=("Unencodable",), text="its results are too large")


def read_outcome(line: bytes, mode: Mode = "value", documented: Collection[str] = ()) -> Outcome:
    """Parse one line; anything malformed, or not of the mode that was asked for, reads as `DIED`."""
    try:
        match json.loads(line):
            case ["value", tree, False] if mode not in ("set", "example"):
                return Outcome(Kind.VALUE, checked(tree, is_input=mode in ("inputs", "cases")))
            case ["value", tree, True, list(changed)] if mode == "value":
                return Outcome(Kind.VALUE, checked(tree), changed=tuple(map(_change, changed)))
            case ["set", bool(whole), list(members), str(digests)] if mode == "set":
                return Outcome(Kind.VALUE, answers=Answers(tuple(map(checked, members)), whole, digests))
            case ["shown", str(text), *rest] if mode == "example":
                return Outcome(Kind.VALUE, checked(rest[0]) if rest else None, text=text[:10_000])
            case ["raised" | "unloadable" as event, list(names), str(text), *rest]:
                if not all(type(name) is str for name in names):
                    return DIED
                errors = tuple(name[:100] for name in names[:20])
                kind = _kind_of_error(errors, text, documented) if event == "raised" else Kind.CRASH
                return Outcome(kind, errors=errors, text=text[:300], deliberate=rest == [True])
    except (ValueError, RecursionError):
        pass
    return DIED


def _change(entry: object) -> tuple[int, Value]:
    match entry:
        case [int(index), tree] if index >= 0:
            return index, checked(tree)
    raise ValueError("malformed change")


def _kind_of_error(errors: tuple[str, ...], text: str, documented: Collection[str]) -> Kind:
    if any(name in documented for name in errors) and OUTSIDE_SPECIFICATION not in text.lower():
        return Kind.DOCUMENTED
    return Kind.INVALID if "ValueError" in errors else Kind.CRASH
