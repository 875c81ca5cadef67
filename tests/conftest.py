"""Every test gets loopback servers of its own for the model, GitHub and packages.

An engine is used only if GATE_IMAGE is set.
"""

import os

import pytest
from hypothesis import HealthCheck, settings

from gate.bodies import questions
from gate.sandbox.containers import DockerBackend
from gate.sandbox.local import LocalBackend
from gate.sandbox.pool import Pool
from tests.support.github import GitHub
from tests.support.index import PackageIndex
from tests.support.model import ModelServer, ruler
from tests.support.workflow import KEY, Workflow

IMAGE = os.environ.get("GATE_IMAGE")

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=100, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--require-docker", action="store_true", help="fail, rather than skip, without an engine")


def pytest_configure(config):
    if config.getoption("--require-docker") and not IMAGE:
        raise pytest.UsageError("--require-docker needs GATE_IMAGE to name a Python image")


def pytest_runtest_setup(item):
    if item.get_closest_marker("docker") and not IMAGE:
        pytest.skip("set GATE_IMAGE to a Python image to run the Docker tests")


@pytest.fixture
def model():
    with ModelServer() as server:
        yield server


@pytest.fixture
def github():
    with GitHub() as server:
        yield server


@pytest.fixture
def index():
    with PackageIndex() as server:
        yield server


@pytest.fixture(autouse=True)
def surroundings(monkeypatch, tmp_path, model, github, index):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith(("GITHUB_", "INPUT_", "OPENAI_"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("OPENAI_BASE_URL", model.url)
    monkeypatch.setenv("OPENAI_API_KEY", KEY)
    monkeypatch.setenv("GITHUB_API_URL", github.url)
    monkeypatch.setenv("UV_DEFAULT_INDEX", index.url)
    for name in ("PIP_EXTRA_INDEX_URL", "PIP_FIND_LINKS", "PIP_NO_INDEX"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("GATE_CACHE", str(tmp_path / "cache"))
    if not IMAGE:
        monkeypatch.setenv("DOCKER_HOST", f"unix://{tmp_path}/no-engine")
    monkeypatch.setattr("gate.sampling.client.BACKOFF_SECONDS", 0.002)
    monkeypatch.setattr("gate.github.api.BACKOFF_SECONDS", 0.002)


@pytest.fixture
def workflow(github, model, tmp_path):
    return Workflow(github, model, tmp_path)


@pytest.fixture(scope="session")
def local():
    with Pool(LocalBackend) as pool:
        yield pool


@pytest.fixture(scope="session")
def sandbox(local):
    """Real containers where there is an engine, and the local back end elsewhere."""
    if not IMAGE:
        yield local
        return
    with Pool(lambda: DockerBackend(IMAGE, pull=False)) as pool:
        yield pool


@pytest.fixture
def siding_with_samples(monkeypatch):
    """A script for rulings that always go against the body. It is told the side that a real model has to work out."""
    answers = {}

    def noting(function, dispute):
        question = questions.question_of(function, dispute)
        answers[question.call, question.first, question.second] = "B" if questions.body_is_first(dispute) else "A"
        return question

    monkeypatch.setattr("gate.bodies.judging.question_of", noting)
    return ruler(lambda *question: answers[question])
