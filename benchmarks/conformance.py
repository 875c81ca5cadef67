"""Replays a folder of cases and holds each verdict against the case's `expect`."""

import json
import sys
from pathlib import Path

from benchmarks.common import run_gate


def main(folder: Path) -> int:
    results = run_gate("replay", folder.resolve()).report["results"]
    missed = 0
    for result in results:
        expect = json.loads(Path(result["case"]).read_text("utf-8"))["expect"]
        met = result["verdict"] in expect["verdict"] and result["candidate"] in (None, *expect["candidate"])
        missed += not met
        print(f"{'ok' if met else 'MISSED':<8}{result['id']:<28}{result['verdict']:<14}{result['reason']}")
    print(f"{len(results) - missed} of {len(results)} cases meet their expectation")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
