"""Tell from a flow whether its model is critical or gapped, or that the flow cannot tell.

Every flow leaves criticality in the end, because truncation errors act as relevant perturbations. A
departure counts as the model's own only if those errors, grown at the fastest rate that any perturbation
can have, were still small when it began.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..network import Block, square_moduli
from ..support import Array
from ._step import Step

_TRUSTED_DOUBT = 0.1
_RUNAWAY = 1.3
_PLATEAU_DRIFT = 0.03
_LARGEST_FIT_ERROR = 3e-3
_FAILED_FIT = 0.3
_DEGENERATE = 0.95
_OWN_SPLITTING = 10
"""Errors alone were seen to split two ordered states by up to five times the bound of `_doubts`."""


@dataclass(frozen=True)
class Phase:
    """The verdict on a flow.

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


def _relative_spectra(block: Block) -> list[Array]:
    """The moduli of the 2×2 matrix in both directions, each divided by its largest."""
    spectra = [square_moduli(b) for b in (block, block.turned())]
    return [np.r_[spectrum / spectrum[0], 0.0] if spectrum[0] > 0 else np.array([1.0, 0.5]) for spectrum in spectra]


def degeneracy(block: Block) -> float:
    """(Σ|λ|)² / Σ|λ|² of the 2×2 matrix: the number of ground states at a gapped fixed point."""
    return float(np.mean([spectrum.sum() ** 2 / (spectrum @ spectrum) for spectrum in _relative_spectra(block)]))


def _settled_count(spectra: list[Array]) -> int | None:
    counts = {int(np.sum(spectrum > _DEGENERATE)) for spectrum in spectra}
    clean = all(np.all((spectrum > _DEGENERATE) | (spectrum < 0.01)) for spectrum in spectra)
    return counts.pop() if clean and len(counts) == 1 else None


def _doubts(steps: Sequence[Step]) -> Array:
    """A bound on how far the fits before each step can have moved it. No perturbation outgrows the area."""
    doubts = [0.0]
    for step in steps[:-1]:
        doubts.append(2 * doubts[-1] + step.change + step.error)
    return np.array(doubts)


def _departs_by_itself(changes: Array, doubts: Array, settled: int) -> bool:
    """Whether, at some step of the runaway that ends at `settled`, the fits cannot explain the change."""
    for step in range(settled, -1, -1):
        fast = changes[step] > np.log(_RUNAWAY)
        growing = step >= 4 and changes[step] > max(_PLATEAU_DRIFT, _RUNAWAY * changes[step - 2])
        if not (fast or growing or step == settled):
            break
        if doubts[max(step, min(2, settled))] < (_TRUSTED_DOUBT if fast or step == settled else changes[step] / 5):
            return True
    return False


def _ground_states(spectra: Sequence[list[Array]], doubts: Array) -> int | None:
    """None if a level came close to the ground state, and then left it no faster than the fits can explain.

    Without a symmetry to hold two ordered states together, the errors act on them as a field.
    """
    size = max(len(spectrum) for pair in spectra for spectrum in pair)
    ratios = np.array([[np.pad(spectrum, (0, size - len(spectrum))) for spectrum in pair] for pair in spectra])
    gaps = -np.log(ratios.clip(1e-30, 1 - 1e-12)).mean(axis=1)
    # A field splits two states in proportion to the area.
    splitting = np.all(np.abs(np.diff(np.log2(gaps[-3:]), axis=0) - 1) < 0.2, axis=0)
    count = int(np.argmax(splitting | (gaps[-1] > -np.log(_DEGENERATE))))
    first = min(int(np.argmin(gaps[:, count])) + 2, len(gaps) - 1)
    return count if np.any(gaps[first:, count] > _OWN_SPLITTING * doubts[first : len(gaps)]) else None


def _first_settled(counts: Sequence[int | None]) -> int | None:
    return next((s for s in range(len(counts) - 2) if counts[s] and counts[s] == counts[s + 1] == counts[s + 2]), None)


def endpoint(steps: Sequence[Step]) -> int | None:
    """The number of states in the trivial tensor at which the steps have arrived, if they have.

    That is no verdict: errors take every flow to such a tensor in the end.
    """
    counts = [_settled_count(_relative_spectra(step.block)) for step in steps[-3:]]
    return None if _first_settled(counts) is None else counts[0]


def judge(steps: Sequence[Step]) -> Phase:
    spectra = [_relative_spectra(step.block) for step in steps]
    counts = [_settled_count(pair) for pair in spectra]
    gaps = np.array([np.mean([-np.log(max(s[1], 1e-30)) for s in pair]) for pair in spectra]).clip(1e-12)
    # One doubling of lengths takes two steps, and turns the block back.
    changes = np.r_[np.inf, np.inf, np.abs(np.log(gaps[2:] / gaps[:-2]))][: len(steps)]
    doubts = _doubts(steps)

    settled = _first_settled(counts)
    # The runaway may begin early enough to be trusted, and still be turned aside by one fit that failed.
    failed = any(step.error > _FAILED_FIT for step in steps[:settled])
    if settled is not None and not failed and _departs_by_itself(changes, doubts, settled):
        last = max(settled + 2, int(np.flatnonzero(doubts < _TRUSTED_DOUBT)[-1]))
        count = _ground_states(spectra[: last + 1], doubts)
        if count is None:
            reason = (
                f"the flow reaches a trivial fixed point by step {settled}, but the number of ground states is "
                "uncertain: the fits' errors can explain how some split, so a symmetry may have been missed"
            )
            return Phase("gapped", reason)
        states = "1 ground state" if count == 1 else f"{count} ground states"
        return Phase("gapped", f"the flow reaches a trivial fixed point with {states} by step {settled}", count)

    plateau = _longest_run(
        [
            counts[s] is None and changes[s] < _PLATEAU_DRIFT and steps[s].error < _LARGEST_FIT_ERROR
            for s in range(len(steps))
        ]
    )
    if len(plateau) >= 4:
        first, last = plateau[0] - 2, plateau[-1]
        reason = f"the spectrum stands still from step {first} to {last}, up to {steps[last].sites:.3g} sites"
        return Phase("critical", reason, None, tuple(range(first, last + 1)))
    if settled is None and len(steps) < 12:
        return Phase("undecided", f"{len(steps)} steps are too few to tell critical from gapped; raise steps")
    worst = max(step.error for step in steps[: max(settled or 12, 1)])
    return Phase(
        "undecided",
        f"the spectrum never stands still, and fit errors of up to {worst:.0e} could be the cause; the model may "
        "be gapped, at a first-order transition, or critical and in need of a larger bond_dim",
    )


def _longest_run(flags: Sequence[bool]) -> list[int]:
    runs: list[list[int]] = [[]]
    for index, flag in enumerate(flags):
        if flag:
            runs[-1].append(index)
        else:
            runs.append([])
    return max(runs, key=len)
