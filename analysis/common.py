"""What the analysis scripts share: options, a cache of flows, and where figures and tables go."""

import argparse
import hashlib
import json
import timeit
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import tnr_mpo as tm

HERE = Path(__file__).parent


class Analysis:
    def __init__(self, description: str | None) -> None:
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("--quick", action="store_true", help="small sizes and no cache, to check the script")
        parser.add_argument("--out", type=Path, default=HERE / "output", help="folder for the figures")
        parser.add_argument("--only", default="", help="run only the cases whose name matches this")
        parser.add_argument("--seed", type=int, default=0, help="for scripts that use one seed")
        arguments = parser.parse_args()
        self.quick: bool = arguments.quick
        self.out: Path = arguments.out
        self.seed: int = arguments.seed
        self.only: str = arguments.only

    def flow(self, model: tm.Model, bond_dim: int, **options: Any) -> tm.Flow:
        """Full-size flows take minutes and serve several scripts. Delete analysis/cache after a change of method."""
        if self.quick:
            return tm.coarse_grain(model, bond_dim, **{"steps": 12, "max_iterations": 90, **options})
        path = self._path(model, bond_dim, options)
        return tm.coarse_grain(
            model,
            bond_dim,
            resume=tm.load(path) if path.exists() else None,
            on_step=lambda flow: tm.save(flow, path, overwrite=True),
            **options,
        )

    def fixed_point(self, model: tm.Model, bond_dim: int, **options: Any) -> tm.FixedPoint:
        path = self._path(model, bond_dim, options).with_suffix(".fixed.h5")
        if path.exists() and not self.quick:
            return tm.load(path)
        fixed = tm.find_fixed_point(self.flow(model, bond_dim, **options), **({"starts": 1} if self.quick else {}))
        if not self.quick:
            tm.save(fixed, path, overwrite=True)
        return fixed

    def cached(self, path: Path, compute: Callable[[], Any]) -> Any:
        """For numbers that JSON can hold."""
        if self.quick:
            return compute()
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(compute()))
        return json.loads(path.read_text())

    @staticmethod
    def _path(model: tm.Model, bond_dim: int, options: dict[str, Any]) -> Path:
        """A longer flow only adds steps to a shorter one, so they share a file."""
        settings = tm.FlowSettings(bond_dim, **{key: value for key, value in options.items() if key != "steps"})
        key = hashlib.sha256(model.tensor.tobytes() + repr((str(model), settings)).encode()).hexdigest()[:12]
        return HERE / "cache" / f"{model.name}-{bond_dim}-{key}.h5"

    def save(self, figure: Any, name: str) -> None:
        self.out.mkdir(parents=True, exist_ok=True)
        figure.savefig(self.out / f"{name}.png")


def measured_levels(fixed: tm.FixedPoint | None, exact: Sequence[float]) -> list[int]:
    """The positions among the `exact` dimensions, without the multiplet by which a marginal coupling was pinned.

    That multiplet is an input of the fixed point, so its agreement shows nothing.
    """
    pinned = exact[fixed.pinned_level] if fixed and "coupling" in fixed.pinned and len(exact) else np.nan
    return [k for k, dimension in enumerate(exact) if not np.isclose(dimension, pinned)]


def score(cft: Any, charge: float, exact: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
    """The true errors of c and of each level that these conformal data have measured, and their estimates."""
    levels = [k for k in range(min(len(exact), len(cft.dimensions))) if not (cft.pinned[k] or cft.derived[k])]
    misses = np.r_[cft.central_charge - charge, cft.dimensions[levels] - np.array(exact)[levels]]
    return np.abs(misses), np.r_[cft.central_charge_error, cft.errors[levels]]


def alone(results: tm.Results, charge: float, exact: Sequence[float]) -> list[str]:
    """The largest error of the rings' own data, and of those of TNR+: its fixed point's, or else its flow's."""
    own = {method: found.cft for method, found in results.evidence.items()}
    methods = own.get("rings"), own.get("fixed_point") or own.get("flow")
    return [short(score(cft, charge, exact)[0]) if cft else "" for cft in methods]


def time_unit() -> float:
    """U, the seconds of 100 products of 1000×1000 matrices on one thread, from a sample."""
    matrix = np.random.default_rng(0).random((1000, 1000))
    with threadpool_limits(1):
        return 100 * float(np.median(timeit.repeat(lambda: matrix @ matrix, number=1, repeat=21)))


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, ready for the docs."""
    print_row(*header)
    print("|" + "---|" * len(header))
    for row in rows:
        print_row(*row)
    print()


def short(value: Any) -> str:
    """The largest magnitude, to two digits."""
    return f"{np.abs(value).max():.1e}".replace("e-0", "e-").replace("nan", "")
