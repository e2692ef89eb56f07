"""One of TeNPy's own models, from the keys of a simulation file."""

import difflib
import math
import warnings
from collections.abc import Mapping
from functools import partial
from numbers import Number, Real
from typing import Any

import numpy as np
import tenpy.models
from tenpy.models.model import MPOModel
from tenpy.tools.params import Config

from ...core import brief, require_choice
from ...models import Chain
from ...models.internal import parse_number
from ._bulk import LENGTHS, infinite_bulk
from ._hamiltonian import read_chain
from ._initial_state import Filling, filling_of

_LARGEST = {"L": 64, "Lx": 64, "Ly": 8, "N_ladder_legs": 8, "S": 7.5, "n_max": 15, "Nmax": 15, "q": 16}
_MOST_CELLS = 128
"""Of a lattice that a file asks for. Beyond these sizes TeNPy would take long to build what is then refused."""
_MOST_FINITE_CELLS = 4096
"""Of a finite lattice, which is built only to be compared with its bulk."""
_NO_COUPLINGS = ("phi", "filling", "irregular_remove", "ring_order", "order", "bc")
"""Lists that TeNPy's models read as something other than values along the chain."""


class _QuietConfig(Config):
    """TeNPy would only warn of a mistyped parameter, and then forget it."""

    def get(self, key: str, default: Any, expect_type: Any = None) -> Any:
        value = self.options.get(key, default)
        if isinstance(default, Real) and not isinstance(default, bool):
            if value is None:
                raise ValueError(f"{key} has no value; give a number, or leave it out for TeNPy's default of {default}")
            if not isinstance(value, Number | np.ndarray):
                raise ValueError(f"{key} must be a finite number, or a list of them, got {brief(value)}")
        return super().get(key, default)

    def warn_unused(self, recursive: bool = False) -> None:
        pass


def _model_classes() -> dict[str, Any]:
    """Those of TeNPy itself, which its package has imported already."""
    modules = [module for module in vars(tenpy.models).values() if getattr(module, "__package__", "") == "tenpy.models"]
    return {
        name: cls
        for module in modules
        for name, cls in vars(module).items()
        if isinstance(cls, type) and issubclass(cls, MPOModel) and cls.__module__ != MPOModel.__module__
    }


def _model_class(name: str) -> Any:
    if name in (classes := _model_classes()):
        return classes[name]
    # A name that only adds to one of TeNPy's is the user's own class, and no slip of the pen.
    near = [known for known in classes if abs(len(known) - len(name)) < 2]
    hint = "".join(f"did you mean {known!r}? " for known in difflib.get_close_matches(name, near, 1, 0.8))
    raise ValueError(
        f"unknown model_class {brief(name)}; {hint}a file may name only TeNPy's own models, since nothing "
        "that it names is imported. For your own class, build the model in a Python script and pass it to "
        f"tnr_mpo.run. TeNPy has: {', '.join(sorted(classes))}"
    )


def _require_small(model_params: Mapping[str, Any]) -> None:
    is_finite = model_params.get("bc_MPS") != "infinite"
    given = {key: parse_number(x) if isinstance(x := model_params.get(key), str) else x for key in _LARGEST}
    sizes = {key: size for key, size in given.items() if isinstance(size, int | float)}
    for key, size in sizes.items():
        if size > _LARGEST[key] and not (is_finite and key in LENGTHS):
            raise ValueError(
                f"this chain is too wide or too long: {key} may be at most {_LARGEST[key]}, got {brief(size)}"
            )
    most = _MOST_FINITE_CELLS if is_finite else _MOST_CELLS
    if (cells := math.prod(sizes.get(key, 1) for key in (*LENGTHS, "Ly", "N_ladder_legs"))) > most:
        raise ValueError(f"this lattice is too wide or too long: it may have at most {most} cells, got {brief(cells)}")


def _with_arrays(model_params: Mapping[str, Any]) -> dict[str, Any]:
    """TeNPy computes with its couplings, so a list of them must be an array."""
    converted = dict(model_params)
    for key, values in model_params.items():
        if isinstance(values, list) and key not in _NO_COUPLINGS:
            entries = np.array(values, object)
            if entries.size and all(type(x) in (int, float) and abs(x) < 1e300 for x in entries.flat):
                converted[key] = entries.astype(float)
    return converted


def _built(model_class: type[MPOModel], model_params: Mapping[str, Any]) -> MPOModel:
    _require_small(model_params)
    name = model_class.__name__
    try:
        # What TeNPy warns of here is either checked below, or advice on running its own solvers.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            model = model_class(options := _QuietConfig(dict(model_params), name))
    except Exception as error:
        raise ValueError(f"TeNPy cannot build {name} from these model_params: {str(error)[:300]}") from None
    for key in sorted(options.unused):
        require_choice(f"parameter of {name}", key, [known for known in options if known not in options.unused])
    model.options = options
    return model


def tenpy_chain(
    model_class: str, model_params: Mapping[str, Any], filling: Any = None, initial_state: Any = None, **options: Any
) -> Chain:
    """Nothing that the arguments name is imported. A `filling` wins over the `initial_state`."""
    build, parameters = partial(_built, _model_class(model_class)), _with_arrays(model_params)
    notes: tuple[str, ...] = ()
    if require_choice("bc_MPS", parameters.get("bc_MPS", "finite"), ("finite", "infinite")) == "infinite":
        model, finite_count = build(parameters), None
    else:
        model, length = infinite_bulk(build, parameters)
        finite_count = model.lat.N_sites * length // model.lat.Ls[0]
        notes = (
            f"the finite chain of length {length} is taken as its infinite bulk, so nothing here tells of its ends",
        )
    read = Filling({})
    if filling is None and initial_state is not None:
        read = filling_of(initial_state, model.lat.mps_sites(), model.lat, finite_count)
    return read_chain(model, read.values if filling is None else filling, (*notes, *read.notes), **options)
