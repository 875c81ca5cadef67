"""The main job on bundled examples. Everything is real but the model, whose replies are stored."""

import logging
from concurrent.futures import Future
from importlib import resources

import yaml

from gate.errors import SandboxError
from gate.pipeline import Pipeline, Progress
from gate.policy import Policy
from gate.result import Report
from gate.sampling.budget import Budget
from gate.sampling.model import Unstored
from gate.sampling.prompts import Prompt
from gate.sandbox.containers import DockerBackend
from gate.sandbox.local import LocalBackend, caveat
from gate.sandbox.pool import Pool
from gate.sandbox.worker import Backend
from gate.settings import load_settings
from gate.source.changes import Selection, whole_target
from gate.source.functions import functions_of
from gate.source.project import Project, Texts
from gate.wiring import SandboxKind, open_sandbox

PROVENANCE = "The replies are stored. They are model-written for this demo, with typical mistakes put in on purpose."

log = logging.getLogger(__name__)


class StoredModel(Unstored):
    """Gives the replies stored for a function and purpose, round and round."""

    def __init__(self, replies: dict[str, dict[str, list[str]]], budget: Budget) -> None:
        self._replies = replies
        self._budget = budget

    def ask(self, prompt: Prompt, index: int) -> Future[str]:
        stored = self._replies[prompt.function].get(prompt.purpose) or [""]
        self._budget.reuse()
        future: Future[str] = Future()
        future.set_result(stored[index % len(stored)])
        return future


def _any_backend(image: str | None) -> Backend:
    """The demo's code ships with gate, so here alone the local sandbox may be taken unasked."""
    try:
        return DockerBackend(image, pull=False)
    except SandboxError:
        log.warning("no Docker engine with a Python image answers, so the demo runs locally; %s", caveat())
        return LocalBackend()


def run_demo(kind: SandboxKind | None, image: str | None, fail_on: str | None, progress: Progress) -> Report:
    folder = resources.files(__name__)
    project = Project(Texts({"shop.py": (folder / "examples" / "shop.py").read_text("utf-8")}))
    selection = Selection([whole_target(function) for function in functions_of(project.module("shop.py"))])
    settings = load_settings(Texts({}), {"fail-on": fail_on or "never", "samples": 10, "views": 1})
    policy, budget = Policy(settings), Budget(settings)
    model = StoredModel(yaml.safe_load((folder / "replies.yaml").read_text("utf-8")), budget)
    with open_sandbox(kind, image) if kind else Pool(lambda: _any_backend(image)) as sandbox:
        results = Pipeline(settings, policy, sandbox, model, budget, progress=progress).run(selection, project)
    return policy.report(results, budget.usage(), [PROVENANCE])
