"""Every public function describes its arguments and its result, and has an example that runs."""

import doctest
import inspect
import re

import pytest

import tnr_mpo as tm

PACKAGES = (tm, tm.boundary, tm.conformal, tm.factorization, tm.flow, tm.models, tm.report)
FUNCTIONS = {
    name: x for package in PACKAGES for name in package.__all__ if inspect.isfunction(x := getattr(package, name))
}


def section(function, heading):
    found = re.search(rf"^{heading}\n-+\n(.*?)(?=^\w+\n-+\n|\Z)", inspect.getdoc(function), re.M | re.S)
    return found[1] if found else ""


def test_arguments_and_results_are_described():
    for name, function in FUNCTIONS.items():
        lines = [line for line in section(function, "Parameters").splitlines() if line and line[0] != " "]
        described = {part.strip(" *") for line in lines for part in line.partition(":")[0].split(",")}
        assert described == set((signature := inspect.signature(function)).parameters), name
        assert bool(section(function, "Returns")) == (signature.return_annotation is not None), name


def marked(name):
    """An example with a whole flow or a boundary of large χ takes seconds."""
    is_long = re.search(r"steps=1\d|correlation_lengths|entanglement_scaling", FUNCTIONS[name].__doc__)
    return pytest.param(name, marks=pytest.mark.slow) if is_long else name


@pytest.mark.parametrize("name", list(map(marked, FUNCTIONS)))
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(section(FUNCTIONS[name], "Examples"), {}, name, None, None)
    assert example.examples and not doctest.DocTestRunner().run(example).failed
