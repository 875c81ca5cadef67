"""The workers that one kind of job shares."""

import threading
import time
from collections import Counter
from collections.abc import Callable

from gate.sandbox.job import Program
from gate.sandbox.recipe import Recipe
from gate.sandbox.worker import Worker

# About what starting a container takes. A job that waits less than this for a busy worker is better off waiting.
PATIENCE_SECONDS = 0.4
WARM_ENVIRONMENTS = 3


class Lane:
    """Starts workers as the jobs need them. In a monorepo it keeps those of the last few recipes.

    At most `size` threads may use it at once, so no recipe gets more workers than that.
    """

    def __init__(self, size: int, start: Callable[[Recipe], Worker]) -> None:
        self._room = size * WARM_ENVIRONMENTS
        self._start = start
        self._idle: list[tuple[Recipe, Worker]] = []  # The one that was used last is at the end.
        self._busy: Counter[Recipe] = Counter()
        self._changed = threading.Condition()

    def take(self, recipe: Recipe, waiting_since: float, program: Program | None = None) -> Worker:
        """An idle worker, by choice one that has imported the program's module; or else a new one."""
        with self._changed:
            self._changed.wait_for(
                lambda: not self._busy[recipe] or any(own == recipe for own, _ in self._idle),
                waiting_since + PATIENCE_SECONDS - time.monotonic(),
            )
            self._busy[recipe] += 1
            if idle := [worker for own, worker in reversed(self._idle) if own == recipe]:
                chosen = next((worker for worker in idle if program and worker.has_imported(program)), idle[0])
                self._idle.remove((recipe, chosen))
                return chosen
            oldest = self._idle.pop(0)[1] if len(self._idle) + self._busy.total() > self._room else None
        try:
            if oldest:
                oldest.close()
            return self._start(recipe)
        except BaseException:
            self.give_back(recipe, None)
            raise

    def give_back(self, recipe: Recipe, worker: Worker | None) -> None:
        """A worker that is spoiled is closed."""
        if worker and worker.spoiled:
            worker.close()
        with self._changed:
            self._busy[recipe] -= 1
            if worker and not worker.spoiled:
                self._idle.append((recipe, worker))
            self._changed.notify_all()
