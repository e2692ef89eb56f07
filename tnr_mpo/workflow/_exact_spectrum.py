"""The lowest levels of one periodic ring, by charge and momentum."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..core import Array, TooLargeError, brief, require_integer, require_memory
from ..core.symmetry import wrapped
from ..models import Chain, Model
from ..prepare import rings_of
from ..rings import ExactSpectrum
from ..rings.exact import LARGEST_CODE, SiteSymmetry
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


def exact_spectrum(
    model: Any, length: int, count: int = 8, *, charge: Any = None, momentum: int | None = None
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
    totals = ring.table.totals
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
        found = ring.lowest(count, dict.fromkeys(sectors, count))
    except MemoryError:
        raise TooLargeError(f"a ring of length {length} does not fit the memory; choose a shorter one") from None
    logs = found.logs[:count] + width * rings.log_scale
    return ExactSpectrum(
        length * model.offset - logs.real / model.time_step,
        logs.imag,
        found.momenta[:count],
        _shown_charges(found.charges[:count], rings.symmetry, width, model),
        chain.charge_names if chain else tuple(f"Z{n}" if n else "Q" for n in moduli),
        length,
        found.converged,
        found.residual,
    )
