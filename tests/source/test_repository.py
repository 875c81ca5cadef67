"""A package with a src layout, a dataclass method, a relative import and a third-party dependency."""

import io
import tarfile
import zipfile
from pathlib import Path

import docker
import pytest

from gate import api
from tests.conftest import IMAGE

ORDER = '''from dataclasses import dataclass

import tiny_rates

from .fees import HANDLING


@dataclass(frozen=True)
class Order:
    cents: int

    def total(self, parcels: int) -> int:
        """Return cents, plus HANDLING and tiny_rates.STAMP for each of parcels >= 0."""
'''
BASE = {
    "src/shop/__init__.py": "from .orders import Order\n",
    "src/shop/fees.py": "from shop.units import DIME\nHANDLING = 3 * DIME\n",
    "src/shop/units.py": "DIME = 10\n",
    "requirements.txt": "--no-index\n--find-links /extra-wheels\ntiny-rates\n",
    ".github/gate.yml": "requirements: requirements.txt\n",
}
SCRIPT = {
    "plan": ['{"parameter": "self"}'],
    "inputs": ["\n".join(f"Order({cents}).total({parcels})" for cents in (0, 5, 990) for parcels in (0, 1, 4))],
    "candidate": [
        "def total(self, parcels):\n    return self.cents + HANDLING + tiny_rates.STAMP",
        "class Order:\n    def total(self, parcels):\n        return self.cents + parcels * (HANDLING + tiny_rates.STAMP)",
    ],
    "solve_for_self": ["def solve_for_self(result, parcels):\n    return [Order(result - 115 * parcels)]"],
}


def wheel():
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("tiny_rates.py", "STAMP = 85\n")
        archive.writestr("tiny_rates-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: tiny-rates\nVersion: 1\n")
        archive.writestr(
            "tiny_rates-1.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
        )
        archive.writestr("tiny_rates-1.dist-info/RECORD", "")
    return data.getvalue()


@pytest.fixture
def image_with_a_wheel():
    """The wheel is in the image, so that installing it asks no registry."""
    context = io.BytesIO()
    files = {
        "Dockerfile": f"FROM {IMAGE}\nCOPY *.whl /extra-wheels/\n".encode(),
        "tiny_rates-1-py3-none-any.whl": wheel(),
    }
    with tarfile.open(fileobj=context, mode="w") as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    client = docker.from_env()
    yield client.images.build(fileobj=io.BytesIO(context.getvalue()), custom_context=True, forcerm=True)[0].id
    client.close()


@pytest.mark.docker
def test_suggestion_and_refutation(workflow, github, model, siding_with_samples, image_with_a_wheel):
    options = {"sandbox": "docker", "image": image_with_a_wheel}
    model.scripts["total"] = {**SCRIPT, "ruling": siding_with_samples}
    github.start(BASE)
    # The pull request's own requirements are never installed.
    github.push({"src/shop/orders.py": ORDER + "        ...\n", "requirements.txt": "--no-index\nno-such-package\n"})
    run = workflow.run(**options)
    assert run.verdicts == [("Order.total", "selected", "witnesses-agree")]
    assert "        return self.cents + parcels * (HANDLING + tiny_rates.STAMP)\n```" in github.comments[0]["body"]
    assert "HANDLING = 3 * DIME" in model.prompts[0]

    github.push({"src/shop/orders.py": ORDER + "        return self.cents + HANDLING + parcels * tiny_rates.STAMP\n"})
    run = workflow.run(**options)
    example = run.results[0]["counterexample"]
    assert (run.status, example["call"], example["expected"]) == (1, "Order(cents=0).total(0)", "returns 0")
    assert example["test"].startswith("from shop.orders import Order\n")

    Path("requirements.txt").write_text(BASE["requirements.txt"])
    settings = {"image": image_with_a_wheel, "requirements": "requirements.txt"}
    assert (
        api.replay([workflow.workspace / ".gate/cases"], settings=settings).results[0].counterexample.call
        == example["call"]
    )


def test_missing_package_is_named_before_anything_is_paid_for(workflow, github, model):
    github.start(BASE)
    github.push({"src/shop/orders.py": ORDER})
    assert workflow.run().verdicts == [("Order.total", "skipped", "missing-dependency")]
    assert "(`tiny_rates`)" in github.summary
    assert "`requirements`" in github.summary
    assert model.traffic == []


@pytest.mark.parametrize(
    ("path", "line", "helper"),
    [
        ("scripts/tool.py", "from rates import STAMP", "scripts/rates.py"),
        ("app/core/tool.py", "from ..rates import STAMP", "app/rates.py"),
        ("app/tool.py", "from lib.rates import *", "lib/rates/__init__.py"),
        ("my-tools/statistics.py", "from rates import STAMP", "my-tools/rates.py"),
    ],
)
def test_layouts_without_packages(model, path, line, helper):
    source = f'{line}\ndef f(x):\n    """Return x plus STAMP.\n\n    >>> f(1)\n    2\n    """\n    return x + STAMP\n'
    for name, text in {path: source, helper: "STAMP = 85\n"}.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    assert api.check([path], sandbox="local").results[0].counterexample.actual == "gives 86"
