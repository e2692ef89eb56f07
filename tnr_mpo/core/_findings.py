"""A value with its error, and a finding about the phase."""

from dataclasses import dataclass
from typing import NamedTuple


class Estimate(NamedTuple):
    """`error` is an estimate of the absolute one, and no bound."""

    value: float
    error: float


@dataclass(frozen=True)
class Order:
    """What tells a gapped phase from others, as far as the symmetries that were found can show.

    Attributes
    ----------
    broken
        The symmetries of a site, and time reversal, that a ground state breaks.
    period
        After how many sites of a chain, or tensors of a lattice model, a ground state repeats.
    parameter, value
        The local operator that differs most between the ground states, and its amplitude in one of them. For a lattice
        model, and where no named operator differs, the name is empty.
    protected_by, trivial_under
        The unbroken symmetries, or pairs of them, that act on the Schmidt states with a sign or phase that no product
        state has, and those that were seen not to.
    unexplained
        There are several ground states, which none of the symmetries that were found relates.
    """

    broken: tuple[str, ...] = ()
    period: int = 1
    parameter: str = ""
    value: float = 0.0
    protected_by: tuple[str, ...] = ()
    trivial_under: tuple[str, ...] = ()
    unexplained: bool = False

    @property
    def is_ordered(self) -> bool:
        return bool(self.broken) or self.period > 1

    def is_like(self, other: "Order") -> bool:
        """Whether nothing that was measured tells the two phases apart."""
        names = "broken", "period", "protected_by", "unexplained"
        return all(getattr(self, name) == getattr(other, name) for name in names)

    def with_several_states(self) -> "Order":
        """For a phase in which another method has found several ground states."""
        return self if self.is_ordered else Order(unexplained=True)

    def __str__(self) -> str:
        if self.unexplained:
            return "several ground states, which no symmetry that was found relates"
        parts = []
        if self.is_ordered:
            broken = [*self.broken, f"translation, with period {self.period}"] if self.period > 1 else self.broken
            parts.append(f"ordered, breaking {', '.join(broken)}")
        if self.parameter:
            parts.append(f"the order parameter is {self.parameter} = {self.value:.4g}")
        if self.protected_by:
            parts.append(f"topological like Haldane's phase, protected by {', and by '.join(self.protected_by)}")
        if not parts:
            parts.append("no symmetry that was found is broken")
            if self.trivial_under:
                parts.append(f"trivial under {', and under '.join(self.trivial_under)}")
        return "; ".join(parts)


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
    order
        Which gapped phase it is, from the ground state of the infinite row.
    """

    kind: str
    reason: str
    ground_states: int | None = None
    plateau: tuple[int, ...] = ()
    order: Order | None = None

    def __str__(self) -> str:
        return f"{self.kind}: {self.reason}"
