"""The code gets what an installed project has, and what the sandbox still lacks refutes nothing."""

import base64

import pytest

from gate.case import Case
from gate.scan import listings
from gate.settings import Settings
from tests.support.cases import PAGES_WRONG, judge, pages
from tests.support.pulls import REFUTED, UNREFUTED, WRONG, Saved, case_of, examine, module, outcome

NAMED = "[project]\nname = '{}'\nversion = '1.2'\n"
ONE, TWO = "END = 1\n", "END = 2\n"


def check(sandbox, path, prelude, files, end="END"):
    """The example holds if `end` is 1. It must pass as written, and refute a body that is off by one."""
    for offset, expected in (("", UNREFUTED), (" + 1", REFUTED)):
        source = module(body=f"return 3 * n + {end}{offset}", prelude=prelude)
        result = examine(sandbox, {**files, path: source}, path)
        assert (outcome(result), result.detail) == (expected, None)


@pytest.mark.parametrize(
    ("path", "prelude", "files"),
    [
        ("jobs/daily/fence.py", "from config import END", {"jobs/daily/config.py": ONE, "config.py": TWO}),
        ("jobs/daily/fence.py", "from config import END", {"jobs/config.py": ONE, "config.py": TWO}),
        ("jobs/fence.py", "from shared import END", {"shared.py": "from config import *", "jobs/config.py": ONE, "config.py": TWO}),
        ("jobs/fence.py", "from config import END", {"jobs/config/__init__.py": ONE, "config.py": TWO}),
        ("app/fence.py", "from config import END", {"app/__init__.py": "", "app/config.py": TWO, "config.py": ONE}),
        ("src/ns/fence.py", "from config import END", {"src/ns/config.py": TWO, "src/config.py": ONE}),
        ("a/src/a/fence.py", "from b.k import END", {"b/src/b/__init__.py": "", "b/src/b/k.py": ONE}),
        ("libs/a/a/fence.py", "from b import END", {"libs/a/a/__init__.py": "", "libs/b/b/__init__.py": ONE}),
        ("a/fence.py", "from b import END", {"b/pyproject.toml": NAMED.format("b"), "b/b.py": ONE, "tests/b/__init__.py": TWO}),
        ("x/app/fence.py", "from app.k import END", {"x/app/__init__.py": "", "x/app/k.py": ONE, "app/__init__.py": "", "app/k.py": TWO}),
        ("a/src/acme/a/fence.py", "from acme.b import END", {"a/src/acme/a/__init__.py": "", "b/src/acme/b/__init__.py": ONE}),
        ("acme/a/fence.py", "from ..b import END", {"acme/a/__init__.py": "", "acme/b/__init__.py": ONE}),
        ("acme/a/fence.py", "from acme.a import END", {"acme/a/__init__.py": "from .k import END", "acme/a/k.py": ONE}),
        ("tools/fence.py", "from core import END", {"pytest.ini": "[pytest]\npythonpath = lib", "lib/core.py": ONE}),
        ("bin/fence.py", "import sys\nsys.path.append('../lib')\nfrom core import END", {"lib/core.py": ONE}),
        ("py/ns/fence.py", "from ns.k import END", {"setup.cfg": "[metadata]\nname = x\n[options]\npackage_dir =\n  =py", "py/ns/k.py": ONE}),
        ("app/fence.py", "from .parts import *\nEND = k.END", {"app/parts/__init__.py": "__all__ = ['k']", "app/parts/k.py": ONE}),
        ("app/fence.py", "import importlib\nEND = importlib.import_module('app.' + 'k').END", {"app/__init__.py": "", "app/k.py": ONE}),
        ("app/fence.py", "import pkgutil, app.parts\nEND = len(list(pkgutil.iter_modules(app.parts.__path__)))", {"app/parts/__init__.py": "", "app/parts/k.py": ""}),
    ],
)  # fmt: skip
def test_imports_within_the_repository(local, path, prelude, files):
    check(local, path, prelude, files)


def test_module_under_a_second_name_is_the_same_module(local):
    source = module(">>> import fence\n>>> fence.posts is posts\nTrue")
    case = case_of({"jobs/fence.py": source}, "jobs/fence.py")
    assert "posts" not in case.files["fence.py"]
    assert outcome(judge(case, local)) == UNREFUTED


