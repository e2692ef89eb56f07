"""A value with its error, and a finding about the phase."""

from dataclasses import dataclass
from typing import NamedTuple


class Estimate(NamedTuple):
    """`error` is an estimate of the absolute one, and no bound."""

    value: float
    error: float


@dataclass(frozen=True)
class Phase:
    """A verdict on a model.

    Attributes
    ----------
    kind
        ``"critical"``, ``"gapped"`` or ``"undecided"``.
    reason
        The evidence, and for an undecided flow the remedy.
    ground_states
        Their number if the model is gapped and the flow can be sure of it, and otherwise None.
    plateau
        The steps over which a critical flow's spectrum stands still.
    """

    kind: str
    reason: str
    ground_states: int | None = None
    plateau: tuple[int, ...] = ()

    def __str__(self) -> str:
        return f"{self.kind}: {self.reason}"
