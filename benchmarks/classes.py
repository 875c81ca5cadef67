"""Ten documented classes, each with one method right, buggy and as a stub, through the server at OPENAI_BASE_URL.

    python -m benchmarks.classes OUT [--send-code]

Each version is a new file, so it has no base to lean on. A suggestion is held to the class's own test, in a container.
"""

import argparse
import json
import os
import statistics
import subprocess
import tempfile
import textwrap
import uuid
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import yaml

from benchmarks.common import IMAGE
from gate import api
from gate.result import Result

CLASSES = Path(__file__).parent / "data" / "classes.yaml"
STUB = "raise NotImplementedError\n"


def module_with(entry: dict, body: str) -> str:
    return entry["module"].replace(" " * 8 + "BODY\n", textwrap.indent(body, " " * 8))


def passes_its_test(entry: dict, text: str, result: Result) -> bool:
    lines = text.splitlines()
    lines[result.edit.start - 1 : result.edit.end] = result.edit.lines
    command = ["docker", "run", "--rm", "-i", "--network", "none", IMAGE, "timeout", "60", "python", "-"]
    return subprocess.run(command, input="\n".join([*lines, entry["test"]]).encode(), check=False).returncode == 0


def run(entry: dict, label: str, options: argparse.Namespace) -> dict:
    text = module_with(entry, entry.get(label, STUB))
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "m.py").write_text(text)
        report = api.check(
            [f"{scratch}/m.py::{entry['function']}"],
            settings={"image": IMAGE, "samples": 4, "send-code": options.send_code},
            base_url=(label == "buggy" and options.buggy_url) or os.environ["OPENAI_BASE_URL"],
            api_key=uuid.uuid4().hex,
            cache=f"{scratch}/cache",
            cases=options.out / f"{entry['name']}-{label}",
        )
    (result,) = report.results
    row = {"label": label, "verdict": result.verdict, "requests": report.usage.requests}
    row["suggestion"] = passes_its_test(entry, text, result) if result.edit else None
    call = (result.counterexample or result.split).call if result.counterexample or result.split else result.detail
    print(f"{entry['name']:<16}{result.reason:<23}{result.method or '':<10}{json.dumps(row)} {call or ''}", flush=True)
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("--send-code", action="store_true")
    parser.add_argument("--buggy-url", help="another server for the buggy versions, to keep their prompts apart")
    parser.add_argument("--at-once", type=int, default=2)
    options = parser.parse_args()
    labels = ("right", "buggy", "stub")
    jobs = [(entry, label) for entry in yaml.safe_load(CLASSES.read_text()) for label in labels]
    with ThreadPoolExecutor(options.at_once) as threads:
        rows = list(threads.map(lambda job: run(*job, options), jobs))
    for label in labels:
        print(label, dict(Counter(row["verdict"] for row in rows if row["label"] == label)))
    print("suggestions that pass their test:", dict(Counter(row["suggestion"] for row in rows)))
    print(f"{statistics.mean(row['requests'] for row in rows):.1f} requests a method")


if __name__ == "__main__":
    main()
