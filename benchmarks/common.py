"""What the benchmarks share."""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gate.sandbox.images import DEFAULT_IMAGE

IMAGE = os.environ.get("GATE_IMAGE", DEFAULT_IMAGE)


@dataclass(frozen=True)
class Timed:
    report: dict[str, Any]
    seconds: float
    megabytes: float

    @property
    def verdicts(self) -> list[tuple[str, str, int | None]]:
        return [(result["id"], result["verdict"], result["candidate"]) for result in self.report["results"]]


def run_gate(*arguments: str | Path) -> Timed:
    """Run the command in a new process, with an empty working folder unless the arguments say otherwise."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
        start = time.monotonic()
        command = [sys.executable, "-m", "gate", *map(str, arguments), "--format", "json"]
        process = subprocess.Popen(command, stdout=output, cwd=folder)
        _, _, usage = os.wait4(process.pid, 0)
        seconds = time.monotonic() - start
        process.returncode = 0
        output.seek(0)
        return Timed(json.load(output), seconds, usage.ru_maxrss / 1024)
