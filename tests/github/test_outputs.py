"""However a run ends, later steps find every output, and code scanning can take the SARIF file."""

import os

import pytest

from gate.action import run_action
from gate.errors import UsageError
from gate.sampling.cache import BLOCK_BYTES, Cache
from tests.support.outputs import assert_usable
from tests.support.server import Response
from tests.support.workflow import STUB


@pytest.mark.parametrize(
    ("files", "options", "status"),
    [
        ({}, {}, "passed"),
        ({}, {"event": "merge_group"}, "passed"),
        ({}, {"event": "merge_group", "shard": "1/2"}, "passed"),
        ({}, {"shard": "1/2"}, "passed"),
        ({}, {"merge": ".gate/shards"}, "error"),
        ({".gate/results.sarif": "{}"}, {}, "passed"),
        ({".github/gate.yml": "oops: 1"}, {}, "error"),
        ({"a.py": "def bare(x): ...\n"}, {"fail_on": "Unverified"}, "blocked"),
    ],
)
def test_ordinary_ends(workflow, github, files, options, status):
    github.push(files)
    workflow.run(**options)
    assert_usable(workflow, status)


def test_error_is_a_warning_in_a_file_that_code_scanning_takes(workflow, github):
    github.push({"broken.py": "def f(:\n"})
    assert workflow.run(on_error="warn").status == 0
    assert [(found["ruleId"], found["level"]) for found in assert_usable(workflow, "passed")] == [
        ("syntax-error", "warning")
    ]


def test_head_moved(workflow, github):
    event = github.pull()
    github.push({"a.txt": "x"})
    workflow.run(payload=event)
    assert assert_usable(workflow, "error")[0]["ruleId"] == "head-moved"


def test_github_is_down(workflow, github):
    github.fail(Response(500, {}), 99)
    workflow.run()
    assert_usable(workflow, "error")


@pytest.mark.parametrize("options", [{"event": "push"}, {"fail_on": "often"}, {"shard": "9/2"}, {"base_url": "ftp"}])
def test_bad_usage(workflow, options):
    with pytest.raises(UsageError):
        workflow.run(**options)
    assert_usable(workflow, "error")


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_cancelled_or_crashed(workflow, monkeypatch, error):
    def abort(*_):
        raise error

    monkeypatch.setattr("gate.action.Step.run", abort)
    with pytest.raises(error):
        run_action(workflow.environment())
    assert_usable(workflow, "error")


@pytest.mark.parametrize("planted", [".gate", ".gate/cases", "file"])
def test_nothing_is_written_through_what_a_checkout_left(workflow, tmp_path, planted):
    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir()
    if planted == "file":
        (workflow.workspace / ".gate").write_text("")
    else:
        (workflow.workspace / planted).parent.mkdir(exist_ok=True)
        (workflow.workspace / planted).symlink_to(elsewhere)
    workflow.run(event="merge_group")
    assert_usable(workflow, "passed")
    assert list(elsewhere.iterdir()) == []


def fill(folder, count):
    """Put `count` entries into a cache, each a day newer than the last, and all long unused."""
    keys = [Cache.key("model", "system", "old", index) for index in range(count)]
    for day, key in enumerate(keys):
        Cache(folder).put(key, "reply", 1)
        os.utime(folder / "v1" / f"{key}.json", (day * 86_400,) * 2)
    return keys


def test_cache_drops_what_has_gone_unused_the_longest(tmp_path):
    cache, keys = Cache(tmp_path), fill(tmp_path, 6)
    cache.get(keys[0], 1)
    cache.prune(3 * BLOCK_BYTES, used_since=Cache.now())
    assert [index for index, key in enumerate(keys) if cache.get(key, 1)] == [0, 4, 5]


def test_cache_of_the_action_is_bounded_and_still_serves_a_rerun(workflow, github, model, monkeypatch):
    monkeypatch.setattr("gate.github.workspace.CACHE_BYTES", 2 * BLOCK_BYTES)
    fill(workflow.workspace / ".gate/cache", 30)
    github.push({"paging.py": STUB})
    workflow.run()
    paid = len(model.traffic)
    assert len(list(workflow.workspace.glob(".gate/cache/v1/*"))) == paid
    workflow.run()
    assert len(model.traffic) == paid
