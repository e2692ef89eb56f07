"""Read a user's tensor from a file. Nothing in a file is unpickled or evaluated."""

import math
import os
import zipfile
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._errors import require_choice
from .._types import Array
from ._model import Model, from_array
from ._table import MAX_ENTRIES, decode, parse_table

MAX_TEXT_BYTES = 100_000_000
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"

Shapes = Mapping[str, tuple[int, ...]]


def from_file(
    path: str | os.PathLike[str],
    key: str | None = None,
    leg_order: str | None = None,
    sites_per_tensor: int = 1,
) -> Model:
    """A model from a ``.npy``, ``.npz``, HDF5 or MATLAB file, or from a text table.

    `key` names the array in a file that holds several with four legs. `leg_order` is as in `from_array`.
    """
    path = Path(path)
    try:
        with path.open("rb") as stream:
            head = stream.read(520)
        reader = _reader_for(path, head)
        if reader is _read_text:
            tensor, named_columns = _read_text(path, key)
            if named_columns and leg_order is not None:
                raise ValueError("its header names the legs, so leg_order would be ambiguous; leave it out")
        else:
            tensor = reader(path, key)
        return from_array(tensor, leg_order, sites_per_tensor, path.name)
    except FileNotFoundError:
        raise ValueError(f"{path}: no such file") from None
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"{path}: the file cannot be read, and may be truncated ({error})") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _reader_for(path: Path, head: bytes) -> Callable[[Path, str | None], Any]:
    if head.startswith(b"\x93NUMPY"):
        return _read_npy
    if head.startswith(b"PK") and path.suffix.lower() not in (".xlsx", ".ods"):
        return _read_npz
    if head.startswith(b"MATLAB") and head[512:] == _HDF5_SIGNATURE:
        # MATLAB stores columns first, so its HDF5 files hold every array with the legs reversed.
        return lambda path, key: _read_hdf5(path, key).T
    if head.startswith(_HDF5_SIGNATURE) or head[512:] == _HDF5_SIGNATURE:
        return _read_hdf5
    if head.startswith(b"MATLAB"):
        return _read_matlab
    if path.suffix.lower() in (".npy", ".npz", ".h5", ".hdf5", ".mat"):
        raise ValueError(f"this is not a valid {path.suffix} file")
    if head.startswith((b"PK", b"\x80", b"\x1f\x8b")):
        raise ValueError("spreadsheets, pickles and compressed files are not read; save it as .npy or as CSV")
    return _read_text


def _require_size(shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MAX_ENTRIES:
        raise ValueError(f"an array of shape {shape} is too large; the limit is {MAX_ENTRIES:,} entries")


def _choose(shapes: Shapes, key: str | None) -> str:
    if key is None:
        candidates = [name for name, shape in shapes.items() if len(shape) == 4]
        if len(candidates) != 1:
            found = ", ".join(f"{name} {shape}" for name, shape in list(shapes.items())[:12]) or "no arrays"
            problem = "several arrays have four legs; choose one with key" if candidates else "no array has four legs"
            raise ValueError(f"{problem} (found {found})")
        key = candidates[0]
    key = require_choice("array", key.lstrip("/"), shapes)
    _require_size(shapes[key])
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
    _require_size((*shape, dtype.itemsize // 16) if dtype.itemsize > 16 else shape)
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


def _read_hdf5(path: Path, key: str | None) -> Array:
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
        array = np.asarray(dataset[()])
    return array["real"] + 1j * array["imag"] if array.dtype.names == ("real", "imag") else array


def _read_matlab(path: Path, key: str | None) -> Array:
    import scipy.io

    try:
        name = _choose({name: shape for name, shape, _ in scipy.io.whosmat(path)}, key)
        return np.asarray(scipy.io.loadmat(path, variable_names=[name])[name])
    except (scipy.io.matlab.MatReadError, TypeError, IndexError, KeyError) as error:
        raise EOFError(error) from None


def read_text(path: Path) -> str:
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise ValueError(f"a text file may have at most {MAX_TEXT_BYTES // 10**6} MB; save it as .npy")
    return decode(path.read_bytes())


def _read_text(path: Path, key: str | None) -> tuple[Array, bool]:
    _refuse_key(key)
    return parse_table(read_text(path))
