"""A run as one HTML page that needs no other file."""

from base64 import b64encode
from collections.abc import Mapping
from html import escape
from typing import TYPE_CHECKING

from .._version import __version__
from ..core import as_html
from ._edge_figure import plot_edges
from ._evidence_figures import plot_against_bond_dim, plot_against_chi, plot_finite_size
from ._figures import plot_complex_plane, plot_dimensions, plot_dispersion
from ._record import RunRecord
from ._summary import exact_energies
from ._text import headline, sections
from ._tower_figure import plot_towers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURES = {
    "complex_plane": ("Answer", "The central charge and the dimensions in the complex plane."),
    "towers": ("Theory", "The measured levels by sector, over those of the theory that fits best."),
    "edges": ("Edges", "g of each edge against the length, and the levels of the strip between them."),
    "dimensions": ("How it was found", "The flow, step by step."),
    "finite_size": ("Each method alone", "Exact rings against 1/L, with a fit that ends at each limit, and its band."),
    "against_bond_dim": ("Each method alone", "TNR+ at each D that was tried, over the band of the best answer."),
    "against_chi": ("Each method alone", "The entropy of the infinite row as chi grows, with the slope c/6."),
    "dispersion": ("The infinite row", "The lowest band of the infinite row."),
}
"""By name, the section that each belongs to, and its caption."""
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; background: #fff;
  max-width: 52em; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.4em } h1, p { overflow-wrap: anywhere } p { margin: 1.2em 0 .4em }
h2 { font-size: 1.15em; margin-top: 2em; border-bottom: 1px solid #ccc }
nav a { margin-right: 1em; white-space: nowrap; color: #1f5fa8 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; display: block; overflow-x: auto }
th, td { text-align: right; padding: .1em .5em; white-space: nowrap } th { border-bottom: 1px solid #888 }
tr:nth-child(odd) td { background: #f3f4f6 }
@media (max-width: 30em) { table { font-size: 12px } }
figure { margin: 1.5em 0 } img { zoom: .7; max-width: 100% } figcaption, footer { color: #555; margin-bottom: 2em }
"""


def figures(results: RunRecord) -> dict[str, "Figure"]:
    """Those that these results have the data for."""
    found, cft = {"dimensions": plot_dimensions(results.flow, results.settings.count)}, results.cft
    if cft and cft.is_complex:
        found["complex_plane"] = plot_complex_plane(cft)
    elif cft and len(cft.dimensions):
        theory = (
            results.theories[0].theory if results.theories and cft.true_central_charge == cft.central_charge else None
        )
        found["towers"] = plot_towers(cft, theory)
    if results.rings and results.rings.by_width:
        found["finite_size"] = plot_finite_size(results)
    if cft and any(attempt.values for attempt in results.attempts):
        found["against_bond_dim"] = plot_against_bond_dim(results)
    if results.by_chi:
        found["against_chi"] = plot_against_chi(results)
    if results.dispersion:
        found["dispersion"] = plot_dispersion(results.dispersion, exact_energies(results))
    if results.edges:
        found["edges"] = plot_edges(results.edges, results.strip)
    return found


def page(results: RunRecord, images: Mapping[str, bytes]) -> str:
    """`images` are PNG, by the names of their figures."""
    links, body = [], []
    for heading, parts in sections(results).items():
        if not parts:
            continue
        links.append(f'<a href="#{(anchor := heading.lower().replace(" ", "-"))}">{heading}</a>')
        body += [f'<section id="{anchor}"><h2>{heading}</h2>', as_html(parts)]
        for name, (section, caption) in FIGURES.items():
            if section == heading and name in images:
                image = f'<img alt="{caption}" src="data:image/png;base64,{b64encode(images[name]).decode()}">'
                body.append(f"<figure>{image}<figcaption>{caption}</figcaption></figure>")
        body.append("</section>")
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    head += f"<title>{escape(str(results.model))}</title>"
    body = [f"<h1>{escape(headline(results))}</h1>", f"<nav>{' '.join(links)}</nav>", *body]
    footer = f"<footer>Made with tnr_mpo {__version__}.</footer>"
    return "\n".join(
        [
            f'<!DOCTYPE html><html lang="en"><head>{head}<style>{_STYLE}</style></head><body>',
            *body,
            footer,
            "</body></html>\n",
        ]
    )