def test_namespace_is_shared_with_an_installed_package(local):
    files = {"src/mpl_toolkits/fences/k.py": ONE}
    prelude = "import importlib.util\nfrom .k import END\nassert importlib.util.find_spec('mpl_toolkits.mplot3d')"
    check(local, "src/mpl_toolkits/fences/fence.py", prelude, files)


@pytest.mark.parametrize(
    ("prelude", "files"),
    [
        ("from pathlib import Path\nEND = int((Path(__file__).parent / 'end.txt').read_text())", {"src/app/end.txt": "1"}),
        ("from pathlib import Path\nEND = int((Path(__file__).parents[2] / 'data/end.txt').read_text())", {"data/end.txt": "1"}),
        ("from pathlib import Path\nEND = len(list((Path(__file__).parents[2] / 'ends').iterdir()))", {"ends/a.csv": ""}),
        ("from importlib import resources\nEND = int(resources.files('app').joinpath('d', 'e' + '.dat').read_text())", {"src/app/d/e.dat": "1"}),
        ("import pkgutil\nEND = int(pkgutil.get_data('app', 'end.txt'))", {"src/app/end.txt": "1"}),
        ("END = int(open('end.txt').read())", {"end.txt": "1"}),
        ("from importlib.metadata import version\nEND = int(version('My_App')[0])", {"pyproject.toml": NAMED.format("my-app")}),
        ("from importlib import metadata\nEND = len(metadata.entry_points(group='fences'))", {"pyproject.toml": NAMED.format("app") + "[project.entry-points.fences]\nwood = 'app'"}),
        ("from importlib.metadata import version\nV = version('app')\nEND = 1", {"pyproject.toml": "[project]\nname = 'app'\ndynamic = ['version']"}),
        ("from ._version import __version__, version_tuple\nEND = 1", {}),
        ("from app import built\nEND = 1", {"pyproject.toml": NAMED.format("app") + "[tool.setuptools_scm]\nversion_file = 'src/app/built.py'"}),
    ],
)  # fmt: skip
def test_data_metadata_and_version(sandbox, prelude, files):
    package = {"src/app/__init__.py": "", "src/app/ends.py": prelude, **files}
    check(sandbox, "src/app/fence.py", "from .ends import END", package)


@pytest.mark.parametrize(
    ("prelude", "reason"),
    [
        ("END = json.loads((Path(__file__).parent / 'end.json').read_text())", None),
        ("with open(Path(__file__).with_name('end.json')) as file:\n    END = json.load(file)", None),
        ("def _load():\n    return json.loads(resources.files('app').joinpath('end.json').read_text())\nEND = _load()", None),
        ("END = json.loads(Path(__file__).read_text()) + time.time()", "uses-time"),
        ("END = Path(__file__).write_text('')", "does-io"),
        ("END = json.loads(Path('/etc/end').read_text())", "does-io"),
    ],
)  # fmt: skip
def test_constant_from_a_data_file_is_no_effect(prelude, reason):
    imports = "import json, time\nfrom pathlib import Path\n"
    imports += "from importlib import resources\n" if "resources" in prelude else ""
    files = Saved({"fence.py": module(body="return 3 * n + END", prelude=imports + prelude)})
    assert list(listings(files, ["fence.py"], Settings()))[-1].reason == reason


WEB = "from webkit import App\napp = App()\napp.debug = True\n@app.route\ndef home(): pass\nfrom .views import *\nEND = 1\n"


def test_package_that_needs_more_than_the_function_does(sandbox):
    files = {"web/__init__.py": WEB, "web/views.py": "import webkit"}
    check(sandbox, "web/fence.py", "from web import END", files)


@pytest.mark.parametrize(
    ("package", "prelude", "expected"),
    [
        (WEB, "from web import app", ("skipped", "missing-dependency")),
        ("from . import k\n" + WEB + "k.END = app.end", "from . import k", ("skipped", "missing-dependency")),
        ("END = 0\nfrom webkit import END", "from web import END", ("abstained", "sandbox-limit")),
    ],
)
def test_function_that_does_need_the_rest_of_its_package(local, package, prelude, expected):
    body = "return 3 * n + END" if "import END" in prelude else WRONG
    files = {
        "web/__init__.py": package,
        "web/k.py": "",
        "web/views.py": "",
        "web/fence.py": module(body=body, prelude=prelude),
    }
    result = examine(local, files, "web/fence.py")
    assert outcome(result) == expected
    assert result.detail.endswith("webkit")


