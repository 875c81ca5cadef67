"""Works out which names of some modules depend on a gap that was met while they were imported."""

import ast
import re
from collections.abc import Collection, Iterable, Mapping

from gate.source.module import Definition, bound_names, dotted, first_line, free_names, last_line, own_nodes, try_parse
from gate.source.nodes import walk

Gaps = dict[str, str]  # For each name, what it lacks.
_LISTS_FILES = re.compile(r"\b(r?glob|iterdir|listdir|scandir)\(")


def _changed_names(statement: ast.stmt) -> set[str]:
    """What a statement binds, stores into or calls a method of: `TABLE` for `TABLE["a"] = x` and `TABLE.update(x)`."""
    names = bound_names(statement)
    for node in own_nodes([statement]):
        if isinstance(node, ast.Subscript | ast.Attribute) and isinstance(node.ctx, ast.Store):
            names.add(dotted(node).partition(".")[0])
        elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
            names.add(dotted(node.value).rpartition(".")[0].partition(".")[0])
    return names - {""}


def _run_at_import(statement: ast.stmt) -> list[ast.AST]:
    """The parts of a statement that are evaluated when its module loads."""
    if isinstance(statement, Definition):
        return [*statement.decorator_list, *statement.args.defaults, *filter(None, statement.args.kw_defaults)]
    if isinstance(statement, ast.ClassDef):
        return [*statement.decorator_list, *statement.bases]
    is_main = isinstance(statement, ast.If) and "__main__" in ast.unparse(statement.test)
    return [] if is_main else [statement]


class Taint:
    """Follows gaps from module-level statements to the names that they bind, and on through imports.

    Names are followed between files by their spelling alone, which errs towards finding a gap.
    """

    def __init__(self, sources: Mapping[str, str]) -> None:
        self._trees = {path: tree for path, text in sources.items() if (tree := try_parse(text.lstrip("\ufeff")))}
        self._own = {path.partition("/")[0].removesuffix(".py") for path in sources}
        self._values: dict[str, Gaps] = {path: {} for path in self._trees}
        self._callers: dict[str, Gaps] = {path: {} for path in self._trees}  # Functions that may reach a gap.
        self._members: Gaps = {}  # Class attributes.
        self._statements: dict[ast.stmt, str] = {}
        self._renamed: dict[str, set[str]] = {}  # {"c": {"compat"}} for `import compat as c`.
        for node in (node for tree in self._trees.values() for node in own_nodes(tree.body)):
            if isinstance(node, ast.alias) and node.asname:
                self._renamed.setdefault(node.asname, set()).add(node.name.rpartition(".")[2])

    def mark_line(self, path: str, line: int, lack: str) -> None:
        """The statement at `line` met a gap. Line 0 stands for the whole file."""
        for statement in self._trees[path].body if path in self._trees else ():
            if not line or first_line(statement) <= line <= last_line(statement):
                self._mark(path, statement, lack)

    def mark_imports(self, module: str, lack: str) -> None:
        for path, tree in self._trees.items():
            for node in own_nodes(tree.body):
                for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
                    if (getattr(node, "module", None) or alias.name).partition(".")[0] == module:
                        self._values[path].update(dict.fromkeys(bound_names(alias), lack))

    def mark_mentions(self, name: str, lack: str) -> None:
        """Mark the module-level statements that name a file, or that list a folder and so may miss it."""
        for path, tree in self._trees.items():
            for statement in tree.body:
                written = "\n".join(map(ast.unparse, _run_at_import(statement)))
                if name in written or _LISTS_FILES.search(written):
                    self._mark(path, statement, lack)

    def _mark(self, path: str, statement: ast.stmt, lack: str) -> None:
        self._statements[statement] = lack
        self._values[path].update(dict.fromkeys(_changed_names(statement), lack))

    def _first(self, path: str, nodes: Iterable[ast.AST], tables: list[dict[str, Gaps]]) -> str | None:
        """What the first of the nodes that names something tainted lacks."""
        for node in nodes:
            for table in tables:
                if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load) and node.id in table[path]:
                    return table[path][node.id]
                if isinstance(node, ast.Attribute) and (lack := self._of_attribute(node, table)):
                    return lack
        return None

    def _of_attribute(self, node: ast.Attribute, table: dict[str, Gaps]) -> str | None:
        """What `compat.FAST` or `self.FAST` lacks."""
        owner = dotted(node.value).rpartition(".")[2]
        owners = {owner, *self._renamed.get(owner, ())}
        homes = (gaps for path, gaps in table.items() if owners & set(path.removesuffix(".py").split("/")))
        return self._members.get(node.attr) or next((gaps[node.attr] for gaps in homes if node.attr in gaps), None)

    def _import(self, path: str, node: ast.ImportFrom) -> None:
        if not node.level and (node.module or "").partition(".")[0] not in self._own:
            return
        for table in (self._values, self._callers):
            anywhere = {name: lack for gaps in table.values() for name, lack in gaps.items()}
            for alias in node.names:
                if alias.name == "*":
                    table[path].update(anywhere)
                elif alias.name in anywhere:
                    table[path][alias.asname or alias.name] = anywhere[alias.name]

    def _spread_in(self, path: str, statement: ast.stmt) -> None:
        def lack_in(parts: Iterable[ast.AST]) -> str | None:
            return self._first(path, (node for part in parts for node in walk(part)), [self._values, self._callers])

        for node in own_nodes([statement]):
            if isinstance(node, ast.ImportFrom):
                self._import(path, node)
        if statement not in self._statements and (lack := lack_in(_run_at_import(statement))):
            self._mark(path, statement, lack)
        if isinstance(statement, Definition | ast.ClassDef) and (lack := lack_in(statement.body)):
            self._callers[path][statement.name] = lack
        for member in statement.body if isinstance(statement, ast.ClassDef) else ():
            shared = None if isinstance(member, Definition) else self._statements.get(statement)
            if lack := shared or lack_in(_run_at_import(member)):
                self._members.update(dict.fromkeys(bound_names(member), lack))

    def spread(self) -> None:
        def size() -> int:
            names = sum(map(len, [*self._values.values(), *self._callers.values(), self._members]))
            return names + len(self._statements)

        before = 0
        while size() > before:
            before = size()
            for path, tree in self._trees.items():
                for statement in tree.body:
                    self._spread_in(path, statement)

    def on_lines(self, path: str, lines: Collection[int]) -> str | None:
        """What is lacking for a name that one of these lines reads, or for the definition that holds it."""
        for statement in self._trees[path].body if path in self._trees else ():
            if not any(first_line(statement) <= line <= last_line(statement) for line in lines):
                continue
            if statement in self._statements:
                return self._statements[statement]
            functions = [node for node in walk(statement) if isinstance(node, Definition)]
            shared = set().union(*map(free_names, functions))
            run = (node for node in walk(statement) if getattr(node, "lineno", 0) in lines)
            read = (node for node in run if not isinstance(node, ast.Name) or not functions or node.id in shared)
            if lack := self._first(path, read, [self._values]):
                return lack
        return None
