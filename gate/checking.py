"""Checks one function: against the base, and against its docstring."""

import contextlib
import logging
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass

from gate import comparison
from gate.case import Case
from gate.comparison import Script, Search
from gate.errors import GateError, ModelError
from gate.judge import Judge
from gate.result import Comparison, Result
from gate.rounds import Rounds
from gate.running import needs_surroundings, runs_at_import, scene_of
from gate.sampling.asking import Asker
from gate.sampling.budget import Budget
from gate.sampling.model import Model
from gate.sampling.prompts import Brief
from gate.sampling.sampler import Sampler, inputs_prompt
from gate.sandbox.job import Sandbox
from gate.settings import Settings
from gate.source import context
from gate.source.changes import Target
from gate.source.functions import Function
from gate.source.project import Project
from gate.source.screening import Skip
from gate.wording import call_text

log = logging.getLogger(__name__)


def failed(place: Result, error: Exception) -> Result:
    """The result for a function that could not be checked. One function's failure must not lose another's result."""
    if isinstance(error, GateError):
        return place.but(verdict="error", reason=error.reason, detail=str(error))
    log.debug("checking %s failed", place.id, exc_info=error)
    return place.but(verdict="error", reason="internal-error", detail=f"{type(error).__name__}: {error}"[:300])


def brief_of(function: Function, project: Project, hidden: tuple[str, ...] | list[str] = ()) -> Brief:
    return Brief(function, context.specification(function), context.definitions(function, project, set(hidden)))


@dataclass(frozen=True)
class Tools:
    """What every check of a run shares."""

    settings: Settings
    sandbox: Sandbox
    model: Model
    budget: Budget

    def asker(self, brief: Brief, project: Project) -> Asker:
        helpers = context.code_used_by(brief.function, project) if self.settings.send_code else None
        return Asker(brief, helpers, self.model, self.budget)

    def sampler(self, brief: Brief, judge: Judge, *, anew: bool = False) -> Sampler:
        return Sampler(brief, self.model, self.settings, self.budget, anew=anew, show=judge.bench.shown)


@dataclass(frozen=True)
class Assignment:
    """What is to be done for one function.

    Attributes:
        place: Its result, but for the verdict.
        skip: Why it is not checked against its docstring, if it is not.
        required: If it cannot be checked, that is an error. Otherwise it is skipped.
    """

    target: Target
    place: Result
    skip: Skip | None
    required: bool

    @property
    def can_be_compared(self) -> bool:
        before, is_exempt = self.target.before, self.skip is not None and self.skip[0] in ("interface", "skip-comment")
        return before is not None and not (before.is_stub or self.target.function.is_stub or is_exempt)

    def skipped(self) -> Result:
        assert self.skip
        return self.place.but(reason=self.skip[0], detail=self.skip[1] or None)

    def unchecked(self, error: Exception) -> Result:
        """The result after a failure."""
        result = failed(self.place, error)
        if self.required:
            return result
        unrun = Comparison(obstacle=result.detail) if self.can_be_compared else None
        skipped = self.skipped() if self.skip else self.place.but(reason="not-required", detail=result.detail)
        return skipped.but(comparison=unrun)


