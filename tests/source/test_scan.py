"""Which functions can be checked, and why the others cannot."""

import textwrap
from pathlib import Path

import pytest

from gate import api
from gate.source import context
from gate.source.functions import find_function
from gate.source.project import Project, Texts

DOC = '"""Return twice x."""'


def scan(source, **others):
    for name, text in {"m": source.replace("DOC", DOC), **others}.items():
        Path(f"{name}.py").write_text(text)
    row = list(api.scan(["m.py"]))[-1]
    return row.reason or row.status


@pytest.mark.parametrize("body", ["...", "pass", "raise NotImplementedError", "raise NotImplementedError('x')", ""])
def test_stub(body):
    assert scan(f"def f(x):\n    DOC\n    {body}\n") == "stub"


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("return 2 * x", "implemented"),
        ("import os.path\nreturn os.path.join(x, x)", "implemented"),
        ("time = 2\nreturn time * x", "implemented"),
        ("log.debug(x)\nreturn datetime.date(x, 1, 1)", "implemented"),
        ("return open(x)", "does-io"),
        ("return x.read_text()", "does-io"),
        ("from os import listdir as ls\nreturn ls(x)", "does-io"),
        ("return datetime.datetime.now()", "uses-time"),
        ("return STARTED + x", "uses-time"),
        ("return choice(x)", "uses-chance"),
        ("return pick(x)", "implemented"),
        ("return other.roll(x)", "implemented"),
        ("return os.environ[x]", "uses-state"),
        ("return SEEN[x]", "uses-state"),
        ("return RULES[x]", "implemented"),
        ("return lambda: x", "returns-function"),
    ],
)
def test_body(body, expected):
    prelude = (
        "import datetime, logging, os, time, other\nfrom random import choice\nlog = logging.getLogger()\n"
        "RULES = []\ndef _rule(x): RULES.append(x)\n_rule(1)\n"
        "STARTED = time.time()\nSEEN = {}\ndef note(x): SEEN[x] = 1\ndef pick(x): return choice(x)\n"
    )
    source = f"{prelude}def f(x):\n    DOC\n{textwrap.indent(body, '    ')}\n"
    assert scan(source, other="import random\ndef roll(n): return random.randrange(n)\n") == expected


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("def f(x): return x", "no-docstring"),
        ('def f(data):\n    """Process the data."""', "thin-docstring"),
        ('def f(x):\n    """TODO"""', "thin-docstring"),
        ('def add(a, b):\n    """Add a and b."""', "stub"),
        ('def f(path):\n    """Read the settings from the file at path."""', "does-io"),
        ('def f(path):\n    """Return the extension of the file name."""', "stub"),
        ('def f(n):\n    """Return a random number below n."""', "uses-chance"),
        ("def f():\n    DOC", "no-parameters"),
        ("def f(x: int) -> None:\n    DOC", "no-result"),
        ("def f(*x):\n    DOC", "stub"),
        ("@app.route('/')\ndef f(x):\n    DOC", "stub"),
        ("@click.command()\ndef f(x):\n    DOC", "decorated"),
        ("def f(x):\n    DOC\nf = wrap(f)", "redefined"),
        ("@overload\ndef f(x: int): ...\ndef f(x):\n    DOC", "stub"),
        ("@overload\ndef f(x):\n    DOC", "interface"),
        ("class A(ABC):\n  @abc.abstractmethod\n  def f(self, x):\n    DOC", "interface"),
        ("class A(typing.Protocol[T]):\n  def f(self, x):\n    DOC", "interface"),
        ("class A:\n  def f(self, x):\n    DOC", "stub"),
        ("class B(BaseModel): ...\nclass A(B):\n  def f(self, x):\n    DOC", "stub"),
        ("def f(x):  # gate: skip\n    DOC", "skip-comment"),
        ("def f(x):\n    DOC\n    return '# gate: skip'", "implemented"),
        ("def f[T, *U](x) with y: ...", "syntax-error"),
        ("x = " + "-" * 2000 + "1", "too-large"),
        ("x = 1" + " + 1" * 100_000, "too-large"),
    ],
    ids=lambda value: value[:40],
)
def test_definition(source, expected):
    assert scan(source) == expected


def test_type_stubs_are_not_stubs_to_fill():
    Path("m.pyi").write_text(f"def f(x):\n    {DOC}\n")
    assert [row.reason for row in api.scan(["."])] == ["interface"]


def test_nothing_is_imported():
    assert scan("open('imported', 'w')\ndef f(x):\n    DOC") == "stub"
    assert not Path("imported").exists()


def shown(files, name="f"):
    project = Project(Texts(files))
    function = find_function(project.module("src/pkg/m.py"), name)
    return context.specification(function) + context.definitions(function, project)


def test_context_follows_the_signature_and_docstring():
    types = (
        "UNIT = 5\nclass Size:\n    n: int = UNIT\n    def area(self):\n        'Its area.'\n        return 424242\n"
    )
    module = 'from .types import Size\nimport math\nRATE = 3\nOTHER = 77\ndef f(x: "Size"):\n    """RATE times x, by math."""\n'
    files = {"src/pkg/__init__.py": "", "src/pkg/types.py": types, "src/pkg/m.py": module}
    text = shown(files)
    assert all(part in text for part in ("UNIT = 5", "class Size", "Its area.", "RATE = 3"))
    assert not any(part in text for part in ("424242", "OTHER", "import math"))
    assert shown({**files, "src/pkg/m.py": "import os\n" + module + "    return OTHER\n"}) == text


def test_context_keeps_to_its_budget():
    text = shown({"src/pkg/m.py": f'BIG = {list(range(9999))}\nSMALL = 1\ndef f(x):\n    """Use BIG and SMALL."""\n'})
    assert "SMALL = 1" in text
    assert len(text) < 200
