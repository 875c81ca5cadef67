"""Lets checks be written one call at a time, and runs them in batches with no call made twice.

A check is a generator. It yields the calls that it lacks and is resumed once they have run. `together` advances many
checks in step, so each program gets one job a round however many pairs it is part of.
"""

from collections import Counter
from collections.abc import Collection, Iterable
from typing import TypeVar

from gate import limits
from gate.running.routine import STRIKES, Routine, Task
from gate.running.time_limits import Limit
from gate.sandbox.job import Forecast, Job, Mode, Program, Reply, Sandbox
from gate.sandbox.outcome import DIED, TIMEOUT, TOO_LARGE, Kind, Outcome, read_outcome
from gate.sandbox.values import Arguments

BATCH_CALLS = 2000

T = TypeVar("T")


def _mode(routine: Routine) -> Mode:
    return "value" if routine.program.guarded else routine.program.mode


def _batch(routine: Routine, counts: Counter[Arguments]) -> list[Arguments]:
    """A timeout ends a batch, so the calls that most checks wait for go first."""
    room = BATCH_CALLS if routine.probation is None else routine.probation - routine.finished
    return [call for call, _ in counts.most_common(room)]


def _job(routine: Routine, batch: list[Arguments]) -> Job:
    calls = routine.unmade(batch)
    forecast = routine.take_forecast(calls) if calls else Forecast()
    return Job(routine.program, calls, routine.seconds, routine.warm, forecast)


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

    def routine(self, program: Program, limit: Limit = Limit.SHORT) -> Routine:
        if program not in self._routines:
            self._routines[program] = Routine(program, limit, warm=True)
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
            self._run_round({routine: _batch(routine, counts) for routine, counts in wanted.items()})

    def _run_round(self, batches: dict[Routine, list[Arguments]]) -> None:
        jobs = {routine: _job(routine, calls) for routine, calls in batches.items()}
        futures = {routine: self._sandbox.submit(job) for routine, job in jobs.items() if job.calls}
        for routine, calls in batches.items():
            if routine in futures:
                self._record(routine, jobs[routine], futures.pop(routine).result())
            routine.learn(calls)

    def with_ample_time(self, program: Program, call: Arguments) -> Outcome:
        """One call in a process of its own, to see whether it ends at all."""
        if (program, call) not in self._ample:
            (self._ample[program, call],) = self.run(Routine(program, Limit.AMPLE).ask([call]))
        return self._ample[program, call]

    def start_over(self) -> None:
        for routine in self._routines.values():
            routine.start_over()

    def all(self, tasks: Iterable[Task[T]]) -> list[T]:
        return self.run(together(tasks))

    def _record(self, routine: Routine, job: Job, reply: Reply) -> None:
        routine.spent += reply.spent
        routine.worked += max(0.0, reply.spent - job.seconds) if reply.timeout else reply.spent
        if not reply.lines or reply.lines[0] != b'["ready"]':
            loading = read_outcome(reply.lines[0]) if reply.lines else DIED
            routine.failure = loading if loading.kind is Kind.CRASH else DIED
            return
        lines = reply.lines[1:]
        for index, (call, line) in enumerate(zip((*job.calls, *job.forecast.calls), lines, strict=False)):
            outcome = self._read(routine, line)
            if outcome is DIED or outcome is TOO_LARGE:  # Later lines may be out of step with the calls.
                routine.failure = outcome if index < len(job.calls) else None
                return
            routine.keep(call, outcome)
        if len(lines) < len(job.calls) and reply.timeout:
            routine.keep(job.calls[len(lines)], TIMEOUT)
        elif not lines:
            routine.known[job.calls[0]] = DIED
            routine.failure = DIED if list(routine.known.values()).count(DIED) >= STRIKES else None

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
