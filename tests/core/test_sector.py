import pytest

from tnr_mpo.core._sector import QuantumNumber, Sector

TEXTS = ["", "odd", "Q=0 even", "Q=-2 doublet2", "q=1/3 k=2/3", "N=+1 2*Sz=0 k=+2kF", "parity_Sz=1 Z3=2 odd", "Z=+-1"]


@pytest.mark.parametrize("text", [*TEXTS, "mine=1.5", "N=+0"])
def test_a_files_text_comes_back_as_it_was(text):
    assert str(Sector.of(text)) == text


def test_its_parts():
    sector = Sector((QuantumNumber(1, name="N"), QuantumNumber(2, 3)), ("odd",), "1/2")
    assert str(sector) == "N=+1 q=2/3 odd k=1/2" and Sector.of(str(sector)) == sector
    assert [text for text in TEXTS if Sector.of(text).is_invariant] == ["", "Q=0 even"]
