"""The functions and methods of a module."""

import ast
import builtins
import keyword
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from gate.sandbox.job import Shape
from gate.source import docstrings
from gate.source.module import Definition, Module, first_line, last_line, last_name, own_nodes, statements

_SKIP_COMMENT = re.compile(r"#\s*gate:\s*skip\b")
_IMMUTABLE = frozenset({"int", "float", "complex", "bool", "str", "bytes", "tuple", "Tuple", "frozenset", "Callable"})

Defaulted = list[tuple[ast.arg, ast.expr | None]]


@dataclass(frozen=True)
class Parameter:
    """One member of an argument tuple. `annotation` and `default` are source text, empty when absent."""

    name: str
    annotation: str = ""
    default: str = ""


@dataclass(frozen=True, eq=False)
class Function:
    module: Module
    node: Definition
    owners: tuple[ast.ClassDef, ...] = ()
    shape: ClassVar[Shape | None] = None

    @cached_property
    def name(self) -> str:
        """`function`, or `Class.method`."""
        return ".".join([*(owner.name for owner in self.owners), self.node.name])

    @cached_property
    def docstring(self) -> str:
        return ast.get_docstring(self.node) or ""

    @property
    def documentation(self) -> str:
        """The text that a ruling may quote."""
        return self.docstring

    @property
    def body(self) -> list[ast.stmt]:
        """The statements after the docstring."""
        return after_docstring(self.node)

    @cached_property
    def is_stub(self) -> bool:
        return all(map(_is_placeholder, self.body))

    @cached_property
    def decorators(self) -> list[str]:
        return [last_name(decorator) or "an expression" for decorator in self.node.decorator_list]

    @property
    def takes_instance(self) -> bool:
        return bool(self.owners) and not {"staticmethod", "classmethod"} & set(self.decorators)

    @property
    def is_property(self) -> bool:
        return bool({"property", "cached_property"} & set(self.decorators))

    @cached_property
    def parameters(self) -> list[Parameter]:
        """What an input holds, in order: keyword-only parameters too, and `self` but not `cls`."""
        positional, keyword_only = with_defaults(self.node.args)
        found = [
            Parameter(argument.arg, _text(argument.annotation), ast.unparse(default) if default else "")
            for argument, default in (*positional, *keyword_only)
        ]
        if found and self.takes_instance:
            found[0] = Parameter(found[0].name, self.name.rpartition(".")[0])
        return found[1:] if "classmethod" in self.decorators else found

    @property
    def returns(self) -> str:
        return _text(self.node.returns)

    @property
    def is_async(self) -> bool:
        return isinstance(self.node, ast.AsyncFunctionDef)

    @cached_property
    def is_generator(self) -> bool:
        return any(isinstance(node, ast.Yield | ast.YieldFrom) for node in own_nodes(self.node.body))

    @cached_property
    def changes(self) -> tuple[int, ...]:
        """If the function works in place, the indexes of what makes up its result; -1 is the return value.

        This is read from the signature and docstring alone, so a stub and its body agree on it.
        """
        if self.returns != "None" and not docstrings.says_in_place(self.docstring):
            return ()
        mutable = [
            index
            for index, parameter in enumerate(self.parameters)
            if not all(outer_type(part) in _IMMUTABLE | {"None"} for part in parameter.annotation.split(" | "))
        ]
        typed = [index for index in mutable if self.parameters[index].annotation]
        chosen = typed or mutable[:1]
        returns_too = self.returns not in ("", "None") or (not self.returns and "return" in self.docstring.lower())
        return (-1, *chosen) if returns_too and chosen else tuple(chosen)

    @cached_property
    def skip_requested(self) -> bool:
        """Whether `# gate: skip` stands in the signature, among the decorators or on the line above."""
        lines = self.module.lines
        start, opening = first_line(self.node), self.node.body[0]
        header = [*lines[start - 1 : opening.lineno - 1], self.module.before(opening.lineno, opening.col_offset)]
        if start > 1 and lines[start - 2].lstrip().startswith("#"):
            header.append(lines[start - 2])
        return any(_SKIP_COMMENT.search(line) for line in header)

    @property
    def span(self) -> tuple[int, int]:
        return first_line(self.node), last_line(self.node)

    def called_with(self, arguments: Sequence[str]) -> str:
        """A call as source. A method or property is called on the first of the arguments."""
        if not (self.takes_instance and arguments):
            return f"{self.name}({', '.join(arguments)})"
        member = f"{arguments[0]}.{self.node.name}"
        return member if self.is_property else f"{member}({', '.join(arguments[1:])})"


def after_docstring(node: Definition) -> list[ast.stmt]:
    return node.body[:] if ast.get_docstring(node, clean=False) is None else node.body[1:]


def with_defaults(arguments: ast.arguments) -> tuple[Defaulted, Defaulted]:
    """The positional and the keyword-only parameters, each with its default if it has one."""
    positional = [*arguments.posonlyargs, *arguments.args]
    defaults = [*[None] * (len(positional) - len(arguments.defaults)), *arguments.defaults]
    keyword_only = zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)
    return list(zip(positional, defaults, strict=True)), list(keyword_only)


def variable_for(function: Function) -> str:
    """What a trace calls the method's object: `rate_limiter` for a `RateLimiter`."""
    owner = function.owners[-1].name.strip("_") if function.owners else ""
    name = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", owner).lower()
    is_taken = not name or keyword.iskeyword(name) or hasattr(builtins, name) or name in function.module.bindings
    return "obj" if is_taken else name


def outer_type(annotation: str) -> str:
    """`List` for `typing.List[int]`."""
    return annotation.partition("[")[0].rpartition(".")[2]


def _text(annotation: ast.expr | None) -> str:
    if isinstance(annotation, ast.Constant) and isinstance(annotation.value, str):
        return " ".join(annotation.value.split())
    return ast.unparse(annotation) if annotation else ""


def _is_placeholder(statement: ast.stmt) -> bool:
    match statement:
        case ast.Pass():
            return True
        case ast.Expr(ast.Constant(value)):
            return value is Ellipsis
        case ast.Raise(exception):
            return last_name(exception) == "NotImplementedError"
    return False


def functions_of(module: Module) -> list[Function]:
    """Module-level functions and methods. A nested function is a part of the one around it."""

    def visit(body: list[ast.stmt], owners: tuple[ast.ClassDef, ...]) -> Iterator[Function]:
        for statement in statements(body):
            if isinstance(statement, Definition):
                yield Function(module, statement, owners)
            elif isinstance(statement, ast.ClassDef):
                yield from visit(statement.body, (*owners, statement))

    return list(visit(module.tree.body, ()))


def find_function(module: Module, name: str) -> Function | None:
    """The definition that `name` ends up bound to: the last, not counting a property's setter or deleter."""
    named = [f for f in functions_of(module) if f.name == name and not {"setter", "deleter"} & set(f.decorators)]
    return named[-1] if named else None
