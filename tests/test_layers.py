"""The engine's packages depend on each other one way, and through their public faces."""

import ast
from pathlib import Path

import gate

ROOT = Path(gate.__file__).parent
ENGINE = ["running", "inputs", "triangulation", "wording", "selection", "bodies", "comparison"]


def imports_across_packages():
    for path in ROOT.rglob("*.py"):
        own = path.relative_to(ROOT).parts[0]
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            parts = (node.module or "").split(".") if isinstance(node, ast.ImportFrom) else []
            if parts[1:] and parts[0] == "gate" and parts[1] in ENGINE and parts[1] != own:
                yield own, parts[1:]


def test_only_public_faces_are_imported():
    assert [(own, used) for own, used in imports_across_packages() if len(used) > 1] == []


def test_dependencies_go_one_way():
    within = [(own, used[0]) for own, used in imports_across_packages() if own in ENGINE]
    assert within
    assert [(own, used) for own, used in within if ENGINE.index(used) > ENGINE.index(own)] == []
