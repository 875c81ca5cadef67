"""The host's end of the conversation with one supervisor."""

import functools
import json
import time
from collections import deque
from importlib import resources
from typing import Any, Protocol

from gate.errors import SandboxError
from gate.sandbox.job import LONG_MODULE_CHARS, Job, Program, Reply, Scene
from gate.sandbox.recipe import PLAIN, Recipe

START_SECONDS = 60.0
MESSAGE_BYTES = 10 * 1024**2
REMEMBERED_CHARS = 32 * 1024**2
REMEMBERED_IMPORTS = 12
_GUEST_MODULES = (
    "trees",
    "encode",
    "traces",
    "decode",
    "preload",
    "stage",
    "partial",
    "loader",
    "session",
    "watch",
    "reach",
    "effects",
    "observe",
    "sets",
    "program",
    "processes",
    "templates",
    "supervisor",
)

BOOT = """
import json, os, sys, types
sys.path[:] = [path for path in sys.path if path]
if sys.version_info < (3, 10):
    sys.exit("the sandbox needs Python 3.10 or later")
def read(count):
    data = b""
    while len(data) < count:
        data += os.read(0, count - len(data)) or os._exit(0)
    return data
sys.modules["gate_guest"] = types.ModuleType("gate_guest")
sys.modules["gate_guest"].__path__ = []
for name, source in json.loads(read(int.from_bytes(read(4), "big"))):
    module = sys.modules["gate_guest." + name] = types.ModuleType("gate_guest." + name)
    module.__package__ = "gate_guest"
    exec(compile(source, name, "exec"), vars(module))
module.main()
"""
PYTHON_ARGUMENTS = ("-s", "-B", "-X", "utf8", "-c", BOOT)
ENVIRONMENT = {"PYTHONHASHSEED": "0"}  # So that the order of a set is the same in a replay.


class WorkerLost(Exception):
    """The supervisor ended, stalled or broke the protocol."""


class Channel(Protocol):
    """The standard streams of one supervisor."""

    def send(self, data: bytes) -> None: ...

    def receive(self, seconds: float) -> bytes:
        """Return some standard output, or raise `WorkerLost` at its end or after `seconds`."""

    def close(self) -> None: ...


class Backend(Protocol):
    def open(self, recipe: Recipe = PLAIN) -> Channel:
        """Start a supervisor, or raise `SandboxError`."""

    def problems(self, recipe: Recipe) -> tuple[str, ...]:
        """What a recipe asks for and its sandboxes do not have."""

    def close(self) -> None: ...


@functools.cache
def _guest() -> bytes:
    folder = resources.files("gate.sandbox.guest")
    return json.dumps([[name, (folder / f"{name}.py").read_text("utf-8")] for name in _GUEST_MODULES]).encode()


class Worker:
    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._buffer = bytearray()
        self._scene: Scene | None = None
        self._numbers: dict[str, int] = {}
        self._remembered_chars = 0
        self._imported: deque[str] = deque(maxlen=REMEMBERED_IMPORTS)
        self.spoiled = False

    def start(self) -> None:
        try:
            self._exchange(_guest(), START_SECONDS)
        except WorkerLost as error:
            raise SandboxError(f"the sandbox did not start: {error}") from None

    def run(self, job: Job) -> Reply:
        program = job.program
        header: dict[str, object] = {
            **self._describe(program),
            "module": program.scene.module,
            "seconds": job.seconds,
            "calls": len(job.calls) + len(job.forecast.calls),
            "imports": program.imports,
            "warm": job.warm and program.is_slow_to_import,
        }
        if header["warm"] and not self.has_imported(program):
            self._imported.append(program.source)
        details = {name: getattr(program, name) for name in ("entry", "mode", "extra", "unbind", "imports", "changes")}
        details |= {"shape": program.shape, "watched": program.watched, "guarded": program.guarded}
        details |= {"needed": len(job.calls), "clues": job.forecast.clues}
        calls = ",".join("[" + ",".join(call) + "]" for call in (*job.calls, *job.forecast.calls))
        payload = json.dumps({**details, "module": program.scene.module})[:-1] + f', "calls": [{calls}]}}'
        # The supervisor keeps the real time limits; this one only notices that it has stalled.
        patience = 120 + 20 * job.seconds * min(len(job.calls), 20)
        self.spoiled = True  # Until it has answered, and says otherwise.
        reply, output = self._exchange(f"{json.dumps(header)}\n{payload}".encode(), patience)
        self.spoiled = reply.get("spoiled") is not False
        cpu, spent = (used if isinstance(used := reply.get(name), float) else 0.0 for name in ("cpu", "spent"))
        lines = output.split(b"\n")[:-1]
        return Reply(lines, reply.get("timeout") is True and len(lines) <= len(job.calls), cpu, spent)

    def has_imported(self, program: Program) -> bool:
        """Whether it probably still holds an import of the program's module."""
        return program.source in self._imported

    def _describe(self, program: Program) -> dict[str, object]:
        """The module's text, and the scene if it is new. Jobs share most texts, so each is sent once and numbered."""
        forget = self._remembered_chars > REMEMBERED_CHARS
        if forget:
            self._numbers, self._remembered_chars, self._scene = {}, 0, None
        texts: list[str] = []

        def number(text: str) -> int:
            if text not in self._numbers:
                self._numbers[text] = len(self._numbers)
                self._remembered_chars += len(text)
                texts.append(text)
            return self._numbers[text]

        source = number(program.source) if len(program.source) > LONG_MODULE_CHARS else program.source
        described: dict[str, object] = {"forget": forget, "texts": texts, "source": source}
        if program.scene is not self._scene:
            self._scene, around = program.scene, program.scene.surroundings
            described["scene"] = {
                "files": {path: number(text) for path, text in program.scene.files.items()},
                "data": {path: number(text) for path, text in around.data.items()} if around else {},
                "surroundings": around.model_dump(exclude={"data"}) if around else {},
            }
        return described

    def close(self) -> None:
        self._channel.close()

    def _exchange(self, message: bytes, seconds: float) -> tuple[dict[str, Any], bytes]:
        deadline = time.monotonic() + seconds
        try:
            self._channel.send(len(message).to_bytes(4, "big") + message)
            size = int.from_bytes(self._take(4, deadline), "big")
            if size > MESSAGE_BYTES:
                raise WorkerLost("it sent an oversized message")
            line, _, output = self._take(size, deadline).partition(b"\n")
            header = json.loads(line)
        except (OSError, ValueError, RecursionError) as error:
            raise WorkerLost(str(error)) from error
        if not isinstance(header, dict):
            raise WorkerLost("it sent a malformed message")
        return header, output

    def _take(self, count: int, deadline: float) -> bytes:
        while len(self._buffer) < count:
            self._buffer += self._channel.receive(max(0.001, deadline - time.monotonic()))
        data = bytes(self._buffer[:count])
        del self._buffer[:count]
        return data
