"""Replaces a function's body and leaves every other byte of its file alone."""

import ast
import re
from collections.abc import Sequence
from dataclasses import dataclass

from gate.source.functions import Function
from gate.source.module import first_line, last_line, split_lines
from gate.source.nodes import walk


@dataclass(frozen=True)
class Line:
    """A line of a body, `depth` levels into it. With no depth it is blank or inside a string, and is kept as it is."""

    text: str
    depth: int | None = 0


@dataclass(frozen=True)
class Edit:
    """New lines, without endings, for lines `start` to `end` of a file, counted from 1 and inclusive."""

    start: int
    end: int
    lines: tuple[str, ...]

    def apply(self, text: str) -> str:
        old = split_lines(text)
        last = old[self.end - 1]
        ending = re.search(r"\r\n|\r|\n|$", "".join(old[max(0, self.start - 2) : self.end]))
        new = ((ending and ending[0]) or "\n").join(self.lines) + last[len(last.rstrip("\r\n")) :]
        return "".join([*old[: self.start - 1], new, *old[self.end :]])


def _indent(line: str) -> str:
    return line[: len(line) - len(line.lstrip(" \t\f"))].rpartition("\f")[2]


def replace_body(function: Function, body: Sequence[Line]) -> Edit:
    """The edit that puts `body` after the docstring, in the file's own indentation."""
    module, node = function.module, function.node
    opening = node.body[0]
    outer = _indent(module.lines[node.lineno - 1])
    header = module.before(opening.lineno, opening.col_offset)
    on_one_line = bool(header.strip())
    inner = outer + ("\t" if "\t" in outer else "    ") if on_one_line else _indent(header)
    unit = inner.removeprefix(outer) or "    "
    new = [line.text if line.depth is None else inner + unit * line.depth + line.text for line in body]

    has_docstring = len(function.body) < len(node.body)
    anchor = last_line(opening) if has_docstring else 0
    if function.body and not on_one_line and first_line(function.body[0]) > anchor:
        start = first_line(function.body[0])
        while not function.is_stub and start - 1 > anchor and module.lines[start - 2].lstrip().startswith("#"):
            start -= 1
        return Edit(start, last_line(node), tuple(new))

    # The docstring or the header shares a line with what is replaced, or nothing follows the docstring.
    start = opening.lineno if on_one_line else anchor
    kept = [line.rstrip("\r\n") for line in module.lines[start - 1 : anchor]]
    if has_docstring and function.body:
        kept[-1] = module.before(anchor, opening.end_col_offset or 0)
    if on_one_line:
        kept = [header.rstrip(), *([inner + kept[0][len(header) :], *kept[1:]] if has_docstring else [])]
    return Edit(start, last_line(node), (*kept, *new))


def narrowed(edit: Edit, lines: Sequence[str]) -> Edit | None:
    """The edit without the lines at either end that it leaves as they are; `None` if that is all of them."""
    old, new, start = [line.rstrip("\r\n") for line in lines[edit.start - 1 : edit.end]], list(edit.lines), edit.start
    if old == new:
        return None
    # One line stays on each side, since an edit that only adds or removes needs a line to stand on.
    while min(len(old), len(new)) > 1 and old[0] == new[0]:
        old, new, start = old[1:], new[1:], start + 1
    while min(len(old), len(new)) > 1 and old[-1] == new[-1]:
        old, new = old[:-1], new[:-1]
    return Edit(start, start + len(old) - 1, tuple(new))


def function_text(function: Function, edit: Edit) -> str:
    """The whole function after `edit`, with LF line endings."""
    head = function.module.lines[first_line(function.node) - 1 : edit.start - 1]
    return "\n".join([*(line.rstrip("\r\n") for line in head), *edit.lines]) + "\n"


def without_body(function: Function) -> str:
    """The module's text with the function's body taken out."""
    return replace_body(function, [Line("pass")]).apply(function.module.text)


def string_lines(tree: ast.AST) -> set[int]:
    """The numbers of the lines that start inside a string literal."""
    strings = (node for node in walk(tree) if isinstance(node, ast.Constant | ast.JoinedStr))
    return {line for node in strings for line in range(node.lineno + 1, last_line(node) + 1)}
