"""Finds the class of samples and witnesses that agree over all views, and chooses the sample to suggest.

`run_samples`, then `find_agreement`, then `choose`.
"""

from gate.selection.agreement import Agreement, find_agreement
from gate.selection.choice import Doubt, choose, conflict, is_telling, repeats
from gate.selection.consensus import Support, classes, leader_of
from gate.selection.counts import evidence, suggestion
from gate.selection.diagnosis import diagnose, split
from gate.selection.runs import Runs, run_samples

__all__ = [
    "Agreement",
    "Doubt",
    "Runs",
    "Support",
    "choose",
    "classes",
    "conflict",
    "diagnose",
    "evidence",
    "find_agreement",
    "is_telling",
    "leader_of",
    "repeats",
    "run_samples",
    "split",
    "suggestion",
]
