"""What the analysis scripts share: options, a cache of flows, and where figures and tables go."""

import argparse
import hashlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import tnr_mpo as tm

HERE = Path(__file__).parent


class Analysis:
    def __init__(self, description: str | None) -> None:
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("--quick", action="store_true", help="small sizes and no cache, to check the script")
        parser.add_argument("--out", type=Path, default=HERE / "output", help="folder for the figures")
        parser.add_argument("--only", default="", help="run only the cases whose name contains this text")
        arguments = parser.parse_args()
        self.quick: bool = arguments.quick
        self.out: Path = arguments.out
        self.only: str = arguments.only

    def flow(self, model: tm.Model, bond_dim: int, **options: Any) -> tm.Flow:
        """Full-size flows take minutes and serve several scripts. Delete analysis/cache after a change of method."""
        if self.quick:
            return tm.coarse_grain(model, bond_dim, **{"steps": 12, "max_iterations": 90, **options})
        key = hashlib.sha256(repr((str(model), tm.FlowSettings(bond_dim, **options))).encode()).hexdigest()[:12]
        path = HERE / "cache" / f"{model.name}-{bond_dim}-{key}.h5"
        return tm.coarse_grain(
            model,
            bond_dim,
            resume=tm.load(path) if path.exists() else None,
            on_step=lambda flow: tm.save(flow, path, overwrite=True),
            **options,
        )

    def save(self, figure: Any, name: str) -> None:
        self.out.mkdir(parents=True, exist_ok=True)
        figure.savefig(self.out / f"{name}.png")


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
    return f"{np.abs(value).max():.1e}".replace("e-0", "e-")
