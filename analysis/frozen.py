"""Runs that between them take every path of the job, compared with what they gave when they were recorded.

A change that should alter no result must pass this. One that should is recorded anew with ``--record``. Each run has
fixed choices or a small model, so that the speed of the machine does not decide how far it gets.
"""

import argparse
import json
import re
import sys
import time
from pathlib import Path

import numpy as np
from tenpy.models import BoseHubbardChain, FermionChain, SpinChain, SpinModel, TFIChain, XXZChain

import tnr_mpo as tm
from tnr_mpo import models

RECORD = Path(__file__).with_name("frozen.json")
INFINITE = {"bc_MPS": "infinite"}
SMALL = {"steps": 14, "ring_width": 12, "chi": 8, "momenta": 2, "count": 4}


def with_signs(model):
    turn = np.array([[0.8, -0.6], [0.6, 0.8]])
    return np.einsum("lurd,la,ub,rc,de->abce", model.tensor, *[turn] * 4)


def five_chains():
    fields = np.array([[4.0, 4.5, 5.0, 5.5, 6.0]])
    return SpinModel({"Jx": 0.2, "Jy": 0, "Jz": 0, "hz": fields, "lattice": "Square", "Lx": 1, "Ly": 5, **INFINITE})


RUNS = {
    "Ising, with edges": lambda: tm.run(models.ising(), 4, edges=["free", "fixed"], **SMALL),
    "Ising, with no settings": lambda: tm.run(models.ising(), accuracy=1e-3, until="radial"),
    "ordered Ising": lambda: tm.run(models.ising(0.5), chi=8, momenta=2),
    "near a critical point": lambda: tm.run(models.ising(0.44), 4, until="linear", count=2),
    "signs": lambda: tm.run(with_signs(models.ising()), 4, until="radial", **SMALL),
    "a marginal coupling": lambda: tm.run(models.spin_ice(), 8, steps=12, until="flow", ring_width=12),
    "period three": lambda: tm.run(models.hard_hexagons(), accuracy=1e-1, until="radial", count=3),
    "a critical chain": lambda: tm.run(TFIChain(dict(INFINITE)), 4, **SMALL),
    "a liquid": lambda: tm.run(tm.from_tenpy(FermionChain({"V": 0, **INFINITE}), filling=0.25), chi=4),
    "logarithms": lambda: tm.run(SpinChain(dict(INFINITE)), until="radial"),
    "an ordered chain": lambda: tm.run(XXZChain({"Jz": -3, **INFINITE}), 2, steps=10, momenta=1),
    "a gapped chain at a filling": lambda: tm.run(
        tm.from_tenpy(BoseHubbardChain({"U": 20, "n_max": 2, **INFINITE}), filling=1), momenta=1, chi=8
    ),
    "a large cell": lambda: tm.run(five_chains()),
    "a transition": lambda: tm.find_critical_point(models.ising, 0.4, 0.5, 4, width=1e-2, steps=12),
}


def estimates(found):
    """By name: a value and its error."""
    values = {}
    if cft := found.cft:
        values["c"] = cft.central_charge, cft.central_charge_error
        values |= {f"level {n}": pair for n, pair in enumerate(zip(cft.dimensions, cft.errors, strict=True))}
        values |= {
            f"velocity {n}": pair for n, pair in enumerate(zip(cft.velocities, cft.velocity_errors, strict=True))
        }
        if cft.luttinger_parameter:
            values["K"] = cft.luttinger_parameter, cft.luttinger_parameter_error
    if isinstance(found, tm.CriticalPoint):
        return values | {"place": (found.value, found.error)}
    values |= {name: (x.value, x.error) for name, x in found.answer.values.items()}
    values |= {f"g {n}": (edge.g, edge.error) for n, edge in enumerate(found.edges)}
    if radial := found.radial:
        values["lowest radial level"] = radial.dimensions[0], radial.errors[0]
    if chain := found.chain:
        values |= {name: (gap, chain.gap_errors[name]) for name, gap in chain.gaps.items()}
        for name in ("gap", "density", "magnetization"):
            if getattr(chain, name) is not None:
                values[name] = getattr(chain, name), getattr(chain, f"{name}_error")
    return values


def findings(found):
    """What must be the same exactly."""
    if isinstance(found, tm.CriticalPoint):
        return {"kind": found.kind, "ground states": list(found.ground_states)}
    parts = "fixed_point", "linear", "radial", "operators", "boundary", "dispersion", "rings", "nearby", "strip"
    return {
        "phase": found.phase.kind,
        "flow": found.flow.phase.kind,
        "ground states": found.phase.ground_states,
        "theory": found.theories and found.theories.name or None,
        "parts": [name for name in parts if getattr(found, name)],
        "finished": sorted(found.finished),
        "failures": sorted(found.failures),
    }


def differences(old, new):
    for name in old["findings"]:
        if old["findings"][name] != new["findings"][name]:
            yield f"{name} was {old['findings'][name]}, and is {new['findings'][name]}"
    for name in sorted({*old["estimates"], *new["estimates"]}):
        before, now = (each["estimates"].get(name) for each in (old, new))
        if not (before and now and abs(before[0] - now[0]) <= before[1] + now[1] + 1e-9 and now[1] <= 3 * before[1]):
            yield f"{name} was {before}, and is {now}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--record", action="store_true")
    parser.add_argument("--only", default="", help="a pattern for the names of the runs")
    arguments = parser.parse_args()
    recorded, changed = json.loads(RECORD.read_text()) if RECORD.exists() else {}, False
    for name in filter(re.compile(arguments.only).search, RUNS):
        start, found = time.perf_counter(), RUNS[name]()
        pairs = {key: [float(x) for x in pair] for key, pair in estimates(found).items()}
        new = {"findings": findings(found), "estimates": pairs}
        notes = [] if arguments.record else list(differences(recorded[name], new))
        print(f"{name}: {time.perf_counter() - start:.0f} s", *notes, sep="\n    ", flush=True)
        recorded[name], changed = new, changed or bool(notes)
    if arguments.record:
        lines = (f" {json.dumps(name)}: {json.dumps(each)}" for name, each in recorded.items())
        RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    return int(changed)


if __name__ == "__main__":
    sys.exit(main())
