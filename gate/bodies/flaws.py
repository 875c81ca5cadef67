"""Tells a failure of the body from one that time, memory, the sandbox or an ill-typed call may have caused."""

import re
from collections.abc import Iterator

from gate.bodies.disputes import Dispute, is_cosmetic, runs_on
from gate.inputs import as_tree, number_of, places, size_of
from gate.running import Routine, Runner
from gate.sandbox.outcome import TIMEOUT
from gate.sandbox.spelling import is_default
from gate.sandbox.values import Arguments
from gate.source.functions import Function, outer_type

TINY = 5
SMALL_NUMBER = 200
SMALL_SIZE = 12
_FINEST_STEP = 0.001
# In the sandbox a body has no files, no network, little memory and perhaps not all of its packages.
_SURROUNDINGS = frozenset({"ImportError", "OSError", "Unencodable"})
# For an annotation's outer type, the kinds of plain value that it admits.
_ADMITTED = {
    "int": {"int", "bool"},
    "float": {"float", "int", "bool"},
    "bool": {"bool"},
    "str": {"str"},
    "bytes": {"bytes"},
    "list": {"list"},
    "tuple": {"tuple"},
    "set": {"set"},
    "dict": {"dict"},
    "none": {"NoneType"},
}
_PLAIN_KINDS = frozenset().union(*_ADMITTED.values())


def fits_annotations(function: Function, call: Arguments) -> bool:
    """False if an argument is plainly not of the annotated type, such as `''` for a `list[str]`."""
    for parameter, value in zip(function.parameters, call, strict=False):
        options = [outer_type(part).lower() for part in re.sub(r"\[.*\]", "", parameter.annotation).split(" | ")]
        if value.kind not in _PLAIN_KINDS or is_default(value, parameter.default) or set(options) - _ADMITTED.keys():
            continue
        is_beyond_doubt = parameter.annotation.count("[") < 2 or " | " not in parameter.annotation
        if is_beyond_doubt and not any(value.kind in _ADMITTED[option] for option in options):
            return False
    return True


def flaw_of(dispute: Dispute) -> str | None:
    """The reason to abstain rather than refute, should the docstring side with the samples."""
    actual, expected = dispute.actual, dispute.expected
    if actual is TIMEOUT:
        return "too-slow"
    if actual.value is None:
        surroundings = not actual.errors or runs_on(actual) or _SURROUNDINGS & set(actual.errors)
        return "sandbox-limit" if surroundings else None
    if expected.value and not dispute.only_changes_differ and is_cosmetic(actual.value, expected.value):
        return "type-differs"
    return None


def _measures(call: Arguments) -> Iterator[tuple[bool, float]]:
    """Each number and size in a call, and whether it is a number. One near 0 may be a step, so it counts as large."""
    for place, part in places(as_tree(call)):
        if (number := number_of(part)) is not None:
            yield True, _FINEST_STEP / abs(number) * TINY if 0 < abs(number) < _FINEST_STEP else abs(number)
        elif place and (size := size_of(part)) is not None:
            yield False, size


def _extent(call: Arguments) -> tuple[float, float]:
    """The largest number and the largest size in a call."""
    measures = list(_measures(call))
    numbers = [amount for is_number, amount in measures if is_number]
    sizes = [amount for is_number, amount in measures if not is_number]
    return max(numbers, default=0), max(sizes, default=0)


def never_ends(runner: Runner, body: Routine, call: Arguments) -> bool:
    """Whether the body runs on for ever on a call, and is not merely slow.

    A slow body, such as Fibonacci by plain recursion, answers tiny calls and is slower still on larger ones. So the
    call must be tiny, or small while the body answers one at least as large. Then it gets ample time.
    """
    number, size = _extent(call)
    if number > SMALL_NUMBER or size > SMALL_SIZE:
        return False
    if max(number, size) > TINY:
        answered = (_extent(other) for other, outcome in body.known.items() if outcome.value is not None)
        if not any(n >= number and s >= size and (n, s) != (number, size) for n, s in answered):
            return False
    return runs_on(runner.with_ample_time(body.program, call))
