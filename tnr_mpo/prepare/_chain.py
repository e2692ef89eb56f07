"""From the tensors of a Hamiltonian's unit cell to a `Chain`.

Each tensor is ``W[left, up, right, down]``. Terms start in its first channel and end in its last.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from math import prod
from typing import Any

import numpy as np

from ..core import DOUBLE_NOISE, Array, Tensors, one_blas_thread, side_by_side
from ..core.symmetry import real_basis, wrapped
from ..models import Chain
from ..models.internal import CHAIN_PRECISION, fewest_channels, hamiltonian_rings
from ._constraint import between_tensors, checked_constraint, penalty_strength, penalty_terms
from ._evolution import energy_scale, evolution_row, square_time_step
from ._filling import at_filling

_LARGEST_CELL = 16
"""States on the sites of one tensor."""
_LARGEST_SITE, _MOST_SITES, _MOST_CHANNELS = 64, 256, 120
_COMPLEX = "this Hamiltonian is complex, and the flow needs real entries"
_NOT_HERMITIAN = (
    "this Hamiltonian is not Hermitian; a term may lack its conjugate (plus_hc=True). If that is meant, use "
    "from_tenpy(..., hermitian=False), or 'hermitian: false' in a run file"
)
_FILLED = "no symmetry sets this filling, and a row of tensors cannot fix it"
_LARGEST_BOND, _CUTOFF = 16, 1e-6
"""Of the flow's tensor. Its first step cuts more than this."""
_THIN, _THIN_BOND = 1 / 16, 32
"""The share of the time step, and the states, with which a row holds the energy to six digits or more."""
_NEGLIGIBLE = 1e-3
"""Of the energy's scale. Such terms, if they are left out, change no verdict on the lengths that a run resolves."""
_WINDOW = 48
"""Sites on which Hamiltonians are compared, beyond twice their cell."""


@dataclass(frozen=True, eq=False)
class Cell:
    """`charges` are ``[state, law]`` for each site, `operators` those of the first, and `length` is the cell's.

    `particles` has their number in each state of each site, and `spins` its S^z. `species` is as for a `Chain`.
    """

    tensors: Tensors
    length: float
    charges: Tensors
    charge_names: tuple[str, ...]
    moduli: tuple[int, ...]
    operators: Mapping[str, Array]
    particles: Tensors
    notes: tuple[str, ...]
    spins: Tensors
    species: int

    @property
    def laws(self) -> dict[str, Any]:
        return {"charge_names": self.charge_names, "moduli": self.moduli}


def summed(hamiltonians: Tensors) -> Array:
    """Each keeps its own inner channels."""
    ends = [np.cumsum([1, *(w.shape[axis] - 2 for w in hamiltonians)]) for axis in (0, 2)]
    size = hamiltonians[0].shape[1]
    total = np.zeros((ends[0][-1] + 1, ends[1][-1] + 1, size, size), np.result_type(*hamiltonians))
    for n, w in enumerate(hamiltonians):
        total[np.ix_(*(np.r_[0, e[n] : e[n + 1], -1] for e in ends))] += w.transpose(0, 2, 1, 3)
    total[0, 0] = total[-1, -1] = np.eye(size)
    return total.transpose(0, 2, 1, 3)


def _probe(tensors: Tensors, start: int = 0, hermitian: bool = True) -> tuple[complex, float]:
    """The element of H between random product states on a window, and its rounding error.

    The two states are equal if `hermitian`, and otherwise real.
    """
    rng, sums = np.random.default_rng(0), np.eye(len(tensors[start]))[[0, 0]] + 0j
    for n in range(2 * len(tensors) + _WINDOW):
        w = tensors[(start + n) % len(tensors)]
        ket, other = rng.normal(size=(2, w.shape[1]))
        ket = ket + 1j * other * hermitian
        bra = ket.conj() if hermitian else ket + other * np.linalg.norm(ket) / np.linalg.norm(other) / 3
        matrix = np.einsum("u,lurd,d->lr", bra, w, ket) / (bra @ ket)
        sums = np.array([sums[0] @ matrix, sums[1] @ np.abs(matrix)])
    return complex(sums[0, -1]), DOUBLE_NOISE * abs(sums[1, -1])


