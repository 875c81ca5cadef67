"""Reading a pull request: few requests, and always the commit's own bytes."""

import contextlib
import io
import os
import subprocess
import tarfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gate.errors import GitHubError
from gate.github.api import Api
from gate.github.blobs import blob_id
from gate.github.commit import CommitFiles, Repository
from gate.github.patches import apply_patch
from tests.support.github import REPOSITORY, GitHub, Link, Submodule
from tests.support.objects import archive
from tests.support.server import Response, Server
from tests.support.workflow import RIGHT, TOKEN, WRONG, Workflow

# A change to an undocumented function is reported with no model and no sandbox, which keeps these tests quick.
BEFORE, AFTER = "def twice(x):\n    return 2 * x\n", "def twice(x):\n    return 3 * x\n"
FOUND = ["twice"]
HIDDEN = {".gitattributes": "* export-ignore\n"}


def reformat(github, count, head=None):
    """A pull request that reformats many files and changes one function, which is read last."""
    before = {f"pkg{n % 7}/m{n}.py": f"def f{n}(x):\n    return x+{n}\n" for n in range(count - 1)}
    github.start({**before, "z.py": BEFORE})
    github.push({**{path: text.replace("+", " + ") for path, text in before.items()}, "z.py": AFTER, **(head or {})})


def changed(run):
    return [result["function"] for result in run.results]


@pytest.fixture
def files(github):
    """The files of the pull request's head, as gate reads them."""
    with contextlib.closing(Api(github.url, TOKEN, REPOSITORY)) as api:
        repository = Repository(api)
        yield lambda: CommitFiles(repository, github.head)
        repository.blobs.close()


@pytest.mark.parametrize(
    ("refused", "attributes", "patches"),
    [
        ({"graphql": 404}, {}, False),
        ({"graphql": 403}, HIDDEN, True),
        ({}, HIDDEN, False),
        ({"tarball": 404}, {}, True),
    ],
    ids=["archives-alone", "export-ignore-no-graphql", "export-ignore-no-patches", "no-archives"],
)
def test_a_thousand_files_take_at_most_forty_requests(workflow, github, record_property, refused, attributes, patches):
    github.refused, github.patches = refused, patches
    reformat(github, 1000, head=attributes)
    run = workflow.run(fail_on="unverified")
    record_property("requests", len(github.traffic))
    assert (run.status, changed(run), len(github.reviews)) == (1, FOUND, 1)
    assert len(github.traffic) <= 40


def test_bug_among_a_thousand_files_is_refuted_in_at_most_forty_requests(workflow, github, record_property):
    """With all that reads more: imports, a project's files, settings, and a base that has moved on."""
    modules = {f"shop/m{n}.py": f"SIZE={n}\n" for n in range(999)}
    imports = "".join(f"import shop.m{n}\n" for n in range(40))
    project = {"pyproject.toml": '[project]\nname = "shop"\nversion = "1"\n', "shop/__init__.py": imports}
    github.start({**modules, **project, "shop/paging.py": RIGHT})
    github.push({**{path: text.replace("=", " = ") for path, text in modules.items()}, "shop/paging.py": WRONG})
    github.advance_base(
        {".github/gate.yml": "samples: 10\n", "pyproject.toml": project["pyproject.toml"] + "# Later.\n"}
    )
    run = workflow.run()
    record_property("requests", len(github.traffic))
    assert (run.status, changed(run), github.pull()["changed_files"]) == (1, ["page_count"], 1000)
    assert len(github.traffic) <= 40


@pytest.mark.parametrize("status", [403, 404])
def test_server_with_no_bulk_reads_gives_one_side_file_by_file(workflow, github, status):
    github.refused = {"tarball": status, "graphql": status}
    reformat(github, 60)
    assert changed(workflow.run()) == FOUND
    assert 60 < len(github.traffic) < 80
    assert sum(response.status == status and "tarball" in request.path for request, response in github.traffic) == 1


def test_spent_hourly_limit_is_never_green(workflow, github):
    github.refused, github.requests_left = {"tarball": 404, "graphql": 404}, 30
    reformat(github, 60)
    run = workflow.run()
    assert (run.status, run.results[0]["reason"]) == (3, "github-failed")
    assert "rate limit" in run.results[0]["detail"]


@pytest.mark.parametrize("refused", [{}, {"graphql": 404}])
@pytest.mark.parametrize("attribute", ["export-ignore", "export-subst", "eol=crlf"])
def test_archive_cannot_hide_a_change(workflow, github, attribute, refused):
    github.patches, github.refused = False, refused
    as_before_in_the_archive = "def twice(x):\n    return (2  # $Format:%n$ * x\n    )\n"
    reformat(github, 12, head={".gitattributes": f"z.py {attribute}\n", "z.py": as_before_in_the_archive})
    assert changed(workflow.run()) == FOUND
    assert any("tarball" in request.path and github.head in request.path for request in github.requests)


@pytest.mark.parametrize("broken", [Response(200, b"<html>"), Response(502, b""), Response(0), "cut"])
def test_damaged_archive_is_done_without(workflow, github, broken):
    reformat(github, 12)
    whole = archive(github.commits[github.fork])
    response = Response(200, whole[:150], {"Content-Length": len(whole)}) if broken == "cut" else broken
    github.fail(response, 99, lambda request: request.path.startswith("/download/"))
    assert changed(workflow.run()) == FOUND


