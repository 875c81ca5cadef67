"""Jobs that start from one import of their module, in real containers."""

import json

import pytest

from gate.sandbox.containers import DockerBackend
from gate.sandbox.job import Job, Program, Scene
from gate.sandbox.pool import Pool
from tests.conftest import IMAGE
from tests.sandbox.test_isolation import ATTACKS
from tests.support.cases import define

pytestmark = pytest.mark.docker

# `helper.TOKEN` tells one import from another.
SCENE = Scene(files={"helper.py": "import os\nTOKEN = os.urandom(8).hex()\nSEEN = []\n"})
PROCESSES = "import os\nreturn sum(name.isdigit() for name in os.listdir('/proc'))"


@pytest.fixture
def pool():
    with Pool(lambda: DockerBackend(IMAGE, pull=False), 1) as pool:
        yield pool


def reply(pool, body, *, top="", warm=True, seconds=0.5):
    """Run `body` as a witness, so that all bodies share one module."""
    program = Program(SCENE, f"import helper\n{top}", "f", extra=define("f()", body))
    return pool.submit(Job(program, [()], seconds, warm)).result()


def run(pool, body, **options):
    return json.loads(reply(pool, body, **options).lines[1])[1]


def token(pool, **options):
    return run(pool, "return helper.TOKEN", **options)


def test_warm_jobs_share_an_import_and_no_state(pool):
    assert token(pool) == token(pool) != token(pool, warm=False)
    assert [run(pool, "helper.SEEN.append(1)\nreturn len(helper.SEEN)") for _ in range(2)] == [1, 1]
    assert token(pool) != token(pool, top="OTHER = 1")


def test_seed_of_the_module_holds_in_each_job(pool):
    seeded = {"top": "import random\nrandom.seed(7)"}
    draws = {run(pool, "return random.getrandbits(40)", warm=warm, **seeded) for warm in (True, True, False)}
    assert len(draws) == 1


@pytest.mark.parametrize(
    "top",
    [
        "import threading, time\nthreading.Thread(target=time.sleep, args=(99,), daemon=True).start()",
        "FILE = open('/dev/null')",
        "open('/tmp/made-at-import', 'w').close()",
    ],
)
def test_import_that_a_fork_would_not_copy_is_repeated(pool, top):
    assert token(pool, top=top) != token(pool, top=top)


def test_failed_import_is_reported(pool):
    assert json.loads(reply(pool, "pass", top="1 / 0").lines[0])[:2] == [
        "unloadable",
        ["ZeroDivisionError", "ArithmeticError", "Exception", "BaseException"],
    ]


def test_templates_are_few(pool):
    for number in range(16):
        token(pool, top=f"N = {number}")
    assert run(pool, PROCESSES, warm=False) == 12 + 2


@pytest.mark.parametrize(
    "attack",
    [
        *(ATTACKS[name] for name in ("endless-loop", "stop", "fork-bomb", "orphan", "kill-parent", "patch-library")),
        "import os, resource\nresource.prlimit(os.getppid(), resource.RLIMIT_AS, (0, 0))",
        "import os\nos.kill(-1, 9)",
        "import os\nos.kill(-1, 18)",
    ],
)
def test_attack_costs_that_job_alone(pool, attack):
    other = {"top": "OTHER = 1"}
    token(pool, **other)
    reply(pool, attack, seconds=0.02)
    for options in ({}, other):
        assert run(pool, "return len(list(range(10**5)))", **options) == 10**5
    sleepers = "import glob\nreturn sum(') T ' not in open(path).read() for path in glob.glob('/proc/[0-9]*/stat'))"
    assert run(pool, sleepers, warm=False) == 2  # The supervisor and this job.


def test_template_that_wakes_itself_cannot_sway_another_job(pool):
    """Its module sets a timer that lets it go on, and then ends whatever else is running."""
    hostile = """
import ctypes, os, signal, time
def strike(*_):
    if time.monotonic() > START + 0.5:
        os.kill(-1, signal.SIGKILL)
START = time.monotonic()
signal.signal(signal.SIGCONT, strike)
libc, timer = ctypes.CDLL(None), ctypes.c_void_p()
libc.timer_create(1, (ctypes.c_int * 16)(0, 0, signal.SIGCONT, 0), ctypes.byref(timer))
libc.timer_settime(timer, 0, (ctypes.c_long * 4)(0, 0, 1, 0), None)
"""
    token(pool, top=hostile)
    victim = Program(Scene(), define("f()", "import time\ntime.sleep(1.2)\nreturn 'alive'"), "f")
    assert pool.submit(Job(victim, [()], 3)).result().lines[1] == b'["value","alive",false]'
    assert run(pool, PROCESSES, warm=False) == 2
