"""Reads the settings of a project's test runner, as far as they bear on imports and on `>>>` examples."""

import ast
import fnmatch
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from gate.environment.documents import Documents, Table, folders_above, join, table, texts
from gate.environment.surroundings import Doctests
from gate.source.module import Definition, dotted, last_name, statements, try_parse, used_names
from gate.source.nodes import walk

_INI_SECTIONS = (
    ("pytest.ini", "pytest"),
    (".pytest.ini", "pytest"),
    ("tox.ini", "pytest"),
    ("setup.cfg", "tool:pytest"),
)
_HARMLESS_CALLS = re.compile(
    r"sys\.path\.\w+|warnings\.\w+|logging\.\w+|print|\w+\.(addinivalue_line|addoption)|pytest\.register_assert_rewrite"
)
_HARMLESS_HOOKS = re.compile(r"pytest_(addoption|report_\w+|terminal_summary|generate_tests|\w*finish|unconfigure)")
_RUNNER_WORDS = re.compile(
    r"(?i)doctest|pytest_plugins|pytest\.(skip|xfail|importorskip)|ignore_collect|nodeid|fspath|\.(name|path)\b.{0,80}\bin\b"
    r"|\bin\b.{0,80}\.(name|path)\b|builtins|displayhook"
)
# Modules with no setting through which a conftest.py could change a result.
_STATELESS = frozenset(
    """__future__ abc array base64 binascii bisect cmath collections copy dataclasses difflib enum fractions functools
    hashlib heapq itertools json math numbers operator re statistics string struct textwrap types typing
    unicodedata""".split()  # noqa: SIM905
)


@dataclass(frozen=True)
class PytestSettings:
    folder: str = ""
    values: Table = field(default_factory=dict)

    def words(self, key: str) -> list[str]:
        return [word.strip("\"'") for line in texts(self.values.get(key)) for word in re.split(r"[\s,]+", line)]

    def option(self, name: str) -> list[str]:
        """The values that `addopts` gives to a command-line option."""
        return re.findall(rf"(?<!\S){name}[= ](\S+)", " ".join(self.words("addopts")))


def pytest_settings(documents: Documents, path: str) -> PytestSettings:
    """Those of the nearest folder above `path` that has some."""
    for folder in folders_above(path):
        tool = table(documents.toml(join(folder, "pyproject.toml")), "tool", "pytest")
        found = [table(documents.toml(join(folder, name)), "pytest") for name in ("pytest.toml", ".pytest.toml")]
        found += [table(documents.ini(join(folder, name)), section) for name, section in _INI_SECTIONS]
        found.insert(4, table(tool, "ini_options") or tool)  # pytest looks here after pytest.ini and before tox.ini.
        if values := next(filter(None, found), None):
            return PytestSettings(folder, values)
    return PytestSettings()


def django_settings(documents: Documents, path: str, pytest: PytestSettings) -> tuple[str, str] | None:
    """The name of the project's settings module, and the file that names it."""
    variable = "DJANGO_SETTINGS_MODULE"
    named = [*pytest.option("--ds"), *pytest.words(variable), *pytest.words(variable.lower())]
    named += re.findall(rf"{variable}\s*=\s*([\w.]+)", " ".join(pytest.words("env")))
    if named:
        return named[0], join(pytest.folder, "conftest.py")
    for folder in folders_above(path):
        for name in ("manage.py", "conftest.py", "wsgi.py", "asgi.py", "tox.ini", "setup.cfg", "pyproject.toml"):
            written = documents.text(join(folder, name))
            if found := re.search(rf"""(?i){variable}["']?\]?\s*[,=]\s*["']?([a-z_][\w.]*)""", written):
                return found[1], join(folder, name)
    return None


def _injected_name(statement: ast.stmt) -> str | None:
    match statement:
        case ast.Assign([ast.Subscript(ast.Name("doctest_namespace"), ast.Constant(str(name)))]):
            return name
    return None


def _runs_unasked(node: Definition) -> bool:
    """Whether pytest calls the function with no test naming it: it is a hook, or a fixture with `autouse`."""
    if node.name.startswith("pytest_"):
        # Most such hooks only skip the tests that carry some mark, which no example does.
        by_mark = node.name == "pytest_collection_modifyitems" and not _RUNNER_WORDS.search(ast.unparse(node))
        return not by_mark and not _HARMLESS_HOOKS.fullmatch(node.name)
    return any(re.search(r"autouse=(?!False)", ast.unparse(decorator)) for decorator in node.decorator_list)


