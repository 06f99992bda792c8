"""How results show in a notebook."""

import html
from collections.abc import Mapping

from .text import printable

_NO_FORMULAS = "tex2jax_ignore mathjax_ignore"  # or Jupyter would typeset a name with two dollar signs


def notebook_table(cells: Mapping[str, str]) -> str:
    """One row under its headings, for a ``_repr_html_``. Empty cells are left out."""
    shown = {heading: text for heading, text in cells.items() if text}
    head = "".join(f"<th>{html.escape(printable(heading))}</th>" for heading in shown)
    row = "".join(f"<td>{html.escape(printable(text))}</td>" for text in shown.values())
    return f'<table class="{_NO_FORMULAS}"><thead><tr>{head}</tr></thead><tbody><tr>{row}</tr></tbody></table>'