def test_token_is_not_sent_to_the_host_of_the_archive(workflow, github):
    reformat(github, 12)
    with Server() as storage:
        storage.respond = lambda request: Response(200, archive(github.commits[github.fork]))
        moved = Response(302, b"", {"Location": f"{storage.address}/archive"})
        github.fail(moved, 1, lambda request: "tarball" in request.path)
        assert changed(workflow.run()) == FOUND
    assert ["authorization" in request.headers for request in storage.requests] == [False]


def test_enterprise_server_has_graphql_elsewhere(model, tmp_path):
    with GitHub(prefix="/api/v3") as server:
        server.refused = {"tarball": 404}
        reformat(server, 12)
        assert changed(Workflow(server, model, tmp_path).run()) == FOUND
        assert [response.status for request, response in server.traffic if request.path == "/api/graphql"] == [200]


@pytest.mark.parametrize("refused", [{}, {"tarball": 404}, {"tarball": 404, "graphql": 404}, {"git/trees": 404}])
def test_every_route_gives_the_true_bytes(github, files, refused):
    github.refused = refused
    awkward = {
        "latin.py": b"# coding: latin-1\nNAME = '\xe9'\n",
        "wide.txt": "wide\r\n".encode("utf-16"),
        "empty.py": b"",
        "päge #1/a b.py": b"X = '$Format:%H$'",
        "uv.lock": b"# pinned\n" * 200_000,
    }
    plain = {f"m{n}.py": b"X = %d\n" % n for n in range(6)}
    github.push({**plain, **awkward, ".gitattributes": "* export-subst\n"})
    commit = files()
    assert {path: commit.read(path) for path in (*plain, *awkward)} == {**plain, **awkward}
    assert (commit.read("missing.py"), commit.read("päge #1"), commit.exists("päge #1")) == (None, None, False)


def test_links_and_submodules(github, files):
    github.push({"a.py": "X = 1\n", "same.py": Link(b"a.py"), "out.py": Link(b"/etc/hosts"), "lib": Submodule(b"0")})
    commit = files()
    assert list(commit.paths()) == ["a.py"]
    assert [commit.special(path) for path in ("a.py", "same.py", "lib")] == [None, "link", "submodule"]
    assert [commit.read(path) for path in ("same.py", "out.py", "lib")] == [b"X = 1\n", None, None]


def test_truncated_tree_is_listed_folder_by_folder(github, files):
    github.tree_limit = 8
    paths = {f"top{a}/sub{b}/m{c}.py" for a in range(2) for b in range(3) for c in range(4)} | {"setup.py"}
    github.push({path: f"# {path}\n" for path in paths})
    assert set(files().paths()) == paths
    spent = len(github.traffic)
    github.push({"setup.py": "# changed\n"})
    assert set(files().paths()) == paths
    assert len(github.traffic) - spent == 2  # The folders are those of the first commit.


def test_file_beyond_a_truncated_folder_is_still_found(github, files):
    github.tree_limit = 3
    github.push({f"m{n}.py": f"X = {n}\n" for n in range(6)})
    commit = files()
    assert (commit.exists("m5.py"), commit.read("m4.py"), commit.exists("m6.py")) == (True, b"X = 4\n", False)


def test_outage_is_not_taken_for_an_empty_repository(github, files):
    github.push({"pyproject.toml": ""})
    github.fail(Response(500, {}), 99, lambda request: "git/trees" in request.path)
    with pytest.raises(GitHubError):
        files().paths()


def git(*arguments):
    alone = {"PATH": os.environ["PATH"], "GIT_CONFIG_NOSYSTEM": "1"}
    return subprocess.run(["git", *arguments], capture_output=True, check=False, env=alone).stdout


LINES = st.lists(st.sampled_from(["a\n", "b\n", "\n", "é\r\n", "@@ -1 +1 @@\n", "\\ x\n", "+", "-c"]), max_size=25)


@settings(max_examples=60)
@given(old=LINES, new=LINES, context=st.sampled_from([0, 3]))
def test_patch_from_git_gives_the_file_and_its_id(old, new, context):
    Path("old").write_bytes("".join(old).encode())
    Path("new").write_bytes("".join(new).encode())
    diff = git("diff", "--no-index", f"-U{context}", "old", "new").decode()
    patched = apply_patch(Path("old").read_bytes(), diff.partition("+++ b/new\n")[2].removesuffix("\n"))
    assert patched == Path("new").read_bytes()
    assert blob_id(patched) == git("hash-object", "new").decode().strip()


def test_stand_in_archives_as_git_does():
    rules = b"gone.py export-ignore\nstamped.py export-subst\nwide.py eol=crlf\n"
    commit = {".gitattributes": rules, **dict.fromkeys(("gone.py", "stamped.py", "wide.py"), b"# $Format:%n$X = 1\n")}
    for path, data in commit.items():
        Path(path).write_bytes(data)
    git("init")
    git("add", *commit)
    git("-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-m", "Start")

    def unpacked(data):
        with tarfile.open(fileobj=io.BytesIO(data)) as tar:
            return {Path(member.name).name: tar.extractfile(member).read() for member in tar}

    assert unpacked(archive(commit)) == unpacked(git("archive", "HEAD"))
