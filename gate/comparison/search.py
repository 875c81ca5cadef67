"""Searches for a script on which the two versions differ, led by the changed lines.

Its budget is a number of scripts and its dice are seeded, so a rerun or a busy machine gives the same result.
"""

import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from gate.comparison import lines
from gate.comparison.difference import Difference, difference
from gate.comparison.harvest import Harvest
from gate.comparison.literals import Literals
from gate.comparison.scripts import Script, kinds_in
from gate.comparison.shrinking import simpler
from gate.comparison.sides import Sides
from gate.comparison.stock import Stock
from gate.comparison.writer import Writer
from gate.result import Change, Comparison
from gate.running import Observation
from gate.source.effects import Effect
from gate.source.project import Project

ROUNDS = 4
ROUNDS_IF_UNREACHED = 7
ROUNDS_FOR_A_CALLER = 2
SCRIPTS_IN_A_ROUND = 120
KEPT_OF_A_KIND = 4
SHRINK_ROUNDS = 4
SHRINK_WIDTH = 40
CONFIRMATIONS = 3
FALSE_ALARMS = 9


@dataclass(frozen=True)
class _Parent:
    script: Script
    promise: float


class Search:
    """Attributes:
    change: The plainest difference that was confirmed.
    differing: The scripts on which the versions were seen to differ, the plainest first.
    effect: Something outside its arguments that the new version was seen to use.
    """

    def __init__(self, sides: Sides, project: Project, found: Harvest) -> None:
        before, after = sides.before, sides.after
        self._sides = sides
        self._dice = random.Random(after.function.name)
        near = [c for side in (after, before) for c in lines.constants_on([side.function], side.changed_lines)]
        known = lines.constants_on([after.function, before.function])
        known += lines.literals_in(script.text for script in found.scripts[::4])[:40]
        self._literals = Literals(self._dice, near, known)
        stock = Stock(after.function.module, project, self._literals, self._dice, found.examples)
        self._writer = Writer(after.function, stock, self._literals, self._dice)
        self._harvested = found.scripts
        old, new = (lines.type_tests(side.branches[index] for index in side.changed) for side in (before, after))
        self._types_matter = bool(old | new)
        self._changed_type_tests = old ^ new
        self._tried = {""}
        self._parents: dict[object, list[_Parent]] = {}
        self._agreeing: list[Script] = []
        self._differences: list[Difference] = []
        self._endless: list[Script] = []
        self._unconfirmed: set[str] = set()
        self._calls = 0
        self._reached: tuple[set[int], set[int]] = set(), set()
        self._compared: tuple[set[int], set[int]] = set(), set()
        self.change: Change | None = None
        self.differing: list[Script] = []
        self.effect: Effect | None = None

    def run(self, rounds: int) -> None:
        self.try_written([*self._harvested, *(self._writer.fresh() for _ in range(SCRIPTS_IN_A_ROUND))])
        for turn in range(1, rounds):
            enough = turn >= ROUNDS and self.summary().is_complete
            if self.change or self._sides.is_spent or enough:
                break
            self._vary()
        self._finish()

    @property
    def can_run(self) -> bool:
        return self._sides.failure is None

    def try_written(self, scripts: Iterable[Script]) -> None:
        self._try(scripts)
        self._settle()

    def follow_up(self, scripts: Sequence[Script]) -> None:
        """Try scripts that a model wrote, and one round of their variations."""
        self._sides.start_over()
        self.try_written(scripts)
        if scripts and not self.change and not self._sides.is_spent:
            self.try_written(self._writer.varied(self._dice.choice(scripts)) for _ in range(SCRIPTS_IN_A_ROUND))
        self._finish()

    def _finish(self) -> None:
        """Fall back on a call that one version does not finish, and then on a difference in a message alone."""
        if self._endless and not self.change:
            self.change = self._sides.confirm_endless(min(self._endless, key=lambda each: (len(each.text), each.text)))
        self._endless.clear()
        self._settle(slight_too=True)

    def _vary(self) -> None:
        parents = [parent for kind in self._parents.values() for parent in kind]
        chosen = (
            self._dice.choices(parents, [p.promise for p in parents], k=3 * SCRIPTS_IN_A_ROUND // 4) if parents else []
        )
        scripts = [self._writer.varied(parent.script) for parent in chosen]
        self.try_written([*scripts, *(self._writer.fresh() for _ in range(SCRIPTS_IN_A_ROUND - len(scripts)))])

    def _try(self, scripts: Iterable[Script]) -> None:
        fresh = list({script.text: script for script in scripts if script.text not in self._tried}.values())
        self._tried.update(script.text for script in fresh)
        for script, (before, after) in zip(fresh, self._sides.observe(fresh), strict=True):
            if before is not None and after is not None:
                self._learn(script, before, after)
            elif (seen := before or after) and seen.branches and self._sides.ran_out_on_one_side(script):
                self._endless.append(script)

    def _learn(self, script: Script, before: Observation, after: Observation) -> None:
        if not (before.branches or after.branches):
            if not after.error:  # It builds something, which a further step may call.
                self._keep(("elsewhere", len(self._tried) % 3), _Parent(script, 0.5))
            return
        self._literals.learn(after.constants)
        if not after.early:
            self.effect = self.effect or after.effect
        is_comparable = before.is_comparable and after.is_comparable and not (before.is_mistyped and after.is_mistyped)
        for seen, reached, compared in zip((before, after), self._reached, self._compared, strict=True):
            reached |= seen.branches
            compared |= seen.branches if is_comparable else set()
        if is_comparable:
            self._calls += 1
        touches = self._touches(before, after)
        if found := difference(script, before, after):
            if touches and not self._is_misuse(script, before, after):
                self._differences.append(found)
        elif is_comparable and not after.error:
            self._agreeing.append(script)
        promise = 1.0
        for is_good in (touches, not after.error, before.private != after.private, not script.guessed):
            promise *= 3 if is_good else 1
        kind = before.branches, after.branches, after.error, before.private != after.private
        self._keep(kind, _Parent(script, promise if is_comparable else 0.5))

    def _is_misuse(self, script: Script, before: Observation, after: Observation) -> bool:
        """Whether one side only trips over a type that was guessed, as `layer.items()` does over `[]`.

        That is the point, though, of a change that adds or drops a test of types, or of `None` where that is passed.
        """
        if not script.guessed or not (before.is_mistyped or after.is_mistyped):
            return False
        return not any(word != "None" or word in script.text for word in self._changed_type_tests)

    def _keep(self, kind: object, parent: _Parent) -> None:
        kept = self._parents.setdefault(kind, [])
        if len(kept) < KEPT_OF_A_KIND:
            kept.append(parent)
        elif self._dice.random() < 0.2:
            kept[self._dice.randrange(KEPT_OF_A_KIND)] = parent

    def _touches(self, before: Observation, after: Observation) -> bool:
        """Whether a script ran a changed line. After a change of a default or a decorator, any call does."""
        old, new = self._sides.before.changed, self._sides.after.changed
        return bool(old & before.branches or new & after.branches) or self._sides.header_changed or not (old or new)

    def _credible(self) -> list[Difference]:
        """The differences on arguments that the function is meant for.

        A type that was guessed counts once the two versions have agreed on some call with the same types. Otherwise
        `xs[::-1]` for `list(reversed(xs))` would be reported for a string, in a function that only ever gets lists.
        """
        doubtful = (
            not self._types_matter and self._agreeing and any(found.script.guessed for found in self._differences)
        )
        accepted = {kind for script in self._agreeing for kind in kinds_in(script)} if doubtful else None
        return [
            found
            for found in self._differences
            if accepted is None or not found.script.guessed or accepted.issuperset(kinds_in(found.script))
        ]

    def _settle(self, *, slight_too: bool = False) -> None:
        """Shrink and confirm the plainest differences. One in a message alone waits for the end of the search."""
        if self.change:
            return
        found = [d for d in self._credible() if (slight_too or not d.slight) and d.script.text not in self._unconfirmed]
        found.sort(key=lambda each: each.order)
        for each in found[: min(CONFIRMATIONS, FALSE_ALARMS - len(self._unconfirmed))]:
            if confirmed := self._sides.confirm(each.showing()):
                smallest = self._shrunk(each)
                plainer = None if smallest is each else self._sides.confirm(smallest.showing())
                self.change = plainer or confirmed
                self.differing = [(smallest if plainer else each).script, *(other.script for other in found)]
                return
            self._unconfirmed.add(each.script.text)

    def _shrunk(self, found: Difference) -> Difference:
        for _ in range(SHRINK_ROUNDS):
            options = [script for script in dict.fromkeys(simpler(found.script)) if script.text]
            options = sorted(options, key=lambda script: len(script.text))[:SHRINK_WIDTH]
            smaller = [
                each
                for script, (before, after) in zip(options, self._sides.observe(options), strict=True)
                if before and after and not (before.is_mistyped or after.is_mistyped) and self._touches(before, after)
                if (each := difference(script, before, after)) and each.order < found.order
            ]
            if not smaller:
                break
            found = min(smaller, key=lambda each: each.order)
        return found

    def summary(self) -> Comparison:
        before, after = self._sides.before, self._sides.after
        return Comparison(
            calls=self._calls,
            changed_lines=len(before.changed_lines) + len(after.changed_lines),
            compared_lines=before.covered(self._compared[0]) + after.covered(self._compared[1]),
            reached_lines=before.touched(self._reached[0]) + after.touched(self._reached[1]),
            obstacle=self._sides.failure or (self.effect.detail if self.effect and not self._calls else None),
        )
