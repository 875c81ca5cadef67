"""Spares jobs the import of their module, which for a module that uses a large package is most of their time.

A template is a process that has imported one module and called nothing. A job on that module runs in a fork of it, so
it still starts from a clean state. Between its jobs a template is stopped. If one has run, died or been altered all the
same, or a job leaves a process behind, the supervisor ends them all, repeats the job and uses no template again.
"""

import contextlib
import functools
import gc
import os
import random
import signal
import struct
from collections.abc import Hashable
from pathlib import Path

from . import processes, program
from .processes import LIFELINE, RESULTS, Ending, Order
from .stage import Stage

MOST_TEMPLATES = 12
TOTAL_BYTES = 400 * 1024**2
ANSWER_SECONDS = 5.0
_READY = b"ready\n"
_LIMITS = struct.Struct("dd")
_PROCESS = struct.Struct("I")
_ENDING = struct.Struct("id")


def _can_be_forked(scratch: Path) -> bool:
    """A fork would lack the import's threads and temporary files, and share its open files."""
    threads, descriptors = (len(os.listdir(f"/proc/self/{part}")) for part in ("task", "fd"))  # noqa: PTH208
    has_own_files = any(entry.name != "repository" for entry in scratch.iterdir())
    return threads == 1 and descriptors <= LIFELINE + 2 and not has_own_files  # Listing them takes one more.


def _serve(path: str, stage: Stage, speed: float) -> None:
    """The life of a template: import, then fork once for each request."""
    import socket

    scratch = Path.cwd()
    program.allow(program.LOAD_SECONDS * speed)
    loaded = program.Loaded(path, stage)
    program.allow(0)
    if not _can_be_forked(scratch):
        return
    dice = random.getstate()  # A fork seeds `random` anew, but the module may have seeded it.

    def work(payload: bytes, seconds: float, speed: float) -> None:
        random.setstate(dice)
        stage.write_files()
        program.run(payload, stage, seconds, speed, RESULTS, loaded)

    gc.freeze()
    channel = socket.socket(fileno=LIFELINE)
    channel.sendall(_READY)
    while True:
        limits, descriptors, _, _ = socket.recv_fds(channel, _LIMITS.size, 3)
        source, results, lifeline = descriptors
        child = os.fork()
        if child == 0:
            payload = os.pread(source, os.fstat(source).st_size, 0)
            processes.become_child(results, lifeline, functools.partial(work, payload, *_LIMITS.unpack(limits)))
        for descriptor in descriptors:
            os.close(descriptor)
        channel.sendall(_PROCESS.pack(child))
        _, status, usage = os.wait4(child, 0)
        channel.sendall(_ENDING.pack(status, usage.ru_utime + usage.ru_stime))


class _Template:
    """The supervisor's end. What the process says can mislead only about its own jobs."""

    def __init__(self, path: str, stage: Stage, order: Order) -> None:
        import socket  # Not at the top: it would slow the forks of a sandbox that needs no template.

        self._send = socket.send_fds
        self._channel, theirs = socket.socketpair()
        unused = processes.memory_file()
        self.process = os.fork()
        if self.process == 0:
            processes.become_child(unused, theirs.fileno(), lambda: _serve(path, stage, order.speed))
        theirs.close()
        processes.watch(self.process, unused, self._channel.fileno(), order._replace(seconds=program.LOAD_SECONDS))
        os.close(unused)
        self._channel.settimeout(0)
        self.is_ready = False
        with contextlib.suppress(OSError):
            self.is_ready = self._channel.recv(len(_READY)) == _READY
        self._channel.settimeout(ANSWER_SECONDS)
        self._standing = processes.standing(self.process)
        self.size = int(Path(f"/proc/{self.process}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")

    def run(self, order: Order) -> Ending:
        """Raises `OSError` or `struct.error` if the template does not do its part."""
        results, (lifeline, theirs) = processes.memory_file(), os.pipe()
        with open(results, "rb", 0), open(lifeline, "rb", 0):  # noqa: PTH123 - These close the descriptors.
            with open(theirs, "wb", 0), open(processes.memory_file(), "wb") as source:  # noqa: PTH123
                source.write(order.payload)
                source.flush()
                os.kill(self.process, signal.SIGCONT)
                limits = _LIMITS.pack(order.seconds, order.speed)
                self._send(self._channel, [limits], [source.fileno(), results, theirs])
            (child,) = _PROCESS.unpack(self._channel.recv(_PROCESS.size))
            if not 1 < child < 2**22:
                raise ChildProcessError(child)
            watched = processes.watch(child, results, lifeline, order)
            processes.kill(child)
            os.kill(self.process, signal.SIGCONT)  # In case the job has stopped it.
            status, cpu = _ENDING.unpack(self._channel.recv(_ENDING.size))
        return Ending(watched, status, cpu if 0 <= cpu < 1e6 else 0.0)

    def stop(self) -> None:
        os.kill(self.process, signal.SIGSTOP)
        os.waitpid(self.process, os.WUNTRACED)

    @property
    def is_untouched(self) -> bool:
        """Whether it has stayed stopped, and is as it was made."""
        news, _ = os.waitpid(self.process, os.WNOHANG | os.WUNTRACED | os.WCONTINUED)
        return not news and processes.standing(self.process) == self._standing

    def close(self) -> None:
        self._channel.close()
        processes.kill(self.process)
        with contextlib.suppress(ChildProcessError):
            os.waitpid(self.process, 0)


class Templates:
    """Only process 1 of a private namespace keeps any: no other can see all that a job leaves running."""

    def __init__(self) -> None:
        self._is_on = os.getpid() == 1
        self._kept: dict[Hashable, _Template] = {}  # The one that was used last is at the end.
        self._unfit: set[int] = set()

    def __bool__(self) -> bool:
        return bool(self._kept)

    def run(self, key: Hashable, path: str, stage: Stage, order: Order) -> Ending | None:
        """Run a job on the module that `key` stands for; `None` if that has no template."""
        if not self._is_on or hash(key) in self._unfit:
            return None
        template = self._kept.pop(key, None) or _Template(path, stage, order)
        if not template.is_ready or template.size > TOTAL_BYTES:
            template.close()
            self._unfit.add(hash(key))
            return None
        self._kept[key] = template
        while len(self._kept) > MOST_TEMPLATES or sum(each.size for each in self._kept.values()) > TOTAL_BYTES:
            self._kept.pop(next(iter(self._kept))).close()
        try:
            ending = template.run(order)
            if self._are_alone():
                template.stop()
                return ending
        except (OSError, struct.error):
            pass
        self.give_up()
        return None

    def _are_alone(self) -> bool:
        running = {int(name) for name in os.listdir("/proc") if name.isdigit()}  # noqa: PTH208
        return running == {1, *(template.process for template in self._kept.values())}

    def are_untouched(self) -> bool:
        try:
            return self._are_alone() and all(template.is_untouched for template in self._kept.values())
        except OSError:
            return False

    def clear(self) -> None:
        while self._kept:
            self._kept.popitem()[1].close()
        self._unfit.clear()

    def give_up(self) -> None:
        self._is_on = False
        self.clear()
        processes.kill_the_rest()
