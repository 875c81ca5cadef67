"""Runs a folder of small pull requests through the action, against the tests' stand-ins for GitHub and the model.

    python -m benchmarks.pulls FOLDER [WHEELS] [--sandbox local]

Each subfolder has `head/`, perhaps `base/`, and `case.json`. There, `expect` is `pass`, `block` or `readable`,
`replies` scripts the model, `base_special` and `head_special` name links and submodules, and `needs` names a package,
which the base then declares. Packages come from an index on loopback that holds the wheels in WHEELS, and no others.
"""

import argparse
import collections
import contextlib
import io
import json
import os
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks.common import IMAGE
from benchmarks.wheel_index import serving
from tests.support.github import GitHub, Link, Submodule
from tests.support.model import ModelServer
from tests.support.workflow import Run, Workflow


def files(folder: Path, special: dict[str, list[str]]) -> dict[str, bytes]:
    found = {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    kinds = {"submodule": Submodule}
    return found | {path: kinds.get(kind, Link)(target.encode()) for path, (kind, target) in special.items()}


def script(replies: dict[str, Any]) -> dict[str, list[str]]:
    spell = {dict: json.dumps, list: "\n".join, str: "```python\n{}\n```".format}
    return {purpose: [spell[type(reply)](reply)] for purpose, reply in replies.items()}


def run(folder: Path, case: dict[str, Any], sandbox: str) -> Run:
    with GitHub() as github, ModelServer({}) as model, tempfile.TemporaryDirectory() as work:
        head = files(folder / "head", case.get("head_special", {}))
        names = (
            line[4:].partition(b"(")[0] for text in head.values() for line in text.splitlines() if line[:4] == b"def "
        )
        model.scripts = collections.defaultdict(
            dict, {name.decode(): script(case.get("replies", {})) for name in names}
        )
        declared = {"requirements.txt": case["needs"]} if "needs" in case else {}
        github.start(declared | files(folder / "base", case.get("base_special", {})))
        github.push(head)
        with contextlib.redirect_stdout(io.StringIO()):
            return Workflow(github, model, Path(work)).run(sandbox=sandbox, image=IMAGE, samples=4)


def main(root: Path, sandbox: str) -> None:
    met = []
    for path in sorted(root.glob("*/case.json")):
        case, start = json.loads(path.read_text()), time.monotonic()
        done = run(path.parent, case, sandbox)
        shown = [result["counterexample"] for result in done.results if result["counterexample"]]
        readable = all(example["actual"] != example["expected"] for example in shown)
        met.append(done.status == (0 if case["expect"] == "pass" else 1) and readable)
        results = "; ".join(f"{r['verdict']}, {r['reason']}, {r['detail']}" for r in done.results)
        print(f"{'ok' if met[-1] else 'MISSED':<7}{path.parent.name:<30}{time.monotonic() - start:5.1f} s  {results}")
    print(f"{sum(met)} of {len(met)} meet their expectation")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("wheels", type=Path, nargs="?")
    parser.add_argument("--sandbox", default="docker")
    options = parser.parse_args()
    with serving(options.wheels) as url:
        os.environ["UV_DEFAULT_INDEX"] = url
        main(options.folder, options.sandbox)
