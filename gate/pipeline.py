"""The main job: from functions to verdicts, many at a time."""

import dataclasses
import functools
import hashlib
import itertools
import logging
import re
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from gate.case import FORMAT, Base, Case
from gate.checking import Assignment, Check, Tools, failed
from gate.environment.survey import Survey
from gate.errors import GateError, ModelError, SourceError
from gate.files import write_atomically
from gate.policy import Policy
from gate.result import Result
from gate.sampling.budget import Budget
from gate.sampling.model import Model
from gate.sandbox.job import Job, Reply, Sandbox, Scene
from gate.settings import Settings
from gate.shards import WHOLE, Shard
from gate.source.changes import Selection, Target, caller_targets
from gate.source.project import Project
from gate.source.screening import Screen, Skip

FUNCTIONS_AT_ONCE = 16

log = logging.getLogger(__name__)


class Progress(Protocol):
    def __call__(self, subject: str, stage: str | None) -> None:
        """Say what is being done for a function; `None` once it is finished."""


def quiet(subject: str, stage: str | None) -> None:
    """`Progress` that shows nothing."""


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


def _place(target: Target) -> Result:
    function, path = target.function, target.function.module.path
    where = {
        "path": path,
        "line": function.node.lineno,
        "function": function.name,
        "uses": target.uses and target.uses.cause,
    }
    return Result.model_validate({"id": f"{path}::{function.name}", "verdict": "skipped", "reason": "", **where})


@dataclass(frozen=True)
class _Timed:
    """A sandbox that takes no job once the run's time is up."""

    sandbox: Sandbox
    budget: Budget

    def submit(self, job: Job) -> Future[Reply]:
        self.budget.seconds_left()
        return self.sandbox.submit(job)

    def warm_up(self, scene: Scene, *, submitted: bool) -> Future[None]:
        self.budget.seconds_left()
        return self.sandbox.warm_up(scene, submitted=submitted)


@dataclass(frozen=True)
class Pipeline:
    settings: Settings
    policy: Policy
    sandbox: Sandbox
    model: Model
    budget: Budget
    cases: Path | None = None
    progress: Progress = quiet

    @property
    def tools(self) -> Tools:
        return Tools(self.settings, _Timed(self.sandbox, self.budget), self.model, self.budget)

    def run(self, selection: Selection, project: Project, shard: Shard = WHOLE) -> list[Result]:
        """A result for each changed function, each caller of one, and each unreadable file.

        The functions that must be checked go first, so that the others cannot use up a cap that they need.
        """
        screen, survey = Screen(project), Survey(project)
        callers, past_the_cap = self._callers(selection, project)
        targets = sorted(selection.targets, key=lambda t: (t.function.module.path, t.function.node.lineno))
        assignments = sorted((self._assign(t, screen) for t in (*targets, *callers)), key=lambda a: not a.required)
        settled = [_unread(path, error) for path, error in selection.failures.items()] + past_the_cap
        settled += [each.skipped() for each in assignments if each.skip and not each.can_be_compared]
        to_run = [each for each in assignments if not each.skip or each.can_be_compared]
        cap = self.settings.max_functions
        settled += [each.unchecked(ModelError(f"max-functions is {cap}", "over-budget")) for each in to_run[cap:]]
        results = settled if shard.holds(0) else []
        own = [each for position, each in enumerate(to_run[:cap]) if shard.holds(position)]
        for _, group in itertools.groupby(own, key=lambda each: each.required):
            results += run_all([self._job(each, project, survey, selection.base) for each in group])
        return in_order(results)

    def _callers(self, selection: Selection, project: Project) -> tuple[list[Target], list[Result]]:
        """The callers to check, and a result that says so if there are more."""
        cap = self.settings.max_callers
        try:
            found = (
                list(itertools.islice(caller_targets(selection, project, self.policy.in_scope), cap + 1)) if cap else []
            )
        except GateError as error:
            return [], [Result(id="callers", verdict="skipped", reason="more-callers", detail=str(error))]
        more = Result(id="callers", verdict="skipped", reason="more-callers", detail=f"max-callers is {cap}")
        return found[:cap], [more] if len(found) > cap else []

    def _assign(self, target: Target, screen: Screen) -> Assignment:
        skip = self._skip(target, screen)
        required = skip is None and target.uses is None and screen.needs_a_model(target.function)
        return Assignment(
            dataclasses.replace(target, function=screen.shaped(target.function)), _place(target), skip, required
        )

    def _skip(self, target: Target, screen: Screen) -> Skip | None:
        function = target.function
        if target.lost_docstring:
            return "docstring-removed", ""
        strict = self.policy.level(function.module.path) == "unverified"
        if function.skip_requested and not (strict and target.skip_is_new):
            return "skip-comment", "added by this change" if target.skip_is_new else ""
        return screen.skip(function)

    def _job(
        self, assignment: Assignment, project: Project, survey: Survey, base: Project | None
    ) -> Callable[[], Result]:
        """Reads what the check needs, on the calling thread."""
        place = assignment.place
        try:
            case = empty_case(place.id, assignment.target, project, survey, base)
            check = Check(assignment, case, project, self.tools, functools.partial(self.progress, place.id))
        except SourceError as error:
            reason = "too-large" if error.reason == "too-large" else "import-failed"
            result = assignment.unchecked(error) if assignment.skip else place.but(reason=reason, detail=str(error))
            return lambda: result
        except Exception as error:
            result = assignment.unchecked(error)
            return lambda: result
        return functools.partial(self._finish, assignment, check)

    def _finish(self, assignment: Assignment, check: Check) -> Result:
        try:
            result = check.run()
        except Exception as error:
            result = assignment.unchecked(error)
        self.progress(assignment.place.id, None)
        is_ignored = assignment.target.function.skip_requested and assignment.skip is None
        return result.but(
            case=check.case and self._save(check.case), skip_ignored=is_ignored, uses=assignment.place.uses
        )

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
        shape=target.function.shape,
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
