"""The lowest levels of one periodic ring, by charge and momentum."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..core import Array, TooLargeError, brief, require_integer, require_memory, require_real, warn
from ..core.symmetry import wrapped
from ..models import Chain, Model
from ..prepare import is_complex, rings_of
from ..rings import NEAR_TIE, ExactSpectrum
from ..rings.exact import LARGEST_CODE, SiteSymmetry, is_near_tie, twisted_levels
from ..rings.survey import ROWS
from ._start import as_model


def _shown_charges(totals: Array, symmetry: SiteSymmetry, width: int, model: Model) -> Array:
    """A chain has TeNPy's. A lattice model's U(1) charges are counted from the middle, in halves if need be."""
    if isinstance(model, Chain):
        return totals[:, : len(model.moduli)]
    ends = (symmetry.charges.max(axis=0) + symmetry.charges.min(axis=0)) * np.equal(symmetry.moduli, 0)
    return np.asarray((2 * totals - width * ends) // (2 - ends % 2))


def _integers(name: str, value: Any, count: int) -> Array:
    found = np.atleast_1d(np.array(value, object))
    if found.shape != (count,) or not all(isinstance(x, int | np.integer) and not isinstance(x, bool) for x in found):
        wanted = "an integer" if count == 1 else f"{count} integers, one for each conserved charge"
        raise ValueError(f"{name} must be {wanted}, got {brief(value)}")
    if np.abs(found).max() > LARGEST_CODE:
        raise ValueError(f"{name} is too large for any ring, got {brief(value)}")
    return found.astype(int)


def _angles(twist: Any, symmetry: SiteSymmetry, shown: int) -> Array:
    """One for each law, of which the user knows the first `shown`."""
    moduli, angles = symmetry.moduli, np.zeros(len(symmetry.moduli))
    if np.ndim(np.array(twist, object)):
        if len(twist) != shown:
            raise ValueError(f"twist must be a number, or one for each of the {shown} charges, got {brief(twist)}")
        angles[:shown] = [require_real("each twist", angle) for angle in twist]
    elif angle := require_real("twist", twist):
        if not moduli:
            raise ValueError("this model shows no conserved charge, so it has nothing to twist")
        angles[moduli.index(0) if 0 in moduli else 0] = angle
    for angle, order in zip(angles, moduli // symmetry.steps, strict=True):
        if abs(np.exp(1j * angle * order) - 1) > 1e-9:
            raise ValueError(f"the twist of a Z{order} charge must be a multiple of 2 pi / {order}, got {angle:g}")
    return angles


def exact_spectrum(
    model: Any, length: int, count: int = 8, *, charge: Any = None, momentum: int | None = None, twist: Any = 0.0
) -> ExactSpectrum:
    """The lowest levels of a chain's Hamiltonian, or of a lattice model's transfer matrix, with periodic ends.

    Each sector is solved by itself, with the charges, the momentum, the symmetries of a site and, for a chain, a
    reflection. A chain of fermions is closed as its spins are after the Jordan-Wigner transformation: with an even
    number of fermions, the ring is antiperiodic.

    Parameters
    ----------
    model
        A `Model`, an array ``A[left, up, right, down]``, or an infinite TeNPy Hamiltonian.
    length
        In sites for a chain, and in tensors for a lattice model.
    count
        How many levels. There are fewer if the sectors hold no more.
    charge
        The total of each conserved charge; by default all, whatever its filling. A chain has those of its TeNPy
        sites, such as 2 S^z. A lattice model has those that the zeros of its tensor show.
    momentum
        In units of 2π over the length; by default all.
    twist
        The phase that a unit of conserved charge gains across the closing bond, so that π makes the ring antiperiodic.
        A unit is the smallest step between a site's states, as one spin flip or one particle. A number applies to the
        first U(1) charge, or else the first Z_n charge, and a list has one for each charge. Momenta are those of the
        ring whose twist is spread over all bonds.

    Returns
    -------
    ExactSpectrum

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> found = tm.exact_spectrum(tm.models.ising(), 8, count=4)
    >>> found.momenta.tolist()
    [0, 0, 0, 1]
    """
    model, count = as_model(model), require_integer("count", count, 1)
    chain = model.native if isinstance(model, Chain) else None
    if chain and chain.parts:
        raise TooLargeError(f"{chain.obstacle}; its rings are too large as well")
    if chain:
        hamiltonian = chain.hamiltonian.copy()
        hamiltonian[0, :, -1] += np.diag(chain.excess())
        model = chain = replace(chain, hamiltonian=hamiltonian)
    cell = chain.sites_per_tensor if chain else 1
    width, rest = divmod(length := require_integer("length", length, 2 * cell), cell)
    if rest:
        raise ValueError(f"this chain repeats after {cell} sites, so length must be a multiple of that, got {length}")
    rings = rings_of(model)[ROWS]
    if width * np.log(max(rings.symmetry.size, 2)) >= np.log(LARGEST_CODE):
        raise TooLargeError(f"a ring of length {length} has too many states to number them")
    require_memory("length", length, lambda n: rings.bytes(max(n // cell, 1)))
    if rings.omitted(width) > 1e-12:
        raise ValueError(f"this Hamiltonian has terms that span more than {length} sites, so it has no such ring")
    ring = rings.at(width)
    moduli = chain.moduli if chain else rings.symmetry.moduli
    totals, angles = ring.table.totals, _angles(twist, rings.symmetry, len(moduli))
    if charge is not None:
        if not moduli:
            raise ValueError("this model declares no conserved charge, so leave out `charge`")
        wanted = wrapped(_integers("charge", charge, len(moduli)), moduli)
        shown = _shown_charges(
            np.reshape(totals, (len(totals), len(rings.symmetry.moduli))), rings.symmetry, width, model
        )
        if not (totals := [total for total, own in zip(totals, shown, strict=True) if (own == wanted).all()]):
            raise ValueError(f"no state of a ring of length {length} has the charge {brief(charge)}")
    turns = None if momentum is None else _integers("momentum", momentum, 1)[0] % width
    sectors = [each for total in totals for each in ring.table.of_charge(total) if turns in (None, each.momentum)]
    count = min(count, rings.symmetry.size**width)
    # Each level that is found keeps a vector of its sector, and there are `width` momenta.
    require_memory("count", count, lambda n: 16.0 * n * rings.states(width) / width / len(ring.table.totals))
    try:
        if angles.any():
            found = twisted_levels(rings, width, angles, totals, turns, count)
        else:
            # A second level shows whether the first has a rival.
            least = max(count, 2) if is_complex(model) else count
            found = ring.lowest(least, dict.fromkeys(sectors, least))
    except MemoryError:
        raise TooLargeError(f"a ring of length {length} does not fit the memory; choose a shorter one") from None
    logs = found.logs[:count] + width * rings.log_scale
    if is_complex(model) and is_near_tie(found.logs):
        warn(NEAR_TIE)
    has_complex_energies = chain and not chain.hermitian
    return ExactSpectrum(
        length * model.offset - (logs if has_complex_energies else logs.real) / model.time_step,
        np.zeros(len(logs)) if chain else logs.imag,
        found.momenta[:count],
        _shown_charges(found.charges[:count], rings.symmetry, width, model),
        chain.charge_names if chain else tuple(f"Z{n}" if n else "Q" for n in moduli),
        length,
        found.converged,
        found.residual,
    )
