"""Functions whose input is something other than one value for each parameter."""

import ast
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from gate.sandbox.job import Shape
from gate.source.functions import Function, Parameter
from gate.source.module import Definition


@dataclass(frozen=True, eq=False)
class Packed(Function):
    """A function with `*args` or `**kwargs`. In an input they are a list and a dict."""

    shape = "packed"

    @cached_property
    def parameters(self) -> list[Parameter]:
        arguments, plain = self.node.args, Function(self.module, self.node, self.owners).parameters
        count = len(plain) - len(arguments.kwonlyargs)
        rest = [_packed(arguments.vararg, "list[{}]", "[]")] if arguments.vararg else []
        named = [_packed(arguments.kwarg, "dict[str, {}]", "{}")] if arguments.kwarg else []
        return [*plain[:count], *rest, *plain[count:], *named]

    def called_with(self, arguments: Sequence[str]) -> str:
        node = self.node.args
        prefixes = {argument.arg: f"{argument.arg}=" for argument in node.kwonlyargs}
        prefixes |= {argument.arg: stars for argument, stars in ((node.vararg, "*"), (node.kwarg, "**")) if argument}
        pairs = zip(self.parameters, arguments, strict=False)
        return super().called_with([prefixes.get(parameter.name, "") + text for parameter, text in pairs])


def _packed(argument: ast.arg, container: str, default: str) -> Parameter:
    annotation = container.format(ast.unparse(argument.annotation)) if argument.annotation else container[:4]
    return Parameter(argument.arg, annotation, default)


@dataclass(frozen=True, eq=False)
class Traced(Function):
    """A method of an ordinary class. Its one input is a trace, and its result is what the trace's last step gives."""

    shape = "traced"

    @property
    def method(self) -> Function:
        return Function(self.module, self.node, self.owners)

    @cached_property
    def parameters(self) -> list[Parameter]:
        return [Parameter("trace")]

    @property
    def returns(self) -> str:
        return ""

    @cached_property
    def changes(self) -> tuple[int, ...]:
        return ()

    @cached_property
    def is_generator(self) -> bool:
        return False

    @property
    def is_async(self) -> bool:
        return False

    @property
    def documentation(self) -> str:
        """A trace calls other methods too, so their docstrings and the class's count."""
        owner = self.owners[-1]
        documented = [owner, *(node for node in owner.body if isinstance(node, Definition))]
        return "\n".join(ast.get_docstring(node) or "" for node in documented)

    def called_with(self, arguments: Sequence[str]) -> str:
        return "".join(arguments)


def shaped(function: Function, shape: Shape | None) -> Function:
    kind = {"packed": Packed, "traced": Traced, None: Function}[shape]
    return kind(function.module, function.node, function.owners)
