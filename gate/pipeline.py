"""The main job: from functions to verdicts, many at a time."""

import functools
import hashlib
import logging
import re
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from gate.case import FORMAT, Base, Case
from gate.environment.survey import Survey
from gate.errors import GateError, ModelError, SourceError
from gate.files import write_atomically
from gate.policy import Policy
from gate.result import Result
from gate.rounds import Rounds
from gate.sampling.budget import Budget
from gate.sampling.counsel import Counsel
from gate.sampling.model import Model
from gate.sampling.prompts import Brief
from gate.sampling.sampler import Sampler
from gate.sandbox.job import Job, Reply, Sandbox
from gate.settings import Settings
from gate.shards import WHOLE, Shard
from gate.source import context
from gate.source.changes import Selection, Target
from gate.source.functions import Function
from gate.source.project import Project
from gate.source.screening import Screen
from gate.triangulation.judge import Judge

FUNCTIONS_AT_ONCE = 16

log = logging.getLogger(__name__)


class Progress(Protocol):
    def __call__(self, subject: str, stage: str | None) -> None:
        """Say what is being done for a function; `None` once it is finished."""


def quiet(subject: str, stage: str | None) -> None:
    """`Progress` that shows nothing."""


def failed(place: Result, error: Exception) -> Result:
    """The result for a function that could not be checked. One function's failure must not lose another's result."""
    if isinstance(error, GateError):
        return place.but(verdict="error", reason=error.reason, detail=str(error))
    log.debug("checking %s failed", place.id, exc_info=error)
    return place.but(verdict="error", reason="internal-error", detail=f"{type(error).__name__}: {error}"[:300])


def run_all(jobs: Sequence[Callable[[], Result]]) -> list[Result]:
    threads = ThreadPoolExecutor(FUNCTIONS_AT_ONCE)
    try:
        return list(threads.map(lambda job: job(), jobs))
    finally:
        threads.shutdown(wait=False, cancel_futures=True)


def file_name(subject: str) -> str:
    """A name for a function's case file that is safe whatever the function and its file are called."""
    readable = re.sub(r"[^A-Za-z0-9_]+", "-", subject.rpartition("/")[2].replace(".py::", "-"))[:80].strip("-")
    return f"{readable}-{hashlib.sha256(subject.encode(errors='replace')).hexdigest()[:8]}.json"


def brief_of(function: Function, project: Project, hidden: Iterable[str] = ()) -> Brief:
    return Brief(function, context.specification(function), context.definitions(function, project, set(hidden)))


def _place(function: Function) -> Result:
    path = function.module.path
    where = {"path": path, "line": function.node.lineno, "function": function.name}
    return Result.model_validate({"id": f"{path}::{function.name}", "verdict": "skipped", "reason": "", **where})


@dataclass(frozen=True)
class _Timed:
    """A sandbox that takes no job once the run's time is up."""

    sandbox: Sandbox
    budget: Budget

    def submit(self, job: Job) -> Future[Reply]:
        self.budget.seconds_left()
        return self.sandbox.submit(job)


