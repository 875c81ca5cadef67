"""Keeps workers warm and spreads jobs over them."""

import functools
import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Self

from gate.errors import GateError, SandboxError
from gate.sandbox.job import Job, Program, Reply, Scene
from gate.sandbox.lane import Lane
from gate.sandbox.recipe import PLAIN, Recipe
from gate.sandbox.turns import Turns
from gate.sandbox.worker import Backend, Worker, WorkerLost

ATTEMPTS = 3
MAX_WORKERS = 16


def cores() -> int:
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(available, MAX_WORKERS)


class Pool:
    """A `Sandbox` with workers for samples and witnesses, and one that runs nothing but submitted code.

    There is up to one of the former for each core, and a spare that keeps a core busy while another waits for the host.
    Nothing is started until the first job, so a run with nothing to check needs no engine. `recipe_of` says what
    a scene needs installed.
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
        sizes = {False: size or cores() + 1, True: 1}
        self._threads = {submitted: Turns(count) for submitted, count in sizes.items()}
        self._lanes = {submitted: Lane(count, self._start) for submitted, count in sizes.items()}
        self._warming: dict[tuple[Recipe, bool], Future[None]] = {}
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
        work = functools.partial(self._run, job, time.monotonic())
        return self._threads[job.program.submitted].submit(job.program.scene, work)

    def warm_up(self, scene: Scene, *, submitted: bool) -> Future[None]:
        recipe, lane = self._recipe_of(scene), self._lanes[submitted]
        if (recipe, submitted) not in self._warming:
            self._warming[recipe, submitted] = self._threads[submitted].submit(
                scene, lambda: lane.give_back(recipe, lane.take(recipe, time.monotonic()))
            )
        return self._warming[recipe, submitted]

    def problems(self, scene: Scene) -> tuple[str, ...]:
        """What should have been installed for a scene, and was not."""
        return self._connected().problems(self._recipe_of(scene))

    def close(self) -> None:
        self._closed = True
        for threads in self._threads.values():
            threads.close()
        if self._backend is not None and not isinstance(self._backend, GateError):
            self._backend.close()

    def _run(self, job: Job, submitted_at: float) -> Reply:
        recipe, lane = self._recipe_of(job.program.scene), self._lanes[job.program.submitted]
        for attempt in range(2 * ATTEMPTS):
            worker = lane.take(recipe, submitted_at, job.program)
            try:
                if attempt >= ATTEMPTS:
                    # A failing engine can end a few workers in a row. The job is blamed only if it goes on ending
                    # workers that have just run a harmless one.
                    _prove(worker, job.seconds)
                reply = worker.run(job)
            except WorkerLost:
                continue
            finally:
                lane.give_back(recipe, worker)
            with self._counting:
                self.calls += max(0, len(reply.lines) - 1) + reply.timeout
                self.cpu_seconds += reply.cpu
            return reply
        return Reply(())

    def _start(self, recipe: Recipe) -> Worker:
        worker = Worker(self._connected().open(recipe))
        try:
            worker.start()
        except SandboxError:
            worker.close()
            raise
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


def _prove(worker: Worker, seconds: float) -> None:
    try:
        worker.run(Job(Program(Scene(), "", ""), (), seconds))
    except WorkerLost as error:
        raise SandboxError(f"the sandbox keeps failing: {error}") from None
