"""Read a user's tensor from a file. Nothing in a file is unpickled or evaluated."""

import os
import re
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..core import Array, InputWarning, require_choice, warn
from ._model import Model, from_array, initials_of
from ._peps import PEPS_ORDERS, from_peps
from ._peps_torch import read_peps_torch
from ._sheet import read_sheet
from ._table import names_no_weights, parse_table, require_size
from ._text import read_text

_WRITER_KEYS = re.compile("creat|writ|generat|produc|software|program|language|library", re.I)
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"

Shapes = Mapping[str, tuple[int, ...]]


def from_file(
    path: str | os.PathLike[str],
    key: str | None = None,
    leg_order: str | None = None,
    sites_per_tensor: int = 1,
) -> Model:
    """A model from a ``.npy``, ``.npz``, HDF5, JLD2 or MATLAB file, or from a table as text or ``.xlsx``.

    An array with a physical leg is a PEPS, and so is the JSON of peps-torch. The model is then as from `from_peps`.

    Parameters
    ----------
    path
        The file. Nothing in it is unpickled or evaluated.
    key
        The name of the array in a file that holds several with four legs, or of the sheet. For a PEPS of two
        tensors it is their names, as ``"a,b"``, or in JSON their tiling, ``"checkerboard"`` or ``"stripes"``.
    leg_order
        The initials of the legs in the order of the axes, such as ``"lrud"``; by default ``"lurd"``. For an array
        of a PEPS it is needed, and has a p.
    sites_per_tensor
        How many spins one tensor holds. log Z is given per such site.

    Returns
    -------
    Model

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> import numpy as np
    >>> np.save("weights.npy", np.ones((2, 3, 2, 3)))
    >>> tm.models.from_file("weights.npy").tensor.shape
    (2, 3, 2, 3)
    """
    path = Path(path)
    try:
        with path.open("rb") as stream:
            head = stream.read(520)
        is_json = path.suffix.lower() == ".json"
        if is_json or "p" in initials_of(leg_order or ""):
            if sites_per_tensor != 1:
                raise ValueError("a PEPS counts its own sites, so leave out sites_per_tensor")
            return _read_peps(path, head, key, leg_order, is_json)
        if (tensor := _read(path, head, key, leg_order)).ndim == 5:
            raise ValueError(f"this has five legs; for a PEPS give their order as leg_order ({PEPS_ORDERS})")
        return from_array(tensor, leg_order, sites_per_tensor, path.name)
    except FileNotFoundError:
        raise ValueError(f"{path}: no such file") from None
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"{path}: the file cannot be read, and may be truncated ({error})") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _read_peps(path: Path, head: bytes, key: str | None, leg_order: str | None, is_json: bool) -> Model:
    if is_json:
        if leg_order is not None:
            raise ValueError("peps-torch's JSON has its own order of legs; leave out leg_order")
        return read_peps_torch(path, key)
    names = [None] if key is None else [name.strip() for name in key.split(",")]
    if len(names) > 2:
        raise ValueError(f"key must name one tensor of a PEPS or two, got {key!r}")
    tensors = [_read(path, head, name, leg_order) for name in names]
    return from_peps(tensors if len(tensors) == 2 else tensors[0], leg_order, name=path.name)


def _read(path: Path, head: bytes, key: str | None, leg_order: str | None) -> Array:
    suffix = path.suffix.lower()
    if head.startswith(b"\x93NUMPY"):
        return _read_npy(path, key)
    if head.startswith(b"PK") and suffix not in (".xlsx", ".xlsm", ".ods"):
        return _read_npz(path, key)
    if head.startswith(_HDF5_SIGNATURE) or head[512:] == _HDF5_SIGNATURE:
        array, writer = _read_hdf5(path, key, head)
        if writer == "Julia" and leg_order is not None:
            warn(
                InputWarning(
                    f"{path} is from Julia, so leg_order={leg_order!r} is taken as the order of its indices there"
                )
            )
        return array
    if head.startswith(b"MATLAB"):
        return _read_matlab(path, key)
    if head.startswith(b"PK") and suffix != ".ods":
        tensor, named_columns = parse_table(*read_sheet(path, key))
    elif suffix in (".npy", ".npz", ".h5", ".hdf5", ".mat", ".jld", ".jld2", ".xlsx"):
        raise ValueError(f"this is not a valid {path.suffix} file")
    elif head.startswith((b"PK", b"\x80", b"\x1f\x8b", b"\xd0\xcf")):
        raise ValueError(".ods, .xls, pickles and compressed files are not read; save it as .npy, .xlsx or CSV")
    else:
        _refuse_key(key)
        tensor, named_columns = parse_table(read_text(path))
    if named_columns and leg_order is not None:
        raise ValueError("its header names the legs, so leg_order would be ambiguous; leave it out")
    return tensor


