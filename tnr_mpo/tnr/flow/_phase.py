"""Tell from a flow whether its model is critical or gapped, or that the flow cannot tell.

Every flow leaves criticality in the end, because truncation errors act as relevant perturbations. A
departure counts as the model's own only if those errors, grown at the fastest rate that any perturbation
can have, were still small when it began. Exact rings must bear out either reading.
"""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from ...core import SMALLEST_GAP, Array, Phase
from ...core.evidence import RingHints
from ..network import Block, once_per_block, square_moduli
from ._agreement import can_be_gapped_by, charge_agrees, levels_agree
from ._step import Step

_TRUSTED_DOUBT = 0.1
"""Errors of this size cannot yet have turned one phase into another."""
_RUNAWAY = 1.3
"""Per doubling of length: a gap that changes by this factor, or a change that grows by it, is no correction."""
_PLATEAU_DRIFT = 0.03
"""Per doubling: above the scatter of rough fits and the drift of a marginal coupling."""
_SHORTEST_RUN = 4
"""With the two steps that they are compared to, these span three doublings."""
FEWEST_STEPS = 12
"""By then most flows have shown a plateau or settled."""
_LARGEST_FIT_ERROR = 3e-3
"""A worse fit moves a level by more than a plateau may drift."""
_FAILED_FIT = 0.3
"""Such a fit has lost a whole ordered state."""
_DEGENERATE = 0.95
"""Levels this close to the largest count as ground states."""
_OWN_SPLITTING = 10
"""Errors alone were seen to split two ordered states by up to five times the bound of `doubts`."""


@once_per_block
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


def doubts(steps: Sequence[Step]) -> Array:
    """A bound on how far the fits before each step can have moved it. No perturbation outgrows the area."""
    bounds = [0.0]
    for step in steps[:-1]:
        bounds.append(2 * bounds[-1] + step.change + step.error)
    return np.array(bounds)


def _departs_by_itself(changes: Array, bounds: Array, settled: int) -> bool:
    """Whether, at some step of the runaway that ends at `settled`, the fits cannot explain the change."""
    for step in range(settled, -1, -1):
        fast = changes[step] > np.log(_RUNAWAY)
        growing = step >= 4 and changes[step] > max(_PLATEAU_DRIFT, _RUNAWAY * changes[step - 2])
        if not (fast or growing or step == settled):
            break
        if bounds[max(step, min(2, settled))] < (_TRUSTED_DOUBT if fast or step == settled else changes[step] / 5):
            return True
    return False


def _ground_states(spectra: Sequence[list[Array]], bounds: Array) -> int | None:
    """None if a level came close to the ground state, and then left it no faster than the fits can explain.

    Without a symmetry to hold two ordered states together, the errors act on them as a field.
    """
    size = max(len(spectrum) for pair in spectra for spectrum in pair)
    ratios = np.array([[np.pad(spectrum, (0, size - len(spectrum))) for spectrum in pair] for pair in spectra])
    gaps = -np.log(ratios.clip(1e-30, 1 - 1e-12)).mean(axis=1)
    # A field splits two states in proportion to the area.
    excess = np.diff(np.log2(gaps[-3:]), axis=0) - 1
    # Where the errors are that field, each step adds to it, and the splitting may grow faster.
    by_errors = _OWN_SPLITTING * gaps[-1] > bounds[len(gaps) - 1]
    splitting = np.all((excess > -0.2) & ((excess < 0.2) | by_errors), axis=0)
    count = int(np.argmax(splitting | (gaps[-1] > -np.log(_DEGENERATE))))
    first = min(int(np.argmin(gaps[:, count])) + 2, len(gaps) - 1)
    return count if np.any(gaps[first:, count] > _OWN_SPLITTING * bounds[first : len(gaps)]) else None


def _first_settled(counts: Sequence[int | None]) -> int | None:
    return next((s for s in range(len(counts) - 2) if counts[s] and counts[s] == counts[s + 1] == counts[s + 2]), None)


def endpoint(steps: Sequence[Step]) -> int | None:
    """The number of states in the trivial tensor at which the steps have arrived, if they have.

    That is no verdict: errors take every flow to such a tensor in the end.
    """
    counts = [_settled_count(_relative_spectra(step.block)) for step in steps[-3:]]
    return None if _first_settled(counts) is None else counts[0]


def _gapped(steps: Sequence[Step], spectra: Sequence[list[Array]], settled: int) -> Phase:
    bounds = doubts(steps)
    last = max(settled + 2, int(np.flatnonzero(bounds < _TRUSTED_DOUBT)[-1]))
    reached = f"the flow reaches a trivial fixed point by step {settled}"
    if (count := _ground_states(spectra[: last + 1], bounds)) is None:
        cause = "the fits' errors can explain how some split, so a symmetry may have been missed"
        return Phase("gapped", f"{reached}, but the number of ground states is uncertain: {cause}")
    count *= steps[0].copies
    return Phase("gapped", f"{reached}, with {count} ground state{'s' if count > 1 else ''}", count)


