"""Finds, from the source alone, code that may depend on more than its arguments. `guest/effects.py` sees what does."""

import ast
import re
import weakref
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from gate.source.module import Definition, Module, bound_names, dotted, free_names, used_names
from gate.source.nodes import children, walk
from gate.source.project import Import, Project, Symbol

_REACH = 150
_PURE = re.compile(
    r"os\.(sep|linesep|extsep|pathsep|curdir|pardir|fspath|fsencode|fsdecode|PathLike)\b|os(\.path)?$"
    r"|os\.path\.(join|split\w*|basename|dirname|norm\w+|common\w+|isabs|sep)\b|time\.(struct_time|strptime)"
    r"|(socket|os|ssl|signal)\.[A-Z_0-9]+$|socket\.(inet_\w+|[hn]to[hn][sl]|error)$|urllib\.request\.parse_\w+"
)
_NAMES = {
    "uses-time": r"time\b|.*\b(datetime|date)\.(now|utcnow|today)\b|asyncio\.sleep",
    "uses-chance": r"(random|secrets|numpy\.random)\b|uuid\.uuid[14678]|os\.urandom",
    "uses-state": r"os\.(environ|getenv|getcwd|getpid)|sys\.(argv|modules|path|platform|_getframe)\b|(globals|id)$"
    r"|(locale|platform|getpass|threading|multiprocessing|signal|gc|importlib|gettext|ctypes)\b|(eval|exec|__import__)$",
    "does-io": r"(open|input|print|breakpoint)$|sys\.(stdin|stdout|stderr|exit)|(io|codecs|gzip|bz2|lzma)\.open"
    r"|(os|posix|shutil|subprocess|socket|_socket|ssl|select|tempfile|glob|fileinput|sqlite3|dbm|shelve|webbrowser)\b"
    r"|(requests|httpx|aiohttp|urllib3|urllib\.request|http\.client|smtplib|ftplib|boto3|psycopg2?|redis|tkinter)\b"
    r"|(json|pickle|marshal|tomllib|yaml)\.(load|dump)$",
}
# Calls that work on the outside world whatever their arguments.
_PLAIN_CALLS = {
    "uses-time": r"time\.(time|time_ns|monotonic|perf_counter|sleep)$|.*\b(datetime|date)\.(now|utcnow|today)$"
    r"|asyncio\.sleep$",
    "uses-chance": r"(random|secrets|numpy\.random)\.(?!Random$|default_rng$|RandomState$|compare_digest$)"
    r"|uuid\.uuid[14678]$|os\.urandom$",
    "uses-state": r"os\.(environ|getenv|getcwd|getpid)",
    "does-io": r"(open|input|print|breakpoint)$|sys\.(stdin|stdout|stderr|exit)|(io|codecs|gzip|bz2|lzma)\.open$"
    r"|(shutil|tempfile|glob|fileinput|sqlite3|dbm|shelve|webbrowser|smtplib|ftplib|boto3)\.(?!escape$)"
    r"|subprocess\.(run|call|check_\w+|Popen)$|socket\.(socket|create_\w+|get\w+)$|urllib\.request\.url(open|retrieve)$"
    r"|(requests|httpx)\.(get|post|put|patch|delete|head|request)$"
    r"|os\.(system|popen|listdir|scandir|walk|stat|remove|unlink|rename|replace|mkdir|makedirs|rmdir|chdir|kill)$"
    r"|os\.path\.(exists|isfile|isdir|getsize|getmtime)$",
}
_FILE_METHODS = frozenset(
    {"read_text", "read_bytes", "write_text", "write_bytes", "iterdir", "mkdir", "rmdir", "rglob"}
)
_IO_METHODS = frozenset(
    {"read_text", "read_bytes", "write_text", "write_bytes", "iterdir", "mkdir", "rmdir", "unlink", "glob", "rglob"}
    | {"exists", "is_file", "is_dir", "stat", "touch", "open", "recv", "sendall", "execute", "commit"}
    | {"read", "readline", "readlines", "write", "writelines", "flush", "seek"}
)
# What a module reads from its own package while it is imported is as constant as its code.
_OWN_FILES = re.compile(r"\b(__file__|resources|pkgutil|metadata)\b")
_READING_METHODS = frozenset(
    {"read_text", "read_bytes", "iterdir", "glob", "rglob", "exists", "is_file", "is_dir", "open"}
    | {"read", "readline", "readlines"}
)
_READING = re.compile(r"(\w+\.)?open$|\w+\.load$|os\.(path\.\w+|listdir)$|importlib\.(resources|metadata)\b")
_MUTATORS = frozenset(
    {"append", "extend", "insert", "add", "update", "setdefault", "pop", "popitem", "remove", "discard", "clear"}
)
_CONSTRUCTORS = ("__new__", "__init__", "__post_init__")


