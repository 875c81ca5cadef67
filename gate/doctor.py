"""Tries each thing that a run needs, and says what to mend."""

from collections.abc import Iterator
from typing import NamedTuple

from gate.environment.projects import Projects
from gate.environment.surroundings import Surroundings
from gate.errors import GateError, ModelError
from gate.reasons import REASONS
from gate.running import Limit, Runner
from gate.sampling import prompts, replies
from gate.sampling.budget import Budget
from gate.sampling.client import Client
from gate.sandbox import containers
from gate.sandbox.job import Program, Scene
from gate.sandbox.pool import Pool
from gate.settings import Endpoint, Settings
from gate.source.project import Files
from gate.wiring import SandboxKind, repository_sandbox

_QUESTION = 'Implement this.\n```python\ndef double(x: int) -> int:\n    """Return twice x."""\n```'
_PROBE = "import platform\ndef version():\n    return platform.python_version()\n"


class Part(NamedTuple):
    name: str
    works: bool
    message: str


def _model(settings: Settings, endpoint: Endpoint) -> Iterator[Part]:
    try:
        client = Client(endpoint, settings, Budget(settings))
    except ModelError as error:
        yield Part("key", False, str(error))
        return
    yield Part("key", True, "set" if endpoint.api_key else "not set, which is fine if the server needs none")
    for model in dict.fromkeys(filter(None, (settings.model, settings.witness_model))):
        try:
            reply = client.complete(model, prompts.CANDIDATE, _QUESTION)
        except ModelError as error:
            remedy = "Check `model` and `base-url`." if error.reason == "model-failed" else REASONS[error.reason].remedy
            yield Part("model", False, f"{model}: {error}. {remedy}")
            continue
        if reply and "def double" in replies.code(reply, "double"):
            yield Part("model", True, f"{model} writes code")
        else:
            yield Part(
                "model", False, f"{model} answers, but not with code. Raise `reply-tokens` or use another model."
            )


def _packages(sandbox: Pool, settings: Settings, files: Files) -> Iterator[Part]:
    """Builds the environment of the project at the root, if that declares packages."""
    required = Projects(files).dependencies("_.py").required
    if required and not settings.requirements:
        problems = sandbox.problems(Scene(surroundings=Surroundings(places={Scene.module: "_.py"}, imports=["_"])))
        yield Part("packages", not problems, "; ".join(problems) or f"the {len(required)} that are required install")


def _sandbox(settings: Settings, files: Files, kind: SandboxKind) -> Iterator[Part]:
    name = "engine"
    try:
        if kind == "docker":
            containers.connect().close()
            yield Part(name, True, "Docker answers")
        name = "image" if kind == "docker" else "sandbox"
        with repository_sandbox(kind, settings, files, files) as sandbox:
            runner = Runner(sandbox)
            outcome = runner.run(runner.routine(Program(Scene(), _PROBE, "version"), Limit.LONG).ask([()]))[0]
            message = f"runs Python {outcome.value.tree}" if outcome.value else outcome.text
            yield Part(name, bool(outcome.value), message)
            yield from _packages(sandbox, settings, files)
    except GateError as error:
        yield Part(name, False, str(error))


def examine(settings: Settings, files: Files, endpoint: Endpoint, kind: SandboxKind) -> Iterator[Part]:
    yield from _model(settings, endpoint)
    yield from _sandbox(settings, files, kind)