class Check:
    """`case` is the one to save, once `run` has ended; `None` if the function was not judged."""

    def __init__(
        self, assignment: Assignment, case: Case, project: Project, tools: Tools, say: Callable[[str], None]
    ) -> None:
        self._assignment = assignment
        self._function = assignment.target.function
        self._empty = case
        self._project = project
        self._tools = tools
        self._say = say
        self._brief = self._briefing()
        self._asker = tools.asker(self._brief, project)
        self._rounds: Rounds | None = None
        self.case: Case | None = None

    def _briefing(self) -> Brief:
        hidden = self._assignment.target.hidden
        brief = brief_of(self._function, self._project, hidden)
        if self._function.shape != "traced" or not self._tools.settings.send_code:
            return brief
        code = "\n\n".join(context.other_methods(self._function, hidden))
        return Brief(
            brief.function, brief.specification, brief.definitions, f"The other methods:\n```python\n{code}\n```"
        )

    def run(self) -> Result:
        self._say("starting")
        self._start_up()
        search, obstacle = None, None
        if self._assignment.can_be_compared:
            self._say("comparing with the base")
            try:
                search = self._compare(self._function)
            except Exception as error:  # A change alone never blocks, so neither does a failure to look for one.
                obstacle = Comparison(obstacle=failed(self._assignment.place, error).detail)
        result = self._verdict(search)
        if search is None:
            return result.but(comparison=obstacle)
        if search.change is None and result.verdict != "error":
            with contextlib.suppress(GateError):
                self._look_further(search, result)
        if self.case and search.change:
            self.case = self.case.model_copy(update={"change_call": search.change.call})
        return result.but(change=search.change, comparison=search.summary())

    def _start_up(self) -> None:
        """Start the containers and, meanwhile, the model's client. If either fails, its first use will say so."""
        sandbox, scene, assignment = self._tools.sandbox, scene_of(self._empty), self._assignment
        starting = []
        with contextlib.suppress(GateError):
            starting.append(sandbox.warm_up(scene, submitted=False))
            if not self._function.is_stub:
                starting.append(sandbox.warm_up(scene, submitted=True))
        if not (assignment.skip or assignment.target.uses):
            self._tools.model.warm_up(inputs_prompt(self._brief))
        for container in starting:
            with contextlib.suppress(GateError, CancelledError):
                container.result()

    def _compare(self, function: Function) -> Search:
        target = self._assignment.target
        assert target.before
        uses = [target.uses.name] if target.uses else []
        return comparison.compare(self._empty, target.before, function, self._project, self._tools.sandbox, uses)

    def _changed_calls(self, function: Function) -> list[str] | None:
        if not self._assignment.can_be_compared:
            return None
        return comparison.changed_calls(self._compare(function), function) or None

    def _verdict(self, search: Search | None) -> Result:
        assignment = self._assignment
        if assignment.target.uses and not (search and search.change):
            return assignment.place.but(reason="no-change-seen")
        if assignment.skip:
            return assignment.skipped()
        if search and search.effect:
            return assignment.place.but(reason=search.effect.reason, detail=search.effect.detail)
        changed = comparison.changed_calls(search, self._function) if search else []
        self.case = self._empty.model_copy(update={"changed_calls": changed or None})
        try:
            self._say("loading")
            judge = Judge(self.case, self._tools.sandbox, self._function)
            sampler = self._tools.sampler(self._brief, judge)
            self._rounds = Rounds(self.case, judge, sampler, self._asker, self._say, self._changed_calls)
            return self._rounds.run()
        except Exception as error:
            return self._after(error)
        finally:
            self.case = self._rounds.case if self._rounds else self.case

    def _after(self, error: Exception) -> Result:
        """A failed example needs no model, so that verdict outlives the model's failure."""
        latest = self._rounds.result if self._rounds else None
        if latest and latest.reason == "fails-example":
            return latest
        result = self._assignment.unchecked(error)
        if isinstance(error, ModelError) and self._is_beyond_a_bare_sandbox(error):
            result = result.but(verdict="skipped", reason="not-required")
        # An older fault that an example shows is still worth reporting.
        return latest if latest and latest.verdict == "refuted" and result.verdict == "skipped" else result

    def _is_beyond_a_bare_sandbox(self, error: ModelError) -> bool:
        """Whether the module loads only with a sample spliced in, or with packages or files that gate found by itself.

        A pull request that touches such a module does not fail for want of a key, as on a fork.
        """
        settings, around = self._tools.settings, self._empty.surroundings
        has_found_packages = bool(around and around.essential) and not settings.requirements
        bench = self._rounds.judge.bench if self._rounds else None
        if bench and runs_at_import(bench):
            return True
        return error.reason == "no-key" and (has_found_packages or (bench is not None and needs_surroundings(bench)))

    def _look_further(self, search: Search, result: Result) -> None:
        """Try the calls that the model has written. If need be, ask it for more."""
        before = self._assignment.target.before
        if self._rounds and self.case:
            written = self._rounds.judge.bench.inputs([*self.case.inputs, *(self.case.challenges or ())])
            calls = [*(call_text(self._function, call) for call in written), *(q.call for q in self.case.rulings or ())]
            search.follow_up(comparison.as_scripts(calls, self._function))
        # With no code to read, the model can do no more than reach what the search has not.
        may_help = self._asker.may_send_code or (self._rounds is None and not search.summary().is_complete)
        is_settled = search.change or result.verdict == "corroborated" or self._assignment.target.uses
        if before and may_help and not is_settled and search.can_run:
            self._say("asking for calls")
            scripts = self._asker.contrast(before, self._project.module_name(self._function.module.path))
            search.follow_up(list(map(Script, scripts)))
