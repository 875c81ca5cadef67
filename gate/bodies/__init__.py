"""Judges a written body: calls, then disputes, then rulings, then a verdict.

`search.py` finds the disputes, and `examiner.py` adds what the witnesses say to make an `Examination`. `verdict.py`
turns that and the rulings into a verdict.
"""

from gate.bodies.judging import BodyJudge, Wanted
from gate.bodies.mends import Mended, read_mend

__all__ = ["BodyJudge", "Mended", "Wanted", "read_mend"]
