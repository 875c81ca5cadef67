"""The text that stands for a function in a prompt. Only `code_used_by` holds a body."""

import ast
import copy
import re
from collections.abc import Collection

from gate import limits
from gate.source.functions import Function, functions_of
from gate.source.module import Definition, Module, bound_names, dotted, free_names, try_parse, used_names
from gate.source.nodes import walk
from gate.source.project import Import, Project, Symbol


def _outline(node: ast.stmt, omit: Collection[str] = ()) -> ast.stmt:
    """A definition with `...` for each body. A lambda's body goes too: it may be the body under review."""
    node = copy.copy(node)
    if isinstance(node, Definition):
        docstring = [] if ast.get_docstring(node) is None else node.body[:1]
        node.body = [*docstring, ast.Expr(ast.Constant(...))]
    elif isinstance(node, ast.ClassDef):
        kept = [member for member in node.body if not isinstance(member, Definition) or _is_public(member.name, omit)]
        simple = [_outline(member) for member in kept if not isinstance(member, ast.If | ast.Try | ast.With)]
        node.body = simple or [ast.Expr(ast.Constant(...))]
    elif isinstance(node, ast.Assign | ast.AnnAssign) and any(isinstance(part, ast.Lambda) for part in walk(node)):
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
    node.body = [ast.Expr(ast.Constant(f"{indented}\n    " if len(lines) > 1 else indented))]
    return ast.unparse(node)


def _mentions(node: ast.AST) -> set[str]:
    """The names in a node, and in the quoted annotations inside it."""
    annotations = [getattr(part, field, None) for part in walk(node) for field in ("annotation", "returns")]
    quoted = [
        try_parse(part.value)
        for annotation in filter(None, annotations)
        for part in walk(annotation)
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
        attributes = {part.attr for part in walk(node) if isinstance(part, ast.Attribute)}
        for name in ((free_names(node) & known.keys()) | (attributes & methods.keys())) - found:
            found.add(name)
            pending.append(methods.get(name) or known[name])
    return found - {function.node.name}


def own_helpers(function: Function, hidden: Collection[str]) -> list[Function]:
    """The helpers that came with the body, in its module, and that nothing else there uses."""
    functions = functions_of(function.module) if hidden else []
    helpers = [f for f in functions if f.node.name in hidden and f.owners in ((), function.owners)]
    inside = {function.node, *(helper.node for helper in helpers)}
    elsewhere = {
        getattr(node, "id", None) or getattr(node, "attr", None)
        for other in functions
        if other.node not in inside
        for node in walk(other.node)
    }
    return [helper for helper in helpers if helper.node.name not in elsewhere]


def code_used_by(function: Function, project: Project) -> list[str]:
    """The imports, constants, helpers and methods that a body leads to, whole and nearest first."""
    methods = {node.name: node for owner in function.owners for node in owner.body if isinstance(node, Definition)}
    pending: list[tuple[Module, ast.stmt]] = [(function.module, function.node)]
    seen, texts, room = {(function.module.path, function.node.lineno)}, [], limits.CODE_CHARS
    for home, node in pending:
        found: list[tuple[Module, ast.stmt]] = []
        free = free_names(node)
        if node is function.node and function.takes_instance and "__init__" in methods:
            found.append((home, methods["__init__"]))
        for name in sorted({dotted(part) for part in walk(node) if isinstance(part, ast.Name | ast.Attribute)}):
            head, _, member = name.partition(".")
            if head in ("self", "cls") and member in methods and home is function.module:
                found.append((home, methods[member]))
            elif head in free and head in home.bindings:
                if isinstance(statement := home.bindings[head][-1], Import) and home is function.module:
                    texts.append(_import_of(statement, head))
                if isinstance(symbol := project.resolve(home, name), Symbol):
                    found.append((symbol.module, symbol.statement))
        for module, statement in found:
            place = module.path, statement.lineno
            if place not in seen and statement not in function.owners and len(text := ast.unparse(statement)) <= room:
                seen.add(place)
                texts.append(text)
                room -= len(text)
                pending.append((module, statement))
    return list(dict.fromkeys(texts))


def other_methods(function: Function, hidden: Collection[str]) -> list[str]:
    """The code of the class's other methods, less the helpers that came with the body."""
    omit, texts, room = {function.node.name, *hidden}, [], limits.CODE_CHARS
    for node in function.owners[-1].body:
        if isinstance(node, Definition) and node.name not in omit and len(text := ast.unparse(node)) <= room:
            texts.append(text)
            room -= len(text)
    return texts
