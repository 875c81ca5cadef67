"""Adapts the number of requests in flight to a server's rate limits."""

import contextlib
import threading
import time
from collections.abc import Iterator


class Throttle:
    """Halves the limit when the server pushes back, and raises it by one for each limit's worth of successes."""

    def __init__(self, ceiling: int) -> None:
        self._ceiling = ceiling
        self.limit = float(ceiling)
        self._active = 0
        self._last_cut = 0.0
        self._changed = threading.Condition()

    @contextlib.contextmanager
    def slot(self) -> Iterator[float]:
        """Wait for room. Gives the time at which the request starts."""
        with self._changed:
            self._changed.wait_for(lambda: self._active < int(self.limit))
            self._active += 1
        try:
            yield time.monotonic()
        finally:
            with self._changed:
                self._active -= 1
                self._changed.notify_all()

    def succeeded(self) -> None:
        with self._changed:
            self.limit = min(self._ceiling, self.limit + 1 / self.limit)

    def pushed_back(self, started: float) -> None:
        """A burst that is refused all at once counts once."""
        with self._changed:
            if started >= self._last_cut:
                self.limit = max(1.0, min(self.limit, self._active + 1) / 2)
                self._last_cut = time.monotonic()
