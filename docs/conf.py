"""Sphinx's settings. `make docs` builds the manual, and fails on any warning."""

import decomp

project, release = "decomp", decomp.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title = "furo", f"decomp {release}"
myst_heading_anchors = 3
autodoc_typehints, autodoc_member_order, autodoc_preserve_defaults = "none", "bysource", True
napoleon_use_ivar, default_role = True, "code"
html_show_copyright = False
