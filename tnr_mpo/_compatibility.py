"""Where the names of earlier releases live now. Nothing in the package itself uses these paths."""

import sys
from importlib import import_module
from typing import Any

_MOVED = {
    "tnr_mpo.report": {"load": "report.storage", "run": "workflow", "save": "report.storage", "scan": "workflow"},
}
_MODULES_IN_FILES = {"tnr_mpo.boundary": ["_objects"]}
"""TeNPy's HDF5 files name each class by its module. These held classes that the package itself offers."""


def keep_released_names(package: dict[str, Any]) -> None:
    """Given a package's globals. Names that moved to a later layer load on first use, so imports run one way."""
    name = package["__name__"]
    moved = _MOVED.get(name, {})

    def look_up(attribute: str) -> Any:
        if attribute not in moved:
            raise AttributeError(f"module {name!r} has no attribute {attribute!r}")
        return getattr(import_module(f"tnr_mpo.{moved[attribute]}"), attribute)

    public = sorted([*package["__all__"], *moved])
    package.update(__all__=public, __getattr__=look_up, __dir__=public.copy)
    for module in _MODULES_IN_FILES.get(name, ()):
        sys.modules[f"{name}.{module}"] = sys.modules[name]
