"""The examples in the README and the manual run, and their links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

import tnr_mpo as tm
from tnr_mpo.cli import main

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


def examples(page):
    return re.findall(r"^```(python|sh|csv|yaml)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("name", [name for name, page in PAGES.items() if examples(page)])
@pytest.mark.filterwarnings("error::tnr_mpo.ConvergenceWarning")
def test_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, code in examples(PAGES[name]):
        if language == "python":
            exec(compile(code, name, "exec"), namespace)
        elif language == "sh":
            for command in code.splitlines():
                assert main(shlex.split(command)[1:]) == 0
        else:
            Path(code.split()[1]).write_text(code)


@pytest.mark.parametrize("name", PAGES)
def test_links(name):
    targets = re.findall(r'(?:\]\(|src=")([^)"#]+)', PAGES[name].read_text("utf-8"))
    assert [target for target in targets if not (PAGES[name].parent / target).exists()] == []


def test_the_reference_names_everything_public():
    text = PAGES["reference.md"].read_text("utf-8")
    assert [name for name in tm.__all__ if name not in text and callable(getattr(tm, name))] == []
