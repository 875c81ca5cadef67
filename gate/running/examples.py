"""Holds programs to the `>>>` examples, which are the author's own word."""

import ast
import dataclasses
import re
from collections.abc import Iterator, Sequence

from gate.running.programs import Sample
from gate.running.routine import Routine, Task
from gate.running.time_limits import Limit
from gate.running.workbench import Workbench
from gate.sandbox.job import Program
from gate.sandbox.outcome import Kind, Outcome
from gate.sandbox.values import Arguments, Value, alike
from gate.source import docstrings
from gate.source.examples import Example, examples_of
from gate.source.nodes import walk
from gate.source.outputs import is_output, shows, shows_reordered
from gate.source.project import Import

# The example, or the sandbox, may be at fault for these.
_NOT_THE_CODE = frozenset({"NameError", "ImportError", "SyntaxError", "OSError", "MemoryError", "Unencodable"})


@dataclasses.dataclass(frozen=True)
class Miss:
    """A failed example. `steps` are it and those that prepare for it; `older` means that the base fails it alike."""

    example: Example
    outcome: Outcome
    steps: tuple[Arguments, ...] = ()
    older: bool = False


def _steps(examples: Sequence[Example]) -> list[Arguments]:
    """Each step carries its position, so that a repeated step runs again."""
    return [(Value.of(example.source), Value.of(at)) for at, example in enumerate(examples)]


def _same(first: Outcome, second: Outcome) -> bool:
    if first.errors or second.errors:
        return first.errors[:1] == second.errors[:1]
    if first.value is not None and second.value is not None:
        return first.value.key == second.value.key
    return first.kind is second.kind and first.text == second.text


