"""Runs check-jsonschema and zizmor on action.yml and on every workflow, those in the docs too."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
TOOLS = Path(sys.executable).parent


def documented_workflows(folder: Path) -> list[Path]:
    found = []
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))):
        blocks = re.findall(r"(?ms)^```yaml\n(.*?)^```", page.read_text("utf-8"))
        for number, text in enumerate(block for block in blocks if re.search(r"(?m)^jobs:", block)):
            found.append(folder / f"{page.stem}-{number}.yml")
            found[-1].write_text(text, "utf-8")
    return found


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        workflows = [*sorted(ROOT.glob(".github/workflows/*.yml")), *documented_workflows(Path(folder))]
        commands: list[list[str | Path]] = [
            [TOOLS / "check-jsonschema", "--builtin-schema", "vendor.github-actions", ROOT / "action.yml"],
            [TOOLS / "check-jsonschema", "--builtin-schema", "vendor.github-workflows", *workflows],
            [
                TOOLS / "zizmor",
                "--offline",
                "--quiet",
                "--config",
                ROOT / ".github/zizmor.yml",
                ROOT / "action.yml",
                *workflows,
            ],
        ]
        return max(subprocess.run(command, check=False).returncode for command in commands)


if __name__ == "__main__":
    sys.exit(main())
