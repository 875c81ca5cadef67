import threading
from concurrent.futures import CancelledError

import pytest

from gate.errors import SandboxError
from gate.sandbox.turns import Turns


@pytest.fixture
def blocked():
    """One thread, which is busy until the event is set."""
    turns, started, release = Turns(1), threading.Event(), threading.Event()
    turns.submit("first", lambda: (started.set(), release.wait()))
    started.wait()
    yield turns, release
    release.set()
    turns.close()


def test_owner_with_less_to_do_goes_first(blocked):
    turns, release = blocked
    order = []
    futures = [turns.submit(name[0], lambda name=name: order.append(name)) for name in ("a1", "a2", "a3", "b1", "b2")]
    release.set()
    for future in futures:
        future.result()
    assert order == ["b1", "b2", "a1", "a2", "a3"]


def test_failure_reaches_its_owner(blocked):
    turns, release = blocked
    failing, sound = turns.submit("a", lambda: 1 / 0), turns.submit("a", lambda: 1)
    release.set()
    assert (type(failing.exception()), sound.result()) == (ZeroDivisionError, 1)


def test_closing_cancels_what_waits_and_refuses_more(blocked):
    turns, _ = blocked
    waiting = turns.submit("a", lambda: 1)
    turns.close()
    with pytest.raises(CancelledError):
        waiting.result()
    with pytest.raises(SandboxError, match="closed"):
        turns.submit("a", lambda: 1)
