"""What each method has found, as plain data, and the one answer that they give together."""

from ._combine import combine
from ._evidence import LOG_Z, VELOCITY, Answer, Evidence, Measurement
from ._methods import by_method, of_spectra, verdict_of_rings

__all__ = [
    "by_method",
    "of_spectra",
    "verdict_of_rings",
    "Answer",
    "Evidence",
    "LOG_Z",
    "Measurement",
    "VELOCITY",
    "combine",
]
