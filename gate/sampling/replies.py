"""Extracts code, calls and JSON from a model's reply. It parses and never evaluates."""

import ast
import json
import re
import textwrap
from typing import Any

from pydantic import ValidationError

from gate import limits
from gate.case import Ruling
from gate.errors import ModelError
from gate.source.examples import argument_tuple
from gate.source.functions import Function
from gate.source.module import Definition, try_parse
from gate.source.nodes import walk

MAX_INPUTS = 40
_INPUT_CHARS = 2000
_QUOTE_CHARS = 1000
_ANSWERS = {"a": "first", "b": "second", "open": "open", "invalid": "invalid", "neither": "neither"}
_FENCE = re.compile(r"[ \t]*(`{3,}|~{3,})[\w +-]*")
_THINKING_ENDS = re.compile(r"</(?:think|thinking|reasoning)>")


def without_thinking(reply: str) -> str:
    """What follows the reasoning. Reasoning that never ends leaves nothing."""
    answer = _THINKING_ENDS.split(reply)[-1]
    return "" if re.match(r"\s*<(?:think|thinking|reasoning)>", answer) else answer


def _blocks(reply: str) -> list[str]:
    blocks: list[list[str]] = []
    fence = None
    for line in reply.replace("\r\n", "\n").split("\n"):
        found = _FENCE.fullmatch(line.rstrip())
        if fence is None and found:
            fence = found[1]
            blocks.append([])
        elif fence and found and line.strip().startswith(fence) and line.strip() == found[1]:
            fence = None
        elif fence:
            blocks[-1].append(line)
    return [textwrap.dedent("\n".join(block)).strip("\n") + "\n" for block in blocks] or [textwrap.dedent(reply)]


def code(reply: str, entry: str, *, original: str | None = None) -> str:
    """The last block that defines `entry`, after any earlier blocks that it may depend on.

    If none does and `original` is given, a block's only new function is taken to be the entry under another name.
    """
    parsed = [(block, tree) for block in _blocks(reply)[-20:] if (tree := try_parse(block[: limits.SAMPLE_CHARS + 1]))]
    defines = [any(isinstance(node, Definition) and node.name == entry for node in walk(t)) for _, t in parsed]
    if any(defines):
        last = max(index for index, found in enumerate(defines) if found)
        kept = [block for index, (block, _) in enumerate(parsed[: last + 1]) if index == last or not defines[index]]
        return "\n".join(kept)[: limits.SAMPLE_CHARS + 1]
    for block, tree in reversed(parsed if original else []):
        names = [node.name for node in tree.body if isinstance(node, Definition) and node.name != original]
        if len(names) == 1:
            return re.sub(rf"\b{re.escape(names[0])}\b", entry, block)[: limits.SAMPLE_CHARS + 1]
    return _blocks(reply)[-1][: limits.SAMPLE_CHARS + 1]


def inputs(reply: str, function: Function) -> list[str]:
    """The argument tuples of the calls in a reply, wherever they stand: in an assertion, a list or a `print`."""
    found: list[str] = []
    for block in _blocks(reply)[-20:]:
        lines = (re.sub(r"^\s*(>>>|[-*]|\d+[.)])?\s*`?|[,`]\s*$", "", line) for line in block.split("\n")[:400])
        whole = try_parse(block)
        for tree in [whole] if whole else filter(None, map(try_parse, lines)):
            calls = [node for node in walk(tree) if isinstance(node, ast.Call | ast.Attribute)]
            calls.sort(key=lambda node: (node.lineno, node.col_offset))
            found += filter(None, (_arguments(call, function) for call in calls[: 20 * MAX_INPUTS]))
    return [text for text in dict.fromkeys(found) if len(text) <= _INPUT_CHARS][:MAX_INPUTS]


def scripts(reply: str) -> list[list[ast.stmt]]:
    """The groups of statements in a reply, with blank lines between them."""
    groups = (group for block in _blocks(reply)[-20:] for group in re.split(r"\n\s*\n", block)[:MAX_INPUTS])
    return [tree.body for group in groups if len(group) <= _INPUT_CHARS and (tree := try_parse(group)) and tree.body]


def _arguments(call: ast.expr, function: Function) -> str | None:
    try:
        return argument_tuple(call, function)
    except (ValueError, RecursionError):  # An integer too long to write, or nesting too deep to.
        return None


def json_object(reply: str) -> dict[str, Any]:
    """The first JSON object in a reply, forgiving Python's spelling of the constants; empty if there is none."""
    text = re.sub(r"\b(True|False|None)\b", lambda found: found[0].lower().replace("none", "null"), reply)
    for start in list(re.finditer(r"\{", text))[:20]:
        try:
            document, _ = json.JSONDecoder().raw_decode(text, start.start())
        except (ValueError, RecursionError):
            continue
        return dict(document)
    return {}


def rulings(reply: str, count: int) -> list[Ruling]:
    """A ruling for each of `count` numbered calls. Of two on one call the later stands, as after second thoughts."""
    found: dict[str, Ruling] = {}
    for start in list(re.finditer(r"\{", reply))[: 20 * count]:
        try:
            document, _ = json.JSONDecoder(strict=False).raw_decode(reply, start.start())
        except (ValueError, RecursionError):
            continue
        if answer := _ANSWERS.get(str(document.get("answer")).strip().lower()):
            quote = document["quote"] if isinstance(document.get("quote"), str) else ""
            quote = quote[:_QUOTE_CHARS].encode(errors="replace").decode()
            found[str(document.get("call"))] = Ruling.model_validate({"answer": answer, "quote": quote})
    numbered = [found.get(str(number)) for number in range(1, count + 1)]
    if not any(numbered):
        raise ModelError("a reply that should rule on some calls holds no ruling", "lost-replies")
    return [ruling or Ruling() for ruling in numbered]


def stored_ruling(text: str) -> Ruling | None:
    try:
        return Ruling.model_validate_json(text)
    except ValidationError:
        return None
