"""Serves a folder of wheels as a package index on loopback, for benchmarks on an engine that reaches no other.

python -m benchmarks.wheel_index FOLDER      prints the value for PIP_INDEX_URL, and serves until it is stopped
"""

import sys
import threading
from pathlib import Path

from tests.support.index import PackageIndex


def main(folder: Path) -> None:
    with PackageIndex() as index:
        for path in folder.glob("*.whl"):
            index.publish((path.name, path.read_bytes()))
        print(index.url, flush=True)
        threading.Event().wait()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
