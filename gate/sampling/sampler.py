"""Grows one function's case in rounds."""

import concurrent.futures
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace

from gate.case import Case, Samples, View
from gate.errors import ModelError
from gate.judge import Finding
from gate.sampling import prompts, replies, traces
from gate.sampling.budget import Budget
from gate.sampling.model import Model
from gate.sampling.plan import Plan, make_plan
from gate.sampling.problems import ENUMERATOR_ENTRY, Problem
from gate.sampling.prompts import Brief, Prompt
from gate.settings import Settings
from gate.source.functions import Function

ROUNDS = (5, 10, 20, 30)
FAIR_TRY = 10
ENOUGH_INPUTS = 8
INPUT_DRAWS = 3

Show = Callable[[Sequence[str]], list[str | None]]


@dataclass(eq=False)
class _Opened:
    """A problem that is being sampled."""

    problem: Problem
    size: int
    small: bool = False


def inputs_prompt(brief: Brief) -> Prompt:
    """The first thing that is asked about a function."""
    return traces.inputs(brief) if brief.function.shape == "traced" else prompts.inputs(brief)


def wait_for(futures: Iterable[Future[str]], budget: Budget) -> None:
    """Raises once the run's time is up."""
    pending = set(futures)
    while pending := {future for future in pending if not future.done()}:
        concurrent.futures.wait(pending, budget.seconds_left())


