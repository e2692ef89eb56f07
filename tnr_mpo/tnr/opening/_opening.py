"""From the user's tensor to the first block: the form of it that shows most symmetry."""

from dataclasses import dataclass, replace

import numpy as np

from ...core import DOUBLE_NOISE, TINY, Array, adjoint_defect, check_deadline, is_harmless, rounding_errors
from ...core.symmetry import RELATIVE_TOLERANCE, Support, continuous_law, order_of, site_laws
from ..network import Block, torus_trace
from ._detect import first_block
from ._row_symmetry import horizontal_action
from ._signs import has_real_gauge, working_form
from ._standard_form import StandardForm, standard_form


@dataclass(frozen=True, eq=False)
class Opening:
    """`block` is one of the decoupled `copies` of the tensor of `form`, and has these `states` on its four bonds.

    `note` says if a symmetry was restored that rounding had broken.
    """

    form: StandardForm
    block: Block
    copies: int
    states: list[Array]
    note: str = ""

    @property
    def may_be_nonunitary(self) -> bool:
        return _may_be_nonunitary(self.form, self.block)


def _may_be_nonunitary(form: StandardForm, block: Block) -> bool:
    """Positive weights, a mirror or a Hermitian row speak against it."""
    if not form.signed or block.symmetry.mirrors:
        return False
    return all(adjoint_defect([row]) > form.noise for row in (form.tensor, form.tensor.transpose(1, 0, 3, 2)))


def rings_may_be_nonunitary(tensor: Array) -> bool:
    """As for an `Opening`, but without the search for a nonnegative basis."""
    if not has_real_gauge(tensor):
        return True
    form = working_form(tensor, seeks_basis=False)
    return form.signed and _may_be_nonunitary(form, first_block(form.tensor, "auto", True, form.noise)[0])


def open_flow(tensor: Array, ansatz: str, internal: bool, precision: float | None) -> Opening:
    """`precision` is the weights' error as a share of the largest, or None to tell it from their digits."""
    plain = working_form(tensor, precision)
    noise = float(plain.converted(rounding_errors(tensor)).max()) if precision is None else precision
    opening = _opened(plain, ansatz, internal, plain.noise)
    if plain.signed:
        opening = _with_half_turn(opening, ansatz, internal)
    elif noise > plain.noise:
        opening = _restored(opening, plain, ansatz, internal, noise)
    if ansatz in ("rotation", "mirror") and opening.block.symmetry.ansatz != ansatz:
        needs = "quarter turns" if ansatz == "rotation" else "quarter turns and reflection positivity"
        raise ValueError(
            f"the {ansatz} ansatz needs {needs}, but this tensor allows the {opening.block.symmetry.ansatz} ansatz "
            "at most; use ansatz='auto'"
        )
    return opening


def _opened(form: StandardForm, ansatz: str, internal: bool, noise: float) -> Opening:
    check_deadline()
    if internal and not form.signed and (spins := in_spin_basis(form, noise + DOUBLE_NOISE)):
        form, noise = spins, noise + DOUBLE_NOISE
    return Opening(form, *first_block(form.tensor, ansatz, internal, noise))


def _with_half_turn(opening: Opening, ansatz: str, internal: bool) -> Opening:
    """Where a half turn or a mirror acts on the horizontal bond as a matrix, every second such bond can absorb it."""
    form = opening.form
    for legs in ((2, 3, 0, 1), (0, 3, 2, 1)) if ansatz == "auto" else ():
        if opening.block.symmetry.lattice_order >= 4:
            break
        if (turn := horizontal_action(form.tensor, form.tensor.transpose(legs), form.noise)) is not None:
            turn = turn * np.sign(turn.flat[np.abs(turn).argmax()])
            block, copies, states = first_block(form.tensor, ansatz, internal, form.noise, turn)
            if block.symmetry.exceeds(opening.block.symmetry):
                return Opening(form, block, copies, states)
    return opening


def _torus_log_z(opening: Opening) -> float:
    return float(np.log(opening.copies * torus_trace(opening.block) + TINY) + 4 * opening.form.log_scale)


def _restored(exact: Opening, plain: StandardForm, ansatz: str, internal: bool, noise: float) -> Opening:
    """The opening in which weights within `noise` of each other, or of zero, count as equal, if that gains anything."""
    forms, cleared = [plain], np.where(plain.tensor > noise, plain.tensor, 0.0)
    if np.any(cleared != plain.tensor) and is_harmless(plain.tensor, cleared):
        forms.append(plain.then(standard_form(cleared)))
    for form in forms:
        found = _opened(form, ansatz, internal, noise)
        # As in `is_harmless`, Z changes by a small multiple of the noise unless tiny entries carry it.
        harmless = abs(_torus_log_z(found) - _torus_log_z(exact)) < noise**0.5
        if harmless and found.block.symmetry.exceeds(exact.block.symmetry):
            note = (
                f"the weights seem rounded, to {noise:.0e} of the largest, and were given the symmetry that they "
                f"have to that precision ({found.block.symmetry}); precision=0 takes them as exact"
            )
            exact = replace(found, note=note if noise > RELATIVE_TOLERANCE else "")
    return exact


def in_spin_basis(form: StandardForm, noise: float) -> StandardForm | None:
    """If each bond holds every Z_n charge once, the Fourier transform in which the laws become permutations.

    That basis suits a nonnegative flow better and has twists. It is None if a weight there would be negative.
    """
    laws = site_laws(form.tensor)
    if not laws.moduli or any(not len(q) == len(np.unique(q, axis=0)) == order_of(laws) for q in laws.charges):
        return None
    spins = np.array(list(np.ndindex(laws.moduli))) / laws.moduli
    across, along = (np.exp(2j * np.pi * q @ spins.T) / np.sqrt(len(q)) for q in laws.charges)
    tensor = form.tensor
    for matrix in (across, along.conj(), across.conj(), along):
        tensor = np.tensordot(tensor, matrix, (0, 0))
    noise *= np.abs(tensor).max()
    if max(np.abs(tensor.imag).max(), -tensor.real.min()) > noise:
        return None
    tensor = np.where(tensor.real > DOUBLE_NOISE * np.abs(tensor).max(), tensor.real, 0.0)
    # Some laws, as that of the eight-vertex model, only trade places with a permutation.
    if site_laws(tensor).moduli and not continuous_law(Support.of_site(tensor))[1]:
        return None
    peak = float(tensor.max())
    return form.then(StandardForm(tensor / peak, float(np.log(peak)), across.conj(), along))