def test_no_secret_of_a_working_tree_goes_into_a_case():
    secrets = [".env", "app/.env", "app/prod.env", "app/tls.pem", "app/client_secret.json", "app/local/token.txt"]
    prelude = f"from pathlib import Path\nFILES = Path(__file__), {secrets}"
    files = {"app/__init__.py": "", "app/fence.py": module(prelude=prelude), "app/.gitignore": "local/\n"}
    case = case_of(files | dict.fromkeys(secrets, "hunter2") | {"app/ends.txt": "1"}, "app/fence.py")
    assert list(case.surroundings.data) == ["app/ends.txt"]
    assert base64.b64decode(case.surroundings.data["app/ends.txt"]).endswith(b"1")
    assert Case.model_validate_json(case.to_json()) == case


GUARDED = "try:\n    import speedy\nexcept ImportError:\n    speedy = None\n"
FLAGGED = "try:\n    import speedy\n    FAST = True\nexcept ImportError:\n    FAST = False\n"
SPEEDY = "the module speedy"


@pytest.mark.parametrize(
    ("prelude", "body", "files", "lack"),
    [
        (GUARDED, "return speedy.posts(n)", {}, SPEEDY),
        (GUARDED, "return speedy.posts(n) if speedy else 0", {}, SPEEDY),
        (FLAGGED + "END = 1 if FAST else 0", "return 3 * n + END", {}, SPEEDY),
        (GUARDED + "def end():\n    return int(bool(speedy))", "return 3 * n + end()", {}, SPEEDY),
        (GUARDED + "def end():\n    return int(bool(speedy))\nEND = end()", "return 3 * n + END", {}, SPEEDY),
        (GUARDED + "ENDS = {}\nif speedy:\n    ENDS[2] = 1", "return 3 * n + ENDS[n]", {}, SPEEDY),
        (FLAGGED + "class K:\n    END = int(FAST)\nk = K()", "return 3 * n + k.END", {}, SPEEDY),
        ("try:\n    from speedy import end\nexcept Exception:\n    def end():\n        return 0", "return 3 * n + end()", {}, SPEEDY),
        ("import importlib.util\nFAST = bool(importlib.util.find_spec('speedy'))", "return 3 * n + FAST", {}, SPEEDY),
        ("from compat import FAST as QUICK", "return 3 * n + QUICK", {"compat.py": FLAGGED}, SPEEDY),
        ("import compat as c", "return 3 * n + c.FAST", {"compat.py": FLAGGED}, SPEEDY),
        ("", "try:\n    from speedy import END\nexcept ImportError:\n    END = 0\nreturn 3 * n + END", {}, SPEEDY),
        ("import os\nEND = os.getenv('FENCE_END')", "return 3 * n + END", {}, "the environment variable 'FENCE_END'"),
        ("try:\n    END = int(open('end.key').read())\nexcept OSError:\n    END = 0", "return 3 * n + END", {"end.key": "1"}, "the file end.key"),
        ("from pathlib import Path\nEND = int((Path(__file__).parent / 'big.bin').exists())", "return 3 * n + END", {"big.bin": "1" * 600_000}, "the file big.bin"),
        ("class ImproperlyConfigured(Exception): pass", "raise ImproperlyConfigured", {}, "the framework's settings"),
        ("import zoneinfo", "return zoneinfo.ZoneInfo('Nowhere/Fence')", {}, "time zone data"),
        ("from importlib.metadata import version\nV = version('app')", "return 6 + int(V[0])", {"pyproject.toml": "[project]\nname = 'app'"}, "the project's version"),
        ("import itertools", "return itertools.fences(n)", {".python-version": "3.99"}, "Python ==3.99.*"),
        ("import yaml", "return yaml.safe_load('6')", {"requirements.txt": "PyYAML==3.13"}, "PyYAML==3.13; it has"),
    ],
)  # fmt: skip
def test_what_comes_from_a_lack_refutes_nothing(local, prelude, body, files, lack):
    result = examine(local, {**files, "fence.py": module(body=body, prelude=prelude)})
    assert outcome(result) == ("abstained", "sandbox-limit")
    assert result.detail.startswith(f"it lacks {lack}")


