"""Cuts scripts out of the repository's tests and examples. They hold objects that only the authors can build."""

import ast
import builtins
import doctest
import itertools
import re
import sys
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from gate.comparison.scripts import SCRIPT_CHARS, Script
from gate.comparison.stock import parameters_of
from gate.errors import SourceError
from gate.source.functions import Function
from gate.source.module import (
    Definition,
    Module,
    bound_names,
    dotted,
    free_names,
    joined,
    last_line,
    last_name,
    try_parse,
)
from gate.source.nodes import walk
from gate.source.project import Import, Project

TEST_FILES = 40
FILES_USED = 4
SCRIPTS = 150
ROWS = 40
_TEST_FILE = re.compile(r"(^|/)(test_[^/]*|[^/]*_test|tests)\.py$")
_UNAVAILABLE = frozenset({"pytest", "unittest", "mock", "pretend", "self", "hypothesis"})
_UNAVAILABLE_IMPORT = re.compile(rf"from \.|(from|import) ({'|'.join(_UNAVAILABLE)})")

Bindings = Mapping[str, ast.expr]


@dataclass
class Harvest:
    """`examples` has the values that the scripts give each parameter, and under a class's name its instances."""

    scripts: list[Script] = field(default_factory=list)
    examples: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))


def harvest(function: Function, project: Project, callers: Collection[str] = ()) -> Harvest:
    """Scripts that use the function, its class, or one of the `callers` in its module."""
    direct = function.owners[0].name if function.owners else function.node.name
    names = {direct, *callers}
    texts: list[str] = []
    for docstring in (function.docstring, *(ast.get_docstring(owner) or "" for owner in function.owners)):
        texts += _Cutter(function, None, names).scripts(_session(docstring), {})
    for module in _test_modules(function, project, names):
        texts += _from_tests(_Cutter(function, module, names), module, names)
    texts = [text for text in dict.fromkeys(texts) if len(text) <= SCRIPT_CHARS]
    naming = [text for text in texts if function.node.name in text]
    others = [text for text in texts if function.node.name not in text]
    chosen = _spread(naming, 2 * SCRIPTS // 3)
    found = Harvest([Script(text) for text in (*chosen, *_spread(others, SCRIPTS - len(chosen)))])
    _collect_examples(function, found)
    return found


def _spread(texts: Sequence[str], count: int) -> list[str]:
    return list(texts[:: len(texts) // count + 1])


def _session(docstring: str) -> list[ast.stmt]:
    try:
        steps = doctest.DocTestParser().get_examples(docstring)
    except ValueError:
        return []
    return [statement for step in steps if (tree := try_parse(step.source)) for statement in tree.body]


def _test_modules(function: Function, project: Project, names: set[str]) -> Iterator[Module]:
    """The test files that mention one of the names, those named after the function's module first."""
    words = [part.strip("_") for part in function.module.path.removesuffix(".py").split("/")[::-1]]
    paths = [path for path in project.files.paths() if _TEST_FILE.search(path)]
    paths.sort(key=lambda path: ([word not in path for word in words], path))
    mention = re.compile(rb"\b(%s)\b" % b"|".join(re.escape(name.encode()) for name in sorted(names)))
    mentioning = (path for path in paths[:TEST_FILES] if mention.search(project.files.read(path) or b""))
    for path in itertools.islice(mentioning, FILES_USED):
        try:
            yield project.module(path)
        except SourceError:
            continue


def _from_tests(cutter: "_Cutter", module: Module, names: set[str]) -> Iterator[str]:
    mention = re.compile(r"\b(" + "|".join(map(re.escape, names)) + r")\b")
    for scope in (module.tree.body, *(node.body for node in module.tree.body if isinstance(node, ast.ClassDef))):
        for test in scope:
            if isinstance(test, Definition) and mention.search(
                "".join(module.lines[test.lineno - 1 : last_line(test)])
            ):
                for row in _rows(test, module):
                    yield from cutter.scripts(test.body, row)


def _members(node: ast.expr, module: Module | None) -> list[ast.expr]:
    """The members of a literal list, or of the module's constant that holds one."""
    if isinstance(node, ast.Name) and module:
        node = getattr(module.bindings.get(node.id, [None])[-1], "value", node)
    return list(node.elts) if isinstance(node, ast.List | ast.Tuple | ast.Set) else []


def _bind(names: Sequence[str], value: ast.expr) -> dict[str, ast.expr]:
    if isinstance(value, ast.Call) and last_name(value) == "param":
        return dict(zip(names, value.args, strict=False))
    return {names[0]: value} if len(names) == 1 else dict(zip(names, _members(value, None), strict=False))


def _rows(test: Definition, module: Module) -> list[dict[str, ast.expr]]:
    """The arguments that `pytest.mark.parametrize` gives a test."""
    rows: list[dict[str, ast.expr]] = [{}]
    for mark in test.decorator_list:
        if isinstance(mark, ast.Call) and last_name(mark) == "parametrize" and len(mark.args) > 1:
            names = re.findall(r"\w+", ast.unparse(mark.args[0]))
            bound = [_bind(names, value) for value in _members(mark.args[1], module) if names]
            rows = [row | more for row in rows for more in bound or [{}]]
            rows = rows[:: len(rows) // ROWS + 1]
    return rows


class _Rewriter(ast.NodeTransformer):
    """Puts in a test's parameters, and turns `package.name` into the `name` that the function's module has."""

    def __init__(self, bindings: Bindings, aliases: Collection[str], own: Collection[str]) -> None:
        self._bindings = bindings
        self._aliases = aliases
        self._own = own

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return self._bindings.get(node.id, node) if isinstance(node.ctx, ast.Load) else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if node.attr in self._own and dotted(node.value).partition(".")[0] in self._aliases:
            return ast.Name(node.attr, node.ctx)
        return self.generic_visit(node)


class _Cutter:
    """Makes a script of each expression in a test, with the statements that it depends on."""

    def __init__(self, function: Function, test_module: Module | None, names: set[str]) -> None:
        self._names = names
        self._name = function.node.name
        self._given = function.module.bindings
        self._own = {name for name, nodes in self._given.items() if not isinstance(nodes[-1], Import)}
        self._globals = test_module.bindings if test_module else {}
        self._module = test_module
        self._aliases = {
            name
            for name, nodes in self._globals.items()
            if isinstance(nodes[-1], Import) and name not in self._own and name not in sys.stdlib_module_names
        }

    def scripts(self, body: Sequence[ast.stmt], bindings: Bindings) -> Iterator[str]:
        earlier: list[ast.stmt] = []
        for statement in self._flat(body, bindings):
            for node in self._looked_at(statement):
                if script := self._script(earlier, node):
                    yield script
            if not isinstance(statement, ast.Assert) and not _is_assertion(statement):
                earlier.append(statement)

    def _flat(self, body: Sequence[ast.stmt], bindings: Bindings) -> Iterator[ast.stmt]:
        """A test's statements in a row, with a loop over a literal list unrolled."""
        for statement in body:
            if isinstance(statement, ast.For):
                names = [node.id for node in walk(statement.target) if isinstance(node, ast.Name)]
                for value in _members(statement.iter, self._module)[:ROWS] if names else ():
                    yield from self._flat(statement.body, {**bindings, **_bind(names, value)})
            elif isinstance(statement, ast.With | ast.Try | ast.If):
                yield from self._flat(statement.body, bindings)
            elif copy := try_parse(ast.unparse(statement)):
                yield _Rewriter(bindings, self._aliases, self._own).visit(copy.body[0])

    def _looked_at(self, statement: ast.stmt) -> list[ast.expr]:
        """The calls of the function in a statement; failing that, the values that the statement asserts or computes."""
        if isinstance(statement, Definition | ast.ClassDef):
            return []
        calls: list[ast.expr] = [n for n in walk(statement) if isinstance(n, ast.Call) and last_name(n) == self._name]
        match statement:
            case _ if calls:
                return calls
            case ast.Expr(ast.Call(_, [_, callee, *rest], keywords) as call) if last_name(call) == "assertRaises":
                return [ast.Call(callee, rest, keywords)]
            case ast.Expr(ast.Call(_, arguments)) if _is_assertion(statement):
                return arguments[:2]
            case ast.Assert(ast.Compare(left, [ast.Eq() | ast.Is()], [right]) as whole):
                return [whole] if isinstance(right, ast.Call) and isinstance(left, ast.Call) else [left, right]
            case ast.Assert(ast.UnaryOp(_, value)) | ast.Assert(value) | ast.Expr(value) | ast.Assign(_, value):
                return [value]
        return []

    def _script(self, earlier: Sequence[ast.stmt], last: ast.expr) -> str | None:
        kept: list[ast.stmt] = []
        needed, used = _free(last), _free(last)
        for statement in reversed(earlier):
            bound, free = bound_names(statement), _free(statement)
            local = set().union(*map(bound_names, earlier)) & needed
            if bound & needed or (not bound and free & local):  # The second is a step such as `cache.put(1, 2)`.
                kept.insert(0, statement)
                needed, used = (needed - bound) | free, used | free
        if not used & self._names or used & _UNAVAILABLE:
            return None
        prelude = self._prelude(needed, 3)
        return None if prelude is None else joined([*prelude, *kept, ast.Expr(last)])

    def _prelude(self, names: Iterable[str], hops: int) -> list[str] | None:
        """The statements of the test's module that bind some names; `None` if one is a fixture or cannot be had."""
        lines: list[str] = []
        for name in sorted(names):
            statement = self._globals.get(name, [None])[-1]
            if statement is None or (isinstance(statement, Import) and name in self._own):
                if name not in self._given and not hasattr(builtins, name):
                    return None
            elif isinstance(statement, Import):
                lines.append(_import_of(statement, name))
            elif hops and not getattr(statement, "decorator_list", None):
                before = self._prelude(_free(statement) - {name}, hops - 1)
                if before is None:
                    return None
                lines += [*before, ast.unparse(statement)]
            else:
                return None
        return None if any(map(_UNAVAILABLE_IMPORT.match, lines)) else list(dict.fromkeys(lines))


def _import_of(statement: Import, name: str) -> str:
    aliases = [alias for alias in statement.names if name in bound_names(alias)]
    if isinstance(statement, ast.Import):
        return ast.unparse(ast.Import(aliases))
    return ast.unparse(ast.ImportFrom(statement.module, aliases, statement.level))


def _is_assertion(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and last_name(statement.value).startswith("assert")


def _free(node: ast.AST) -> set[str]:
    """The names that a piece of code needs from outside it."""
    if isinstance(node, Definition):
        return free_names(node)
    nodes = list(walk(node))
    inner = {part.arg for part in nodes if isinstance(part, ast.arg)}
    inner.update(*(free_names(part.target) for part in nodes if isinstance(part, ast.comprehension)))
    return {part.id for part in nodes if isinstance(part, ast.Name) and isinstance(part.ctx, ast.Load)} - inner


def _collect_examples(function: Function, found: Harvest) -> None:
    """Note the self-contained arguments that the scripts give the function, and the objects that they build."""
    positional = [argument.arg for argument, _ in parameters_of(function)[0]]
    known = {*function.module.bindings, *vars(builtins)}
    for script in found.scripts:
        for call in (node for line in script.statements() for node in walk(line) if isinstance(node, ast.Call)):
            values: list[tuple[str | None, ast.expr]] = [(dotted(call).partition(".")[0], call)]
            if getattr(call.func, "attr", last_name(call)) == function.node.name:
                values += [*zip(positional, call.args, strict=False), *((k.arg, k.value) for k in call.keywords)]
            for name, value in values:
                if name and not isinstance(value, ast.Starred) and _free(value) <= known:
                    found.examples[name].append(ast.unparse(value))