class ExampleCheck:
    def __init__(self, bench: Workbench) -> None:
        function = bench.function
        self._bench = bench
        self._examples = bench.examples
        self._steps = _steps(self._examples)
        self._expected = bench.values([example.expected or "..." for example in self._examples])
        self._met: set[int] = set()
        self._any_order = docstrings.allows_any_order(function.docstring)
        self._any_answer = docstrings.allows_a_choice(function.docstring)
        # Under the project's runner these names are conftest.py's, and not the module's.
        bindings = function.module.bindings
        self._shadowed = {
            name for name in bench.doctests.injected if name in bindings and not isinstance(bindings[name][-1], Import)
        }

    def inputs(self) -> list[str]:
        return [example.arguments for example in self._examples if example.arguments and not example.raises]

    def _session(self, program: Program, steps: Sequence[Arguments], *, afresh: bool = False) -> Task[list[Outcome]]:
        program = dataclasses.replace(program, mode="example")
        routine = Routine(program, Limit.LONG) if afresh else self._bench.runner.routine(program, Limit.LONG)
        return routine.ask(steps)

    def _meets(self, index: int, outcomes: Sequence[Outcome]) -> bool:
        example, expected, outcome = self._examples[index], self._expected[index], outcomes[index]
        if outcome.kind is not Kind.VALUE:
            return example.raises in outcome.errors
        if example.raises and example.binds:
            return False
        if expected is not None and outcome.value is not None and alike(expected, outcome.value):
            return True
        shows_set = "{" in example.want and ":" not in example.want
        if (self._any_order or shows_set) and shows_reordered(example.want, outcome.text):
            return True
        # xdoctest lets the output of several steps be written after the last of them.
        first = index
        while first and not self._examples[first - 1].want:
            first -= 1
        together = "".join(each.text for each in outcomes[first : index + 1])
        return any(shows(example.want, shown, example.flags) for shown in (outcome.text, together))

    def _tests_function(self, index: int) -> bool:
        """Whether the step calls the function, or looks at what a call before it left."""
        example, earlier = self._examples[index], self._examples[:index]
        calls = [step for step in earlier if step.mentions and not step.want]
        stored = {name for step in calls for name in re.findall(r"(?m)^(\w+) = ", step.source)}
        return example.mentions or bool(stored & example.names) or (bool(calls) and calls[-1] is earlier[-1])

    def _is_failure(self, index: int, outcome: Outcome) -> bool:
        """Whether a step that is not met shows a fault of the program."""
        example, expected = self._examples[index], self._expected[index]
        raised = bool(outcome.errors) and not _NOT_THE_CODE & set(outcome.errors)
        if not example.binds or not (self._tests_function(index) or index in self._met):
            return False
        if not example.want:
            return example.source.startswith("assert ") and "AssertionError" in outcome.errors and not self._any_answer
        if outcome.kind is not Kind.VALUE:
            return raised and (expected is not None or bool(example.raises) or index in self._met)
        if example.raises:
            return True
        if self._any_answer and example.want not in ("True", "False"):
            return False
        # Expected text such as "a list of names" may be prose. It counts if it looks like output or is printed.
        if index in self._met or (expected is not None and outcome.value is not None):
            return True
        printed_word = example.source.startswith("print(") and example.want.isalnum() and outcome.text.strip().isalnum()
        return printed_word or is_output(example.want, outcome.text)

    def _failures(self, outcomes: Sequence[Outcome]) -> Iterator[int]:
        for index, (example, outcome) in enumerate(zip(self._examples, outcomes, strict=True)):
            if example.names & self._shadowed:
                return
            if self._meets(index, outcomes):
                continue
            if self._is_failure(index, outcome):
                yield index
            ran = example.only_calls and not (example.binds and _NOT_THE_CODE & set(outcome.errors))
            if outcome.kind is not Kind.VALUE and not ran:
                return  # The step could not run, so the later ones show nothing.

    def passing(self, samples: Sequence[Sample]) -> list[Sample]:
        if not self._examples:
            return list(samples)
        sessions = self._bench.runner.all(self._session(sample.routine.program, self._steps) for sample in samples)
        for outcomes in sessions:
            self._met |= {index for index in range(len(outcomes)) if self._meets(index, outcomes)}
        return [e for e, outcomes in zip(samples, sessions, strict=True) if not list(self._failures(outcomes))]

    def _outcomes(self, body: Sample, *, afresh: bool = False) -> list[Outcome]:
        return self._bench.runner.run(self._session(body.routine.program, self._steps, afresh=afresh))

    def _follows_hashes(self, index: int, outcome: Outcome) -> bool:
        """Whether the body differs only in an order that it takes from a set, and that the docstring does not fix."""
        function = self._bench.function
        uses_set = any(
            isinstance(node, ast.Set | ast.SetComp) or (isinstance(node, ast.Name) and node.id in ("set", "frozenset"))
            for statement in function.body
            for node in walk(statement)
        )
        reordered = shows_reordered(self._examples[index].want, outcome.text)
        return uses_set and reordered and not docstrings.speaks_of_order(function.docstring)

    def _on_base(self) -> list[tuple[Example, Outcome]]:
        bench = self._bench
        if bench.base_program is None or bench.before is None:
            return []
        examples = examples_of(bench.before, bench.doctests.flags)
        outcomes = bench.runner.run(self._session(bench.base_program, _steps(examples)))
        return list(zip(examples, outcomes, strict=True))

    def misses(self, body: Sample) -> list[Miss]:
        """The examples that the body fails twice over, and would under the project's own runner. New ones are first."""
        outcomes = self._outcomes(body)
        failed = [index for index in self._failures(outcomes) if not self._follows_hashes(index, outcomes[index])]
        if not failed or self._bench.doctests.unlike:
            return []
        again, on_base = set(self._failures(self._outcomes(body, afresh=True))), self._on_base()
        found = []
        for index in (index for index in failed if index in again):
            example, outcome = self._examples[index], outcomes[index]
            steps = [self._steps[at] for at in range(index) if not self._examples[at].want]
            older = any(
                _spelling(earlier) == _spelling(example) and _same(before, outcome) for earlier, before in on_base
            )
            found.append(Miss(example, outcome, (*steps, self._steps[index]), older))
        return sorted(found, key=lambda miss: miss.older)

    def unmet(self, body: Sample) -> str | None:
        """An example that the body does not meet although it should or a sample does, whatever the cause."""
        outcomes = self._outcomes(body)
        unmet = [
            i for i in self._met if self._examples[i].want and not self._meets(i, outcomes) and not self._any_answer
        ]
        index = min([*unmet, *self._failures(outcomes)], default=None)
        if index is None:
            return None
        return "; ".join(filter(None, [self._examples[index].source, self._bench.doctests.unlike]))


def _spelling(example: Example) -> str:
    """The same for an example that a formatter has only respaced or requoted."""
    return re.sub(r"\s", "", f"{example.source}->{example.want}").replace('"', "'")
