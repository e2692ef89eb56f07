"""TeNPy's sites for the legs of a fixed point, with its primaries as operators."""

import numpy as np
import tenpy.linalg.np_conserved as npc
from tenpy.networks.site import Site

from ...core import Array, ConvergenceError, TooLargeError, warn
from ...core.symmetry import charge_keys, fused
from ...tnr.fixed_point import FixedPoint
from ...tnr.spectra import site_operators
from ._charges import ChargeBasis
from ._legs import charges_of, moduli_of

_NOISE = 1e-2
"""The share of an operator that eigensolvers may leave outside its charge."""


def plain_sites(basis: ChargeBasis) -> list[Site]:
    """One for each vertical bond of the cell."""
    return [Site(basis.leg(each.charges), sort_charge=False) for each in basis.vertical]


def _with_one_charge(matrix: Array, leg: npc.LegCharge) -> Array | None:
    """Without its noise, if all else changes the charge by the same amount."""
    keys = charge_keys(fused(charges_of(leg), -charges_of(leg)), moduli_of(leg.chinfo)).reshape(matrix.shape)
    kept = np.where(keys == keys.flat[np.abs(matrix).argmax()], matrix, 0)
    if np.linalg.norm(matrix - kept) > _NOISE * np.linalg.norm(matrix):
        return None
    return kept.real if np.linalg.norm(kept.imag) < _NOISE * np.linalg.norm(kept) else kept


def field_sites(fixed: FixedPoint, basis: ChargeBasis) -> list[Site]:
    """TeNPy's operators have one charge each, so where that is conserved, φ and φ† replace their real parts."""
    sites = plain_sites(basis)
    for n, (site, (states, _)) in enumerate(zip(sites, basis.vertical, strict=True)):
        try:
            operators = site_operators(fixed, range(2) if len(sites) == 1 else range(n, n + 1))
        except (ConvergenceError, TooLargeError) as error:
            warn(f"the sites have no operators for the fields ({error})")
            break
        for number, forms in enumerate(zip(operators.real, operators.charged, strict=True), 1):
            offers = (_with_one_charge(states.conj().T @ form @ states, site.leg) for form in forms)
            if (matrix := next((offer for offer in offers if offer is not None), None)) is not None:
                site.add_op(f"phi{number}", matrix, hc=False, permute_dense=False)
    return sites
