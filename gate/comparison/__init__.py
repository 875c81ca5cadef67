"""Runs a function as the base has it and as the change has it, and finds the plainest call on which they differ.

It needs no docstring and no model. A call is a *script*: a few statements as text, run in the module's namespace, of
which the last is looked at. Start at `versions.py`.
"""

from gate.comparison.scripts import Script
from gate.comparison.search import Search
from gate.comparison.versions import as_scripts, changed_calls, compare, replayed

__all__ = ["Script", "Search", "as_scripts", "changed_calls", "compare", "replayed"]
