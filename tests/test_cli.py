"""The commands, their output and their exit statuses."""

import json
import os
import pty
import resource
import subprocess
import sys
from pathlib import Path

import pytest

from gate.case import Case, load_case
from gate.cli import main
from tests.support.cases import PAGES_WRONG, make_case, pages, view
from tests.support.server import Response
from tests.support.workflow import RIGHT, STUB, WRONG

LOCAL = ("--sandbox", "local")
CONTRACT = {"id", "path", "line", "function", "verdict", "reason", "method", "candidate", "code", "counterexample"}


@pytest.fixture
def gate(capsys):
    def gate(*arguments):
        status = main(arguments)
        gate.out, errors = capsys.readouterr()
        gate.errors = [line for line in errors.splitlines() if "local sandbox" not in line]
        gate.results = json.loads(gate.out).get("results") if gate.out.startswith("{") else None
        return status

    return gate


def git(*arguments):
    subprocess.run(
        ["git", "-c", "user.name=test", "-c", "user.email=test@example.com", *arguments],
        check=True,
        capture_output=True,
    )


def test_check_then_replay(gate, model):
    Path("m.py").write_text(STUB + "def other(x): ...\n")
    assert gate("check", "m.py::page_count", "--format", "json", *LOCAL) == 0
    document = json.loads(gate.out)
    (checked,) = document["results"]
    assert (document["format"], document["usage"]["requests"]) == (1, len(model.traffic))
    assert checked.keys() >= CONTRACT
    assert gate("replay", checked["case"], "--format", "json", *LOCAL) == 0
    assert gate.results == [checked]


@pytest.mark.parametrize(
    ("body", "statuses"), [("return 0", [0, 1, 1]), ("return -(-items // size)", [0, 0, 0]), ("...", [0, 0, 1])]
)
def test_replay_follows_fail_on(gate, body, statuses):
    Path("case.json").write_text(pages(body=body).to_json())
    assert [gate("replay", ".", "--fail-on", level, *LOCAL) for level in ("never", "refuted", "unverified")] == statuses


def test_formats(gate):
    Path("a b.py").write_text(WRONG)
    assert gate("check", *LOCAL) == 1
    assert "page_count(0, 1) returns 1\n    expected: it returns 0" in gate.out
    gate("check", "--format", "markdown", *LOCAL)
    assert gate.out.startswith("### gate blocked: 1 refuted")
    gate("check", "--format", "sarif", *LOCAL)
    (run,) = json.loads(gate.out)["runs"]
    (finding,) = run["results"]
    assert (finding["ruleId"], finding["level"]) == (run["tool"]["driver"]["rules"][0]["id"], "error")
    assert finding["locations"][0]["physicalLocation"] == {
        "artifactLocation": {"uri": "a%20b.py"},
        "region": {"startLine": 1},
    }


def test_check_against_a_base(gate):
    git("init", "-b", "main")
    Path("old.py").write_text(WRONG)
    Path("edited.py").write_text(RIGHT)
    git("add", ".")
    git("commit", "-m", "Start")
    git("checkout", "-b", "topic")
    Path("edited.py").write_text(WRONG)
    Path("new.py").write_text(STUB)
    Path(".github").mkdir()
    Path(".github/gate.yml").write_text("fail-on: never")
    assert gate("check", "--base", "main", "--format", "json", *LOCAL) == 1
    assert [(result["path"], result["verdict"]) for result in gate.results] == [
        ("edited.py", "refuted"),
        ("new.py", "selected"),
    ]
    assert gate("check", "new.py", "--base", "main", *LOCAL) == 0
    assert gate("check", "--base", "no-such-branch") == 2


def test_demo_needs_no_key_and_no_engine(gate, model, monkeypatch, tmp_path):
    monkeypatch.delenv("OPENAI_API_KEY")
    monkeypatch.setenv("DOCKER_HOST", f"unix://{tmp_path}/no-engine")
    assert gate("demo", "--format", "json") == 0
    assert [(result["verdict"], result["method"]) for result in gate.results] == [
        ("selected", "fwd-sinv"),
        ("selected", "enum-sinv"),
        ("abstained", None),
        ("refuted", "fwd-sinv"),
    ]
    assert 2 * gate.results[0]["evidence"]["samples"] < gate.results[0]["evidence"]["samples_drawn"]
    assert model.traffic == []


def test_missing_key(gate, monkeypatch, model):
    monkeypatch.setattr("gate.sampling.client.DEFAULT_URL", model.url)
    monkeypatch.delenv("OPENAI_API_KEY")
    monkeypatch.delenv("OPENAI_BASE_URL")
    Path("m.py").write_text(STUB + STUB.replace("page_count", "again"))
    assert gate("check", *LOCAL) == 3
    assert (gate.out, gate.errors) == ("", ["gate: no API key: set the api-key input or OPENAI_API_KEY"])


