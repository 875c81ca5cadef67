"""gate from Python. Each function does what the command of the same name does, and returns data."""

import contextlib
import dataclasses
import functools
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from gate import amendments, comparison
from gate.case import case_files, load_case
from gate.checking import failed
from gate.errors import SourceError, UsageError
from gate.files import keep_out_of_git
from gate.hook import Place, Request, hook_request
from gate.judge import Judge
from gate.pipeline import Progress, quiet, run_all
from gate.policy import Policy
from gate.result import Listing, Report, Result
from gate.sampling.budget import Budget
from gate.sandbox.job import Sandbox
from gate.scan import listings
from gate.settings import Endpoint, Settings, load_settings
from gate.source.changes import ChangedFile, Selection, changed_functions, whole_target
from gate.source.checkout import Commit, Folder, Tracked, find_root, python_files
from gate.source.functions import functions_of
from gate.source.project import Files, Project
from gate.wiring import SandboxKind, live_pipeline, repository_sandbox

__all__ = ["Listing", "Report", "Result", "check", "replay", "scan"]

PathLike = str | os.PathLike[str]
Overrides = Mapping[str, object] | None


def default_cache() -> Path:
    """Outside any checkout, so that a branch cannot bring samples of its own."""
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(os.environ.get("GATE_CACHE") or Path(home, "gate"))


def _overrides(overrides: Overrides) -> dict[str, object]:
    given = {key: value for key, value in (overrides or {}).items() if value is not None}
    return {"image": os.environ.get("GATE_IMAGE"), **given}


def local_settings(files: Files, overrides: Overrides) -> Settings:
    return load_settings(files, _overrides(overrides))


def _relative(path: Path, root: Path) -> str:
    if not path.exists():
        raise UsageError(f"{path}: no such file or folder")
    if not path.resolve().is_relative_to(root):
        raise UsageError(f"{path}: outside {root}; check one repository at a time")
    return path.resolve().relative_to(root).as_posix()


def _files(path: Path, root: Path, policy: Policy) -> list[str]:
    """A file that is named is always taken; the files of a folder only if they are in scope."""
    relative = _relative(path, root)
    if not path.is_dir():
        return [relative]
    found = (file.relative_to(root).as_posix() for file in python_files(root / relative))
    return [name for name in found if policy.in_scope(name.removesuffix("i"))]


def _named(targets: list[Place], root: Path, project: Project, policy: Policy) -> Selection:
    selection = Selection()
    seen: set[tuple[str, tuple[int, int]]] = set()
    for path, name in targets:
        matched = not name
        for file in _files(path, root, policy):
            try:
                functions = [f for f in functions_of(project.module(file)) if name in ("", f.name)]
            except SourceError as error:
                selection.failures[file], matched = error, True
                continue
            matched |= bool(functions)
            selection.targets += [whole_target(f) for f in functions if (file, f.span) not in seen]
            seen.update((file, function.span) for function in functions)
        if not matched:
            raise UsageError(f"{path} has no function {name}")
    return selection


def _changed(
    targets: list[Place], root: Path, project: Project, policy: Policy, start: Commit, changes: list[ChangedFile]
) -> Selection:
    selection = changed_functions(changes, start, project, policy.in_scope)
    places = [(_relative(path, root), name) for path, name in targets]

    def wanted(path: str, function: str | None) -> bool:
        return any(
            Path(path).is_relative_to(place) and (not name or function in (None, name)) for place, name in places
        )

    return dataclasses.replace(
        selection,
        targets=[target for target in selection.targets if wanted(target.function.module.path, target.function.name)],
        constants=[constant for constant in selection.constants if wanted(constant.path, constant.name)],
        failures={path: error for path, error in selection.failures.items() if wanted(path, None)},
    )


@contextlib.contextmanager
def case_folder(given: PathLike | None, name: str) -> Iterator[Path]:
    """Where to save case files: the folder given, or else one in `.gate`, which git is then told to ignore."""
    try:
        yield Path(given or Path(".gate", name))
    finally:
        if not given:
            keep_out_of_git(Path(".gate"))


