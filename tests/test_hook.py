"""The pre-commit hook, called as pre-commit calls it, in a real repository."""

import json
import shlex
import subprocess
from pathlib import Path

import pytest
import yaml

from gate.cli import main
from tests.support.workflow import PAGES, STUB

(HOOK,) = yaml.safe_load((Path(__file__).parent.parent / ".pre-commit-hooks.yaml").read_text())
SETTINGS = ".github/gate.yml"


def git(*arguments):
    command = ["git", "-c", "user.name=test", "-c", "user.email=test@example.com", *arguments]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def bare(*names):
    """Undocumented functions, which are reported with no model and no sandbox."""
    return "".join(f"def {name}(x):\n    return {name!r}\n" for name in names)


def write(files):
    for path, text in files.items():
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        Path(path).write_text(text)


def stage(files):
    write(files)
    git("add", *files)


def commit(files):
    stage(files)
    git("commit", "-m", "More")


@pytest.fixture(autouse=True)
def repository(monkeypatch, tmp_path):
    (tmp_path / "repository").mkdir()
    monkeypatch.chdir(tmp_path / "repository")
    monkeypatch.setenv("PRE_COMMIT", "1")
    git("init", "-b", "main")


@pytest.fixture
def hook(capsys):
    def hook(*args, files=None, entry=HOOK["entry"]):
        """The functions that were looked at. `files` are the staged ones, unless others are given."""
        files = git("diff", "--staged", "--name-only", "--diff-filter=ACMR").split() if files is None else files
        options = [*args, "--sandbox", "local", "--format", "json", *(file for file in files if file.endswith(".py"))]
        hook.status = main([*shlex.split(entry)[1:], *options])
        output = capsys.readouterr().out
        return [result["function"] for result in json.loads(output)["results"]] if output else None

    return hook


def test_manifest_asks_for_the_files_in_one_call():
    assert (HOOK.get("pass_filenames", True), HOOK["require_serial"]) == (True, True)


@pytest.mark.parametrize(
    ("args", "how"),
    [((), {}), (("--base", "HEAD"), {}), (("--base", "HEAD"), {"entry": "gate check", "files": []})],
    ids=["plain", "args-of-the-first-release", "local-hook"],
)
def test_commit_is_checked_and_untracked_files_are_not(hook, model, args, how):
    commit({"a.py": bare("old"), "b.py": bare("other")})
    stage({"a.py": bare("old", "new")})
    write({"scratch.py": STUB, "broken.py": "def f(:"})
    assert (hook(*args, **how), hook.status, model.traffic) == (["new"], 0, [])


def test_untracked_module_reaches_no_prompt_through_an_import(hook, model):
    commit({"a.py": ""})
    write({"private.py": "LIMIT = 86421\n"})
    guarded = "try:\n    from private import LIMIT\nexcept ImportError:\n    pass\n\n\n"
    stage({"a.py": guarded + PAGES.replace("items.", "items, at most LIMIT.") + "    ...\n"})
    assert hook() == ["page_count"]
    assert model.prompts
    assert not any("86421" in text for text in (*model.prompts, *map(Path.read_text, Path().glob(".gate/cases/*"))))
    assert git("status", "--porcelain").splitlines() == ["M  a.py", "?? private.py"]  # And no `.gate/`.


@pytest.mark.parametrize("args", [(), ("--base", "HEAD")])
def test_all_files_checks_every_function_in_scope(hook, args):
    commit({"a.py": bare("one"), "b.py": bare("two"), "tests/test_a.py": bare("helper")})
    stage({"a.py": bare("one", "three")})
    write({"scratch.py": bare("untracked")})
    assert hook(*args, files=git("ls-files").split()) == ["one", "three", "two"]
    assert hook(*args, files=["tests/test_a.py"]) == []


def test_file_that_pre_commit_excludes_is_left_alone(hook):
    commit({"a.py": "", "vendor.py": ""})
    stage({"a.py": bare("mine"), "vendor.py": bare("theirs")})
    assert hook(files=["a.py"]) == ["mine"]


@pytest.mark.parametrize("how", [{}, {"entry": "gate check --base HEAD", "files": []}])
def test_first_commit_is_checked_under_its_own_settings(hook, how):
    stage({"a.py": bare("first"), SETTINGS: "fail-on: unverified"})
    assert (hook(**how), hook.status) == (["first"], 1)


def test_range_of_commits(hook, monkeypatch):
    commit({"a.py": bare("old")})
    monkeypatch.setenv("PRE_COMMIT_FROM_REF", git("rev-parse", "HEAD").strip())
    commit({"a.py": bare("old", "new")})
    assert hook(files=["a.py"]) == ["new"]


def test_args_that_name_a_base_or_a_folder(hook):
    commit({"src/a.py": bare("old")})
    git("checkout", "-b", "topic")
    commit({"src/b.py": bare("earlier")})
    stage({"src/c.py": bare("now"), "tools/d.py": bare("tool")})
    assert hook("--base", "main") == ["earlier", "now", "tool"]
    assert hook("--base", "HEAD", "src") == ["now"]


def test_settings_are_checked_and_can_be_mended(hook):
    commit({"a.py": ""})
    stage({SETTINGS: "fail_on: never", "a.py": bare("one")})
    assert (hook(), hook.status) == ([None, "one"], 2)
    git("commit", "-m", "Typo")
    stage({SETTINGS: "fail-on: never", "a.py": bare("one", "two")})
    assert (hook(), hook.status) == (["two"], 0)
