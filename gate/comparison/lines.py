"""Which branches of a function a change touches, and the constants in and around them."""

import ast
import difflib
import re
from collections.abc import Collection, Iterable, Sequence

from gate.source.branches import Branch
from gate.source.functions import Function
from gate.source.module import free_names, try_parse
from gate.source.nodes import walk

Constant = int | float | str | bytes
_CONSTANTS = 60
_WORD_CHARS = 40


def changed_branches(before: Sequence[Branch], after: Sequence[Branch]) -> tuple[frozenset[int], frozenset[int]]:
    """The indexes of the branches that went, and of those that came."""
    matcher = difflib.SequenceMatcher(None, [b.code for b in before], [b.code for b in after], autojunk=False)
    edits = [edit for edit in matcher.get_opcodes() if edit[0] != "equal"]
    return (
        frozenset(index for _, start, end, _, _ in edits for index in range(start, end)),
        frozenset(index for _, _, _, start, end in edits for index in range(start, end)),
    )


def branches_using(branches: Sequence[Branch], names: Collection[str]) -> frozenset[int]:
    return frozenset(i for i, branch in enumerate(branches) if set(re.findall(r"\w+", branch.code)) & set(names))


def constants_on(functions: Iterable[Function], lines: Collection[int] | None = None) -> list[Constant]:
    """The literals in some lines of functions, or in all, and in the module's constants that those lines name."""
    found: list[Constant] = []
    for function in functions:
        nodes = [node for statement in function.body for node in walk(statement)]
        nodes += [part for default in function.node.args.defaults for part in walk(default)]
        nodes = [node for node in nodes if lines is None or getattr(node, "lineno", 0) in lines]
        named = {node.id for node in nodes if isinstance(node, ast.Name)} & free_names(function.node)
        for name in sorted(named):
            for statement in function.module.bindings.get(name, ())[-1:]:
                if isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value:
                    nodes += list(walk(statement.value))[:60]
        found += [part for node in nodes if isinstance(node, ast.Constant) for part in _usable(node.value)]
    return list({(type(constant), constant): constant for constant in found}.values())[:_CONSTANTS]


def _usable(value: object) -> list[Constant]:
    if isinstance(value, int | float):
        return [] if isinstance(value, bool) or not abs(value) < 1e40 else [value]
    if isinstance(value, bytes):
        return [value] if 0 < len(value) <= _WORD_CHARS else []
    if not isinstance(value, str):
        return []
    if re.search(r"\\[dswb]|\(\?|\[\^?\w-\w", value):  # A regular expression: take the words and signs in it.
        return [*re.findall(r"(?<![\\<?\w-])[A-Za-z]{2,12}|[-:/=;,.@#&%]", value)[:12]]
    return [value] if 0 < len(value) <= _WORD_CHARS and value.count(" ") < 3 else []


def type_tests(branches: Iterable[Branch]) -> set[str]:
    """The words with which some code asks what sort of value it was given."""
    pattern = r"\b(None|isinstance|hasattr|getattr|callable|TypeError|AttributeError)\b"
    return {word for branch in branches for word in re.findall(pattern, branch.code)}


def literals_in(texts: Iterable[str]) -> list[Constant]:
    trees = filter(None, map(try_parse, texts))
    found = (node.value for tree in trees for node in walk(tree) if isinstance(node, ast.Constant))
    return list({(type(v), v): v for v in found if isinstance(v, Constant) and not isinstance(v, bool)}.values())
