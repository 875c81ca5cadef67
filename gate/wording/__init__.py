"""Writes calls, results and counterexamples as a person would."""

from gate.wording.citing import brief, call_text, cite_miss, outcome_text, side_by_side, test_of
from gate.wording.differences import contrast, cut

__all__ = ["brief", "call_text", "cite_miss", "contrast", "cut", "outcome_text", "side_by_side", "test_of"]
