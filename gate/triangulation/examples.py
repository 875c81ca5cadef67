"""Holds programs to the `>>>` examples, which are the author's own word."""

import dataclasses
from collections.abc import Sequence

from gate.sandbox.outcome import Kind, Outcome
from gate.sandbox.values import Value, alike
from gate.source.examples import Example, shows
from gate.triangulation.calls import Routine, Task
from gate.triangulation.parties import Entrant
from gate.triangulation.subject import Subject

# The example, or the sandbox, may be at fault for these.
_NOT_THE_CODE = frozenset({"NameError", "ImportError", "SyntaxError", "OSError", "MemoryError", "Unencodable"})


@dataclasses.dataclass(frozen=True)
class Miss:
    example: Example
    outcome: Outcome


class Examiner:
    def __init__(self, subject: Subject) -> None:
        self._subject = subject
        self._examples = subject.examples
        # Each step carries its position, so that a repeated step runs again.
        self._steps = [(Value.of(example.source), Value.of(at)) for at, example in enumerate(self._examples)]
        self._expected = subject.values([example.expected or "..." for example in self._examples])
        self._met: set[int] = set()

    def inputs(self) -> list[str]:
        return [example.arguments for example in self._examples if example.arguments and not example.raises]

    def _session(self, entrant: Entrant, *, afresh: bool = False) -> Task[list[Outcome]]:
        program = dataclasses.replace(entrant.routine.program, mode="example")
        routine = Routine(program, patient=True) if afresh else self._subject.runner.routine(program, patient=True)
        return routine.ask(self._steps)

    def _meets(self, index: int, outcome: Outcome) -> bool:
        example, expected = self._examples[index], self._expected[index]
        if example.raises:
            return example.raises in outcome.errors
        if outcome.kind is not Kind.VALUE:
            return False
        by_value = expected is not None and outcome.value is not None and alike(expected, outcome.value)
        return by_value or shows(example.want, outcome.text)

    def _miss(self, outcomes: Sequence[Outcome]) -> Miss | None:
        for index, (example, outcome) in enumerate(zip(self._examples, outcomes, strict=True)):
            if outcome.kind is not Kind.VALUE and not example.raises and not example.mentions:
                return None  # The preparation failed, so the later steps show nothing.
            if not example.want or self._meets(index, outcome):
                continue
            comparable = outcome.value is not None and self._expected[index] is not None
            raised = outcome.kind is not Kind.VALUE and bool(outcome.errors) and not _NOT_THE_CODE & set(outcome.errors)
            # Text that is not a value may be prose. It binds once some program has shown exactly that.
            binding = self._expected[index] is not None or bool(example.raises) or index in self._met
            if example.raises or index in self._met:
                comparable = outcome.kind is Kind.VALUE
            if binding and (comparable or raised) and (self._tests_function(index) or index in self._met):
                return Miss(example, outcome)
        return None

    def _tests_function(self, index: int) -> bool:
        example = self._examples[index]
        return example.mentions or (
            index > 0 and self._examples[index - 1].mentions and not self._examples[index - 1].want
        )

    def passing(self, entrants: Sequence[Entrant]) -> list[Entrant]:
        if not self._examples:
            return list(entrants)
        sessions = self._subject.runner.all(map(self._session, entrants))
        for outcomes in sessions:
            self._met |= {index for index, outcome in enumerate(outcomes) if self._meets(index, outcome)}
        return [entrant for entrant, outcomes in zip(entrants, sessions, strict=True) if not self._miss(outcomes)]

    def miss(self, body: Entrant) -> Miss | None:
        """The first example that the body fails, twice over."""
        run = self._subject.runner.run
        first = self._miss(run(self._session(body))) if self._examples else None
        again = first and self._miss(run(self._session(body, afresh=True)))
        return first if first and again and again.example == first.example else None

    def unmet(self, body: Entrant) -> Example | None:
        """An example that a sample meets and the body does not, whatever the cause."""
        outcomes = self._subject.runner.run(self._session(body)) if self._examples else []
        unmet = (i for i in sorted(self._met) if self._examples[i].want and not self._meets(i, outcomes[i]))
        return next((self._examples[index] for index in unmet), None)
