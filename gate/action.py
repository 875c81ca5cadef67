"""The main job on a pull request."""

import contextlib
import json
import logging
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from pydantic import ValidationError

from gate import limits, shards
from gate.errors import GitHubError, UsageError
from gate.files import hand_over, read_text, write_atomically
from gate.github import payloads
from gate.github.api import Api
from gate.github.pull import PullRequest
from gate.github.review import Reviewer
from gate.pipeline import failed, in_order
from gate.policy import Policy
from gate.report import data, runner, terminal
from gate.result import Report, Result, Usage
from gate.settings import Endpoint, Settings, load_settings
from gate.shards import Shard
from gate.source.changes import changed_functions
from gate.source.project import Project, Texts
from gate.wiring import SandboxKind, live_pipeline, repository_sandbox

SETTING_INPUTS = ("fail-on", "on-error", "model", "witness-model", "send-code", "samples", "image", "requirements")
INPUTS = (*SETTING_INPUTS, "api-key", "base-url", "github-token", "bot-login", "sandbox", "directory", "shard", "merge")
_RUN = Result(id="pull request", verdict="error", reason="")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Inputs:
    """The step's inputs. An empty one is unset."""

    values: Mapping[str, str]

    @classmethod
    def of(cls, environment: Mapping[str, str], flags: Mapping[str, str | None]) -> "Inputs":
        def read(name: str) -> str:
            spellings = (f"INPUT_{name.upper()}", f"INPUT_{name.upper().replace('-', '_')}")
            return (flags.get(name) or next(filter(None, map(environment.get, spellings)), "")).strip()

        inputs = cls({name: value for name in INPUTS if (value := read(name))})
        if inputs.values.get("sandbox", "docker") not in ("docker", "local"):
            raise UsageError("sandbox must be docker or local")
        if inputs.shard and inputs.get("merge"):
            raise UsageError("a step is either a shard or the merge of the shards, not both")
        return inputs

    def get(self, name: str) -> str | None:
        return self.values.get(name)

    @property
    def shard(self) -> Shard | None:
        return Shard.parse(self.values["shard"]) if "shard" in self.values else None

    @property
    def sandbox(self) -> SandboxKind:
        return "local" if self.get("sandbox") == "local" else "docker"

    def __repr__(self) -> str:
        return f"Inputs({sorted(self.values)})"


def _event(environment: Mapping[str, str]) -> payloads.Pull:
    name, path = environment.get("GITHUB_EVENT_NAME"), environment.get("GITHUB_EVENT_PATH")
    if not path or not environment.get("GITHUB_REPOSITORY"):
        raise UsageError("`gate action` runs in a GitHub workflow; on your own machine use `gate check`")
    if name not in ("pull_request", "pull_request_target"):
        raise UsageError(f"gate runs on pull_request, pull_request_target or merge_group, not on {name}")
    try:
        return payloads.Event.model_validate(json.loads(read_text(Path(path), limits.CASE_BYTES))).pull_request
    except (ValidationError, ValueError):
        raise UsageError(f"{path}: not a pull request event") from None


