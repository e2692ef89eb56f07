"""The whole flow: from a model's tensor to log Z and a verdict."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..fit import FlowSettings
from ..models import Chain, Model
from ..models.internal import as_model, is_same
from ..network import Block, brick_wall, square_moduli, torus_trace
from ..prepare import CHAIN_PRECISION, Opening, open_flow, ring_holds_terms, working_form
from ..support import InputWarning, flow_bytes, one_blas_thread, require_memory, table, warn
from ..survey import QUICK, THOROUGH, Survey, survey_chain, survey_rings
from ._phase import FEWEST_STEPS, Phase, degeneracy, doubts, endpoint, is_departing
from ._step import EARLY_STEPS, Step, normalized, rg_step
from ._verdict import verdict

logger = logging.getLogger(__name__)

_BIAS_LEFT = 1 / 6
"""The share of a fit's bias that its correction may miss, since the cylinder is narrow."""
_ERROR_UNSEEN = 1 / 3
"""The same for the fit error, which acts at second order where no cylinder sees it."""


@dataclass(frozen=True, eq=False, repr=False)
class Flow:
    """The result of `coarse_grain`. ``steps[s]`` holds the block of ``4 * 2**s`` tensors and its ring."""

    model: Model
    settings: FlowSettings
    steps: tuple[Step, ...]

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
        # A flow from a file may have been begun by a release that restored nothing.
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
        """log Z per site on the torus that the last ring's block covers, with no correction."""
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
    def _survey(self) -> Survey:
        return _surveyed(self, 4, QUICK)

    @cached_property
    def phase(self) -> Phase:
        """The verdict. "Gapped" always rests on the boundary of the bare model, which no fit has touched."""
        with one_blas_thread():
            bare = self.model if isinstance(self.model, Chain) else self._opening.form.tensor
            return verdict(self.steps, self._survey, bare)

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
        """Whether every ring fit had stopped improving. `log_z_error` says how good the result is."""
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
    """
    model, settings = as_model(model), FlowSettings.from_options(bond_dim=bond_dim, **options)
    require_memory("bond_dim", settings.bond_dim, flow_bytes)
    require_memory("leg size", max(model.tensor.shape), flow_bytes)
    flow = Flow(model, settings, tuple(_resumed_steps(resume, model, settings)) if resume else ())
    if settings.solver == "sweep" and flow.signed:
        raise ValueError(
            "solver='sweep' needs nonnegative weights, but this tensor has a negative entry in every gauge"
        )
    if flow._opening.note in flow.notes:
        warn(InputWarning(flow._opening.note))
    with one_blas_thread():
        for index in range(len(flow.steps), settings.steps):
            block, sites, log_scale = flow._next()
            step = rg_step(block, index, sites, log_scale, settings, flow.steps, index < EARLY_STEPS)
            flow = Flow(model, settings, (*flow.steps, replace(step, copies=flow.copies)))
            logger.info("%r", step)
            if on_step:
                on_step(flow)
    logger.info("log Z per site %.12g", flow.log_z_per_site)
    return flow


def _resumed_steps(earlier: Flow, model: Model, settings: FlowSettings) -> list[Step]:
    differences = [
        key for key, value in vars(settings).items() if key != "steps" and vars(earlier.settings)[key] != value
    ]
    differences += ["model"] * (not is_same(earlier.model, model))
    if differences:
        raise ValueError(f"cannot resume a flow that was made with another {', '.join(differences)}")
    return list(earlier.steps[: settings.steps])


def _precision(flow: Flow) -> float | None:
    given = flow.settings.precision
    return CHAIN_PRECISION if given is None and isinstance(flow.model, Chain) else given


def _surveyed(flow: Flow, count: int, budget: float) -> Survey:
    if isinstance(model := flow.model, Chain):
        found = survey_chain(model.hamiltonian, model.time_step, count, budget)
        return found if found.best and ring_holds_terms(model, found.best.widths[-2:][0]) else Survey({}, False)
    return survey_rings(working_form(model.tensor, _precision(flow)).tensor, count, budget)


def opening_of(flow: Flow) -> Opening:
    return flow._opening


def may_be_nonunitary(flow: Flow) -> bool:
    return flow.signed and not isinstance(flow.model, Chain) and flow._opening.may_be_nonunitary


def quick_survey(flow: Flow) -> Survey:
    """The model on small exact rings, which the verdict takes as a witness."""
    return flow._survey


def thorough_survey(flow: Flow, count: int = 8) -> Survey:
    return _surveyed(flow, max(count, 8) + 2, THOROUGH)


def is_spent(flow: Flow) -> bool:
    """Whether more steps could change neither the verdict nor log Z."""
    steps = flow.steps
    if len(steps) < FEWEST_STEPS or not (doubts(steps)[-1] > 1 or flow._end[0].bond_dim == endpoint(steps)):
        return False
    return flow._log_z[2] < flow._log_z[1] / 4 and not is_departing(steps, flow._survey)