class Sampler:
    """Args:
    anew: The views are those of a first run, whatever the cache holds.
    show: Runs scripts on the module without the body. A method's samples are told what its object looks like.
    """

    def __init__(
        self,
        brief: Brief,
        model: Model,
        settings: Settings,
        budget: Budget,
        *,
        anew: bool = False,
        show: Show = lambda scripts: [None] * len(scripts),
    ) -> None:
        self._show = show
        self._anew = anew
        self._brief = brief
        self._model = model
        self._settings = settings
        self._budget = budget
        self._asked: dict[tuple[Prompt, int], Future[str]] = {}
        self._size = 0
        self._inputs: list[str] = []
        self._plan: Plan | None = None
        self._problems: list[Problem] = []
        self._opened: list[_Opened] = []
        self._owners: list[_Opened] = []

    def start(self, prompt: Prompt, count: int) -> list[Future[str]]:
        for index in range(count):
            if (prompt, index) not in self._asked:
                self._asked[prompt, index] = self._model.ask(prompt, index)
        return [self._asked[prompt, index] for index in range(count)]

    def draw(self, prompt: Prompt, count: int) -> list[str]:
        """The first `count` replies to a prompt, less those that were lost."""
        futures = self.start(prompt, count)
        try:
            wait_for(futures, self._budget)
            return [reply for future in futures if (reply := future.result())]
        except ModelError:
            wait_for(self._asked.values(), self._budget)  # Replies under way are paid for; let them reach the cache.
            raise

    def more(self, case: Case, finding: Finding) -> Case | None:
        """The case with another round of samples, or `None` if there is nothing more to try."""
        size = next((min(size, self._settings.samples) for size in ROUNDS if size > self._size), self._size)
        if self._plan is None:
            self._begin(size, 1)
            return self._assemble(case)
        before = [(opened.size, opened.small) for opened in self._opened], self._size
        promising = [self._owners[index] for index in finding.promising]
        for opened in self._opened:
            if opened in promising or (not promising and (opened.size < FAIR_TRY or opened is self._opened[-1])):
                opened.size = size
        if not finding.led:
            for index in finding.too_large:
                self._owners[index].small = True
            if not promising or size == self._size:
                self._open(min(size, FAIR_TRY), len(self._opened) + 1)
        self._size = size
        after = [(opened.size, opened.small) for opened in self._opened], self._size
        return None if after == before else self._assemble(case)

    def everything(self, case: Case) -> Case:
        """The case with the full number of samples for every view that the settings allow."""
        self._begin(self._settings.samples, self._settings.views)
        return self._assemble(case)

    def _draw_inputs(self, read: Callable[[str, Function], list[str]]) -> None:
        asking = inputs_prompt(self._brief)
        for draws in range(1, INPUT_DRAWS + 1):
            found = (text for reply in self.draw(asking, draws) for text in read(reply, self._brief.function))
            self._inputs = list(dict.fromkeys(found))
            if len(self._inputs) >= ENOUGH_INPUTS:
                break

    def _begin(self, size: int, views: int) -> None:
        function, self._size = self._brief.function, size
        if function.shape == "traced":
            self._draw_inputs(traces.read)
            notes = traces.state_notes(function, self._inputs, self._show)
            self._brief = replace(self._brief, state=f"{self._brief.state}\n\n{notes}".strip())
            self._plan = traces.plan(function)
        else:
            asking, planning = inputs_prompt(self._brief), prompts.plan(self._brief)
            for prompt, count in ((asking, 1), (planning, 1), (prompts.candidate(self._brief), size)):
                self.start(prompt, count)
            self._draw_inputs(replies.inputs)
            self._plan = make_plan(function, self._inputs, replies.json_object("".join(self.draw(planning, 1))))
        self._problems = self._in_order(self._plan)
        self._open(size, views)

    def _in_order(self, plan: Plan) -> list[Problem]:
        """A body gets the construction second. But one that was a stub keeps the stub's views, which are paid for."""
        if plan.construction is None or self._brief.function.is_stub:
            return plan.problems
        second = (plan.construction, *plan.problems[1:2])
        paid = next((problem for problem in second if self._model.holds(problem.inverse(self._brief))), None)
        if paid not in (None, plan.construction) and not self._anew:
            return [*plan.problems, plan.construction]
        return [*plan.problems[:1], plan.construction, *plan.problems[1:]]

    def _open(self, size: int, count: int) -> None:
        problems = self._problems[len(self._opened) : min(count, self._settings.views)]
        self._opened += [_Opened(problem, size) for problem in problems]

    def _assemble(self, case: Case) -> Case:
        assert self._plan
        brief, name = self._brief, self._brief.function.node.name
        self.start(prompts.candidate(brief), self._size)
        for opened in self._opened:
            self.start(opened.problem.inverse(brief), opened.size)
            if opened.problem.method == "enum-sinv":
                self.start(opened.problem.enumerator(brief), opened.size)
        candidates = [replies.code(reply, name) for reply in self.draw(prompts.candidate(brief), self._size)]
        views = [(opened, view) for opened in self._opened for view in self._views(opened)]
        self._owners = [opened for opened, _ in views]
        lost = sum(not future.result() for future in self._asked.values())
        starved = not candidates or (views and not any(view.inverses.samples for _, view in views))
        if starved or 2 * lost > len(self._asked) or not self.draw(inputs_prompt(self._brief), 1) + self._inputs:
            raise ModelError(f"{lost} of {len(self._asked)} replies were empty, refused or cut off", "lost-replies")
        grown = {"inputs": self._inputs, "candidates": candidates, "views": [view for _, view in views]}
        return case.model_copy(update={**grown, "traits": self._plan.traits, "model": self._settings.model})

    def _pool(self, prompt: Prompt, entry: str, size: int) -> Samples:
        original = self._brief.function.node.name
        return Samples(
            entry=entry, samples=[replies.code(r, entry, original=original) for r in self.draw(prompt, size)]
        )

    def _views(self, opened: _Opened) -> list[View]:
        problem = opened.problem
        inverses = self._pool(problem.inverse(self._brief), problem.inverse_entry(), opened.size)
        view = View(
            method=problem.method, reshape=list(problem.signature.steps), invert=problem.invert, inverses=inverses
        )
        views = [view]
        if problem.method == "enum-sinv":
            # The same inverses serve FWD-SINV, which succeeds if there is only one answer after all.
            enumerators = self._pool(problem.enumerator(self._brief), ENUMERATOR_ENTRY, opened.size)
            views = [
                view.model_copy(update={"enumerators": enumerators}),
                view.model_copy(update={"method": "fwd-sinv"}),
            ]
        return [*views, views[0].model_copy(update={"small": True})] if opened.small else views
