"""What is asked of a sandbox, and what it answers."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Literal, Protocol

from gate.environment.surroundings import Surroundings
from gate.sandbox.values import Arguments

Mode = Literal["value", "set", "inputs", "example", "test", "reach", "shown", "cases", "observe"]
# How an input stands for a call: with `*args` and `**kwargs` as a list and a dict, or as a trace on an object.
Shape = Literal["packed", "traced"]
LONG_MODULE_CHARS = 20_000


@dataclass(frozen=True, eq=False)
class Scene:
    """Where a module lies below its import root, the repository's files that it imports, and what else it needs."""

    module: str = "subject.py"
    files: Mapping[str, str] = field(default_factory=dict)
    surroundings: Surroundings | None = None


@dataclass(frozen=True)
class Program:
    """A module's text and a function in it to call.

    Attributes:
        extra: Text that runs in the module's namespace once `unbind` has been removed from it.
        imports: Modules to import ahead of the first call.
        changes: For a function that works in place, the arguments that make up its result; -1 is the return value.
        submitted: This is the body under review, which never shares a container with a sample.
        watched: Each line of the reply is a report of `guest.watch`, and not an outcome.
        guarded: Each result is a list of the effects that `guest.effects` saw.
    """

    scene: Scene
    source: str
    entry: str
    mode: Mode = "value"
    extra: str = ""
    unbind: str = ""
    imports: tuple[str, ...] = ()
    changes: tuple[int, ...] = ()
    submitted: bool = False
    watched: bool = False
    guarded: bool = False
    shape: Shape | None = None

    @property
    def is_slow_to_import(self) -> bool:
        """Whether importing the module is likely to take longer than starting a process."""
        around = self.scene.surroundings
        return bool(self.scene.files or (around and around.imports)) or len(self.source) > LONG_MODULE_CHARS


@dataclass(frozen=True)
class Forecast:
    """Calls that will probably be wanted next. They are made as far as they take no longer than another job would.

    If there are `clues`, they are made only after a result whose text holds one of those.
    """

    calls: Sequence[Arguments] = ()
    clues: Sequence[str] = ()


@dataclass(frozen=True)
class Job:
    """Attributes:
    seconds: The limit for each call.
    warm: It may start from an import of the module that an earlier job also used.
    """

    program: Program
    calls: Sequence[Arguments]
    seconds: float
    warm: bool = False
    forecast: Forecast = Forecast()


@dataclass(frozen=True)
class Reply:
    """The lines that a job wrote, unchecked: one on loading, then one for each call that it finished.

    `spent` is its CPU time as the reference machine would have needed it, plus the time that it slept.
    """

    lines: Sequence[bytes]
    timeout: bool = False
    cpu: float = 0.0
    spent: float = 0.0


class Sandbox(Protocol):
    def submit(self, job: Job) -> Future[Reply]:
        """Run a job. The future fails with `SandboxError` if the sandbox does, whatever the job's code did."""

    def warm_up(self, scene: Scene, *, submitted: bool) -> Future[None]:
        """Start, in the background, a worker for a scene: for `submitted` code, or for samples."""