@dataclass(frozen=True)
class Effect:
    reason: str
    detail: str


def _classify(name: str) -> Effect | None:
    if _PURE.match(name):
        return None
    return next((Effect(reason, f"uses {name}") for reason, names in _NAMES.items() if re.match(names, name)), None)


def _references(root: ast.AST) -> Iterator[ast.AST]:
    """Every node that runs, with each dotted name given once and whole. Annotations do not run."""
    pending = [root]
    while pending:
        node = pending.pop()
        yield node
        if not (isinstance(node, ast.Attribute) and dotted(node)):
            skipped = (getattr(node, "annotation", None), getattr(node, "returns", None))
            pending += (child for child in children(node) if child not in skipped)


def _changed_globals(module: Module) -> set[str]:
    """The globals that some function rebinds or changes, other than a private one that runs only during the import."""
    changed: set[str] = set()
    functions = [node for node in walk(module.tree) if isinstance(node, Definition)]
    at_import = {dotted(node.value) for node in module.tree.body if isinstance(node, ast.Expr)}
    set_up = {name for name in at_import if name.startswith("_")}
    set_up -= used_names(*functions) if set_up else set()
    for function in functions:
        if function.name in set_up:
            continue
        touched = set()
        for node in walk(function):
            match node:
                case ast.Global(names):
                    changed.update(names)
                case ast.Call(ast.Attribute(ast.Name(name), method)) if method in _MUTATORS:
                    touched.add(name)
                case ast.Subscript(ast.Name(name), ctx=ast.Store() | ast.Del()):
                    touched.add(name)
                case ast.Attribute(ast.Name(name), ctx=ast.Store()):
                    touched.add(name)
        variables = {n for n in touched if any(not isinstance(s, Import) for s in module.bindings.get(n, ()))}
        changed |= variables and variables & free_names(function)
    return changed


def _filled_by(function: Definition) -> set[str]:
    """The tables that a function both looks a key up in and fills, as it does a cache."""
    nodes = list(walk(function))
    filled = {dotted(node) for node in nodes if isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Store)}
    tests = (node for node in nodes if isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.In | ast.NotIn))
    return filled & {dotted(node.comparators[0]) for node in tests}


