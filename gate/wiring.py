"""Builds the outside world that a run needs, and takes it down again."""

import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

from gate.environment.planner import Planner
from gate.pipeline import Pipeline, Progress, quiet
from gate.policy import Policy
from gate.sampling.budget import Budget
from gate.sampling.cache import Cache
from gate.sampling.model import LiveModel
from gate.sandbox.pool import Pool
from gate.sandbox.worker import Backend
from gate.settings import Endpoint, Settings, requirements_of
from gate.source.project import Files

SandboxKind = Literal["docker", "local"]

log = logging.getLogger(__name__)


def _backend(kind: SandboxKind, image: str | None, *, in_action: bool = False) -> Backend:
    if kind == "local":
        from gate.sandbox import local

        log.warning(local.caveat())
        return local.LocalBackend()
    from gate.sandbox.containers import DockerBackend

    return DockerBackend(image, in_action=in_action)


def open_sandbox(kind: SandboxKind, image: str | None) -> Pool:
    """A sandbox with nothing installed in it."""
    return Pool(lambda: _backend(kind, image))


def repository_sandbox(
    kind: SandboxKind, settings: Settings, base: Files, head: Files, *, in_action: bool = False
) -> Pool:
    """The sandbox for the code of `head`. What is installed in it is decided by `base`."""
    requirements_of(settings, base)  # Refuses, before anything is paid for, a file that is missing or unreadable.
    planner = Planner(base, head, settings.requirements)
    return Pool(lambda: _backend(kind, settings.image, in_action=in_action), recipe_of=planner)


@contextlib.contextmanager
def live_pipeline(
    settings: Settings,
    policy: Policy,
    endpoint: Endpoint,
    sandbox: Pool,
    *,
    cache: Path | None,
    cases: Path | None,
    progress: Progress = quiet,
) -> Iterator[Pipeline]:
    budget = Budget(settings)
    with sandbox, contextlib.closing(LiveModel(endpoint, settings, budget, Cache(cache))) as model:
        yield Pipeline(settings, policy, sandbox, model, budget, cases, progress)
