"""What a worker is sent for a job."""

import json

import pytest

from gate.sandbox.containers import DockerBackend
from gate.sandbox.job import LONG_MODULE_CHARS, Job, Program, Scene
from gate.sandbox.local import LocalBackend
from gate.sandbox.worker import Worker
from tests.conftest import IMAGE

SCENES = [Scene(files={"helper.py": f"NUMBER = {number}"}) for number in (100, 200)]


@pytest.fixture
def sent():
    return []


@pytest.fixture
def worker(monkeypatch, sent):
    backend = DockerBackend(IMAGE, pull=False) if IMAGE else LocalBackend()
    channel = backend.open()
    send = channel.send
    monkeypatch.setattr(channel, "send", lambda data: sent.append(len(data)) or send(data))
    worker = Worker(channel)
    worker.start()
    yield worker
    backend.close()


def run_long_module(worker, scene, number):
    source = f"import helper\ndef f(): return helper.NUMBER + {number}\n" + "#" * LONG_MODULE_CHARS
    return json.loads(worker.run(Job(Program(scene, source, "f"), [()], 1.0, warm=True)).lines[1])[1]


def test_long_module_is_sent_once(worker, sent):
    assert [run_long_module(worker, SCENES[0], number) for number in (1, 2, 1, 2)] == [101, 102, 101, 102]
    assert [size > LONG_MODULE_CHARS for size in sent[1:]] == [True, True, False, False]


@pytest.mark.parametrize("modules_remembered", [0, 1, 2])
def test_texts_that_were_forgotten_are_sent_again(worker, monkeypatch, modules_remembered):
    monkeypatch.setattr("gate.sandbox.worker.REMEMBERED_CHARS", (modules_remembered + 0.5) * LONG_MODULE_CHARS)
    jobs = [(scene, number) for scene in (0, 1, 0) for number in (1, 2, 3, 1)]
    results = [run_long_module(worker, SCENES[scene], number) for scene, number in jobs]
    assert results == [100 * (scene + 1) + number for scene, number in jobs]
