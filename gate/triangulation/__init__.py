"""The paper's properties: which programs agree with which witnesses, in one view. Start at `check.py`."""

from gate.triangulation.check import check_body, check_further, check_samples, shows_itself_blind
from gate.triangulation.construction import Construction
from gate.triangulation.lens import Lens, spread
from gate.triangulation.levers import Levers
from gate.triangulation.logic import Truth, forall, special, tolerated
from gate.triangulation.pairs import Pairs, Row
from gate.triangulation.properties import outputs
from gate.triangulation.views import LoadedView

__all__ = [
    "Construction",
    "Lens",
    "Levers",
    "LoadedView",
    "Pairs",
    "Row",
    "Truth",
    "check_body",
    "check_further",
    "check_samples",
    "forall",
    "outputs",
    "shows_itself_blind",
    "special",
    "spread",
    "tolerated",
]