class Effects:
    """Follows a function through the helpers and constants that it uses, across the repository."""

    def __init__(self, project: Project, tolerated: Collection[str] = ()) -> None:
        self._project = project
        self._tolerated = tolerated
        self._changed: weakref.WeakKeyDictionary[Module, set[str]] = weakref.WeakKeyDictionary()
        self._read: weakref.WeakKeyDictionary[ast.stmt, dict[bool, tuple[Effect | None, list[tuple[str, bool]]]]]
        self._read = weakref.WeakKeyDictionary()

    def plain(self, module: Module, node: Definition) -> Effect | None:
        """An effect that the function's own lines, or those of a constant that it uses, leave no doubt of."""
        free = free_names(node)
        if shared := (free & self._changed_in(module)) - _filled_by(node):
            return Effect("uses-state", f"uses the variable {min(shared)}, which changes")
        if effect := self._plain_call(module, node):
            return effect
        # A constant is computed at import, where no run of the function shows it.
        for name in sorted(free):
            for statement in filter(_is_computed, module.bindings.get(name, ())):
                if self._plain_call(module, statement) and (effect := self.of(module, node)):
                    return effect
        return None

    def _plain_call(self, module: Module, node: ast.stmt) -> Effect | None:
        free, nodes = free_names(node), list(_references(node))
        imports = {name: part for part in nodes if isinstance(part, Import) for name in bound_names(part)}
        for part in nodes:
            if isinstance(part, ast.Call) and getattr(part.func, "attr", "") in _FILE_METHODS:
                return Effect("does-io", f"calls .{getattr(part.func, 'attr', '')}()")
            head, dot, rest = (
                dotted(part).partition(".") if isinstance(part, ast.Call | ast.Subscript) else ("", "", "")
            )
            if head in imports:
                name = self._project.imported_name(imports[head], head, module.path) + dot + rest
            elif head in free:
                found = (
                    self._project.resolve(module, head + dot + rest) if head in module.bindings else head + dot + rest
                )
                name = found if isinstance(found, str) else ""
            else:
                continue
            if reason := next((reason for reason, calls in _PLAIN_CALLS.items() if re.match(calls, name)), None):
                return Effect(reason, f"uses {name}")
        return None

    def _changed_in(self, module: Module) -> set[str]:
        if module not in self._changed:
            self._changed[module] = _changed_globals(module)
        return self._changed[module]

    def of(self, module: Module, node: Definition, owner: ast.ClassDef | None = None) -> Effect | None:
        pending = [(Symbol(module, node), owner, False)]
        seen = {(module.path, node.lineno, False)}
        for symbol, owner, at_import in pending:
            # A constant that is computed, as opposed to a table of functions that are called later.
            at_import = at_import or _is_computed(symbol.statement)
            loading = at_import and bool(_OWN_FILES.search(symbol.module.text))
            effect, names = self._direct(symbol, loading)
            reached: list[tuple[Symbol, ast.ClassDef | None]] = []
            for name, absolute in names if effect is None else ():
                head, _, member = name.partition(".")
                if head in ("self", "cls"):
                    reached += _methods(symbol.module, owner, [member.partition(".")[0]])
                    continue
                if absolute:
                    target = self._project.follow(name, symbol.module.path)
                else:
                    target = self._project.resolve(symbol.module, name) or name
                if isinstance(target, str):
                    harmless = self._tolerates(target) or (loading and _READING.match(target))
                    effect = effect or (None if harmless else _classify(target))
                elif target and isinstance(target.statement, ast.ClassDef):
                    reached += _methods(target.module, target.statement, [*_CONSTRUCTORS, name.rpartition(".")[2]])
                elif target:
                    reached.append((target, None))
            if effect:
                via = "" if symbol.statement is node else f", through {min(bound_names(symbol.statement), default='')}"
                return Effect(effect.reason, effect.detail + via)
            for step in reached:
                place = (step[0].module.path, step[0].statement.lineno, at_import)
                if place not in seen and len(seen) < _REACH:
                    seen.add(place)
                    pending.append((*step, at_import))
        return None

    def _tolerates(self, name: str) -> bool:
        return any(name == tolerated or name.startswith(f"{tolerated}.") for tolerated in self._tolerated)

    def _direct(self, symbol: Symbol, loading: bool) -> tuple[Effect | None, list[tuple[str, bool]]]:
        """A statement's own effect, and the names it uses; the flag marks a name that a local import made absolute."""
        known = self._read.setdefault(symbol.statement, {})
        if loading not in known:
            methods = _IO_METHODS - _READING_METHODS if loading else _IO_METHODS
            known[loading] = self._inspect(symbol.module, symbol.statement, methods)
        return known[loading]

    def _inspect(
        self, module: Module, statement: ast.stmt, methods: Collection[str]
    ) -> tuple[Effect | None, list[tuple[str, bool]]]:
        free = free_names(statement)
        if shared := free & self._changed_in(module):
            return Effect("uses-state", f"uses the variable {min(shared)}, which changes"), []
        nodes = list(_references(statement))
        imports = {name: node for node in nodes if isinstance(node, Import) for name in bound_names(node)}
        in_memory = any(dotted(node).endswith(("StringIO", "BytesIO")) for node in nodes)
        names: dict[tuple[str, bool], None] = {}
        for node in nodes:
            match node:
                case ast.Call(ast.Attribute(attr=method)) if method in methods and not in_memory:
                    return Effect("does-io", f"calls .{method}()"), []
                case ast.Name() | ast.Attribute() if name := dotted(node):
                    head, dot, rest = name.partition(".")
                    if head in imports:
                        names[self._project.imported_name(imports[head], head, module.path) + dot + rest, True] = None
                    elif head in free or head in ("self", "cls"):
                        names[name, False] = None
        return None, list(names)


def _is_computed(statement: ast.stmt) -> bool:
    nodes = list(walk(statement)) if isinstance(statement, ast.Assign | ast.AnnAssign) else []
    return any(isinstance(node, ast.Call) for node in nodes) and not any(isinstance(node, ast.Lambda) for node in nodes)


def _methods(module: Module, owner: ast.ClassDef | None, names: list[str]) -> list[tuple[Symbol, ast.ClassDef | None]]:
    members = owner.body if owner else []
    return [(Symbol(module, node), owner) for node in members if isinstance(node, Definition) and node.name in names]
