"""One step of TNR+."""

from dataclasses import dataclass, replace

import numpy as np

from ._bias import cylinder_changes
from ._block import Block, Ring
from ._cylinder import torus_trace
from ._search import RingSearch
from ._settings import FlowSettings

_HARMLESS_CHANGE = 3e-5


@dataclass(frozen=True, eq=False, repr=False)
class Step:
    """A block of the flow and the ring fitted to it.

    Attributes
    ----------
    index, sites
        The step's number from 0, and how many of the model's sites its block stands for.
    log_scale
        The true block is ``exp(sites * log_scale)`` times `block`, whose corners have unit norm.
    error, converged, iterations
        One minus the squared overlap of ring and block, and whether the fit had stopped improving.
    bias
        By how much the fit lowered log Z per block, measured on a cylinder two blocks round. The first five
        steps weigh most, so they use three blocks if bonds have at most twelve states.
    bias_spread
        The difference between the two cylinders where both were measured, and otherwise zero.
    defect
        How much the fit changed the ratio of the narrower cylinder's two largest eigenvalues.
    """

    index: int
    sites: int
    log_scale: float
    block: Block
    ring: Ring
    error: float
    converged: bool
    iterations: int
    bias: float
    bias_spread: float
    defect: float

    @property
    def torus_log_z_per_site(self) -> float:
        """log Z per site on the torus that this step's block covers."""
        with np.errstate(divide="ignore"):
            return self.log_scale + float(np.log(torus_trace(self.block))) / self.sites

    @property
    def change(self) -> float:
        """All that the fit was seen to change."""
        return abs(self.bias) + self.bias_spread + self.defect

    def next_block(self) -> Block:
        return self.ring.next_block(turn=self.index % 2 == 1)

    def __repr__(self) -> str:
        state = "converged" if self.converged else "still improving"
        return f"Step({self.index}: {self.sites} sites, D={self.block.bond_dim}, fit error {self.error:.1e}, {state})"


def normalized(block: Block) -> tuple[Block, float]:
    """The block with corners of unit norm, and the logarithm of the factor taken out of the whole block."""
    norms = np.array([np.linalg.norm(corner) for corner in block.distinct])
    if not norms.all():
        raise ValueError("no configuration of these weights fits on a large torus, so log Z is not defined")
    corners = [corner / norm for corner, norm in zip(block.distinct, norms, strict=True)]
    corners = [np.where(corner < 1e-60, 0.0, corner) for corner in corners]
    return Block.repeating(corners, block.symmetry), 4 * float(np.log(norms).mean())


def rg_step(
    block: Block, index: int, sites: int, log_scale: float, settings: FlowSettings, earlier: Step | None
) -> Step:
    """Coarse-grain by a factor √2, keeping every tensor nonnegative. `earlier` is the step two before."""
    block, log_norm = normalized(block)
    rng = np.random.default_rng([settings.seed, index])

    def attempt(metric_exponent: float) -> Step:
        search = RingSearch(block, replace(settings, metric_exponent=metric_exponent), rng)
        fit = search.best()
        if settings.penalty and earlier:
            fit = search.tied_to(fit, earlier.ring, turn=index % 2 == 1)
        report = fit.error, fit.converged, fit.iterations, *cylinder_changes(block, fit.ring, index)
        return Step(index, sites, log_scale + log_norm / sites, block, fit.ring, *report)

    step = attempt(settings.metric_exponent)
    # A change far beyond the fit error means that the metric hid states that matter, as in frustrated cells.
    if settings.metric_exponent and step.change > max(20 * np.sqrt(step.error), _HARMLESS_CHANGE):
        step = min(step, attempt(settings.metric_exponent / 4), key=lambda option: option.change)
    return step
