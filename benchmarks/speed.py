"""This checkout beside an earlier release, in turns, so that both meet the same machine.

    python -m benchmarks.speed RELEASE --recorded CASES
    python -m benchmarks.speed RELEASE --bugs FOLDER --clones FOLDER [--plain]

RELEASE is the `gate` command of that release. The bugs are checked two at a time against the server at
OPENAI_BASE_URL, each against its other version and with `--send-code`; with `--plain`, with neither. `--busy` also runs
this checkout with every core taken, and compares the verdicts.
"""

import argparse
import contextlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.bodies import Version, bug_versions, checkout
from benchmarks.common import Timed
from gate.sandbox.pool import cores

THIS = [sys.executable, "-m", "gate"]
TURN = 6


def timed(command: list[str], folder: Path) -> Timed:
    environment = {**os.environ, "OPENAI_API_KEY": uuid.uuid4().hex}
    environment.pop("PYTHONPATH", None)
    start = time.monotonic()
    done = subprocess.run([*command, "--format", "json"], cwd=folder, env=environment, capture_output=True)
    return Timed(json.loads(done.stdout), time.monotonic() - start, 0)


@contextlib.contextmanager
def busy_cores() -> Iterator[None]:
    hogs = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(cores())]
    try:
        yield
    finally:
        for hog in hogs:
            hog.kill()


def recorded(options: argparse.Namespace, scratch: Path) -> None:
    arguments = ["replay", str(options.recorded.resolve())]
    turns = [[timed([*gate, *arguments], scratch) for gate in ([options.release], THIS)] for _ in range(options.turns)]
    for earlier, now in turns:
        same = "the same" if earlier.verdicts == now.verdicts else "OTHER"
        print(
            f"{earlier.seconds:.1f} s then, {now.seconds:.1f} s now: {earlier.seconds / now.seconds:.2f} times as fast"
        )
        print(f"  {same} verdicts and selections")
    if options.busy:
        with busy_cores():
            busy = timed([*THIS, *arguments], scratch)
        print(f"with every core busy: {busy.seconds:.1f} s; the same verdicts: {busy.verdicts == turns[0][1].verdicts}")


def check(version: Version, options: argparse.Namespace, *, is_release: bool) -> Timed:
    with tempfile.TemporaryDirectory() as scratch:
        # The release knows no callers, nor the setting that switches them off.
        root = checkout(version, Path(scratch, "repository"), settings="" if is_release else "max-callers: 0\n")
        command = [*([options.release] if is_release else THIS), "check", f"{version.path}::{version.function}"]
        command += ["--samples", "4", "--cache", f"{scratch}/cache"]
        command += ["--base", "HEAD"] if version.other and not options.plain else []
        command += [] if is_release or options.plain else ["--send-code"]
        return timed(command, root)


def checks(versions: list[Version], options: argparse.Namespace, *, is_release: bool) -> list[Timed]:
    with ThreadPoolExecutor(2) as threads:
        return list(threads.map(lambda version: check(version, options, is_release=is_release), versions))


def outcome(run: Timed) -> tuple[str, str, bool]:
    result = run.report["results"][-1]  # Overloads come first.
    return result["verdict"], result["reason"], result["blocks"]


def bugs(options: argparse.Namespace) -> None:
    versions = list(bug_versions(options.bugs, options.clones))
    earlier, now = [], []
    for start in range(0, len(versions), TURN):
        earlier += checks(versions[start : start + TURN], options, is_release=True)
        now += checks(versions[start : start + TURN], options, is_release=False)
    for version, then, own in zip(versions, earlier, now, strict=True):
        print(f"{version.name:<32}{version.label:<7}{then.seconds:5.1f}{own.seconds:5.1f}", outcome(then), outcome(own))
    for name, runs in (("then", earlier), ("now", now)):
        seconds = sorted(run.seconds for run in runs)
        median, high = statistics.median(seconds), seconds[int(0.95 * len(seconds))]
        print(f"{name}: median {median:.1f} s, 95th percentile {high:.1f} s, worst {seconds[-1]:.1f} s")
    pairs = zip(versions, map(outcome, earlier), map(outcome, now), strict=True)
    newly = [f"{v.name} ({v.label})" for v, then, own in pairs if own[2] and not then[2] and v.label != "buggy"]
    print("not labelled buggy, passed then and blocked now:", newly)
    if options.busy:
        with busy_cores():
            busy = checks(versions, options, is_release=False)
        other = [v.name for v, own, again in zip(versions, now, busy, strict=True) if outcome(own) != outcome(again)]
        print("another verdict with every core busy:", other)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("release")
    for name in ("--recorded", "--bugs", "--clones"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--turns", type=int, default=2, help="how often each side judges the recorded cases")
    parser.add_argument("--plain", action="store_true")
    parser.add_argument("--busy", action="store_true")
    options = parser.parse_args()
    if options.recorded:
        with tempfile.TemporaryDirectory() as scratch:
            recorded(options, Path(scratch))
    if options.bugs:
        bugs(options)


if __name__ == "__main__":
    main()
