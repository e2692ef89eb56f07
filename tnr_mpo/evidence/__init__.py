"""What each method has found, as plain data, and the one answer that they give together."""

from ._combine import combine
from ._evidence import LOG_Z, VELOCITY, Answer, Evidence, Measurement, by_method

__all__ = ["Answer", "Evidence", "LOG_Z", "Measurement", "VELOCITY", "by_method", "combine"]
