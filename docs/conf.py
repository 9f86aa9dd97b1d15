"""The Sphinx site that `make docs` builds. Its root is the checkout, as that of the links is."""

import re
import shutil
from pathlib import Path

import hedgeray

project = "hedgeray"
release = hedgeray.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md"]
myst_heading_anchors = 4
# An indented block is a synopsis or an output, in no language.
highlight_language = "none"
smartquotes = False

# Docstrings put code between single backticks, as the pages do.
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
autodoc_preserve_defaults = True
napoleon_use_ivar = True

html_theme = "furo"
html_title = project
html_show_copyright = False
html_copy_source = False


def _add_contents(app, name, source):
    """Make each of the README's tables of pages a part of the sidebar."""
    if name != root_doc:
        return
    for caption, table in re.findall(r"^### (.+)\n\n((?:\|.*\n)+)", source[0], re.M):
        pages = re.findall(r"^\| \[(.+?)\]\((.+?)\.md\)", table, re.M)
        entries = "".join(f"{title} <{page}>\n" for title, page in pages)
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n{entries}```\n"


def _add_index(app, error):
    if not error:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", _add_contents)
    app.connect("build-finished", _add_index)
