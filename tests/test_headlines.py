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
CASES = BENCHMARK["CASES"] | BENCHMARK["UNSEEN"]
TABLES = runpy.run_path(str(ROOT / "analysis" / "tables.py"))
GROUPS = TABLES["LATTICE_HEADLINES"]
SCATTER = 5
"""Another seed, or a slower machine that stops at a smaller D, may do so much worse than the README's run."""


def headline(name):
    (row,) = (row for row in TABLES["rows_of"]("headlines") if row["models"] == name)
    return np.array([float(cell) for cell in list(row.values())[1:]])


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
    assert np.all([misses[0], misses[1:].max(initial=0)] < SCATTER * headline(group))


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
    assert np.all([misses[0], misses[1:].max()] < SCATTER * headline(TABLES["CHAIN_HEADLINE"]))
