"""What the steps after gate rely on."""

import json
from pathlib import Path

import yaml

OUTPUTS = yaml.safe_load((Path(__file__).parents[2] / "action.yml").read_text())["outputs"].keys()


def assert_usable(workflow, status):
    """Returns the results in the SARIF file."""
    outputs = workflow.outcome(None).outputs
    assert (outputs.keys(), outputs["status"]) == (OUTPUTS, status)
    # Only the workspace outlives the action's container, and the runner knows it by another path.
    for name in ("results", "sarif", "cases"):
        assert not Path(outputs[name]).is_absolute()
        assert (workflow.workspace / outputs[name]).resolve().is_relative_to(workflow.workspace)
    assert (workflow.workspace / outputs["cases"]).is_dir()
    (run,) = json.loads((workflow.workspace / outputs["sarif"]).read_text())["runs"]
    assert run["invocations"] == [{"executionSuccessful": True}]
    rules = {rule["id"] for rule in run["tool"]["driver"]["rules"]}
    for result in run["results"]:
        assert result["ruleId"] in rules
        assert result["locations"][0]["physicalLocation"]["artifactLocation"]["uri"]
    return run["results"]
