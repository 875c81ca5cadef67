"""A relay in front of the test's Docker engine: it learns which containers a run makes, and can be cut."""

import contextlib
import os
import re
import shutil
import socket
import tempfile
import threading
import time

import docker


class EngineRelay:
    def __init__(self):
        self._target = os.environ.get("DOCKER_HOST", "unix:///var/run/docker.sock").removeprefix("unix://")
        self.client = docker.from_env()
        self._folder = tempfile.mkdtemp()
        self.url = f"unix://{self._folder}/relay"
        self.names = set()
        self._listener = socket.socket(socket.AF_UNIX)
        self._listener.bind(f"{self._folder}/relay")
        self._listener.listen(64)
        self._sockets = [self._listener]

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.cut()
        self.client.close()
        shutil.rmtree(self._folder)

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near, far = self._listener.accept()[0], socket.socket(socket.AF_UNIX)
                far.connect(self._target)
                self._sockets += [near, far]
                for pair in ((near, far), (far, near)):
                    threading.Thread(target=self._pump, args=pair, daemon=True).start()

    def _pump(self, source, sink):
        with contextlib.suppress(OSError):
            while data := source.recv(1 << 16):
                self.names.update(name.decode() for name in re.findall(rb"create\?name=(gate-[0-9a-f]{32})", data))
                sink.sendall(data)
        with contextlib.suppress(OSError):
            sink.shutdown(socket.SHUT_WR)

    def cut(self):
        """To its clients, the engine has died."""
        for each in self._sockets:
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def containers(self):
        """Those that were made through this relay and still exist."""
        return [found for found in self.client.api.containers(all=True) if found["Names"][0][1:] in self.names]


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()
