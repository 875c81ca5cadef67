"""Draws docs/review.png from the demo's results: `python docs/draw_review.py`. It needs Chromium on the PATH."""

import html
import os
import re
import subprocess
import tempfile
from pathlib import Path

from markdown_it import MarkdownIt

from gate.demo import run_demo
from gate.pipeline import quiet
from gate.report import markdown
from gate.result import Result

DOCS = Path(__file__).resolve().parent
STYLE = """
body { font: 14px/1.5 sans-serif; color: #1f2328; margin: 12px; background: white }
section { border: 1px solid #d1d9e0; border-radius: 6px; margin-bottom: 12px; padding: 0 16px 10px }
header { background: #f6f8fa; margin: 0 -16px; padding: 6px 16px; color: #59636e; border-radius: 6px 6px 0 0 }
code { font: 12px monospace; background: #eff1f3; border-radius: 4px; padding: 1px 4px }
pre { font: 12px/1.6 monospace; border: 1px solid #d1d9e0; border-radius: 6px; overflow: hidden }
pre div { padding: 0 8px } .old { background: #ffebe9 } .new { background: #dafbe1 } p { margin: 8px 0 }
"""


def card(result: Result) -> str:
    """A comment with its suggestion shown as a change, below the function's signature and docstring."""
    assert result.edit and result.line
    source = (DOCS.parent / "gate/demo/examples/shop.py").read_text().splitlines()
    rows = [("", " ", line) for line in source[result.line - 1 : result.edit.start - 1]]
    rows += [("old", "-", line) for line in source[result.edit.start - 1 : result.edit.end]]
    rows += [("new", "+", line) for line in result.edit.lines]
    change = "".join(f'<div class="{kind}">{sign} {html.escape(line)}</div>' for kind, sign, line in rows)
    text = MarkdownIt().render(markdown.comment(result))
    text = re.sub(r'(?s)<code class="language-suggestion">.*?</code>', lambda _: change, text)
    return f"<section><header>github-actions on {result.path}</header>{text}</section>"


def main() -> None:
    results = run_demo("local", None, "refuted", quiet).results
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "review.html")
        page.write_text(f"<style>{STYLE}</style>{card(results[-1])}{card(results[0])}")
        flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
        flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={folder}/profile"]
        flags += ["--no-sandbox"] * (os.geteuid() == 0) + ["--hide-scrollbars", "--window-size=880,666"]
        subprocess.run(["chromium", *flags, f"--screenshot={DOCS}/review.png", page.as_uri()], check=True)


if __name__ == "__main__":
    main()
