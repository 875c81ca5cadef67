"""The markers that tell doctest, xdoctest, pytest-doctestplus, Sphinx and Sybil how to treat an example."""

import ast
import doctest
import fnmatch
import re
from collections.abc import Iterator
from dataclasses import dataclass

from gate.source.functions import Function
from gate.source.module import statements
from gate.source.nodes import walk

_DIRECTIVE = re.compile(r"#\s*(?i:x?doctest|xdoc)\s*:(.*)")
_FLAG = re.compile(r"([+-]?)\s*([A-Za-z_]\w*)(?:\([^)]*\))?")
_SKIPPING = frozenset({"SKIP", "REQUIRES", "REMOTE_DATA"})
_DISABLED = re.compile(
    r"(?m)^[ \t]*(>>>\s*#\s*(DISABLE_DOCTEST|DISABLE|SCRIPT|UNSTABLE|FAILING|SLOW_DOCTEST)\b|\.\. doctest-skip-all\b)"
)
_SKIPS_BLOCK = re.compile(
    r"\s*(\.\. (doctest-(skip|requires|remote-data)::|skip: next)|<!--+ *skip: next|:skipif:|:options:.*\+SKIP)"
)
_SKIPS_RANGE = re.compile(r"\s*(?:\.\.|<!--+) *skip: (start|end)")
_SHIELD = "gate-directive"  # Hides a directive from the standard parser, which refuses flags that it does not know.


@dataclass(frozen=True)
class Step:
    """One `>>>` example as written. `parsed` is `None` if it is malformed."""

    parsed: doctest.Example | None
    flags: frozenset[str] = frozenset()

    @property
    def skipped(self) -> bool:
        return bool(self.flags & _SKIPPING)


def _with_directives(flags: frozenset[str], source: str) -> frozenset[str]:
    for written in _DIRECTIVE.findall(source):
        for sign, name in _FLAG.findall(written.partition("#")[0]):
            flags = flags - {name.upper()} if sign == "-" else flags | {name.upper()}
    return flags


def _parse(written: str) -> doctest.Example | None:
    shielded = re.sub(r"(#\s*)doctest:", rf"\1{_SHIELD}:", written)
    # Uneven indentation is no reason to ignore what the author wrote.
    for text in (shielded, re.sub(r"(?m)^[ \t]+", "", shielded)):
        try:
            (example,) = doctest.DocTestParser().get_examples(text + "\n")
        except ValueError:
            continue
        example.source = example.source.replace(_SHIELD, "doctest")
        return example
    return None


def _named_by_module(function: Function) -> bool:
    """Whether `__doctest_skip__` or `__doctest_requires__` names the function."""
    for statement in statements(function.module.tree.body):
        match statement:
            case ast.Assign([ast.Name("__doctest_skip__" | "__doctest_requires__")], value):
                patterns = [node.value for node in walk(value) if isinstance(node, ast.Constant)]
                if any(fnmatch.fnmatchcase(function.name, str(pattern)) for pattern in patterns):
                    return True
    return False


def steps_of(function: Function, flags: frozenset[str] = frozenset()) -> Iterator[Step]:
    """Each example with the flags in force for it. A directive on a line of its own lasts until it is undone."""
    docstring = function.docstring
    if ">>>" not in docstring or _DISABLED.search(docstring) or _named_by_module(function):
        return
    in_skipped_block = seen_in_block = False
    # A piece is one example with its expected output, or one line of prose.
    for piece in re.findall(r"(?m)^[ \t]*>>>.*(?:\n(?![ \t]*(?:>>>|```|$)).*)*|^.*\S.*", docstring):
        if not piece.lstrip().startswith(">>>"):
            if limit := _SKIPS_RANGE.match(piece):
                flags = flags | {"SKIP"} if limit[1] == "start" else flags - {"SKIP"}
            in_skipped_block = bool(_SKIPS_BLOCK.match(piece)) or (in_skipped_block and not seen_in_block)
            seen_in_block = False
        elif re.fullmatch(r"\s*>>>\s*(#.*)?(\n(?!\s*\.\.\.).*)*", piece):
            flags = _with_directives(flags, piece)
        else:
            seen_in_block = True
            parsed = _parse(piece)
            own = _with_directives(flags, parsed.source if parsed else piece)
            yield Step(parsed, own | {"SKIP"} if in_skipped_block else own)
