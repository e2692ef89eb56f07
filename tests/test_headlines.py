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
GROUPS = {
    "ten of the Ising class": "Ising.*|hard squares|Blume-Capel|RSOS A3",
    "tricritical Blume-Capel": "Blume-Capel, tricritical|RSOS A4",
    "3-state Potts": "Potts.*",
    "six-vertex": "six-vertex.*|three-colourings|dimers|Ashkin-Teller.*|six-state clock",
    "hard hexagons": "hard hexagons|Baxter-Wu",
}
SCATTER = 5
"""Another seed, or a slower machine that stops at a smaller D, may do so much worse than the README's run."""


def table(page, *columns):
    """The rows of the page's table that has these columns, as mappings."""
    for block in re.findall(r"(?:^\|.*\n)+", (ROOT / page).read_text("utf-8"), re.M):
        header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in block.splitlines())
        if set(columns) <= set(header):
            return [dict(zip(header, row, strict=True)) for row in rows]
    raise AssertionError(f"{page} has no table with the columns {columns}")


def headline(start):
    (row,) = (row for row in table("README.md", "models", "levels") if row["models"].lstrip("[").startswith(start))
    return np.array([float(row["error of c"]), float(row["their error"])])


def worst(rows, columns):
    return [max(float(row[column] or 0) for row in rows) for column in columns]


@pytest.mark.parametrize("group", GROUPS)
def test_a_headline_is_the_worst_of_its_lattice_models(group):
    rows = [row for row in table("docs/accuracy.md", "rings alone") if re.fullmatch(GROUPS[group], row["model"])]
    assert worst(rows, ("error of c", "their error")) == headline(group).tolist()


def test_the_chains_headline_is_the_worst_of_theirs():
    rows = [row for row in table("docs/chains.md", "velocity") if row["by"] == "us"]
    assert worst(rows, ("c", "all Δ")) == headline("Ising, XXZ").tolist()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("group", "name"), [(group, name) for group, names in GROUPS.items() for name in CASES if re.fullmatch(names, name)]
)
def test_a_lattice_model_meets_its_headline(group, name):
    case = CASES[name]
    misses, estimates = score(tm.run(case.tensor, until="radial").cft, case.charge, case.dimensions)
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
    assert np.all([misses[0], misses[1:].max()] < SCATTER * headline("Ising, XXZ"))