def _effects(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    """The statements that run before every example and may leave something changed."""
    for statement in statements(body):
        match statement:
            case _ if re.match(r"collect_ignore\w*\b", ast.unparse(statement)):
                pass
            case ast.FunctionDef() | ast.AsyncFunctionDef():
                if _runs_unasked(statement):
                    requested = {argument.arg for argument in statement.args.args}
                    fixtures = any(isinstance(other, Definition) and other.name in requested for other in body)
                    entered = any(isinstance(node, ast.With) for node in walk(statement))
                    if fixtures or entered or any(_effects(statement.body)):
                        yield statement
            case ast.Import() | ast.ImportFrom() | ast.ClassDef() | ast.Pass() | ast.Return():
                pass
            case ast.Expr(ast.Constant() | ast.Yield()):
                pass
            case ast.Expr(ast.Call() as call) if _HARMLESS_CALLS.fullmatch(dotted(call)):
                pass
            case ast.Assign([ast.Name(name)], value) if not _RUNNER_WORDS.search(name):
                if any(isinstance(node, ast.Call) and not _finds_a_path(node) for node in walk(value)):
                    yield statement
            case _ if _injected_name(statement) is None:
                yield statement


def _finds_a_path(call: ast.Call) -> bool:
    return "__file__" in used_names(call) or last_name(call) in ("Path", "join")


def _imported(tree: ast.Module) -> dict[str, str]:
    """The top-level module behind each name that is imported; a dot for a relative import."""
    found = {}
    for node in walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                origin = alias.name if isinstance(node, ast.Import) else "" if node.level else node.module or ""
                found[alias.asname or alias.name.partition(".")[0]] = origin.partition(".")[0] or "."
    return found


def _may_reach(tree: ast.Module, own: Collection[str], outside: Collection[str]) -> bool:
    """Whether a conftest.py may change the results of code that is made of `own` and imports `outside`."""
    imported, used = _imported(tree), used_names(tree)
    if any(name not in used and (origin == "." or origin in own) for name, origin in imported.items()):
        return True  # Imported for its side effects, or for its fixtures.
    effects = list(_effects(tree.body))
    if not effects:
        return False
    # What an effect calls or requests is a part of it.
    helpers = {node.name: node for node in tree.body if isinstance(node, Definition)}
    for effect in effects:
        words = set(re.findall(r"\w+", ast.unparse(effect)))
        effects += [helpers.pop(word) for word in sorted(words & helpers.keys())]
    written = "\n".join(map(ast.unparse, effects)).replace("doctest_namespace", "")
    origins = {imported.get(word, word) for word in re.findall(r"\w+", written)}
    return bool(_RUNNER_WORDS.search(written) or origins & {".", *own} or set(outside) - _STATELESS)


def _configures(tree: ast.Module, modules: Collection[str]) -> bool:
    """Whether loading a conftest.py, with none of its fixtures, sets something in one of `modules`."""
    imported = _imported(tree)
    for effect in _effects(tree.body):
        is_fixture = isinstance(effect, Definition) and not effect.name.startswith("pytest_")
        only_binds = isinstance(effect, ast.Assign) and isinstance(effect.targets[0], ast.Name)
        if not (is_fixture or only_binds) and any(imported.get(name) in modules for name in used_names(effect)):
            return True
    return False


def _ignores(tree: ast.Module, below: str) -> bool:
    """Whether `collect_ignore` may hold the file at `below`, going by the strings of the conftest.py."""
    if not any(name.startswith("collect_ignore") for name in used_names(tree)):
        return False
    patterns = [
        node.value.rstrip("/") for node in walk(tree) if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    places = [below, below.rpartition("/")[2], *folders_above(below)[:-1]]
    return any(fnmatch.fnmatchcase(place, pattern) for place in places for pattern in patterns)


def _is_left_out(path: str, pytest: PytestSettings) -> bool:
    ignored = [join(pytest.folder, entry.partition("::")[0]) for entry in pytest.option("--(?:ignore|deselect)")]
    patterns = [*pytest.option("--ignore-glob"), *pytest.words("doctest_norecursedirs")]
    places = [path, *folders_above(path)[:-1]]
    return "--doctest-modules" in pytest.words("addopts") and any(
        place in ignored or any(fnmatch.fnmatch(place, join(pytest.folder, pattern)) for pattern in patterns)
        for place in places
    )


def doctests(
    documents: Documents, path: str, pytest: PytestSettings, own: Collection[str], outside: Collection[str]
) -> Doctests:
    """`own` names the repository's modules that the code is made of, and `outside` all others that it imports."""
    overrides = [value.partition("=")[2] for value in pytest.option("-o") if value.startswith("doctest_optionflags")]
    flags = [*pytest.words("doctest_optionflags"), *overrides]
    injected: list[str] = []
    unlike = "pytest's settings leave this file out" if _is_left_out(path, pytest) else ""
    plugins = [name for name in pytest.option("-p") if name.partition(".")[0] in own]
    if (plugins or pytest.values.get("env") or pytest.values.get("env_files")) and set(outside) - _STATELESS:
        unlike = "it may lean on pytest's settings"
    for conftest in (join(folder, "conftest.py") for folder in folders_above(path)):
        if tree := try_parse(documents.text(conftest)):
            injected += filter(None, (_injected_name(node) for node in walk(tree) if isinstance(node, ast.stmt)))
            if _may_reach(tree, own, outside):
                unlike = f"it may lean on {conftest}"
            if _ignores(tree, path.removeprefix(conftest.removesuffix("conftest.py"))):
                unlike = f"{conftest} may leave this file out"
    # pytest loads these at its start, even for examples in other folders.
    for conftest in (join(pytest.folder, f"{folder}/conftest.py") for folder in ("test", "tests", "testing")):
        if (tree := try_parse(documents.text(conftest))) and _configures(tree, {*own, *outside} - _STATELESS):
            unlike = f"it may lean on {conftest}"
    return Doctests(flags=flags, injected=injected, unlike=unlike)
