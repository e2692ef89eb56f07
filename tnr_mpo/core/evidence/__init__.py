"""What each method has found, as plain data, and the one answer that they give together."""

from ._combine import best_estimate, combine
from ._evidence import DENSITIES, LOG_Z, VELOCITY, Answer, Evidence, Measurement, by_method
from ._hints import GroundStateHints, KnownLevels, RingHints
from ._joining import is_finer, joined, sound_modes_answer
from ._liquid_data import LiquidData
from ._matching import CONFLICT
from ._verdict import NO_VERDICT, confirmed, needs_gap_search

__all__ = [
    "CONFLICT",
    "DENSITIES",
    "LOG_Z",
    "NO_VERDICT",
    "VELOCITY",
    "Answer",
    "Evidence",
    "GroundStateHints",
    "KnownLevels",
    "LiquidData",
    "Measurement",
    "RingHints",
    "best_estimate",
    "by_method",
    "combine",
    "confirmed",
    "is_finer",
    "joined",
    "needs_gap_search",
    "sound_modes_answer",
]
