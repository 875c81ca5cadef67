"""Hears the samples of a case under every view. The body under review has no part in this."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property

from gate.case import Case, View
from gate.sandbox.job import Mode
from gate.sandbox.outcome import Kind, Outcome
from gate.sandbox.values import Arguments, same
from gate.source import docstrings
from gate.triangulation import consensus
from gate.triangulation.calls import Routine
from gate.triangulation.consensus import Support
from gate.triangulation.construction import Construction
from gate.triangulation.derive import Deriver, Input, constants_in
from gate.triangulation.examples import Examiner
from gate.triangulation.levers import Levers
from gate.triangulation.logic import Truth
from gate.triangulation.parties import Entrant, Jury, Opinion, Witness, weight
from gate.triangulation.subject import Subject
from gate.triangulation.trial import Trial

SPLITTING_INPUTS = 24
OTHER_INPUTS = 48
PROPOSALS = 40
FIRST_WAVE = 2
_MODES: dict[str, Mode] = {"fwd-inv": "value", "fwd-gen": "cases"}


def agree(first: Outcome, second: Outcome) -> bool:
    """Whether two calls ended the same way."""
    if first.value is None or second.value is None:
        return first.kind is second.kind and first.errors[:1] == second.errors[:1]
    return same(first.value, second.value)


class Hearing:
    """Attributes:
    drawn: Every sample that could be spliced in.
    entrants: Those that also meet the docstring's examples and exceptions.
    pool: Every valid input, given or derived.
    inputs: Those of the pool that the witnesses were asked about.
    """

    def __init__(self, case: Case, subject: Subject, levers: Levers) -> None:
        self.case = case
        self.subject = subject
        self.levers = levers
        self.runner = subject.runner
        self.runner.start_over()
        self.examiner = Examiner(subject)
        self.given = subject.inputs([*case.inputs, *self.examiner.inputs()])
        self.drawn = subject.entrants(case.candidates)
        self.entrants = self._raising_as_documented(self.examiner.passing(self.drawn))
        self.echoes = 0
        self.inexact = docstrings.allows_several_answers(subject.function.docstring)
        self.trials = [self._trial(view) for view in case.views if view.inverses.samples and self.given]
        self.runner.all(trial.hear(self.entrants) for trial in self.trials)
        self._give_more_time()
        self.pool: list[Input] = []
        self.inputs: list[Input] = []
        if survivors := [e for e in self.entrants if any(trial.agreeing(e) for trial in self.trials)]:
            self._press(survivors)
        self.supports = consensus.supports(self.trials, self.entrants)
        self.leader = consensus.leader_of(self.supports, levers.quorum)

    def table(self, entrants: Sequence[Entrant], calls: Sequence[Arguments]) -> dict[Entrant, list[Outcome]]:
        return dict(zip(entrants, self.runner.all(entrant.run(calls, 2) for entrant in entrants), strict=True))

    @cached_property
    def running(self) -> list[Entrant]:
        """The entrants that return a value on some given input."""
        rows = self.runner.all(entrant.run(self.given) for entrant in self.entrants)
        return [e for e, row in zip(self.entrants, rows, strict=True) if any(o.kind is Kind.VALUE for o in row)]

    @cached_property
    def opinions(self) -> list[Opinion]:
        """What the running samples make of each given input."""
        return self.runner.run(Jury(self.running).opinions(self.given))

    @cached_property
    def deriver(self) -> Deriver:
        valid = [arguments for arguments, opinion in zip(self.given, self.opinions, strict=True) if opinion.valid]
        return Deriver(valid, self.subject.function.docstring)

    def _raising_as_documented(self, entrants: list[Entrant]) -> list[Entrant]:
        """No witness speaks of exceptions, so the samples are held to what most of them raise."""
        if not self.subject.documented:
            return entrants
        table = self.table(entrants, self.given)
        kept = set(entrants)
        for index in range(len(self.given)):
            votes: Counter[tuple[str, ...]] = Counter()
            for entrant, row in table.items():
                if row[index].kind in (Kind.VALUE, Kind.DOCUMENTED):
                    votes[row[index].errors[:1]] += entrant.weight
            if len(votes) > 1 or (votes and () not in votes):
                usual = max(votes, key=lambda error: (votes[error], error))
                if usual and 2 * votes[usual] >= weight(entrants):
                    kept -= {entrant for entrant, row in table.items() if row[index].errors[:1] != usual}
                elif not usual:
                    kept -= {entrant for entrant, row in table.items() if row[index].kind is Kind.DOCUMENTED}
        return [entrant for entrant in entrants if entrant in kept]

    def _trial(self, view: View) -> Trial:
        inverses, echoes = self.subject.witnesses(view.inverses, _MODES.get(view.method, "set"))
        if self.levers.echo:
            self.echoes += weight(echoes)
        else:
            inverses += echoes
        if view.method == "fwd-gen":
            defaults = self.subject.values(
                [parameter.default or "..." for parameter in self.subject.function.parameters]
            )
            return Construction(view, inverses, self.levers, defaults)
        enumerators = self.subject.witnesses(view.enumerators, "set", enumerates=True)[0] if view.enumerators else []
        questions = [
            value.members() for value in self.subject.values(view.inverses.inputs) if value and value.kind == "tuple"
        ]
        return Trial(
            view, self.given, inverses, enumerators, self.levers, sorted(questions), several_answers=self.inexact
        )

    def _give_more_time(self) -> None:
        """Raise the time budget of programs that could still change the verdict, for as long as that helps."""
        wave = FIRST_WAVE
        while slow := self._could_matter()[:wave]:
            before = [routine.finished for routine in slow]
            for routine in slow:
                routine.allow_more_time()
            self.runner.all(trial.hear(self.entrants) for trial in self.trials)
            if all(routine.timeouts and routine.finished == count for routine, count in zip(slow, before, strict=True)):
                return
            wave = 2 * wave if any(not routine.timeouts for routine in slow) else wave - 1

    def _could_matter(self) -> list[Routine]:
        leader = consensus.leader_of(consensus.supports(self.trials, self.entrants), self.levers.quorum)
        settled = {*leader.programs, *leader.witnesses} if leader else set()
        for trial in self.trials if leader else ():
            settled.update(*(trial.agreeing(program) for program in self.entrants if program in settled))
        hope: Counter[Routine] = Counter()
        for trial in self.trials:
            rows: list[tuple[Entrant | Witness, dict[Witness, Truth]]] = [
                *trial.rulings.items(),
                *trial.matches.items(),
            ]
            for party, rulings in rows:
                open_pairs = {w: truth for w, truth in rulings.items() if truth in (Truth.TRUE, Truth.SLOW)}
                if party in settled or weight(open_pairs.keys() - settled) < self.levers.quorum:
                    continue
                for witness, truth in open_pairs.items():
                    if truth is Truth.SLOW and witness not in settled:
                        hope.update({party.routine: party.weight * witness.weight})
                        hope.update({witness.routine: party.weight * witness.weight})
        slow = [routine for routine in hope if routine.timeouts and not routine.patient]
        return sorted(slow, key=lambda routine: (-routine.finished, -hope[routine], routine.program.extra))

    def _press(self, survivors: list[Entrant]) -> None:
        derived: list[Arguments] = []
        if self.levers.inputs:
            code = [node for entrant in survivors if entrant.spliced for node in entrant.spliced.node.body[1:]]
            derived = self.deriver.inputs(constants_in(self.subject.function.docstring, code))
            proposed = [call for trial in self.trials for call in trial.proposals() if call not in self.given]
            derived = [*derived, *proposed[:: len(proposed) // PROPOSALS + 1]]
        self.pool = self.runner.run(self.deriver.vet([*self.given, *derived], Jury(survivors)))
        position = {arguments: index for index, arguments in enumerate(derived)}
        others = [entry for entry in self.pool if not entry.given and not entry.doubtful]
        others.sort(key=lambda entry: position.get(entry.arguments, 0))  # The boundaries come first.
        half = OTHER_INPUTS // 2
        chosen = {entry for entry in self.pool if entry.given}
        chosen.update(self._splitting(survivors), others[:half], others[half :: len(others) // half + 1])
        # Most samples may reject an input that is valid after all. One that is borne out there is the better choice.
        accepted = {entry.arguments for entry in self.pool}
        chosen.update(Input(call, doubtful=True) for call in self.given if call not in accepted)
        self.inputs = sorted(chosen, key=lambda entry: entry.order)
        self.runner.all(trial.press(survivors, self.inputs) for trial in self.trials)

    def _splitting(self, survivors: list[Entrant]) -> list[Input]:
        """Derived inputs on which the programs differ: one for each way that they divide, before a second for any."""
        rows = self.table(survivors, [entry.arguments for entry in self.pool]).values()
        ways: dict[tuple[bool, ...], list[Input]] = defaultdict(list)
        for entry, *column in zip(self.pool, *rows, strict=True):
            way = tuple(agree(column[0], outcome) for outcome in column)
            if not entry.given and not all(way):
                ways[way].append(entry)
        turns = itertools.zip_longest(*(sorted(group, key=lambda entry: entry.doubtful) for group in ways.values()))
        return [entry for turn in turns for entry in turn if entry][:SPLITTING_INPUTS]

    def difference(self, first: Entrant, second: Entrant, inputs: Sequence[Input]) -> Arguments | None:
        """The smallest of the inputs on which both return a value, and not the same one."""
        calls = [entry.arguments for entry in inputs if not entry.doubtful]
        rows = self.table([first, second], calls)
        pairs = zip(calls, rows[first], rows[second], strict=True)
        return next((call for call, one, other in pairs if one.value and other.value and not agree(one, other)), None)

    def rival(
        self, leader: Support, chosen: Entrant, inputs: Sequence[Input], *, slight: bool = False
    ) -> Support | None:
        """A class with real support, or if `slight` with any, by whose account the chosen program is wrong."""
        for other in self.supports if self.levers.conflict else ():
            if chosen in other.programs or not (
                other.rivals(leader) or (slight and other.witnesses - leader.witnesses)
            ):
                continue
            if other.trial.cascade:
                rulings = other.trial.rulings.get(chosen, {})
                if any(w.enumerates and rulings.get(w, Truth.TRUE).contradicts for w in other.witnesses):
                    return other
            elif leader.trial.cascade and set(other.programs) & set(leader.programs):
                continue  # Its programs give other answers that the enumerators allow.
            elif self.difference(chosen, other.programs[0], inputs) is not None:
                return other
        return None
