"""Judges a folder of cases in Docker, cold; beside it a plain baseline and the floor."""

import functools
import random
import sys
import time
from concurrent.futures import Future
from pathlib import Path

from benchmarks.common import IMAGE
from gate.case import case_files, load_case
from gate.judge import Judge
from gate.pipeline import run_all
from gate.result import Result
from gate.sandbox.containers import DockerBackend
from gate.sandbox.job import Job, Reply
from gate.sandbox.local import LocalBackend
from gate.sandbox.pool import Pool, cores

BASELINE_CALLS = 100


class Recording(Pool):
    """Remembers which calls were made."""

    def __init__(self) -> None:
        super().__init__(lambda: DockerBackend(IMAGE))
        self.made: list[Job] = []

    def submit(self, job: Job) -> Future[Reply]:
        future = super().submit(job)
        future.add_done_callback(functools.partial(self._note, job))
        return future

    def _note(self, job: Job, future: Future[Reply]) -> None:
        count = max(0, len(future.result().lines) - 1) + future.result().timeout
        self.made += [Job(job.program, [call], job.seconds) for call in job.calls[:count]]


def judge(path: Path, pool: Pool) -> Result:
    case = load_case(path)
    return Judge(case, pool).decide(case).result


def main(folder: Path) -> None:
    start = time.monotonic()
    with Recording() as pool:
        results = run_all([functools.partial(judge, path, pool) for path in case_files([folder])])
    seconds = time.monotonic() - start
    print(f"judging: {seconds:.1f} s for {len(results)} cases and {len(pool.made):,} calls on {cores()} cores")
    print(f"floor: {pool.cpu_seconds:.1f} s of CPU in the processes that made the calls")

    start = time.monotonic()
    for job in random.Random(0).choices(pool.made, k=BASELINE_CALLS):
        with Pool(LocalBackend, 1) as fresh:
            fresh.submit(job).result()
    each = (time.monotonic() - start) / BASELINE_CALLS
    print(f"a process for each call: {1000 * each:.0f} ms a call, {each * len(pool.made) / seconds:.0f} times as long")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