def _period(cell: Cell) -> int:
    """After how many sites both H and what the sites hold repeat."""
    (value, noise), count = _probe(cell.tensors), len(cell.tensors)
    for period in range(1, count):
        pairs = [(own[n], own[n - period]) for own in (cell.charges, cell.particles, cell.spins) for n in range(count)]
        is_alike = count % period == 0 and all(np.array_equal(*pair) for pair in pairs)
        if is_alike and abs(_probe(cell.tensors, period)[0] - value) <= noise:
            return period
    return count


def _one_tensor(tensors: Tensors, period: int) -> Array:
    """For `period` sites. The tensors need not repeat as H does, so it is the mean over the shifts."""
    parts = [reduce(side_by_side, tensors[n : n + period]).copy() for n in range(0, len(tensors), period)]
    for part in parts:
        part[0, :, 1:] /= len(parts)
    total = summed(parts)
    # The channels that the last part opens are those that the first goes on with.
    return total[:, :, np.r_[0, np.roll(np.arange(1, len(total) - 1), len(parts[0]) - 2), -1]]


def _real_part(hamiltonian: Array) -> Array:
    """Each channel becomes two, for the real and the imaginary part of what it holds so far."""
    inner = np.arange(1, len(hamiltonian) - 1)
    re, im = (part.transpose(1, 3, 0, 2) for part in (hamiltonian.real, hamiltonian.imag))
    kept = np.r_[0, inner, inner + len(hamiltonian), len(hamiltonian) - 1]
    return np.block([[re, im], [-im, re]])[:, :, kept[:, None], kept].transpose(2, 0, 3, 1)


def _live(hamiltonian: Array) -> Array:
    """Without the channels that no term passes."""
    links = np.asarray(hamiltonian.any(axis=(1, 3)))
    reach = np.linalg.matrix_power(links | np.eye(len(links), dtype=bool), len(links))
    used = reach[0] & reach[:, -1]
    used[[0, -1]] = True
    return np.ascontiguousarray(hamiltonian[used][:, :, used])


def _is_real(hamiltonian: Array) -> bool:
    value, noise = _probe([hamiltonian], hermitian=False)
    return abs(value.imag) <= 100 * noise


def require_narrow(states: Sequence[int], channels: Sequence[int]) -> None:
    """From the sizes of a cell's sites and bonds alone: refuse at once what no method could take."""
    if max(states) > _LARGEST_SITE:
        raise ValueError(f"this chain is too wide: a site has {max(states)} states, and the limit is {_LARGEST_SITE}")
    if min(channels) > _MOST_CHANNELS or len(states) > _MOST_SITES:
        raise ValueError(
            f"this lattice is too wide or its unit cell too long: the MPO has {len(states)} sites with {min(channels)} "
            f"channels or more, and the limits are {_MOST_SITES} sites and {_MOST_CHANNELS} channels"
        )


def _summed_over(values: Tensors) -> Array:
    """For each state of several sites, the sum of their values."""
    return reduce(lambda a, b: (a[:, None] + b).reshape(len(a) * len(b), *b.shape[1:]), values)


def _without_row(cell: Cell, name: str, parameters: Mapping[str, float], period: int, **fields: Any) -> Chain:
    """Its tensor holds nothing of H."""
    fields |= {"length": cell.length * period / len(cell.tensors), "notes": cell.notes, "species": cell.species}
    return Chain(np.ones((1,) * 4), name, parameters, period, {}, np.inf, **fields, **cell.laws)


