"""The README's table of errors: each row is the worst of its cases in the manual, and each case is run again."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import tnr_mpo as tm

ROOT = Path(__file__).parents[1]
BENCHMARK = runpy.run_path(str(ROOT / "analysis" / "critical_models.py"))
score = runpy.run_path(str(ROOT / "analysis" / "common.py"))["score"]
CASES = BENCHMARK["CASES"] | BENCHMARK["HARD"]
TABLES = runpy.run_path(str(ROOT / "analysis" / "tables.py"))
GROUPS = TABLES["LATTICE_HEADLINES"]
LIMITS = {
    "ten of the Ising class, on four lattices": (2.5e-5, 2.5e-4),
    "tricritical Blume-Capel, RSOS A4 to A6": (1.5e-3, 7e-4),
    "3-state Potts, on four lattices": (6e-4, 1.1e-3),
    "six-vertex, three-colourings, dimers, Ashkin-Teller, six-state clock": (1e-2, 5.5e-4),
    "hard hexagons, Baxter-Wu": (1e-6, 1e-2),
    "four-state Potts, Z₅ and Z₆ parafermions, edge colourings": (5e-2, 1e-1),
    TABLES["CHAIN_HEADLINE"]: (1e-3, 7.5e-4),
    TABLES["LIQUID_HEADLINE"]: (1e-1, 1.5e-2),
}
"""On the errors of c and the dimensions, with room for another seed or a slower machine. No script rewrites these."""


def test_the_headlines_keep_their_limits():
    for row in TABLES["rows_of"]("headlines"):
        name, *errors = row.values()
        assert np.all(np.array(errors, float) < LIMITS[name]), name


def test_no_row_of_the_benchmark_is_left_out_of_the_headlines():
    for row in TABLES["rows_of"]("any_model"):
        assert sum(bool(re.fullmatch(names, row["model"])) for names in GROUPS.values()) == 1, row["model"]


def test_the_headlines_are_the_worst_rows_of_the_manual():
    assert TABLES["headlines"]() in (ROOT / "README.md").read_text("utf-8")


def test_only_the_marked_tables_are_rewritten(tmp_path):
    old, first, second = ("| a |\n|---|\n| " + cell + " |\n" for cell in ("old", "first", "second"))
    page = "<!-- measured: one 2 -->\n\n{}\ntext\n\n<!-- measured: other -->\n\n{}\n{}\n<!-- measured: one -->\n\n{}"
    (tmp_path / "README.md").write_text(page.format(old, old, old, ""))
    TABLES["rewrite"]("one", f"{first}\nremark\n{second}", tmp_path)
    assert (tmp_path / "README.md").read_text() == page.format(second, old, old, first)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("group", "name"), [(group, name) for group, names in GROUPS.items() for name in CASES if re.fullmatch(names, name)]
)
def test_a_lattice_model_meets_its_headline(group, name, default_run):
    case = CASES[name]
    misses, estimates = score(default_run(case.tensor).cft, case.charge, case.dimensions)
    assert len(misses) > len(case.dimensions) - 2 and np.all(misses < 5 * estimates)
    assert np.all([misses[0], misses[1:].max(initial=0)] < np.array(LIMITS[group]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["transverse-field Ising", "XXZ, Jz=-0.5", "XXZ, Jz=0", "XXZ, Jz=0.5", "three-state Potts"]
)
def test_a_chain_meets_its_headline(name, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "analysis")
    monkeypatch.setattr("sys.argv", ["chains", "--only", "no case"])
    case = runpy.run_path(str(ROOT / "analysis" / "chains.py"))["CASES"][name]
    misses, estimates = score(tm.run(case.model, until="radial").cft, case.charge, case.dimensions)
    assert len(misses) > 6 and np.all(misses < 5 * estimates)
    assert np.all([misses[0], misses[1:].max()] < np.array(LIMITS[TABLES["CHAIN_HEADLINE"]]))
