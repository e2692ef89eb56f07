"""The whole flow: from a model's tensor to log Z and a verdict."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from ...core import InputWarning, Phase, flow_bytes, one_blas_thread, require_memory, table, warn
from ...core.evidence import NO_VERDICT, KnownLevels, RingHints, confirmed, needs_gap_search
from ...models import Chain, Model
from ..fit import FlowSettings
from ..network import Block, brick_wall, square_moduli, torus_trace
from ..opening import Opening, has_real_gauge, open_flow
from ._phase import FEWEST_STEPS, degeneracy, doubts, endpoint, is_departing, judge
from ._step import EARLY_STEPS, Step, normalized, rg_step

logger = logging.getLogger("tnr_mpo.flow")

_BIAS_LEFT = 1 / 6
"""The share of a fit's bias that its correction may miss, since the cylinder is narrow."""
_ERROR_UNSEEN = 1 / 3
"""The same for the fit error, which acts at second order where no cylinder sees it."""


@lru_cache(4)
def _opened(model: Model, ansatz: str, internal: bool, precision: float | None) -> Opening:
    """The search for symmetries takes up to seconds, and each step makes a new `Flow` of the same model."""
    return open_flow(model.tensor, ansatz, internal, model.precision if precision is None else precision)


def opening_for(model: Model, settings: FlowSettings) -> Opening:
    if settings.solver == "sweep":
        return _opened(model, "general", False, settings.precision)
    return _opened(model, settings.ansatz, settings.internal_symmetry, settings.precision)


@dataclass(frozen=True, eq=False, repr=False)
class Flow:
    """The result of `coarse_grain`.

    Attributes
    ----------
    model
        The model that was coarse-grained.
    settings
        Its `FlowSettings`.
    steps
        ``steps[s]`` holds the block of ``4 * 2**s`` tensors, and the loop that was fitted to it.
    """

    model: Model
    settings: FlowSettings
    steps: tuple[Step, ...]
    _rings: RingHints = RingHints()
    _gap_search: Phase | None = None
    _known: KnownLevels | None = None

    @property
    def _opening(self) -> Opening:
        return opening_for(self.model, self.settings)

    def _next(self) -> tuple[Block, int, float]:
        """The block that follows the steps, its number of sites, and its log scale per site."""
        if self.steps:
            return self.steps[-1].next_block(), 2 * self.steps[-1].sites, self.steps[-1].log_scale
        sites = self.model.sites_per_tensor
        return self._opening.block, 4 * sites, self._opening.form.log_scale / sites

    @property
    def copies(self) -> int:
        """Of how many decoupled copies the flow follows one. They count among the ground states."""
        return self.steps[0].copies if self.steps else self._opening.copies

    @property
    def signed(self) -> bool:
        """Whether entries may be negative, because no gauge was found that makes the model's tensor nonnegative."""
        return (self.steps[0] if self.steps else self._opening).block.symmetry.signed

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was done to the weights that the user should know of."""
        # Older releases did not restore the symmetry of rounded weights, so the note may not fit a saved flow.
        notes = []
        if self._opening.note and self.symmetry == str(self._opening.block.symmetry):
            notes.append(self._opening.note)
        if self.copies > 1:
            notes.append(f"the model is {self.copies} decoupled copies, and the spectra are those of one")
        if self.signed:
            notes.append("no gauge was found in which the tensor is nonnegative, so the fits leave the signs free")
        elif np.iscomplexobj(self.model.tensor) or self.model.tensor.min() < 0:
            notes.append("the bonds were given a gauge in which the tensor is nonnegative")
        return tuple(notes)

    @cached_property
    def _end(self) -> tuple[Block, int, float]:
        block, sites, log_scale = self._next()
        block, log_norm = normalized(block)
        return block, sites, log_scale + log_norm / sites

    @property
    def torus_log_z_per_site(self) -> float:
        """log Z per site on the torus that the last loop's block covers, with no correction."""
        block, sites, log_scale = self._end
        with np.errstate(divide="ignore"):
            return log_scale + float(np.log(self.copies * abs(torus_trace(block)))) / sites

    @cached_property
    def _log_z(self) -> tuple[float, float, float]:
        """The value, its error, and the part of that which more steps would remove."""
        block, sites, log_scale = self._end
        narrow = square_moduli(block)[0]
        wide = brick_wall(block).two_largest()[0]
        # In a CFT these two cylinders hold the universal term in the ratio 2:1, so it cancels.
        bulk, unsure = 2 * np.log(wide) - np.log(narrow), abs(np.log(wide / narrow))
        # Before the first step the two can agree by chance, so their difference is no error estimate.
        unsure = unsure if self.steps else max(unsure, 1.0)
        correction = sum(step.bias / step.sites for step in self.steps)
        doubt = sum(
            (_BIAS_LEFT * abs(step.bias) + _ERROR_UNSEEN * step.error + step.bias_spread) / step.sites
            for step in self.steps
        )
        value = float(log_scale + bulk / sites + correction)
        return (
            value,
            float(doubt + unsure / sites + 2 * np.finfo(float).eps * len(self.steps) * (1 + abs(value))),
            unsure / sites,
        )

    @property
    def log_z_per_site(self) -> float:
        """log Z per site of the infinite lattice, with each fit's measured bias taken out."""
        return self._log_z[0]

    @property
    def log_z_error(self) -> float:
        """An estimate of the absolute error of `log_z_per_site`."""
        return self._log_z[1] + self.model.truncation_error

    @cached_property
    def _reading(self) -> Phase:
        if self.model.obstacle:
            return NO_VERDICT
        with one_blas_thread():
            return judge(self.steps, self._rings)

    @cached_property
    def phase(self) -> Phase:
        """The verdict. "Gapped" always rests on the boundary of the bare model, which no fit has touched."""
        return confirmed(self._reading, self._rings.trend, self._gap_search)

    @property
    def degeneracies(self) -> list[float]:
        """The effective number of ground states at each step."""
        return [step.copies * degeneracy(step.block) for step in self.steps]

    @property
    def symmetry(self) -> str:
        """The symmetries that were imposed."""
        return str((self.steps[0].block if self.steps else self._end[0]).symmetry)

    @property
    def converged(self) -> bool:
        """Whether every loop fit had stopped improving. `log_z_error` says how good the result is."""
        return all(step.converged for step in self.steps)

    def __repr__(self) -> str:
        return (
            f"Flow of {self.model}: D={self.settings.bond_dim}, {len(self.steps)} steps, {self.symmetry}\n"
            f"log Z per site = {self.log_z_per_site:.12g} +/- {self.log_z_error:.0e}\n{self.phase}"
        ) + "".join(f"\nNote: {note}" for note in self.notes)

    def table(self) -> str:
        """One row for each step."""
        rows = [
            (s.index, f"{s.sites:.3g}", s.block.bond_dim, f"{s.error:.1e}", s.converged, f"{count:.4f}")
            for s, count in zip(self.steps, self.degeneracies, strict=True)
        ]
        return table(repr(self), ("step", "sites", "D", "fit error", "converged", "degeneracy"), rows)