def _in_parts(cell: Cell, name: str, parameters: Mapping[str, float], period: int, size: int) -> Chain:
    obstacle = f"this chain repeats after {period} sites with {size} states, and a tensor holds {_LARGEST_CELL}"
    parts = {"parts": tuple(map(np.real_if_close, cell.tensors)), "part_charges": tuple(cell.charges)}
    empty = {"hamiltonian": np.eye(2)[:, None, :, None], "charges": np.zeros((1, len(cell.moduli)), int)}
    return _without_row(cell, name, parameters, period, obstacle=obstacle, time_step=1.0, offset=0.0, **parts, **empty)


def _centred(chain: Chain, hamiltonian: Array, **changes: Any) -> Chain:
    """With this Hamiltonian, less its mean, and the time step that suits it."""
    hamiltonian = _live(_real_part(hamiltonian) if _is_real(hamiltonian) else hamiltonian)
    offset = _mean(hamiltonian)
    hamiltonian[0, :, -1] -= offset * np.eye(hamiltonian.shape[1])
    if not energy_scale(hamiltonian) > _probe([hamiltonian])[1] + DOUBLE_NOISE * abs(offset):
        raise ValueError("this Hamiltonian is a constant, or all its terms span more sites than an exact ring has")
    offset = chain.offset + offset / chain.sites_per_tensor
    return replace(chain, hamiltonian=hamiltonian, offset=offset, time_step=square_time_step(hamiltonian), **changes)


def _in_real_basis(chain: Chain) -> Chain | None:
    """Its charges no longer show, so the chain as it was stays its `original`."""
    if (basis := real_basis(hamiltonian_rings(chain.hamiltonian), 1e-12)) is None:
        return None
    if not _is_real(hamiltonian := np.einsum("ua,lurd,db->larb", basis.conj(), chain.hamiltonian, basis)):
        return None

    def rotated(matrix: Array | None) -> Array | None:
        return None if matrix is None else basis.conj().T @ matrix @ basis

    operators = {key: rotated(matrix) for key, matrix in chain.operators.items()}
    matrices = {
        "operators": operators,
        "density": rotated(chain.density),
        "magnetization": rotated(chain.magnetization),
    }
    laws = {"charges": chain.charges[:, :0], "charge_names": (), "moduli": ()}
    return _centred(chain, hamiltonian, basis=basis, original=chain, **matrices, **laws)


def _with_row(chain: Chain) -> Chain:
    hamiltonian, time_step = chain.hamiltonian, chain.time_step
    lost = float(fewest_channels(hamiltonian).weights[_LARGEST_BOND - 1 :].sum())
    tensor, error = evolution_row(hamiltonian, time_step, _LARGEST_BOND, _CUTOFF)
    error = (error + lost * time_step + CHAIN_PRECISION) / chain.sites_per_tensor
    return replace(
        chain, tensor=tensor, observables=impurities(tensor, chain.operators), truncation_error=error, obstacle=""
    )


def _require_short_terms(hamiltonian: Array) -> None:
    hamiltonian = _live(_real_part(hamiltonian) if _is_real(hamiltonian) else hamiltonian)
    couplings = fewest_channels(hamiltonian).weights
    if couplings[_LARGEST_BOND - 1 :].sum() > _NEGLIGIBLE * couplings[:1].sum():
        raise ValueError(
            f"the terms of this Hamiltonian reach too far: {len(couplings)} independent couplings cross each bond, "
            f"and a row of tensors holds {_LARGEST_BOND - 1}"
        )


