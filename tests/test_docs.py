"""The examples in the README and the manual run, and their links lead somewhere."""

import inspect
import re
import shlex
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import tnr_mpo as tm
from tnr_mpo.cli import main

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


def examples(page):
    return re.findall(r"^```(python|sh|csv|yaml)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def marked(name):
    return (
        pytest.param(name, marks=pytest.mark.slow)
        if name in ("tutorial.md", "scans.md", "chains.md", "theory.md", "edges.md", "thermodynamics.md")
        else name
    )


@pytest.mark.parametrize("name", [marked(name) for name, page in PAGES.items() if examples(page)])
@pytest.mark.filterwarnings("error::tnr_mpo.ConvergenceWarning")
def test_examples(name, tmp_path, monkeypatch, capsys):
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
    if name == "README.md":
        shown = re.search(r"```text\n(.*?)```", PAGES[name].read_text("utf-8"), re.S)[1]
        assert rough(capsys.readouterr().out).startswith(rough(shown))


def rough(output):
    """Without the errors and the last digits, which differ from one processor to another."""
    words = re.sub(r"\de-\d+", "", output).split()
    return " ".join(f"{float(word):.4f}" if re.fullmatch(r"\d\.\d+", word) else word for word in words)


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((ROOT / "docs" / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebooks(path, tmp_path):
    notebook = NotebookClient(nbformat.read(path, 4), resources={"metadata": {"path": tmp_path}}).execute()
    assert notebook.cells[-1].outputs


def anchors(page):
    headings = re.findall(r"^#+ (.*)", re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.M | re.S), re.M)
    return {"", *(re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings)}


@pytest.mark.parametrize("name", PAGES)
def test_links(name):
    for target, anchor in re.findall(r'(?:\]\(|src=")([^)"#]*)#?([^)"]*)', PAGES[name].read_text("utf-8")):
        assert (path := PAGES[name].parent / (target or name)).exists(), target
        assert not anchor or anchor in anchors(path), (target, anchor)


def code_in_the_reference():
    """Each name that is set as code, with the arguments that it is shown with."""
    return re.findall(r"`(\w+)(?:\(([^`]*)\))?`", PAGES["reference.md"].read_text("utf-8"))


def test_the_reference_names_every_function():
    named = {name for name, _ in code_in_the_reference()}
    assert [name for name in tm.__all__ if name not in named and inspect.isfunction(getattr(tm, name))] == []


def test_the_references_keywords_exist():
    calls = [(name, re.findall(r"(\w+)=", given)) for name, given in code_in_the_reference() if name in tm.__all__]
    assert sum(len(keywords) for _, keywords in calls) > 10
    for name, keywords in calls:
        assert not keywords or set(keywords) <= set(inspect.signature(getattr(tm, name)).parameters), name


@pytest.mark.parametrize("name", PAGES)
def test_a_blank_line_ends_each_table(name):
    assert not re.findall(r"^\|.*\|\n[^|\n].*", PAGES[name].read_text("utf-8"), re.M)
