"""Shares a few threads so that one function's sixty jobs do not hold up another's single one."""

import threading
from collections import deque
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from gate.errors import SandboxError

T = TypeVar("T")


class Turns:
    """The owner with the least work waiting goes next. That keeps its jobs together, so they can share an import."""

    def __init__(self, threads: int) -> None:
        self._threads = ThreadPoolExecutor(threads)
        self._waiting: dict[Hashable, deque[tuple[Callable[[], Any], Future[Any]]]] = {}
        self._changing = threading.Lock()

    def submit(self, owner: Hashable, work: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        with self._changing:
            try:
                self._threads.submit(self._run_next)
            except RuntimeError:
                raise SandboxError("the sandbox is closed") from None
            self._waiting.setdefault(owner, deque()).append((work, future))
        return future

    def close(self) -> None:
        """Cancel the work that has not started, without waiting for the rest."""
        with self._changing:
            self._threads.shutdown(wait=False, cancel_futures=True)
            for queue in self._waiting.values():
                for _, future in queue:
                    future.cancel()

    def _run_next(self) -> None:
        with self._changing:
            owner = min(self._waiting, key=lambda owner: len(self._waiting[owner]))
            work, future = self._waiting[owner].popleft()
            if not self._waiting[owner]:
                del self._waiting[owner]
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work())
            except BaseException as error:
                future.set_exception(error)
