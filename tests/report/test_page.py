"""What a run says of its theory, on screen, in files and in a notebook."""

import json
import re
from dataclasses import replace

import h5py
import pytest

import tnr_mpo as tm
from tnr_mpo.cli import main

NAME = "<script>alert(1)</script> & co"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    return tm.run(replace(tm.models.ising(), name=NAME), 4, steps=12, chi=4, momenta=2, out=folder), folder


def test_the_first_screen(saved):
    lines = str(saved[0]).splitlines()
    assert lines[0].endswith("is critical. Theory: Ising.") and lines[2].startswith("c = 0.")
    assert len(lines) < 24 and max(map(len, lines[1:])) < 80 and sum("dimension" in line for line in lines) == 1


def test_the_details_number_fields_as_the_array_does(saved, capsys):
    results, folder = saved
    assert main(["show", str(folder), "--verbose"]) == 0
    assert capsys.readouterr().out == results.details() + "\n"
    text = str(results.operators)
    indices = {name: int(index) for index, name in re.findall(r"^ +(\d) +([a-z]+) ", text, re.M)}
    ((*names, value),) = re.findall(r"^(\w+) +(\w+) +(\w+) +(\+\S+)", text, re.M)
    assert text in results.details()
    assert float(value) == pytest.approx(results.operators.ope_coefficients[*map(indices.get, names)], abs=1e-2)


def test_the_files_hold_the_theory(saved):
    results, folder = saved
    summary = json.loads((folder / "results.json").read_text())
    assert summary == tm.load(folder / "data.h5").summary()
    assert (summary["theories"][0]["name"], summary["theories"][0]["levels"][0]["name"]) == ("Ising", "sigma")
    assert summary["exponents"]["nu"] == pytest.approx(1, abs=3 * summary["exponents"]["errors"]["nu"])
    operators = results.operators
    assert operators.ope_coefficients[1, 1, 2] == pytest.approx(1 / 2, abs=3 * operators.ope_error)
    assert operators.crosscap == pytest.approx(1 + 0.5**0.5, abs=3 * operators.crosscap_error)
    with h5py.File(folder / "data.h5") as file:
        assert json.loads(file["theory"].attrs["theories"]) == summary["theories"]


def test_html_is_escaped_and_self_contained(saved):
    results, folder = saved
    page = (folder / "report.html").read_text("utf-8")
    for html in (page, results._repr_html_()):
        assert "<script" not in html and "&lt;script&gt;" in html and "<table>" in html
    assert page.count("<table>") > 4 and page.count("<h2>") == page.count('<a href="#') == 6
    assert [link[:10] for link in re.findall(r'(?:src|href)="([^#"][^"]*)', page)] == ["data:image"] * 4
    for part in (results.cft, results.radial, results.dispersion, results.theories, results.exponents):
        assert part._repr_html_().count("<tr>") > 2
