"""Small changes to encoded values: to outputs, for probing witnesses, and to inputs, for testing programs."""

import datetime
import decimal
import math
import random
from collections.abc import Iterator, Sequence

from gate.sandbox.guest import trees
from gate.sandbox.guest.trees import Tree
from gate.sandbox.values import Value, alike, kind_of

Place = tuple[int, ...]
PROBES = 6
_PLACES = 400
_LETTERS = ("0123456789", "abcdefghijklmnopqrstuvwxyz", "ABCDEFGHIJKLMNOPQRSTUVWXYZ")
_RESIZABLE = ("list", "set", "frozenset", "dict", "deque", "iterator")


def places(tree: Tree, here: Place = ()) -> Iterator[tuple[Place, Tree]]:
    """Every part of a value. A plain object is one part: changing its state could break its invariants."""
    yield here, tree
    if type(tree) is list and tree[0] != "object":
        for index in range(trees.first_child(tree), min(len(tree), _PLACES)):
            yield from places(tree[index], (*here, index))


def replaced(tree: Tree, place: Place, part: Tree) -> Tree:
    if not place:
        return part
    return [*tree[: place[0]], replaced(tree[place[0]], place[1:], part), *tree[place[0] + 1 :]]


def tidy(tree: Tree) -> Tree:
    """The tree that the value would be encoded as: no repeated member in a set, no repeated key in a dict."""
    if type(tree) is not list:
        return tree
    start = trees.first_child(tree)
    members = [tidy(member) for member in tree[start:]]
    if tree[0] == "dict":
        items = [member for member in members if kind_of(member) == "tuple" and len(member) == 3]
        members = list({trees.dump(item[1]): item for item in items}.values())
    elif tree[0] == "trace":
        members = [member for member in members if kind_of(member) == "step"]
    elif tree[0] in trees.UNORDERED:
        members = [member for _, member in sorted({trees.dump(member): member for member in members}.items())]
    return [*tree[:start], *members]


def number_of(tree: Tree) -> int | float | None:
    kind = kind_of(tree)
    if kind in ("float", "decimal") and "n" not in tree[1].lower() and math.isfinite(number := float(tree[1])):
        return number
    return None if kind != "int" else tree if type(tree) is int else int(tree[1], 16)


def with_number(tree: Tree, number: int | float) -> Tree:
    """`number` in the type that `tree` has."""
    kind = kind_of(tree)
    if kind == "int":
        return trees.integer(int(number))
    return [kind, repr(float(number)) if kind == "float" else str(decimal.Decimal(str(round(number, 6))))]


def _next_letter(char: str, step: int) -> str:
    for letters in _LETTERS:
        if char in letters:
            return letters[(letters.index(char) + step) % len(letters)]
    return "x"


