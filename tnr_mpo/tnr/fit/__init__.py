"""From one block to one loop."""

from ._bond_choice import Cut
from ._curvature import Curvature
from ._fit import LoopFit, balance_weight
from ._halves import cut_corners
from ._matching import nearest_gauges
from ._search import LoopSearch
from ._settings import FlowSettings
from ._target import Target

__all__ = [
    "Curvature",
    "Cut",
    "FlowSettings",
    "LoopFit",
    "LoopSearch",
    "Target",
    "balance_weight",
    "cut_corners",
    "nearest_gauges",
]
