"""What all the given inputs have in common, and so how far a derived input strays from them.

Samples validate unevenly, so their accepting an input does not prove that it is valid. An input that breaks a habit
of which the docstring speaks, and which the samples never enforce, is in doubt and decides nothing.
"""

import itertools
import re
from collections.abc import Iterable, Iterator

from gate.inputs.mutate import number_of
from gate.sandbox.guest import trees
from gate.sandbox.guest.trees import Tree
from gate.sandbox.values import Arguments, Value, kind_of
from gate.source.docstrings import prose

Slot = tuple[int | str, ...]
_SPAN = r"between|range|\d ?(-|to|\.\.) ?\d|index|digit|percent|probabilit|[<≤]|\\le"
_WORDS = {
    "below": rf"{_SPAN}|[>≥]|positive|negative|at least|non-?(empty|zero)|not (be )?empty|natural|greater|one or more",
    "above": rf"{_SPAN}|at most|up to|less than|below|under|no more",
    "sign": r"^(?!.*(?<!non-)(?<!non)(?<!not )negative)",
    "order": r"sorted|ascending|descending|increasing|decreasing|ordered|monoton",
    "distinct": r"distinct|unique|permutation|duplicate|different",
    "parity": r"\beven\b|\bodd\b",
    "relation": rf"{_SPAN}|[>≥]=? ?[a-z]|less|greater|larger|smaller|equal|same|length|size of|square|matrix|grid"
    r"|interval|bound|element of|member|occurs|appears|present",
    "text": r"valid|format|balanced|formed|represent|separated|delimited|consist|only|numeral|expression|binary"
    r"|hex|lower-?case|upper-?case|letters|digits|encoded",
    "promise": r"guarantee|assum|always|exactly one|\bvalid\b|prime|perfect|power of|multiple of|\btree\b|connected",
}
RANGES = frozenset({"below", "above"})


def slot_of(tree: Tree, place: Iterable[int]) -> Slot:
    """A place with the positions inside collections left out, so that all their members share it."""
    slot: list[int | str] = []
    for index in place:
        slot += [tree[1]] if tree[0] == "step" else []
        slot.append("*" if tree[0] in trees.COLLECTIONS and tree[0] != "tuple" else index)
        tree = tree[index]
    return tuple(slot)


def size_of(tree: Tree) -> int | None:
    if type(tree) is str:
        return len(tree)
    return len(tree) - 1 if kind_of(tree) in trees.COLLECTIONS - {"trace"} else None


def _relations(members: list[Tree]) -> Iterator[tuple[str, bool]]:
    for (i, one), (j, other) in itertools.permutations(enumerate(members[:8]), 2):
        first, second, size = number_of(one), number_of(other), size_of(other)
        if first is not None and second is not None:
            yield f"{i}<={j}", first <= second
            yield f"{i}<{j}", first < second
        elif first is not None and size is not None:
            yield f"{i}=len {j}", first == size
            yield f"{i}<len {j}", first < size
            yield f"{i}<=len {j}", first <= size
        elif size is not None and size_of(one) is not None:
            yield f"len {i}=len {j}", size_of(one) == size
        if kind_of(other) in ("list", "set"):
            yield f"{i} in {j}", one in other[1:]


def _observe(tree: Tree, slot: Slot = ()) -> Iterator[tuple[Slot, str, str, bool | float]]:
    """Facts about a value: where, of which family, which, and whether it holds or what it measures."""
    kind = kind_of(tree)
    if (number := number_of(tree)) is not None:
        yield slot, "measure", "value", number
        yield slot, "sign", "", number >= 0
        yield slot, "below", "zero", number != 0
        if kind == "int":
            yield slot, "parity", "even", number % 2 == 0
            yield slot, "parity", "odd", number % 2 == 1
    elif kind in ("date", "datetime"):
        yield slot, "measure", "day", int(tree[1][:10].replace("-", ""))
    if (size := size_of(tree)) is not None:
        yield slot, "measure", "size", size
    if type(tree) is not list or kind == "object":
        return
    slot = (*slot, tree[1]) if kind == "step" else slot  # The arguments of each method have habits of their own.
    start = trees.first_child(tree)
    members = tree[start:]
    uniform = kind in trees.COLLECTIONS and kind != "tuple"
    if not uniform:
        yield from ((slot, "relation", name, holds) for name, holds in _relations(members))
    if kind in ("list", "tuple") and slot:
        keys = [member if (n := number_of(member)) is None else n for member in members]
        if len({isinstance(key, str) for key in keys}) <= 1 and all(isinstance(k, str | int | float) for k in keys):
            yield slot, "order", "up", keys == sorted(keys)
            yield slot, "order", "down", keys == sorted(keys, reverse=True)
        yield slot, "distinct", "", len(set(map(trees.dump, members))) == len(members)
        if all(kind_of(member) == "list" for member in members):
            yield slot, "relation", "rectangular", len(set(map(len, members))) <= 1
            yield slot, "relation", "square", all(len(member) == len(tree) for member in members)
    for index, member in enumerate(members, start):
        yield from _observe(member, (*slot, "*" if uniform else index))


def as_tree(arguments: Arguments) -> Tree:
    return ["tuple", *(value.tree for value in arguments)]


def _texts(tree: Tree) -> Iterator[str]:
    if type(tree) is str:
        yield tree
    elif type(tree) is list:
        for member in tree[trees.first_child(tree) :]:
            yield from _texts(member)


class Habits:
    def __init__(self, inputs: Iterable[Arguments], docstring: str) -> None:
        self._holds: dict[tuple[Slot, str, str], bool] = {}
        self._spans: dict[tuple[Slot, str], tuple[float, float]] = {}
        self._texts: set[str] = set()
        for tree in map(as_tree, inputs):
            self._texts.update(_texts(tree))
            for slot, family, name, fact in _observe(tree):
                if family == "measure":
                    low, high = self._spans.get((slot, name), (fact, fact))
                    self._spans[slot, name] = min(low, fact), max(high, fact)
                else:
                    self._holds[slot, family, name] = self._holds.get((slot, family, name), True) and bool(fact)
        text = prose(docstring)
        self.spoken_of = frozenset(name for name, words in _WORDS.items() if re.search(words, text, re.IGNORECASE))
        self._lengths = [
            (int(found[1]), int(found[2]))
            for (slot, _, name), holds in self._holds.items()
            if holds and not slot and (found := re.fullmatch(r"(\d+)=len (\d+)", name))
        ]

    def repaired(self, tree: Tree) -> Arguments:
        """An argument tuple in which a parameter that always counts another one still does."""
        members = tree[1:]
        for count, of in self._lengths:
            if max(count, of) < len(members) and (size := size_of(members[of])) is not None:
                members[count] = size
        return tuple(map(Value.of, members))

    def broken_by(self, arguments: Arguments) -> frozenset[str]:
        tree = as_tree(arguments)
        broken = {"promise"} & self.spoken_of
        if not self._texts.issuperset(_texts(tree)):
            broken |= {"text"}
        for slot, family, name, fact in _observe(tree):
            if family == "measure":
                low, high = self._spans.get((slot, name), (fact, fact))
                broken |= {"below"} if fact < low else {"above"} if fact > high else set()
            elif not fact and self._holds.get((slot, family, name)):
                broken |= {family}
        return frozenset(broken)
