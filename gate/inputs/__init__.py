"""Derives further inputs from the given ones, and says how far each can be trusted."""

from gate.inputs.derive import Deriver, constants_in
from gate.inputs.habits import as_tree, size_of
from gate.inputs.mutate import number_of, places, probes, replaced, smaller, tidy, with_number
from gate.inputs.vetting import Input, Vetting

__all__ = [
    "Deriver",
    "Input",
    "Vetting",
    "as_tree",
    "constants_in",
    "number_of",
    "places",
    "probes",
    "replaced",
    "size_of",
    "smaller",
    "tidy",
    "with_number",
]