def opening_of(flow: Flow) -> Opening:
    return flow._opening


def may_be_nonunitary(flow: Flow) -> bool:
    return flow.signed and not isinstance(flow.model, Chain) and flow._opening.may_be_nonunitary


def next_step(flow: Flow) -> Flow:
    block, sites, log_scale = flow._next()
    with one_blas_thread():
        index = len(flow.steps)
        step = rg_step(block, index, sites, log_scale, flow.settings, flow.steps, index < EARLY_STEPS)
    logger.info("%r", step)
    return replace(flow, steps=(*flow.steps, replace(step, copies=flow.copies)))


def check_start(flow: Flow) -> None:
    flow.model.require_row()
    require_memory("bond_dim", flow.settings.bond_dim, flow_bytes)
    require_memory("leg size", max(flow.model.tensor.shape), flow_bytes)
    if flow.settings.solver == "sweep" and flow.signed:
        raise ValueError(
            "solver='sweep' needs nonnegative weights, but this tensor has a negative entry in every gauge"
        )
    if flow._opening.note in flow.notes:
        warn(InputWarning(flow._opening.note))


def is_spent(flow: Flow) -> bool:
    """Whether more steps could change neither the verdict nor log Z."""
    steps = flow.steps
    if len(steps) < FEWEST_STEPS or not (doubts(steps)[-1] > 1 or flow._end[0].bond_dim == endpoint(steps)):
        return False
    return flow._log_z[2] < flow._log_z[1] / 4 and not is_departing(steps, flow._rings)


def with_hints(flow: Flow, rings: RingHints, gap_search: Phase | None) -> Flow:
    """With what exact rings and the boundary show, which its verdict needs. The boundary may not be solved yet."""
    return flow if hints_in(flow) == (rings, gap_search) else replace(flow, _rings=rings, _gap_search=gap_search)


def hints_in(flow: Flow) -> tuple[RingHints, Phase | None]:
    return flow._rings, flow._gap_search


def with_known_levels(flow: Flow, known: KnownLevels | None) -> Flow:
    """From wider rings than those of its verdict, or from another method."""
    return flow if known == flow._known else replace(flow, _known=known)


def given_levels(flow: Flow) -> KnownLevels | None:
    return flow._known


def known_levels(flow: Flow) -> KnownLevels | None:
    return flow._known or flow._rings.known_levels


def awaits_gap_search(flow: Flow) -> bool:
    return flow._gap_search is None and needs_gap_search(flow._reading, flow._rings.trend)


def read_out(flow: Flow) -> Flow:
    """The verdict, log Z and the notes take small eigenvalue problems. After this they are plain data."""
    if flow.steps or not (flow.settings.steps or flow.model.obstacle) and has_real_gauge(flow.model.tensor):
        logger.info("log Z per site %.12g; %s", flow.log_z_per_site, "; ".join([str(flow.phase), *flow.notes]))
    return flow
