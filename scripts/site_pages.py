"""MkDocs hooks, which let one set of pages serve both the repository and the site.

A page links to files as they lie in the repository. Here each linked file outside docs/ becomes a page, a link to an
env's docstring becomes the docstring, and the reference is written from the code.
"""

import ast
import importlib.util
import json
import posixpath
import re
from collections.abc import Iterator
from pathlib import Path

import gymnasium as gym
import typer
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

from crowdfund_env.cli import app
from crowdfund_env.registration import ENVS

ROOT = Path(__file__).resolve().parents[1]
NOTEBOOK = "examples/quickstart.ipynb"
OUTER_PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md", NOTEBOOK: "quickstart.md"}
SHARED_OPTIONS = "Every env also takes [`render_mode` and masks](tools.md), and [gives entities](entities.md)."
ENV_MEMBERS = {
    "crowdfund_env.core.env.SingleEnv": "[scenario, reset, step, get_state, set_state, reseed, action_masks, render]",
    "crowdfund_env.core.vector.NativeVectorEnv": "[reset, step, get_state, set_state, reseed, get_attr, set_attr]",
}

LINK = re.compile(r"(?<=\]\()(?![a-z]+:|#)[^)#]+")
DOCSTRING_LINK = re.compile(r"^Its spaces, rewards and options are in \[its docstring\]\(\.\./(.+)\)\.$", re.MULTILINE)
CODE_BLOCK = re.compile(r"(^```.*?^```$)", re.MULTILINE | re.DOTALL)
LANGUAGES = {".py": "python", ".toml": "toml", ".yml": "yaml", ".cff": "yaml"}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    texts = {f"docs/{file.src_uri}": file.content_string for file in files.documentation_pages()}
    texts |= {path: read(path) for path in OUTER_PAGES}
    texts[NOTEBOOK] = notebook_page()

    pages = {"commands.md": commands_page(), **dict(reference_pages())}
    for path, text in texts.items():
        linked: set[str] = set()
        text = DOCSTRING_LINK.sub(lambda link: env_docstring(link[1]), text)
        pages[site_path(path)] = with_site_links(text, path, linked)
        # A link to a missing file gets no page, so the strict build fails on it.
        shown = [each for each in linked if site_path(each).startswith("source/") and (ROOT / each).is_file()]
        pages |= {site_path(each): source_page(each) for each in shown}

    for uri, text in pages.items():
        if (original := files.get_file_from_path(uri)) is not None:
            files.remove(original)
        files.append(File.generated(config, uri, content=text))
    files.append(File.generated(config, Path(NOTEBOOK).name, content=read(NOTEBOOK)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> None:
    if page.is_homepage:
        page.meta["hide"] = ["navigation"]


def read(path: str) -> str:
    return (ROOT / path).read_text(encoding="utf-8")


def site_path(path: str) -> str:
    """Where a file of the repository is shown."""
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    return OUTER_PAGES.get(path, f"source/{path.lstrip('.')}.md")


def with_site_links(text: str, path: str, linked: set[str]) -> str:
    """Point the links of the page at ``path`` into the site, and add their targets to ``linked``."""

    def moved(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(posixpath.dirname(path), link[0]))
        linked.add(target)
        return site_path(target)

    parts = CODE_BLOCK.split(text)
    parts[::2] = [LINK.sub(moved, prose) for prose in parts[::2]]
    return "".join(parts)


def env_docstring(path: str) -> str:
    classes = [node for node in ast.parse(read(path)).body if isinstance(node, ast.ClassDef)]
    (env,) = [node for node in classes if "SingleEnv" in map(ast.unparse, node.bases)]
    _summary, sections = (ast.get_docstring(env) or "").split("\n\n", 1)
    return sections.replace("## Example", f"{SHARED_OPTIONS}\n\n## Example")


def source_page(path: str) -> str:
    language = LANGUAGES.get(Path(path).suffix, "text")
    return f"---\nsearch:\n  exclude: true\n---\n# `{path}`\n\n````{language}\n{read(path)}````\n"


def notebook_page() -> str:
    cells = [(cell["cell_type"], "".join(cell["source"])) for cell in json.loads(read(NOTEBOOK))["cells"]]
    blocks = [f"```python\n{text}\n```" if kind == "code" else text for kind, text in cells]
    blocks.insert(1, f'<a href="{Path(NOTEBOOK).name}" download>Download this notebook</a> to run it.')
    return "\n\n".join(blocks)


def commands_page() -> str:
    sections = ["# Commands"]
    for name, command in typer.main.get_command(app).commands.items():
        usage = command.get_help(typer.Context(command, info_name=f"crowdpromo {name}", terminal_width=88))
        sections.append(f"## {name}\n\n```text\n{usage}\n```")
    return "\n\n".join(sections)


def reference_pages() -> Iterator[tuple[str, str]]:
    """Every public name, and the methods that all envs share."""
    yield (
        "reference/crowdfund_env.md",
        "# crowdfund_env\n" + directives([*public("crowdfund_env"), *ENV_MEMBERS], level=2),
    )
    yield "reference/market.md", "# crowdfund_env.market\n" + directives(public("crowdfund_env.market"), level=2)
    yield "reference/crowdfund_agents.md", "# crowdfund_agents\n" + directives(public("crowdfund_agents"), level=2)
    packages = [str(gym.spec(env).entry_point).partition(".env:")[0] for env in ENVS]
    sections = [f"\n## {package}\n{directives(names, level=3)}" for package in packages if (names := public(package))]
    yield "reference/families.md", "# Scenarios and generators\n" + "".join(sections)


def public(package: str) -> list[str]:
    """Where each of a package's public names is defined, by the stub that lists them. Functions come first."""
    stub = Path(importlib.import_module(package).__file__ or "").resolve().with_suffix(".pyi")
    imports = ast.parse(stub.read_text(encoding="utf-8")).body if stub.exists() else []
    folder = ".".join(stub.parent.relative_to(ROOT).parts)  # agents/ is read as text, so that torch is not needed
    paths = [
        f"{importlib.util.resolve_name('.' * node.level + (node.module or ''), folder)}.{alias.name}"
        for node in imports
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    ]
    return sorted(paths, key=lambda path: path.rpartition(".")[2].swapcase())


def directives(paths: list[str], level: int) -> str:
    """What mkdocstrings replaces with the docstrings."""
    return "".join(
        f"\n::: {path}\n    options:\n      heading_level: {level}\n      members: {ENV_MEMBERS.get(path, 'null')}\n"
        for path in paths
    )
