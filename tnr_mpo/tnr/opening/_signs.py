"""The gauge for a tensor with negative or complex entries: real, with its symmetry in the open, and if it can be,
nonnegative."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...core import Array, one_blas_thread, rounding_errors
from ...core.symmetry import equal, hidden_charge, real_basis, short_rings, site_laws
from ._detect import first_block
from ._gauges import balancing, concentrating, sign_gauge
from ._nonnegative import nonnegative_bases
from ._row_symmetry import RowSymmetry, horizontal_action
from ._standard_form import StandardForm, standard_form

NO_REAL_GAUGE = "the tensor has a complex entry in every gauge that was tried, and the flow needs a real one"
_LEAST_NOISE = 1e-8
"""What the search for a gauge leaves of an exact symmetry."""
_LARGEST_BOND = 20
"""A search for hidden symmetries on more states would take longer than the boundary needs for its answer."""
_LARGEST_SEARCHED = 8
"""The search for a nonnegative basis costs the sixth power of the bond."""


def working_form(tensor: Array, precision: float | None = None, *, seeks_basis: bool = True) -> StandardForm:
    """The standard form, in another gauge if the tensor is not nonnegative. `precision` is as for the flow.

    Only the flow gains from the long search for a nonnegative basis, which `seeks_basis` allows.
    """
    if np.isrealobj(tensor) and tensor.min() >= 0:
        return standard_form(tensor)
    with one_blas_thread():
        if form := _regauged(tensor.tobytes(), tensor.shape, tensor.dtype, precision, seeks_basis):
            return form
    raise ValueError(f"{NO_REAL_GAUGE}; run, finite_size_scaling and boundary_vumps take any")


def has_real_gauge(tensor: Array) -> bool:
    with one_blas_thread():
        return bool(np.isrealobj(tensor) or _regauged(tensor.tobytes(), tensor.shape, tensor.dtype, None, False))


@lru_cache(maxsize=16)
def _regauged(
    entries: bytes, shape: tuple[int, ...], dtype: np.dtype, precision: float | None, seeks_basis: bool
) -> StandardForm | None:
    tensor = np.frombuffer(entries, dtype).reshape(shape)
    noise = rounding_errors(tensor).max() / np.abs(tensor).max() if precision is None else precision
    form = standard_form(tensor)
    if np.isrealobj(tensor) and (not (plain := without_signs(form)).signed or max(plain.tensor.shape) > _LARGEST_BOND):
        return plain
    form = replace(form, noise=max(float(noise), _LEAST_NOISE))
    # Symmetries are looked for on the smaller leg.
    swapped = len(form.tensor) < form.tensor.shape[1]
    form = _real(_balanced(_swapped(form) if swapped else form))
    if np.iscomplexobj(form.tensor):
        return None
    form = _most_symmetric(form, seeks_basis)
    return _swapped(form) if swapped else form


def _swapped(form: StandardForm) -> StandardForm:
    return replace(form, tensor=form.tensor.transpose(1, 0, 3, 2), horizontal=form.vertical, vertical=form.horizontal)


def without_signs(form: StandardForm) -> StandardForm:
    """The sign of the whole tensor is free too, since Z on a torus of even area does not see it."""
    if not (found := sign_gauge(form.tensor)):
        return form
    return form.then(StandardForm(np.abs(form.tensor), 0.0, *found))


def _heaviest_first(tensor: Array, leg: int) -> tuple[Array, Array]:
    """The amplitudes of a bond's states, and those states."""
    ends = [np.moveaxis(tensor, axis, 0).reshape(tensor.shape[leg], -1) for axis in (leg, leg + 2)]
    states, amplitudes, _ = np.linalg.svd(np.hstack([ends[0], ends[1].conj()]), full_matrices=False)
    return amplitudes, states


def _balanced(form: StandardForm) -> StandardForm:
    """In the gauge of least norm, and without combinations of states that are never used."""
    form = form.rotated(*balancing(form.tensor))
    spectra = [_heaviest_first(form.tensor, leg) for leg in (0, 1)]
    used = [amplitudes > 100 * form.noise * amplitudes[0] for amplitudes, _ in spectra]
    return form.rotated(*(np.eye(len(k)) if k.all() else x[:, k] for k, (_, x) in zip(used, spectra, strict=True)))


