"""A run says what it did not check, and does not fail for files that were never code."""

import json
from pathlib import Path

import pytest

from gate.cli import main
from tests.support.github import Link, Submodule
from tests.support.pulls import module

TEMPLATE = "{% if cli %}\nimport click\n{% endif %}\n"
SKIPPED, BROKEN = (0, "skipped", "never-parsed"), (3, "error", "syntax-error")


@pytest.mark.parametrize(
    ("path", "before", "after", "expected"),
    [
        ("tool.py", "print 'a'", "print 'b'", SKIPPED),
        ("tool.py", TEMPLATE, TEMPLATE + "A = 1", SKIPPED),
        ("tool.py", b"A = '\xe9'", b"B = '\xe9'", SKIPPED),
        ("{{cookiecutter.name}}/new.py", None, TEMPLATE, SKIPPED),
        ("tool.py", "print('a')", "print 'b'", BROKEN),
        ("tool.py", None, "print 'b'", BROKEN),
        ("tool.py", Link(b"../a b.py"), "print 'b'", BROKEN),
        ("tool.py", None, Link(b"other.py"), (0, "skipped", "not-a-file")),
        ("chat.py", Submodule(b"1" * 40), Submodule(b"2" * 40), (0, "skipped", "not-a-file")),
    ],
)
def test_file_that_is_not_python(workflow, github, path, before, after, expected):
    github.start({path: before})
    github.push({path: after})
    run = workflow.run()
    assert [(run.status, verdict, reason) for _, verdict, reason in run.verdicts] == [expected]


def test_renamed_file_keeps_its_past(workflow, github):
    github.start({"old.py": "print 'a'"})
    github.push({"old.py": None, "new.py": "print 'b'"})
    github.renames["new.py"] = "old.py"
    assert workflow.run().verdicts == [(None, "skipped", "never-parsed")]


@pytest.fixture
def scan(capsys, monkeypatch):
    monkeypatch.delenv("GATE_IMAGE", raising=False)
    Path("app").mkdir()
    Path("app/__init__.py").write_text("import flask, yaml\ntry:\n    import speedy\nexcept ImportError:\n    pass")
    Path("app/fence.py").write_text(module())
    Path("requirements.txt").write_text("PyYAML")

    def run(*options):
        assert main(["scan", "app", *options]) == 0
        return capsys.readouterr().out

    return run


def test_scan_names_the_imports_that_nothing_declares(scan):
    assert json.loads(scan("--format", "json"))["results"][0]["lacks"] == ["flask"]
    assert "would lack these imports, unless a declared package brings them along: flask (1)" in scan()
    Path("requirements.txt").write_text("PyYAML\nFlask")
    assert "The project declares every package that they need" in scan()


def test_scan_does_not_look_inside_an_image(scan, monkeypatch):
    monkeypatch.setenv("GATE_IMAGE", "custom")
    assert json.loads(scan("--format", "json"))["results"][0]["lacks"] is None
    assert "gate did not look inside `image`" in scan()


def test_demo_says_that_it_would_have_blocked(capsys):
    assert main(["demo", "--sandbox", "local"]) == 0
    assert "functions checked). By default, this would have blocked" in capsys.readouterr().out
