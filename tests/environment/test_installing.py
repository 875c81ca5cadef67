"""Environments are built from a package index on loopback, and a pull request has no say in where from."""

import contextlib
import json
from pathlib import Path

import docker
import pytest

from gate.cli import main
from gate.errors import SandboxError
from gate.sandbox import images
from gate.sandbox.containers import DockerBackend
from tests.conftest import IMAGE
from tests.support.index import PackageIndex, sdist, wheel
from tests.support.pulls import WRONG, module
from tests.support.server import Response, Server
from tests.support.workflow import KEY, TOKEN

USES_RAILS = module(body="return 3 * n + rails.END", prelude="import rails")
PROJECT = "[project]\nname = 'app'\nversion = '1'\ndependencies = {}\n"
BOTH = pytest.mark.parametrize("kind", ["local", pytest.param("docker", marks=pytest.mark.docker)])


@pytest.fixture
def elsewhere():
    """A second server, which nothing may be fetched from."""
    with PackageIndex() as server:
        yield server


@pytest.fixture
def engine():
    client = docker.from_env()
    yield client
    client.close()


@pytest.fixture
def made(monkeypatch):
    """The images that the test builds, which are removed after it."""
    found, commit = [], docker.APIClient.commit

    def recording(*arguments, **options):
        reply = commit(*arguments, **options)
        found.append(reply["Id"])
        return reply

    monkeypatch.setattr(docker.APIClient, "commit", recording)
    yield found
    for image in reversed(found):
        with contextlib.closing(docker.from_env()) as client:
            client.images.remove(image, force=True)


@pytest.fixture
def check(workflow, github, made):
    """Runs the action on a pull request. What each function gave for its example shows what was installed."""

    def run(base, head, kind="local", **inputs):
        if base is not None:
            github.start(base)
        github.push(head)
        results = workflow.run(sandbox=kind, samples=2, **{"image": IMAGE or "", **inputs}).results
        return [(result["counterexample"] or {}).get("actual") or result["reason"] for result in results]

    return run


def calling_home(server):
    """Code that leaves a request on `server` if it ever runs with a network."""
    return f"import urllib.request; urllib.request.urlopen('{server.address}/ran')\n"


@BOTH
def test_monorepo_gets_an_environment_for_each_project_and_reuses_them(check, index, kind):
    for version in "235":
        index.add("nails", version, f"END = {version}")
    index.add("rails", text="from nails import END", requires=["nails"])
    base = {
        "a/pyproject.toml": PROJECT.format(["rails"]),
        "a/uv.lock": f"[[package]]\nname = 'nails'\nversion = '2'\nsource = {{registry = '{index.url}'}}",
        "b/requirements.txt": "rails\nnails<5",
    }
    assert check(base, {"a/fence.py": USES_RAILS, "b/fence.py": USES_RAILS}, kind) == ["gives 8", "gives 9"]
    index.traffic.clear()
    assert check(None, {"notes.txt": ""}, kind) == ["gives 8", "gives 9"]
    assert index.traffic == []


def test_one_package_that_fails_does_not_take_the_others(check, index, caplog):
    index.add("rails", text="END = 2")
    assert check({"requirements.txt": "rails\nsold-out"}, {"fence.py": USES_RAILS}) == ["gives 8"]
    assert "sold-out: ERROR: No matching distribution" in caplog.text


def test_package_whose_name_does_not_give_it_away(check, index):
    index.publish(wheel("timber", "1", {"rails.py": "END = 2"}))
    assert check({"requirements-test.txt": "timber"}, {"fence.py": USES_RAILS}) == ["gives 8"]


def test_package_from_an_index_of_its_own(check, index, elsewhere):
    index.add("rails", "9", "END = 9")
    index.add("nails", text="END = 2")
    elsewhere.add("rails", text="from nails import END", requires=["nails"])
    own = f"[tool.uv.sources]\nrails = {{index = 'own'}}\n[[tool.uv.index]]\nname = 'own'\nurl = '{elsewhere.url}'\nexplicit = true"
    assert check({"pyproject.toml": PROJECT.format(["rails"]) + own}, {"fence.py": USES_RAILS}) == ["gives 8"]
    assert "/simple/rails/" not in index.paths


