"""The evidence behind the numbers, LaTeX tables, and figures in vector formats."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

import tnr_mpo as tm
from tnr_mpo.cli import main
from tnr_mpo.core import bracketed
from tnr_mpo.report._evidence_figures import fitted_curve

NAME = "[5%] a_b & \\input{x}\n$c^2$"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    model = replace(tm.models.ising(), name=NAME)
    return tm.run(model, 4, steps=12, ring_width=10, until="linear", out=folder, figure_format="svg"), folder


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.125034, 3.2e-5, "0.12503(4)"),
        (0.125034, 1.2e-5, "0.125034(12)"),
        (0.5, 0.003, "0.500(3)"),
        (0.49996, 9.6e-4, "0.500(1)"),
        (-1e-9, 2e-3, "0.000(2)"),
        (12345.6, 240, "12300(300)"),
        (4.79, np.inf, "4.79(?)"),
        (np.nan, np.inf, "?"),
        (1.138 - 0.021j, 5e-3, "1.138(5) - 0.021(5)i"),
    ],
)
def test_brackets(value, error, text):
    assert bracketed(value, error) == text


def test_brackets_hold_no_digit_beyond_the_error_and_never_shrink_it():
    for value, error in 10 ** np.random.default_rng(0).uniform([-3, -9], [3, -1], (300, 2)):
        digits, decimals, units = re.fullmatch(r"(\d+\.?(\d*))\((\d+)\)", bracketed(value, error)).groups()
        step = 10.0 ** -len(decimals)
        assert (
            1 <= int(units) < 20 and error <= int(units) * step < 2 * error and abs(float(digits) - value) <= step / 2
        )


def test_each_rings_values_are_those_of_its_exact_spectrum():
    """Six-vertex rings have no second cut."""
    found = tm.finite_size_scaling(model := tm.models.spin_ice(), 2, ring_width=12)
    rings = found.by_width
    for width, charge, (lowest, _) in zip(
        rings.widths[2:], rings.central_charges[2:], rings.dimensions[2:], strict=True
    ):
        ground, first = tm.exact_spectrum(model, int(width), 2).energies
        assert lowest == pytest.approx((first - ground) * width / (2 * np.pi), rel=1e-5)
        assert charge == pytest.approx((-ground - 1.5 * np.log(4 / 3) * width) * 6 * width / np.pi, abs=1e-2)


def test_the_files_keep_them(saved):
    results, folder = saved
    rings, listed = results.rings.by_width, json.loads((folder / "results.json").read_text())["rings"]["by_width"]
    assert listed["widths"] == rings.widths.tolist() and listed["dimensions"][-1] == rings.dimensions[-1].tolist()
    loaded = tm.load(folder / "data.h5").rings.by_width
    assert all(np.array_equal(x, vars(rings)[name], equal_nan=True) for name, x in vars(loaded).items())


def test_the_fit_joins_the_widest_rings_to_the_limit():
    widths, inverses = np.arange(4, 11), np.array([0, 0.01, 0.1])
    rings = tm.ByWidth(widths, 0.8 + widths**-0.8 - 3 / widths**2, np.zeros((7, 0)), 0.8)
    assert np.allclose(fitted_curve(rings, rings.central_charges, 0.8, inverses), 0.8 + inverses**0.8 - 3 * inverses**2)


def test_figures_in_another_format(saved):
    _, folder = saved
    for name in ("finite_size", "towers", "dimensions"):
        assert (folder / f"{name}.png").exists() and b"<svg" in (folder / f"{name}.svg").read_bytes()
    assert "Exact rings against 1/L" in (folder / "report.html").read_text()
    with pytest.raises(ValueError, match="png, pdf, svg"):
        tm.run(tm.models.ising(), figure_format="gif")
    for plot in (tm.report.plot_against_chi, tm.report.plot_against_bond_dim):
        with pytest.raises(ValueError, match="has given no"):
            plot(saved[0])


def test_the_towers_have_true_spins_the_identity_and_names(saved):
    results, _ = saved
    (axes,) = tm.report.plot_towers(results.cft, results.theories[0].theory).axes
    points = {(x, round(8 * y)) for line in axes.lines for x, y in line.get_xydata()}
    assert points == {(0, 0), (0, 1), (0, 8), (1, 9), (-1, 9), (2, 16), (-2, 16), (1, 16), (-1, 16)}
    assert {"1", "σ", "ε", "T"} <= {text.get_text() for text in axes.texts}


def test_the_latex_table(saved, capsys):
    results, folder = saved
    text = tm.report.latex_table(results)
    assert r"{[5\%] a\_b \& \textbackslash{}input\{x\} \$c\textasciicircum{}2\$" in text
    assert f"$c$ & ${bracketed(results.cft.central_charge, results.cft.central_charge_error)}$" in text
    assert all(len(re.findall(r"(?<!\\)&", line)) == 4 for line in text.splitlines() if line.startswith("$"))
    assert main(["show", str(folder), "--latex"]) == 0 and capsys.readouterr().out == text + "\n"
    assert "drift" in tm.report.latex_table(replace(results.cft, drifting=True))
    with pytest.raises(ValueError, match="got a Flow"):
        tm.report.latex_table(results.flow)


@pytest.mark.slow
def test_the_data_against_chi_and_against_d_are_kept_and_drawn(tmp_path):
    tm.run(tm.models.spin_ice(), 4, steps=0, row_chi=32, until="linear", out=tmp_path / "row")
    row = (results := tm.load(tmp_path / "row" / "data.h5")).by_chi
    slope = np.polyfit(np.log(row.correlation_lengths), row.entropies, 1)[0]
    assert 6 * slope == pytest.approx(results.evidence["boundary"].cft.central_charge)
    assert results.summary()["by_chi"]["chis"][-1] == 32 and (tmp_path / "row" / "against_chi.png").exists()
    tm.run(tm.models.ising(), until="radial", out=tmp_path / "sizes")
    results = tm.load(tmp_path / "sizes" / "data.h5")
    assert results.attempts[-1].values[1:] == tuple(results.radial.dimensions)
    assert (tmp_path / "sizes" / "against_bond_dim.png").exists()
