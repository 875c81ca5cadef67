"""A source of replies: the cache first, and the live model for the rest."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TYPE_CHECKING, Protocol

from gate import limits
from gate.sampling.budget import Budget
from gate.sampling.cache import Cache
from gate.sampling.prompts import Prompt
from gate.settings import Endpoint, Settings

if TYPE_CHECKING:
    from gate.sampling.client import Client

CACHE_BYTES = 512 * limits.MIB


class Model(Protocol):
    def ask(self, prompt: Prompt, index: int) -> Future[str]:
        """The reply numbered `index` to a prompt: empty if it was lost, `ModelError` if the server failed."""


class LiveModel:
    """Asks for each reply once. No key is needed until a reply is missing from the cache."""

    def __init__(self, endpoint: Endpoint, settings: Settings, budget: Budget, cache: Cache) -> None:
        self._endpoint = endpoint
        self._settings = settings
        self._budget = budget
        self._cache = cache
        self._started = Cache.now()
        self._client: Client | None = None
        self._lock = threading.Lock()
        self._pending: dict[str, Future[str]] = {}
        self._queue: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._threads = 0

    def ask(self, prompt: Prompt, index: int) -> Future[str]:
        model = (self._settings.witness_model if prompt.for_witness else None) or self._settings.model
        key = Cache.key(model, prompt.system, prompt.user, index)
        future: Future[str] = Future()
        with self._lock:
            if key in self._pending:
                return self._pending[key]
            if (stored := self._cache.get(key, self._settings.reply_tokens)) is not None:
                self._budget.reuse()
                future.set_result(stored)
                return future
            client = self._connect()
            self._pending[key] = future
            if self._threads < min(len(self._pending), self._settings.concurrency):
                self._threads += 1
                threading.Thread(target=self._work, daemon=True).start()  # A hung request must not hold up the exit.

        def fetch() -> None:
            try:
                reply = client.complete(model, prompt.system, prompt.user)
                if reply is not None:
                    self._cache.put(key, reply, self._settings.reply_tokens)
                future.set_result(reply or "")
            except Exception as error:
                future.set_exception(error)
            with self._lock:
                del self._pending[key]

        self._queue.put(fetch)
        return future

    def _connect(self) -> "Client":
        if self._client is None:
            from gate.sampling.client import Client  # The SDK takes half a second to import.

            self._client = Client(self._endpoint, self._settings, self._budget)
        return self._client

    def _work(self) -> None:
        while task := self._queue.get():
            task()

    def close(self) -> None:
        if self._client:
            self._client.close()
            self._cache.prune(CACHE_BYTES, used_since=self._started)  # Only a run that asked can have added to it.
        for _ in range(self._threads):
            self._queue.put(None)
