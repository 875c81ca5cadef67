"""Shares a few threads fairly, so that one function's sixty jobs do not hold up another's single one."""

import threading
from collections import deque
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from gate.errors import SandboxError

T = TypeVar("T")


class Turns:
    """Each owner's work starts in the order in which it came, and the owners take turns."""

    def __init__(self, threads: int) -> None:
        self._threads = ThreadPoolExecutor(threads)
        self._waiting: dict[Hashable, deque[tuple[Callable[[], Any], Future[Any]]]] = {}  # The next owner is first.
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
            owner = next(iter(self._waiting))
            queue = self._waiting.pop(owner)
            work, future = queue.popleft()
            if queue:
                self._waiting[owner] = queue
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work())
            except BaseException as error:
                future.set_exception(error)
