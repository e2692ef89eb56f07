"""Remove from a tensor what the partition function does not see: its scale, unused states, a diagonal gauge."""

from dataclasses import dataclass

import numpy as np

from ...core import SMALLEST_WEIGHT, Array

_SWEEPS = 2000
"""Balancing converges linearly; this is ample for gauges of sixty decades."""
_WORK = 10**8
"""Entries visited in all sweeps together, which is about a second."""
_BALANCED = 2e-14
"""A shift of a logarithm below this is rounding."""


@dataclass(frozen=True, eq=False)
class StandardForm:
    """An equivalent `tensor` with largest entry one, and the logarithm of the factor taken out.

    The columns of `horizontal` and `vertical` are the new states of the left and up legs, in terms of the old.
    `noise` is the error of the entries if the gauge is not diagonal, and otherwise zero.
    """

    tensor: Array
    log_scale: float
    horizontal: Array
    vertical: Array
    noise: float = 0.0

    def then(self, later: "StandardForm") -> "StandardForm":
        """With `later`, a form of this one's tensor."""
        bases = self.horizontal @ later.horizontal, self.vertical @ later.vertical
        return StandardForm(later.tensor, self.log_scale + later.log_scale, *bases, max(self.noise, later.noise))

    def rotated(self, across: Array, along: Array) -> "StandardForm":
        """With the columns as new states. Entries and imaginary parts within the noise become zero."""
        tensor = in_basis(self.tensor, across, along)
        tensor = tensor / (peak := np.abs(tensor).max())
        tensor = tensor.real if np.abs(tensor.imag).max() <= self.noise else tensor
        return self.then(StandardForm(np.where(np.abs(tensor) > self.noise, tensor, 0), np.log(peak), across, along))

    @property
    def signed(self) -> bool:
        return bool(np.iscomplexobj(self.tensor) or self.tensor.min() < 0)

    def converted(self, errors: Array) -> Array:
        """Errors of the original entries, as errors of the new ones."""
        if self.noise:
            return np.full(self.tensor.shape, self.noise)
        states = [np.argmax(np.abs(basis), axis=0) for basis in (self.horizontal, self.vertical)]
        across, along = (np.log(np.abs(basis).max(axis=0)) for basis in (self.horizontal, self.vertical))
        with np.errstate(divide="ignore"):
            logs = np.log(errors[np.ix_(*states, *states)]) + sum(np.ix_(-across, -along, across, along))
        return np.exp(np.where(self.tensor != 0, logs - self.log_scale, -np.inf))


def in_basis(tensor: Array, across: Array, along: Array) -> Array:
    """The columns of the two matrices are the new states."""
    for matrix in (np.linalg.pinv(across, 0).T, np.linalg.pinv(along, 0).T, across, along):
        tensor = np.tensordot(tensor, matrix, (0, 0))
    return tensor


def standard_form(tensor: Array) -> StandardForm:
    with np.errstate(divide="ignore"):
        logs, shifts = _balanced(np.log(np.abs(tensor)))
    used = np.isfinite(logs)
    if not used.any():
        raise ValueError("no configuration of these weights fits on a torus, so the partition function is zero")
    horizontal, vertical = used.any(axis=(1, 2, 3)), used.any(axis=(0, 2, 3))
    states = np.ix_(horizontal, vertical, horizontal, vertical)
    logs, phases = logs[states], np.exp(1j * np.angle(tensor)) if np.iscomplexobj(tensor) else np.sign(tensor)
    weights = np.exp(logs - logs.max())
    bases = np.diag(np.exp(-shifts[0]))[:, horizontal], np.diag(np.exp(-shifts[1]))[:, vertical]
    return StandardForm(np.where(weights < SMALLEST_WEIGHT, 0.0, weights * phases[states]), float(logs.max()), *bases)


def _log_norm(logs: Array) -> float:
    largest = logs.max(initial=-np.inf)
    return float(largest + np.log(np.exp(2 * (logs - largest)).sum()) / 2) if np.isfinite(largest) else -np.inf


def _balanced(logs: Array) -> tuple[Array, tuple[Array, Array]]:
    """Osborne's iteration for the diagonal gauge of least norm, on logarithms so that nothing overflows."""
    shifts = np.zeros(logs.shape[0]), np.zeros(logs.shape[1])
    for _ in range(max(20, min(_SWEEPS, _WORK // logs.size))):
        change = 0.0
        for view, total in zip((logs.transpose(0, 2, 1, 3), logs.transpose(1, 3, 0, 2)), shifts, strict=True):
            for state in range(len(view)):
                others = np.arange(len(view)) != state
                leaving, entering = _log_norm(view[state, others]), _log_norm(view[others, state])
                if np.isfinite(leaving) != np.isfinite(entering):
                    # On a torus a state is entered as often as it is left, so these entries never occur.
                    view[state, others] = view[others, state] = -np.inf
                    change = np.inf
                elif np.isfinite(leaving):
                    shift = (entering - leaving) / 2
                    view[state, others] += shift
                    view[others, state] -= shift
                    total[state] += shift
                    change = max(change, abs(shift))
        if change < _BALANCED:
            break
    return logs, shifts
