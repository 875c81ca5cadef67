"""Starts, watches and ends the process of one job."""

import contextlib
import os
import resource
import select
import signal
import time
from collections.abc import Callable
from typing import NamedTuple, NoReturn

from . import program

MEMORY_BYTES = 1024**3
FILE_BYTES = 16 * 1024**2
OUTPUT_BYTES = 8 * 1024**2
POLL_SECONDS = 0.05
# A job writes to a file, since a pipe would wake the supervisor for every call. Its pipe only tells when it has ended.
RESULTS = 3
LIFELINE = 4
_LIMITS = [getattr(resource, name) for name in dir(resource) if name.startswith("RLIMIT_")]


class Order(NamedTuple):
    """What is known of a job without reading its payload. `speed` scales every time limit."""

    payload: bytes
    calls: int
    seconds: float
    speed: float


class Watched(NamedTuple):
    """`overran` means that the process slept too long, or disarmed its timer."""

    output: bytes
    overran: bool
    slept: float


class Ending(NamedTuple):
    watched: Watched
    status: int
    cpu: float

    @property
    def timeout(self) -> bool:
        return self.watched.overran or (os.WIFSIGNALED(self.status) and os.WTERMSIG(self.status) == signal.SIGPROF)


def memory_file() -> int:
    """The descriptor of an empty file that has no name."""
    if hasattr(os, "memfd_create"):
        return os.memfd_create("job")
    import tempfile

    with tempfile.TemporaryFile() as file:
        return os.dup(file.fileno())


def become_child(results: int, lifeline: int, work: Callable[[], None]) -> NoReturn:
    """In a process that was just forked: keep two descriptors alone, take on the limits, do the work and exit."""
    try:
        os.setsid()
        nothing = os.open(os.devnull, os.O_RDWR)
        # By way of the standard streams, so that none is overwritten before it is copied.
        for old, new in ((results, 0), (lifeline, 1), (nothing, 2), (0, RESULTS), (1, LIFELINE), (2, 0), (2, 1)):
            os.dup2(old, new)
        os.closerange(LIFELINE + 1, 64)
        for limit, amount in (
            (resource.RLIMIT_AS, MEMORY_BYTES),
            (resource.RLIMIT_FSIZE, FILE_BYTES),
            (resource.RLIMIT_NOFILE, 256),
            (resource.RLIMIT_CORE, 0),
        ):
            try:  # noqa: SIM105 - `suppress` would touch, and so copy, several more pages in each job.
                resource.setrlimit(limit, (amount, amount))
            except (ValueError, OSError):
                pass
        work()
    finally:
        os._exit(0)


def _activity(child: int) -> tuple[float, bool]:
    """The CPU time that the child has used, and whether it is waiting for a core or a disk."""
    try:
        with open(f"/proc/{child}/stat", "rb") as file:  # noqa: PTH123
            fields = file.read().rpartition(b")")[2].split()
    except OSError:
        return time.monotonic(), True
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK"), fields[0] in (b"R", b"D")


def watch(child: int, results: int, lifeline: int, order: Order) -> Watched:
    """Collect a child's lines until it is done, which is when `lifeline` can be read, or has overrun.

    Time spent waiting for a core does not count, so a busy machine changes nothing.
    """
    output = b""
    seen, asleep, slept, first, last = 0, 0.0, 0.0, None, 0.0
    while True:
        ready = select.select([lifeline, 0], [], [], POLL_SECONDS)[0]
        if 0 in ready:  # The host sends nothing during a job, so it has gone.
            kill(child)
            os._exit(0)
        size = min(os.fstat(results).st_size, OUTPUT_BYTES)
        chunk = os.pread(results, max(0, size - len(output)), len(output))
        output += chunk
        seen += chunk.count(b"\n")
        if ready or seen > order.calls or size == OUTPUT_BYTES:
            return Watched(output, False, slept)
        used, waiting = _activity(child)
        if first is None or b"\n" in chunk:
            asleep, first = 0.0, used
        idle = 0 if waiting or used > last or b"\n" in chunk else POLL_SECONDS
        asleep, slept, last = asleep + idle, slept + idle, used
        allowed = order.seconds if seen else program.LOAD_SECONDS
        if asleep > allowed + 0.25 or used - first > (allowed + program.ENCODE_SECONDS) * order.speed:
            return Watched(output, True, slept)


def kill(child: int) -> None:
    """End a child and its process group."""
    for target in (-child, child):
        with contextlib.suppress(OSError):
            os.kill(target, signal.SIGKILL)


def kill_the_rest() -> None:
    """As process 1 of a private namespace, end every other process. Elsewhere, only reap those that have ended."""
    if os.getpid() == 1:
        with contextlib.suppress(OSError):
            os.kill(-1, signal.SIGKILL)
    with contextlib.suppress(ChildProcessError):
        while True:
            os.wait()


def run_fresh(order: Order, work: Callable[[], None]) -> Ending:
    """Do a job's work in a fork of this process."""
    results, (lifeline, theirs) = memory_file(), os.pipe()
    child = os.fork()
    if child == 0:
        become_child(results, theirs, work)
    os.close(theirs)
    watched = watch(child, results, lifeline, order)
    kill(child)
    os.close(results)
    os.close(lifeline)
    _, status, usage = os.wait4(child, 0)
    return Ending(watched, status, usage.ru_utime + usage.ru_stime)


def standing(process: int = 0) -> list[object]:
    """What another process of the same user could change about one, and so about the jobs that it forks."""
    limits = [resource.prlimit(process, limit) if process else resource.getrlimit(limit) for limit in _LIMITS]
    return [limits, os.getpriority(os.PRIO_PROCESS, process)]