def _real(form: StandardForm) -> StandardForm:
    if np.iscomplexobj(form.tensor) and (along := real_basis(short_rings(form.tensor), form.noise)) is not None:
        form = form.rotated(np.eye(len(form.tensor)), along)
        if (conjugation := horizontal_action(form.tensor, form.tensor.conj(), form.noise)) is not None:
            # Its root is the real basis. The two parts of a symmetric unitary matrix commute.
            basis = np.linalg.eigh(conjugation.real + np.sqrt(2) * conjugation.imag)[1]
            across = basis * np.sqrt(np.diag(basis.T @ conjugation @ basis) + 0j)
            form = form.rotated(across, np.eye(len(along)))
    return form


def _exposed(form: StandardForm, symmetry: RowSymmetry, seeks_basis: bool) -> list[StandardForm]:
    """With the symmetry as charges and permutations, and then nonnegative too if bases are found for that."""
    tensor, symmetry = form.tensor, symmetry.with_parities_as_group(form.tensor)
    exposed = without_signs(form.rotated(symmetry.basis(0), symmetry.basis(1)))
    if not (exposed.signed and seeks_basis) or symmetry.laws or max(tensor.shape) > _LARGEST_SEARCHED:
        return [exposed]
    actions = [[pair[leg] for pair in symmetry.elements] for leg in (0, 1)]
    mirror = horizontal_action(tensor, tensor.transpose(0, 3, 2, 1), form.noise)
    if mirror is not None and all(equal(mirror @ x, x @ mirror, form.noise**0.5) for x in actions[0]):
        actions = [[*actions[0], mirror * np.sign(np.trace(mirror) + 0.5)], [*actions[1], actions[1][0]]]
    bases = nonnegative_bases(form.tensor, actions, symmetry.table, form.noise / 10)
    return [exposed, form.rotated(*bases)] if bases else [exposed]


def _merit(form: StandardForm) -> tuple[object, ...]:
    """The count of ground states rests on the internal symmetry, so that comes before the signs."""
    symmetry = first_block(form.tensor, "auto", True, form.noise)[0].symmetry
    continuous, finite = symmetry.charge_order
    return continuous, finite * symmetry.group.order, not form.signed, symmetry.lattice_order


def _with_odd_states_imaginary(form: StandardForm) -> StandardForm | None:
    """Under a Z2 law that is another real gauge. It is kept if it is nonnegative."""
    if not form.signed or (laws := site_laws(form.tensor)).moduli != (2,):
        return None
    changed = form.rotated(*(np.diag(1j ** charges[:, 0]) for charges in laws.charges))
    return None if (changed := without_signs(changed)).signed else changed


def _most_symmetric(form: StandardForm, seeks_basis: bool) -> StandardForm:
    tensor = form.tensor
    bases = [tuple(_heaviest_first(tensor, leg)[1] for leg in (0, 1)), *concentrating(tensor)]
    if (charge := hidden_charge(short_rings(tensor), form.noise)) is not None:
        # The weights tell states of equal charge apart.
        amplitudes, states = _heaviest_first(tensor, 1)
        bases.append(
            (np.eye(len(tensor)), np.linalg.eigh(charge + (states * amplitudes) @ states.T / amplitudes[0] / np.pi)[1])
        )
    forms = [without_signs(each) for each in (form, *(form.rotated(*pair) for pair in bases))]
    forms += filter(None, [_with_odd_states_imaginary(each) for each in forms])
    found = [(each, RowSymmetry.of(each.tensor, form.noise)) for each in forms]
    found.append((form, RowSymmetry.searched(tensor, form.noise)))
    best = max(found, key=lambda pair: (pair[1].rank, not pair[0].signed))
    return max([*(each for each in forms if not each.signed), *_exposed(*best, seeks_basis)], key=_merit)