@dataclass(frozen=True)
class Pipeline:
    settings: Settings
    policy: Policy
    sandbox: Sandbox
    model: Model
    budget: Budget
    cases: Path | None = None
    progress: Progress = quiet

    def run(self, selection: Selection, project: Project, shard: Shard = WHOLE) -> list[Result]:
        """A result for each function and each unreadable file. Files are read on the calling thread alone."""
        screen, survey = Screen(project), Survey(project)
        settled = [_unread(path, error) for path, error in selection.failures.items()]
        jobs: list[Callable[[], Result]] = []
        own: list[Result] = []
        count = 0
        for target in sorted(selection.targets, key=lambda t: (t.function.module.path, t.function.node.lineno)):
            function, place = target.function, _place(target.function)
            if skip := self._skip(target, screen):
                settled.append(place.but(reason=skip[0], detail=skip[1] or None))
                continue
            count += 1
            if count > self.settings.max_functions:
                settled.append(
                    failed(place, ModelError(f"max-functions is {self.settings.max_functions}", "over-budget"))
                )
            elif shard.holds(count - 1):
                try:
                    case = empty_case(place.id, target, project, survey, selection.base)
                    brief = brief_of(function, project, target.hidden)
                    jobs.append(functools.partial(self._check, place, case, brief, self.counsel(brief, project)))
                except SourceError as error:
                    reason = "too-large" if error.reason == "too-large" else "import-failed"
                    own.append(place.but(reason=reason, detail=str(error)))
                except Exception as error:
                    own.append(failed(place, error))
        return in_order([*(settled if shard.holds(0) else ()), *own, *run_all(jobs)])

    def _skip(self, target: Target, screen: Screen) -> tuple[str, str] | None:
        function = target.function
        if target.lost_docstring:
            return "docstring-removed", ""
        strict = self.policy.level(function.module.path) == "unverified"
        if function.skip_requested and not (strict and target.skip_is_new):
            return "skip-comment", "added by this change" * target.skip_is_new
        return screen.skip(function)

    def counsel(self, brief: Brief, project: Project) -> Counsel:
        helpers = context.code_used_by(brief.function, project) if self.settings.send_code else None
        return Counsel(brief, helpers, self.model, self.budget)

    def rounds(self, case: Case, brief: Brief, counsel: Counsel, *, anew: bool = False) -> Rounds:
        judge = Judge(case, _Timed(self.sandbox, self.budget), brief.function)
        sampler = Sampler(brief, self.model, self.settings, self.budget, anew=anew)
        return Rounds(case, judge, sampler, counsel, functools.partial(self.progress, case.id))

    def _check(self, place: Result, case: Case, brief: Brief, counsel: Counsel) -> Result:
        rounds = None
        try:
            self.progress(place.id, "loading")
            rounds = self.rounds(case, brief, counsel)
            result = rounds.run()
        except Exception as error:
            # A failed example needs no model, so that verdict outlives the model's failure.
            latest = rounds.result if rounds else None
            result = latest if latest and latest.reason == "fails-example" else failed(place, error)
        self.progress(place.id, None)
        return result.but(case=self._save(rounds.case if rounds else case), skip_ignored=brief.function.skip_requested)

    def _save(self, case: Case) -> str | None:
        if self.cases is None:
            return None
        path = self.cases / file_name(case.id)
        try:
            write_atomically(path, case.to_json())
        except OSError as error:
            log.warning("cannot save %s: %s", path, error.strerror)
            return None
        return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def empty_case(subject: str, target: Target, project: Project, survey: Survey, base: Project | None = None) -> Case:
    """A function's case before anything is sampled for it."""
    module = target.function.module
    case = Case(
        format=FORMAT,
        id=subject,
        source=module.text,
        function=target.function.name,
        path=module.path,
        module=project.import_path(module.path),
        hidden=list(target.hidden),
    )
    # These are shared by the module's functions, not copied for each.
    files = project.imported_files(module)
    return case.model_copy(
        update={"files": files, "surroundings": survey.of(module), "base": _base(target, base, files)}
    )


def _unread(path: str, error: SourceError) -> Result:
    result = failed(Result(id=path, path=path, verdict="error", reason=""), error)
    return result.but(verdict="skipped") if error.reason in ("never-parsed", "not-a-file") else result


def _base(target: Target, base: Project | None, files: dict[str, str]) -> Base | None:
    if base is None or target.before is None or target.before.is_stub:
        return None
    try:
        earlier = base.imported_files(target.before.module)
    except SourceError:
        return None
    changed = {path: text for path, text in earlier.items() if files.get(path) != text}
    return Base(source=target.before.module.text, files=changed)


def in_order(results: Iterable[Result]) -> list[Result]:
    return sorted(results, key=lambda result: (result.path or "", result.line or 0, result.id))
