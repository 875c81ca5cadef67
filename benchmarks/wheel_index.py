"""Serves a folder of wheels as a package index on loopback, for benchmarks on an engine that reaches no other.

python -m benchmarks.wheel_index FOLDER      prints the value for PIP_INDEX_URL, and serves until it is stopped
"""

import contextlib
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

from tests.support.index import PackageIndex


@contextlib.contextmanager
def serving(folder: Path | None) -> Iterator[str]:
    with PackageIndex() as index:
        for path in folder.glob("*.whl") if folder else ():
            index.publish((path.name, path.read_bytes()))
        yield index.url


def main(folder: Path) -> None:
    with serving(folder) as url:
        print(url, flush=True)
        threading.Event().wait()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
