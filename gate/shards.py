"""Splits one run over several jobs, and joins their results again."""

import hashlib
import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from gate import limits
from gate.errors import UsageError
from gate.files import read_text, write_atomically
from gate.result import Result, Usage
from gate.settings import Settings


@dataclass(frozen=True)
class Shard:
    index: int
    count: int

    @classmethod
    def parse(cls, text: str) -> "Shard":
        found = re.fullmatch(r"\s*([0-9]{1,3})\s*/\s*([0-9]{1,3})\s*", text)
        if not found or not 1 <= int(found[1]) <= int(found[2]):
            raise UsageError(f"shard must be i/n with 1 <= i <= n, such as 2/3, not {text!r}")
        return cls(int(found[1]), int(found[2]))

    def holds(self, position: int) -> bool:
        return position % self.count == self.index - 1


WHOLE = Shard(1, 1)


def division(settings: Settings, branch: str, changed: Iterable[str]) -> str:
    """A digest of all that decides which functions there are to share out.

    Each shard takes every nth function. If the base's settings change between two attempts, a shard that is run again
    counts through another list than the shards that are kept, and a function could fall between them.
    """
    scope = settings.model_dump(include={"include", "exclude", "check_tests", "max_functions", "rules"})
    strict = settings.fail_on == "unverified"  # Then a function with a new skip comment is checked too.
    return hashlib.sha256(json.dumps([scope, strict, branch, sorted(changed)], sort_keys=True).encode()).hexdigest()


class Part(BaseModel):
    """What one shard found on one commit."""

    format: Literal[1] = 1
    shard: Shard
    commit: str
    division: str | None = None
    results: list[Result]
    usage: Usage

    def save(self, folder: Path) -> None:
        name = f"shard-{self.shard.index}-of-{self.shard.count}.json"
        write_atomically(folder / name, json.dumps(self.model_dump()))


def _load(path: Path) -> Part | None:
    try:
        return Part.model_validate(json.loads(read_text(path, limits.CASE_BYTES)))
    except (UsageError, ValidationError, ValueError, RecursionError):
        return None


def _total(amounts: Sequence[float | None]) -> float | None:
    return None if None in amounts or not amounts else sum(amount or 0 for amount in amounts)


def merge(folder: Path, commit: str, divided: str | None = None) -> tuple[list[Result], Usage]:
    """The results of all shards below `folder`.

    A shard that is missing, damaged, of another commit or of another `division` than `divided` is an error.
    """
    loaded = (_load(path) for path in sorted(folder.rglob("shard-*.json")))
    parts = {part.shard: part for part in loaded if part and part.commit == commit}
    count = max((shard.count for shard in parts), default=1)
    present = [parts[shard] for index in range(1, count + 1) if (shard := Shard(index, count)) in parts]
    results = [result for part in present for result in part.results]
    if missing := [str(index) for index in range(1, count + 1) if Shard(index, count) not in parts]:
        detail = f"no results from shard {', '.join(missing)} of {count}" if parts else "no results from any shard"
        results.append(Result(id="shards", verdict="error", reason="missing-shard", detail=detail))
    if divided and any(part.division not in (None, divided) for part in present):
        detail = "the base or its settings changed after a shard ran; run all jobs again"
        results.append(Result(id="shards", verdict="error", reason="missing-shard", detail=detail))
    totals = {name: _total([getattr(part.usage, name) for part in present]) for name in Usage.model_fields}
    totals["seconds"] = max((part.usage.seconds for part in present), default=0.0)
    return results, Usage.model_validate(totals) if present else Usage()
