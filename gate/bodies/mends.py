"""Turns a model's fix of a refuted body into an edit, and into a case of its own to be judged like any other."""

from dataclasses import dataclass

from gate.case import Case, Mend
from gate.running import Workbench
from gate.source import samples, splice
from gate.source.splice import Edit


@dataclass(frozen=True)
class Mended:
    """`edit` holds only the lines that change. After it, `code` is the function and `source` the module."""

    edit: Edit
    code: str
    source: str

    def case(self, original: Case, mend: Mend) -> Case:
        own = {"rulings": mend.rulings, "challenges": mend.challenges, "changed_calls": mend.changed_calls}
        return original.model_copy(update={**own, "source": self.source, "mend": None, "change_call": None})


def read_mend(bench: Workbench, code: str) -> Mended | None:
    """`None` if the reply holds no body, changes nothing, or does more than compute."""
    function = bench.function
    spliced = samples.as_body(code, function)
    if spliced is None or bench.effects_of(spliced.node) is not None:
        return None
    edit = splice.narrowed(spliced.edit, function.module.lines)
    return Mended(edit, spliced.code, edit.apply(function.module.text)) if edit else None
