"""Keeps workers warm and spreads jobs over them."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self

from gate.errors import GateError, SandboxError
from gate.sandbox.job import Job, Program, Reply, Scene
from gate.sandbox.worker import Backend, Worker, WorkerLost

ATTEMPTS = 3
MAX_WORKERS = 16


def cores() -> int:
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(available, MAX_WORKERS)


class Pool:
    """A `Sandbox` with one worker for each core, and one more that runs nothing but submitted code.

    Nothing is started until the first job, so a run with nothing to check needs no engine.
    """

    def __init__(self, connect: Callable[[], Backend], size: int | None = None) -> None:
        self._connect = connect
        self._backend: Backend | GateError | None = None
        self._lanes = {False: ThreadPoolExecutor(size or cores()), True: ThreadPoolExecutor(1)}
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

    def close(self) -> None:
        self._closed = True
        for lane in self._lanes.values():
            lane.shutdown(wait=False, cancel_futures=True)
        if self._backend is not None and not isinstance(self._backend, GateError):
            self._backend.close()

    def _run(self, job: Job) -> Reply:
        for _ in range(ATTEMPTS):
            worker = self._worker()
            try:
                reply = worker.run(job)
            except WorkerLost:
                self._discard(worker)
                continue
            if worker.spoiled:
                self._discard(worker)
            with self._counting:
                self.calls += max(0, len(reply.lines) - 1) + reply.timeout
                self.cpu_seconds += reply.cpu
            return reply
        # Fresh workers start and this job ends each of them: the job is at fault, if a harmless one gets through.
        worker = self._worker()
        try:
            worker.run(Job(Program(Scene(), "", ""), (), job.seconds))
        except WorkerLost as error:
            self._discard(worker)
            raise SandboxError(f"the sandbox keeps failing: {error}") from None
        return Reply(())

    def _worker(self) -> Worker:
        worker: Worker | None = getattr(self._own, "worker", None)
        if worker is None:
            worker = Worker(self._connected().open())
            try:
                worker.start()
            except SandboxError:
                worker.close()
                raise
            self._own.worker = worker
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

    def _discard(self, worker: Worker) -> None:
        self._own.worker = None
        worker.close()
