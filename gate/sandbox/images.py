"""Finds the image that sandboxes start from."""

import re
import socket
from pathlib import Path
from typing import Any

import docker
from docker.errors import DockerException, ImageNotFound, NotFound

from gate.errors import SandboxError

LABEL = "gate.expires"
LIFETIME_SECONDS = 24 * 3600
ENGINE_ERRORS = (DockerException, OSError)  # The exceptions of `requests` are OSErrors.
STOCK_IMAGE = "python:{version}-slim"
DEFAULT_IMAGE = STOCK_IMAGE.format(version="3.13")
_REFUSED = re.compile(r"denied|unauthorized|authoriz|authenticat|credentials|forbidden|docker login", re.IGNORECASE)
_LOG_IN = (
    "If it is private, add a step that runs `docker pull` for it before gate's: "
    "an action has a home folder of its own, and does not see the job's `docker login`"
)


def own_container(client: docker.DockerClient) -> dict[str, Any] | None:
    """The details of the container that this process runs in: a container's host name is its ID."""
    try:
        return dict(client.api.inspect_container(socket.gethostname()))
    except NotFound:
        pass
    # With the host's network the name is the host's, but the engine's bind mounts still carry the ID.
    try:
        mounts = Path("/proc/self/mountinfo").read_text()
        found = re.search(r"/containers/([0-9a-f]{64})/(?:hostname|hosts|resolv\.conf) ", mounts)
        return dict(client.api.inspect_container(found[1])) if found else None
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
        remedy = _LOG_IN if _REFUSED.search(str(error)) else "Name another with `image`"
        raise SandboxError(f"cannot pull the image {name}. {remedy}. The engine says: {error}") from None
