"""Writes the source of a value for a parameter, from its annotation, its default or its name.

Hypothesis draws values from types too, but only where the types have been imported, and the sandbox's image need not
have it. Source text also serves as it stands for the call that the review shows.
"""

import ast
import random
import re
from collections.abc import Callable, Mapping, Sequence

from gate.comparison.literals import Literals
from gate.comparison.scripts import kind_of
from gate.source.functions import Defaulted, Function, functions_of, with_defaults
from gate.source.module import Module, dotted, last_name, try_parse
from gate.source.project import Project, Symbol

DEPTH = 3
_FUNCTIONS = ("bool", "str", "len", "lambda x: x", "lambda *a: 0", "lambda *a: a", "lambda a, b: a + b", "int", "max")
_LISTS = frozenset({"list", "sequence", "mutablesequence", "collection", "iterable", "container", "reversible"})
_DICTS = frozenset({"dict", "mapping", "mutablemapping", "defaultdict", "ordereddict"})
_SETS = frozenset({"set", "abstractset", "mutableset"})
_PLAIN = {
    "date": ("datetime", ["date(2024, 2, 29)", "date(2023, 12, 31)", "date(2024, 1, 1)", "date(2021, 6, 15)"]),
    "datetime": ("datetime", ["datetime(2024, 2, 29, 12, 30)", "datetime(2023, 12, 31, 23, 59, 59)"]),
    "timedelta": ("datetime", ["timedelta(0)", "timedelta(1)", "timedelta(0, 90)", "timedelta(400)", "timedelta(-1)"]),
    "time": ("datetime", ["time(0, 0)", "time(12, 30, 15)"]),
    "decimal": ("decimal", ["Decimal('0')", "Decimal('1')", "Decimal('10.05')", "Decimal('0.125')", "Decimal('-2.5')"]),
    "fraction": ("fractions", ["Fraction(1, 2)", "Fraction(0)", "Fraction(-7, 3)"]),
    "path": ("pathlib", ["Path('a')", "Path('a/b.txt')", "Path('/a/b.tar.gz')"]),
    "uuid": ("uuid", ["UUID(int=1)"]),
    "binaryio": ("io", ["BytesIO(b'')", "BytesIO(b'a\\nb\\n')"]),
    "textio": ("io", ["StringIO('')", "StringIO('a\\nb\\n')"]),
}
# For a parameter with no annotation: the types that its name suggests.
_BY_NAME = {
    r"^[nkirxyab]$|size|count|length|limit|index|idx|pos|width|depth|level|step|num|max|min|year|total|amount": "int",
    r"func|fn$|^f$|pred|key$|callback|iteratee|op$|factory": "Callable",
    r"text|name|word|str|url|uri|path|line|sep|key|^s$|host|version|value|prefix|suffix|fmt|format|scheme|title": "str",
    r"iterable|seq|items|list|array|values|s$|^it$|data": "list[int]",
    r"iterables|rows|matrix|pairs|groups": "list[list[int]]",
    r"(name|word|line|path|key|part|tag|token)s$": "list[str]",
    r"dict|map|obj|env|config|options|headers|params|data|counts|record|row$": "dict[str, int]",
    r"price|rate|ratio|value|amount|now|time|score|weight": "float",
    r"date|day$|start|stop|end$": "date",
    r"^(is|has|use|allow|with|strict|ignore|include|keep)": "bool",
}
_ANY = ("int", "int", "str", "str", "list[int]", "list[int]", "list[str]", "dict[str, int]", "float", "None", "bytes")
_RARE = ("bool", "Callable", "tuple[int, int]", "list[list[int]]", "dict[str, dict[str, int]]")
_TAKES_ITERATORS = re.compile(r"iter|^it$|seq|gen|stream|source|src")
_ANNOTATION_OF = {"NoneType": "", "Lambda": "Callable", "List[]": "list", "Tuple[]": "tuple", "Dict": "dict"}