def chain_of(
    cell: Cell,
    name: str,
    parameters: Mapping[str, float],
    filling: Any = None,
    with_row: bool = True,
    allowed: Any = None,
    hermitian: bool = True,
) -> Chain:
    """`filling`, `allowed` and `hermitian` are as for `from_tenpy`.

    The row of tensors takes most of the time, and only a flow needs it.
    """
    value, noise = _probe(cell.tensors)
    if hermitian and abs(value.imag) > noise:
        raise ValueError(_NOT_HERMITIAN)
    hermitian, period = abs(value.imag) <= noise, _period(cell)
    if filling is not None and not hermitian:
        raise ValueError("a filling can be fixed only for a Hermitian Hamiltonian")
    if allowed is not None:
        allowed = checked_constraint(allowed, [w.shape[1] for w in cell.tensors])
        allowed = None if allowed.all() else allowed
    if (size := prod(w.shape[1] for w in cell.tensors[:period])) > _LARGEST_CELL:
        if allowed is not None or not hermitian:
            raise ValueError(
                f"with a constraint, or if it is not Hermitian, a chain's cell may have at most {_LARGEST_CELL} "
                f"states, but this one repeats after {period} sites with {size}"
            )
        return at_filling(_in_parts(cell, name, parameters, period, size), filling)[0]
    if (channels := sum(len(w) - 2 for w in cell.tensors[::period])) > _MOST_CHANNELS:
        raise ValueError(
            f"this MPO has {channels} channels, and the limit is {_MOST_CHANNELS}; use a smaller unit cell"
        )
    hamiltonian, charges = _one_tensor(cell.tensors, period), wrapped(_summed_over(cell.charges[:period]), cell.moduli)
    if allowed is not None:
        allowed = between_tensors(allowed, period)
        penalty = penalty_terms(allowed)
        penalty[0, :, 1:] *= penalty_strength(hamiltonian, allowed)
        hamiltonian = summed([hamiltonian, penalty])
    density, spin = (np.diag(_summed_over(each[:period]) / period) for each in (cell.particles, cell.spins))
    fields = {"hamiltonian": hamiltonian, "charges": charges, "time_step": 1.0, "offset": 0.0, "obstacle": _COMPLEX}
    fields |= {"density": density if density.any() else None, "magnetization": spin if spin.any() else None}
    fields |= {"allowed": allowed, "hermitian": hermitian}
    fields["operators"] = {key: np.kron(x, np.eye(size // len(x))) for key, x in cell.operators.items()}
    with one_blas_thread():
        _require_short_terms(hamiltonian)
        chain = _centred(_without_row(cell, name, parameters, period, **fields), hamiltonian)
        if not hermitian:
            return replace(chain, obstacle="this Hamiltonian is not Hermitian")
        chain, is_exact = at_filling(chain, filling)
        if any(chain.potentials.values()):
            shifted = chain.hamiltonian.copy()
            shifted[0, :, -1] -= np.diag(chain.excess())
            chain = _centred(chain, shifted)
        if not with_row:
            return replace(chain, obstacle="its row of tensors was not built")
        if np.iscomplexobj(chain.hamiltonian):
            # Another basis would hide the filling, or the constraint.
            is_free = not chain.filling and allowed is None
            return _with_row(real) if is_free and (real := _in_real_basis(chain)) else chain
        return _with_row(chain) if is_exact else replace(chain, obstacle=_FILLED)


def _mean(hamiltonian: Array) -> float:
    """Per tensor, at infinite temperature."""
    traces = np.einsum("luru->lr", hamiltonian) / hamiltonian.shape[1]
    inner = np.linalg.solve(np.eye(len(traces) - 2) - traces[1:-1, 1:-1], traces[1:-1, -1])
    return float((traces[0, -1] + traces[0, 1:-1] @ inner).real)


def impurities(tensor: Array, operators: Mapping[str, Array]) -> dict[str, Array]:
    return {key: np.einsum("uv,lvrd->lurd", np.real_if_close(x), tensor) for key, x in operators.items()}


def thin_row(chain: Chain) -> tuple[Array, float]:
    """The tensor and its time step, for the boundary engines. They need no square one, and a thin one is more exact."""
    with one_blas_thread():
        return evolution_row(chain.hamiltonian, step := _THIN * chain.time_step, _THIN_BOND, 1e-10, chain.hermitian)[
            0
        ], step
