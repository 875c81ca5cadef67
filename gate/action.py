"""The main job on a pull request."""

import contextlib
import logging
import sys
from collections.abc import Mapping

from gate import amendments, shards
from gate.checking import failed
from gate.errors import GateError, GitHubError, SettingsError, UsageError
from gate.github.api import Api
from gate.github.inputs import INPUTS, SETTING_INPUTS, Inputs, pull_request_event
from gate.github.pull import PullRequest
from gate.github.review import Reviewer
from gate.github.workspace import Workspace
from gate.pipeline import in_order
from gate.policy import Policy
from gate.report import runner, terminal
from gate.result import Report, Result, Usage
from gate.settings import Endpoint, Settings, load_settings
from gate.shards import Shard
from gate.source.changes import changed_functions
from gate.source.project import Project, Texts
from gate.wiring import live_pipeline, repository_sandbox

__all__ = ["INPUTS", "run_action"]

_RUN = Result(id="pull request", verdict="error", reason="")
_QUEUED = "Each pull request of a merge group was checked before it joined the queue."
_OLD_BASE = "GitHub would not name the tip of the base branch, so the settings are those of the last push."

log = logging.getLogger(__name__)


class Step:
    """One run of the action."""

    def __init__(self, environment: Mapping[str, str], inputs: Inputs, workspace: Workspace, pull: PullRequest) -> None:
        self._environment = environment
        self._inputs = inputs
        self._workspace = workspace
        self._pull = pull
        self._overrides = {name: inputs.get(name) for name in SETTING_INPUTS}
        self._overrides["image"] = inputs.get("image") or environment.get("GATE_IMAGE")
        # What is known so far. A run that fails half way is judged by that much.
        self._settings = load_settings(Texts({}), self._overrides)
        self._proposed: Settings | None = None
        self._author = ""
        self._labels: list[str] = []
        self._division: str | None = None
        self._notes: list[str] = []

    @property
    def _policy(self) -> Policy:
        return Policy(self._settings, self._author, self._labels)

    def run(self) -> Report:
        try:
            results, usage = self._results()
        except GitHubError as error:
            results, usage = [failed(_RUN, error)], Usage()
        except SettingsError as error:
            log.error("%s", error)
            results, usage = [amendments.bad_settings(str(error))], Usage()
        if shard := self._inputs.shard:
            return self._leave_for_the_merge(shard, results, usage)
        report = self._policy.report(in_order(results), usage, self._notes)
        return self._post(amendments.with_hint(report, self._proposed, self._author))

    def _results(self) -> tuple[list[Result], Usage]:
        pull, workspace = self._pull, self._workspace
        self._author = pull.state.user.login if pull.state.user else ""
        self._labels = [label.name for label in pull.state.labels]
        try:
            self._settings = amendments.usable(pull.base, self._overrides)
        except UsageError:
            self._settings = amendments.salvaged(pull.base, self._overrides)
        listed = len(pull.files)
        if pull.has_moved():
            return [_RUN.but(reason="head-moved")], Usage()
        complete = listed >= pull.state.changed_files
        written = [change.new for change in pull.changes() if change.new]
        workspace.vet(written, complete=complete)
        if not workspace.vetted:
            self._notes.append("The pull request may have written to gate's folder, so the cache was not used.")
        faults = self._settle_settings()
        if merged := self._inputs.get("merge"):
            if workspace.reaches(workspace.root / merged, written) or not complete:
                detail = "the pull request may have written to the shards' folder"
                return [*faults, _RUN.but(reason="missing-shard", detail=detail)], Usage()
            results, usage = shards.merge(workspace.root / merged, pull.sha, self._division)
        else:
            results, usage = self._check()
        if not complete and (self._inputs.shard or shards.WHOLE).holds(0):
            detail = f"GitHub listed {listed} of {pull.state.changed_files} files"
            results.append(_RUN.but(reason="incomplete", detail=detail))
        return [*faults, *results], usage

    def _settle_settings(self) -> list[Result]:
        """Choose the settings for this run. Returns what is wrong with those that the pull request would leave."""
        pull = self._pull
        found = amendments.in_force(pull.base, pull.head, pull.touched, self._overrides)
        self._settings, self._proposed = found.settings, found.proposed
        self._notes += found.notes
        if pull.base_tip is None:
            self._notes.append(_OLD_BASE)
        if self._inputs.shard or self._inputs.get("merge"):
            # Without the inputs, which the shards and their merge do not share.
            from_file = amendments.in_force(pull.base, pull.head, pull.touched, {}).settings
            self._division = shards.division(from_file, pull.state.base.ref, pull.touched)
        return [amendments.bad_settings(found.fault)] if found.fault and not self._inputs.shard else []

    def _check(self) -> tuple[list[Result], Usage]:
        pull, inputs, settings, policy = self._pull, self._inputs, self._settings, self._policy
        endpoint = Endpoint.of(inputs.get("base-url"), inputs.get("api-key"), self._environment)
        changes = [c for c in pull.changes() if any(path and policy.in_scope(path) for path in (c.old, c.new))]
        if not changes:
            return [], Usage()
        project = Project(pull.head)
        selection = changed_functions(changes, pull.fork_point, project, policy.in_scope)
        sandbox = repository_sandbox(inputs.sandbox, settings, pull.base, pull.head, in_action=True)
        cache, cases = self._workspace.cache, self._workspace.cases
        with live_pipeline(settings, policy, endpoint, sandbox, cache=cache, cases=cases) as pipeline:
            return pipeline.run(selection, project, inputs.shard or shards.WHOLE), pipeline.budget.usage()

    def _leave_for_the_merge(self, shard: Shard, results: list[Result], usage: Usage) -> Report:
        """The job that merges the shards posts the review and decides.

        A shard fails only for errors that will fail that job, so that "Re-run failed jobs" runs this one again too.
        """
        if not self._workspace.vetted:
            self._workspace.use_spare_folder()
        part = shards.Part(shard=shard, commit=self._pull.sha, division=self._division, results=results, usage=usage)
        part.save(self._workspace.folder / "shards")
        status = self._policy.report([result for result in results if result.verdict == "error"], usage).status
        notes = [f"This is shard {shard.index} of {shard.count}."]
        return Report(results=results, usage=usage, notes=notes, status=status)

    def _post(self, report: Report) -> Report:
        """Post the review. Failing that, the verdicts become annotations; the exit status is the same either way."""
        try:
            if Reviewer(self._pull, self._inputs.get("bot-login")).publish(report):
                return report
            note = "The pull request has a newer commit or another base, so no review was posted."
        except GitHubError as error:
            log.warning("cannot post the review: %s", error)
            note = "The review could not be posted; see the log."
            if error.refused:
                note = "No review was posted: the token is read-only, as for a fork, or lacks `pull-requests: write`."
            sys.stdout.write("".join(f"{line}\n" for line in runner.annotations(report)))
        return report.model_copy(update={"notes": [*report.notes, note]})