class Step:
    """One run of the action."""

    def __init__(self, environment: Mapping[str, str], inputs: Inputs, pull: PullRequest) -> None:
        self._environment = environment
        self._inputs = inputs
        self._pull = pull
        self._workspace = Path(environment.get("GITHUB_WORKSPACE") or Path.cwd())
        self._folder = self._workspace / (inputs.get("directory") or ".gate")
        self._overrides = {name: inputs.get(name) for name in SETTING_INPUTS}
        self._overrides["image"] = inputs.get("image") or environment.get("GATE_IMAGE")
        self._policy = Policy(load_settings(Texts({}), self._overrides))
        self._notes: list[str] = []
        self._vetted = False

    def run(self) -> Report:
        try:
            results, usage = self._results()
        except GitHubError as error:
            results, usage = [failed(_RUN, error)], Usage()
        if not self._vetted:
            self._folder = Path(tempfile.mkdtemp(prefix="gate-"))
        if shard := self._inputs.shard:
            shards.Part(shard=shard, commit=self._pull.sha, results=results, usage=usage).save(self._folder / "shards")
            # The job that merges the shards posts the review and decides.
            report = Report(results=results, usage=usage, notes=[f"This is shard {shard.index} of {shard.count}."])
        else:
            report = self._post(self._policy.report(in_order(results), usage, self._notes))
        self._write(report)
        return report

    def _results(self) -> tuple[list[Result], Usage]:
        pull = self._pull
        settings = load_settings(pull.base, self._overrides)
        self._policy = Policy(settings)
        listed, now = len(pull.files), pull.now()
        self._policy = Policy(settings, now.user.login if now.user else "", [label.name for label in now.labels])
        if now.head.sha != pull.sha:
            return [_RUN.but(reason="head-moved")], Usage()
        complete = listed >= now.changed_files
        self._vetted = complete and not self._reaches(self._folder)
        if not self._vetted:
            self._notes.append("The pull request may have written to gate's folder, so the cache was not used.")
        if merged := self._inputs.get("merge"):
            if self._reaches(self._workspace / merged) or not complete:
                return [
                    _RUN.but(reason="incomplete", detail="the pull request may have written to the shards' folder")
                ], Usage()
            return shards.merge(self._workspace / merged, pull.sha)
        results, usage = self._check(settings)
        if not complete and (self._inputs.shard or shards.WHOLE).holds(0):
            results.append(_RUN.but(reason="incomplete", detail=f"GitHub listed {listed} of {now.changed_files} files"))
        return results, usage

    def _reaches(self, folder: Path) -> bool:
        """Whether a checkout of the pull request could put files, or a link, where gate keeps its own."""
        paths = (self._workspace / file.filename for file in self._pull.files if file.status != "removed")
        return any(path.is_relative_to(folder) or folder.is_relative_to(path) for path in paths)

    def _check(self, settings: Settings) -> tuple[list[Result], Usage]:
        pull, inputs, policy = self._pull, self._inputs, self._policy
        endpoint = Endpoint.of(inputs.get("base-url"), inputs.get("api-key"), self._environment)
        changes = [c for c in pull.changes() if any(path and policy.in_scope(path) for path in (c.old, c.new))]
        if not changes:
            return [], Usage()
        project = Project(pull.head)
        selection = changed_functions(changes, pull.fork_point, project, policy.in_scope)
        sandbox = repository_sandbox(inputs.sandbox, settings, pull.base, pull.head, in_action=True)
        cache, cases = (self._folder / name if self._vetted else None for name in ("cache", "cases"))
        with live_pipeline(settings, policy, endpoint, sandbox, cache=cache, cases=cases) as pipeline:
            return pipeline.run(selection, project, inputs.shard or shards.WHOLE), pipeline.budget.usage()

    def _post(self, report: Report) -> Report:
        """Post the review. Failing that, the verdicts become annotations; the exit status is the same either way."""
        try:
            if Reviewer(self._pull, self._inputs.get("bot-login")).publish(report):
                return report
            note = "The pull request has a newer commit, so no review was posted."
        except GitHubError as error:
            log.warning("cannot post the review: %s", error)
            note = "The review could not be posted; see the log."
            if error.status in (403, 404) and "rate limit" not in str(error).lower():
                note = "No review was posted: the token is read-only, as for a fork, or lacks `pull-requests: write`."
            sys.stdout.write("".join(f"{line}\n" for line in runner.annotations(report)))
        return report.model_copy(update={"notes": [*report.notes, note]})

    def _write(self, report: Report) -> None:
        sys.stdout.write(terminal.report_text(report))
        files = {"results": self._folder / "results.json", "sarif": self._folder / "results.sarif"}
        try:
            write_atomically(files["results"], data.report_json(report))
            write_atomically(files["sarif"], data.report_sarif(report))
            hand_over(self._folder, self._workspace)
        except OSError as error:
            log.warning("cannot write in %s: %s", self._folder, error.strerror)
        paths = {
            name: str(path.relative_to(self._workspace) if path.is_relative_to(self._workspace) else path)
            for name, path in {**files, "cases": self._folder / "cases"}.items()
        }
        runner.write_summary(self._environment, report, self._pull.sha)
        runner.write_outputs(self._environment, report, paths)


def run_action(environment: Mapping[str, str], flags: Mapping[str, str | None] | None = None) -> int:
    """Returns the exit status."""
    inputs = Inputs.of(environment, flags or {})
    if environment.get("GITHUB_EVENT_NAME") == "merge_group":
        report = Report(
            results=[], notes=["Each pull request of a merge group was checked before it joined the queue."]
        )
        sys.stdout.write(f"::notice title=gate::{report.notes[0]}\n")
        runner.write_outputs(environment, report, {})
        return report.status
    event = _event(environment)
    token = inputs.get("github-token") or environment.get("GITHUB_TOKEN", "").strip()
    url = environment.get("GITHUB_API_URL") or "https://api.github.com"
    api = Api(url, token, environment["GITHUB_REPOSITORY"])
    with contextlib.closing(api), contextlib.closing(PullRequest(api, event)) as pull:
        return Step(environment, inputs, pull).run().status
