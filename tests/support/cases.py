"""Builds small cases, and calls functions in a sandbox."""

import textwrap

from gate.case import Case
from gate.judge import Judge
from gate.running.workbench import Workbench


def define(header, body):
    return f"def {header}:\n" + textwrap.indent(textwrap.dedent(body).strip("\n"), "    ") + "\n"


def pool(header, *bodies):
    """Samples from `(count, body)` pairs."""
    samples = [define(header, body) for count, body in bodies for _ in range(count)]
    return {"entry": header.partition("(")[0], "samples": samples}


def view(method, header, *bodies, param=0, suffix=None, **rest):
    return {"method": method, "invert": {"param": param, "suffix": suffix}, "inverses": pool(header, *bodies), **rest}


def make_case(header, docstring, inputs, candidates, *views, body="...", prelude="", **rest):
    """`inputs` are argument tuples, single arguments, or text; `candidates` are `(count, body)` pairs."""
    texts = [
        entry if isinstance(entry, str) else repr(entry if isinstance(entry, tuple) else (entry,)) for entry in inputs
    ]
    source = prelude + define(header, f'"""{docstring}"""\n' + textwrap.dedent(body).strip("\n"))
    document = {"format": 1, "id": "case", "source": source, "function": header.partition("(")[0], "inputs": texts}
    return Case.model_validate(
        {**document, "candidates": pool(header, *candidates)["samples"], "views": list(views), **rest}
    )


def judge(case, sandbox, *levers):
    return Judge(case, sandbox).decide(case, *levers).result


def call(sandbox, source, *inputs, function="f", patience=5, **rest):
    """The outcomes of running a module's function as the body under review."""
    bench = Workbench(Case(format=1, id="case", source=source, function=function, **rest), sandbox)
    calls = [bench.inputs([text])[0] for text in inputs or ["()"]]
    return bench.runner.run(bench.body().routine.ask(calls, patience))


PAGE_INPUTS = [(items, size) for items in (0, 1, 4, 6, 7, 20) for size in (1, 2, 5)]
CHECKED = "if items < 0 or size < 1:\n    raise ValueError\n"
PAGES_RIGHT = CHECKED + "return (items + size - 1) // size"
PAGES_WRONG = CHECKED + "return items // size + 1"
ITEMS_RIGHT = "return [0] if n == 0 else [] if n < 0 else list(range(n * size - size + 1, n * size + 1))"
ITEMS_WRONG = "return list(range(n * size - size, n * size)) if n > 0 else []"


def pages(candidates=((4, PAGES_RIGHT),), inverses=((4, ITEMS_RIGHT),), docstring="", inputs=PAGE_INPUTS, **rest):
    return make_case(
        "pages(items: int, size: int) -> int",
        "Return the pages of size >= 1 that items >= 0 items fill." + docstring,
        inputs,
        candidates,
        view("fwd-sinv", "items_for(n, size)", *inverses),
        **rest,
    )
