"""Words the transformed problems.

Each is a template around the verbatim docstring, so no constraint can be lost. No model restates it: one faulty
restatement would be shared by all witnesses, and they would no longer be independent.
"""

import ast
from collections.abc import Sequence
from dataclasses import dataclass, replace

from gate.case import Invert, Method, Step
from gate.sampling import prompts
from gate.sampling.prompts import Brief, Prompt
from gate.source.functions import Function
from gate.source.module import last_name, try_parse

ENUMERATOR_ENTRY = "all_valid_results"
CONSTRUCTION_ENTRY = "build_cases"


@dataclass(frozen=True)
class Slot:
    """A parameter of a reshaped function."""

    name: str
    annotation: str = ""

    def __str__(self) -> str:
        return f"{self.name}: {self.annotation}" if self.annotation else self.name


def type_arguments(annotation: str) -> list[str]:
    match try_parse(annotation):
        case ast.Module([ast.Expr(ast.Subscript(_, inner))]):
            return [ast.unparse(part) for part in (inner.elts if isinstance(inner, ast.Tuple) else [inner])]
    return []


def _result_type(function: Function) -> str:
    if function.changes:
        parts = [function.returns if index < 0 else function.parameters[index].annotation for index in function.changes]
        return parts[0] if len(parts) == 1 else "tuple"
    match try_parse(function.returns):
        case ast.Module([ast.Expr(node)]) if last_name(node).endswith(("Iterator", "Iterable", "Generator")):
            return "list" + "".join(f"[{item}]" for item in type_arguments(function.returns)[:1])
    return function.returns


@dataclass(frozen=True)
class Signature:
    """A function's signature after some reshaping.

    Attributes:
        arguments: The function's own arguments, as templates over the names of `slots`.
        result: The function's own result, as a template over `{}`, the reshaped one.
    """

    slots: tuple[Slot, ...]
    returns: str
    arguments: tuple[str, ...]
    result: str = "{}"
    steps: tuple[Step, ...] = ()

    @classmethod
    def of(cls, function: Function) -> "Signature":
        slots = tuple(Slot(parameter.name, parameter.annotation) for parameter in function.parameters)
        return cls(slots, _result_type(function), tuple(f"<{slot.name}>" for slot in slots))

    def _step(self, step: Step, gone: Slot, expression: str, slots: Sequence[Slot]) -> "Signature":
        arguments = tuple(argument.replace(f"<{gone.name}>", expression) for argument in self.arguments)
        return replace(self, slots=tuple(slots), arguments=arguments, steps=(*self.steps, step))

    def without_length(self, param: int, of: int) -> "Signature":
        kept = [slot for index, slot in enumerate(self.slots) if index != param]
        step = Step(op="drop-length", param=param, of=of)
        return self._step(step, self.slots[param], f"len(<{self.slots[of].name}>)", kept)

    def streamed(self) -> "Signature":
        item = Slot("item", "".join(type_arguments(self.slots[0].annotation)[:1]))
        reshaped = self._step(Step(op="stream"), self.slots[0], "[<item>]", [item])
        return replace(reshaped, returns="".join(type_arguments(self.returns)[:1]), result="[{}]")

    def unpacked(self, count: int) -> "Signature":
        whole, types = self.slots[0], type_arguments(self.slots[0].annotation)
        slots = [Slot(f"{whole.name}_{index}", types[index] if len(types) == count else "") for index in range(count)]
        return self._step(Step(op="unpack"), whole, "(" + ", ".join(f"<{slot.name}>" for slot in slots) + ")", slots)

    def call(self, function: Function, substitutes: dict[str, str] | None = None) -> str:
        """How the function itself is called, and what counts as its result."""
        arguments = list(self.arguments)
        for slot in self.slots:
            text = (substitutes or {}).get(slot.name, slot.name)
            arguments = [argument.replace(f"<{slot.name}>", text) for argument in arguments]
        call = function.called_with(arguments)
        return f"list({call})" if _result_type(function) != function.returns and not function.changes else call


@dataclass(frozen=True)
class Problem:
    """A view before it has samples."""

    method: Method
    signature: Signature
    invert: Invert

    def _output(self) -> str:
        taken = {slot.name for slot in self.signature.slots}
        return next(name for name in ("result", "output", "known_result") if name not in taken or "_" in name)

    def _gives(self, function: Function, substitutes: dict[str, str] | None = None) -> str:
        call, result = self.signature.call(function, substitutes), self.signature.result.format(self._output())
        if not function.changes:
            return f"{call} may return {result}" if self.method == "enum-sinv" else f"{call} == {result}"
        parts = ["its return value" if index < 0 else function.parameters[index].name for index in function.changes]
        return f"after {call}, {parts[0] if len(parts) == 1 else '(' + ', '.join(parts) + ')'} equals {result}"

    def inverse_entry(self) -> str:
        if self.method == "fwd-gen":
            return CONSTRUCTION_ENTRY
        index = self.invert.param
        name = "arguments" if index is None else "ending" if self.invert.suffix else self.signature.slots[index].name
        return f"recover_{name}" if self.method == "fwd-inv" else f"solve_for_{name}"

    def _construction(self, brief: Brief) -> Prompt:
        names = ", ".join(slot.name for slot in self.signature.slots)
        pair = f"({self._output()}, ({names}{',' if len(self.signature.slots) == 1 else ''}))"
        request = f"Write `def {CONSTRUCTION_ENTRY}()`.\nIt yields {pair} for which {self._gives(brief.function)}."
        return brief.prompt(CONSTRUCTION_ENTRY, prompts.CONSTRUCTION, request, for_witness=True)

    def inverse(self, brief: Brief) -> Prompt:
        if self.method == "fwd-gen":
            return self._construction(brief)
        slots, index, suffix = list(self.signature.slots), self.invert.param, self.invert.suffix
        substitutes = {}
        if index is None:
            sought, slots = Slot("tuple (" + ", ".join(slot.name for slot in slots) + ")", "tuple"), []
        elif suffix:
            whole = slots[index]
            slots[index] = Slot(f"{whole.name}_start", whole.annotation)
            substitutes = {whole.name: f"{whole.name}_start + ending"}
            size = f"the last {suffix} of {whole.name}, in the same type; all of it if it is shorter"
            sought = Slot(f"`ending` ({size})", whole.annotation)
        else:
            sought = slots.pop(index)
        one = self.method == "fwd-inv"
        returns = sought.annotation if one else f"list[{sought.annotation}]" if sought.annotation else "list"
        parameters = ", ".join(map(str, [Slot(self._output(), self.signature.returns), *slots]))
        header = f"def {self.inverse_entry()}({parameters})" + (f" -> {returns}" if returns else "")
        which = "the" if one else "a list with each"
        task = f"It returns {which} {sought.name} for which {self._gives(brief.function, substitutes)}."
        request = f"Write the inverse, `{header}`.\n{task}"
        system = prompts.INVERSE_ONE if one else prompts.INVERSE_SET
        return brief.prompt(self.inverse_entry(), system, request, for_witness=True)

    def enumerator(self, brief: Brief) -> Prompt:
        returns = f"list[{self.signature.returns}]" if self.signature.returns else "list"
        header = f"def {ENUMERATOR_ENTRY}({', '.join(map(str, self.signature.slots))}) -> {returns}"
        request = (
            f"Write `{header}`.\nIt returns a list of every {self._output()} for which {self._gives(brief.function)}."
        )
        return brief.prompt(ENUMERATOR_ENTRY, prompts.ENUMERATOR, request, for_witness=True)
