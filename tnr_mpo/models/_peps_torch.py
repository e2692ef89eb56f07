"""Read the JSON files of peps-torch. Its tensors have the legs physical, up, left, down and right."""

import json
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ..core import Array, brief, numeric_array, require_choice, require_integer
from ._model import Model
from ._peps import from_peps, norm_of, striped_cell
from ._table import require_size
from ._text import parse_number, read_text

_TILINGS = ("checkerboard", "stripes")
_BASES = ("elem_tensors", "su2_tensors", "sym_tensors")
"""Its symmetric states are sums of such tensors."""


def read_peps_torch(path: Path, tiling: str | None) -> Model:
    """A file does not say how two tensors fill the plane, so `tiling` has to."""
    try:
        state = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"this is not valid JSON ({error})") from None
    if not (isinstance(state, dict) and ("sites" in state or "coeffs" in state)):
        raise ValueError("a JSON file must hold a state of peps-torch, with its 'sites'")
    try:
        cell = _cell(state)
    except KeyError as error:
        raise ValueError(f"this state of peps-torch lacks {error}") from None
    except (TypeError, AttributeError, IndexError):
        raise ValueError("this is not laid out as a state of peps-torch") from None
    tensors = [cell[place] for place in sorted(cell)]
    if len(tensors) == 1:
        if tiling is not None:
            raise ValueError(f"it holds one tensor, so key={tiling!r} does not apply")
        return from_peps(tensors[0], name=path.name)
    if len(tensors) != 2:
        raise ValueError(f"its cell has {len(tensors)} sites, but only cells of one or two are read")
    if tiling is None:
        raise ValueError("it does not say how its two tensors fill the plane; give key='checkerboard' or 'stripes'")
    if require_choice("tiling", tiling, _TILINGS) == "checkerboard":
        return from_peps(tensors, name=path.name)
    if len({x for x, _ in cell}) == 1:
        # Its rows alternate, so they become the columns.
        tensors = [tensor.transpose(0, 2, 1, 4, 3) for tensor in tensors]
    return norm_of(striped_cell(*tensors), list(map(len, tensors)), None, path.name)


def _cell(state: dict[str, Any]) -> dict[tuple[int, int], Array]:
    """The tensors ``[physical, left, up, right, down]`` by their places."""
    if "sites" in state:
        tensors = {site["siteId"]: _tensor(site) for site in state["sites"]}
    else:
        basis = np.array([_tensor(each) for each in state[next((x for x in _BASES if x in state), _BASES[0])]])
        tensors = {
            x["siteId"]: np.tensordot(_from_entries(x["entries"], basis.shape[:1]), basis, 1) for x in state["coeffs"]
        }
    if sorted(order := state.get("aux_ind_seq", [0, 1, 2, 3])) != [0, 1, 2, 3]:
        raise ValueError(f"aux_ind_seq must hold 0, 1, 2 and 3, got {brief(order)}")
    up, left, down, right = (1 + int(axis) for axis in order)
    places = state["map"] if "map" in state or len(tensors) > 1 else [{"x": 0, "y": 0, "siteId": min(tensors)}]
    return {
        (each["x"], each["y"]): numeric_array("the PEPS tensor", tensors[each["siteId"]], 5).transpose(
            0, left, up, right, down
        )
        for each in places
    }


def _tensor(site: dict[str, Any]) -> Array:
    if "blocks" in site:
        raise ValueError("its tensors are stored in blocks of charges; save the dense state")
    sizes = site["dims"] if "dims" in site else [site["physDim"], *[site["auxDim"]] * 4]
    require_size(shape := tuple(require_integer("the size of a leg", size, 1) for size in sizes))
    if "data" not in site:
        return _from_entries(site["entries"], shape)
    if len(site["data"]) != prod(shape):
        raise ValueError(f"a tensor of shape {shape} has {len(site['data'])} entries")
    try:
        return np.reshape([complex(str(value).replace(" ", "")) for value in site["data"]], shape)
    except ValueError:
        raise ValueError("a tensor's 'data' must all be numbers") from None


def _from_entries(entries: list[str], shape: tuple[int, ...]) -> Array:
    """Each has its indices, a real part, and perhaps an imaginary one."""
    tensor, seen = np.zeros(shape, complex), set()
    for entry in entries:
        words = entry.split()
        index = tuple(int(word) if word.isdecimal() else -1 for word in words[: len(shape)])
        parts = [parse_number(word) for word in words[len(shape) :]]
        if len(parts) not in (1, 2) or None in parts or not all(0 <= k < n for k, n in zip(index, shape, strict=True)):
            raise ValueError(f"{brief(entry)} is no entry of a tensor of shape {shape}")
        if index in seen:
            raise ValueError(f"the entry {list(index)} is given twice")
        seen.add(index)
        tensor[index] = complex(*(part or 0.0 for part in parts))
    return tensor