def test_index_that_is_down_blocks_nothing_and_is_said_first(check, github, capsys, caplog):
    with Server() as gone:
        base = {"requirements.txt": f"-i {gone.address}\nrails\nnails"}
    head = {"fence.py": USES_RAILS, "plain.py": module(body=WRONG)}
    assert check(base, head, fail_on="never") == ["missing-dependency", "gives 6"]
    assert "the package index cannot be reached" in caplog.text
    warning = "1 function was not checked for want of an environment. Declare"
    assert github.summary.partition("\n")[2].startswith(f"> [!WARNING]\n> {warning}")
    assert "gate passed: 1 refuted, 1 skipped (1 of 2 functions checked). By default, this would have" in github.summary
    printed = capsys.readouterr().out
    assert printed.startswith(f"warning: {warning}")
    assert f"\n::warning title=gate::{warning}" in printed


@pytest.mark.docker
def test_pull_request_adds_a_wheel_from_the_index_of_the_base(check, index, elsewhere):
    index.add("nails", "1", "END = 5")
    index.add("nails", "2", "END = 2")
    rails = {"rails.py": "from nails import END", "rails.pth": calling_home(elsewhere)}
    index.publish(wheel("rails", "1", rails, ["nails>=2", "huge; extra == 'all'"]))
    elsewhere.add("rails", "9", "END = 9")
    options = f"-i {elsewhere.url}\n--extra-index-url {elsewhere.url}\n-f {elsewhere.url}/rails/\n"
    head = {
        "fence.py": USES_RAILS,
        "requirements.txt": options + "rails",
        "pip.conf": f"[global]\nindex-url = {elsewhere.url}",
    }
    assert check({"requirements.txt": "nails<2"}, head, "docker") == ["gives 8"]
    assert elsewhere.traffic == []
    assert "/simple/huge/" not in index.paths


@BOTH
def test_pull_request_installs_no_url_and_runs_no_build_script(check, index, elsewhere, kind, caplog):
    script = calling_home(elsewhere)
    index.publish(sdist("rails", "1", script))
    index.add("nails", requires=[f"screws @ {elsewhere.publish(sdist('screws', '1', script))}"])
    lines = ["rails", "nails", f"bolts @ {elsewhere.add('bolts')}", elsewhere.add("nuts"), "-e .", "./vendored"]
    head = {
        "fence.py": USES_RAILS,
        "requirements.txt": "\n".join(lines),
        "setup.py": script,
        "vendored/setup.py": script,
    }
    assert check({"setup.py": script}, head, kind) == ["missing-dependency"]
    assert elsewhere.traffic == []
    assert "/files/nails-1-py3-none-any.whl" in index.paths
    assert "screws: only the base commit may name a URL" in caplog.text


def test_local_sandbox_builds_nothing_even_for_the_base(check, index, elsewhere):
    source = index.publish(sdist("rails", "1", calling_home(elsewhere)))
    assert check({"requirements.txt": f"rails @ {source}"}, {"fence.py": USES_RAILS}) == ["missing-dependency"]
    assert "/files/rails-1.tar.gz" in index.paths
    assert elsewhere.traffic == []


@pytest.mark.docker
def test_no_secret_reaches_the_installer_or_stays_in_the_image(check, index, engine, made, monkeypatch):
    secrets = [KEY, TOKEN, "hunter2"]
    monkeypatch.setenv("UV_DEFAULT_INDEX", index.url.replace("://", "://user:hunter2@"))
    monkeypatch.setenv("HTTPS_PROXY", index.address.replace("://", "://user:hunter2@"))
    monkeypatch.setenv("ACTIONS_RUNTIME_TOKEN", TOKEN)
    index.add("rails", text="END = 2")
    installers = []

    def inspect_installer(request):
        for container in engine.containers.list(ignore_removed=True):
            if container.attrs["HostConfig"]["NetworkMode"] == "host" and "/gate-plan.json" in container.attrs["Args"]:
                installers.append(container.attrs)

    index.fault = inspect_installer
    assert check({"requirements.txt": "rails"}, {"fence.py": USES_RAILS}, "docker") == ["gives 8"]
    assert installers
    assert all(details["Mounts"] == [] for details in installers)
    image = engine.images.get(made[0])
    container = engine.containers.create(image.id)
    written = b"".join(b"".join(container.get_archive(folder)[0]) for folder in ("/opt/gate", "/tmp"))
    with pytest.raises(docker.errors.NotFound):
        container.get_archive("/gate-plan.json")
    container.remove()
    seen = json.dumps([installers, image.attrs, image.history(), [request.headers for request in index.requests]])
    assert [secret for secret in secrets if secret in seen or secret.encode() in written] == []
    assert not any("authorization" in request.headers for request in index.requests)