def _choose(shapes: Shapes, key: str | None) -> str:
    if key is None:
        candidates = [name for name, shape in shapes.items() if len(shape) == 4]
        candidates = candidates or [name for name, shape in shapes.items() if len(shape) == 5]
        candidates = candidates or [name for name, shape in shapes.items() if len(shape) == 2 and min(shape) >= 4]
        if len(candidates) != 1:
            found = ", ".join(f"{name} {shape}" for name, shape in list(shapes.items())[:12]) or "no arrays"
            problem = (
                "several arrays could be the tensor; choose one with key" if candidates else "no array has four legs"
            )
            raise ValueError(f"{problem} (found {found})")
        key = candidates[0]
        if names_no_weights(name := key.rpartition("/")[2]) and len(name) > 1 and len(shapes[key]) != 5:
            raise ValueError(
                f"its array is named {key!r}, but it must hold Boltzmann weights; if it does, say so with "
                f"key={key!r}, and if it holds energies, save exp(-beta * energy)"
            )
    key = require_choice("array", key.lstrip("/"), shapes)
    require_size(shapes[key])
    return key


def _npy_header(stream: IO[bytes]) -> tuple[tuple[int, ...], Any]:
    formats = np.lib.format
    version = formats.read_magic(stream)
    shape, _, dtype = (formats.read_array_header_1_0 if version == (1, 0) else formats.read_array_header_2_0)(stream)
    return shape, dtype


def _npy_array(stream: IO[bytes]) -> Array:
    shape, dtype = _npy_header(stream)
    if dtype.hasobject:
        raise ValueError("it holds pickled Python objects, which are never loaded; save a plain numeric array")
    require_size((*shape, dtype.itemsize // 16) if dtype.itemsize > 16 else shape)
    stream.seek(0)
    try:
        return np.asarray(np.lib.format.read_array(stream, allow_pickle=False))
    except ValueError as error:
        raise EOFError(error) from None


def _refuse_key(key: str | None) -> None:
    if key is not None:
        raise ValueError(f"this kind of file holds one array, so key={key!r} does not apply")


def _read_npy(path: Path, key: str | None) -> Array:
    _refuse_key(key)
    with path.open("rb") as stream:
        return _npy_array(stream)


def _read_npz(path: Path, key: str | None) -> Array:
    with zipfile.ZipFile(path) as archive:
        members = [name for name in archive.namelist() if name.endswith(".npy")]
        shapes = {name.removesuffix(".npy"): _npy_header(archive.open(name))[0] for name in members}
        return _npy_array(archive.open(_choose(shapes, key) + ".npy"))


def _columns_first_writer(file: Any, dataset: Any, head: bytes) -> str | None:
    """The program that wrote an HDF5 file, if the file names one that stores its arrays with the legs reversed."""
    marks = [] if head.startswith(_HDF5_SIGNATURE) else [head[:100].decode("latin-1")]
    if "_creator/JULIA_MAJOR" in file:
        marks.append("Julia")
    for item in (file, dataset.parent, dataset):
        marks += [key for key in item.attrs if re.match("MATLAB_|OCTAVE_|julia[ _]", key)]
        marks += [str(item.attrs[key]) for key in item.attrs if _WRITER_KEYS.search(key)]
    found = re.search(r"julia|hdf5\.jl|jld2|matlab|octave", " ".join(marks), re.I)
    return found and {"matlab": "MATLAB", "octave": "Octave"}.get(found[0].lower(), "Julia")


def _read_hdf5(path: Path, key: str | None, head: bytes) -> tuple[Array, str | None]:
    import h5py

    shapes: dict[str, tuple[int, ...]] = {}

    def record(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            shapes[name] = item.shape or ()

    with h5py.File(path, "r") as file:
        file.visititems(record)
        dataset = file[_choose(shapes, key)]
        if dataset.external or dataset.is_virtual:
            raise ValueError("the array's data lies in other files, which are not followed")
        if any(name.endswith("block_inds") for name in shapes) and key is None:
            raise ValueError("it holds a TeNPy array in blocks; load it with TeNPy and pass it to from_array")
        array, writer = np.asarray(dataset[()]), _columns_first_writer(file, dataset, head)
    if (names := array.dtype.names) in (("real", "imag"), ("re", "im"), ("re_", "im_")):
        array = array[names[0]] + 1j * array[names[1]]
    return array.T if writer else array, writer


def _read_matlab(path: Path, key: str | None) -> Array:
    import scipy.io

    try:
        name = _choose({name: shape for name, shape, _ in scipy.io.whosmat(path)}, key)
        return np.asarray(scipy.io.loadmat(path, variable_names=[name])[name])
    except (scipy.io.matlab.MatReadError, TypeError, IndexError, KeyError) as error:
        raise EOFError(error) from None
