"""Lets checks be written one call at a time, and runs them in batches with no call made twice.

A check is a generator. It yields the calls that it lacks and is resumed once they have run. `together` advances many
checks in step, so each program gets one job a round however many pairs it is part of.
"""

from collections import Counter
from collections.abc import Collection, Generator, Iterable, Sequence
from typing import TypeVar

from gate import limits
from gate.sandbox.job import Job, Mode, Program, Reply, Sandbox
from gate.sandbox.outcome import DIED, TIMEOUT, TOO_LARGE, Kind, Outcome, read_outcome
from gate.sandbox.values import Arguments

LEAST_SECONDS = 0.03
SHORT_SECONDS = 0.1
TRIAL_SECONDS = 0.5
LONG_SECONDS = 2.0
AMPLE_SECONDS = 10.0
PROGRAM_SECONDS = 40.0
BATCH_CALLS = 2000
SPARE_CALLS = 400
PROBATION_CALLS = 6
PROMISING_CALLS = 3
_STRIKES = 3

T = TypeVar("T")
Task = Generator[list[tuple["Routine", list[Arguments]]], None, T]


class Routine:
    """A program and the outcomes known for it. Unless it is `warm`, each batch imports the module anew."""

    def __init__(self, program: Program, *, patient: bool = False, warm: bool = False) -> None:
        self.program = program
        self.warm = warm
        self._always_patient = patient
        self.known: dict[Arguments, Outcome] = {}
        self._earlier: dict[Arguments, Outcome] = {}
        self._overran: dict[Arguments, float] = {}
        self._expected: Sequence[Arguments] = ()
        self.failure: Outcome | None = None
        self.size = 0
        self.start_over()

    def start_over(self) -> None:
        """Know nothing, as at the start of a replay. Earlier outcomes are kept only to spare the sandbox a call."""
        self._earlier.update((call, outcome) for call, outcome in self.known.items() if outcome is not TIMEOUT)
        self.known = {}
        self._limit = LONG_SECONDS if self._always_patient else SHORT_SECONDS
        self.finished = self.timeouts = 0
        self.spent = self.worked = 0.0
        self.helpful = False
        self.probation: int | None = None

    def note(self, call: Arguments, outcome: Outcome) -> None:
        self.known[call] = outcome
        if outcome is TIMEOUT:
            self.timeouts += 1
            self._overran[call] = max(self._limit, self._overran.get(call, 0))
        else:
            self.finished += 1

    def expect(self, calls: Sequence[Arguments]) -> None:
        """Name calls that will probably be asked for. If they are quick, they run with the next batch."""
        self._expected = calls

    def take_expected(self, batch: Collection[Arguments]) -> list[Arguments]:
        expected, self._expected = self._expected, ()
        made = {*batch, *self.known, *self._earlier, *self._overran} if expected else set()
        return [call for call in dict.fromkeys(expected) if call not in made]

    def keep(self, call: Arguments, outcome: Outcome) -> None:
        """An outcome that nobody has asked for yet. It is not known, and sways nothing, until somebody does."""
        self._earlier[call] = outcome

    def recall(self, calls: Sequence[Arguments]) -> list[Arguments]:
        """Take over earlier outcomes, up to the first timeout as a batch would. Returns the calls left to make."""
        missing: list[Arguments] = []
        for call in calls:
            if self._overran.get(call, 0) >= self._limit:
                if not missing:
                    self.note(call, TIMEOUT)
                break
            if call in self._earlier:
                self.note(call, self._earlier.pop(call))
            else:
                missing.append(call)
        return missing

    @property
    def seconds(self) -> float:
        """The time limit for its next calls.

        A program that never ends on one input usually has many such. So after one timeout, a call gets no longer than
        all the finished ones took together, which is plenty for a program that is merely slow.
        """
        if not self.timeouts:
            return self._limit
        return min(self._limit, max(LEAST_SECONDS, self._limit / 10, self.worked))

    @property
    def hopeless(self) -> bool:
        """It has wasted so much time that further calls are taken to be timeouts."""
        if self.spent > PROGRAM_SECONDS or (self.probation is not None and self.finished >= self.probation):
            return True
        if self._limit == TRIAL_SECONDS and not self.finished:
            return self.timeouts > 0
        return self.timeouts >= _STRIKES + min(self.finished // 2, 4 * _STRIKES)

    @property
    def _deserved(self) -> float:
        """The long limit is for a witness that has borne something out, and a sample that answers small inputs."""
        is_promising = self.helpful and self.finished if self.program.extra else self.finished >= PROMISING_CALLS
        return LONG_SECONDS if is_promising else TRIAL_SECONDS

    @property
    def may_have_more_time(self) -> bool:
        return self.timeouts > 0 and self._limit < self._deserved

    def allow_more_time(self) -> None:
        """A witness that has borne nothing out gets a few more calls to do so, and no more."""
        self._limit, self.timeouts = self._deserved, 0
        if self.program.extra and not self.helpful:
            self.probation = self.finished + PROBATION_CALLS
        self.known = {call: outcome for call, outcome in self.known.items() if outcome is not TIMEOUT}

    def proved_helpful(self) -> None:
        self.helpful, self.probation = True, None

    def ask(self, calls: Sequence[Arguments], patience: int = 1) -> Task[list[Outcome]]:
        """The outcome of each call. After `patience` timeouts, the calls not yet made count as timeouts too."""
        while True:
            found = list(map(self.known.get, calls))
            if all(found) or self.failure or self.hopeless or found.count(TIMEOUT) >= patience:
                return [outcome or self.failure or TIMEOUT for outcome in found]
            yield [(self, [call for call, outcome in zip(calls, found, strict=True) if outcome is None])]

    def afresh(self) -> "Routine":
        """The same program with nothing remembered, to see whether a result repeats."""
        return Routine(self.program, patient=True)


def _mode(routine: Routine) -> Mode:
    return "value" if routine.program.guarded else routine.program.mode


def together(tasks: Iterable[Task[T]]) -> Task[list[T]]:
    """Advance tasks in step. `tasks` is read at once, so a generator expression cannot see a later loop variable."""
    return _in_step(dict(enumerate(tasks)))


def _in_step(waiting: dict[int, Task[T]]) -> Task[list[T]]:
    results: dict[int, T] = {}
    while waiting:
        needs = []
        for index, task in list(waiting.items()):
            try:
                needs += next(task)
            except StopIteration as done:
                results[index] = done.value
                del waiting[index]
        if needs:
            yield needs
    return [results[index] for index in range(len(results))]


class Runner:
    """Runs the tasks of one function."""

    def __init__(self, sandbox: Sandbox, documented: Collection[str] = ()) -> None:
        self._sandbox = sandbox
        self._documented = documented
        self._routines: dict[Program, Routine] = {}
        self._outcomes: dict[tuple[bytes, str], Outcome] = {}
        self._ample: dict[tuple[Program, Arguments], Outcome] = {}
        self._size = 0

    def routine(self, program: Program, *, patient: bool = False) -> Routine:
        if program not in self._routines:
            self._routines[program] = Routine(program, patient=patient, warm=True)
        return self._routines[program]

    def run(self, task: Task[T]) -> T:
        while True:
            try:
                needs = next(task)
            except StopIteration as done:
                result: T = done.value
                return result
            wanted: dict[Routine, Counter[Arguments]] = {}
            for routine, calls in needs:
                wanted.setdefault(routine, Counter()).update(dict.fromkeys(calls, 1).keys())
            jobs = {routine: self._job(routine, counts) for routine, counts in wanted.items()}
            futures = {routine: self._sandbox.submit(job) for routine, job in jobs.items() if job.calls}
            for routine in list(futures):
                self._record(routine, jobs[routine], futures.pop(routine).result())

    def with_ample_time(self, program: Program, call: Arguments) -> Outcome:
        """One call in a process of its own, to see whether it ends at all."""
        if (program, call) not in self._ample:
            routine = Routine(program, patient=True)
            job = Job(program, [call], AMPLE_SECONDS)
            self._record(routine, job, self._sandbox.submit(job).result())
            self._ample[program, call] = routine.known.get(call, DIED)
        return self._ample[program, call]

    def start_over(self) -> None:
        for routine in self._routines.values():
            routine.start_over()

    def all(self, tasks: Iterable[Task[T]]) -> list[T]:
        return self.run(together(tasks))

    @staticmethod
    def _job(routine: Routine, counts: Counter[Arguments]) -> Job:
        """A timeout ends a batch, so the calls that most checks wait for go first."""
        room = BATCH_CALLS if routine.probation is None else routine.probation - routine.finished
        calls = routine.recall([call for call, _ in counts.most_common(room)])
        spare = routine.take_expected(calls)[:SPARE_CALLS] if calls else []
        return Job(routine.program, calls, routine.seconds, routine.warm, spare)

    def _record(self, routine: Routine, job: Job, reply: Reply) -> None:
        calls = job.calls
        routine.spent += reply.spent
        routine.worked += max(0.0, reply.spent - job.seconds) if reply.timeout else reply.spent
        if not reply.lines or reply.lines[0] != b'["ready"]':
            loading = read_outcome(reply.lines[0]) if reply.lines else DIED
            routine.failure = loading if loading.kind is Kind.CRASH else DIED
            return
        lines = reply.lines[1 : len(calls) + 1]
        for call, line in zip(calls, lines, strict=False):
            outcome = self._read(routine, line)
            if outcome is DIED or outcome is TOO_LARGE:  # Later lines may be out of step with the calls.
                routine.failure = outcome
                return
            routine.note(call, outcome)
        for call, line in zip(job.spare, reply.lines[len(calls) + 1 :], strict=False):
            outcome = self._read(routine, line)
            if outcome is DIED or outcome is TOO_LARGE:
                break
            routine.keep(call, outcome)
        if len(lines) < len(calls) and reply.timeout:
            routine.note(calls[len(lines)], TIMEOUT)
        elif not lines:
            routine.known[calls[0]] = DIED
            routine.failure = DIED if list(routine.known.values()).count(DIED) >= _STRIKES else None

    def _read(self, routine: Routine, line: bytes) -> Outcome:
        mode = _mode(routine)
        if known := self._outcomes.get((line, mode)):
            return known
        routine.size += len(line)
        if routine.size > limits.RESULT_BYTES_PER_PROGRAM or self._size > limits.RESULT_BYTES_PER_FUNCTION:
            return TOO_LARGE
        self._size += len(line)
        outcome = self._outcomes[line, mode] = read_outcome(line, mode, self._documented)
        return outcome
