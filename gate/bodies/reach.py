"""Measures which branches of a body some calls reach, and searches for calls that reach the others."""

import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from gate.inputs import as_tree, number_of, places, replaced, size_of, tidy, with_number
from gate.running import Runner
from gate.sandbox.guest.trees import Tree
from gate.sandbox.job import Program
from gate.sandbox.outcome import Outcome
from gate.sandbox.values import Arguments, Value, kind_of, magnitude
from gate.source.branches import Branch, Instrumented

ROUNDS = 4
SEEDS = 4
AIMED_CALLS = 300
RANDOM_CALLS = 120
KEPT_FOR_A_BRANCH = 12
CALLS_FOR_A_BRANCH = 4
_LONGEST = 200

Constant = float | str
# Makes random neighbours of some calls, using some constants: `(calls, constants, how many)`.
Neighbours = Callable[[Sequence[Arguments], Sequence[Constant], int], list[Arguments]]


@dataclass(frozen=True)
class Path:
    """What one call ran through.

    Attributes:
        operands: The numbers of the operands that it compared.
        constants: Their values.
        gaps: For each two numbers that it compared, how far apart they were.
    """

    branches: frozenset[int] = frozenset()
    operands: frozenset[int] = frozenset()
    constants: tuple[Constant, ...] = ()
    gaps: tuple[float, ...] = ()


def _path(outcome: Outcome) -> Path:
    match outcome.value and outcome.value.tree:
        case ["tuple", ["list", *branches], ["dict", *items]]:
            operands = {key: _constants(value) for _, key, value in items if type(key) is int}
        case _:
            return Path()
    gaps = [
        right - left
        for key, values in operands.items()
        for left, right in zip(values, operands.get(key + 1, ()), strict=False)
        if not isinstance(left, str) and not isinstance(right, str)
    ]
    constants = dict.fromkeys(value for values in operands.values() for value in values)
    reached = frozenset(branch for branch in branches if type(branch) is int)
    return Path(reached, frozenset(operands), tuple(constants), tuple(dict.fromkeys(gaps)))


def _constants(tree: Tree) -> list[Constant]:
    found = (part if type(part) is str else number_of(part) for _, part in places(tree))
    return [
        constant for constant in found if isinstance(constant, str) or (constant is not None and abs(constant) < 1e12)
    ]


def _aimed(seed: Arguments, path: Path) -> Iterator[Tree]:
    """Changes that could tip a comparison: a number moved by the gap, or a value or a length taken from it."""
    tree = as_tree(seed)
    words = [constant for constant in path.constants if isinstance(constant, str)]
    numbers = [constant for constant in path.constants if not isinstance(constant, str)]
    for place, part in list(places(tree))[1:12]:
        options: list[Tree] = []
        if (number := number_of(part)) is not None and abs(number) < 1e12:
            targets = [*numbers, *(number + sign * gap for gap in path.gaps for sign in (1, -1))]
            options = [with_number(part, target + offset) for target in targets for offset in (0, 1, -1)]
        elif type(part) is str:
            options = [text for word in words for text in (word, word + part, part + word)]
        if size_of(part) and kind_of(part) in ("str", "list"):
            sizes = [int(n) + offset for n in numbers for offset in (0, 1) if 0 <= n < _LONGEST]
            options += [(part * n)[:n] if type(part) is str else ["list", *(part[1:] * n)[:n]] for n in sizes]
        yield from (tidy(replaced(tree, place, option)) for option in options)


class Reach:
    """Runs an instrumented copy of a body, in the body's own container."""

    def __init__(self, runner: Runner, program: Program, instrumented: Instrumented) -> None:
        self.branches: tuple[Branch, ...] = instrumented.branches
        self.ordinary = frozenset(index for index, branch in enumerate(self.branches) if branch.ordinary)
        self._runner = runner
        self._routine = runner.routine(replace(program, source=instrumented.source, mode="reach"))
        self._paths: dict[Arguments, Path] = {}

    def paths(self, calls: Iterable[Arguments]) -> dict[Arguments, Path]:
        """A call that times out reaches nothing."""
        calls = list(calls)
        missing = [call for call in calls if call not in self._paths]
        self._paths.update(zip(missing, map(_path, self._runner.run(self._routine.ask(missing, 6))), strict=True))
        return {call: self._paths[call] for call in calls}

    def of(self, calls: Iterable[Arguments]) -> frozenset[int]:
        return frozenset().union(*(path.branches for path in self.paths(calls).values()))

    def reaching(self, branches: Iterable[int], calls: Iterable[Arguments], most: int) -> list[Arguments]:
        """For each branch, the first `most` of the calls that reach it."""
        paths = self.paths(calls)
        each = ([call for call, path in paths.items() if branch in path.branches] for branch in sorted(branches))
        return list(dict.fromkeys(call for found in each for call in found[:most]))

    def search(
        self,
        calls: Sequence[Arguments],
        wanted: Iterable[int],
        neighbours: Neighbours,
        valid: Callable[[list[Arguments]], list[Arguments]],
    ) -> list[Arguments]:
        """Calls that reach `wanted` branches which `calls` do not. The search goes on until `valid` keeps one."""
        known, wanted = list(calls), set(wanted)
        found: list[Arguments] = []
        nearer: list[Arguments] = []
        for turn in range(ROUNDS):
            missing = wanted - self.of(known)
            if not missing or not known:
                break
            seeds = self._seeds(known, missing) | self.paths(nearer)
            aimed = list(dict.fromkeys(tuple(map(Value.of, t[1:])) for s, p in seeds.items() for t in _aimed(s, p)))
            aimed = random.Random(turn).sample(aimed, min(len(aimed), AIMED_CALLS))
            constants = list(dict.fromkeys(constant for path in seeds.values() for constant in path.constants))
            tried = {*aimed, *neighbours(list(seeds), constants, RANDOM_CALLS * (turn + 1))} - {*known, *found}
            paths = self.paths(sorted(tried, key=magnitude))
            fresh: dict[Arguments, None] = {}
            for branch in sorted(missing):
                reaching = [call for call, path in paths.items() if branch in path.branches]
                fresh.update(dict.fromkeys(reaching[:: len(reaching) // KEPT_FOR_A_BRANCH + 1]))
            # In `a and b`, a call that gets as far as `b` reaches no new branch, but is a step towards one.
            compared = frozenset().union(*(path.operands for path in self.paths([*known, *nearer]).values()))
            nearer += [call for call, path in paths.items() if path.operands - compared][:SEEDS]
            found += fresh
            known += valid(list(fresh))
        return found

    def _seeds(self, calls: Sequence[Arguments], missing: set[int]) -> dict[Arguments, Path]:
        """Some calls that come as far as each missing branch."""
        paths = self.paths(calls)
        seeds: dict[Arguments, Path] = {}
        for branch in sorted(missing):
            after = self.branches[branch].after
            near = [call for call, path in paths.items() if after is None or after in path.branches]
            seeds.update((call, paths[call]) for call in near[:: len(near) // SEEDS + 1])
        return seeds
