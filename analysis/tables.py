"""Measure the manual's tables and figures, and write them into it.

In a page, the comment ``<!-- measured: NAME -->`` stands above the table that ``analysis/NAME.py`` prints, and
``<!-- measured: NAME 2 -->`` above its second. The README's table is then made of the worst rows of the manual's.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Lock

ROOT = Path(__file__).parents[1]
TABLE = r"(?:^\|.*\n)+"
MARKED = re.compile(rf"^(<!-- measured: (\w+)(?: (\d))? -->\n\n)(?:{TABLE})?", re.M)
ON_TWO_CORES = ("benchmark", "error_against_time", "exact_rings", "hubbard_filling", "thermodynamics")
"""The other scripts get one core each, so two of them run at once."""
LATTICE_HEADLINES = {
    "ten of the Ising class, on four lattices": "Ising.*|hard squares|Blume-Capel|RSOS A3",
    "tricritical Blume-Capel, RSOS A4 to A6": "Blume-Capel, tricritical|RSOS A[4-6]",
    "3-state Potts, on four lattices": "Potts.*",
    "six-vertex, three-colourings, dimers, Ashkin-Teller, six-state clock": (
        "six-vertex.*|three-colourings|dimers|Ashkin-Teller.*|six-state clock"
    ),
    "hard hexagons, Baxter-Wu": "hard hexagons|Baxter-Wu",
    "four-state Potts, Z₅ and Z₆ parafermions, edge colourings": "four-state Potts|Z. parafermions|edge colourings",
}
CHAIN_HEADLINE = "Ising, XXZ, Potts and O'Brien-Fendley chains"
LIQUID_HEADLINE = "chains with a filling, several modes or logarithms"
_writing = Lock()


def pages(root=ROOT):
    return [root / "README.md", *sorted((root / "docs").glob("*.md"))]


def marked_scripts():
    found = {match[2] for page in pages() for match in MARKED.finditer(page.read_text("utf-8"))}
    return sorted(found - {"headlines"})


def rewrite(script, output, root=ROOT):
    """Put the tables of a script's output below their comments."""
    tables = re.findall(TABLE, output, re.M)

    def renewed(match):
        return match[1] + tables[int(match[3] or 1) - 1] if match[2] == script else match[0]

    with _writing:
        for page in pages(root):
            page.write_text(MARKED.sub(renewed, page.read_text("utf-8")), "utf-8")


def rows_of(script):
    """Of its first table in the manual, as mappings."""
    matches = (match for page in pages() for match in MARKED.finditer(page.read_text("utf-8")))
    text = next(match[0].removeprefix(match[1]) for match in matches if match.group(2, 3) == (script, None))
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines())
    return [dict(zip(header, row, strict=True)) for row in rows]


def headlines():
    def line(name, rows, *columns):
        worst = [max((row[column] for row in rows), key=lambda cell: float(cell or 0)) for column in columns]
        return f"| {name} | {' | '.join(worst)} |\n"

    text, lattices = "| models | error of c | error of the lowest dimensions |\n|---|---|---|\n", rows_of("any_model")
    for name, models in LATTICE_HEADLINES.items():
        text += line(name, [row for row in lattices if re.fullmatch(models, row["model"])], "error of c", "their error")
    for name, script, column in ((CHAIN_HEADLINE, "chains", "all Δ"), (LIQUID_HEADLINE, "liquids", "lowest Δ")):
        text += line(name, [row for row in rows_of(script) if row["by"] == "us"], "c", column)
    return text


def measure(script):
    threads = {"OMP_NUM_THREADS": "2" if script in ON_TWO_CORES else "1"}
    command = [sys.executable, str(ROOT / "analysis" / f"{script}.py"), "--out", str(ROOT / "docs" / "figures")]
    done = subprocess.run(command, env=os.environ | threads, stdout=subprocess.PIPE, encoding="utf-8", check=True)
    rewrite(script, done.stdout)
    print(f"{script}: written", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scripts", nargs="*", help=f"by default all of: {', '.join(marked_scripts())}")
    parser.add_argument("--resume", action="store_true", help="keep analysis/cache, after an interruption")
    arguments = parser.parse_args()
    if unknown := set(arguments.scripts) - set(marked_scripts()):
        parser.error(f"no table is measured by {', '.join(sorted(unknown))}")
    if not arguments.resume:
        shutil.rmtree(ROOT / "analysis" / "cache", ignore_errors=True)
    scripts = arguments.scripts or marked_scripts()
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(measure, [script for script in scripts if script not in ON_TWO_CORES]))
    for script in set(scripts) & set(ON_TWO_CORES):
        measure(script)
    rewrite("headlines", headlines())


if __name__ == "__main__":
    main()
