"""A source of replies: the cache first, and the live model for the rest."""

import contextlib
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TYPE_CHECKING, Protocol

from gate import limits
from gate.errors import ModelError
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

    def warm_up(self, prompt: Prompt) -> None:
        """Get ready to answer a prompt, without sending anything."""

    def holds(self, prompt: Prompt) -> bool:
        """Whether a reply to the prompt is stored."""

    def recall(self, prompt: Prompt, index: int) -> str | None:
        """What `remember` stored."""

    def remember(self, prompt: Prompt, index: int, reply: str) -> None:
        """Store a part of a longer reply, as if it had answered `prompt`."""


class Unstored:
    """The part of a `Model` that stores nothing."""

    def warm_up(self, prompt: Prompt) -> None:
        pass

    def holds(self, prompt: Prompt) -> bool:
        return False

    def recall(self, prompt: Prompt, index: int) -> str | None:
        return None

    def remember(self, prompt: Prompt, index: int, reply: str) -> None:
        pass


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

    def _model_for(self, prompt: Prompt) -> str:
        return (self._settings.witness_model if prompt.for_witness else None) or self._settings.model

    def _key(self, prompt: Prompt, index: int) -> str:
        return Cache.key(self._model_for(prompt), prompt.system, prompt.user, index)

    def warm_up(self, prompt: Prompt) -> None:
        if not self.holds(prompt):
            with self._lock, contextlib.suppress(ModelError):
                self._connect()

    def holds(self, prompt: Prompt) -> bool:
        return self._cache.get(self._key(prompt, 0), self._settings.reply_tokens) is not None

    def recall(self, prompt: Prompt, index: int) -> str | None:
        stored = self._cache.get(self._key(prompt, index), self._settings.reply_tokens)
        if stored is not None:
            self._budget.reuse()
        return stored

    def remember(self, prompt: Prompt, index: int, reply: str) -> None:
        self._cache.put(self._key(prompt, index), reply, self._settings.reply_tokens)

    def ask(self, prompt: Prompt, index: int) -> Future[str]:
        model, key = self._model_for(prompt), self._key(prompt, index)
        future: Future[str] = Future()
        with self._lock:
            if key in self._pending:
                return self._pending[key]
            if prompt.cached and (stored := self.recall(prompt, index)) is not None:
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
                if reply is not None and prompt.cached:
                    self.remember(prompt, index, reply)
                future.set_result(reply or "")
            except Exception as error:
                future.set_exception(error)
            with self._lock:
                del self._pending[key]

        self._queue.put(fetch)
        return future

    def _connect(self) -> "Client":
        if self._endpoint.api_key is None and self._endpoint.base_url is None:
            raise ModelError("no API key: set the api-key input or OPENAI_API_KEY", "no-key")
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
