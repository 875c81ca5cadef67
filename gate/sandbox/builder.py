"""Makes the image for a recipe, by running the installer in a container and committing that.

No Dockerfile is built: the base is known by its ID, and BuildKit takes `FROM sha256:...` for a name to pull.
"""

import contextlib
import io
import json
import logging
import tarfile
import time
import uuid

import docker
from docker.errors import ImageNotFound
from docker.types import LogConfig

from gate.errors import SandboxError
from gate.sandbox import images, recipe
from gate.sandbox.images import ENGINE_ERRORS, LABEL, LIFETIME_SECONDS
from gate.sandbox.recipe import Built, Packages, Recipe

REPOSITORY = "gate-environment"
PACKAGES = "/opt/gate/site-packages"
_PLAN = "gate-plan.json"
_MADE, _PROBLEMS = "gate.made", "gate.problems"

log = logging.getLogger(__name__)


def _archive(name: str, text: str) -> bytes:
    data, entry = io.BytesIO(), tarfile.TarInfo(name)
    entry.size = len(text.encode())
    with tarfile.open(fileobj=data, mode="w") as archive:
        archive.addfile(entry, io.BytesIO(text.encode()))
    return data.getvalue()


class Builder:
    """Builds on `image`; by default on the action's own, if `in_action`, or else on the stock Python image."""

    def __init__(self, client: docker.DockerClient, image: str | None, *, in_action: bool, pull: bool) -> None:
        self._client = client
        self._is_named = image is not None
        self._pull = pull
        own = (images.own_container(client) if in_action else None) or {}
        self._on_host_network = own.get("HostConfig", {}).get("NetworkMode") == "host"
        self._default = images.image_id(client, image or own.get("Image") or images.DEFAULT_IMAGE, pull=pull)
        self._installers: set[str] = set()
        self._closed = False

    def build(self, wanted: Recipe) -> Built:
        """The best image that can be had. If nothing can be installed, that is the base."""
        base, problems = self._base(wanted.python)
        if wanted.packages is None:
            return Built(base, problems)
        try:
            built = self._with_packages(base, wanted.packages, wanted.file)
        except (SandboxError, *ENGINE_ERRORS) as error:
            built = Built(base, (str(error)[:300],))
        return Built(built.place, problems + built.problems)

    def _base(self, python: str) -> tuple[str, tuple[str, ...]]:
        if self._is_named or not python:
            return self._default, ()
        name = images.STOCK_IMAGE.format(version=python)
        try:
            return images.image_id(self._client, name, pull=self._pull), ()
        except (SandboxError, *ENGINE_ERRORS):
            return self._default, (f"Python {python}: the image {name} cannot be pulled, so the default one runs",)

    def _with_packages(self, base: str, packages: Packages, file: str | None) -> Built:
        # Only from the host's network can an index on the host's loopback be reached. No package is built there.
        on_host = self._on_host_network or packages.is_on_loopback
        plan = recipe.plan(packages, "all" if self._is_named else "none", builds=not on_host, file=file)
        tag = recipe.key(base, plan)
        if (found := self._find(f"{REPOSITORY}:{tag}")) and found.is_fresh:
            return found
        self._sweep()
        log.info("installing the project's packages for the sandbox")
        name = f"gate-{uuid.uuid4().hex}"
        self._installers.add(name)
        try:
            problems = self._install(name, base, plan, on_host=on_host)
            if problems and file is not None:
                return Built(base, problems)
            labels = {_MADE: str(time.time()), _PROBLEMS: json.dumps(problems)}
            settings = {"Labels": labels, "Entrypoint": ["python3"], "Cmd": []}
            return Built(self._client.api.commit(name, REPOSITORY, tag, conf=settings)["Id"], problems)
        finally:
            self._remove(name)

    def _find(self, name: str) -> Built | None:
        try:
            image = self._client.images.get(name)
            return Built(str(image.id), tuple(json.loads(image.labels[_PROBLEMS])), float(image.labels[_MADE]))
        except (ImageNotFound, KeyError, ValueError):
            return None

    def _sweep(self) -> None:
        """Remove environments that no run will take again. The engine keeps any that a container uses."""
        for image in self._client.api.images(filters={"label": _MADE}):
            if time.time() - image["Created"] > recipe.FRESH_SECONDS + LIFETIME_SECONDS:
                with contextlib.suppress(*ENGINE_ERRORS):
                    self._client.api.remove_image(image["Id"])

    def _install(self, name: str, base: str, plan: str, *, on_host: bool) -> tuple[str, ...]:
        """The container has a network, but no mount and none of gate's variables."""
        api = self._client.api
        api.create_container(
            base,
            entrypoint=["python3"],
            command=["-c", recipe.installer(), f"/{_PLAN}", PACKAGES],
            name=name,
            user="0",
            working_dir="/",
            labels={LABEL: str(int(time.time()) + LIFETIME_SECONDS)},
            healthcheck={"test": ["NONE"]},
            use_config_proxy=False,
            host_config=api.create_host_config(
                network_mode="host" if on_host else None,
                cap_drop=["ALL"],
                cap_add=["DAC_OVERRIDE", "FOWNER"],  # The image's Python may belong to another user.
                security_opt=["no-new-privileges"],
                pids_limit=1024,
                log_config=LogConfig(type="json-file", config={"max-size": "1m"}),
            ),
        )
        if self._closed:
            raise SandboxError("the sandbox is closed")
        api.put_archive(name, "/", _archive(_PLAN, plan))
        api.start(name)
        try:
            status = api.wait(name, timeout=recipe.INSTALL_SECONDS)["StatusCode"]
        except OSError:
            raise SandboxError(f"the installer did not finish in {recipe.INSTALL_SECONDS} s") from None
        return recipe.read_problems(api.logs(name, stdout=status == 0, stderr=status != 0, tail=1))

    def _remove(self, name: str) -> None:
        with contextlib.suppress(*ENGINE_ERRORS):
            self._client.api.remove_container(name, force=True, v=True)
        self._installers.discard(name)

    def close(self) -> None:
        self._closed = True
        for name in list(self._installers):
            self._remove(name)
