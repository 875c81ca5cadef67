"""Loads every checkable function of some repositories in Docker, with no settings, and holds it to its examples.

    python -m benchmarks.environments [--examples-only] REPOSITORY...

No model is asked. The cold time is that of a first run, so remove the `gate-environment` images before it. Each refuted
function is listed with its example, to be held against the project's own doctest run.
"""

import argparse
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.common import IMAGE
from gate import api
from gate.case import Case
from gate.environment.survey import Survey
from gate.judge import Judge
from gate.pipeline import empty_case
from gate.result import Result
from gate.sandbox.job import Scene
from gate.sandbox.pool import Pool
from gate.settings import Settings
from gate.source.changes import whole_target
from gate.source.checkout import Folder
from gate.source.examples import examples_of
from gate.source.functions import find_function
from gate.source.project import Project
from gate.wiring import repository_sandbox


def checkable(root: Path, *, examples_only: bool) -> tuple[list[Case], int]:
    """The cases, and how many of them have examples."""
    project = Project(Folder(root))
    survey, cases, with_examples = Survey(project), [], 0
    for row in api.scan([root]):
        if row.status != "skipped":
            path = Path(row.path).relative_to(root).as_posix()
            function = find_function(project.module(path), row.function)
            with_examples += bool(examples_of(function))
            if examples_of(function) or not examples_only:
                cases.append(empty_case(f"{path}::{row.function}", whole_target(function), project, survey))
    return cases, with_examples


def sandbox(root: Path) -> Pool:
    return repository_sandbox("docker", Settings(image=IMAGE), Folder(root), Folder(root))


def building_time(root: Path, cases: list[Case]) -> float:
    start = time.monotonic()
    with sandbox(root) as pool:
        for case in cases:
            pool.problems(Scene(case.module, case.files, case.surroundings))
        return time.monotonic() - start


def measure(root: Path, *, examples_only: bool) -> list[Result]:
    cases, with_examples = checkable(root, examples_only=examples_only)
    cold, warm = building_time(root, cases), building_time(root, cases)
    with sandbox(root) as pool, ThreadPoolExecutor(3) as threads:
        results = list(threads.map(lambda case: Judge(case, pool).decide(case).result, cases))
    counts = Counter(result.verdict for result in results)
    loaded = len(results) - counts["skipped"]
    cells = [root.name, len(results), loaded, f"{cold:.1f}", f"{warm:.1f}", with_examples, counts["refuted"]]
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    return [result for result in results if result.verdict != "abstained" or result.reason == "sandbox-limit"]


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--examples-only", action="store_true")
    parser.add_argument("roots", nargs="+", type=Path)
    options = parser.parse_args()
    print("| Repository | Checkable | Load | Cold, s | Warm, s | With examples | Refuted |\n" + "| --- " * 7 + "|")
    notable = [each for root in options.roots for each in measure(root.resolve(), examples_only=options.examples_only)]
    for result in notable:
        example = result.counterexample
        why = f"{example.call!r} {example.actual!r}, not {example.expected!r}" if example else result.detail
        print(f"{result.reason}: {result.id}: {why}")


if __name__ == "__main__":
    main()
