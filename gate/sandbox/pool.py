"""Keeps workers warm and spreads jobs over them."""

import contextlib
import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self

from gate.errors import GateError, SandboxError
from gate.sandbox.job import Job, Program, Reply, Scene
from gate.sandbox.recipe import PLAIN, Recipe
from gate.sandbox.worker import Backend, Worker, WorkerLost

ATTEMPTS = 3
MAX_WORKERS = 16
WARMED_WORKERS = 4
WARM_ENVIRONMENTS = 3


def cores() -> int:
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(available, MAX_WORKERS)


class Pool:
    """A `Sandbox` with one worker for each core, and one more that runs nothing but submitted code.

    Nothing is started until the first job, so a run with nothing to check needs no engine. `recipe_of` says what
    a scene needs installed; in a monorepo, each core keeps a worker for each of its last few recipes.
    """

    def __init__(
        self,
        connect: Callable[[], Backend],
        size: int | None = None,
        recipe_of: Callable[[Scene], Recipe] = lambda scene: PLAIN,
    ) -> None:
        self._recipe_of = recipe_of
        self._connect = connect
        self._backend: Backend | GateError | None = None
        self._size = size or cores()
        self._lanes = {False: ThreadPoolExecutor(self._size), True: ThreadPoolExecutor(1)}
        self._warmed: set[tuple[Recipe, bool]] = set()
        self._own = threading.local()
        self._connecting = threading.Lock()
        self._counting = threading.Lock()
        self._closed = False
        self.calls = 0
        self.cpu_seconds = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def submit(self, job: Job) -> Future[Reply]:
        try:
            return self._lanes[job.program.submitted].submit(self._run, job)
        except RuntimeError:
            raise SandboxError("the sandbox is closed") from None

    def warm_up(self, scene: Scene, *, submitted: bool) -> None:
        recipe = self._recipe_of(scene)
        for lane in {False, submitted}:
            if (recipe, lane) not in self._warmed:
                self._warmed.add((recipe, lane))
                count = 1 if lane else min(self._size, WARMED_WORKERS)
                meeting = threading.Barrier(count)
                with contextlib.suppress(RuntimeError):  # The pool is closed.
                    for _ in range(count):
                        self._lanes[lane].submit(self._start, recipe, meeting)

    def _start(self, recipe: Recipe, meeting: threading.Barrier) -> None:
        """The meeting makes sure that each thread takes one of these. A failure is left for a job to meet again."""
        with contextlib.suppress(threading.BrokenBarrierError, GateError):
            meeting.wait(0.05)
            self._worker(recipe)

    def problems(self, scene: Scene) -> tuple[str, ...]:
        """What should have been installed for a scene, and was not."""
        return self._connected().problems(self._recipe_of(scene))

    def close(self) -> None:
        self._closed = True
        for lane in self._lanes.values():
            lane.shutdown(wait=False, cancel_futures=True)
        if self._backend is not None and not isinstance(self._backend, GateError):
            self._backend.close()

    def _run(self, job: Job) -> Reply:
        recipe = self._recipe_of(job.program.scene)
        for attempt in range(2 * ATTEMPTS):
            worker = self._worker(recipe)
            if attempt >= ATTEMPTS:
                # A failing engine can end a few workers in a row. The job is blamed only if it goes on ending
                # workers that have just run a harmless one.
                self._prove(worker, recipe, job.seconds)
            try:
                reply = worker.run(job)
            except WorkerLost:
                self._discard(recipe)
                continue
            if worker.spoiled:
                self._discard(recipe)
            with self._counting:
                self.calls += max(0, len(reply.lines) - 1) + reply.timeout
                self.cpu_seconds += reply.cpu
            return reply
        return Reply(())

    def _prove(self, worker: Worker, recipe: Recipe, seconds: float) -> None:
        try:
            worker.run(Job(Program(Scene(), "", ""), (), seconds))
        except WorkerLost as error:
            self._discard(recipe)
            raise SandboxError(f"the sandbox keeps failing: {error}") from None

    @property
    def _workers(self) -> dict[Recipe, Worker]:
        """The calling thread's workers, the one that was used last at the end."""
        workers: dict[Recipe, Worker] = vars(self._own).setdefault("workers", {})
        return workers

    def _worker(self, recipe: Recipe) -> Worker:
        worker = self._workers.pop(recipe, None)
        if worker is None:
            if len(self._workers) >= WARM_ENVIRONMENTS:
                self._discard(next(iter(self._workers)))
            worker = Worker(self._connected().open(recipe))
            try:
                worker.start()
            except SandboxError:
                worker.close()
                raise
        self._workers[recipe] = worker
        return worker

    def _connected(self) -> Backend:
        with self._connecting:
            if self._backend is None and not self._closed:
                try:
                    self._backend = self._connect()
                except GateError as error:
                    self._backend = error
            if isinstance(self._backend, GateError):
                raise self._backend
            if self._closed or self._backend is None:
                raise SandboxError("the sandbox is closed")
            return self._backend

    def _discard(self, recipe: Recipe) -> None:
        self._workers.pop(recipe).close()
