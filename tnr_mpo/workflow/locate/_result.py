"""What a search returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...core import Array, ConformalData, Estimate, Order, Sealed, Shown, flagged, public_fields
from ...report.internal import plain

_KINDS = {
    "continuous": "A continuous transition",
    "drifting": "A transition that is weakly first order, or has logarithmic corrections,",
    "undecided": "A transition of undecided order",
    "first order": "A first order transition",
    "BKT": "A BKT transition",
}


_SOURCES = {
    "rings": "exact rings",
    "twisted rings": "exact rings with a twist",
    "order parameter": "the order parameter on the infinite row",
    "boundary": "the kink of log Z",
}


class NoTransitionError(ValueError):
    """No transition was found in the interval.

    `kind` is ``"crossover"`` if a gap dips at `near` and stays open, ``"none"`` if the gap is open throughout or the
    transition lies outside, at `near`, and ``"undecided"`` if the search could not tell.
    """

    def __init__(self, message: str, kind: str = "none", near: float | None = None) -> None:
        super().__init__(message)
        self.kind, self.near = kind, near


def _summary(result: Any) -> dict[str, Any]:
    values = {key: value for key, value in vars(result).items() if key != "curves"}
    return dict(plain(values | {"cft": result.cft and public_fields(result.cft)}))


@dataclass(frozen=True, repr=False)
class CriticalPoint(Sealed, Shown):
    """A transition of a family with one parameter.

    Attributes
    ----------
    value, error
        The error covers the finite sizes and, for a flow, the effect of D. `bracket` is ``value ± error``, cut to the
        `width` that was asked for.
    kind
        ``"continuous"``, ``"first order"`` or ``"BKT"``. It is ``"drifting"`` if the conformal data are, and
        ``"undecided"`` if there are none and no jump was seen.
    ground_states
        Those at the interval's two ends; None for an end that is not known to be gapped.
    converged
        False if the error covers the whole interval, if exact rings and flows contradict each other, or if a
        run at a continuous transition does not find it critical.
    source, bond_dim, flows
        What gave the value, the flows' D, and their number. That is ``"rings"``, ``"twisted rings"``, a ``"flow"``, the
        ``"order parameter"`` on the infinite row, or the kink of log Z on the ``"boundary"``.
    cft
        The conformal data at the point; None at a first-order one.
    curves
        For a figure: by name, rows of a parameter and a level. The transition is where they cross or dip.
    phases
        The `Order` at each end; None for one that is not known to be gapped.
    exponents
        ``"nu"``, ``"beta"`` and ``"eta"``, each with its error, if the order parameter gave them.
    """

    value: float
    bracket: tuple[float, float]
    ground_states: tuple[int | None, int | None]
    converged: bool
    flows: int
    error: float = float("nan")
    kind: str = "continuous"
    source: str = "flow"
    bond_dim: int | None = None
    cft: ConformalData | None = field(default=None, compare=False)
    curves: Mapping[str, Array] = field(default_factory=dict, compare=False)
    phases: tuple[Order | None, Order | None] = (None, None)
    exponents: Mapping[str, Estimate] = field(default_factory=dict, compare=False)

    def summary(self) -> dict[str, Any]:
        """As plain JSON values."""
        return _summary(self) | {"phases": plain([order and vars(order) for order in self.phases])}

    def __repr__(self) -> str:
        source = _SOURCES.get(self.source, f"flows at D={self.bond_dim}")
        title = f"{_KINDS[self.kind]} at {self.value:.10g} +/- {self.error:.0e}, from {source}"
        ends = " and ".join("unknown" if count is None else str(count) for count in self.ground_states)
        lines = [flagged(title, self.converged), f"Ground states at the ends: {ends}"]
        lines += [f"{side}: {order}" for side, order in zip(("Below", "Above"), self.phases, strict=True) if order]
        if self.exponents:
            lines.append(", ".join(f"{name} = {x:.3f} +/- {error:.0e}" for name, (x, error) in self.exponents.items()))
        return "\n".join([*lines, repr(self.cft)] if self.cft else lines)


@dataclass(frozen=True, eq=False, repr=False)
class TricriticalPoint(Sealed):
    """Where two levels stand still at once. `value` and `error` have one entry for each parameter.

    The errors go together, along the line of transitions. The other fields are as in `CriticalPoint`.
    """

    value: tuple[float, float]
    error: tuple[float, float]
    converged: bool
    cft: ConformalData | None
    curves: Mapping[str, Array]

    def summary(self) -> dict[str, Any]:
        """As plain JSON values."""
        return _summary(self) | {"kind": "tricritical"}

    def __repr__(self) -> str:
        place = ", ".join(f"{x:.8g} +/- {error:.0e}" for x, error in zip(self.value, self.error, strict=True))
        title = flagged(f"A tricritical point at {place}, from exact rings", self.converged)
        return f"{title}\n{self.cft!r}" if self.cft else title
