"""The text that stands for a function in a prompt. It is built from everything but function bodies."""

import ast
import copy
import re
from collections.abc import Collection

from gate import limits
from gate.source.functions import Function
from gate.source.module import Definition, Module, bound_names, free_names, try_parse, used_names
from gate.source.project import Import, Project, Symbol


def _outline(node: ast.stmt, omit: Collection[str] = ()) -> ast.stmt:
    """A definition with `...` for each body. A lambda's body goes too: it may be the body under review."""
    node = copy.copy(node)
    if isinstance(node, Definition):
        node.body = [*node.body[: ast.get_docstring(node) is not None], ast.Expr(ast.Constant(...))]
    elif isinstance(node, ast.ClassDef):
        kept = [member for member in node.body if not isinstance(member, Definition) or _is_public(member.name, omit)]
        simple = [_outline(member) for member in kept if not isinstance(member, ast.If | ast.Try | ast.With)]
        node.body = simple or [ast.Expr(ast.Constant(...))]
    elif isinstance(node, ast.Assign | ast.AnnAssign) and any(isinstance(part, ast.Lambda) for part in ast.walk(node)):
        node.value = ast.Constant(...)
    return node


def _is_public(name: str, omit: Collection[str]) -> bool:
    return name not in omit and (not name.startswith("_") or name == "__init__")


def specification(function: Function) -> str:
    """The signature and docstring, spelt the same however the file is formatted."""
    node = _outline(function.node)
    assert isinstance(node, Definition)
    lines = [line.rstrip() for line in function.docstring.splitlines()]
    indented = "\n".join([*lines[:1], *(f"    {line}".rstrip() for line in lines[1:])])
    node.body = [ast.Expr(ast.Constant(indented + "\n    " * (len(lines) > 1)))]
    return ast.unparse(node)


def _mentions(node: ast.AST) -> set[str]:
    """The names in a node, and in the quoted annotations inside it."""
    annotations = [getattr(part, field, None) for part in ast.walk(node) for field in ("annotation", "returns")]
    quoted = [
        try_parse(part.value)
        for annotation in filter(None, annotations)
        for part in ast.walk(annotation)
        if isinstance(part, ast.Constant) and isinstance(part.value, str)
    ]
    return used_names(node, *filter(None, quoted))


def definitions(function: Function, project: Project, hidden: Collection[str] = ()) -> str:
    """The imports, constants, types and helper signatures that the signature and docstring lead to."""
    module = function.module
    omit = {function.node.name, *hidden}
    words = set(re.findall(r"[^\W\d]\w*", function.docstring)) & module.bindings.keys()
    # A word such as "math" must not pull in an import that only the body needs: the prompt would depend on the body.
    named = {word for word in words if isinstance(project.resolve(module, word), Symbol)}
    signature = _mentions(_outline(function.node)) | {owner.name for owner in function.owners[:1]}
    pending = [(module, name) for name in sorted(signature) + sorted(named - signature)]
    seen = {(module.path, name) for name in omit}
    shown: dict[str, tuple[bool, bool, int]] = {}
    room = limits.CONTEXT_CHARS
    for home, name in pending:
        if (home.path, name) in seen or name not in home.bindings:
            continue
        seen.add((home.path, name))
        symbol = project.resolve(home, name)
        statement = home.bindings[name][-1]
        texts = {}
        if isinstance(statement, Import):
            texts[_import_of(statement, name)] = (False, False, 0)
        if isinstance(symbol, Symbol) and not isinstance(symbol.statement, ast.For | ast.While):
            outline = _outline(symbol.statement, omit)
            texts[ast.unparse(outline)] = (True, symbol.module.path == module.path, symbol.statement.lineno)
            pending += [(symbol.module, used) for used in sorted(_mentions(outline))]
        if (size := sum(len(text) for text in texts if text not in shown)) <= room:
            room -= size
            shown.update(texts)
    return "\n".join(sorted(shown, key=lambda text: (shown[text], text)))


def _import_of(statement: Import, name: str) -> str:
    single = copy.copy(statement)
    single.names = [alias for alias in statement.names if name in bound_names(alias)]
    return ast.unparse(single)


def helpers_of(function: Function) -> set[str]:
    """The module's own functions, and the class's own methods, that the body reaches."""
    module: Module = function.module
    known = {name: nodes[-1] for name, nodes in module.bindings.items() if isinstance(nodes[-1], Definition | Import)}
    methods = {node.name: node for owner in function.owners for node in owner.body if isinstance(node, Definition)}
    found: set[str] = set()
    pending: list[ast.stmt] = list(function.body)
    for node in pending:
        attributes = {part.attr for part in ast.walk(node) if isinstance(part, ast.Attribute)}
        for name in ((free_names(node) & known.keys()) | (attributes & methods.keys())) - found:
            found.add(name)
            pending.append(methods.get(name) or known[name])
    return found - {function.node.name}
