"""Inputs beyond the model's list. They are seeded by the given inputs, so a replay derives the same ones."""

import ast
import contextlib
import random
import re
from collections.abc import Iterable, Sequence

from gate.inputs.habits import Habits, Slot, as_tree, slot_of
from gate.inputs.mutate import number_of, places, replaced, tidy, variant, with_number
from gate.sandbox.guest.trees import Tree
from gate.sandbox.values import Arguments, magnitude
from gate.source.nodes import walk

BOUNDARY_INPUTS = 90
RANDOM_INPUTS = 90
LARGEST_CONSTANT = 10**6
_CONSTANTS = 24
_INPUT_CHARS = 2000

Constant = float | str


def constants_in(docstring: str, code: Iterable[ast.AST]) -> list[Constant]:
    """The numbers and short strings of a docstring, then of some code."""
    found: list[Constant] = []
    for text in re.findall(r"(?<![\w.])-?\d[\d_]{0,12}(?:,\d{3})*(?:\.\d+)?", docstring):
        with contextlib.suppress(ValueError):
            found.append(float(text.replace(",", "")))
    found += [word for _, word in re.findall(r"""(?<!\w)(["'`])([^"'`\n]{1,12})\1""", docstring)]
    literals = (node.value for tree in code for node in walk(tree) if isinstance(node, ast.Constant))
    found += sorted({v for v in literals if type(v) is int or type(v) is float or type(v) is str}, key=_plainness)
    usable = (c for c in found if (0 < len(c) <= 12 if isinstance(c, str) else abs(c) <= LARGEST_CONSTANT))
    return list(dict.fromkeys(usable))[:_CONSTANTS]


def _plainness(constant: object) -> tuple[bool, bool, str]:
    small = isinstance(constant, int | float) and abs(constant) <= 2
    return isinstance(constant, str), small, hex(constant) if isinstance(constant, int) else repr(constant)


class Deriver:
    def __init__(self, given: Sequence[Arguments], docstring: str) -> None:
        self.habits = Habits(given, docstring)
        self._given = frozenset(given)
        self._seed = repr(sorted(given))
        self._trees = [as_tree(a) for a in sorted(given, key=magnitude) if magnitude(a)[0] <= _INPUT_CHARS]
        self._peers: dict[Slot, list[Tree]] = {}
        for tree in self._trees:
            for place, part in places(tree):
                self._peers.setdefault(slot_of(tree, place), []).append(part)

    def inputs(self, constants: Sequence[Constant]) -> list[Arguments]:
        """Boundaries around the constants, then random changes to the given inputs."""
        if not self._trees:
            return []
        dice = random.Random(self._seed)
        boundaries = self._fresh(self._boundaries(constants, dice))[:BOUNDARY_INPUTS]
        changed = self._fresh(self._changed(self._trees, constants, dice) for _ in range(2 * RANDOM_INPUTS))
        return list(dict.fromkeys(boundaries + changed[:RANDOM_INPUTS]))

    def neighbours(self, calls: Sequence[Arguments], constants: Sequence[Constant], count: int) -> list[Arguments]:
        """About `count` random changes to some calls."""
        trees = [as_tree(call) for call in sorted(calls, key=magnitude) if magnitude(call)[0] <= _INPUT_CHARS]
        dice = random.Random(f"{self._seed} {count}")
        return self._fresh(self._changed(trees, constants, dice) for _ in range(count if trees else 0))

    def _fresh(self, trees: Iterable[Tree]) -> list[Arguments]:
        made = dict.fromkeys(self.habits.repaired(tidy(tree)) for tree in trees)
        return [arguments for arguments in made if arguments not in self._given]

    def _boundaries(self, constants: Sequence[Constant], dice: random.Random) -> Iterable[Tree]:
        numbers = [constant for constant in constants if not isinstance(constant, str)]
        for offset in (0, 1, -1):
            for number in (*numbers, 0):
                tree = dice.choice(self._trees)
                for place, part in list(places(tree))[1:8]:
                    if number_of(part) is not None:
                        yield replaced(tree, place, with_number(part, number + offset))
                    elif len(place) == 1 and 0 <= (size := int(number + offset)) <= 64:
                        if type(part) is str:
                            yield replaced(tree, place, (part * size)[:size])
                        elif type(part) is list and part[0] == "list":
                            yield replaced(tree, place, ["list", *(part[1:] * size)[:size]])

    def _changed(self, trees: Sequence[Tree], constants: Sequence[Constant], dice: random.Random) -> Tree:
        tree = dice.choice(trees)
        for _ in range(dice.choice((1, 1, 2, 3))):
            parts = list(places(tree))[1:]
            if not parts:
                break
            top = [entry for entry in parts if len(entry[0]) == 1]
            place, part = dice.choice(dice.choice((top, parts)))
            tree = replaced(tree, place, variant(part, self._peers.get(slot_of(tree, place), ()), constants, dice))
        return tree
