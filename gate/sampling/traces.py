"""What is asked about a method of an ordinary class, whose inputs are traces, and how the replies are read."""

import ast
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gate.case import Invert, Step, Traits
from gate.sampling import prompts, replies
from gate.sampling.plan import Plan
from gate.sampling.problems import CONSTRUCTION_ENTRY, Problem, Signature, Slot
from gate.sampling.prompts import Brief, Prompt
from gate.source.functions import Function, functions_of, variable_for
from gate.source.module import joined
from gate.source.shapes import shaped

MAX_TRACES = 90
SHOWN_STATES = 4
_STATE_CHARS = 400

_FORM = """\
A trace is a few Python statements, one to a line: the first builds the object, the next ones call its public methods
with literal arguments, and the last is an expression that looks at it. No loops, no asserts, no private attributes.
Put a call that is meant to raise under `with contextlib.suppress(Exception):`, unless it is the last."""

TRACES = f"""\
You choose tests for one method of a Python class, from the documentation.
{_FORM}
Reply with one ```python block of 12 traces of 2 to 8 statements, with a blank line between them, and no comments.
Each calls the method, and then makes the calls that would show what it did to the object, however indirectly. Use only
calls that the documentation allows. Between them, reach every sentence and every boundary of the method's docstring."""

CONSTRUCTION = f"""\
You build examples for one method of a documented Python class backwards: choose what is observed at the end first, then
construct a history that must lead to it. Write a generator that yields 20 to 60 pairs `(result, trace)`, from small
loops over chosen parts. `trace` is a string, and `result` is the value of its last line.
{_FORM}
Do not use or rewrite the class, and never work a result out by simulating it. Cover every sentence of the method's
docstring, what it returns and what later calls show. Use only traces that the documentation decides beyond doubt.
For example, for `Counter.add(n)`, "Add n to the total":
```python
def build_cases():
    for total in (0, 5, 12):
        for first in (0, 3):
            yield total, f"c = Counter()\\nc.add({{first}})\\nc.add({{total - first}})\\nc.total()"
```
{prompts.PLAIN_CODE}"""


def _naming(function: Function) -> str:
    return f"Call the object `{variable_for(function)}`, and pass arguments by position where you can."


def inputs(brief: Brief) -> Prompt:
    return brief.prompt("inputs", TRACES, f"Write the traces. {_naming(brief.function)}")


def _looks(function: Function) -> list[str]:
    """Expressions that show the object and take no argument."""
    variable = variable_for(function)
    methods = [other for other in functions_of(function.module) if other.owners == function.owners]
    found = [f"len({variable})"] if any(other.node.name == "__len__" for other in methods) else []
    for method in methods:
        if (
            method.takes_instance
            and len(method.parameters) == 1
            and method.node.name[0] != "_"
            and method.returns != "None"
        ):
            found.append(method.called_with([variable]))
    return found[:6]


def read(reply: str, function: Function, *, expanded: bool = True) -> list[str]:
    """The traces in a reply. If `expanded`, also each of their beginnings, and each with another look at its end."""
    whole = [statements for statements in replies.scripts(reply) if isinstance(statements[0], ast.Assign)]
    found = [joined(statements) for statements in whole if isinstance(statements[-1], ast.Expr)]
    name = function.node.name
    for statements in whole if expanded else ():
        uses = [
            index for index, line in enumerate(statements) if name.startswith("__") or f".{name}" in ast.unparse(line)
        ]
        ends = range(uses[0] if uses else len(statements), len(statements))
        found += [joined(statements[: end + 1]) for end in ends if isinstance(statements[end], ast.Expr)]
    for look in _looks(function) if expanded else ():
        found += [joined([*statements, look]) for statements in whole]
    return list(dict.fromkeys(found))[:MAX_TRACES]


def state_notes(function: Function, traces: Sequence[str], show: Callable[[Sequence[str]], list[str | None]]) -> str:
    """How the object keeps its state, from runs of the other methods. A sample needs it, and it is no code."""
    variable, beginnings = variable_for(function), []
    for statements in (found for trace in traces for found in replies.scripts(trace)):
        others = [line for line in statements if f".{function.node.name}" not in ast.unparse(line)]
        beginnings += [joined(others[:1]), joined(others[:5])]
    ordered = sorted(set(beginnings), key=lambda text: (len(text), text))
    chosen = [*ordered[:1], *ordered[:0:-3][: SHOWN_STATES - 1]]
    states = show(
        [f"{text}\n{{name: getattr({variable}, name) for name in {_NAMES.format(variable)}}}" for text in chosen]
    )
    lines = [
        f"After `{text}`, its attributes are {re.sub(r' at 0x[0-9a-f]+', '', state.splitlines()[-1])[:_STATE_CHARS]}"
        for text, state in zip(chosen, states, strict=True)
        if state
    ]
    return "\n".join(
        ["The method goes into the real class, and must keep the object's state in the same form.", *lines]
    )


_NAMES = "(vars({0}) if hasattr({0}, '__dict__') else {0}.__slots__)"


@dataclass(frozen=True)
class _Construction(Problem):
    def inverse(self, brief: Brief) -> Prompt:
        request = f"Write `def {CONSTRUCTION_ENTRY}()`. {_naming(brief.function)}"
        return brief.prompt(CONSTRUCTION_ENTRY, CONSTRUCTION, request, for_witness=True)


@dataclass(frozen=True)
class _LastCall(Problem):
    """An argument of the trace's last call, from the history and what the call returned."""

    def _gives(self, function: Function, substitutes: dict[str, str] | None = None) -> str:
        call = shaped(function, None).called_with([variable_for(function), *(s.name for s in self.signature.slots[1:])])
        return (
            f"{call} == {self._output()}, on the object that `history` leaves. That is a list with a tuple for each "
            f"earlier call, its name and then its arguments, the first being `({function.owners[-1].name!r}, ...)`"
        )


def plan(function: Function) -> Plan:
    """A construction sees what the method does to its object too, so it goes first."""
    problems: list[Problem] = [_Construction("fwd-gen", Signature.of(function), Invert(param=None))]
    method = shaped(function, None)
    node, parameters = method.node.args, method.parameters[1:]
    if parameters and method.returns not in ("None", "bool") and not (node.kwonlyargs or node.vararg or node.kwarg):
        template = method.called_with([variable_for(function), *(f"_{index}" for index in range(len(parameters)))])
        slots = (Slot("history", "list[tuple]"), *(Slot(each.name, each.annotation) for each in parameters))
        signature = Signature(slots, method.returns, (), steps=(Step(op="last-call", template=template),))
        numbers = [index for index, slot in enumerate(slots) if slot.annotation in ("int", "float")]
        problems.append(_LastCall("fwd-sinv", signature, Invert(param=numbers[0] if numbers else 1)))
    return Plan(Traits(), problems)
