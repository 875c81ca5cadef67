"""Counts what a run spends and enforces its caps."""

import threading
import time

from gate.errors import ModelError
from gate.result import Usage
from gate.settings import Settings


class Budget:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._started = time.monotonic()
        self._lock = threading.Lock()
        self._requests = self._cached = self._input = self._output = 0
        self._reported = True

    @property
    def tokens(self) -> int:
        return self._input + self._output

    def seconds_left(self) -> float:
        """The time left in the run; raises once there is none."""
        left = self._settings.max_seconds - (time.monotonic() - self._started)
        if left <= 0:
            raise ModelError(f"max-seconds is {self._settings.max_seconds:g}", "over-budget")
        return left

    def admit(self) -> None:
        """Raise if no further request may start. Those under way still finish, so the cap can be overshot."""
        self.seconds_left()
        cap = self._settings.max_tokens
        if cap is not None and self.tokens >= cap:
            raise ModelError(f"max-tokens is {cap}", "over-budget")

    def spend(self, input_tokens: int, output_tokens: int, *, reported: bool) -> None:
        """Count a reply. Figures that the server did not report are estimates, which only the cap uses."""
        with self._lock:
            self._requests += 1
            self._input += input_tokens
            self._output += output_tokens
            self._reported &= reported

    def reuse(self) -> None:
        with self._lock:
            self._cached += 1

    def usage(self) -> Usage:
        prices = self._settings.prices if self._reported else None
        return Usage(
            requests=self._requests,
            cached=self._cached,
            input_tokens=self._input if self._reported else None,
            output_tokens=self._output if self._reported else None,
            cost=(self._input * prices.input + self._output * prices.output) / 1e6 if prices else None,
            seconds=round(time.monotonic() - self._started, 2),
        )
