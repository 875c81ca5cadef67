"""The two versions of a function in the sandbox."""

import ast
import dataclasses
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from gate.comparison import lines
from gate.comparison.difference import difference
from gate.comparison.scripts import Script
from gate.result import Change
from gate.running import SECONDS, Limit, Observation, Routine, Runner
from gate.sandbox.job import Program, Sandbox, Scene
from gate.sandbox.outcome import TIMEOUT
from gate.sandbox.values import Value
from gate.source.branches import Branch, instrument
from gate.source.functions import Function
from gate.wording import contrast

TIMEOUTS_IN_A_ROUND = 3
SHOWN_CHARS = 160
ENDLESS = f"does not finish in {SECONDS[Limit.LONG]:g} s"

Pair = tuple[Observation | None, Observation | None]


@dataclass(frozen=True)
class Side:
    """One version: as it is, and with hooks that report its branches. `changed` are those that the other one lacks."""

    function: Function
    plain: Program
    hooked: Routine
    branches: tuple[Branch, ...]
    changed: frozenset[int]

    @property
    def changed_lines(self) -> set[int]:
        return {self.branches[index].line for index in self.changed}

    def touched(self, reached: Collection[int]) -> int:
        """How many changed lines have a changed branch among those reached."""
        return len({self.branches[index].line for index in self.changed.intersection(reached)})

    def covered(self, reached: Collection[int]) -> int:
        """How many have all of them there. In `return 1 if rare else 0`, the `1` is a branch of its own."""
        return len(self.changed_lines - {self.branches[index].line for index in self.changed.difference(reached)})


def _header(function: Function) -> list[str]:
    return [ast.dump(node) for node in (function.node.args, *function.node.decorator_list)]


class Sides:
    """`uses` names what changed, where it is a helper or a constant and not the function itself."""

    def __init__(
        self,
        sandbox: Sandbox,
        before: Function,
        after: Function,
        scenes: tuple[Scene, Scene],
        uses: Collection[str] = (),
    ) -> None:
        self._runner = Runner(sandbox)
        hooked = instrument([before]), instrument([after])
        changed = lines.changed_branches(hooked[0].branches, hooked[1].branches)
        sides = []
        for function, scene, measured, own in zip((before, after), scenes, hooked, changed, strict=True):
            # The base runs beside the samples, so the code under review shares no container with it.
            plain = Program(scene, function.module.text, "", "observe", submitted=function is after)
            routine = self._runner.routine(dataclasses.replace(plain, source=measured.source), Limit.SCRIPT)
            own |= lines.branches_using(measured.branches, uses)
            sides.append(Side(function, plain, routine, measured.branches, own))
        self.before, self.after = sides
        self.header_changed = _header(before) != _header(after)

    @property
    def failure(self) -> str | None:
        """Why a side cannot be run at all."""
        for name, side in (("after", self.after), ("before", self.before)):
            if side.hooked.failure and not side.hooked.finished:
                cause = ": ".join([*side.hooked.failure.errors[:1], side.hooked.failure.text])
                return f"the module does not load {name} the change ({cause})"
        return None

    @property
    def is_spent(self) -> bool:
        return any(side.hooked.hopeless or side.hooked.failure for side in (self.before, self.after))

    def start_over(self) -> None:
        """Forget the timeouts so far."""
        self._runner.start_over()

    def observe(self, scripts: Sequence[Script]) -> list[Pair]:
        calls = [(Value.of(script.text),) for script in scripts]
        rows = self._runner.all(side.hooked.ask(calls, TIMEOUTS_IN_A_ROUND) for side in (self.before, self.after))
        return [(Observation.of(one), Observation.of(other)) for one, other in zip(*rows, strict=True)]

    def ran_out_on_one_side(self, script: Script) -> bool:
        call = (Value.of(script.text),)
        outcomes = [side.hooked.known.get(call) for side in (self.before, self.after)]
        return all(outcomes) and outcomes.count(TIMEOUT) == 1

    def _as_written(self, script: Script) -> Pair:
        """What each version shows in a new process; nothing if a second run there shows otherwise."""
        calls = [(Value.of(script.text), Value.of(turn)) for turn in (1, 2)]
        rows = self._runner.all(Routine(side.plain, Limit.LONG).ask(calls) for side in (self.before, self.after))
        (before, before_again), (after, after_again) = ([Observation.of(outcome) for outcome in row] for row in rows)
        return (before, after) if (before, after) == (before_again, after_again) else (None, None)

    def confirm(self, script: Script) -> Change | None:
        """The change that a script shows on the code as it is written, every time."""
        before, after = self._as_written(script)
        if before is None or after is None:
            return None
        found = difference(script, before, after)
        if found and found.lazy:  # Such as a method that was looked at, and gives an iterator.
            return self.confirm(found.showing())
        if found is None or before.text == after.text:
            return None
        # The two may differ only because one ran later, as with `time.gmtime()` or a constant that is drawn at import.
        if self._as_written(script) != (before, after):
            return None
        texts = contrast(before.text, after.text, SHOWN_CHARS)
        return Change(call=script.text, before=texts[0], after=texts[1])

    def confirm_endless(self, script: Script) -> Change | None:
        """The change that a script shows if one version answers it at once, and the other not even with more time."""
        calls = [(Value.of(script.text), Value.of(1))]
        texts = []
        rows = self._runner.all(Routine(side.plain, Limit.LONG).ask(calls) for side in (self.before, self.after))
        for (outcome,) in rows:
            seen = Observation.of(outcome)
            if outcome is not TIMEOUT and (seen is None or seen.early or not seen.is_comparable):
                return None
            texts.append(seen.text[:SHOWN_CHARS] if seen else ENDLESS)
        return Change(call=script.text, before=texts[0], after=texts[1]) if texts.count(ENDLESS) == 1 else None