def _report(environment: Mapping[str, str], inputs: Inputs, workspace: Workspace) -> tuple[Report, str]:
    """The report, and the commit that it is about."""
    inputs.validate()
    if environment.get("GITHUB_EVENT_NAME") == "merge_group":
        sys.stdout.write(f"::notice title=gate::{_QUEUED}\n")
        return Report(results=[], notes=[_QUEUED]), ""
    event = pull_request_event(environment)
    token = inputs.get("github-token") or environment.get("GITHUB_TOKEN", "").strip()
    url = environment.get("GITHUB_API_URL") or "https://api.github.com"
    api = Api(url, token, environment["GITHUB_REPOSITORY"])
    with contextlib.closing(api), contextlib.closing(PullRequest(api, event)) as pull:
        report = Step(environment, inputs, workspace, pull).run()
    sys.stdout.write(terminal.report_text(report))
    return report, pull.sha


def _aborted(error: BaseException) -> Report:
    if isinstance(error, UsageError):
        return Report(results=[_RUN.but(reason="bad-settings", detail=str(error))], status=error.exit_status)
    if isinstance(error, Exception):
        return Report(results=[failed(_RUN, error)], status=GateError.exit_status)
    return Report(results=[], notes=["The run was cancelled."], status=GateError.exit_status)


def run_action(environment: Mapping[str, str], flags: Mapping[str, str | None] | None = None) -> int:
    """Returns the exit status. However the run ends, later steps find every output."""
    inputs = Inputs.of(environment, flags or {})
    workspace = Workspace(environment, inputs.get("directory"))
    try:
        report, commit = _report(environment, inputs, workspace)
    except (Exception, KeyboardInterrupt) as error:
        if environment.get("GITHUB_OUTPUT"):  # Outside a workflow there are no later steps.
            workspace.finish(_aborted(error))
        raise
    workspace.finish(report, commit)
    return report.status
