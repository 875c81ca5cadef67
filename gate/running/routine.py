"""One program, what is known of its calls, and how much more time it may take."""

from collections.abc import Collection, Generator, Sequence
from typing import TypeVar

from gate.running.time_limits import SECONDS, Limit, after_a_timeout
from gate.sandbox.job import Forecast, Program
from gate.sandbox.outcome import TIMEOUT, Outcome
from gate.sandbox.values import Arguments, magnitude

PROGRAM_SECONDS = 40.0
PROBATION_CALLS = 6
PROMISING_CALLS = 3
STRIKES = 3
FORECAST_CALLS = 400

T = TypeVar("T")
# A check that yields the calls that it lacks, and is resumed once they have run.
Task = Generator[list[tuple["Routine", list[Arguments]]], None, T]


class Routine:
    """A program and its outcomes.

    Args:
        limit: The time limit that its calls start with.
        warm: Its batches may share one import of the module.

    Attributes:
        known: The outcomes that checks have asked for. Those that were made ahead, or in an earlier round of sampling,
            are kept apart until then, so that they cannot sway a verdict.
        failure: Why it cannot be run at all.
        spent: The seconds that it has used, and `worked` those of them that did not end in a timeout.
        helpful: It is a witness that has borne some output out.
        probation: For a witness that has not, how many calls it may finish in all.
    """

    def __init__(self, program: Program, limit: Limit = Limit.SHORT, *, warm: bool = False) -> None:
        self.program = program
        self.warm = warm
        self.failure: Outcome | None = None
        self.size = 0
        self._first_limit = limit
        self._made: dict[Arguments, Outcome] = {}
        self._overran: dict[Arguments, float] = {}  # The longest limit that each has run into.
        self._forecast = Forecast()
        self.start_over()

    def start_over(self) -> None:
        """Know nothing, as at the start of a replay. No call has to be made again."""
        self.known: dict[Arguments, Outcome] = {}
        self._limit = self._first_limit
        self.finished = self.timeouts = 0
        self.spent = self.worked = 0.0
        self.helpful = False
        self.probation: int | None = None

    def ask(self, calls: Sequence[Arguments], patience: int = 1) -> Task[list[Outcome]]:
        """The outcome of each call. After `patience` timeouts, the calls not yet made count as timeouts too."""
        while True:
            found = list(map(self.known.get, calls))
            if all(found) or self.failure or self.hopeless or found.count(TIMEOUT) >= patience:
                return [outcome or self.failure or TIMEOUT for outcome in found]
            yield [(self, [call for call, outcome in zip(calls, found, strict=True) if outcome is None])]

    def afresh(self) -> "Routine":
        """The same program with nothing remembered and a new import, to see whether a result repeats."""
        return Routine(self.program, Limit.LONG)

    def expect(self, forecast: Forecast) -> None:
        """Name calls that will probably be asked for. If they are quick, they run with the next batch."""
        self._forecast = forecast

    # What the runner uses to make a batch.

    def unmade(self, calls: Sequence[Arguments]) -> list[Arguments]:
        """Those of the calls that the sandbox has to make, up to one that is known to time out."""
        missing = []
        for call in calls:
            if call not in self._made:
                if self._runs_over(call):
                    break
                missing.append(call)
        return missing

    def take_forecast(self, batch: Collection[Arguments]) -> Forecast:
        forecast, self._forecast = self._forecast, Forecast()
        done = {*batch, *self._made, *self._overran} if forecast.calls else set()
        calls = [call for call in dict.fromkeys(forecast.calls) if call not in done]
        return Forecast(calls[:FORECAST_CALLS], forecast.clues)

    def keep(self, call: Arguments, outcome: Outcome) -> None:
        if outcome is TIMEOUT:
            self._overran[call] = SECONDS[self._limit]
        else:
            self._made[call] = outcome

    def learn(self, calls: Sequence[Arguments]) -> None:
        """Make the kept outcomes of these calls known, in order and up to the first timeout, as one batch would."""
        for call in calls:
            if call not in self._made:
                if self._runs_over(call):
                    self.known[call] = TIMEOUT
                    self.timeouts += 1
                return
            self.known[call] = self._made[call]
            self.finished += 1

    def _runs_over(self, call: Arguments) -> bool:
        return self._overran.get(call, 0) >= SECONDS[self._limit]

    # Its time.

    @property
    def seconds(self) -> float:
        """The time limit for its next calls."""
        return after_a_timeout(self._limit, self.worked) if self.timeouts else SECONDS[self._limit]

    @property
    def hopeless(self) -> bool:
        """It has wasted so much time that further calls are taken to be timeouts."""
        if self.spent > PROGRAM_SECONDS:
            return True
        if self.probation is not None:
            return self.timeouts > 0 or self.finished >= self.probation
        if self._limit is Limit.TRIAL and not self.finished:
            return self.timeouts > 0
        return self.timeouts >= STRIKES + min(self.finished // 2, 4 * STRIKES)

    @property
    def _deserved(self) -> Limit:
        """The long limit is for a witness that has borne something out, and a sample that answers small inputs.

        A sample that runs over on the smallest input of all, and yet answers larger ones, is stuck and not slow.
        """
        if self.program.extra:
            is_promising = self.helpful and self.finished > 0
        else:
            smallest = min(self.known, key=magnitude, default=())
            is_promising = self.finished >= PROMISING_CALLS and self.known.get(smallest) is not TIMEOUT
        return Limit.LONG if is_promising else Limit.TRIAL

    @property
    def may_have_more_time(self) -> bool:
        return self.timeouts > 0 and SECONDS[self._limit] < SECONDS[self._deserved]

    def allow_more_time(self) -> None:
        """A witness that has borne nothing out gets a few more calls to do so, and no more."""
        self._limit, self.timeouts = self._deserved, 0
        if self.program.extra and not self.helpful:
            self.probation = self.finished + PROBATION_CALLS
        self.known = {call: outcome for call, outcome in self.known.items() if outcome is not TIMEOUT}

    def proved_helpful(self) -> None:
        self.helpful, self.probation = True, None
