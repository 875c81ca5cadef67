"""The Docker back end: each worker is a locked-down container that is fed over standard input."""

import contextlib
import logging
import socket
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import docker
from docker.errors import DockerException, NotFound
from docker.types import LogConfig

from gate.errors import SandboxError
from gate.sandbox.builder import PACKAGES, Builder
from gate.sandbox.images import ENGINE_ERRORS, LABEL, LIFETIME_SECONDS
from gate.sandbox.recipe import PLAIN, Environments, Recipe
from gate.sandbox.worker import ENVIRONMENT, PYTHON_ARGUMENTS, WorkerLost

MEMORY = "1536m"
PROCESSES = 64
_STDOUT = 1

log = logging.getLogger(__name__)


def connect() -> docker.DockerClient:
    try:
        return docker.from_env(timeout=60, max_pool_size=32)
    except ENGINE_ERRORS:
        raise SandboxError(
            "no Docker engine answers; start one, set DOCKER_HOST, or accept less isolation with `--sandbox local`"
        ) from None


class Container:
    def __init__(self, api: docker.APIClient) -> None:
        self._api = api
        self._name = f"gate-{uuid.uuid4().hex}"  # Known up front: a create that timed out may still succeed.
        self._stream: Any = None
        self._socket: socket.socket | None = None
        self._buffer = bytearray()
        self._errors = b""
        self._changing = threading.Lock()
        self._closed = False

    def start(self, image: str) -> list[str]:
        """Create, attach and start, in the order that loses no output. Returns the engine's warnings."""
        limits = self._api.create_host_config(
            network_mode="none",
            ipc_mode="none",
            read_only=True,
            cap_drop=["ALL"],
            security_opt=["no-new-privileges"],
            mem_limit=MEMORY,
            memswap_limit=MEMORY,
            pids_limit=PROCESSES,
            nano_cpus=10**9,
            tmpfs={"/tmp": "size=64m,nr_inodes=4096,mode=1777,noexec,nosuid,nodev"},
            log_config=LogConfig(type="none"),
            init=False,
            auto_remove=True,
        )
        with self._changing:
            if self._closed:
                raise SandboxError("the sandbox is closed")
            created = self._api.create_container(
                image,
                entrypoint=["python3"],
                command=[*PYTHON_ARGUMENTS, PACKAGES],
                name=self._name,
                user="65534:65534",
                working_dir="/tmp",
                environment=ENVIRONMENT,
                labels={LABEL: str(int(time.time()) + LIFETIME_SECONDS)},
                healthcheck={"test": ["NONE"]},
                stdin_open=True,  # With detach=False the input closes when gate dies, and the worker ends with it.
                detach=False,
                network_disabled=True,
                use_config_proxy=False,
                host_config=limits,
            )
            self._stream = self._api.attach_socket(self._name, {"stdin": 1, "stdout": 1, "stderr": 1, "stream": 1})
            self._socket = getattr(self._stream, "_sock", self._stream)
            self._api.start(self._name)
        return list(created.get("Warnings") or ())

    def send(self, data: bytes) -> None:
        assert self._socket
        self._socket.settimeout(60)
        self._socket.sendall(data)

    def receive(self, seconds: float) -> bytes:
        deadline = time.monotonic() + seconds
        while True:
            header = self._take(8, deadline)
            data = self._take(int.from_bytes(header[4:], "big"), deadline)
            if header[0] == _STDOUT:
                return data
            self._errors = (self._errors + data)[-300:]

    def _take(self, count: int, deadline: float) -> bytes:
        assert self._socket
        while len(self._buffer) < count:
            self._socket.settimeout(max(0.001, deadline - time.monotonic()))
            chunk = self._socket.recv(1 << 18)
            if not chunk:
                raise WorkerLost(self._errors.decode(errors="replace").strip() or "its container ended")
            self._buffer += chunk
        data = bytes(self._buffer[:count])
        del self._buffer[:count]
        return data

    def close(self) -> None:
        with self._changing:
            if self._closed:
                return
            self._closed = True
            with contextlib.suppress(*ENGINE_ERRORS):
                self._api.remove_container(self._name, force=True, v=True)
            if self._socket:
                with contextlib.suppress(OSError):
                    self._socket.shutdown(socket.SHUT_RDWR)
                # The response goes first: on Python 3.13 it prints a traceback if it finds its stream closed.
                if (response := getattr(self._stream, "_response", None)) is not None:
                    with contextlib.suppress(OSError):
                        response.close()
                self._stream.close()
                self._socket.close()
            self._await_removal()

    def _await_removal(self) -> None:
        """The engine refuses a second removal while its own is under way."""
        deadline = time.monotonic() + 4
        with contextlib.suppress(NotFound, *ENGINE_ERRORS):
            while time.monotonic() < deadline:
                self._api.inspect_container(self._name)
                time.sleep(0.02)


class DockerBackend:
    """Starts containers from `image`; by default the action's own, if `in_action`, or else the stock Python image."""

    def __init__(self, image: str | None, *, in_action: bool = False, pull: bool = True) -> None:
        self._client = connect()
        self._containers: list[Container] = []
        self._warned: set[str] = set()
        self._closed = False
        try:
            self._sweep()
            self._builder = Builder(self._client, image, in_action=in_action, pull=pull)
        except ENGINE_ERRORS as error:
            raise SandboxError(f"the Docker engine failed: {error}") from None
        self._environments = Environments(self._builder.build)

    def _sweep(self) -> None:
        """Remove what a killed run left, but only once it has expired: other jobs may share this engine."""
        for container in self._client.api.containers(all=True, filters={"label": LABEL}):
            expiry = container["Labels"][LABEL]
            if expiry.isdigit() and int(expiry) < time.time():
                with contextlib.suppress(DockerException):
                    self._client.api.remove_container(container["Id"], force=True, v=True)

    def problems(self, recipe: Recipe) -> tuple[str, ...]:
        return self._environments.get(recipe).problems

    def open(self, recipe: Recipe = PLAIN) -> Container:
        built = self._environments.get(recipe)
        if built.problems and recipe.file is not None and recipe.needed:
            raise SandboxError(f"cannot install the requirements: {built.problems[0]}")
        container = Container(self._client.api)
        self._containers.append(container)
        if self._closed:
            raise SandboxError("the sandbox is closed")
        try:
            warnings = container.start(built.place)
        except ENGINE_ERRORS as error:
            container.close()
            raise SandboxError(f"cannot start a sandbox container: {error}") from None
        for warning in set(warnings) - self._warned:
            self._warned.add(warning)
            log.warning("the Docker engine warns: %s", warning)
        return container

    def close(self) -> None:
        self._closed = True
        self._builder.close()
        with ThreadPoolExecutor(8) as threads:
            list(threads.map(Container.close, list(self._containers)))
        self._client.close()
