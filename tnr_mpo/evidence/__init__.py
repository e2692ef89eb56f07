"""What each method has found, as plain data, and the one answer that they give together."""

from ._combine import best_estimate, combine
from ._evidence import DENSITIES, LOG_Z, VELOCITY, Answer, Evidence, Measurement, by_method
from ._joining import joined, sound_modes_answer
from ._matching import CONFLICT

__all__ = [
    "Answer",
    "CONFLICT",
    "DENSITIES",
    "Evidence",
    "LOG_Z",
    "Measurement",
    "VELOCITY",
    "best_estimate",
    "by_method",
    "combine",
    "joined",
    "sound_modes_answer",
]
