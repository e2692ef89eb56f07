"""How one value lies in an HDF5 group."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import h5py
import numpy as np

from ...core import as_json


def put(group: h5py.Group, values: Mapping[str, Any]) -> None:
    """Arrays become datasets, numbers attributes, and everything else an attribute of JSON text."""
    for name, value in values.items():
        if isinstance(value, np.ndarray):
            group.create_dataset(name, data=value, fletcher32=value.size > 100)
        else:
            is_number = isinstance(value, bool | int | float | complex | np.number | np.bool_)
            group.attrs[name] = value if is_number else as_json(value)


def put_fields(group: h5py.Group, source: Any, names: Iterable[str]) -> None:
    put(group, {name: getattr(source, name) for name in names})


def _with_complex_numbers(mapping: dict[str, Any]) -> Any:
    return complex(mapping["real"], mapping["imag"]) if list(mapping) == ["real", "imag"] else mapping


def get(group: h5py.Group, name: str) -> Any:
    if name not in group.attrs:
        return group[name][()]
    value = group.attrs[name]
    if not isinstance(value, str):
        return value.item()
    value = json.loads(value, object_hook=_with_complex_numbers)
    return tuple(value) if isinstance(value, list) else value


def get_fields(group: h5py.Group, names: Iterable[str]) -> dict[str, Any]:
    return {name: get(group, name) for name in names}


def get_later_fields(group: h5py.Group, names: Iterable[str]) -> dict[str, Any]:
    """Those that earlier formats lack, where their defaults apply."""
    return get_fields(group, [name for name in names if name in group.attrs or name in group])