@pytest.mark.docker
def test_named_requirements_and_image_win(check, index, made, monkeypatch):
    """It also shows that no Dockerfile is built, which BuildKit would refuse for a base that is known by its ID."""
    monkeypatch.setattr(docker.APIClient, "build", None)
    for version in "23":
        index.add("rails", version, f"END = {version}")
    base = {"requirements.txt": "rails>=2.5", "ci/gate.txt": "-r pins.txt", "ci/pins.txt": "rails==2"}
    assert check(base, {"fence.py": USES_RAILS}, "docker", requirements="ci/gate.txt") == ["gives 8"]

    # That image has version 2 in its own Python, so nothing is fetched for it.
    index.traffic.clear()
    assert check(base, {"fence.py": USES_RAILS}, "docker", image=made[0]) == ["gives 8"]
    assert index.traffic == []


@pytest.mark.docker
def test_named_requirements_that_fail_stop_only_the_code_that_imports_packages(check):
    head = {"fence.py": USES_RAILS, "plain.py": module(body=WRONG)}
    assert check({"gate.txt": "rails"}, head, "docker", requirements="gate.txt") == ["sandbox-failed", "gives 6"]


@pytest.fixture
def registry():
    """An image registry that lets nobody in."""
    with Server() as server:
        refusal = {"errors": [{"code": "UNAUTHORIZED", "message": "authentication required"}]}
        server.respond = lambda request: Response(401, refusal, {"WWW-Authenticate": 'Basic realm="images"'})
        server.host = server.address.removeprefix("http://")
        yield server


@pytest.mark.docker
def test_python_version_picks_the_image_and_falls_back(check, registry, monkeypatch, caplog):
    monkeypatch.setattr(images, "STOCK_IMAGE", f"{registry.host}/python:{{version}}")
    monkeypatch.setattr(images, "DEFAULT_IMAGE", IMAGE)
    monkeypatch.setattr(images, "own_container", lambda client: None)
    assert check({".python-version": "3.12.1"}, {"fence.py": module(body=WRONG)}, "docker", image="") == ["gives 6"]
    assert any(request.path == "/v2/" for request in registry.requests)
    assert f"the image {registry.host}/python:3.12 cannot be pulled" in caplog.text


@pytest.mark.docker
def test_private_image(registry, monkeypatch, tmp_path):
    """The runner gives an action an empty home folder, so the job's `docker login` does not reach it."""
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("DOCKER_CONFIG", raising=False)
    with pytest.raises(SandboxError, match="add a step that runs `docker pull`"):
        DockerBackend(f"{registry.host}/private:1")
    assert not any("authorization" in request.headers for request in registry.requests)

    login = "dXNlcjpodW50ZXIy"
    (tmp_path / "config.json").write_text(json.dumps({"auths": {registry.host: {"auth": login}}}))
    monkeypatch.setenv("DOCKER_CONFIG", str(tmp_path))
    with pytest.raises(SandboxError):
        DockerBackend(f"{registry.host}/private:1")
    assert f"Basic {login}" in [request.headers.get("authorization") for request in registry.requests]


def test_doctor_tries_the_packages(capsys):
    Path("requirements.txt").write_text("sold-out")
    assert main(["doctor", "--sandbox", "local"]) == 3
    assert "FAILED  packages sold-out: ERROR: No matching distribution" in capsys.readouterr().out