class Stock:
    """Draws arguments for the functions of one module.

    Attributes:
        imports: The import statements that the drawn texts need.
        guessed: Some type was made up.

    Args:
        examples: For the name of a parameter or a class, the values that the repository's tests use.
    """

    def __init__(
        self,
        module: Module,
        project: Project,
        literals: Literals,
        dice: random.Random,
        examples: Mapping[str, list[str]],
    ) -> None:
        self._module = module
        self._project = project
        self._literals = literals
        self._dice = dice
        self._examples = examples
        self._methods: dict[ast.ClassDef, dict[str, Function]] = {}
        self.imports: set[str] = set()
        self.guessed = False

    def begin(self) -> None:
        self.imports, self.guessed = set(), False

    def arguments(self, function: Function, depth: int = 0) -> str:
        """The text between the brackets of a call, less `self`."""
        parts, by_name = [], False
        positional, keyword_only = parameters_of(function)
        for argument, default in positional:
            if default is not None and self._dice.random() < (0.55 if depth == 0 else 0.75):
                by_name = True
            elif not by_name or argument not in function.node.args.posonlyargs:
                text = self.value(function, argument, default, depth)
                parts.append(f"{argument.arg}={text}" if by_name else text)
        if (rest := function.node.args.vararg) and not by_name:
            parts += [self.value(function, rest, None, depth) for _ in range(self._dice.choice((0, 1, 1, 2, 2, 3)))]
        for argument, default in keyword_only:
            if default is None or self._dice.random() < 0.45:
                parts.append(f"{argument.arg}={self.value(function, argument, default, depth)}")
        if (named := function.node.args.kwarg) and self._dice.random() < 0.4:
            name = self._literals.text()
            parts.append(
                f"{name if re.fullmatch('[a-z]{3,}_?[a-z]*', name) else 'a'}={self.value(function, named, None)}"
            )
        return ", ".join(parts)

    def value(self, function: Function, argument: ast.arg, default: ast.expr | None, depth: int = 0) -> str:
        dice, seen = self._dice, self._examples.get(argument.arg)
        if seen and dice.random() < (0.3 if argument.annotation else 0.6):
            return dice.choice(seen)
        if argument.annotation:
            return self.of_type(argument.annotation, function.module, depth)
        like = default and _ANNOTATION_OF.get(kind_of(default), kind_of(default))
        if (
            like in ("int", "float", "str", "bool", "bytes", "list", "tuple", "dict", "Callable")
            and dice.random() < 0.9
        ):
            return self._named(str(like), depth)
        self.guessed = True
        hinted = [kind for pattern, kind in _BY_NAME.items() if re.search(pattern, argument.arg.lower())]
        # Code that indexes a list is not meant for an iterator, so one is passed only where the name invites it.
        stream = "Iterator[int]" if _TAKES_ITERATORS.search(argument.arg.lower()) else "list[int]"
        return self._named(dice.choice(hinted if hinted and dice.random() < 0.75 else (*_ANY, *_RARE, stream)), depth)

    def _named(self, annotation: str, depth: int) -> str:
        return self.of_type(ast.Constant(annotation), None, depth)

    def of_type(self, node: ast.expr | None, home: Module | None, depth: int = 0) -> str:
        """A value of the type that an annotation in the module `home` names."""
        match node:
            case ast.Constant(None):
                return "None"
            case ast.Constant(str(text)) if (tree := try_parse(text.strip())) and tree.body:
                return self.of_type(getattr(tree.body[0], "value", None), home, depth)
            case ast.BinOp(left, ast.BitOr(), right):
                rarely = isinstance(right, ast.Constant) and right.value is None
                return self.of_type(right if self._dice.random() < (0.2 if rarely else 0.4) else left, home, depth)
            case ast.Subscript(outer, inner):
                return self._generic(outer, inner.elts if isinstance(inner, ast.Tuple) else [inner], home, depth)
            case ast.Name() | ast.Attribute():
                return self._generic(node, [], home, depth)
        return self._anything(depth)

    def _anything(self, depth: int) -> str:
        return self._named(self._dice.choice(_ANY if depth < 2 else ("int", "str")), depth + 1)

    def _generic(self, outer: ast.expr, inner: Sequence[ast.expr], home: Module | None, depth: int) -> str:
        dice, name = self._dice, last_name(outer).lower()
        symbol = self._project.resolve(home, dotted(outer)) if home else None
        if isinstance(symbol, Symbol) and depth <= DEPTH + 2:
            return self._defined(symbol, depth)

        def member(index: int = 0, otherwise: str = "int") -> str:
            if index < len(inner):
                return self.of_type(inner[index], home, depth + 1)
            return self._named(otherwise, depth + 1)

        def several(write: Callable[[], str]) -> list[str]:
            members = [write() for _ in range(dice.choice((0, 1, 2, 2, 3, 4)) if depth < DEPTH else 0)]
            return members + members[:1] if dice.random() < 0.2 else members

        scalars: dict[str, Callable[[], object]] = {
            "int": self._literals.integer,
            "float": self._literals.real,
            "str": self._literals.text,
            "anystr": self._literals.text,
            "bytes": self._literals.binary,
            "bytearray": lambda: bytearray(self._literals.binary()),
            "bool": lambda: dice.random() < 0.5,
        }
        if name in scalars:
            return repr(scalars[name]())
        if name in _LISTS or name in ("iterator", "generator"):
            text = f"[{', '.join(several(member))}]"
            return text if name in _LISTS and (name != "iterable" or dice.random() < 0.8) else f"iter({text})"
        if name in _DICTS:
            return "{" + ", ".join(several(lambda: f"{member(0, 'str')}: {member(1)}")) + "}"
        if name in _SETS or name == "frozenset":
            members = ", ".join(several(member))
            return f"frozenset([{members}])" if name == "frozenset" else f"{{{members}}}" if members else "set()"
        if name == "tuple":
            is_open = not inner or ast.unparse(inner[-1]) == "..."
            members = several(member) if is_open else [member(index) for index in range(len(inner))]  # type: ignore[assignment]
            return "(" + "".join(f"{text}, " for text in members) + ")"
        if name in ("union", "optional", "annotated", "final") and inner:
            options = (
                [*inner, *inner, ast.Constant(None)] if name == "optional" else inner if name == "union" else inner[:1]
            )
            return self.of_type(dice.choice(options), home, depth)
        if name == "literal" and inner:
            return ast.unparse(dice.choice(inner))
        if name in ("callable", "type"):
            return dice.choice(_FUNCTIONS if name == "callable" else ("int", "str", "list", "dict"))
        if name == "io":
            name = "binaryio" if inner and last_name(inner[0]) == "bytes" else "textio"
        if name in _PLAIN:
            text = dice.choice(_PLAIN[name][1])
            self._need(text.partition("(")[0], _PLAIN[name][0])
            return text
        self.guessed |= name not in ("any", "object", "hashable")
        return self._anything(depth)

    def _need(self, name: str, module: str) -> None:
        statement = self._module.bindings.get(name, [None])[-1]
        if not (
            isinstance(statement, ast.ImportFrom) and statement.module == module and statement in self._module.tree.body
        ):
            self.imports.add(f"from {module} import {name}")

    def _defined(self, symbol: Symbol, depth: int) -> str:
        """A value of one of the repository's own types: a class, an alias or a type variable."""
        match symbol.statement:
            case ast.ClassDef():
                return self.instance(symbol.module, symbol.statement, depth + 1)
            case ast.Assign(value=ast.Call(_, [_, *constraints], keywords)):
                options = [*constraints, *(keyword.value for keyword in keywords if keyword.arg == "bound")]
                return (
                    self.of_type(self._dice.choice(options), symbol.module, depth + 1)
                    if options
                    else self._anything(depth + 1)
                )
        return self.of_type(getattr(symbol.statement, "value", None), symbol.module, depth + 1)

    def methods(self, home: Module, node: ast.ClassDef, hops: int = 4) -> dict[str, Function]:
        """A class's methods by name, with those that it inherits within the repository."""
        if node not in self._methods:
            self._methods[node] = found = {}
            for base in reversed(node.bases if hops else []):
                parent = self._project.resolve(home, dotted(base))
                if isinstance(parent, Symbol) and isinstance(parent.statement, ast.ClassDef):
                    found.update(self.methods(parent.module, parent.statement, hops - 1))
            own = (f for f in functions_of(home) if f.owners[-1:] == (node,) and "setter" not in f.decorators)
            found.update((function.node.name, function) for function in own)
        return self._methods[node]

    def instance(self, home: Module, node: ast.ClassDef, depth: int = 0, name: str = "") -> str:
        """An expression that builds an object of one of the repository's classes."""
        dice, name = self._dice, name or node.name
        if home.path != self._module.path:
            self.imports.add(f"from {self._project.module_name(home.path)} import {node.name}")
        if (seen := self._examples.get(node.name)) and dice.random() < 0.6:
            return dice.choice(seen)
        bases = {last_name(base) for base in node.bases}
        if any(base.endswith(("Enum", "Flag")) for base in bases):
            members = [ast.unparse(line.targets[0]) for line in node.body if isinstance(line, ast.Assign)]
            return f"{name}.{dice.choice(members or ['_'])}"
        if depth > DEPTH:
            return "None"
        methods = self.methods(home, node)
        factories = [f for f in methods.values() if "classmethod" in f.decorators and f.node.name[0] != "_"]
        if factories and dice.random() < 0.2:
            factory = dice.choice(factories)
            return f"{name}.{factory.node.name}({self.arguments(factory, depth)})"
        if constructor := methods.get("__init__") or methods.get("__new__"):
            return f"{name}({self.arguments(constructor, depth)})"
        fields = [
            line for line in node.body if isinstance(line, ast.AnnAssign) and last_name(line.annotation) != "ClassVar"
        ]
        if fields and (node.decorator_list or bases & {"NamedTuple", "BaseModel", "TypedDict"}):
            given = [field for field in fields if field.value is None or dice.random() < 0.5]
            parts = (f"{ast.unparse(field.target)}={self.of_type(field.annotation, home, depth)}" for field in given)
            return f"{name}({', '.join(parts)})"
        builtin = next(
            (base for base in ("dict", "list", "set", "str", "tuple") if base in map(str.lower, bases)), None
        )
        return f"{name}({self._named(builtin, depth) if builtin else ''})"


def parameters_of(function: Function) -> tuple[Defaulted, Defaulted]:
    """The positional and the keyword-only parameters that a caller gives, each with its default."""
    positional, keyword_only = with_defaults(function.node.args)
    is_bound = bool(function.owners) and "staticmethod" not in function.decorators
    return positional[1:] if is_bound else positional, keyword_only
