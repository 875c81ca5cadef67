"""When a lane starts another worker."""

import time

import pytest

from gate.errors import SandboxError
from gate.sandbox.job import Job, Program, Scene
from gate.sandbox.lane import PATIENCE_SECONDS, WARM_ENVIRONMENTS, Lane
from gate.sandbox.local import LocalBackend
from gate.sandbox.recipe import PLAIN, Recipe
from gate.sandbox.worker import Worker


@pytest.fixture
def lane():
    backend = LocalBackend()
    yield Lane(1, lambda recipe: Worker(backend.open()))
    backend.close()


def used(lane, recipe=PLAIN):
    worker = lane.take(recipe, time.monotonic())
    lane.give_back(recipe, worker)
    return worker


def test_idle_worker_is_used_again_unless_it_is_spoiled(lane):
    first = lane.take(PLAIN, time.monotonic())
    first.spoiled = True
    lane.give_back(PLAIN, first)
    assert first is not used(lane) is used(lane)


def test_job_that_has_waited_long_gets_a_worker_of_its_own(lane):
    busy = lane.take(PLAIN, time.monotonic())
    assert lane.take(PLAIN, time.monotonic() - PATIENCE_SECONDS) is not busy


def test_job_goes_to_the_worker_that_has_imported_its_module(lane):
    program = Program(Scene(files={"helper.py": ""}), "import helper\ndef f(): pass", "f")
    first, second = (lane.take(PLAIN, time.monotonic() - PATIENCE_SECONDS) for _ in range(2))
    first.start()
    first.run(Job(program, [()], 1.0, warm=True))
    for worker in (first, second):
        lane.give_back(PLAIN, worker)
    assert used(lane) is second
    assert lane.take(PLAIN, time.monotonic(), program) is first


def test_worker_of_the_oldest_recipe_makes_room(lane):
    recipes = [Recipe(f"3.{10 + number}") for number in range(WARM_ENVIRONMENTS + 1)]
    workers = [used(lane, recipe) for recipe in recipes]
    assert used(lane, recipes[1]) is workers[1]
    assert used(lane, recipes[0]) is not workers[0]


def test_failure_to_start_holds_nobody_up():
    def refuse(recipe):
        raise SandboxError("no engine")

    lane = Lane(1, refuse)
    for _ in range(2):
        with pytest.raises(SandboxError):
            lane.take(PLAIN, time.monotonic() + 999)