def _nudges(tree: Tree) -> Iterator[Tree]:
    """Values of the same type that differ in one element."""
    kind = kind_of(tree)
    if kind == "bool":
        yield not tree
    elif (number := number_of(tree)) is not None:
        step = 1 if kind == "int" else max(abs(number) / 16, 0.25)
        yield from (with_number(tree, near) for near in (number + step, number - step) if abs(near) < 1e300)
    elif kind == "str" and tree:
        for index in dict.fromkeys((len(tree) - 1, 0, len(tree) // 2)):
            used = [char for char in dict.fromkeys(tree) if char != tree[index]][:1]
            for char in (*used, _next_letter(tree[index], 1), _next_letter(tree[index], -1)):
                yield tree[:index] + char + tree[index + 1 :]
    elif kind == "bytes" and tree[1]:
        yield [kind, tree[1][:-1] + ("1" if tree[1][-1] == "0" else "0")]
    elif kind in ("date", "datetime") and "0002" < tree[1] < "9998":
        for days in (1, -1):
            day = datetime.date.fromisoformat(tree[1][:10]) + datetime.timedelta(days)
            yield [kind, day.isoformat() + tree[1][10:]]
    elif kind == "timedelta":
        days, seconds, micro = tree[1].split()
        yield [kind, f"{days} {(int(seconds) + 1) % 86400} {micro}"]
    elif kind == "list" and len(tree) > 2:
        yield [kind, tree[2], tree[1], *tree[3:]]
        yield [*tree[:-2], tree[-1], tree[-2]]


def probes(output: Value) -> list[Value]:
    """Outputs that differ from `output` in one element, and that an inverse must not trace to the same input."""
    dice = random.Random(str(output))
    parts = list(places(output.tree))
    changed = [
        Value.of(tidy(replaced(output.tree, place, nudge)))
        for place, part in dice.sample(parts, min(len(parts), 2 * PROBES))
        for nudge in _nudges(part)
    ]
    distinct = [value for value in dict.fromkeys(changed) if not alike(value, output)]
    return dice.sample(distinct, min(len(distinct), PROBES))


def variant(tree: Tree, peers: Sequence[Tree], constants: Sequence[float | str], dice: random.Random) -> Tree:
    """A random neighbour of one part of an input. `peers` are what other inputs hold in the same position."""
    kind = kind_of(tree)
    alike_peers = [peer for peer in peers if kind_of(peer) == kind] or [tree]
    options = [dice.choice(peers or [tree]), *_nudges(tree)][:4]
    if (number := number_of(tree)) is not None and abs(number) < 1e300:
        seen = [n for peer in alike_peers if (n := number_of(peer)) is not None and abs(n) < 1e300] or [number]
        numbers = [0, 1, -1, -number, 2 * number, number // 2, dice.randint(int(min(seen)), int(max(seen)))]
        if named := [constant for constant in constants if not isinstance(constant, str)]:
            numbers += [dice.choice(named) + offset for offset in (-1, 0, 0, 1)]
        options += [with_number(tree, choice) for choice in numbers]
    elif kind == "str":
        letters = "".join(alike_peers) or "a"
        words = [constant for constant in constants if isinstance(constant, str)] or [letters[0]]
        at = dice.randint(0, len(tree))
        head, tail = tree[:at], tree[at:]
        options += ["", head, tail, head + tail[1:], head + dice.choice(letters) + tail, head + tail[:1] + tail]
        options += [dice.choice(words), head + dice.choice(words) + tail, tree.swapcase(), tree[::-1]]
        options += ["".join(dice.choices(letters, k=dice.randint(1, 6))), tree + dice.choice(alike_peers)]
    elif kind == "trace":
        options = _other_traces(tree, [step for peer in alike_peers for step in peer[2:]], dice)
    elif kind in _RESIZABLE:
        members, stock = tree[1:], [member for peer in alike_peers for member in peer[1:]]
        at = dice.randint(0, len(members))
        lists: list[list[Tree]] = [[], members[:at], members[:at] + members[at + 1 :], members[::-1]]
        lists.append(members + members[at - 1 : at])
        if stock:
            lists += [[*members[:at], dice.choice(stock), *members[at:]], dice.choices(stock, k=dice.randint(1, 6))]
        options += [[kind, *choice] for choice in (*lists, dice.sample(members, len(members)))]
    return dice.choice(options)


def _other_traces(trace: Tree, steps: Sequence[Tree], dice: random.Random) -> list[Tree]:
    """The trace with a step more or less. Its first step builds the object, and stays."""
    at = dice.randint(2, max(2, len(trace)))
    step, last = (dice.choices(choices, k=1) if choices else [] for choices in (steps, [*steps, *trace[2:]]))
    return [
        [*trace[:at], *step, *trace[at:]],
        [*trace[:at], *trace[at - 1 : at], *trace[at:]] if at > 2 else trace,
        [*trace[:at], *trace[at + 1 :]],
        [*trace[:at], *last],
        [*trace, *last],
    ]


def smaller(tree: Tree) -> Iterator[Tree]:
    """Simpler versions of a value, each with one part reduced."""
    for place, part in places(tree):
        kind, options = kind_of(part), []
        if number := number_of(part):
            half = number // 2 if kind == "int" else round(number / 2)
            numbers = (0, 1, half, -number, number - (1 if number > 0 else -1), round(number))
            options = [with_number(part, n) for n in numbers if (abs(n), n < 0) < (abs(number), number < 0)]
        elif kind == "str" and part:
            options = [part[: len(part) // 2], *(part[:i] + part[i + 1 :] for i in range(min(len(part), 12)))]
        elif kind == "trace":
            options = [part[:i] + part[i + 1 :] for i in range(2, len(part))]
        elif kind in _RESIZABLE and len(part) > 1:
            options = [part[: (len(part) + 1) // 2], *(part[:i] + part[i + 1 :] for i in range(1, min(len(part), 12)))]
        yield from (tidy(replaced(tree, place, option)) for option in options)
