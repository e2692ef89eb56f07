"""A value with its error."""

from typing import NamedTuple


class Estimate(NamedTuple):
    """`error` is an estimate of the absolute one, and no bound."""

    value: float
    error: float
