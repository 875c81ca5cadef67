"""What the samples do on the given inputs, before any witness is asked."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from gate.case import Case
from gate.inputs import Deriver, Input, Vetting
from gate.lazy import cached_property
from gate.running import ExampleCheck, Runner, Sample, Vote, Voters, Workbench, agree, weight
from gate.sandbox.outcome import Kind, Outcome
from gate.sandbox.values import Arguments
from gate.source import docstrings
from gate.triangulation import Levers


@dataclass(frozen=True, eq=False)
class Runs:
    """Attributes:
    given: The inputs that the model and the examples give, smallest first.
    drawn: Every sample that could be spliced in.
    samples: Those that also meet the docstring's examples and exceptions.
    """

    case: Case
    bench: Workbench
    levers: Levers
    examples: ExampleCheck
    given: Sequence[Arguments]
    drawn: Sequence[Sample]
    samples: Sequence[Sample]

    @property
    def runner(self) -> Runner:
        return self.bench.runner

    @cached_property
    def allows_several_answers(self) -> bool:
        return docstrings.allows_several_answers(self.bench.function.docstring)

    def table(self, programs: Sequence[Sample], calls: Sequence[Arguments]) -> dict[Sample, list[Outcome]]:
        return dict(zip(programs, self.runner.all(program.run(calls, 2) for program in programs), strict=True))

    @cached_property
    def running(self) -> list[Sample]:
        """The samples that return a value on some given input."""
        rows = self.runner.all(sample.run(self.given) for sample in self.samples)
        return [s for s, row in zip(self.samples, rows, strict=True) if any(o.kind is Kind.VALUE for o in row)]

    @cached_property
    def votes(self) -> list[Vote]:
        """Whether the running samples take each given input to be valid."""
        return self.runner.run(Voters(self.running).votes(self.given))

    @cached_property
    def valid(self) -> list[Arguments]:
        """The given inputs that the samples accept."""
        return [arguments for arguments, vote in zip(self.given, self.votes, strict=True) if vote.valid]

    @cached_property
    def deriver(self) -> Deriver:
        return Deriver(self.valid, self.bench.function.docstring)

    @property
    def vetting(self) -> Vetting:
        """One that has learnt nothing yet."""
        return Vetting(frozenset(self.valid), self.deriver.habits)

    @property
    def has_one_answer(self) -> bool:
        """Neither the docstring's wording nor the model's plan says that an input may have several."""
        return not self.allows_several_answers and (self.case.traits is None or self.case.traits.exact)

    def difference(self, first: Sample, second: Sample, inputs: Sequence[Input]) -> Arguments | None:
        """The smallest of the inputs on which both return a value, and not the same one."""
        calls = [entry.arguments for entry in inputs if not entry.doubtful]
        rows = self.table([first, second], calls)
        pairs = zip(calls, rows[first], rows[second], strict=True)
        return next((call for call, one, other in pairs if one.value and other.value and not agree(one, other)), None)


def run_samples(case: Case, bench: Workbench, levers: Levers) -> Runs:
    bench.runner.start_over()
    examples = ExampleCheck(bench)
    given = bench.inputs([*case.inputs, *examples.inputs()])
    drawn = bench.samples(case.candidates)
    runs = Runs(case, bench, levers, examples, given, drawn, examples.passing(drawn))
    if not bench.documented:
        return runs
    table = runs.table(runs.samples, given)
    columns = ({sample: row[index] for sample, row in table.items()} for index in range(len(given)))
    dropped = {sample for column in columns for sample in _raising_otherwise(column)}
    return replace(runs, samples=[sample for sample in runs.samples if sample not in dropped])


def _raising_otherwise(outcomes: Mapping[Sample, Outcome]) -> list[Sample]:
    """No witness speaks of exceptions, so on each input the samples are held to what most of them do."""
    endings: Counter[tuple[str, ...]] = Counter()
    for sample, outcome in outcomes.items():
        if outcome.kind in (Kind.VALUE, Kind.DOCUMENTED):
            endings[outcome.errors[:1]] += sample.weight
    usual = max(endings, key=lambda error: (endings[error], error), default=())
    if not usual:
        return [sample for sample, outcome in outcomes.items() if outcome.kind is Kind.DOCUMENTED]
    if 2 * endings[usual] < weight(outcomes):
        return []
    return [sample for sample, outcome in outcomes.items() if outcome.errors[:1] != usual]
