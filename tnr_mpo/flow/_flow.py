"""The whole flow: from a model's tensor to log Z and a verdict."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..fit import FlowSettings
from ..infinite import InfiniteChain, lattice_is_gapped
from ..models import Chain, Model
from ..models.internal import as_model
from ..network import Block, brick_wall, square_moduli, torus_trace
from ..prepare import Opening, open_flow, rings_of
from ..support import InputWarning, Phase, flow_bytes, one_blas_thread, require_memory, table, warn
from ..survey import Directions, Survey, survey_rings
from ._phase import FEWEST_STEPS, degeneracy, doubts, endpoint, is_departing, judge
from ._step import EARLY_STEPS, Step, normalized, rg_step
from ._verdict import Witness, needs_boundary, verdict

logger = logging.getLogger(__name__)

_BIAS_LEFT = 1 / 6
"""The share of a fit's bias that its correction may miss, since the cylinder is narrow."""
_ERROR_UNSEEN = 1 / 3
"""The same for the fit error, which acts at second order where no cylinder sees it."""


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
    _witness: Witness | None = None

    @cached_property
    def _opening(self) -> Opening:
        settings = self.settings
        ansatz, internal = (
            ("general", False) if settings.solver == "sweep" else (settings.ansatz, settings.internal_symmetry)
        )
        return open_flow(self.model.tensor, ansatz, internal, _precision(self))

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

    @property
    def notes(self) -> tuple[str, ...]:
        """What was done to the weights that the user should know of."""
        # Older releases did not restore the symmetry of rounded weights, so the note may not fit a saved flow.
        applied = self._opening.note and self.symmetry == str(self._opening.block.symmetry)
        copies = f"the model is {self.copies} decoupled copies, and the spectra are those of one"
        notes = (self._opening.note,) * bool(applied) + (copies,) * (self.copies > 1)
        if self.signed:
            return (*notes, "no gauge was found in which the tensor is nonnegative, so the fits leave the signs free")
        regauged = np.iscomplexobj(self.model.tensor) or self.model.tensor.min() < 0
        return notes + ("the bonds were given a gauge in which the tensor is nonnegative",) * bool(regauged)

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
    def _testimony(self) -> Witness:
        """A flow that is made by hand, unfinished or from an older file has no witness yet."""
        return self._witness or examined(self, infinite_chain(self.model))._testimony

    @cached_property
    def phase(self) -> Phase:
        """The verdict. "Gapped" always rests on the boundary of the bare model, which no fit has touched."""
        with one_blas_thread():
            found = verdict(self.steps, self._testimony, isinstance(self.model, Chain))
        if self.model.obstacle and found.kind == "undecided":
            return Phase("undecided", "the methods that could run show neither a gap nor a critical point")
        return found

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


def coarse_grain(
    model: Any,
    bond_dim: int = 6,
    *,
    resume: Flow | None = None,
    on_step: Callable[[Flow], None] | None = None,
    **options: Any,
) -> Flow:
    """Coarse-grain a partition function with TNR+.

    Parameters
    ----------
    model
        A `Model`, or a real array ``A[left, up, right, down]``.
    bond_dim, **options
        The fields of `FlowSettings`, such as ``steps=`` and ``seed=``.
    resume
        An unfinished or shorter flow of the same model and settings, to go on from.
    on_step
        Called with the flow so far after every step.

    Returns
    -------
    Flow
        With ``log_z_per_site``, the verdict ``phase``, and the tensors of its ``steps``.

    References
    ----------
    M. Bal, M. Mariën, J. Haegeman and F. Verstraete, Phys. Rev. Lett. 118, 250602 (2017).

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> flow = tm.coarse_grain(tm.models.ising(), 4, steps=12)
    >>> flow.phase.kind, round(flow.log_z_per_site, 4)
    ('critical', 0.9297)
    """
    model, settings = as_model(model), FlowSettings.from_options(bond_dim=bond_dim, **options)
    flow = Flow(model, settings, tuple(_resumed_steps(resume, model, settings)) if resume else ())
    check_start(flow)
    while len(flow.steps) < settings.steps:
        flow = next_step(flow)
        if on_step:
            on_step(flow)
    logger.info("log Z per site %.12g", flow.log_z_per_site)
    return examined(flow, infinite_chain(model))


def _resumed_steps(earlier: Flow, model: Model, settings: FlowSettings) -> list[Step]:
    differences = [
        key for key, value in vars(settings).items() if key != "steps" and vars(earlier.settings)[key] != value
    ]
    differences += ["model"] * (not earlier.model.is_same(model))
    if differences:
        raise ValueError(f"cannot resume a flow that was made with another {', '.join(differences)}")
    return list(earlier.steps[: settings.steps])


def _precision(flow: Flow) -> float | None:
    return flow.model.precision if flow.settings.precision is None else flow.settings.precision


def infinite_chain(model: Model) -> InfiniteChain | None:
    return InfiniteChain(model) if isinstance(model, Chain) and not model.parts else None


def _examined(flow: Flow, witness: Witness, chain: InfiniteChain | None) -> Witness:
    """With the bare model's boundary, if the verdict needs that."""
    if witness.gapped_states is not None or (flow.model.obstacle and not chain):
        return witness
    with one_blas_thread():
        if not needs_boundary(judge(flow.steps, witness.survey), witness.survey, bool(chain)):
            return witness
        count = chain.gapped_states() if chain else int(lattice_is_gapped(flow._opening.form.tensor))
    return replace(witness, gapped_states=count)


def examined(flow: Flow, chain: InfiniteChain | None) -> Flow:
    """With all that its verdict needs, so that reading that starts no solver. `chain` is its `infinite_chain`."""
    witness = _examined(flow, flow._witness or Witness(survey_rings(rings_of_flow(flow))), chain)
    return flow if witness is flow._witness else replace(flow, _witness=witness)


def with_survey(flow: Flow, survey: Survey) -> Flow:
    return replace(flow, _witness=replace(flow._witness or Witness(survey), survey=survey))


def rings_of_flow(flow: Flow) -> Directions:
    """Rows that were stacked into one have been compressed, so rings are taken from the model before that."""
    original = flow.model.original
    if original and original.sites_per_tensor != flow.model.sites_per_tensor:
        return rings_of(original, flow.settings.precision)
    return rings_of(flow.model, _precision(flow))


def opening_of(flow: Flow) -> Opening:
    return flow._opening


def may_be_nonunitary(flow: Flow) -> bool:
    return flow.signed and not isinstance(flow.model, Chain) and flow._opening.may_be_nonunitary


def survey_of(flow: Flow) -> Survey:
    """The model on exact rings, which the verdict takes as a witness."""
    return flow._testimony.survey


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
    return flow._log_z[2] < flow._log_z[1] / 4 and not is_departing(steps, survey_of(flow))
