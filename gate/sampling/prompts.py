"""What the model is asked. Each prompt opens with a constant part, which providers' prefix caches can reuse."""

from dataclasses import dataclass

from gate.sandbox.outcome import OUTSIDE_SPECIFICATION
from gate.source import docstrings
from gate.source.functions import Function


@dataclass(frozen=True)
class Prompt:
    """`function` and `purpose` label the prompt; the model sees `system` and `user`."""

    function: str
    purpose: str
    system: str
    user: str
    for_witness: bool = False
    cached: bool = True


@dataclass(frozen=True)
class Brief:
    """All that a model may know of a function. `state` tells the samples of a method how its object is kept."""

    function: Function
    specification: str
    definitions: str
    state: str = ""

    def prompt(self, purpose: str, system: str, request: str, *, for_witness: bool = False) -> Prompt:
        parts = [f"Already defined:\n```python\n{self.definitions}\n```"] if self.definitions else []
        owner = self.function.name.rpartition(".")[0]
        title = f"The function, a method of {owner}:" if owner else "The function:"
        parts += [f"{title}\n```python\n{self.specification}\n```", request]
        return Prompt(self.function.name, purpose, system, "\n\n".join(parts), for_witness)


PLAIN_CODE = (
    "Reply with one ```python block and nothing else. Import what you use. "
    "No docstring, no comments, no printing, no tests, no example calls."
)

CANDIDATE = f"""\
You implement a Python function from its documentation. Keep its name and parameters.
Raise ValueError only for an argument that breaks a condition written in the documentation. Add no condition of your
own and no type check: empty, zero and negative arguments are allowed unless the documentation rules them out.
{PLAIN_CODE}"""

INPUTS = """\
You choose test inputs for a Python function from its documentation.
Reply with one ```python block of 18 different calls, one to a line: no results, no variables, no loops, no comments.
Give 8 very small calls, 5 of medium size, and 5 at the boundaries that the documentation names or implies.
Every call must be one that the documentation allows. Between them they must reach every kind of result."""

PLAN = """\
You classify a Python function from its documentation. Reply with one JSON object and nothing else. Its keys:
"several_answers": false, unless the documentation says that any one of several different results will do.
"parameter": the name of the parameter that is easiest to work out from the result and the other parameters.
"one_to_one": true only if the result and the other parameters always determine that parameter.
"ending": if that parameter is a list or string and only its last few items can be worked out, how many; else 0.
"length": the name of a parameter that only gives the length of another, or null.
"itemwise": true only if it maps a list to a list of the same length, each result depending on one item alone.
"optimisation": true if it searches for the best among many possible solutions.
For example, for `product(factors)`, "Return the product of the factors":
{"several_answers": false, "parameter": "factors", "one_to_one": false, "ending": 1, "length": null, \
"itemwise": false, "optimisation": false}"""

_SETS = "Only if the list would be endless or huge, return the pair (False, values) with its 200 smallest values."
_BACKWARDS = """\
Undo the function's steps, starting from the result. Do not call or rewrite the function, and do not search: use a
different algorithm. Use every part of the result, and handle each form it can take, including a "no answer" value."""

INVERSE_SET = f"""\
You write the inverse of a documented Python function: it takes a result and lists the arguments that give it.
{_BACKWARDS}
Return a list: often of one value, and empty if no allowed argument gives the result. {_SETS}
For example, for `price(boxes, fee)`, "Return 7 for each box, plus the fee":
```python
def solve_for_boxes(result: int, fee: int) -> list[int]:
    boxes, left_over = divmod(result - fee, 7)
    return [] if left_over else [boxes]
```
{PLAIN_CODE}"""

INVERSE_ONE = f"""\
You write the inverse of a documented Python function: it takes a result and returns the one argument that gives it.
{_BACKWARDS}
Raise ValueError if no allowed argument gives exactly that result.
For example, for `price(boxes, fee)`, "Return 7 for each box, plus the fee":
```python
def recover_boxes(result: int, fee: int) -> int:
    if (result - fee) % 7 != 0:
        raise ValueError("no such price")
    return (result - fee) // 7
```
{PLAIN_CODE}"""

ENUMERATOR = f"""\
The documentation of a Python function accepts several results. You write a function that lists all of them.
Return a list of every acceptable result and nothing else.
Where the documentation prescribes a value for "no answer", list that value.
If an argument breaks a condition that the documentation states, raise ValueError. Do not call the original function.
{_SETS}
{PLAIN_CODE}"""

CONSTRUCTION = f"""\
You build examples for a documented Python function backwards: choose a result first, then construct arguments that
must give it. Write a generator that yields 20 to 60 pairs `(result, arguments)`, from small loops over chosen parts.
Do not call or rewrite the function, and never work a result out from the arguments.
Cover every kind of result and every sentence of the documentation. For a yes-or-no result, build inputs that must be
accepted, and for each condition near misses that break it alone, by the smallest margin.
Use only calls that the documentation allows and decides beyond doubt, and no lambda.
For example, for `fits(width, limit)`, "Whether width >= 1 is at most limit":
```python
def build_cases():
    for width in (1, 2, 10, 75):
        for spare in (0, 1, 30):
            yield True, (width, width + spare)
        yield False, (width, width - 1)
```
{PLAIN_CODE}"""


def candidate(brief: Brief) -> Prompt:
    request = f"Implement {brief.function.node.name}."
    if "ValueError" in docstrings.documented_exceptions(brief.function.docstring):
        request += (
            " Raise the documented exceptions where the documentation says. For any other argument that it rules out,"
            f' raise ValueError("{OUTSIDE_SPECIFICATION}").'
        )
    return brief.prompt("candidate", CANDIDATE, f"{brief.state}\n\n{request}".strip())


def call_form(function: Function) -> str:
    names = [parameter.name for parameter in function.parameters]
    if function.takes_instance:
        names[0] = f"{function.parameters[0].annotation}(...)"
    return function.called_with(names)


def inputs(brief: Brief) -> Prompt:
    function = brief.function
    request = f"Write the calls, in the form {call_form(function)} with literal values."
    if docstrings.documented_exceptions(function.docstring):
        request += " Add one call for each way to get a documented exception."
    return brief.prompt("inputs", INPUTS, request)


def plan(brief: Brief) -> Prompt:
    names = ", ".join(parameter.name for parameter in brief.function.parameters)
    return brief.prompt("plan", PLAN, f"Classify it. Its parameters are: {names}.")
