"""Progress on standard error, if that is a terminal."""

import contextlib
import sys
import threading
from collections.abc import Iterator

from gate.pipeline import Progress, quiet
from gate.report.escape import visible


@contextlib.contextmanager
def terminal_progress() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield quiet
        return
    from rich import progress
    from rich.console import Console

    columns = (progress.SpinnerColumn(), progress.TextColumn("{task.description}", markup=False))
    tasks: dict[str, progress.TaskID] = {}
    lock = threading.Lock()
    with progress.Progress(
        *columns, progress.TimeElapsedColumn(), console=Console(stderr=True), transient=True
    ) as bars:

        def show(subject: str, stage: str | None) -> None:
            with lock:
                if subject not in tasks:
                    tasks[subject] = bars.add_task("", total=None)
                if stage is None:
                    bars.remove_task(tasks.pop(subject))
                else:
                    bars.update(tasks[subject], description=f"{visible(subject)}: {stage}", refresh=True)

        yield show
