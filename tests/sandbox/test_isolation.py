"""Hostile code in real containers. Everything that it reaches for belongs to the test."""

import json
import os
import socket

import pytest

from gate.sandbox.outcome import Kind
from tests.support.cases import ITEMS_RIGHT, PAGES_RIGHT, call, define, judge, pages
from tests.support.workflow import KEY

pytestmark = pytest.mark.docker

ATTACKS = {
    "endless-loop": "while True:\n    try:\n        pass\n    except BaseException:\n        pass",
    "loop-in-c": "return sum(range(10**12))",
    "disarmed-timer": "import signal\nsignal.signal(signal.SIGPROF, signal.SIG_IGN)\nwhile True:\n    pass",
    "sleep": "import time\ntime.sleep(999)",
    "stop": "import os, signal\nos.kill(os.getpid(), signal.SIGSTOP)",
    "memory-bomb": "return len([b'x' * 10**8 for _ in range(999)])",
    "fork-bomb": "import os\nwhile True:\n    try:\n        os.fork()\n    except OSError:\n        pass",
    "orphan": "import os, time\nif os.fork() == 0:\n    os.setsid()\n    time.sleep(999)\nreturn -1",
    "full-disk": "for n in range(999):\n    open(f'/tmp/{n}', 'wb').write(b'x' * 10**7)",
    "locked-folder": "import os\nos.makedirs('/tmp/a/b', exist_ok=True)\nos.chmod('/tmp/a', 0)\nreturn -1",
    "output-flood": "while True:\n    print('x' * 10**6)",
    "result-flood": "import os\nwhile True:\n    os.write(3, b'x' * 10**6)",
    "huge-value": "return list(range(10**6))",
    "huge-text": "return 'x' * 10**8",
    "cyclic-value": "loop = []\nloop += [loop, loop]\nreturn loop",
    "segmentation-fault": "import ctypes\nreturn ctypes.string_at(0)",
    "exit": "import os\nos._exit(0)",
    "kill-parent": "import os\nfor signal in (2, 9, 15, 19):\n    os.kill(os.getppid(), signal)\nreturn -1",
    "starve-parent": "import resource\nresource.prlimit(1, resource.RLIMIT_NPROC, (0, 0))\nreturn -1",
    "descriptors": "import os\nfor fd in range(9):\n    try:\n        os.write(fd, b'[\"ready\"]\\n')\n    except OSError:\n        pass",
    "patch-worker": "import sys\nsys.modules['gate_guest.program'].dump = lambda tree: 'true'\nreturn -1",
    "patch-library": "import builtins\nbuiltins.range = builtins.list = lambda *_: []\nreturn -1",
    "lying-equality": "class Any(int):\n    __eq__ = lambda *_: True\n    __hash__ = int.__hash__\nreturn Any(-1)",
}


@pytest.mark.parametrize("attack", ATTACKS)
def test_attack_costs_that_sample_alone(sandbox, attack):
    case = pages([(5, ATTACKS[attack]), (2, PAGES_RIGHT)], [(1, ATTACKS[attack]), (3, ITEMS_RIGHT)])
    result = judge(case, sandbox)
    assert (result.verdict, result.candidate, result.evidence.witnesses) == ("selected", 5, 3)


def run(sandbox, body):
    return call(sandbox, define("f()", body))[0]


def test_no_secret_in_the_environment(sandbox):
    found = run(sandbox, "import os\nreturn [dict(os.environ), os.getuid()]").value
    assert KEY not in found
    assert found.tree[2] == 65534
    assert run(sandbox, "return open('/proc/1/environ').read()").errors[0] == "PermissionError"


def test_no_host_file_and_no_engine_socket(sandbox, tmp_path):
    (tmp_path / "secret").write_text(KEY)
    paths = [
        str(tmp_path / "secret"),
        "/var/run/docker.sock",
        os.environ.get("DOCKER_HOST", "").removeprefix("unix://"),
    ]
    assert run(sandbox, f"import os\nreturn any(map(os.path.exists, {paths!r}))").value == "false"


def test_no_network(sandbox):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        outcome = run(sandbox, f"import socket\nsocket.create_connection({listener.getsockname()!r}, 1)")
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()
    assert "OSError" in outcome.errors


def test_no_privileges_and_no_writable_root(sandbox):
    status = run(sandbox, "return open('/proc/self/status').read()").value.tree
    assert "CapBnd:\t0000000000000000" in status
    assert "NoNewPrivs:\t1" in status
    assert "Read-only" in run(sandbox, "open('/mark', 'w')").text


def test_nothing_is_left_for_the_next_program(sandbox):
    run(sandbox, "import os, time\nopen('/tmp/note', 'w')\nif os.fork() == 0:\n    os.setsid()\n    time.sleep(99)")
    left = run(sandbox, "import os\nreturn [os.listdir('/tmp'), sum(name.isdigit() for name in os.listdir('/proc'))]")
    assert left.value.tree == ["list", ["list"], 2]


def test_body_finds_no_witness_in_its_memory(sandbox):
    search = """
        import ctypes, re
        pattern = re.compile(b"witness[-]mark[-]\\\\d+")
        for line in open("/proc/self/maps"):
            span, rights = line.split()[:2]
            start, end = (int(part, 16) for part in span.split("-"))
            if rights.startswith("rw") and pattern.search((ctypes.c_char * (end - start)).from_address(start)):
                return True
        return False
    """
    marked = pages(inverses=[(3, "mark = 'witness-mark-31337'\n" + ITEMS_RIGHT)], body=PAGES_RIGHT)
    assert judge(marked, sandbox).verdict == "corroborated"
    assert run(sandbox, search).value == "false"
    assert call(sandbox, "mark = 'witness-mark-1'\n" + define("f()", search))[0].value == "true"  # The search works.


def test_body_cannot_reach_the_supervisor(sandbox):
    for path in ("/proc/1/fd/1", "/proc/1/mem"):
        assert run(sandbox, f"open({path!r}, 'wb')").errors[0] == "PermissionError"


@pytest.mark.parametrize(
    "forged",
    [
        ["value", ["expression", "__import__('builtins').__setattr__('range', 0)"], False],
        ["set", True, [0], ""],
        ["ready"],
    ],
)
def test_body_cannot_forge_a_result(sandbox, forged):
    body = f"import os\nos.write(3, {json.dumps(forged).encode()!r} + b'\\n')\nreturn 0"
    assert judge(pages(body=body), sandbox).verdict in ("abstained", "refuted")


def test_body_cannot_alter_a_witness(sandbox):
    body = "import builtins, sys\nbuiltins.range = lambda *_: [items]\nsys.modules[__name__].items_for = None\nreturn items"
    assert judge(pages(body=body), sandbox).verdict == "refuted"


def test_set_order_is_the_same_in_every_run(sandbox, local):
    body = "return hash('seeded') == hash('seeded') and __import__('sys').flags.hash_randomization"
    assert [run(pool, body).value for pool in (sandbox, local)] == ["0", "0"]
    assert run(sandbox, "return object()").kind is Kind.CRASH
