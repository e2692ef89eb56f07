"""Settings of the site that `make docs` builds."""

from pygments.lexers.special import TextLexer

import tnr_mpo

project, release = "tnr_mpo", tnr_mpo.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
exclude_patterns = ["_build"]
html_theme, html_title, html_show_copyright = "furo", project, False
myst_enable_extensions, myst_heading_anchors = ["html_image"], 3
default_role = "code"
autodoc_typehints, autodoc_inherit_docstrings = "none", False
numpydoc_show_class_members = numpydoc_attributes_as_param_list = False


def setup(app):
    app.add_lexer("csv", TextLexer)
