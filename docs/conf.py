"""Sphinx's settings. The site needs no network: sphinx-build -W docs build/site."""

import warnings

from sphinx_gallery.sorting import ExplicitOrder

import sphericity_sklearn

project = "sphericity-sklearn"
copyright = author = "The sphericity-sklearn developers"
release = sphericity_sklearn.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "myst_parser",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["examples"]
templates_path = ["templates"]
default_role = "literal"
myst_heading_anchors = 3
smartquotes = False
toc_object_entries_show_parents = "hide"

autodoc_typehints = "none"
numpydoc_show_class_members = False

sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py",
    "within_subsection_order": ExplicitOrder(
        [
            "idea.py",
            "components.py",
            "leukemia.py",
            "paper_gene_sets.py",
            "grid_search.py",
            "*",
        ]
    ),
    "capture_repr": (),
    "download_all_examples": False,
    "write_computation_times": False,
}
# An example must be sound input.
for category in sphericity_sklearn.exceptions.__all__:
    warnings.simplefilter("error", getattr(sphericity_sklearn, category))

html_theme = "pydata_sphinx_theme"
html_title = project
html_show_sourcelink = False
# The pages are too many for the theme's top bar, so the sidebar lists them all.
html_theme_options = {"navbar_center": []}
html_sidebars = {"**": ["pages"]}


def _skip_inherited(app, what, name, member, skip, options):
    """Leave scikit-learn's own methods to its manual, which they refer to."""
    is_theirs = str(getattr(member, "__module__", "")).startswith("sklearn.")
    is_routing = name.startswith("set_") and name.endswith("_request")
    return skip or is_routing or (is_theirs and name != "get_support")


def setup(app):
    """Register the filter of methods."""
    app.connect("autodoc-skip-member", _skip_inherited)
