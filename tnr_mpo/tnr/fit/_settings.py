"""The settings of a flow."""

from dataclasses import dataclass, fields
from typing import Any

from ...core import require_boolean, require_choice, require_integer, require_real

ANSATZE = ("auto", "general", "rotation", "mirror")
SOLVERS = ("lbfgs", "sweep", "none")


@dataclass(frozen=True)
class FlowSettings:
    """The options of `coarse_grain`.

    Attributes
    ----------
    bond_dim
        The largest number of states on a bond, D.
    steps
        Each step doubles the area, so the flow ends at ``4 * 2**steps`` tensors.
    seed
        Seeds the NMF starts. Step s draws from ``(seed, s)``, so a resumed flow repeats an unbroken one.
    ansatz
        The lattice symmetry to impose: ``"auto"`` takes all that the tensor has, ``"general"`` none, and
        ``"rotation"`` or ``"mirror"`` raise an error if the tensor lacks it.
    internal_symmetry
        Whether to detect and impose permutation symmetries and conservation laws.
    solver
        ``"lbfgs"``, the paper's ``"sweep"`` of projected conjugate gradients (which imposes no
        symmetry and does not look ahead), or ``"none"`` for plain nonnegative TRG.
    max_iterations, tolerance
        A loop fit stops after so many iterations, or once its cost falls by less than this share in thirty.
        A fine fit, of ten states or more and an error near 1e-9 or below, may stop after a third of the iterations
        at twenty times this share in ten.
    metric_exponent
        γ in the weight Λ^γ of a block's outer legs; 0 is the paper's plain norm.
    look_ahead
        The weight, in the cost of a fit, of what the next step would have to cut.
    penalty
        The weight of the paper's term that pulls a loop towards the one two steps earlier.
    precision
        The weights' rounding error as a share of the largest. A symmetry that holds to this precision is
        restored. By default it is told from their digits; 0 takes them as exact.
    """

    bond_dim: int = 6
    steps: int = 30
    seed: int = 0
    ansatz: str = "auto"
    internal_symmetry: bool = True
    solver: str = "lbfgs"
    max_iterations: int = 300
    tolerance: float = 0.02
    metric_exponent: float = 0.6
    look_ahead: float = 0.1
    penalty: float = 0.0
    precision: float | None = None

    def __post_init__(self) -> None:
        for name, least in (("bond_dim", 1), ("steps", 0), ("seed", 0), ("max_iterations", 1)):
            object.__setattr__(self, name, require_integer(name, getattr(self, name), least))
        for name in ("tolerance", "metric_exponent", "look_ahead", "penalty"):
            object.__setattr__(self, name, require_real(name, getattr(self, name), 0))
        if self.precision is not None:
            object.__setattr__(self, "precision", require_real("precision", self.precision, 0))
            if self.precision > 1e-3:
                raise ValueError(f"precision is a share of the largest weight, at most 1e-3, got {self.precision:g}")
        require_choice("ansatz", self.ansatz, ANSATZE)
        require_choice("solver", self.solver, SOLVERS)
        if self.solver == "sweep" and self.ansatz in ("rotation", "mirror"):
            raise ValueError(f"solver='sweep' changes one side at a time, so it cannot keep the {self.ansatz} ansatz")
        if self.penalty and self.solver != "lbfgs":
            raise ValueError(f"the penalty needs solver='lbfgs', got {self.solver!r}")
        if self.steps > 60:
            raise ValueError(f"steps must be at most 60, where rounding has long taken over, got {self.steps}")
        object.__setattr__(self, "internal_symmetry", require_boolean("internal_symmetry", self.internal_symmetry))

    @classmethod
    def from_options(cls, **options: Any) -> "FlowSettings":
        for name in options:
            require_choice("option", name, [field.name for field in fields(cls)])
        return cls(**options)
