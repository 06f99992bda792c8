"""Templates for HTML pages, in which users' text stays text."""

from pathlib import Path

import jinja2

from .text import printable


def page_environment(*folders: Path) -> jinja2.Environment:
    """Finds templates in the first of ``folders`` that has them, and escapes all that is put into them."""
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(folders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
