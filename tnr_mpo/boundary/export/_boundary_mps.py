"""TeNPy's `UniformMPS`, with each inherited method either right or refusing."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

import numpy as np
import tenpy.linalg.np_conserved as npc
from tenpy.networks.mps import MPS
from tenpy.networks.site import Site
from tenpy.networks.uniform_mps import UniformMPS

from ...core import Tensors, require_integer
from ...infinite.vumps import Sectors, State
from ._legs import charges_of, leg_of, moduli_of, with_moduli


def _measured_on_mps(name: str) -> Callable[..., Any]:
    @wraps(getattr(MPS, name))
    def measure(psi: "BoundaryMPS", *args: Any, **kwargs: Any) -> Any:
        return getattr(psi.to_MPS(), name)(*args, **kwargs)

    return measure


def _refused(name: str) -> Callable[..., Any]:
    def refuse(*args: Any, **kwargs: Any) -> None:
        raise NotImplementedError(f"{name} does not work for a UniformMPS; use TeNPy's MPS, as from psi.to_MPS()")

    return refuse


class BoundaryMPS(UniformMPS):
    """A TeNPy `UniformMPS` whose measurements, changes of the cell and HDF5 loading work."""

    __module__ = "tnr_mpo.boundary"  # TeNPy writes this into its files.

    def __init__(
        self, sites: Any, ALs: Any, ARs: Any, ACs: Any, Cs: Any, norm: float = 1.0, unit_cell_width: int | None = None
    ) -> None:
        # TeNPy's own constructor warns that the class is new, and no filter can hide that from one thread alone.
        self.sites, self.chinfo, self.bc, self.norm = list(sites), sites[0].leg.chinfo, "infinite", norm
        self.unit_cell_width, self.form, self.grouped = unit_cell_width or len(sites), [None] * len(sites), 1
        self.segment_boundaries, self.diagonal_gauge, self._transfermatrix_keep = (None, None), False, 1
        self.dtype = np.result_type(*(tensor.dtype for part in (ALs, ARs, ACs, Cs) for tensor in part))
        self._AL, self._AR, self._AC, self._C = (
            [
                tensor.astype(self.dtype).itranspose([k for k in self._B_labels if tensor.has_label(k)])
                for tensor in part
            ]
            for part in (ALs, ARs, ACs, Cs)
        )
        self.test_sanity()

    average_charge = _measured_on_mps("average_charge")
    charge_variance = _measured_on_mps("charge_variance")
    probability_per_charge = _measured_on_mps("probability_per_charge")
    entanglement_spectrum = _measured_on_mps("entanglement_spectrum")
    entanglement_entropy_segment = _measured_on_mps("entanglement_entropy_segment")
    entanglement_entropy_segment2 = _measured_on_mps("entanglement_entropy_segment2")
    expectation_value_terms_sum = _measured_on_mps("expectation_value_terms_sum")
    get_rho_segment = _measured_on_mps("get_rho_segment")
    get_total_charge = _measured_on_mps("get_total_charge")
    mutinf_two_site = _measured_on_mps("mutinf_two_site")
    sample_measurements = _measured_on_mps("sample_measurements")

    apply_local_term = _refused("apply_local_term")
    canonical_form_infinite1 = _refused("canonical_form_infinite1")
    canonical_form_infinite2 = _refused("canonical_form_infinite2")
    enlarge_chi = _refused("enlarge_chi")
    extract_enlarged_segment = _refused("extract_enlarged_segment")
    from_desired_bond_dimension = _refused("from_desired_bond_dimension")
    from_product_mps_covering = _refused("from_product_mps_covering")
    from_random_unitary_evolution = _refused("from_random_unitary_evolution")
    overlap_translate_finite = _refused("overlap_translate_finite")
    project_onto_charge_sector = _refused("project_onto_charge_sector")
    subspace_expansion = _refused("subspace_expansion")

    def to_MPS(self, cutoff: float = 1e-16, check_overlap: bool = False) -> MPS:
        """TeNPy's would change this state's gauge, on which excitations rely, so it works on a copy."""
        return UniformMPS.to_MPS(self.copy(), cutoff if self.L == 1 else 0.0, check_overlap)

    def entanglement_entropy(self, n: float = 1, bonds: Any = None, for_matrix_S: bool = True) -> Any:
        return super().entanglement_entropy(n, bonds, True)

    def get_theta(self, i: int, n: int = 2, cutoff: float = 1e-16, formL: float = 1.0, formR: float = 1.0) -> Any:
        if n == 1 or formL == formR == 1:
            return super().get_theta(i, n, cutoff)
        if (formL, formR) not in ((0, 1), (1, 0)):
            raise NotImplementedError(f"a UniformMPS has no form ({formL}, {formR}); use psi.to_MPS()")
        theta = self.get_B(i, (formL, formR), label_p="0")
        for k in range(1, n):
            theta = npc.tensordot(theta, self.get_B(i + k, (formL, formR), label_p=str(k)), ("vR", "vL"))
        return theta

    def correlation_length(
        self, target: int = 1, tol_ev0: float = 1e-8, charge_sector: Any = 0, return_charges: bool = False
    ) -> Any:
        """In sites; an array of the `target` longest if that is more than one.

        A `charge_sector` of None is all. A list of sectors gives the `target` longest of each, as in TeNPy.
        """
        state, target = read_state(self), require_integer("target", target, 1)
        if charge_sector is None:
            sectors, count = state.transfer_charges(), target
        else:
            sectors = list(np.zeros(self.chinfo.qnumber, int) + np.atleast_2d(charge_sector))
            count = target * len(sectors)
        pairs = [(x, self.chinfo.make_valid(q)) for q in sectors for x in state.sector_lengths(target, q)]
        lengths, charges = zip(*sorted(pairs, key=lambda pair: -pair[0])[:count], strict=True)
        found = (float(lengths[0]), charges[0]) if count == 1 else (np.array(lengths), list(charges))
        return found if return_charges else found[0]

    def _correlation_length(self, target: int, tol_ev0: float, charge_sector: Any, return_charges: bool) -> Any:
        """TeNPy's ``correlation_length2`` calls this."""
        return self.correlation_length(target, tol_ev0, charge_sector, return_charges)

    def enlarge_mps_unit_cell(self, factor: int = 2) -> None:
        factor = require_integer("factor", factor, 2)
        parts = (self.sites, self._AL, self._AR, self._AC, self._C)
        self._become([part * factor for part in parts], self.unit_cell_width * factor)

    def roll_mps_unit_cell(self, shift: int = 1) -> None:
        super().roll_mps_unit_cell(shift)
        self.diagonal_gauge = False

    def spatial_inversion(self) -> "BoundaryMPS":
        """The mirror image of a left isometry is a right one, and bond n becomes bond -n."""
        bonds = self._C[1:] + self._C[:1]
        parts = [
            [tensor.replace_labels(["vL", "vR"], ["vR", "vL"]) for tensor in reversed(part)]
            for part in (self._AR, self._AL, self._AC, bonds)
        ]
        self._become([self.sites[::-1], *parts], self.unit_cell_width)
        return self

    def _become(self, parts: Sequence[Any], width: int, norm: float | None = None) -> None:
        sites, left, right, centers, bonds = parts
        BoundaryMPS.__init__(self, sites, left, right, centers, bonds, self.norm if norm is None else norm, width)

    def save_hdf5(self, hdf5_saver: Any, h5gr: Any, subpath: str) -> None:
        super().save_hdf5(hdf5_saver, h5gr, subpath)
        h5gr.attrs["unit_cell_width"] = self.unit_cell_width

    @classmethod
    def from_hdf5(cls, hdf5_loader: Any, h5gr: Any, subpath: str) -> "BoundaryMPS":
        psi = cls.__new__(cls)
        hdf5_loader.memorize_load(h5gr, psi)
        names = ("sites", "tensors_AL", "tensors_AR", "tensors_AC", "tensors_C")
        parts = [hdf5_loader.load(subpath + name) for name in names]
        psi._become(parts, int(h5gr.attrs["unit_cell_width"]), float(h5gr.attrs["norm"]))
        return psi


