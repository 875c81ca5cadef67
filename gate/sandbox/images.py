"""Finds the image that sandboxes run in, and adds a repository's requirements to it."""

import hashlib
import io
import re
import socket
import tarfile
from pathlib import Path

import docker
from docker.errors import BuildError, DockerException, ImageNotFound, NotFound

from gate.errors import SandboxError

DEFAULT_IMAGE = "python:3.13-slim"
_RECIPE = """\
FROM {base}
USER 0
COPY requirements.txt /gate-requirements.txt
RUN ["python3", "-m", "pip", "install", "--no-cache-dir", "-r", "/gate-requirements.txt"]
"""


def own_image(client: docker.DockerClient) -> str | None:
    """The image of the container that this process runs in: a container's host name is its ID."""
    try:
        return str(client.api.inspect_container(socket.gethostname())["Image"])
    except NotFound:
        pass
    # With the host's network the name is the host's, but the engine's bind mounts still carry the ID.
    try:
        mounts = Path("/proc/self/mountinfo").read_text()
        found = re.search(r"/containers/([0-9a-f]{64})/(?:hostname|hosts|resolv\.conf) ", mounts)
        return str(client.api.inspect_container(found[1])["Image"]) if found else None
    except (OSError, NotFound):
        return None


def image_id(client: docker.DockerClient, name: str, *, pull: bool) -> str:
    try:
        return str(client.images.get(name).id)
    except ImageNotFound:
        if not pull:
            raise SandboxError(f"the image {name} is not on this engine; run `docker pull {name}`") from None
    try:
        return str(client.images.pull(name).id)
    except DockerException as error:
        raise SandboxError(f"cannot pull the image {name}; name another with `image`: {error}") from None


def with_requirements(client: docker.DockerClient, base: str, requirements: str) -> str:
    """Build an image that has `requirements` installed. The build has a network, and none of gate's secrets."""
    tag = "gate-requirements:" + hashlib.sha256(f"{base}\n{requirements}".encode()).hexdigest()[:24]
    if existing := client.images.list(tag):
        return str(existing[0].id)
    context = io.BytesIO()
    with tarfile.open(fileobj=context, mode="w") as archive:
        for name, text in {"Dockerfile": _RECIPE.format(base=base), "requirements.txt": requirements}.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(text.encode())
            archive.addfile(entry, io.BytesIO(text.encode()))
    context.seek(0)
    try:
        image, _ = client.images.build(fileobj=context, custom_context=True, tag=tag, forcerm=True, timeout=900)
    except BuildError as error:
        log = [str(step.get("stream", "")) for step in error.build_log if isinstance(step, dict)]
        cause = next((line for line in reversed(log) if "ERROR" in line), error.msg)
        raise SandboxError(f"cannot install the requirements: {' '.join(cause.split())}") from None
    return str(image.id)