def test_unreachable_engine_is_no_fallback_and_costs_nothing(gate, monkeypatch, model, tmp_path):
    monkeypatch.setenv("DOCKER_HOST", f"unix://{tmp_path}/no-engine")
    Path("m.py").write_text(STUB)
    assert (gate("check"), len(gate.errors), model.traffic) == (3, 1, [])
    assert "no Docker engine answers" in gate.errors[0]


def test_file_that_does_not_parse(gate):
    Path("m.py").write_text("\n\ndef f(:\n")
    assert (gate("check"), len(gate.errors)) == (3, 1)
    assert gate.errors[0].startswith("gate: m.py:3: ")


@pytest.mark.parametrize(
    "arguments", [("check", "nowhere.py"), ("check", "m.py::nothing"), ("scan", "nowhere"), ("action",)]
)
def test_bad_usage(gate, arguments):
    Path("m.py").write_text(STUB)
    assert (gate(*arguments), len(gate.errors)) == (2, 1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "upgrade gate"),
        ({"inputs": [1]}, "inputs.0"),
        ({"function": "other"}, "does not define other"),
        ({"source": "def ("}, "does not parse"),
        ({"views": [{"method": "guess"}]}, "views.0.method"),
        (
            {"views": [{"method": "fwd-inv", "invert": {"param": 0}, "reshape": [{"op": "drop-length"}]}]},
            "two different",
        ),
    ],
)
def test_malformed_case_loses_no_other_result(gate, change, message):
    Path("good.json").write_text(pages().to_json())
    Path("bad.json").write_text(json.dumps({**json.loads(pages().to_json()), **change}))
    assert gate("replay", ".", "--format", "json", *LOCAL) == 2
    assert [result["verdict"] for result in gate.results] == ["error", "selected"]
    assert len(gate.errors) == 1
    assert message in gate.errors[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_case_file_as_people_save_it(encoding):
    case = make_case("f(é)", "Return é.", [1], [], view("fwd-inv", "q(y)", (1, "return y"), param=None))
    document = {**json.loads(case.to_json()), "a-later-key": 1}
    Path("case.json").write_bytes(
        json.dumps(document, indent=1, ensure_ascii=False).replace("\n", "\r\n").encode(encoding)
    )
    assert load_case(Path("case.json")) == case


def test_stored_case_of_format_1_still_replays(gate):
    path = Path(__file__).parent / "data" / "case-format-1.json"
    assert Case.model_validate_json(load_case(path).to_json()) == load_case(path)
    assert gate("replay", str(path), "--format", "json", *LOCAL) == 1
    assert gate.results[0]["counterexample"]["call"] == "order_total(5000)"


def test_scan(gate):
    Path("m.py").write_text(STUB + "def bare(x): ...\n")
    assert gate("scan", ".", "--format", "json") == 0
    assert [(row["path"], row["line"], row["status"], row["reason"]) for row in gate.results] == [
        ("m.py", 1, "stub", None),
        ("m.py", 4, "skipped", "no-docstring"),
    ]
    gate("scan", "m.py")
    assert "1 of 2 functions can be checked" in gate.out


def test_doctor(gate, model, monkeypatch, tmp_path):
    model.fail(Response(200, {"choices": [{"message": {"content": "def double(x): return 2 * x"}}]}))
    assert (gate("doctor", *LOCAL), "FAILED" in gate.out) == (0, False)
    model.fail(Response(401, {}))
    monkeypatch.setenv("DOCKER_HOST", f"unix://{tmp_path}/no-engine")
    assert gate("doctor") == 3
    assert "Check the key" in gate.out
    assert "FAILED  engine" in gate.out


def test_progress_on_a_terminal():
    Path("case.json").write_text(pages([(2, PAGES_WRONG)]).to_json())
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "gate", "replay", "case.json", "--format", "json", *LOCAL]
    done = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=terminal, env={**os.environ, "TERM": "xterm"}, check=True
    )
    assert b"case: judging" in os.read(screen, 1 << 16)
    assert json.loads(done.stdout)["results"][0]["verdict"] == "abstained"
    os.close(screen)
    os.close(terminal)


@pytest.mark.parametrize("name", ["m.py", "case.json", ".github/gate.yml"])
def test_oversized_file_is_refused_under_a_memory_cap(name):
    Path(".github").mkdir()
    with Path(name).open("wb") as file:
        file.truncate(4 * 1024**3)
    done = subprocess.run(
        [sys.executable, "-m", "gate", "replay" if name == "case.json" else "check", "."],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (400 * 1024**2,) * 2),
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == (3 if name == "m.py" else 2)
    assert "larger than the limit" in done.stderr


def test_help_imports_nothing_heavy():
    code = "import sys, gate.cli; gate.cli.build_parser(); print({'pydantic', 'openai', 'docker', 'github'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "set()\n"
