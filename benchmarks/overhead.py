"""`gate replay` of 30 x 30 distinct, quick samples on 24 inputs, in bare container starts; and `gate --help`."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.common import IMAGE, run_gate
from tests.support.cases import make_case, view

REPEATS = 5


def timed(*command: str) -> float:
    start = time.monotonic()
    subprocess.run(command, check=True, capture_output=True)
    return time.monotonic() - start


def main() -> None:
    # All are right, which is the worst case: no pair can be dropped early.
    candidates = [(1, f"return x + {k + 7} - {k}") for k in range(30)]
    inverses = view("fwd-sinv", "q(y)", *((1, f"return [y + {k} - {k + 7}]") for k in range(30)))
    case = make_case("f(x: int) -> int", "Return x plus 7.", range(-12, 12), candidates, inverses)
    starts, replays = [], []
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case.json").write_text(case.to_json())
        for _ in range(REPEATS):
            starts.append(timed("docker", "run", "--rm", "--network", "none", IMAGE, "python3", "-c", "pass"))
            run = run_gate("replay", folder)
            assert run.report["results"][0]["evidence"]["witnesses"] == 30
            replays.append(run.seconds)
    start, replay = statistics.median(starts), statistics.median(replays)
    print(f"replay {replay:.2f} s, a bare container {start:.2f} s: {replay / start:.1f} starts")
    print(f"--help {statistics.median(timed(sys.executable, '-m', 'gate', '--help') for _ in range(REPEATS)):.2f} s")


if __name__ == "__main__":
    main()
