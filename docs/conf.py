"""Sphinx's settings for the manual. `make docs` builds it."""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path[:0] = [str(ROOT), str(ROOT / "scripts")]

project = html_title = "glaciermodel"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "manual_extension"]

myst_heading_anchors = 3
highlight_language = "text"
# The notebooks keep their outputs, which `make notebooks` renews.
nb_execution_mode = "off"
exclude_patterns = ["**/.ipynb_checkpoints"]

# Docstrings put code between single backticks, as Markdown does.
default_role = "code"
smartquotes = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
autodoc_inherit_docstrings = False
napoleon_numpy_docstring = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["style"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False
html_use_index = False
