"""Turns a sampled program into a body for the function, or into a witness that is ready to run."""

import ast
import importlib
import io
import re
import tokenize
from collections.abc import Iterable
from dataclasses import dataclass

from gate import limits
from gate.source import splice
from gate.source.functions import Function, after_docstring
from gate.source.module import (
    Definition,
    bound_names,
    first_line,
    free_names,
    last_line,
    split_lines,
    try_parse,
    used_names,
)
from gate.source.nodes import same_tree, walk
from gate.source.project import Import
from gate.source.splice import Edit, Line

# Characters that would make code read differently in a review from how it runs.
_DECEPTIVE = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\u200b-\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufeff]")
_STAR_MODULES = frozenset({"bisect", "collections", "functools", "heapq", "itertools", "math", "operator", "typing"})


@dataclass(frozen=True)
class Spliced:
    """A sample as the function's body. Its imports and helpers are inside the body, so one edit brings them all."""

    edit: Edit
    code: str
    node: Definition


def _read(sample: str) -> tuple[str, ast.Module] | None:
    text = sample.replace("\r\n", "\n")
    if len(text) > limits.SAMPLE_CHARS or _DECEPTIVE.search(text):
        return None
    tree = try_parse(text)
    return (text, tree) if tree else None


def _needed(tree: ast.Module, main: ast.stmt, name: str, given: Iterable[ast.stmt] = ()) -> list[ast.stmt]:
    """The top-level statements that `main` depends on. Demonstrations and self-tests fall away."""
    others = [node for node in tree.body if node is not main and node not in given]
    if not others:
        return []
    own = {bound for node in others if not isinstance(node, Definition | Import) for bound in bound_names(node)}
    wanted = free_names(main) - {name}
    kept: set[ast.stmt] = set()
    for _ in others:
        before = len(kept)
        for node in others:
            if isinstance(node, Definition | ast.ClassDef | Import):
                provides = bound_names(node)
            elif name in used_names(node) or {"__name__", "print", "input"} & used_names(node):
                continue
            else:  # A loop or a call may fill a table that it does not bind.
                fills = used_names(node) & own if not isinstance(node, ast.Assert | ast.AnnAssign) else set()
                provides = bound_names(node) or fills
                provides |= fills if isinstance(node, ast.For | ast.While) else set()
            if provides & (wanted | {"*"}):
                kept.add(node)
                wanted |= free_names(node) - {name}
        if len(kept) == before:
            break
    return [node for node in others if node in kept]


def witness_text(sample: str, entry: str) -> tuple[str, ast.Module] | None:
    """A witness without the statements that its entry does not need; `None` if it does not parse or has no entry."""
    if (read := _read(sample)) is None:
        return None
    tree = read[1]
    main = next((node for node in reversed(tree.body) if entry in bound_names(node)), None)
    if main is None:
        return None
    kept = {*_needed(tree, main, entry), main}
    tree.body = [node for node in tree.body if node in kept]
    return ast.unparse(tree), tree


def as_body(sample: str, function: Function) -> Spliced | None:
    """Splice a sample into the function, keeping its signature and docstring; `None` if that cannot be done."""
    if (read := _read(sample)) is None:
        return None
    if spliced := _splice(*read, function):
        return spliced
    normalised = _read(ast.unparse(read[1]))  # One statement a line, at the cost of the comments.
    return normalised and _splice(*normalised, function)


def _splice(text: str, tree: ast.Module, function: Function) -> Spliced | None:
    name = function.node.name
    scopes = [tree.body, *(node.body for node in tree.body if isinstance(node, ast.ClassDef))]
    found = [node for scope in scopes for node in scope if isinstance(node, Definition) and node.name == name]
    if not found or (aliases := _aliases(found[-1], function)) is None:
        return None
    main = found[-1]
    body = after_docstring(main)
    if not body:
        return None
    support = _needed(tree, main, name, [node for node in tree.body if _repeats_module(node, function)])
    used = used_names(main, *support) if support else set()
    imports = [line for node in support if isinstance(node, Import) for line in _imports(node, used, function)]
    helpers = [node for node in support if not isinstance(node, Import)]
    nodes = (node for statement in (*helpers, *body) for node in walk(statement))
    if "global" in text and any(isinstance(node, ast.Global) for node in nodes):
        return None

    layout = _layout(text, tree)
    blank = Line("", None)
    lines = [*map(Line, imports), blank] if imports else []
    lines += map(Line, aliases)
    for node in helpers:
        lines += layout[first_line(node) - 1 : last_line(node)]
        if isinstance(node, Definition):
            lines.append(blank)
    start = first_line(body[0])
    while layout[start - 2].text.startswith("#") and layout[start - 2].depth:
        start -= 1
    depth = layout[first_line(body[0]) - 1].depth or 0
    for line in layout[start - 1 : last_line(main)]:
        lines.append(line if line.depth is None else Line(line.text, max(0, line.depth - depth)))

    edit = splice.replace_body(function, lines)
    code = splice.function_text(function, edit)
    is_indented = code.lstrip("\f").startswith((" ", "\t"))
    match try_parse(f"if 1:\n{code}" if is_indented else code):
        case ast.Module([ast.If(body=[node])] | [node]) if isinstance(node, Definition):
            made = (node.body[1:] if function.docstring else node.body)[len(imports) + len(aliases) :]
            if same_tree(made, [*helpers, *body]):
                return Spliced(edit, code, node)
    return None


