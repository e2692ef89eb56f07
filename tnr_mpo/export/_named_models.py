"""One of TeNPy's own models, from the keys of a simulation file."""

import difflib
import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import tenpy.models
from tenpy.models.model import MPOModel
from tenpy.tools.params import Config

from ..models import Chain
from ..models.internal import parse_number
from ..support import brief, require_choice
from ._hamiltonian import from_tenpy
from ._initial_state import filling_of

_LARGEST = {"L": 64, "Lx": 64, "Ly": 8, "N_ladder_legs": 8, "S": 7.5, "n_max": 15, "Nmax": 15, "q": 16}
_MOST_CELLS = 128
"""Of a lattice that a file asks for. Beyond these sizes TeNPy would take long to build what is then refused."""
_LENGTHS = ("L", "Lx")


class _QuietConfig(Config):
    """TeNPy would only warn of a mistyped parameter, and then forget it."""

    def get(self, key: str, default: Any, *arguments: Any, **options: Any) -> Any:
        if self.options.get(key, default) is None and isinstance(default, Real):
            raise ValueError(f"{key} has no value; give a number, or leave it out for TeNPy's default of {default}")
        return super().get(key, default, *arguments, **options)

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
    given = {key: parse_number(x) if isinstance(x := model_params.get(key), str) else x for key in _LARGEST}
    sizes = {key: size for key, size in given.items() if isinstance(size, int | float)}
    for key, size in sizes.items():
        if size > _LARGEST[key]:
            raise ValueError(
                f"this chain is too wide or too long: {key} may be at most {_LARGEST[key]}, got {brief(size)}"
            )
    if (cells := math.prod(sizes.get(key, 1) for key in ("L", "Lx", "Ly", "N_ladder_legs"))) > _MOST_CELLS:
        raise ValueError(f"this lattice is too wide or too long: it may have at most {_MOST_CELLS} cells, got {cells}")


def _as_bulk(model_params: Mapping[str, Any]) -> tuple[dict[str, Any], int]:
    """Those of a finite chain's infinite bulk, with the shortest cell that holds its patterns, and its own length."""
    length = next((model_params[key] for key in _LENGTHS if key in model_params), 2)
    if isinstance(length, bool) or not isinstance(length, int) or length < 1:
        raise ValueError(f"the length of a finite chain must be a positive integer, got {brief(length)}")
    bulk, cell = {key: x for key, x in model_params.items() if key != "bc_x"}, 2
    for key, values in model_params.items():
        if isinstance(values, list) and values:
            period = next(n for n in range(1, len(values) + 1) if values[n:] == values[: len(values) - n])
            if 2 * period > length and period > 1:
                raise ValueError(
                    f"{key} changes along this finite chain without repeating, so the chain has no infinite bulk; "
                    "set bc_MPS: infinite to repeat it as it stands"
                )
            bulk[key], cell = values[:period], math.lcm(cell, period)
    return bulk | {key: cell for key in _LENGTHS if key in bulk} | {"bc_MPS": "infinite"}, length


def tenpy_chain(
    model_class: str, model_params: Mapping[str, Any], filling: Any = None, initial_state: Any = None
) -> Chain:
    """Nothing that the arguments name is imported. A `filling` wins over the `initial_state`."""
    build, name, length = _model_class(model_class), model_class, 0
    if (ends := model_params.get("bc_MPS", "finite")) != "infinite":
        require_choice("bc_MPS", ends, ("finite", "infinite"))
        model_params, length = _as_bulk(model_params)
    _require_small(model_params)
    try:
        model = build(options := _QuietConfig(dict(model_params), name))
    except Exception as error:
        raise ValueError(f"TeNPy cannot build {name} from these model_params: {str(error)[:300]}") from None
    for key in sorted(options.unused):
        require_choice(f"parameter of {name}", key, [known for known in options if known not in options.unused])
    if filling is None and initial_state is not None:
        count = model.lat.N_sites * (length or model.lat.Ls[0]) // model.lat.Ls[0]
        filling = filling_of(initial_state, model.lat.unit_cell, model.lat.mps_sites(), count)
    chain = from_tenpy(model, filling=filling)
    note = f"the finite chain of length {length} is taken as its infinite bulk, so nothing here tells of its ends"
    return replace(chain, notes=(note, *chain.notes)) if length else chain