def _undecided(steps: Sequence[Step], settled: int | None, contradicted: bool) -> Phase:
    if contradicted:
        return Phase("undecided", "the flow has gone astray: exact rings contradict where it ends; raise bond_dim")
    if settled is None and len(steps) < FEWEST_STEPS:
        return Phase("undecided", f"{len(steps)} steps are too few to tell critical from gapped; raise steps")
    worst = max(step.error for step in steps[: max(settled or FEWEST_STEPS, 1)])
    return Phase(
        "undecided",
        f"the spectrum never stands still, and fit errors of up to {worst:.0e} could be the cause; the model may "
        "be gapped, at a first-order transition, or critical and in need of a larger bond_dim",
    )


def _changes(steps: Sequence[Step], spectra: Sequence[list[Array]], rings: RingHints) -> Array:
    """Of the logarithm of the lowest gap, over the doubling of lengths before each step."""
    # Copies that the flow has not split lie below the lowest gap.
    level = max(rings.copies // steps[0].copies, 1) if steps else 1
    ratios = [[max(spectrum[min(level, len(spectrum) - 1)], 1e-30) for spectrum in pair] for pair in spectra]
    gaps = -np.log(np.reshape(ratios, (-1, 2))).mean(axis=1).clip(None, -SMALLEST_GAP)
    # One doubling of lengths takes two steps, and turns the block back.
    return np.asarray(np.r_[np.inf, np.inf, np.abs(np.log(gaps[2:] / gaps[:-2]))][: len(steps)])


def is_departing(steps: Sequence[Step], rings: RingHints) -> bool:
    """Whether a runaway is under way that the fits cannot explain, so that more steps may show a gap."""
    spectra = [_relative_spectra(step.block) for step in steps]
    unsettled = _first_settled([_settled_count(pair) for pair in spectra]) is None
    return unsettled and _departs_by_itself(_changes(steps, spectra, rings), doubts(steps), len(steps) - 1)


def _still(steps: Sequence[Step], counts: Sequence[int | None], changes: Array, drift: float) -> list[bool]:
    trios = zip(steps, counts, changes, strict=True)
    return [not count and change < drift and step.error < _LARGEST_FIT_ERROR for step, count, change in trios]


def steady_steps(steps: Sequence[Step], rings: RingHints, drift: float) -> list[int]:
    """The longest run over which the lowest gap stands still, if it is long enough for a plateau."""
    spectra = [_relative_spectra(step.block) for step in steps]
    run = _longest_run(_still(steps, list(map(_settled_count, spectra)), _changes(steps, spectra, rings), drift))
    return run if len(run) >= _SHORTEST_RUN else []


def judge(steps: Sequence[Step], rings: RingHints, drift: float = _PLATEAU_DRIFT) -> Phase:
    """The flow's own reading, held against its tensor's `rings`. A plateau's gap may move by `drift` per doubling."""
    spectra = [_relative_spectra(step.block) for step in steps]
    counts, changes = [_settled_count(pair) for pair in spectra], _changes(steps, spectra, rings)
    settled, contradicted = _first_settled(counts), False
    # The runaway may begin early enough to be trusted, and still be turned aside by one fit that failed.
    failed = any(step.error > _FAILED_FIT for step in steps[:settled])
    if settled is not None and not failed and _departs_by_itself(changes, doubts(steps), settled):
        if can_be_gapped_by(4 * 2**settled, rings):
            return _gapped(steps, spectra, settled)
        contradicted = True

    still = _still(steps, counts, changes, drift)
    if len(_longest_run(still)) < _SHORTEST_RUN:
        return _undecided(steps, settled, contradicted)
    run = _longest_run([flag and levels_agree(step.block, rings) for flag, step in zip(still, steps, strict=True)])
    if len(run) < _SHORTEST_RUN or not charge_agrees(steps[run[_SHORTEST_RUN - 1]].block, rings):
        return _undecided(steps, settled, True)
    first, last = run[0] - 2, run[-1]
    reason = f"the spectrum stands still from step {first} to {last}, up to {steps[last].sites:.3g} sites"
    return Phase("critical", reason, None, tuple(range(first, last + 1)))


def _longest_run(flags: Sequence[bool]) -> list[int]:
    runs = [list(run) for flag, run in groupby(range(len(flags)), flags.__getitem__) if flag]
    return max(runs, key=len, default=[])