def _aliases(main: Definition, function: Function) -> list[str] | None:
    """Assignments that give the parameters the names the sample has for them."""
    ours, theirs = (
        [argument.arg for argument in (*node.args.posonlyargs, *node.args.args, *node.args.kwonlyargs)]
        for node in (function.node, main)
    )
    if set(theirs) <= set(ours):
        return []
    if len(theirs) != len(ours):
        return None
    renamed = [(new, old) for new, old in zip(theirs, ours, strict=True) if new != old]
    return [", ".join(new for new, _ in renamed) + " = " + ", ".join(old for _, old in renamed)]


def _repeats_module(node: ast.stmt, function: Function) -> bool:
    """Whether a sample's statement restates a definition that it was shown. The module's own one counts."""
    existing = [known for name in bound_names(node) for known in function.module.bindings.get(name, ())]
    if isinstance(node, Import) or not existing:
        return False
    if isinstance(node, Definition):
        return node.name == function.node.name or Function(function.module, node).is_stub
    return True


def _imports(node: Import, used: set[str], function: Function) -> list[str]:
    """The import lines that the body needs and the module lacks."""
    source = "." * node.level + (node.module or "") if isinstance(node, ast.ImportFrom) else None
    names = node.names
    if source in _STAR_MODULES and names[0].name == "*":  # A function may not hold a star import.
        names = [ast.alias(name) for name in sorted(used & set(dir(importlib.import_module(source))))]
    present = {
        (getattr(known, "level", 0), getattr(known, "module", None), alias.name, alias.asname)
        for known in function.module.tree.body
        if isinstance(known, Import)
        for alias in known.names
    }
    origin = (getattr(node, "level", 0), getattr(node, "module", None))
    missing = [ast.unparse(a) for a in names if bound_names(a) & used and (*origin, a.name, a.asname) not in present]
    if source is None:
        return [f"import {alias}" for alias in missing]
    return [f"from {source} import {', '.join(missing)}"] if missing and source != "__future__" else []


def _layout(text: str, tree: ast.Module) -> list[Line]:
    """Each line of the sample by its depth of nesting, so that it can be indented the way the file is."""
    raw = [line.rstrip("\n") for line in split_lines(text)]
    starts: dict[int, int] = {}
    depth, fresh = 0, True
    for token in tokenize.generate_tokens(io.StringIO(text).readline):
        if token.type in (tokenize.INDENT, tokenize.DEDENT):
            depth += 1 if token.type == tokenize.INDENT else -1
        elif token.type == tokenize.NEWLINE:
            fresh = True
        elif fresh and token.type == tokenize.COMMENT:
            starts[token.start[0]] = -1
        elif fresh and token.type != tokenize.NL:
            starts[token.start[0]], fresh = depth, False
    for number in sorted(starts, reverse=True):  # A comment goes with the statement below it.
        depth = starts[number] = depth if starts[number] < 0 else starts[number]

    verbatim = splice.string_lines(tree)
    lines, margin = [], 0
    for number, line in enumerate(raw, 1):
        width = len(line) - len(line.lstrip())
        if number in starts:
            depth, margin = starts[number], width
        if number in verbatim or not line.strip():
            lines.append(Line(line if number in verbatim else "", None))
        else:
            lines.append(Line(" " * max(0, width - margin) + line.lstrip(), depth))
    return lines


def imported_modules(node: ast.AST) -> tuple[str, ...]:
    """The absolute modules that some code imports."""
    names: set[str] = set()
    for part in walk(node):
        if type(part) is ast.Import:
            names.update(alias.name for alias in part.names)
        elif type(part) is ast.ImportFrom and not part.level:
            names.add(part.module or "")
    return tuple(sorted(names))