@pytest.mark.parametrize(
    ("prelude", "body"),
    [
        (GUARDED, WRONG),
        (GUARDED, "if n > 100:\n    return speedy.posts(n)\n" + WRONG),
        (GUARDED, "speedy = 3\nreturn speedy * n"),
        (GUARDED, "return [][n]"),
        ("try:\n    from cStringIO import StringIO\nexcept ImportError:\n    from io import StringIO", "return len(StringIO('ab').getvalue())"),
        ("import os\nEND = int(os.getenv('FENCE_END', '0'))", "return 3 * n + END"),
        ("import itertools", "return itertools.fences(n)"),
    ],
)  # fmt: skip
def test_lack_that_the_call_does_not_touch_excuses_nothing(local, prelude, body):
    assert outcome(examine(local, module(body=body, prelude=prelude))) == REFUTED


@pytest.mark.parametrize(("python", "expected"), [("3.99", ("abstained", "sandbox-limit")), ("3.9", REFUTED)])
def test_missing_method_is_excused_by_an_older_python_alone(local, python, expected):
    assert outcome(examine(local, {".python-version": python, "fence.py": module(body="return n.posts()")})) == expected


def test_witnesses_do_not_refute_a_lack_either(sandbox):
    fallback = "if speedy:\n    return speedy.pages(items, size)\n" + PAGES_WRONG
    assert judge(pages(body=fallback, prelude=GUARDED), sandbox).detail == f"it lacks {SPEEDY}"
    assert judge(pages(body=PAGES_WRONG, prelude=GUARDED), sandbox).verdict == "refuted"


SITE = {
    "web/__init__.py": "",
    "web/settings.py": "INSTALLED_APPS = ['yard.apps.Yard']\nEND = 1\n",
    "yard/__init__.py": "",
    "yard/apps.py": "from django.apps import AppConfig\nclass Yard(AppConfig):\n    name = 'yard'\n",
    "yard/models.py": "from django.db import models\nclass Post(models.Model):\n    pass\n",
}
FROM_DJANGO = "from django.conf import settings"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("manage.py", "import os\nos.environ.setdefault(\n    'DJANGO_SETTINGS_MODULE', 'web.settings'\n)"),
        ("pyproject.toml", "[tool.pytest.ini_options]\nDJANGO_SETTINGS_MODULE = 'web.settings'"),
        ("pytest.ini", "[pytest]\naddopts = --ds=web.settings"),
    ],
)
def test_django_gets_its_settings(local, name, text):
    check(local, "yard/fence.py", FROM_DJANGO + "\nfrom .models import Post", SITE | {name: text}, "settings.END")


def test_installed_apps_count_as_imports():
    settings = {"web/settings.py": "INSTALLED_APPS = ['yard']\nINSTALLED_APPS += ['toolbar.apps.Toolbar']"}
    named = {"pytest.ini": "[pytest]\nDJANGO_SETTINGS_MODULE = web.settings"}
    case = case_of(SITE | settings | named | {"yard/fence.py": module(prelude=FROM_DJANGO)}, "yard/fence.py")
    assert case.surroundings.imports == ["django", "toolbar"]


@pytest.mark.parametrize(
    ("files", "lack"),
    [
        ({}, "the framework's settings"),
        (
            {"pytest.ini": "[pytest]\nDJANGO_SETTINGS_MODULE = web.settings", "web/settings.py": "import os\nos.environ['KEY']"},
            "Django's settings, which did not load: KeyError: 'KEY'",
        ),
    ],
)  # fmt: skip
def test_django_without_settings(local, files, lack):
    def judged(body):
        return examine(
            local, {**SITE, **files, "yard/fence.py": module(body=body, prelude=FROM_DJANGO)}, "yard/fence.py"
        )

    assert judged("return 3 * n + settings.END").detail == f"it lacks {lack}"
    assert outcome(judged(WRONG)) == REFUTED
