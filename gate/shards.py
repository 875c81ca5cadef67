"""Splits one run over several jobs, and joins their results again."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from gate import limits
from gate.errors import UsageError
from gate.files import read_text, write_atomically
from gate.result import Result, Usage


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


class Part(BaseModel):
    """What one shard found on one commit."""

    format: Literal[1] = 1
    shard: Shard
    commit: str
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


def merge(folder: Path, commit: str) -> tuple[list[Result], Usage]:
    """The results of all shards below `folder`. A shard that is missing, damaged or of another commit is an error."""
    loaded = (_load(path) for path in sorted(folder.rglob("shard-*.json")))
    parts = {part.shard: part for part in loaded if part and part.commit == commit}
    count = max((shard.count for shard in parts), default=1)
    present = [parts[shard] for index in range(1, count + 1) if (shard := Shard(index, count)) in parts]
    results = [result for part in present for result in part.results]
    if missing := [str(index) for index in range(1, count + 1) if Shard(index, count) not in parts]:
        detail = f"no results from shard {', '.join(missing)} of {count}" if parts else "no results from any shard"
        results.append(Result(id="shards", verdict="error", reason="missing-shard", detail=detail))
    totals = {name: _total([getattr(part.usage, name) for part in present]) for name in Usage.model_fields}
    totals["seconds"] = max((part.usage.seconds for part in present), default=0.0)
    return results, Usage.model_validate(totals) if present else Usage()
