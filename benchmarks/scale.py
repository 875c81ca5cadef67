"""`gate check` on many easy functions, in Docker, against a local model server."""

import tempfile
from pathlib import Path

from benchmarks.common import Timed, run_gate
from tests.support.model import ModelServer, offset

SLOW_REPLY_SECONDS = 2


def check(count: int, delay: float) -> tuple[Timed, Timed]:
    """A first run and a rerun."""
    made = {f"plus_{n}": offset(f"plus_{n}", n + 1) for n in range(count)}
    scripts = {name: script for name, (_, script) in made.items()}
    with ModelServer(scripts, delay) as server, tempfile.TemporaryDirectory() as folder:
        Path(folder, "many.py").write_text("\n\n".join(stub for stub, _ in made.values()))
        options = ("--base-url", server.url, "--cache", Path(folder, "cache"))
        first, second = (run_gate("check", Path(folder, "many.py"), *options) for _ in range(2))
    assert [verdict for _, verdict, _ in first.verdicts] == ["selected"] * count
    return first, second


def main() -> None:
    (one, _), (ten, again) = check(1, SLOW_REPLY_SECONDS), check(10, SLOW_REPLY_SECONDS)
    print(f"slow: 1 function {one.seconds:.1f} s, 10 take {ten.seconds:.1f} s: {ten.seconds / one.seconds:.2f} times")
    print(f"rerun: {again.report['usage']['requests']} requests, {again.seconds:.1f} s")
    (few, _), (many, _) = check(20, 0), check(200, 0)
    print(f"20 functions {few.seconds:.1f} s, 200 take {many.seconds:.1f} s: {many.seconds / few.seconds:.1f} times")
    print(f"peak memory of the host process: {few.megabytes:.0f} MB and {many.megabytes:.0f} MB")


if __name__ == "__main__":
    main()
