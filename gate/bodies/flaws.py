"""Tells a failure of the body from one that time, memory or the sandbox may have caused."""

from collections.abc import Iterator

from gate.bodies.disputes import Dispute, is_cosmetic
from gate.sandbox.outcome import TIMEOUT, Outcome
from gate.sandbox.values import Arguments
from gate.triangulation.calls import Routine, Runner
from gate.triangulation.habits import as_tree, size_of
from gate.triangulation.mutate import number_of, places

TINY = 5
SMALL_NUMBER = 200
SMALL_SIZE = 12
_FINEST_STEP = 0.001
# In the sandbox a body has no files, no network, little memory and perhaps not all of its packages.
_SURROUNDINGS = frozenset({"ImportError", "OSError", "Unencodable"})
_EXHAUSTION = frozenset({"RecursionError", "MemoryError"})


def runs_on(outcome: Outcome) -> bool:
    """Whether a call ran out of time, stack or memory."""
    return outcome is TIMEOUT or bool(_EXHAUSTION & set(outcome.errors))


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