def site_arrays(tensors: Tensors, left: Sectors, right: Sectors, sites: Sequence[Site]) -> list[npc.Array]:
    """Tensors ``[vL, p, vR]`` between the bonds of two states. The last carries the charge of the cell."""
    info, moduli, found = sites[0].leg.chinfo, left.moduli, []
    for n, (tensor, site) in enumerate(zip(tensors, sites, strict=True)):
        ends = leg_of(info, left.left[n], moduli), leg_of(info, right.right[(n + 1) % len(sites)], moduli, -1)
        found.append(npc.Array.from_ndarray(tensor, [ends[0], site.leg, ends[1]], cutoff=0.0, labels=["vL", "p", "vR"]))
    return found


def to_uniform_mps(state: State, sites: Sequence[Site], width: int) -> BoundaryMPS:
    """It shares nothing with its arguments, and has those of the sites' charges that the state keeps."""
    sectors, moduli = state.sectors, state.sectors.moduli
    sites = [with_moduli(site, moduli) for site in sites]
    left, right, centers = (site_arrays(x, sectors, sectors, sites) for x in (state.left, state.right, state.centers))
    legs = [x.get_leg("vL") for x in left]
    bonds = [
        npc.Array.from_ndarray(bond, [leg, leg.conj()], cutoff=0.0, labels=["vL", "vR"])
        for bond, leg in zip(state.bonds, legs, strict=True)
    ]
    return BoundaryMPS(sites, left, right, centers, bonds, 1.0, width)


def read_state(psi: Any, with_charges: bool = True) -> State:
    """From a TeNPy `UniformMPS` or infinite `MPS`."""
    if getattr(psi, "bc", None) != "infinite" or not hasattr(psi, "get_B"):
        raise ValueError(f"psi must be an infinite TeNPy MPS or a UniformMPS, got {psi!r:.60}")
    form = "B" if psi.form[0] is not None or isinstance(psi, UniformMPS) else None
    arrays = [psi.get_B(n, form).transpose(["vL", "p", "vR"]) for n in range(psi.L)]
    sectors, sums = None, np.cumsum([0 * arrays[0].qtotal, *(x.qtotal for x in arrays)], axis=0)
    if with_charges and psi.chinfo.qnumber:
        bonds = [charges_of(x.legs[0]) + sums[n] for n, x in enumerate(arrays)]
        sectors = Sectors(moduli_of(psi.chinfo), [charges_of(x.legs[1]) for x in arrays], bonds, bonds, sums[-1])
    return State.canonical([x.to_ndarray() for x in arrays], sectors)
