"""Every analysis script runs in its quick mode, and the comparisons with TeNPy agree."""

import json
import runpy
import sys
from pathlib import Path

import pytest

ANALYSIS = Path(__file__).parents[1] / "analysis"
HELPERS = {"common", "baselines", "critical_models", "tenpy_chains", "tables", "frozen"}
FIGURES = {
    "log_z_error",
    "dimensions_against_step",
    "fixed_point_tensors",
    "dispersion",
    "error_against_time",
    "hubbard_filling",
    "spin_one",
}
AGREEMENT = {"tenpy_finite_row": 2e-2, "tenpy_xy_chain": 2e-2, "tenpy_critical_chains": 6e-2}


QUICK = {
    "boundary_accuracy",
    "dispersion",
    "exact_rings",
    "infinite_row",
    "radial_table",
    "tenpy_finite_row",
    "tenpy_xy_chain",
}
SCRIPTS = sorted({path.stem for path in ANALYSIS.glob("*.py")} - HELPERS)


@pytest.mark.parametrize("name", [x if x in QUICK else pytest.param(x, marks=pytest.mark.slow) for x in SCRIPTS])
def test_quick_mode(name, tmp_path, monkeypatch, capsys):
    monkeypatch.syspath_prepend(ANALYSIS)
    monkeypatch.setattr(sys, "argv", [name, "--quick", "--out", str(tmp_path)])
    runpy.run_path(str(ANALYSIS / f"{name}.py"))
    rows = [line.strip("| ").split(" | ") for line in capsys.readouterr().out.splitlines() if line.startswith("| ")]
    assert len(rows) > 1
    assert bool(list(tmp_path.glob("*.png"))) == (name in FIGURES)
    for *_, theirs, ours in rows[1:] if name in AGREEMENT else ():
        assert float(ours) == pytest.approx(float(theirs), rel=AGREEMENT[name])


@pytest.mark.slow
@pytest.mark.parametrize("name", json.loads((ANALYSIS / "frozen.json").read_text()))
def test_a_frozen_run_gives_what_it_gave(name, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["frozen", "--only", f"^{name}$"])
    assert runpy.run_path(str(ANALYSIS / "frozen.py"))["main"]() == 0
