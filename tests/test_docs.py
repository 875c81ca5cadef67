"""The docs, action.yml and the code say the same."""

import re
from pathlib import Path

import pytest
import yaml

from gate import api
from gate.action import INPUTS
from gate.cli import build_parser
from gate.commands import COMMANDS
from gate.reasons import REASONS
from gate.result import Result
from gate.settings import PATH, Settings, load_settings
from gate.source.project import Texts
from tests.support.workflow import STUB

ROOT = Path(__file__).parent.parent
PAGES = {path.stem: path for path in (ROOT / "README.md", *ROOT.glob("docs/*.md"))}
ACTION = yaml.safe_load((ROOT / "action.yml").read_text())


def text(page):
    return PAGES[page].read_text("utf-8")


def rows(page, heading):
    section = text(page).partition(heading)[2].partition("\n## ")[0]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in section.splitlines() if line.startswith("| `")]


def names(page, heading):
    return {name for row in rows(page, heading) for name in re.findall(r"`([^`]+)`", row[0])}


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", text(page))


def test_inputs():
    assert set(INPUTS) == ACTION["inputs"].keys() == names("settings", "## Action inputs")


def test_outputs(workflow):
    assert workflow.run().outputs.keys() == ACTION["outputs"].keys() == names("settings", "## Action outputs")


def test_settings_and_their_defaults():
    defaults = Settings().model_dump(by_alias=True)
    documented = {row[0].strip("`"): row[1] for row in rows("settings", "## Keys of")}
    assert documented.keys() == defaults.keys()
    for key, default in defaults.items():
        assert default in (None, []) or yaml.safe_load(documented[key].strip("`")) == default


def test_settings_files_load():
    for document in (blocks("settings", "yaml")[0], (ROOT / PATH).read_text()):
        assert load_settings(Texts({PATH: document}), {}) != Settings()


def test_reasons():
    for heading in ("Selected and corroborated", "Refuted", "Abstained", "Skipped", "Error"):
        verdict = heading.split()[0].lower()
        expected = [
            [f"`{slug}`", reason.meaning, reason.remedy]
            for slug, reason in REASONS.items()
            if verdict in reason.verdict
        ]
        assert sorted(rows("verdicts", f"\n## {heading}\n")) == sorted(expected)


def test_every_reason_in_the_code_is_explained_and_every_explained_one_is_used():
    code = "".join(path.read_text("utf-8") for path in (ROOT / "gate").rglob("*.py") if path.name != "reasons.py")
    assert [slug for slug in REASONS if f'"{slug}"' not in code] == []
    assert (
        set(re.findall(r'(?:Doubt\(|Effect\(|reason=|"(?:skipped|refuted|selected)", )"([a-z]+-[a-z-]+)"', code))
        <= REASONS.keys()
    )


def test_commands_and_json_keys():
    assert {row[0].split()[1].strip("`") for row in rows("commands", "## Commands")[: len(COMMANDS)]} == COMMANDS.keys()
    assert all(name in build_parser().format_help() for name in COMMANDS)
    assert names("commands", "## JSON") == Result.model_fields.keys()


def test_workflows_use_only_real_inputs():
    documents = [yaml.safe_load(block) for page in PAGES for block in blocks(page, "yaml")]
    steps = [step for document in documents for job in document.get("jobs", {}).values() for step in job["steps"]]
    used = {name for step in steps if "/gate@" in step.get("uses", "") for name in step["with"]}
    assert {"api-key", "shard", "merge"} <= used <= set(INPUTS)


def test_each_attack_names_a_real_test():
    defined = {
        name
        for path in (ROOT / "tests").rglob("*.py")
        for name in re.findall(r"def (test_\w+)", path.read_text("utf-8"))
    }
    named = set(re.findall(r"`(test_\w+)`", text("security") + text("figures")))
    assert named
    assert named - defined == set()


@pytest.mark.parametrize("page", sorted(PAGES))
def test_links(page):
    for target, _, anchor in (link.partition("#") for link in re.findall(r"\]\((?!https?:)([^)]+)\)", text(page))):
        path = PAGES[page].parent / target
        assert path.exists()
        if anchor:
            assert anchor in [
                heading.lower().replace(" ", "-") for heading in re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8"))
            ]


def test_case_file_example():
    Path("case.json").write_text(blocks("case-files", "json")[0])
    assert api.replay(["case.json"], sandbox="local").results[0].verdict == "selected"


@pytest.mark.docker
def test_python_example():
    Path("src").mkdir()
    Path("src/shop.py").write_text(STUB)
    scope = {}
    exec(blocks("commands", "python")[0], scope)  # The project's own example.
    assert (len(scope["stubs"]), scope["again"].results[0].verdict) == (1, "selected")
