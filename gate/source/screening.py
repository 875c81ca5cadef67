"""Decides, before any token is spent, whether a function can be checked."""

import ast
import re

from gate import limits
from gate.source import docstrings
from gate.source.effects import Effects
from gate.source.examples import examples_of
from gate.source.functions import Function
from gate.source.module import Definition, Module, bound_names, last_name, own_nodes, statements
from gate.source.project import Project, Symbol
from gate.source.shapes import shaped

Skip = tuple[str, str]

_TRANSPARENT_DECORATORS = frozenset(
    {"staticmethod", "classmethod", "property", "cached_property", "cache", "lru_cache", "final", "override"}
    | {"no_type_check", "computed_field"}
)
# After these the name stands for a command, a task, a fixture or a context manager, and no call gives the result.
_GIVES_NO_FUNCTION = re.compile(
    r"^(command|group|option|argument|fixture|session|setter|deleter|register)$|task$|contextmanager$"
)
_VALUE_BASES = frozenset({"NamedTuple", "namedtuple", "BaseModel", "Enum", "IntEnum", "StrEnum", "Flag", "IntFlag"})
_LIFE_CYCLE = re.compile(
    r"__(init|post_init|new|del|hash|a?enter|a?exit|[gs]etattr|delattr|init_subclass|[gs]etstate)__"
)
_OUTSIDE_TYPES = re.compile(r"\b(IO|TextIO|BinaryIO|TextIOWrapper|socket|Connection|Cursor|Session|Logger|Request)\b")


class Screen:
    def __init__(self, project: Project) -> None:
        self._project = project
        self._effects = Effects(project)

    def shaped(self, function: Function) -> Function:
        """The function, knowing what its inputs look like."""
        if function.takes_instance and not self._is_value_class(function.module, function.owners[-1]):
            return shaped(function, "traced")
        return shaped(function, "packed") if function.node.args.vararg or function.node.args.kwarg else function

    def skip(self, function: Function) -> Skip | None:
        """The reason not to check the function against its docstring, and a detail; `None` if it can be checked."""
        function = self.shaped(function)
        return self._by_role(function) or self._by_behaviour(function)

    def needs_a_model(self, function: Function) -> bool:
        """Whether a run that cannot ask a model about a function that it does not skip is an error.

        That holds for plain functions of their arguments. Methods of ordinary classes, other shapes, and code that
        looks as if it had effects are checked if there is a model, but a pull request does not fail for want of one.
        """
        owner = function.owners[-1] if function.owners else None
        is_plain = self.shaped(function).shape is None and _TRANSPARENT_DECORATORS.issuperset(function.decorators)
        return is_plain and self._effects.of(function.module, function.node, owner) is None

    def _by_role(self, function: Function) -> Skip | None:
        bases = {last_name(base) for owner in function.owners[-1:] for base in owner.bases}
        abstract = "Protocol" in bases or any(name.startswith("abstract") for name in function.decorators)
        if (
            function.module.path.endswith(".pyi")
            or "overload" in function.decorators
            or (abstract and function.is_stub)
        ):
            return "interface", ""
        if not function.docstring.strip():
            return "no-docstring", ""
        if len(function.docstring) > limits.DOCSTRING_CHARS:
            return "too-large", f"the docstring is over {limits.DOCSTRING_CHARS:,} characters"
        if _LIFE_CYCLE.fullmatch(function.node.name):
            return "no-result", ""
        if changing := [name for name in function.decorators if _GIVES_NO_FUNCTION.search(name)]:
            return "decorated", changing[0]
        return ("redefined", "") if _is_rebound(function) else None

    def _by_behaviour(self, function: Function) -> Skip | None:
        written = shaped(function, None)
        if re.match(r"(\w+\.)*Callable\b", written.returns) or _returns_function(function):
            return "returns-function", ""
        if effect := self._effects.plain(function.module, function.node):
            return effect.reason, effect.detail
        if function.is_stub and (words := docstrings.outside_world(function.docstring)):
            return words[0], f"the docstring says: {words[1]}"
        if handle := next((p for p in written.parameters if _OUTSIDE_TYPES.search(p.annotation)), None):
            return "does-io", f"takes {handle.name}: {handle.annotation}"
        if not function.parameters:
            return "no-parameters", ""
        if function.shape != "traced" and not function.changes and not _gives_result(function):
            return "no-result", ""
        if docstrings.is_thin(function.docstring, [parameter.name.lower() for parameter in written.parameters]):
            return "thin-docstring", ""
        return None

    def _is_value_class(self, module: Module, node: ast.ClassDef, hops: int = 4) -> bool:
        if "dataclass" in map(last_name, node.decorator_list) or _VALUE_BASES & set(map(last_name, node.bases)):
            return True
        parents = (self._project.resolve(module, ast.unparse(base)) for base in node.bases if hops)
        return any(
            self._is_value_class(parent.module, parent.statement, hops - 1)
            for parent in parents
            if isinstance(parent, Symbol) and isinstance(parent.statement, ast.ClassDef)
        )


def _is_rebound(function: Function) -> bool:
    """Whether the name may end up bound to something else, so that the code that ran would not be this code."""
    name = function.node.name
    if function.owners:
        if len(function.module.bindings.get(function.owners[0].name, ())) > 1:
            return True
        rivals = [node for node in statements(function.owners[-1].body) if name in bound_names(node)]
    else:
        rivals = function.module.bindings[name]
    return any(
        not {"overload", "setter", "deleter"} & set(map(last_name, getattr(node, "decorator_list", ())))
        for node in rivals
        if node is not function.node
    )


def _returned(function: Function) -> list[ast.expr]:
    return [node.value for node in own_nodes(function.body) if isinstance(node, ast.Return) and node.value]


def _returns_function(function: Function) -> bool:
    nested = {node.name for node in own_nodes(function.body) if isinstance(node, Definition | ast.ClassDef)}
    return any(
        isinstance(value, ast.Lambda)
        or (isinstance(value, ast.Name) and value.id in nested)
        or (isinstance(value, ast.Call) and last_name(value) == "partial")
        for value in _returned(function)
    )


def _gives_result(function: Function) -> bool:
    if function.returns:
        return function.returns.rpartition(".")[2] not in ("None", "NoReturn", "Never")
    promised = re.search(r"\b(return|yield)s?\b", function.docstring, re.IGNORECASE)
    if function.is_stub or function.is_generator or promised or _returned(function):
        return True
    return any(example.arguments and example.expected for example in examples_of(function))