def check(
    paths: Iterable[PathLike] = (),
    *,
    base: str | None = None,
    settings: Overrides = None,
    base_url: str | None = None,
    api_key: str | None = None,
    sandbox: SandboxKind = "docker",
    cache: PathLike | None = None,
    cases: PathLike | None = None,
    progress: Progress = quiet,
    pre_commit: bool = False,
) -> Report:
    """Check the functions in `paths`, each `PATH` or `PATH::name`; with `base`, only those changed since that commit.

    `settings` takes the keys of `.github/gate.yml` and wins over that file, which is read from `base` if one is given.
    With `pre_commit`, `paths` are the files that pre-commit hands to a hook.
    """
    targets = [(Path(path), name) for path, _, name in (os.fspath(entry).partition("::") for entry in paths)]
    root = find_root(targets[0][0] if targets and not pre_commit else Path())
    if pre_commit:
        request = hook_request(root, targets, base, os.environ)
    else:
        # A hook that is written as `gate check --base HEAD` must not read untracked files either.
        in_hook = base and os.environ.get("PRE_COMMIT") == "1"
        request = Request(Tracked(root) if in_hook else Folder(root), targets, base)
    folder, project = request.folder, Project(request.folder)
    commit = Commit(folder.root, request.base) if request.base else None
    if commit:
        start = commit.fork_point()
        changes = start.changes(folder)
        touched = {path for change in changes for path in (change.old, change.new) if path}
        # A first commit has no base whose settings it could loosen.
        found = amendments.in_force(folder if commit.unborn else commit, folder, touched, _overrides(settings))
        policy = Policy(found.settings)
        selection = _changed(request.targets or [(folder.root, "")], folder.root, project, policy, start, changes)
    else:
        found = amendments.InForce(local_settings(folder, settings))
        policy = Policy(found.settings)
        selection = _named(request.whole_targets(policy), folder.root, project, policy)
    endpoint = Endpoint.of(base_url, api_key, os.environ)
    pool = repository_sandbox(sandbox, found.settings, commit if commit and not commit.unborn else folder, folder)
    replies = Path(cache or default_cache())
    with (
        case_folder(cases, "cases") as saved,
        live_pipeline(
            found.settings, policy, endpoint, pool, cache=replies, cases=saved, progress=progress
        ) as pipeline,
    ):
        results = pipeline.run(selection, project)
    faults = [amendments.bad_settings(found.fault)] if found.fault else []
    report = policy.report([*faults, *results], pipeline.budget.usage(), found.notes)
    return amendments.with_hint(report, found.proposed)


def _replay_one(path: Path, sandbox: Sandbox, progress: Progress) -> Result:
    place = Result(id=path.stem, verdict="error", reason="", case=str(path))
    try:
        case = load_case(path)
        place = place.but(id=case.id, path=case.path, function=case.function)
        progress(case.id, "judging")
        judge = Judge(case, sandbox)
        result, before = judge.decide(case).result, judge.bench.before
        change = (
            comparison.replayed(case, before, judge.bench.function, sandbox) if before and case.change_call else None
        )
        return result.but(case=str(path), change=change)
    except UsageError as error:
        return place.but(reason="bad-case", detail=str(error))
    except Exception as error:
        return failed(place, error)
    finally:
        progress(place.id, None)


def replay(
    paths: Iterable[PathLike],
    *,
    settings: Overrides = None,
    sandbox: SandboxKind = "docker",
    progress: Progress = quiet,
) -> Report:
    """Judge case files, or folders of them, with no model. A malformed file makes the status 2."""
    folder = Folder(find_root(Path()))
    chosen = local_settings(folder, settings)
    files = case_files([Path(path) for path in paths])
    budget = Budget(chosen)
    with repository_sandbox(sandbox, chosen, folder, folder) as pool:
        results = run_all([functools.partial(_replay_one, file, pool, progress) for file in files])
    report = Policy(chosen).report(results, budget.usage())
    malformed = any(result.reason == "bad-case" for result in results)
    return report.model_copy(update={"status": UsageError.exit_status}) if malformed else report


def scan(paths: Iterable[PathLike], *, settings: Overrides = None) -> Iterator[Listing]:
    """List each function and whether it can be checked, with no model and no sandbox."""
    for path in map(Path, paths):
        folder = Folder(find_root(path))
        chosen = local_settings(folder, settings)
        for listing in listings(folder, _files(path, folder.root, Policy(chosen)), chosen):
            shown = path / (folder.root / listing.path).relative_to(path.resolve())
            yield listing.model_copy(update={"path": shown.as_posix()})
