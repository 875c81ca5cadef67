"""Writes calls, outcomes and tests the way a reader would type them."""

import ast
import re

from gate.result import Counterexample
from gate.sandbox.guest.loader import module_name
from gate.sandbox.outcome import Outcome
from gate.sandbox.spelling import spell
from gate.sandbox.values import Arguments
from gate.source.functions import Function
from gate.source.module import try_parse, used_names
from gate.triangulation.examples import Miss
from gate.triangulation.refutation import Fault

SHOWN_CHARS = 300
TEST_CHARS = 4000
_LIBRARIES = ("asyncio", "collections", "datetime", "decimal", "fractions", "numpy", "pathlib", "pytest", "uuid")


def brief(text: str) -> str:
    return text if len(text) <= SHOWN_CHARS else text[:SHOWN_CHARS] + "..."


def call_text(function: Function, call: Arguments, names: dict[int, str] | None = None) -> str:
    """A call as source. `names` gives variables that stand for some of the arguments."""
    keyword_only = {argument.arg for argument in function.node.args.kwonlyargs}
    parts, by_name = [], False
    for index, value in enumerate(call):
        name = function.parameters[index].name if index < len(function.parameters) else ""
        by_name |= name in keyword_only or value.kind == "default"
        if value.kind != "default":
            parts.append(f"{name}=" * by_name + (names or {}).get(index, spell(value)))
    return function.called_with(parts)


def outcome_text(function: Function, outcome: Outcome) -> str:
    if outcome.value is not None and function.changes:
        names = ["the result" if index < 0 else function.parameters[index].name for index in function.changes]
        return brief(f"leaves {', '.join(names)} as {spell(outcome.value)}")
    if outcome.value is not None:
        return brief(f"returns {spell(outcome.value)}")
    if outcome.errors:
        return brief(f"raises {outcome.errors[0]}" + f": {outcome.text}" * bool(outcome.text))
    return f"gives no result: {outcome.text}"


def _assertion(function: Function, fault: Fault) -> list[str]:
    names = {index: function.parameters[index].name for index in function.changes if index >= 0}
    lines = [f"{name} = {spell(fault.call[index])}" for index, name in names.items()]
    result = call_text(function, fault.call, names)
    is_async = isinstance(function.node, ast.AsyncFunctionDef)
    if is_async and function.is_generator:
        lines += ["async def collect():", f"    return [item async for item in {result}]"]
        result = "collect()"
    if is_async:
        result = f"asyncio.run({result})"
    expected = fault.expected.value
    if function.is_generator or (expected is not None and expected.kind == "iterator"):
        result = f"list({result})"
    if expected is None:
        return [*lines, f"with pytest.raises({fault.expected.errors[0]}):", f"    {result}"]
    if function.changes:
        lines.append("result = " * (-1 in function.changes) + result)
        parts = [names.get(index, "result") for index in function.changes]
        result = parts[0] if len(parts) == 1 else f"({', '.join(parts)})"
    texts = [re.sub(r"^iter\((.*)\)$", r"\1", spell(value)) for value in fault.allowed or [expected]]
    if fault.allowed:
        return [*lines, f"assert {result} in [{', '.join(texts)}]"]
    flat = expected.count("[") == expected.count('["float"') + (expected.kind in ("list", "tuple"))
    if expected.kind == "array" or (expected.inexact and flat):
        texts[0] = f"pytest.approx({texts[0]}" + ", nan_ok=True" * ("nan" in expected) + ")"
    return [*lines, f"assert {result} {'is' if expected.kind in ('bool', 'NoneType') else '=='} {texts[0]}"]


def _test(function: Function, module: str, lines: list[str]) -> str | None:
    text = "\n".join([f"def test_{function.node.name.strip('_')}():", *(f"    {line}" for line in lines)])
    if len(text) > TEST_CHARS or (tree := try_parse(text)) is None:
        return None
    used = used_names(tree)
    libraries = [name for name in _LIBRARIES if name in used and (f"{name}." in text)]
    own = sorted(used & function.module.bindings.keys() - set(libraries))
    imports = [*(f"import {name}" for name in libraries), f"from {module_name(module)} import {', '.join(own)}"]
    return "\n".join([*imports, "", "", text, ""])


def cite_fault(function: Function, module: str, fault: Fault) -> Counterexample:
    expected = outcome_text(function, fault.expected)
    if fault.allowed:
        expected = brief("returns one of " + ", ".join(map(spell, fault.allowed)))
    elif fault.expected.errors:
        expected = f"raises {fault.expected.errors[0]}"
    return Counterexample(
        call=brief(call_text(function, fault.call)),
        actual=outcome_text(function, fault.actual),
        expected=expected,
        test=_test(function, module, _assertion(function, fault)),
    )


def cite_miss(function: Function, module: str, miss: Miss) -> Counterexample:
    example, outcome = miss.example, miss.outcome
    lines = []
    if example.arguments and example.raises:
        lines = [f"with pytest.raises({example.raises}):", f"    {example.source}"]
    elif example.arguments and example.expected:
        lines = [f"assert {example.source} == {example.expected}"]
    shown = f"gives {spell(outcome.value) if outcome.value else outcome.text.strip()}"
    return Counterexample(
        call=brief(example.source),
        actual=outcome_text(function, outcome) if outcome.errors else brief(shown),
        expected=brief(f"raises {example.raises}" if example.raises else f"gives {example.expected or example.want}"),
        test=_test(function, module, lines) if lines else None,
    )
