"""Builds the outside world that a run needs, and takes it down again."""

import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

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


def open_sandbox(
    kind: SandboxKind, image: str | None, requirements: str | None = None, *, in_action: bool = False
) -> Pool:
    def connect() -> Backend:
        if kind == "local":
            from gate.sandbox import local

            log.warning(local.caveat())
            return local.LocalBackend()
        from gate.sandbox.containers import DockerBackend

        return DockerBackend(image, requirements, in_action=in_action)

    return Pool(connect)


def repository_sandbox(
    kind: SandboxKind, settings: Settings, base: Files, head: Files, *, in_action: bool = False
) -> Pool:
    """The sandbox for the code of `head`. What is installed in it is decided by `base`."""
    return open_sandbox(kind, settings.image, requirements_of(settings, base), in_action=in_action)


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
