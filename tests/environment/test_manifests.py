"""What is to be installed is read from the files that a contributor would use."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gate.environment import poetry
from gate.environment.planner import Planner, choose_python
from gate.environment.surroundings import Surroundings
from gate.sandbox.job import Scene
from tests.support.pulls import Saved

PROJECT = "[project]\nname = 'app'\n"


def recipe(base, head=None, path="app/x.py", imports=("rails",)):
    needs = Surroundings(places={"x.py": path}, imports=list(imports), essential=list(imports))
    return Planner(Saved(base), Saved({**base, **(head or {})}), None)(Scene("x.py", {}, needs))


@pytest.mark.parametrize(
    "files",
    [
        {"pyproject.toml": PROJECT + "dependencies = ['rails>=2']"},
        {"pyproject.toml": PROJECT + "[project.optional-dependencies]\nwood = ['rails>=2', 'huge']"},
        {"pyproject.toml": "[dependency-groups]\ndev = [{include-group = 'test'}]\ntest = ['rails>=2']"},
        {"pyproject.toml": PROJECT + "[tool.uv]\ndev-dependencies = ['rails>=2']"},
        {"pyproject.toml": PROJECT + "[tool.setuptools.dynamic]\ndependencies = {file = ['needs.txt']}", "needs.txt": "rails>=2"},
        {"pyproject.toml": "[tool.poetry.dependencies]\npython = '^3.10'\nrails = '>=2'"},
        {"pyproject.toml": "[tool.poetry.group.dev.dependencies]\nrails = {version = '>= 2'}"},
        {"Pipfile": "[packages]\nrails = '>=2'"},
        {"setup.cfg": "[options]\ninstall_requires =\n    rails>=2  # for fences\n"},
        {"setup.cfg": "[options.extras_require]\nwood = rails>=2\n"},
        {"setup.py": "NEEDS = ['rails>=2']\nsetup(name='app', install_requires=NEEDS, version=find())"},
        {"requirements.txt": "# Fences\nrails>=2 \\\n    --hash=sha256:00  # via app\n-e .\n"},
        {"requirements.txt": "-r deps/a.txt", "deps/a.txt": "--requirement=b.txt", "deps/b.txt": "-ra.txt\nrails>=2"},
        {"requirements/base.txt": "rails>=2", "requirements/docs.txt": "-r base.txt\nhuge"},
        {"requirements-dev.txt": "rails>=2"},
        {"requirements.in": "rails", "requirements.txt": "rails>=2"},
        {"requirements.txt": "-e ./lib", "lib/pyproject.toml": "[project]\nname = 'lib'\ndependencies = ['rails>=2']"},
        {"requirements.txt": "rails==1", "app/requirements.txt": "rails>=2"},
        {"requirements.txt": "rails>=2", "app/pyproject.toml": "[tool.ruff]\nline-length = 99"},
    ],
)  # fmt: skip
def test_declarations(files):
    assert recipe(files).packages.required == ("rails>=2",)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_requirements_as_editors_and_shells_save_them(encoding, ending):
    data = ending.join(["rails>=2  # clôture", "", "\tnails ", ""]).encode(encoding)
    assert recipe({"requirements.txt": data}).packages.required == ("nails", "rails>=2")


def test_workspace():
    files = {
        "pyproject.toml": "[tool.uv.workspace]\nmembers = ['*']\n[tool.uv.sources]\nlib = {workspace = true}",
        "app/pyproject.toml": PROJECT + "dependencies = ['lib[wood]']",
        "lib/pyproject.toml": "[project]\nname = 'lib'\ndependencies = ['nails', 'app']\noptional-dependencies.wood = ['rails']",
        "other/pyproject.toml": "[project]\nname = 'other'\ndependencies = ['huge']",
        "uv.lock": "[[package]]\nname = 'rails'\nversion = '2.1'\nsource = {registry = 'http://index.test/simple'}\n"
        "[[package]]\nname = 'lib'\nversion = '1'\nsource = {editable = 'lib'}",
    }
    packages = recipe(files).packages
    assert (packages.required, packages.constraints) == (("nails", "rails"), ("rails==2.1",))


def test_lock_of_poetry_with_two_versions_of_a_package():
    entry = "[[package]]\nname = 'rails'\nversion = '{}'\nmarkers = \"python_version {} '3.12'\"\n"
    files = {"requirements.txt": "rails", "poetry.lock": entry.format(1, "<") + entry.format(2, ">=")}
    assert recipe(files).packages.constraints == (
        'rails==1; python_version < "3.12"',
        'rails==2; python_version >= "3.12"',
    )


@pytest.mark.parametrize(
    ("constraint", "expected"),
    [
        ("^1.2.3", ">=1.2.3,<2"),
        ("^0.2.3", ">=0.2.3,<0.3"),
        ("^0.0", ">=0.0,<0.1"),
        ("~1.2.3", ">=1.2.3,<1.3"),
        ("~1", ">=1,<2"),
        ("~=1.2", "~=1.2"),
        ("1.2.*", "==1.2.*"),
        ("*", ""),
        (">= 1.2, < 1.5", ">=1.2,<1.5"),
        ("~2.7 || ^3.6", ">=3.6,<4"),
    ],
)
def test_constraints_of_poetry(constraint, expected):
    assert poetry.specifier(constraint) == expected


@pytest.mark.parametrize(
    ("pinned", "allowed", "expected"),
    [
        ("", "", ""),
        ("", ">=3.9", ""),
        ("3.11", ">=3.9", "3.11"),
        ("3.8", "", "3.10"),
        ("", ">=3.9,<3.12", "3.11"),
        ("", "==3.12.4", "3.12"),
        ("", ">=3.14", "3.14"),
        ("", "~=3.8.0", "3.10"),
        ("", "nonsense", ""),
    ],
)
def test_python_version(pinned, allowed, expected):
    assert choose_python(pinned, allowed) == expected


def test_python_version_comes_from_the_base():
    assert recipe({".python-version": "# pinned\n3.12.4\n"}, {".python-version": "3.10"}).python == "3.12"


def test_nothing_is_installed_for_code_that_imports_no_package():
    assert recipe({"requirements.txt": "rails"}, imports=()).packages is None


def test_plugins_of_a_package_are_taken_only_if_imported():
    files = {"requirements-dev.txt": "Django\ndjango-stubs\ndjango-debug-toolbar\ngoogle-auth"}
    assert recipe(files, imports=["django", "google"]).packages.required == ("Django", "google-auth")
    assert "django-debug-toolbar" in recipe(files, imports=["django", "debug_toolbar"]).packages.required


def test_groups_are_tried_when_no_name_fits():
    files = {"pyproject.toml": "[dependency-groups]\ntest = ['timber']\ndocs = ['huge']"}
    packages = recipe(files).packages
    assert (packages.required, packages.spare, packages.modules) == ((), ("timber",), ("rails",))


@pytest.mark.parametrize(
    "head",
    [
        {"requirements.txt": "rails\n--index-url http://evil.test\n--extra-index-url http://evil.test\n-f http://evil.test\nnails"},
        {"pyproject.toml": PROJECT + "dependencies = ['nails']\n[[tool.uv.index]]\nname = 'e'\nurl = 'http://evil.test'\n[tool.uv.sources]\nnails = {index = 'e'}"},
        {"pyproject.toml": "[tool.poetry.dependencies]\nnails = '*'\n[[tool.poetry.source]]\nname = 'e'\nurl = 'http://evil.test'"},
        {"app/requirements.txt": "-i http://evil.test\nnails", "app/uv.lock": "[[package]]\nname = 'nails'\nversion = '1'\nsource = {registry = 'http://evil.test'}"},
    ],
)  # fmt: skip
def test_pull_request_adds_names_and_no_index(head):
    packages = recipe({"requirements.txt": "-i http://user:hunter2@index.test\nrails"}, head).packages
    assert (packages.index, packages.required) == (("--index-url=http://index.test",), ("rails",))
    assert "nails" in packages.added
    assert "evil" not in repr(packages)


def test_malformed_file_is_named_and_the_others_still_count(caplog):
    assert recipe({"pyproject.toml": "[project", "requirements.txt": "rails"}).packages.required == ("rails",)
    assert "pyproject.toml: not TOML" in caplog.text


KEYS = st.sampled_from(
    [
        *("project.dependencies", "project.name", "project.optional-dependencies.a", "project.entry-points.a"),
        *("project.requires-python", "dependency-groups.a", "tool.uv.index", "tool.uv.sources.rails", "package"),
        *("tool.poetry.dependencies.rails", "tool.poetry.dependencies.python", "tool.poetry.source"),
        *("tool.poetry.packages", "tool.hatch.version.path", "tool.setuptools.dynamic.version.attr"),
        "tool.setuptools.dynamic.dependencies.file",
    ]
)
VALUES = st.recursive(
    st.sampled_from(["1", "true", "''", "'rails'", "'^1.x'", "'/'", "'../a'", "'a @ b'", "'rails; x'", "'^'"]),
    lambda inner: st.one_of(
        st.lists(inner, max_size=2).map(lambda values: f"[{', '.join(values)}]"),
        st.tuples(st.sampled_from(["url", "name", "version", "git", "priority", "source", "python"]), inner).map(
            lambda pair: f"{{{pair[0]} = {pair[1]}}}"
        ),
    ),
)


@given(st.dictionaries(KEYS, VALUES, max_size=6))
def test_value_of_any_type_is_survived(document):
    text = "".join(f"{key} = {value}\n" for key, value in document.items())
    files = {"pyproject.toml": text, "uv.lock": text, "requirements.txt": "nails"}
    assert "nails" in recipe(files).packages.required
