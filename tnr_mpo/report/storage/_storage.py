"""Save and load results in one versioned HDF5 format."""

import io
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import h5py

from ..._version import __version__
from ...cft.edges import EdgeEntropy, SeamSpectrum, StripSpectrum
from ...core import ConformalData
from ...rings import ExactSpectrum, FiniteSizeScaling
from . import _layout as layout
from ._checksum import BLOCK_SIZE, is_damaged, with_checksum
from ._files import make_folder, replacing

FORMAT = "tnr_mpo"
FORMAT_VERSION = 4

_KINDS: dict[str, tuple[Callable[[Any, Any], None], Callable[[Any], Any]]] = {
    "Model": (layout.write_model, layout.read_model),
    "Chain": (layout.write_model, layout.read_model),
    "Flow": (layout.write_flow, layout.read_flow),
    "FixedPoint": (layout.write_fixed_point, layout.read_fixed_point),
    "LinearSpectrum": (layout.write_linear, layout.read_linear),
    "RadialSpectrum": (layout.write_radial, layout.read_radial),
    "Dispersion": (layout.write_dispersion, layout.read_dispersion),
    "Results": (layout.write_results, layout.read_results),
}
_KINDS |= {
    kind.__name__: (partial(layout.write_record, name), partial(layout.read_record, kind, name=name))
    for kind, name in (
        (EdgeEntropy, "edge0"),
        (StripSpectrum, "strip"),
        (SeamSpectrum, "seam"),
        (ExactSpectrum, "exact_spectrum"),
        (FiniteSizeScaling, "finite_size_scaling"),
        (ConformalData, "cft"),
    )
}


def save(result: Any, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write a result to a file, which appears whole or not at all.

    Parameters
    ----------
    result
        A model, flow, fixed point, spectrum, dispersion, conformal data, edge, strip, seam, or the results of a run.
    path
        The HDF5 file.
    overwrite
        Whether to replace a file that exists.

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.save(tm.models.ising(), "model.h5", overwrite=True)
    >>> tm.load("model.h5").name
    'ising'
    """
    path, kind = Path(path), type(result).__name__
    if kind not in _KINDS or not type(result).__module__.startswith("tnr_mpo."):
        hint = "; save boundary.psi with TeNPy's hdf5_io" if kind == "Boundary" else ""
        raise ValueError(f"cannot save a {kind}, only: {', '.join(_KINDS)}{hint}")
    if path.is_dir() or (path.exists() and not overwrite):
        raise ValueError(
            f"{path} is a folder" if path.is_dir() else f"{path} exists; pass overwrite=True to replace it"
        )
    make_folder(path.parent)
    # HDF5 crashes if a write fails while it closes a file, so it writes to memory.
    image = io.BytesIO()
    with h5py.File(image, "w", libver=("v110", "latest"), userblock_size=BLOCK_SIZE) as file:
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, package_version=__version__, kind=kind)
        _KINDS[kind][0](file, result)
    with replacing(path) as temporary:
        temporary.write_bytes(with_checksum(image.getvalue()))


def load(path: str | os.PathLike[str]) -> Any:
    """Read what `save` or a run wrote.

    Parameters
    ----------
    path
        An HDF5 file of this or an earlier release, such as a run's ``data.h5``.

    Returns
    -------
    object
        Of the class that was saved.

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.save(tm.models.ising(), "model.h5", overwrite=True)
    >>> tm.load("model.h5").name
    'ising'
    """
    path = Path(path)
    if not path.is_file():
        raise ValueError(f"{path}: no such file")
    try:
        if is_damaged(path):
            raise ValueError(f"{path} is truncated, damaged or was changed after it was saved: its checksum differs")
        with h5py.File(path, "r") as file:
            if str(file.attrs.get("format")) != FORMAT:
                raise ValueError(f"{path} was not written by tnr_mpo; models.from_file reads a tensor from it")
            if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
                raise ValueError(
                    f"{path} has format {version}, from tnr_mpo {file.attrs.get('package_version')}; this is "
                    f"{__version__}, which reads formats up to {FORMAT_VERSION}, so upgrade the package"
                )
            return _KINDS[file.attrs["kind"]][1](file)
    except (OSError, KeyError, TypeError, IndexError, RuntimeError) as error:
        raise ValueError(f"{path} is truncated, damaged or not an HDF5 file ({error})") from None
