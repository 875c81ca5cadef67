"""One parsed Python file."""

import ast
import re
import sys
import threading
import tokenize
import warnings
import weakref
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from gate import limits
from gate.errors import SourceError
from gate.source.nodes import children, is_deeper_than, walk

Definition = ast.FunctionDef | ast.AsyncFunctionDef
_NAMED_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_SCOPES = (*_NAMED_SCOPES, ast.Lambda)
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_FILENAME = "<reviewed>"
_PARSING = threading.Lock()  # The parser of Python 3.11 is not safe across threads.
_TREES: weakref.WeakValueDictionary[str, ast.Module] = weakref.WeakValueDictionary()

warnings.filterwarnings("ignore", module=_FILENAME)


def split_lines(text: str) -> list[str]:
    """Lines with their endings, broken where Python's parser breaks them: not at a form feed."""
    return _LINE.findall(text)


def decode_source(data: bytes, path: str) -> str:
    """Decode a file by its byte-order mark or coding line, keeping its line endings."""
    if len(data) > limits.SOURCE_BYTES:
        raise SourceError(f"{path}: larger than the limit of {limits.SOURCE_BYTES:,} bytes", "too-large")
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        raise SourceError(f"{path}: saved as UTF-16, which Python cannot read; save it as UTF-8", "syntax-error")
    try:
        lines = iter(data.splitlines(keepends=True))  # Unlike `readline`, this also breaks at a lone CR.
        encoding, _ = tokenize.detect_encoding(lambda: next(lines, b""))
        return data.decode(encoding)
    except (SyntaxError, UnicodeError, LookupError) as error:
        raise SourceError(f"{path}: cannot be decoded; save it as UTF-8 ({error})", "syntax-error") from None


def parse(text: str, path: str = "sample") -> ast.Module:
    if len(text) > limits.SOURCE_BYTES:
        raise SourceError(f"{path}: larger than the limit of {limits.SOURCE_BYTES:,} bytes", "too-large")
    too_deep = SourceError(f"{path}: nested deeper than the limit of {limits.SYNTAX_DEPTH} levels", "too-large")
    try:
        with _PARSING:
            tree = ast.parse(text, _FILENAME)
    except (SyntaxError, ValueError) as error:
        line = getattr(error, "lineno", None) or 1
        version = ".".join(map(str, sys.version_info[:2]))
        message = (
            f"{path}:{line}: {getattr(error, 'msg', error)} (read as Python {version}, which knows no newer syntax)"
        )
        raise SourceError(message, "syntax-error") from None
    except (RecursionError, MemoryError):
        raise too_deep from None
    if is_deeper_than(tree, limits.SYNTAX_DEPTH):
        raise too_deep
    return tree


def try_parse(text: str) -> ast.Module | None:
    try:
        return parse(text)
    except SourceError:
        return None


def statements(body: Iterable[ast.stmt]) -> Iterator[ast.stmt]:
    """The statements of one scope, with those inside `if`, `try` and `with` in place of their blocks."""
    for statement in body:
        if isinstance(statement, ast.If | ast.Try | ast.With):
            handlers = [line for handler in getattr(statement, "handlers", ()) for line in handler.body]
            blocks = [getattr(statement, name, []) for name in ("orelse", "finalbody")]
            yield from statements([*statement.body, *handlers, *blocks[0], *blocks[1]])
        else:
            yield statement


def own_nodes(body: Iterable[ast.AST]) -> Iterator[ast.AST]:
    """Every node of one scope, without what is inside its nested functions and classes."""
    pending = list(body)
    while pending:
        node = pending.pop()
        yield node
        if not isinstance(node, _SCOPES):
            pending.extend(children(node))


def bound_names(statement: ast.AST) -> set[str]:
    """The names that a statement binds in its own scope."""
    names: set[str] = set()
    nodes = list(own_nodes([statement]))
    inner = {id(name) for node in nodes if isinstance(node, ast.comprehension) for name in walk(node.target)}
    for node in nodes:
        if isinstance(node, _NAMED_SCOPES):
            names.add(node.name)
        elif isinstance(node, ast.alias):
            names.add(node.asname or node.name.partition(".")[0])
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store) and id(node) not in inner:
            names.add(node.id)
    return names


def used_names(*nodes: ast.AST) -> set[str]:
    return {name.id for node in nodes for name in walk(node) if isinstance(name, ast.Name)}


def free_names(statement: ast.AST) -> set[str]:
    """The names that a statement takes from the scope around it."""
    if not isinstance(statement, Definition):
        return used_names(statement)
    nodes = walk(statement)
    used = {node.id for node in nodes if type(node) is ast.Name}
    local = {node.arg for node in nodes if type(node) is ast.arg}.union(*map(bound_names, statement.body))
    shared = {name for node in nodes if type(node) is ast.Global for name in node.names}
    return (used - local) | shared | used_names(statement.args, *statement.decorator_list)


def dotted(node: ast.AST | None) -> str:
    """`a.b.c` for a chain of attributes, looking through a final call or subscript; otherwise empty."""
    if isinstance(node, ast.Call):
        node = node.func
    elif isinstance(node, ast.Subscript):
        node = node.value
    parts = []
    while isinstance(node, ast.Attribute):
        parts.append(node.attr)
        node = node.value
    return ".".join([node.id, *reversed(parts)]) if isinstance(node, ast.Name) else ""


def last_name(node: ast.AST | None) -> str:
    return dotted(node).rpartition(".")[2]


def first_line(statement: ast.stmt) -> int:
    return min([statement.lineno, *(decorator.lineno for decorator in getattr(statement, "decorator_list", ()))])


def last_line(node: ast.stmt | ast.expr) -> int:
    return node.end_lineno or node.lineno


class Module:
    def __init__(self, path: str, text: str) -> None:
        self.path = path
        self.text = text.removeprefix("\ufeff")
        # The base and the change are each read by several parts, and no part alters a module's tree.
        self.tree = _TREES.get(self.text) or _TREES.setdefault(self.text, parse(self.text, path))

    @classmethod
    def from_bytes(cls, path: str, data: bytes) -> "Module":
        return cls(path, decode_source(data, path))

    @cached_property
    def lines(self) -> list[str]:
        return split_lines(self.text)

    @cached_property
    def bindings(self) -> dict[str, list[ast.stmt]]:
        """For each global name, the statements that bind it."""
        found: dict[str, list[ast.stmt]] = {}
        for statement in statements(self.tree.body):
            for name in bound_names(statement):
                found.setdefault(name, []).append(statement)
        return found

    def before(self, line: int, column: int) -> str:
        """The text of a line up to a column of the syntax tree, which counts UTF-8 bytes."""
        return self.lines[line - 1].encode(errors="surrogatepass")[:column].decode(errors="surrogatepass")


def joined(statements: Sequence[ast.stmt | str]) -> str:
    """Statements on one line, unless one of them is a block; empty if they cannot be written."""
    try:
        lines = [line if isinstance(line, str) else ast.unparse(line) for line in statements]
    except ValueError:  # Before Python 3.12, an f-string cannot hold an expression with a backslash.
        return ""
    return "\n".join(lines) if any("\n" in line for line in lines) else "; ".join(lines)
