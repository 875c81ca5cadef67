"""Picks the few disputes that are worth a question: one bug, or one open point, may show on hundreds of calls."""

import unicodedata
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence

from gate.bodies.disputes import Dispute
from gate.inputs import as_tree, number_of, places, size_of
from gate.sandbox.outcome import Outcome
from gate.sandbox.values import Arguments, kind_of, magnitude
from gate.triangulation import spread

BATCH = 16
BATCHES = 2
FILLED_TO = 8
OF_EACH_SORT = 3
SIMPLEST = 30
CALL_CHARS = 2000
# How far a dispute's call may be from what a real caller would write, from least to most.
WRITTEN, LIKE_THE_GIVEN, UNLIKE_THE_GIVEN, DOUBTFUL = range(4)


def simplicity(call: Arguments) -> tuple[object, ...]:
    numbers = [abs(number) for _, part in places(as_tree(call)) if (number := number_of(part)) is not None]
    return magnitude(call)[0], sorted(numbers, reverse=True), call


def oddness(dispute: Dispute) -> int:
    if dispute.written:
        return WRITTEN
    if not dispute.entry.strays - {"text", "promise"}:  # Any derived string breaks the habit "text".
        return LIKE_THE_GIVEN
    return DOUBTFUL if dispute.entry.doubtful else UNLIKE_THE_GIVEN


def sort_of(dispute: Dispute) -> Hashable:
    """Disputes of one sort end the same way on each side, such as `IndexError` against a list."""

    def ending(outcome: Outcome) -> Hashable:
        return outcome.errors[:1], outcome.value and outcome.value.kind, bool(outcome.changed)

    return dispute.older, dispute.flaw, ending(dispute.actual), ending(dispute.expected)


def _traits(dispute: Dispute) -> Iterator[Hashable]:
    """What could set a dispute apart from others of its sort: its way through the body, and its arguments' looks."""
    yield from dispute.branches
    yield from dispute.entry.strays
    for index, argument in enumerate(dispute.call):
        for _, part in places(argument.tree):
            yield index, part[1] if kind_of(part) == "step" else kind_of(part)
            if (number := number_of(part)) is not None:
                yield index, "sign", number > 0, number < 0
            elif size_of(part) == 0:
                yield index, "empty"
            elif type(part) is str:
                yield from ((index, unicodedata.category(char)[0], char.isascii()) for char in set(part))


def for_rulings(disputes: Sequence[Dispute]) -> tuple[list[Dispute], list[Dispute]]:
    """The disputes to ask about, and those that are unlike any of them and found no room.

    The most natural calls come first. A later one is picked if it has a trait that no earlier one of its sort has, so
    a ruling on a nonsensical call never stands for a sensible one.
    """
    ordered = sorted(disputes, key=lambda d: (oddness(d), simplicity(d.call)))
    seen: set[Hashable] = set()
    counts: Counter[Hashable] = Counter()
    novel, rest = [], []
    for dispute in ordered:
        sort = sort_of(dispute)
        traits = {(sort, trait) for trait in _traits(dispute)}
        kind = sort, oddness(dispute)
        if counts[kind] < (OF_EACH_SORT if oddness(dispute) <= LIKE_THE_GIVEN else 1) or not traits <= seen:
            novel.append(dispute)
            seen |= traits
            counts[kind] += 1
        else:
            rest.append(dispute)
    too_long = [dispute for dispute in novel if not _fits(dispute)]
    novel = sorted(filter(_fits, novel), key=lambda dispute: dispute.older)  # A new fault matters more.
    picked = novel[:BATCH] + [dispute for dispute in novel[BATCH:] if oddness(dispute) < DOUBTFUL]
    if (room := FILLED_TO - len(picked)) > 1:
        picked += spread([dispute for dispute in rest if _fits(dispute)], room)
    return picked[: BATCHES * BATCH], [*picked[BATCHES * BATCH :], *too_long]


def _fits(dispute: Dispute) -> bool:
    return magnitude(dispute.call)[0] <= CALL_CHARS


def plainest_first(disputes: Sequence[Dispute]) -> list[Dispute]:
    """The order in which witnesses alone are asked: calls that are surely valid first, and the simplest of those."""
    return sorted(disputes, key=lambda d: (d.entry.doubtful or not d.entry.unanimous, simplicity(d.call)))


def for_witnesses(disputes: Sequence[Dispute]) -> list[Dispute]:
    """The simplest disputes, and some of the rest: where several answers are valid, most disputes are harmless."""
    ordered = plainest_first(disputes)
    rest = ordered[SIMPLEST:]
    return [*ordered[:SIMPLEST], *rest[:: len(rest) // (6 * SIMPLEST) + 1]]
