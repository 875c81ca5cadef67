"""Thirty refactors that keep behaviour, with no model: none may show a change, however they are run.

    python -m benchmarks.refactors

They are also timed, as three pull requests of ten functions, against the start of one container.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import yaml

from benchmarks.common import IMAGE
from benchmarks.repositories import commit_all

REFACTORS = Path(__file__).parent / "data" / "refactors.yaml"


def pull_request(entries: list[dict], root: Path) -> None:
    root.mkdir()
    for side in ("before", "after"):
        for entry in entries:
            (root / f"{entry['name']}.py").write_text(entry[side])
        if side == "before":
            commit_all(root)


def check(root: Path, hash_seed: int) -> tuple[list[dict], float]:
    environment = {name: value for name, value in os.environ.items() if not name.startswith("OPENAI_")}
    environment["PYTHONHASHSEED"] = str(hash_seed)
    command = [sys.executable, "-m", "gate", "check", "--base", "HEAD", "--format", "json"]
    start = time.monotonic()
    output = subprocess.run(command, cwd=root, env=environment, stdout=subprocess.PIPE, check=False).stdout
    results = json.loads(output)["results"]
    return [{key: r[key] for key in ("id", "change", "comparison")} for r in results], time.monotonic() - start


def container_start() -> float:
    start = time.monotonic()
    subprocess.run(["docker", "run", "--rm", "--network", "none", IMAGE, "python", "-c", "pass"], check=True)
    return time.monotonic() - start


def main() -> None:
    entries = yaml.safe_load(REFACTORS.read_text())
    with tempfile.TemporaryDirectory() as scratch:
        roots = [Path(scratch, str(index)) for index in range(3)]
        for index, root in enumerate(roots):
            pull_request(entries[index::3], root)
        start = statistics.median(container_start() for _ in range(5))
        first = [check(root, 1) for root in roots]
        busy = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(os.cpu_count() or 2)]
        try:
            second = [check(root, 2) for root in roots]
        finally:
            for process in busy:
                process.kill()
    results = [result for found, _ in first for result in found]
    compared = [result["comparison"] for result in results if result["comparison"]]
    print("changes:", [result for result in results if result["change"]])
    whole = sum(seen["calls"] > 0 and seen["compared_lines"] == seen["changed_lines"] for seen in compared)
    print(f"{len(compared)} functions compared, {whole} on all their changed lines")
    again = [result for found, _ in second for result in found]
    print("otherwise with busy cores and another hash seed:", [a["id"] for a in again if a not in results])
    seconds = statistics.median(seconds for _, seconds in first) / 10
    print(f"{seconds:.2f} s a function, which is {seconds / start:.1f} container starts of {start:.2f} s")


if __name__ == "__main__":
    main()
