"""A run as one HTML page that needs no other file."""

from base64 import b64encode
from collections.abc import Mapping
from html import escape
from io import BytesIO

from .._version import __version__
from ..core import as_html
from ._edge_figure import plot_edges
from ._figures import plot_complex_plane, plot_dimensions, plot_dispersion, plot_towers
from ._record import RunRecord
from ._summary import exact_energies
from ._text import headline, sections

_FIGURES = {
    "Answer": ("complex_plane.png", "The central charge and the dimensions in the complex plane."),
    "Theory": ("towers.png", "The measured levels by sector, over those of the theory that fits best."),
    "Edges": ("edges.png", "g of each edge against the length, and the levels of the strip between them."),
    "How it was found": ("dimensions.png", "The flow, step by step."),
    "The infinite row": ("dispersion.png", "The lowest band of the infinite row."),
}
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
figure { margin: 1.5em 0 } img { width: 34em; max-width: 100% } figcaption, footer { color: #555; margin-bottom: 2em }
"""


def pictures(results: RunRecord) -> dict[str, bytes]:
    """As PNG, by file name."""
    figures = {"dimensions.png": plot_dimensions(results.flow, results.settings.count)}
    if results.cft and results.cft.is_complex:
        figures["complex_plane.png"] = plot_complex_plane(results.cft)
    if results.cft and (spectrum := results.radial or results.linear):
        figures["towers.png"] = plot_towers(spectrum, results.theories[0].theory if results.theories else None)
    if results.dispersion:
        figures["dispersion.png"] = plot_dispersion(results.dispersion, exact_energies(results))
    if results.edges:
        figures["edges.png"] = plot_edges(results.edges, results.strip)
    buffers = {name: BytesIO() for name in figures}
    for name, figure in figures.items():
        figure.savefig(buffers[name], format="png")
    return {name: buffer.getvalue() for name, buffer in buffers.items()}


def page(results: RunRecord, images: Mapping[str, bytes]) -> str:
    links, body = [], []
    for heading, parts in sections(results).items():
        name, caption = _FIGURES.get(heading, ("", ""))
        if not parts:
            continue
        links.append(f'<a href="#{(anchor := heading.lower().replace(" ", "-"))}">{heading}</a>')
        body += [f'<section id="{anchor}"><h2>{heading}</h2>', as_html(parts)]
        if name in images:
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
