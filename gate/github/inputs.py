"""What a workflow's runner hands to the action: its inputs and the event."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from pydantic import ValidationError

from gate import limits
from gate.errors import UsageError
from gate.files import read_text
from gate.github import payloads
from gate.shards import Shard
from gate.wiring import SandboxKind

SETTING_INPUTS = ("fail-on", "on-error", "model", "witness-model", "send-code", "samples", "image", "requirements")
INPUTS = (*SETTING_INPUTS, "api-key", "base-url", "github-token", "bot-login", "sandbox", "directory", "shard", "merge")


@dataclass(frozen=True)
class Inputs:
    """The step's inputs. An empty one is unset."""

    values: Mapping[str, str]

    @classmethod
    def of(cls, environment: Mapping[str, str], flags: Mapping[str, str | None]) -> "Inputs":
        def read(name: str) -> str:
            spellings = (f"INPUT_{name.upper()}", f"INPUT_{name.upper().replace('-', '_')}")
            return (flags.get(name) or next(filter(None, map(environment.get, spellings)), "")).strip()

        return cls({name: value for name in INPUTS if (value := read(name))})

    def validate(self) -> None:
        if self.values.get("sandbox", "docker").lower() not in ("docker", "local"):
            raise UsageError("sandbox must be docker or local")
        if self.shard and self.get("merge"):
            raise UsageError("a step is either a shard or the merge of the shards, not both")

    def get(self, name: str) -> str | None:
        return self.values.get(name)

    @property
    def shard(self) -> Shard | None:
        return Shard.parse(self.values["shard"]) if "shard" in self.values else None

    @property
    def sandbox(self) -> SandboxKind:
        return "local" if self.values.get("sandbox", "").lower() == "local" else "docker"

    def __repr__(self) -> str:
        return f"Inputs({sorted(self.values)})"


def pull_request_event(environment: Mapping[str, str]) -> payloads.Pull:
    name, path = environment.get("GITHUB_EVENT_NAME"), environment.get("GITHUB_EVENT_PATH")
    if not path or not environment.get("GITHUB_REPOSITORY"):
        raise UsageError("`gate action` runs in a GitHub workflow; on your own machine use `gate check`")
    if name not in ("pull_request", "pull_request_target"):
        raise UsageError(f"gate runs on pull_request, pull_request_target or merge_group, not on {name}")
    try:
        return payloads.Event.model_validate(json.loads(read_text(Path(path), limits.CASE_BYTES))).pull_request
    except (ValidationError, ValueError):
        raise UsageError(f"{path}: not a pull request event") from None
