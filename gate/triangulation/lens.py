"""Maps between a function's own inputs and the simpler problem that a view's witnesses solve."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from gate.case import Invert, Step
from gate.sandbox.outcome import WRONG_SHAPE, Answers, Outcome
from gate.sandbox.values import Arguments, Value, collect

SIBLINGS = 16

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Point:
    """An input of the reshaped function.

    Attributes:
        hidden: The part that an inverse has to find.
        rest: The parts that an inverse is given.
        call: The arguments of the function itself that stand for this input.
    """

    values: Arguments
    hidden: Value
    rest: Arguments
    call: Arguments


@dataclass(eq=False, slots=True)
class Claim:
    """That `output` is an answer at `point`."""

    point: Point
    output: Value
    question: Arguments = field(init=False)

    def __post_init__(self) -> None:
        given = collect("list", self.output.members()) if self.output.startswith('["iterator"') else self.output
        self.question = (given, *self.point.rest)


def length(value: Value) -> int | None:
    if value.kind == "str":
        return len(value.tree)
    return len(value.tree) - 1 if value.kind in ("list", "tuple", "set", "frozenset", "dict", "deque") else None


def spread(members: Sequence[T], count: int) -> Sequence[T]:
    """At most `count` members: both ends, and some from between."""
    if len(members) <= count:
        return members
    return [members[round(index * (len(members) - 1) / (count - 1))] for index in range(count)]


def _down(step: Step, values: Arguments) -> list[Arguments] | None:
    if step.param is not None and step.of is not None and step.op == "drop-length":
        if max(step.param, step.of) >= len(values) or values[step.param] != str(length(values[step.of])):
            return None
        return [values[: step.param] + values[step.param + 1 :]]
    if len(values) != 1:
        return None
    if step.op == "last-call":
        steps = values[0].members() if values[0].kind == "trace" else ()
        ends_in_it = len(steps) > 1 and steps[-1].tree[1] == step.template
        return [(collect("trace", steps[:-1]), *steps[-1].members())] if ends_in_it else None
    if step.op == "stream":
        return [(member,) for member in values[0].members()] if values[0].kind == "list" else None
    return [values[0].members()] if values[0].kind == "tuple" else None


def _up(step: Step, values: Arguments) -> Arguments | None:
    if step.param is not None and step.of is not None and step.op == "drop-length":
        measured = step.of - 1 if step.of > step.param else step.of  # Its index now that the length is left out.
        if measured >= len(values) or (count := length(values[measured])) is None:
            return None
        return (*values[: step.param], Value.of(count), *values[step.param :])
    if step.op == "last-call":
        last = Value.of(["step", step.template, *(value.tree for value in values[1:])])
        return (collect("trace", [*values[0].members(), last]),) if values and values[0].kind == "trace" else None
    return (collect("list" if step.op == "stream" else "tuple", values),)


def _cut(value: Value, count: int) -> tuple[Value, Value] | None:
    if value.kind == "str":
        return Value.of(value.tree[:-count]), Value.of(value.tree[-count:])
    if value.kind in ("list", "tuple"):
        members = value.members()
        return collect(value.kind, members[:-count]), collect(value.kind, members[-count:])
    return None


def _glue(prefix: Value, suffix: Value) -> Value | None:
    if prefix.kind != suffix.kind:
        return None
    return Value.of(prefix.tree + (suffix.tree if prefix.kind == "str" else suffix.tree[1:]))


class Lens:
    """Reshaping happens on encoded values, so the sandbox runs each sample exactly as it would be committed."""

    def __init__(self, reshape: Sequence[Step], invert: Invert) -> None:
        self._steps = reshape
        self._invert = invert
        self.streams = sum(step.op == "stream" for step in reshape)
        self._points: dict[Arguments, Point | None] = {}
        self._inputs: dict[Arguments, list[Point] | None] = {}
        self._siblings: dict[tuple[Answers, Arguments, int], list[Point] | None] = {}
        self._narrowed: dict[Outcome, Outcome] = {}
        self._claims: dict[tuple[Arguments, Value], list[Claim] | None] = {}

    def points(self, arguments: Arguments) -> list[Point] | None:
        """The reshaped inputs in one input of the function; `None` if it does not fit the view."""
        if arguments not in self._inputs:
            self._inputs[arguments] = self._reshape(arguments)
        return self._inputs[arguments]

    def _reshape(self, arguments: Arguments) -> list[Point] | None:
        level = [arguments]
        for step in self._steps:
            parts = [_down(step, values) for values in level]
            if None in parts:
                return None
            level = [values for part in parts for values in part or ()]
        points = [point for values in level if (point := self._point(values))]
        return points if len(points) == len(level) else None

    def _point(self, values: Arguments) -> Point | None:
        if values not in self._points:
            call: Arguments | None = values
            for step in reversed(self._steps):
                call = None if call is None else _up(step, call)
            split = self._split(values)
            self._points[values] = Point(values, *split, call) if split and call is not None else None
        return self._points[values]

    def _split(self, values: Arguments) -> tuple[Value, Arguments] | None:
        index, suffix = self._invert.param, self._invert.suffix
        if index is None:
            return collect("tuple", values), ()
        if index >= len(values):
            return None
        if suffix is None:
            return values[index], values[:index] + values[index + 1 :]
        cut = _cut(values[index], suffix)
        return cut and (cut[1], (*values[:index], cut[0], *values[index + 1 :]))

    def join(self, hidden: Value, rest: Arguments) -> Point | None:
        """The input that an inverse's answer stands for; `None` if the answer has the wrong shape."""
        index = self._invert.param
        if index is None:
            return self._point(hidden.members()) if hidden.kind == "tuple" else None
        if self._invert.suffix is None:
            return self._point((*rest[:index], hidden, *rest[index:]))
        whole = _glue(rest[index], hidden) if index < len(rest) else None
        return self._point((*rest[:index], whole, *rest[index + 1 :])) if whole else None

    def siblings(self, answers: Answers, rest: Arguments, count: int = SIBLINGS) -> list[Point] | None:
        """Up to `count` of the inputs that an inverse listed; `None` if one has the wrong shape."""
        key = (answers, rest, count)
        if key not in self._siblings:
            joined = [self.join(member, rest) for member in spread(answers.members, count)]
            self._siblings[key] = None if None in joined else [point for point in joined if point]
        return self._siblings[key]

    def _elements(self, output: Value) -> list[Value] | None:
        level = [output]
        for _ in range(self.streams):
            if any(value.kind not in ("list", "iterator") for value in level):
                return None
            level = [member for value in level for member in value.members()]
        return level

    def narrow(self, outcome: Outcome) -> Outcome:
        """The reshaped function's outcome, given the function's own outcome on a point's `call`."""
        if not self.streams or outcome.value is None:
            return outcome
        if outcome not in self._narrowed:
            elements = self._elements(outcome.value) or []
            self._narrowed[outcome] = Outcome(outcome.kind, elements[0]) if len(elements) == 1 else WRONG_SHAPE
        return self._narrowed[outcome]

    def claims(self, arguments: Arguments, output: Value) -> list[Claim] | None:
        """What an output says about each point of its input; `None` if it has the wrong shape."""
        if (arguments, output) not in self._claims:
            points, elements = self.points(arguments), self._elements(output)
            fits = points is not None and elements is not None and len(points) == len(elements)
            self._claims[arguments, output] = list(map(Claim, points or (), elements or ())) if fits else None
        return self._claims[arguments, output]
